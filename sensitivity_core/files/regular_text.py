"""The quick way to split delimited text, for a file in which every line is one row."""

import csv
import re
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from sensitivity_core.files.spellings import Texts, as_texts
from sensitivity_core.progress import checkpoint

_BLOCK_BYTES = 2**24
# Rows that end early, such as notes under the table, are filled out one by one, up to this many cells.
_MOST_SHORT_CELLS = 200_000


def cells(text: str, separator: str, header_row: int, width: int, rows: int) -> tuple[list[Texts], list[int]] | None:
    """Return the columns of the `rows` lines below the header and the rows that ended early; or None if irregular."""
    above = [whole_line[0] for whole_line in islice(re.finditer(r"[^\n]*\n", text), header_row)]
    heading = "".join(above)
    if separator == " " or len(above) < header_row:
        return None
    if '"' in text:
        stray_quotes = text.count('"') % 2 or any(line.count('"') % 2 for line in above)
        if stray_quotes or text.find(f'{separator} "', len(heading)) >= 0:
            return None
    body = pa.py_buffer(text.encode(errors="replace"))[len(heading.encode(errors="replace")) :]
    try:
        blocks, short = _split(body, separator, width)
    except pa.ArrowException:
        return None
    if not blocks or sum(map(len, blocks)) + len(short) != rows:
        return None
    if not short:
        return list(blocks[0].columns if len(blocks) == 1 else pa.Table.from_batches(blocks).columns), []
    if '\n "' in text:
        return None
    records = {place: next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for place, line in short}
    early = [header_row + 1 + place for place, record in records.items() if any(record)]
    return list(_with_short_rows(pa.Table.from_batches(blocks), records).columns), early


def _split(body: Any, separator: str, width: int) -> tuple[list[Any], list[tuple[int, str]]]:
    """Return blocks of the whole rows, and the position and text of each short one."""
    from pyarrow import csv as arrow_csv

    names, blocks = [str(position) for position in range(width)], []
    short: list[tuple[int, str]] = []

    def set_aside(row: Any) -> str:
        is_plain = row.number is not None and '"' not in row.text and len(row.text) < csv.field_size_limit()
        if not is_plain or row.actual_columns > width or len(short) * width > _MOST_SHORT_CELLS:
            return "error"
        short.append((row.number - 1, row.text))
        return "skip"

    for block in arrow_csv.open_csv(
        pa.BufferReader(body),
        arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, use_threads=False),
        # Without `newlines_in_values`, a block could end inside a cell, whose two halves might both pass for rows.
        arrow_csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    ):
        checkpoint()
        blocks.append(block)
    return blocks, short


def _with_short_rows(whole: Any, records: dict[int, list[str]]) -> Any:
    filled_out = [record + [""] * (whole.num_columns - len(record)) for record in records.values()]
    added = pa.table([as_texts(column) for column in zip(*filled_out, strict=True)], whole.column_names)
    both = pa.concat_tables([whole, added])
    if min(records) == len(whole):
        return both
    is_short = np.zeros(len(both), dtype=bool)
    is_short[list(records)] = True
    return both.take(np.where(is_short, len(whole) + is_short.cumsum(), (~is_short).cumsum()) - 1)
