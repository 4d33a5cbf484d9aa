"""A damaged file that brings its native reader down is refused, and harms no other reading."""

import io
import os
import random
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import expanding as big
import native_work
import pandas as pd
import psutil
import pyreadstat
import pytest
from capped import capped
from files import CLEAN, clean, long_result, sas7bdat

import sensitivity_core as sc
from sensitivity_core.files import apart, native
from sensitivity_core.progress import watched


def written(writer, path, table=None, **options):
    getattr(pyreadstat, writer)(clean() if table is None else table, path, **options)
    return path.read_bytes()


def crashing_spss(path):
    """The value labels are said to belong to a variable that does not exist, and pyreadstat then crashes."""
    content = written("write_sav", path, variable_value_labels={"z": {0: "control", 1: "treated"}})
    # A record of type 4 lists the variables that have the labels: here one, the second.
    sound, damaged = (struct.pack("<3i", 4, 1, variable) for variable in (2, 2**30))
    assert content.count(sound) == 1
    return content.replace(sound, damaged)


def crashing_parquet():
    """The column of text is said to be required, against its statistics, and Arrow then aborts."""
    content = clean().to_parquet(compression=None)
    optional, required = (b"\x25" + repetition + b"\x18\x04site" for repetition in (b"\x02", b"\x00"))
    assert content.count(optional) == 1
    return content.replace(optional, required)


def test_a_file_that_crashes_its_reader_is_refused_and_leaves_nothing_on_the_disk(tmp_path, request):
    """The script has no `__main__` guard, and allows core dumps."""
    saved = (request.config.rootpath / "tests/saved/format-1.gammascope").read_bytes()
    files = {
        "spss": crashing_spss(tmp_path / "spss"),
        "parquet": crashing_parquet(),
        "study": big.rezipped(saved, table=lambda _: crashing_parquet()),
        "sound": written("write_sav", tmp_path / "sound"),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    code = """
        import os, pathlib, sys
        import sensitivity_core as sc
        from sensitivity_app.workspace.saving import open_whole
        os.chdir(sys.argv[1])
        os.environ["TMPDIR"] = sys.argv[1]
        resource.setrlimit(resource.RLIMIT_CORE, [resource.getrlimit(resource.RLIMIT_CORE)[1]] * 2)
        for name, read in (("spss", sc.read_table), ("parquet", sc.read_table), ("study", open_whole)):
            try:
                read(pathlib.Path(name))
            except sc.InputError as error:
                print(error)
        print(sc.read_table("sound").shape)
    """
    spss, parquet, study, sound = capped(code, tmp_path).splitlines()
    assert spss.startswith("This SPSS file could not be read") and parquet.startswith("This Parquet file could not")
    assert "damaged" in study and sound == "(40, 4)"
    assert {path.name for path in tmp_path.iterdir()} == set(files)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (native_work.crashing_reader, "its reader crashed"),
        (native_work.endless_reader, "its reader had not finished"),
        pytest.param(
            native_work.greedy_reader,
            "its reader ran out of memory",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="Only Linux caps a process's memory."),
        ),
    ],
)
def test_each_breakdown_is_named_with_a_remedy(failure, cause, monkeypatch):
    monkeypatch.setattr(native, "parquet_layout", failure)
    if failure is native_work.endless_reader:
        monkeypatch.setattr(apart, "_SECONDS", 0)
    with pytest.raises(sc.InputError, match=f"Parquet file could not be read: {cause}.*copy it or save it again"):
        sc.read_table(clean().to_parquet())


def reader_process():
    return psutil.Process(apart.run(native_work.reader_id, b"")["pid"])


def test_a_stop_ends_its_own_reader_while_another_thread_reads():
    stopped, tables = reader_process(), []

    def read_elsewhere_then_stop():
        with ThreadPoolExecutor(1) as other_tab:
            tables.append(other_tab.submit(sc.read_table, clean().to_parquet()).result())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), watched(read_elsewhere_then_stop):
        apart.run(native_work.endless_reader, b"")
    assert not stopped.is_running() and long_result(tables[0]) == CLEAN


def test_a_process_outlives_its_thread_but_not_a_large_table_and_is_replaced_if_it_dies(monkeypatch):
    content = clean().to_parquet()
    apart._spare.close()
    with ThreadPoolExecutor(1) as tab:
        first = tab.submit(reader_process).result()
    assert long_result(sc.read_table(content)) == CLEAN and reader_process() == first
    first.kill()
    second = reader_process()
    assert second.pid not in (first.pid, os.getpid())
    monkeypatch.setattr(apart, "_MOST_BYTES_BEFORE_REUSE", 100)
    assert long_result(sc.read_table(content)) == CLEAN and not second.is_running()


def test_missing_values_of_every_stored_type_cross_the_pipe():
    """pandas writes the file. Stata stores whole numbers, and these days, in integers with a code for missing."""
    days = pd.to_datetime(["2020-02-29", None, "1959-12-31"])
    table = pd.DataFrame({"count": pd.array([3, None, -7], "Int32"), "day": days, "none": pd.array([None] * 3, "Int8")})
    table.to_stata(file := io.BytesIO(), write_index=False, convert_dates={"day": "td"}, version=118)
    read = sc.read_table(file.getvalue())
    assert read["count"].fillna(0).tolist() == [3, 0, -7] and read["none"].dtype == float and read["none"].isna().all()
    assert read["day"].fillna("").tolist() == ["2020-02-29", "", "1959-12-31"]


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["sav", "zsav", "por", "dta", "xport", "sas7bdat", "parquet"])
def test_a_file_damaged_at_random_is_read_or_refused(kind, tmp_path):
    numbers, path = clean().drop(columns="site"), tmp_path / "data"
    if kind == "sas7bdat":
        sas7bdat(numbers, path)
    elif kind == "parquet":
        numbers.to_parquet(path)
    else:
        written(f"write_{kind.removeprefix('z')}", path, numbers, **({"compress": True} if kind == "zsav" else {}))
    sound, expected, rng = path.read_bytes(), sc.read_table(path), random.Random(0)
    filled = [place for place, byte in enumerate(sound) if byte]
    for _ in range(4):
        damaged = bytearray(sound)
        struct.pack_into("<I", damaged, min(rng.choice(filled), len(sound) - 4), rng.getrandbits(32))
        with suppress(sc.InputError):
            sc.read_table(bytes(damaged))
        pd.testing.assert_frame_equal(sc.read_table(sound), expected)
