"""The files of Stata, SPSS and SAS, through the ReadStat library."""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.errors import InputError
from sensitivity_core.files.decoding import decode
from sensitivity_core.files.options import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED,
    SAVE_LESS,
    Options,
    size_limits,
    text_limit,
    unpacked_limit,
)
from sensitivity_core.files.stata_strings import long_string_bytes
from sensitivity_core.files.typed import DAY, dates, tidy

# Stata and SAS count from 1 January 1960, and SPSS from 14 October 1582. These are seconds before 1970.
_SINCE_1960, _SINCE_1582 = 3_653 * DAY, 141_428 * DAY
_PLAIN_FORMAT = re.compile(r"(F|BEST|COMMA)?[\d.]*|%-?[\d.,]+[efg]c?|NULL")
_SAMPLE_ROWS = 100_000
# Text is padded with blanks to its column's width. They take time to unpack, but no memory.
_MOST_PADDED = 4 * 2**30
_DATE_FAILURES = (OverflowError, ValueError)

Reader = Callable[..., Any]
Clock = Callable[[Floats, str], Floats]


def stata(content: bytes, options: Options) -> pd.DataFrame:
    return _table("read_dta", content, options, _stata_seconds)


def spss(content: bytes, options: Options) -> pd.DataFrame:
    return _table("read_sav", content, options, _spss_seconds)


def spss_portable(content: bytes, options: Options) -> pd.DataFrame:
    return _table("read_por", content, options, _spss_seconds)


def sas(content: bytes, options: Options) -> pd.DataFrame:
    return _table("read_sas7bdat", content, options, _sas_seconds)


def sas_transport(content: bytes, options: Options) -> pd.DataFrame:
    return _table("read_xport", content, options, _sas_seconds)


def _stata_seconds(stored: Floats, display_format: str) -> Floats:
    return stored * (0.001 if display_format.lower().startswith("%tc") else DAY) - _SINCE_1960


def _spss_seconds(stored: Floats, display_format: str) -> Floats:
    return stored - _SINCE_1582


def _sas_seconds(stored: Floats, display_format: str) -> Floats:
    return stored * (1 if re.search("TIME|DT|AMPM", display_format.upper()) else DAY) - _SINCE_1960


def _table(function: str, content: bytes, options: Options, clock: Clock) -> pd.DataFrame:
    import pyreadstat

    def reader(encoding: str | None) -> Reader:
        # The portable format has its own character set. ReadStat spells encodings with hyphens.
        chosen = {} if function == "read_por" else {"encoding": encoding and encoding.replace("_", "-")}
        return lambda **more: getattr(pyreadstat, function)(io.BytesIO(content), **chosen, **more)

    _check_size(function, content, reader("ISO-8859-1"))
    is_old_stata = function == "read_dta" and not re.match(rb"<stata_dta><header><release>(11[89]|1[2-9])", content)
    if options.encoding or not is_old_stata:
        try:
            return _read(reader(options.encoding), options, clock, [])
        except (UnicodeError, pyreadstat.ReadstatError):
            if options.encoding:
                raise
    # Older files do not record their code page. Latin-1 hands over their bytes unchanged.
    _, encoding, notes = decode(_all_text(reader("ISO-8859-1")).encode("latin-1", errors="ignore"), None)
    return _read(reader(encoding), options, clock, notes)


def _check_size(function: str, content: bytes, read: Reader) -> None:
    about = read(metadataonly=True)[1]
    rows = max(about.number_rows or 0, 0)
    size_limits(rows, about.number_columns)
    if function == "read_dta":
        text_limit(long_string_bytes(content, about.column_names, rows))
    elif function in ("read_sav", "read_sas7bdat"):
        _check_compressed(read, about, rows or _count_rows(read, about))
    else:
        _count_rows(read, about)


def _count_rows(read: Reader, about: Any) -> int:
    """For a file that does not say. Its narrowest column is read, up to the first row over the limit."""
    most = min(MAX_ROWS, MAX_CELLS // max(about.number_columns, 1))
    narrowest = sorted(about.column_names, key=about.variable_storage_width.get)[:1]
    rows = len(read(usecols=narrowest, row_limit=most + 1, disable_datetime_conversion=True)[0])
    if MAX_ROWS >= rows > most:
        raise InputError(f"The table has more than {MAX_CELLS:,} cells, which is the limit. {SAVE_LESS}")
    size_limits(rows, about.number_columns)
    return rows


def _check_compressed(read: Reader, about: Any, rows: int) -> None:
    """Where the columns are wide enough for too much text, it is counted some rows at a time."""
    worded = [name for name, kind in about.readstat_variable_types.items() if kind == "string"]
    width = sum(about.variable_storage_width[name] for name in worded)
    if rows * width <= MAX_UNPACKED:
        return
    sizes, step = dict.fromkeys(worded, 0), max(1, MAX_UNPACKED // width // 2)
    for first in range(0, rows, step):
        table = read(usecols=worded, row_offset=first, row_limit=step, output_format="dict")[0]
        for name in worded:
            sizes[name] += sum(len(text) for text in table.pop(name) if isinstance(text, str))
        if rows * width > _MOST_PADDED:
            # The file is too large in any case. Its first rows only tell which cause to name.
            text_limit({name: size * rows / min(rows, step) for name, size in sizes.items()})
            unpacked_limit(rows * width, _MOST_PADDED)
        text_limit(sizes)


def _all_text(read: Reader) -> str:
    table, about = read(disable_datetime_conversion=True, row_limit=_SAMPLE_ROWS)
    value_labels = [text for labels in about.value_labels.values() for text in labels.values()]
    worded = [column for _, column in table.items() if column.dtype.kind == "O"]
    cells = [cell for column in worded for cell in column.dropna().unique()]
    return "\n".join(map(str, [*table.columns, *about.column_labels, *value_labels, *cells]))


def _read(read: Reader, options: Options, clock: Clock, notes: list[str]) -> pd.DataFrame:
    try:
        table, about = read()
    except UnicodeError:
        raise
    except _DATE_FAILURES:
        table, about = read(disable_datetime_conversion=True)
        notes = notes + _convert_dates_singly(table, about.original_variable_types, read, clock)
    singles = [name for name, kind in about.readstat_variable_types.items() if kind == "float"]
    if narrowed := {name: np.float32 for name in singles if table[name].dtype.kind == "f"}:
        table = table.astype(narrowed)
    return tidy(table, options, about.variable_value_labels, about.column_names_to_labels, notes)


def _convert_dates_singly(table: pd.DataFrame, formats: dict[str, str], read: Reader, clock: Clock) -> list[str]:
    """Convert the table's dates in place, so that one impossible date affects its own column only."""
    notes = []
    for name, display_format in formats.items():
        if table[name].dtype.kind in "iuf" and not _PLAIN_FORMAT.fullmatch(display_format or ""):
            try:
                table[name] = read(usecols=[name])[0][name]
            except _DATE_FAILURES:
                table[name], remarks = dates(name, clock(table[name].to_numpy(dtype=float), display_format))
                notes += remarks
    return notes
