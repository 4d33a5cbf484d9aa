"""The files of Stata, SPSS and SAS, through the ReadStat library."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.errors import InputError
from sensitivity_core.files import apart, native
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
# No sound file comes to more than this many times its size, nor one within the limits to more than these bytes.
_MOST_EXPANSION, _MOST_READ = 10_000, 2 * 2**30
_DATE_FAILURES = (OverflowError, ValueError)


@dataclass(frozen=True)
class Metadata:
    """What a file says of itself. Each list has an entry for each column, and `rows` is 0 if the file does not say."""

    rows: int
    names: list[str]
    labels: list[str | None]
    #: How the values are stored, such as "string", "float" or "double".
    types: list[str]
    formats: list[str | None]
    widths: list[int]
    label_set_names: list[str | None]
    #: Each named set of value labels, as pairs of a code and its label.
    label_sets: dict[str, list[tuple[Any, str]]]

    def of_type(self, wanted: str) -> list[str]:
        return [name for name, kind in zip(self.names, self.types, strict=True) if kind == wanted]

    def by_name(self, entries: list[Any]) -> dict[str, Any]:
        return dict(zip(self.names, entries, strict=True))

    def value_labels(self) -> dict[str, dict[Any, str]]:
        """Return each column's labels by their codes, empty for a column without any."""
        sets = {name: dict(pairs) for name, pairs in self.label_sets.items()}
        return self.by_name([{} if name is None else sets.get(name, {}) for name in self.label_set_names])


#: Takes pyreadstat's options.
Reader = Callable[..., tuple[pd.DataFrame, Metadata]]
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


def _read_apart(function: str, content: bytes, **options: Any) -> tuple[pd.DataFrame, Metadata]:
    unpacked = 0 if options.get("metadataonly") else min(_MOST_EXPANSION * len(content), _MOST_READ)
    answer = apart.run(native.readstat, content, unpacked=unpacked, function=function, options=options)
    about = Metadata(**answer["about"])
    return answer["table"].to_pandas(use_threads=False).set_axis(about.names, axis="columns"), about


def _table(function: str, content: bytes, options: Options, clock: Clock) -> pd.DataFrame:
    def reader(encoding: str | None) -> Reader:
        # The portable format has its own character set. ReadStat spells encodings with hyphens.
        chosen = {} if function == "read_por" else {"encoding": encoding and encoding.replace("_", "-")}
        return lambda **more: _read_apart(function, content, **chosen, **more)

    _check_size(function, content, reader("ISO-8859-1"))
    is_old_stata = function == "read_dta" and not re.match(rb"<stata_dta><header><release>(11[89]|1[2-9])", content)
    if options.encoding or not is_old_stata:
        try:
            return _read(reader(options.encoding), options, clock, [])
        except (UnicodeError, apart.RefusedError):
            if options.encoding:
                raise
    # Older files do not record their code page. Latin-1 hands over their bytes unchanged.
    _, encoding, notes = decode(_all_text(reader("ISO-8859-1")).encode("latin-1", errors="ignore"), None)
    return _read(reader(encoding), options, clock, notes)


def _check_size(function: str, content: bytes, read: Reader) -> None:
    about = read(metadataonly=True)[1]
    rows = about.rows
    size_limits(rows, len(about.names))
    if function == "read_dta":
        text_limit(long_string_bytes(content, about.names, rows))
    elif function in ("read_sav", "read_sas7bdat"):
        _check_compressed(read, about, rows or _count_rows(read, about))
    else:
        _count_rows(read, about)


def _count_rows(read: Reader, about: Metadata) -> int:
    """Return the number of rows of a file that does not state it, by reading its narrowest column up to the limit."""
    most = min(MAX_ROWS, MAX_CELLS // max(len(about.names), 1))
    narrowest = sorted(about.names, key=about.by_name(about.widths).__getitem__)[:1]
    rows = len(read(usecols=narrowest, row_limit=most + 1, disable_datetime_conversion=True)[0])
    if MAX_ROWS >= rows > most:
        raise InputError(f"The table has more than {MAX_CELLS:,} cells, which is the limit. {SAVE_LESS}")
    size_limits(rows, len(about.names))
    return rows


def _check_compressed(read: Reader, about: Metadata, rows: int) -> None:
    """Raise `InputError` if compressed columns hold too much text, which is counted some rows at a time."""
    worded, widths = about.of_type("string"), about.by_name(about.widths)
    width = sum(widths[name] for name in worded)
    if rows * width <= MAX_UNPACKED:
        return
    sizes, step = dict.fromkeys(worded, 0), max(1, MAX_UNPACKED // width // 2)
    for first in range(0, rows, step):
        table = read(usecols=worded, row_offset=first, row_limit=step)[0]
        for name in worded:
            sizes[name] += sum(len(text) for text in table.pop(name) if isinstance(text, str))
        if rows * width > _MOST_PADDED:
            # The file is too large in any case. Its first rows only tell which cause to name.
            text_limit({name: size * rows / min(rows, step) for name, size in sizes.items()})
            unpacked_limit(rows * width, _MOST_PADDED)
        text_limit(sizes)


def _all_text(read: Reader) -> str:
    table, about = read(disable_datetime_conversion=True, row_limit=_SAMPLE_ROWS)
    value_labels = [text for labels in about.label_sets.values() for _, text in labels]
    worded = [column for _, column in table.items() if column.dtype.kind == "O"]
    cells = [cell for column in worded for cell in column.dropna().unique()]
    return "\n".join(map(str, [*table.columns, *about.labels, *value_labels, *cells]))


def _read(read: Reader, options: Options, clock: Clock, notes: list[str]) -> pd.DataFrame:
    try:
        table, about = read()
    except UnicodeError:
        raise
    except _DATE_FAILURES:
        table, about = read(disable_datetime_conversion=True)
        notes = notes + _convert_dates_singly(table, about.by_name(about.formats), read, clock)
    if narrowed := {name: np.float32 for name in about.of_type("float") if table[name].dtype.kind == "f"}:
        table = table.astype(narrowed)
    return tidy(table, options, about.value_labels(), about.by_name(about.labels), notes)


def _convert_dates_singly(table: pd.DataFrame, formats: dict[str, str], read: Reader, clock: Clock) -> list[str]:
    """Convert the dates in place, a column at a time so that an impossible one spoils no other; return the notes."""
    notes = []
    for name, display_format in formats.items():
        if table[name].dtype.kind in "iuf" and not _PLAIN_FORMAT.fullmatch(display_format or ""):
            try:
                table[name] = read(usecols=[name])[0][name]
            except _DATE_FAILURES:
                table[name], remarks = dates(name, clock(table[name].to_numpy(dtype=float), display_format))
                notes += remarks
    return notes
