"""Survey the sheets of xlsx and xlsm workbooks (ECMA-376, part 1) and of xlsb workbooks ([MS-XLSB])."""

import html
import posixpath
import re
import struct
from array import array
from collections.abc import Iterator
from functools import cache
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sensitivity_core.arrays import Ints
from sensitivity_core.files.options import MAX_SINGLE_CELLS
from sensitivity_core.files.sheet_extent import Extent, Survey
from sensitivity_core.progress import checkpoint

_PIECE = 2**22
# A cell as Excel writes it. A formula that was never worked out has an empty number, which is no value.
_USUAL_CELL = re.compile(
    rb"""
    <c\ r="(?P<letters>[A-Z]{1,3})(?P<row>[0-9]{1,9})"
    (?:\ s="[0-9]+")?                                                  # its style, before or after its type
    (?:\ t="(?:(?P<shared>s)|n|(?P<other_type>[a-mo-z][a-zA-Z]*))")?
    (?:\ s="[0-9]+")?>
    (?:<f[^>]*(?:/>|>[^<]*</f>))?                                      # a formula
    (?:<is>                                                            # an inline string, or a value:
    |<v>(?(shared)(?P<string>[0-9]{1,9})<                              # the number of a shared string,
        |(?(other_type)|(?!<))))                                       # anything of another type, or a number
    """,
    re.VERBOSE,
)
# Patterns serve in place of an XML parser, which would refuse flaws that Excel and the reader pass over.
_PREFIX, _WITHIN_TAG = rb"(?:[\w.-]+:)?", rb"""(?:[^<>"']|"[^"]*"|'[^']*')*+"""
_ATTRIBUTE = re.compile(rb"""\s%s([\w.-]+)\s*=\s*("[^"]*"|'[^']*')""" % _PREFIX)
_ANY_VALUE = re.compile(rb"<%s(?:v|is)[\s>/]" % _PREFIX)
_ANY_TAG = re.compile(rb"<%s(row|c|v|is)(?=[\s>/])([^<>]*)>([^<]*)" % _PREFIX)
_PLACE = re.compile(r"([A-Za-z]*)([0-9]*)")
# The numbers of xlsb's records.
_ROW, _SHARED_CELL, _SHARED_TEXT, _SHEET = 0, 7, 19, 156
_VALUES = range(2, 12)


