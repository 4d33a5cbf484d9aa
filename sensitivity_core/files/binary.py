"""Parquet files. A few bytes can stand for millions of values, so what they expand to is counted before it is made."""

from collections import Counter
from typing import Any

import pandas as pd
import pyarrow as pa

from sensitivity_core.errors import InputError
from sensitivity_core.files import apart, native
from sensitivity_core.files.options import MAX_CELLS, MAX_UNPACKED, Options, size_limits, text_limit, unpacked_limit
from sensitivity_core.files.typed import tidy

# A list or a record is slow to write out as text.
_MOST_NESTED_VALUES = 200_000
_BYTES_PER_VALUE = 16


def parquet(content: bytes, options: Options) -> pd.DataFrame:
    table = parquet_table(content)
    nested = [k for k, field in enumerate(table.schema) if pa.types.is_nested(field.type)]
    n_values = sum(max(len(table), sum(map(len, native.leaves(table.column(k))))) for k in nested)
    left_out = set(nested) if n_values > _MOST_NESTED_VALUES else set()
    names = table.column_names
    notes = [f'Column "{names[k]}" is left out: it does not hold one value for each row.' for k in sorted(left_out)]
    kept = [k for k in range(len(names)) if k not in left_out]
    plain = pa.table([_quick_to_convert(table.column(k)) for k in kept], [names[k] for k in kept])
    del table
    return tidy(plain.to_pandas(ignore_metadata=True), options, {}, notes=notes)


def _quick_to_convert(column: Any) -> Any:
    """Return the column with decimals as floats and days as text, which spares a Python object for each cell."""
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())
    return column.cast(pa.string()) if pa.types.is_date32(column.type) else column


def parquet_table(content: bytes, most_cells: int | None = None, most_bytes: int | None = None) -> Any:
    """Return a Parquet file as an Arrow table, if it is within the limits: the usual ones unless others are given."""
    layout = apart.run(native.parquet_layout, content)
    size_limits(layout["rows"], len(layout["columns"]), most_cells)
    unpacked_limit(layout["unpacked"], most_bytes)
    n_values, sizes, coded, prefixed = 0, dict[str, int](), list[str](), list[str]()
    for column in layout["columns"]:
        if (n_values := n_values + column["values"]) > (most_cells or MAX_CELLS):
            raise InputError(
                f'With the lists in column "{column["path"].split(".")[0]}", the table has more than '
                f"{most_cells or MAX_CELLS:,} values, which is the limit. Remove that column."
            )
        if column["type"] == "FIXED_LEN_BYTE_ARRAY":
            sizes[column["path"]] = column["values"] * column["length"]
        elif column["type"] == "BYTE_ARRAY":
            (prefixed if column["is_delta"] else coded).append(column["path"])
    text_limit(sizes, most_bytes)
    # A damaged file may state a negative size.
    unpacked = max(layout["unpacked"], 0) + _BYTES_PER_VALUE * max(n_values, 0)
    if coded or prefixed:
        most = most_bytes or MAX_UNPACKED
        counted = apart.run(native.parquet_text, content, unpacked=unpacked, coded=coded, prefixed=prefixed, most=most)
        sizes = dict(Counter(sizes) + Counter(counted["sizes"]))
        text_limit(sizes, most_bytes)
    return apart.run(native.parquet, content, unpacked=unpacked + max(sum(sizes.values()), 0))["table"]
