"""Parquet files. A few bytes can stand for millions of values, so what they expand to is counted before it is made."""

import io
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensitivity_core.errors import InputError
from sensitivity_core.files.options import MAX_CELLS, Options, size_limits, text_limit, unpacked_limit
from sensitivity_core.files.typed import tidy
from sensitivity_core.progress import checkpoint

# A list or a record is slow to write out as text.
_MOST_NESTED_VALUES = 200_000
_BATCH_ROWS = 256


def parquet(content: bytes, options: Options) -> pd.DataFrame:
    table = parquet_table(content)
    nested = [k for k, field in enumerate(table.schema) if pa.types.is_nested(field.type)]
    n_values = sum(max(len(table), sum(map(len, _leaves(table.column(k))))) for k in nested)
    left_out = set(nested) if n_values > _MOST_NESTED_VALUES else set()
    names = table.column_names
    notes = [f'Column "{names[k]}" is left out: it does not hold one value for each row.' for k in sorted(left_out)]
    kept = [k for k in range(len(names)) if k not in left_out]
    plain = pa.table([_quick_to_convert(table.column(k)) for k in kept], [names[k] for k in kept])
    del table
    return tidy(plain.to_pandas(ignore_metadata=True), options, {}, notes=notes)


def _quick_to_convert(column: Any) -> Any:
    """Decimals and days would otherwise become Python objects, one for each cell."""
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())
    return column.cast(pa.string()) if pa.types.is_date32(column.type) else column


def parquet_table(content: bytes, most_cells: int | None = None, most_bytes: int | None = None) -> Any:
    """The file as an Arrow table, if it is within the limits, which are the usual ones unless they are given."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    about = file.metadata
    groups = [about.row_group(k) for k in range(about.num_row_groups)]
    size_limits(max(about.num_rows, sum(group.num_rows for group in groups)), about.num_columns, most_cells)
    unpacked_limit(sum(group.total_byte_size for group in groups), most_bytes)
    n_values, sizes, coded, prefixed = 0, dict[str, int](), list[str](), list[str]()
    for k in range(about.num_columns):
        column, chunks = file.schema.column(k), [group.column(k) for group in groups]
        count = sum(chunk.num_values for chunk in chunks)
        if (n_values := n_values + count) > (most_cells or MAX_CELLS):
            raise InputError(
                f'With the lists in column "{column.path.split(".")[0]}", the table has more than '
                f"{most_cells or MAX_CELLS:,} values, which is the limit. Remove that column."
            )
        encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            sizes[column.path] = count * column.length
        elif column.physical_type == "BYTE_ARRAY":
            is_delta = any(encoding.startswith("DELTA") for encoding in encodings)
            (prefixed if is_delta else coded).append(column.path)
    if coded:
        # As a dictionary, a repeated text is held once.
        compact = pq.ParquetFile(io.BytesIO(content), metadata=about, read_dictionary=coded)
        # Each group of rows has its own dictionary, and Arrow cannot join two within a list or a record.
        for k in range(len(groups)):
            for batch in compact.iter_batches(row_groups=[k], columns=coded, use_threads=False):
                _count_text(batch, sizes, most_bytes)
    for path in prefixed:
        # Arrow cannot read this encoding as a dictionary, so only a few rows are held at a time.
        for batch in file.iter_batches(_BATCH_ROWS, columns=[path], use_threads=False):
            _count_text(batch, sizes, most_bytes)
    text_limit(sizes, most_bytes)
    return file.read()


def _count_text(batch: Any, sizes: dict[str, int], most_bytes: int | None) -> None:
    checkpoint()
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        sizes[name] = sizes.get(name, 0) + sum(map(_text_bytes, _leaves(column)))
    text_limit(sizes, most_bytes)


def _leaves(column: Any) -> list[Any]:
    """The plain arrays within one that may hold lists and records."""
    if isinstance(column, pa.ChunkedArray):
        return [leaf for chunk in column.chunks for leaf in _leaves(chunk)]
    if isinstance(column, pa.ExtensionArray):
        return _leaves(column.storage)
    if pa.types.is_struct(column.type):
        return [leaf for field in column.flatten() for leaf in _leaves(field)]
    return _leaves(column.values) if pa.types.is_nested(column.type) else [column]


def _text_bytes(leaf: Any) -> int:
    if not pa.types.is_dictionary(leaf.type):
        return int(leaf.nbytes)
    return int(pc.sum(pc.binary_length(leaf.dictionary).take(leaf.indices)).as_py() or 0)
