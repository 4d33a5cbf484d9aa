"""Stata's long strings (strL), each stored once however many rows have it. The layout is that of `help dta`."""

import re
from typing import Literal

import numpy as np
import pandas as pd

_HEADER = re.compile(rb"<stata_dta><header><release>(\d{3})</release><byteorder>(LSF|MSF)</byteorder>")
_LONG_STRING = 32768
_NUMBER_WIDTHS = {65526: 8, 65527: 4, 65528: 4, 65529: 2, 65530: 1}
# The places in the file's map of its sections.
_TYPES, _DATA, _STRINGS = 2, 9, 10


def long_string_bytes(content: bytes, names: list[str], rows: int) -> dict[str, int]:
    """Return the bytes of text in each column of long strings, counted for every row."""
    if not (header := _HEADER.match(content)):
        return {}
    release, is_little = int(header[1]), header[2] == b"LSF"
    order: Literal["little", "big"] = "little" if is_little else "big"
    sign = "<" if is_little else ">"
    sections = np.frombuffer(content, f"{sign}u8", 14, content.index(b"</header><map>") + 14).tolist()
    types = np.frombuffer(content, f"{sign}u2", len(names), sections[_TYPES] + len("<variable_types>")).tolist()
    if _LONG_STRING not in types:
        return {}
    # A cell names its string by a variable and an observation, which share eight bytes.
    variable_bytes, observation_bytes = {117: 4, 118: 2, 120: 2}.get(release, 3), 4 if release == 117 else 8
    lengths, place = {}, sections[_STRINGS] + len("<strls>")
    while content.startswith(b"GSO", place):
        variable, observation = content[place + 3 : place + 7], content[place + 7 : place + 7 + observation_bytes]
        if is_little:
            key = variable[:variable_bytes] + observation[: 8 - variable_bytes]
        else:
            key = variable[-variable_bytes:] + observation[variable_bytes - 8 :]
        place += 12 + observation_bytes
        length = lengths[int.from_bytes(key, "little")] = int.from_bytes(content[place - 4 : place], order)
        place += length
    widths = [8 if kind == _LONG_STRING else _NUMBER_WIDTHS.get(kind, kind) for kind in types]
    known, sizes = pd.Index(np.array(list(lengths), dtype=np.uint64)), np.array([*lengths.values(), 0])
    text_bytes, start = {}, sections[_DATA] + len("<data>")
    row_bytes = sum(widths)
    for name, kind, width in zip(names, types, widths, strict=True):
        if kind == _LONG_STRING:
            keys = np.ndarray(rows, "<u8", content, start, (row_bytes,))
            text_bytes[name] = int(sizes[known.get_indexer(keys.copy())].sum())
        start += width
    return text_bytes
