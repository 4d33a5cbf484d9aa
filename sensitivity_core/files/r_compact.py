"""R's compact vectors (ALTREP), such as 1:1e9, which are written out only if they are wanted and within the limits."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._parser import parse_r_object_info

from sensitivity_core.files.options import MAX_CELLS, row_limit


class Deferred:
    """Stands for a vector's values, and knows their number without making them."""

    def __init__(self, length: int, make: Callable[[], Any]) -> None:
        self.length, self.make = length, make

    def __len__(self) -> int:
        return self.length

    @cached_property
    def _values(self) -> Any:
        if self.length > MAX_CELLS:
            row_limit(self.length)
        return self.make()

    def __iter__(self) -> Iterator[Any]:
        yield from self._values

    def astype(self, kind: Any) -> Any:
        return self._values.astype(kind)

    def tolist(self) -> Any:
        return self._values.tolist()


def _sequence(kind: RObjectType, state: RObject) -> tuple[Any, Deferred]:
    length, start, step = map(int if kind is RObjectType.INT else float, state.value)
    return parse_r_object_info(kind.value), Deferred(int(length), lambda: start + step * np.arange(int(length)))


def _numbers_as_strings(state: RObject) -> tuple[Any, Deferred]:
    numbers, settings = state.value

    def make() -> list[RObject]:
        values = numbers.value.make() if isinstance(numbers.value, Deferred) else numbers.value
        row_limit(len(values))
        absent = np.ma.getmaskarray(values) | np.isnan(np.ma.getdata(values))
        distinct, places = np.unique(np.ma.getdata(values)[~absent], return_inverse=True)
        spell = DEFAULT_ALTREP_MAP[b"deferred_string"]
        strings = spell(replace(state, value=(replace(numbers, value=distinct), settings)))[1]
        strings.append(RObject(parse_r_object_info(RObjectType.CHAR.value), None, None))
        codes = np.full(len(values), -1)
        codes[~absent] = places
        return [strings[code] for code in codes.tolist()]

    return parse_r_object_info(RObjectType.STR.value), Deferred(len(numbers.value), make)


def _nothing(state: RObject) -> tuple[Any, None]:
    return parse_r_object_info(RObjectType.NILVALUE.value), None


def constructors() -> dict[bytes, Any]:
    """Return rdata's constructors of compact vectors, by name. A form that is not known is stepped over."""
    deferred = {
        b"compact_intseq": partial(_sequence, RObjectType.INT),
        b"compact_realseq": partial(_sequence, RObjectType.REAL),
        b"deferred_string": _numbers_as_strings,
    }
    return defaultdict(lambda: _nothing, {**DEFAULT_ALTREP_MAP, **deferred})