def survey(archive: ZipFile, content: bytes) -> Survey:
    members = {name.replace("\\", "/").casefold(): name for name in archive.namelist()}

    def part(path: str) -> bytes:
        return archive.read(members[path.casefold()]) if path.casefold() in members else b""

    links = _elements(part("_rels/.rels"), "Relationship")
    named = [link.get("Target", "").lstrip("/") for link in links if link.get("Type", "").endswith("/officeDocument")]
    book = next((path for path in [*named, "xl/workbook.bin"] if path.casefold() in members), "xl/workbook.xml")
    folder, file = posixpath.split(book)
    relations = _elements(part(posixpath.join(folder, "_rels", f"{file}.rels")), "Relationship")
    targets = {element.get("Id"): element.get("Target", "") for element in relations}
    if file.casefold().endswith(".bin"):
        sheets, extent = dict(_binary_sheets(part(book))), _binary_extent
        strings = _records(part(posixpath.join(folder, "sharedStrings.bin")))
        lengths = [len(body) // 2 for kind, body in strings if kind == _SHARED_TEXT]
    else:
        sheets = {element["name"]: element["id"] for element in _elements(part(book), "sheet") if "id" in element}
        lengths, extent = _shared_lengths(part(posixpath.join(folder, "sharedStrings.xml"))), _xml_extent
    shared = np.array([*lengths, 0])

    @cache
    def extent_at(target: str) -> Extent:
        # A path should start from the workbook's folder, but some programs start it from the top.
        paths = [posixpath.normpath(posixpath.join(start, target)).lstrip("/") for start in (folder, "")]
        return extent(part(paths[0]) or part(paths[1]), shared)

    # The reader takes these formats' sheets one at a time, so the others do no harm.
    return Survey({name: extent_at(targets.get(key, "")) for name, key in sheets.items()}, lambda _: content)


def _attributes(tag: bytes) -> dict[bytes, bytes]:
    return {name: value[1:-1] for name, value in _ATTRIBUTE.findall(tag)}


def _elements(xml: bytes, wanted: str) -> list[dict[str, str]]:
    declared = re.search(rb"encoding=.([\w-]+)", xml[:100])
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else "utf-8"
    tags = re.findall(rb"<%s%s(\s%s)>" % (_PREFIX, wanted.encode(), _WITHIN_TAG), xml)
    return [
        {name.decode(): html.unescape(value.decode(encoding, "replace")) for name, value in _attributes(tag).items()}
        for tag in tags
    ]


def _shared_lengths(xml: bytes) -> list[int]:
    """Return the size of each shared string, a little overstated by its tags."""
    starts = [tag.start() for tag in re.finditer(rb"<(?:[\w.-]+:)?si[\s>/]", xml)]
    return list(np.maximum(np.diff([*starts, len(xml)]) - len(b"<si><t></t></si>"), 0))


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1


def _integers(digits: tuple[bytes, ...]) -> Ints:
    """Return each run of digits as an integer, and -1 where it is empty."""
    texts = pa.array(digits, pa.string())
    return np.asarray(pc.cast(pc.if_else(pc.equal(texts, ""), "-1", texts), pa.int32()))


def _xml_extent(xml: bytes, shared: Ints, /) -> Extent:
    parts, start = [np.zeros((3, 0), dtype=np.int32)], 0
    while start < len(xml):
        checkpoint()
        end = xml.find(b"<c ", start + _PIECE)
        end = len(xml) if end < 0 else end
        cells = _USUAL_CELL.findall(xml, start, end)
        if len(cells) != len(_ANY_VALUE.findall(xml, start, end)):
            return _any_xml_extent(xml, shared)
        if cells:
            letters, rows, _, _, strings = zip(*cells, strict=True)
            coded = pa.array(letters, pa.string()).dictionary_encode()
            columns = np.array([_column_number(text) for text in coded.dictionary.to_pylist()])[coded.indices]
            text = shared[np.minimum(_integers(strings), len(shared) - 1)]
            parts.append(np.array([_integers(rows) - 1, columns, text], dtype=np.int32))
        start = end
    return Extent.of(*np.concatenate(parts, axis=1))


def _any_xml_extent(xml: bytes, shared: Ints) -> Extent:
    """Return the extent of a sheet whose cells have any form, slowly. A cell with no place follows the one before."""
    rows, columns, strings = array("q"), array("q"), array("q")
    row, column, kind = -1, -1, b"n"
    for element in _ANY_TAG.finditer(xml):
        name, tag, text = element.groups()
        if name == b"row":
            checkpoint()
            row, column = int(_attributes(tag).get(b"r", row + 2)) - 1, -1
        elif name == b"c":
            attributes = _attributes(tag)
            letters, digits = _PLACE.findall(attributes.get(b"r", b"").decode())[0]
            row, column = int(digits or row + 1) - 1, _column_number(letters) if letters else column + 1
            kind = attributes.get(b"t", b"n")
        elif name == b"is" or kind != b"n" or (text and not tag.endswith(b"/")):
            rows.append(row)
            columns.append(column)
            strings.append(int(text) if kind == b"s" and text.strip().isdigit() else -1)
    return Extent.of(rows, columns, shared[np.minimum(strings, len(shared) - 1)])


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the number and body of each record of an xlsb part. Number and length take seven bits to a byte."""
    place, end = 0, len(data) - 1
    while place < end:
        kind, place = data[place], place + 1
        if kind & 0x80:
            kind, place = kind & 0x7F | (data[place] & 0x7F) << 7, place + 1
        length = 0
        for shift in (0, 7, 14, 21):
            length, place = length | (data[place] & 0x7F) << shift, place + 1
            if data[place - 1] < 0x80:
                break
        yield kind, data[place : place + length]
        place += length


def _binary_sheets(workbook: bytes) -> Iterator[tuple[str, str]]:
    """Yield each sheet's name, and the key of its part."""
    for kind, body in _records(workbook):
        if kind == _SHEET and (length := struct.unpack_from("<i", body, 8)[0]) >= 0:
            key_end = 12 + 2 * length
            name_end = key_end + 4 + 2 * struct.unpack_from("<I", body, key_end)[0]
            yield body[key_end + 4 : name_end].decode("utf-16-le"), body[12:key_end].decode("utf-16-le")


def _binary_extent(part: bytes, shared: Ints, /) -> Extent:
    rows, columns, strings, row = array("q"), array("q"), array("q"), 0
    for kind, body in _records(part):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _VALUES:
            rows.append(row)
            columns.append(int.from_bytes(body[:4], "little"))
            strings.append(int.from_bytes(body[8:12], "little") if kind == _SHARED_CELL else -1)
            if len(rows) > 1.01 * MAX_SINGLE_CELLS:
                break
    return Extent.of(rows, columns, shared[np.minimum(strings, len(shared) - 1)])
