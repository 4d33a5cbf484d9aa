"""Reading files, and memory."""

import gzip
import io
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import sensitivity_core as sc
from benchmarks.simulated import matched_table
from benchmarks.timing import alone, duration, once, report, seconds, timed
from sensitivity_app.workspace.analysis import Analysis


def _open(path: Path) -> float:
    return once(lambda: Analysis.of_file("data", path.read_bytes()).study)


def _read(path: Path) -> float:
    return once(lambda: sc.read_table(path))


def reading() -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        matched_table(100).to_stata(path, write_index=False)
        timed("Stata file of 200 rows, with the start of its reader's process", alone(_read, path)[0], 1)
        timed("The same again", seconds(lambda: sc.read_table(path)))
        for rows in (100_000, 1_000_000):
            table = matched_table(rows // 2)
            for kind in ("CSV", "Stata"):
                table.to_csv(path, index=False) if kind == "CSV" else table.to_stata(path, write_index=False)
                took, peak = alone(_open, path)
                work = f"{kind} file to a study, {rows:,} rows, {path.stat().st_size / 1e6:.0f} MB"
                report(work, f"{duration(took)}, {peak:.2f} GB")


def _pairs(rows: int, columns: int, *, distinct: bool = False) -> pa.Table:
    """Simulated pairs. The covariates are single digits, or else measurements that are nearly all different."""
    rng = np.random.default_rng(0)
    table: dict[str, np.ndarray] = {"pair": np.arange(rows) // 2, "treated": np.arange(rows) % 2}
    table["outcome"] = rng.normal(size=rows).round(2)
    for k in range(columns - 3):
        table[f"x{k}"] = rng.normal(size=rows).round(6) if distinct else rng.integers(0, 10, rows, dtype=np.int8)
    return pa.table(table)


def _csv(table: pa.Table) -> bytes:
    pyarrow.csv.write_csv(table, file := io.BytesIO())
    return file.getvalue()


def _parquet(table: pa.Table) -> bytes:
    pyarrow.parquet.write_table(table, file := io.BytesIO())
    return file.getvalue()


def _xlsx(table: pa.Table) -> bytes:
    """The first row is written by a library, and the others directly, which is many times faster."""
    table.slice(0, 1).to_pandas().to_excel(small := io.BytesIO(), index=False, engine="xlsxwriter")
    cells = "".join(f'<c r="{chr(65 + k)}{{0}}"><v>{{{k + 1}}}</v></c>' for k in range(table.num_columns))
    row, values = f'<row r="{{0}}">{cells}</row>', zip(*table.slice(1).to_pydict().values(), strict=True)
    rows = "".join(row.format(number, *entries) for number, entries in enumerate(values, start=3)).encode()
    file = io.BytesIO()
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    return file.getvalue()


#: The costliest tables that are just inside each limit of docs/files.md.
AT_THE_LIMITS: dict[str, Callable[[], bytes]] = {
    "CSV, 10,000 columns and 20 rows": lambda: _csv(_pairs(20, 10_000)),
    "gzipped CSV, 250 MB of measurements in 4.9 million rows": lambda: gzip.compress(
        _csv(_pairs(4_900_000, 7, distinct=True)), 1
    ),
    "gzipped CSV, 250 MB in 5 million rows that repeat": lambda: gzip.compress(
        _csv(pa.concat_tables([_pairs(200, 7, distinct=True)] * 24_900)), 1
    ),
    "CSV, 50 million cells in 5 million rows, the last one short": lambda: _csv(_pairs(4_999_998, 10)) + b"0,0\n",
    "CSV, 50 million cells in 10,000 columns": lambda: _csv(_pairs(5_000, 10_000)),
    "Parquet, 50 million cells": lambda: _parquet(_pairs(5_000_000, 10)),
    "xlsx, 500 MB unpacked": lambda: _xlsx(_pairs(1_000_000, 17)),
}


def _processor_seconds() -> float:
    """Return this process's time and that of its ended children, such as a large file's reader."""
    return sum(os.times()[:4])


def _propose(path: Path) -> float:
    return once(lambda: sc.propose(sc.read_table(path)), _processor_seconds)


def at_a_limit(name: str) -> None:
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "data").write_bytes(AT_THE_LIMITS[name]())
        took, peak = alone(_propose, path)
    report(f"Read and propose: {name}", f"{duration(took)} of processor time, {peak:.2f} GB")


def limits() -> None:
    for name in AT_THE_LIMITS:
        at_a_limit(name)
