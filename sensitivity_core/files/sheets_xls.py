"""Survey the sheets of an xls workbook: the records of [MS-XLS], in a compound file as [MS-CFB] describes it."""

import io
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensitivity_core.files.sheet_extent import Cell, Extent, Survey

# The numbers of the records.
_END, _SHEET, _SHARED_TEXT, _CONTINUED, _SIZE = 0x0A, 0x85, 0xFC, 0x3C, 0x200
_SHARED_CELL, _RUN_OF_NUMBERS, _PASSWORD, _UNKNOWN = 0xFD, 0xBD, 0x2F, 0x7FFF
_VALUES = frozenset({0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E, _SHARED_CELL})
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096


@dataclass(frozen=True)
class _Stream:
    """A stream of a compound file, whose bytes lie in pieces of equal `size` that begin at `starts`."""

    starts: list[int]
    size: int

    def read(self, content: bytes) -> bytes:
        return b"".join(content[start : start + self.size] for start in self.starts)

    def place(self, position: int) -> int:
        return self.starts[position // self.size] + position % self.size


def _chain(first: int, following: list[int]) -> Iterator[int]:
    for _ in following:
        if first >= min(_LAST_SECTOR, len(following)):
            return
        yield first
        first = following[first]


def _words(data: bytes) -> list[int]:
    return list(np.frombuffer(data, "<u4", len(data) // 4).tolist())


def _workbook_stream(content: bytes) -> _Stream:
    size = 4096 if content[30] == 12 else 512
    directory, _, _, small_table, _, further = struct.unpack_from("<6I", content, 48)
    tables, n_sectors = _words(content[76:512]), len(content) // size
    # Each sector of the allocation table describes size / 4 sectors of the file.
    while further < n_sectors and len(tables) < n_sectors:
        *listed, further = _words(content[(further + 1) * size : (further + 2) * size])
        tables += listed
    following = _words(_Stream([(k + 1) * size for k in tables if k < n_sectors], size).read(content))[:n_sectors]

    def stream(first: int) -> _Stream:
        return _Stream([(k + 1) * size for k in _chain(first, following)], size)

    listing = stream(directory).read(content)
    entries = [listing[start : start + 128] for start in range(0, len(listing) - 127, 128)]
    names = [entry[:64].decode("utf-16-le", errors="replace").split("\0")[0].casefold() for entry in entries]
    if not (wanted := [names.index(name) for name in ("workbook", "book") if name in names]):
        raise ValueError("it holds no workbook")
    first, length = struct.unpack_from("<II", entries[wanted[0]], 116)
    if length >= _SMALL_STREAM:
        return stream(first)
    holder = stream(struct.unpack_from("<I", entries[0], 116)[0])
    small = _chain(first, _words(stream(small_table).read(content)))
    return _Stream([holder.place(k * _SMALL_SECTOR) for k in small], _SMALL_SECTOR)


def _records(data: bytes, place: int) -> Iterator[tuple[int, int, bytes]]:
    """Yield the position, number and body of each record, up to the first that ends a sheet."""
    while place + 4 <= len(data):
        kind, length = struct.unpack_from("<HH", data, place)
        if kind == _END:
            return
        yield place, kind, data[place + 4 : place + 4 + length]
        place += 4 + length


def _shared_lengths(bodies: list[bytes]) -> list[int]:
    """Return each shared string's length. One may run on into the next record, which restates its letters' width."""
    data, ends = b"".join(bodies), np.cumsum([len(body) for body in bodies]).tolist()
    lengths, place, record = [], 8, 0
    while place + 3 <= len(data):
        left, options = struct.unpack_from("<HB", data, place)
        lengths.append(left)
        place, after = place + 3, 0
        if options & 8:
            place, after = place + 2, 4 * int.from_bytes(data[place : place + 2], "little")
        if options & 4:
            place, after = place + 4, after + int.from_bytes(data[place : place + 4], "little")
        while left and place < len(data):
            while ends[record] < place:
                record += 1
            if ends[record] == place:
                options, place, record = data[place], place + 1, record + 1
                continue
            width = 2 if options & 1 else 1
            taken = min(left, max(1, (ends[record] - place) // width))
            left, place = left - taken, place + taken * width
        place += after
    return lengths


def _extent(data: bytes, start: int, shared: list[int]) -> tuple[Extent, list[int]]:
    """Return a sheet's extent, and the positions of its statements of its own size."""
    rows, columns, text, statements = array("i"), array("i"), array("i"), []
    for place, kind, body in _records(data, start):
        if kind == _SIZE:
            statements.append(place)
        elif kind in _VALUES or kind == _RUN_OF_NUMBERS:
            row, first = struct.unpack_from("<HH", body)
            count = (len(body) - 6) // 6 if kind == _RUN_OF_NUMBERS else 1
            string = int.from_bytes(body[6:10], "little") if kind == _SHARED_CELL else len(shared)
            rows.extend([row] * count)
            columns.extend(range(first, first + count))
            text.extend([shared[string] if string < len(shared) else 0] * count)
    return Extent.of(rows, columns, text), statements


def survey(content: bytes) -> Survey:
    try:
        return _from_records(content)
    except (struct.error, LookupError, ValueError):
        return _from_reader(content)


def _from_reader(content: bytes) -> Survey:
    """Return a survey made by the reader, for an unforeseen layout. The format's 65,536 × 256 cells bound the cost."""
    from python_calamine import CalamineWorkbook

    book, extents = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last = Cell(*(sheet.end or (-1, -1)))
        extents[name] = Extent(sheet.height, sheet.width, last, last, {}, (sheet.height, sheet.width))
    return Survey(extents, lambda _: content)


def _from_records(content: bytes) -> Survey:
    from python_calamine import CalamineWorkbook

    stream = _workbook_stream(content)
    data = stream.read(content)
    starts, bodies, is_shared_text = [], [], False
    for _, kind, body in _records(data, 0):
        is_shared_text = kind == _SHARED_TEXT or (is_shared_text and kind == _CONTINUED)
        if is_shared_text:
            bodies.append(body)
        elif kind == _SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
        elif kind == _PASSWORD:
            raise PermissionError("password")
    shared = _shared_lengths(bodies)
    surveyed = {start: _extent(data, start, shared) for start in set(starts)}

    def only(kept: int | None) -> bytes:
        """Return the workbook with every other sheet made to end where it begins, as the reader opens all at once."""
        changes = dict.fromkeys(set(starts) - {kept}, _END)
        changes |= dict.fromkeys(surveyed[kept][1] if kept is not None else [], _UNKNOWN)
        changed = bytearray(content)
        for position, kind in changes.items():
            changed[stream.place(position)], changed[stream.place(position + 1)] = kind.to_bytes(2, "little")
        return bytes(changed)

    # The names may be in any of many code pages, which the reader knows.
    named = dict(zip(CalamineWorkbook.from_filelike(io.BytesIO(only(None))).sheet_names, starts, strict=True))
    return Survey({name: surveyed[start][0] for name, start in named.items()}, lambda name: only(named[name]))
