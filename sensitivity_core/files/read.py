"""Recognise a file by its contents, unpack it, and hand it to its reader."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import IO, Any

import pandas as pd

from sensitivity_core.errors import InputError, as_list, check_choice, check_whole
from sensitivity_core.files import apart, binary, delimited, r_files, readstat, workbooks
from sensitivity_core.files.options import MAX_BYTES, MAX_DELIMITED, SAVE_LESS, Options, choose, unpacked_limit
from sensitivity_core.phrases import quoted
from sensitivity_core.progress import checkpoint

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FORMATS: dict[str, tuple[bytes, Callable[[bytes, Options], pd.DataFrame]]] = {
    "spreadsheet": (b"PK\x03\x04|\xd0\xcf\x11\xe0", workbooks.read),
    "Stata": (b"<stata_dta>|[\x66-\x73][\x01\x02]\x01", readstat.stata),
    "SPSS": (rb"\$FL[23]", readstat.spss),
    "SPSS portable": (rb"(?s).{40}ASCII SPSS PORT FILE|.{440,480}SPSSPORT[A-Z]", readstat.spss_portable),
    "SAS": (b"\x00{12}\xc2\xea\x81\x60", readstat.sas),
    "SAS transport": (rb"HEADER RECORD\*{7}LIB", readstat.sas_transport),
    "R": (rb"RD[XA][23]\r?\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n", r_files.read),
    "Parquet": (b"PAR1[\x00-\x1f]", binary.parquet),
}
_NOT_TABLES = rb"%PDF-|\x89PNG|\xff\xd8\xff|\x80[\x02-\x05]|\{\\rtf|\s*<(\?xml|!doctype|html|table)|\s*\[?\s*\{\s*\""


def read_table(
    source: str | PathLike[str] | bytes | IO[bytes] | IO[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    missing: Sequence[str] = (),
) -> pd.DataFrame:
    """Return the table in a text, spreadsheet, Stata, SPSS, SAS, R or Parquet file: a path, bytes or open file.

    `sheet` names a sheet, an R object or a member of a zip file. `decimal` is "." or ","; `header_row` counts
    from 1, with 0 for none; `missing` lists further codes for a missing value. What was detected is in the
    table's `attrs["reading"]`, and the file's descriptions of its columns are in `attrs["labels"]`.

    `encoding` and `separator` apply to text. An option left at None is detected. The result is a DataFrame; a file
    that cannot be read raises an `InputError`.

    >>> read_table(b"pair;gain\\n1;2,5\\n2;0,75\\n")["gain"].tolist()
    [2.5, 0.75]
    """
    if decimal is not None:
        check_choice("decimal", decimal, ".,")
    if header_row is not None:
        check_whole("header_row", header_row, 0, 10_000)
    if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0'):
        raise InputError(f"The separator is {separator!r}, but must be one character, such as a comma or a tab.")
    options = Options(sheet, encoding, separator, decimal, header_row, tuple(map(str, as_list(missing))))
    content, kind = file_content(source), "compressed"
    try:
        content = _unpacked(content, options)
        kind = _kind(content)
        if re.match(_NOT_TABLES, content[:200], re.IGNORECASE):
            raise InputError("This file is not a table of data. Save the data as CSV or Excel, and open that.")
        table = delimited.read(content, options) if kind == "text" else _FORMATS[kind][1](content, options)
    except InputError:
        raise
    except BaseException as error:
        # The libraries raise whatever a damaged file leads to, and a Rust panic is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        # If the error was a check's way to stop the work, it raises again.
        checkpoint()
        raise _unreadable(kind, error) from error
    if table.empty:
        raise InputError("The file has no rows of data. It needs a row of column names with the data below.")
    table.attrs["reading"] = {"format": kind, **table.attrs.get("reading", {})}
    return table


def _kind(content: bytes) -> str:
    return next((name for name, (mark, _) in _FORMATS.items() if re.match(mark, content[:512])), "text")


def _unreadable(kind: str, error: BaseException) -> InputError:
    """Return the error for a file that failed to read. It says damaged only if checksums or lengths show it."""
    detail = str(error)[:100] or type(error).__name__
    if isinstance(error, EOFError | zipfile.BadZipFile | gzip.BadGzipFile | zlib.error | lzma.LZMAError):
        return InputError(f"This {kind} file is damaged or cut short ({detail}). Copy it or save it again.")
    if isinstance(error, apart.BreakdownError):
        smaller = (
            "close other programs, or save less of it" if error.out_of_memory else "save the table from there as CSV"
        )
        return InputError(
            f"This {kind} file could not be read: {error}. The file may be damaged, so copy it or save it again. "
            f"If its own program opens it, {smaller}."
        )
    if isinstance(error, MemoryError):
        return InputError(
            f"There is not enough free memory to read this {kind} file. Close other programs, or save only the "
            "matched rows and the columns you need."
        )
    if "password" in detail.lower():
        return InputError(f"This {kind} file is protected by a password. Save a copy without one, and open that.")
    return InputError(
        f"This {kind} file could not be read ({detail}). If its own program opens it, save the table from there as "
        "CSV. If not, copy the file again."
    )


def file_content(source: Any) -> bytes:
    try:
        if isinstance(source, str | PathLike):
            with Path(source).expanduser().open("rb") as file:
                content = file.read(MAX_BYTES + 1) if Path(file.name).stat().st_size <= MAX_BYTES else None
        else:
            content = source if isinstance(source, bytes) else source.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{quoted([source])} could not be opened: {error.strerror}. Check the path.") from error
    if content is None or len(content) > MAX_BYTES:
        raise InputError(f"The file is larger than {MAX_BYTES // 2**20} MB, which is the limit. {SAVE_LESS}")
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)


def capped(stream: IO[bytes]) -> bytes:
    """Return a stream's bytes, or raise `InputError` at the limit on unpacked size."""
    content = io.BytesIO()
    content.write(stream.read(512))
    most = MAX_DELIMITED if _kind(content.getvalue()) == "text" else None
    while piece := stream.read(2**24):
        checkpoint()
        content.write(piece)
        unpacked_limit(content.tell(), most)
    return content.getvalue()


def _unpacked(content: bytes, options: Options) -> bytes:
    for mark, opener in _COMPRESSIONS.items():
        if re.match(mark, content[:16]):
            return capped(opener(io.BytesIO(content)))
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return content
        name = names[0] if len(names) == 1 else choose(names, names, options.sheet, "file")
        unpacked_limit(archive.getinfo(name).file_size)
        return capped(archive.open(name))
