"""Every call that hands a user's file to a native reader. `apart.py` runs them in a worker's process.

This file is run by its path and imports nothing of the package, so that the process starts quickly. Each function gets
the file's bytes as an array. It returns plain values, and any table under "table" as an Arrow stream.
"""

import io
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Content = NDArray[np.uint8]

_BATCH_ROWS = 256


def _stream(table: Any) -> Content:
    """Return the table in Arrow's streaming format. It is measured first, so that no growing buffer is copied."""

    def write(sink: Any) -> None:
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)

    write(measure := pa.MockOutputStream())
    stream = np.empty(measure.size(), np.uint8)
    write(pa.FixedSizeBufferWriter(pa.py_buffer(stream)))
    return stream


def readstat(content: Content, function: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return the table that a function of pyreadstat reads, and under "about" the fields of `readstat.Metadata`."""
    import pyreadstat

    frame, about = getattr(pyreadstat, function)(io.BytesIO(content.data), **options)
    names = about.column_names
    columns = [pa.array(frame.pop(name), from_pandas=True) for name in names]
    # A column with no value at all has no type.
    typed = [column.cast(pa.float64()) if pa.types.is_null(column.type) else column for column in columns]
    return {
        "table": _stream(pa.table(typed, [str(place) for place in range(len(names))])),
        "about": {
            "rows": max(about.number_rows or 0, 0),
            "names": names,
            "labels": about.column_labels,
            "types": [about.readstat_variable_types[name] for name in names],
            "formats": [about.original_variable_types[name] for name in names],
            "widths": [about.variable_storage_width[name] for name in names],
            "label_set_names": [about.variable_to_label.get(name) for name in names],
            # As pairs, because JSON would turn a code that is a key into text.
            "label_sets": {name: list(labels.items()) for name, labels in about.value_labels.items()},
        },
    }


def _parquet_file(content: Content, **options: Any) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.BufferReader(pa.py_buffer(content)), **options)


def parquet_layout(content: Content) -> dict[str, Any]:
    """Return what the file says of itself: its rows, its bytes once unpacked, and each column's storage."""
    file = _parquet_file(content)
    about = file.metadata
    groups, columns = [about.row_group(k) for k in range(about.num_row_groups)], []
    for k in range(about.num_columns):
        column, chunks = file.schema.column(k), [group.column(k) for group in groups]
        columns.append(
            {
                "path": column.path,
                "type": column.physical_type,
                "length": column.length,
                "values": sum(chunk.num_values for chunk in chunks),
                "is_delta": any(encoding.startswith("DELTA") for chunk in chunks for encoding in chunk.encodings),
            }
        )
    return {
        "rows": max(about.num_rows, sum(group.num_rows for group in groups)),
        "unpacked": sum(group.total_byte_size for group in groups),
        "columns": columns,
    }


def parquet_text(content: Content, coded: list[str], prefixed: list[str], most: int) -> dict[str, Any]:
    """Return under "sizes" each column's bytes of text, counted for every row until together they exceed `most`."""
    # As a dictionary, a repeated text is held once.
    file, compact = _parquet_file(content), _parquet_file(content, read_dictionary=coded)
    # Each group of rows has its own dictionary, and Arrow cannot join two within a list or a record.
    groups = range(file.num_row_groups if coded else 0)
    by_group = (compact.iter_batches(row_groups=[k], columns=coded, use_threads=False) for k in groups)
    # Arrow cannot read a delta encoding as a dictionary, so only a few rows are held at a time.
    by_column = (file.iter_batches(_BATCH_ROWS, columns=[path], use_threads=False) for path in prefixed)
    sizes: dict[str, int] = {}
    for batch in (batch for part in (by_group, by_column) for batches in part for batch in batches):
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            sizes[name] = sizes.get(name, 0) + sum(map(_text_bytes, leaves(column)))
        if sum(sizes.values()) > most:
            break
    return {"sizes": sizes}


def parquet(content: Content) -> dict[str, Any]:
    """Return the whole table."""
    return {"table": _stream(_parquet_file(content).read())}


def leaves(column: Any) -> list[Any]:
    """Return the plain arrays within one that may hold lists and records."""
    if isinstance(column, pa.ChunkedArray):
        return [leaf for chunk in column.chunks for leaf in leaves(chunk)]
    if isinstance(column, pa.ExtensionArray):
        return leaves(column.storage)
    if pa.types.is_struct(column.type):
        return [leaf for field in column.flatten() for leaf in leaves(field)]
    return leaves(column.values) if pa.types.is_nested(column.type) else [column]


def _text_bytes(leaf: Any) -> int:
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(leaf.type):
        return int(leaf.nbytes)
    return int(pc.sum(pc.binary_length(leaf.dictionary).take(leaf.indices)).as_py() or 0)
