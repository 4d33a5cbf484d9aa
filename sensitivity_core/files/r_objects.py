"""R's saved objects, looked at only as far as needed. A model beside the data is never interpreted."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity_core.files.options import row_limit

# The marks on a string that give its encoding: R Internals, section 1.1.2.
_LATIN1, _UTF8 = 1 << 2, 1 << 3
_MOST_LINES = 3_000_000


@dataclass
class RObject:
    """A node of rdata's parse tree, with the encoding of its unmarked strings."""

    node: Any
    encoding: str

    def __post_init__(self) -> None:
        while self.node.referenced_object is not None:
            self.node = self.node.referenced_object

    @property
    def kind(self) -> str:
        """Return R's name for the object's type, such as "INT", "REAL", "LGL", "STR", or "VEC" for a list."""
        return str(self.node.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        return {} if self.node.attributes is None else dict(RObject(self.node.attributes, self.encoding).pairs())

    def pairs(self) -> Iterator[tuple[str, "RObject"]]:
        """Yield the names and values of a pairlist, such as a workspace."""
        rest = self
        while rest.kind == "LIST":
            first, others = rest.node.value
            symbol = RObject(rest.node.tag, self.encoding).node
            yield self._text(symbol.value) or "", RObject(first, self.encoding)
            rest = RObject(others, self.encoding)

    def items(self) -> list["RObject"]:
        return [RObject(node, self.encoding) for node in self.node.value] if self.kind == "VEC" else []

    def _text(self, string: Any) -> str | None:
        if string.value is None:
            return None
        marked = "utf-8" if string.info.gp & _UTF8 else "cp1252" if string.info.gp & _LATIN1 else self.encoding
        return str(string.value.decode(marked, errors="replace"))

    @property
    def length(self) -> int:
        """Return a vector's length, which is known without writing out a compact one."""
        return len(self.node.value) if self.kind in ("INT", "REAL", "LGL", "STR", "VEC") else 0

    def values(self) -> list[Any]:
        """Return a vector's strings or numbers, with None for NA among strings, integers and logicals."""
        if self.kind == "STR":
            return [self._text(string) for string in self.node.value]
        return list(self.node.value.tolist()) if self.kind in ("INT", "REAL", "LGL") else []

    def attribute(self, name: str) -> list[Any]:
        if name not in self.attributes:
            return []
        row_limit(self.attributes[name].length)
        return self.attributes[name].values()

    def numbers(self) -> Any:
        return np.ma.filled(self.node.value.astype(float), np.nan)

    def is_a(self, r_class: str) -> bool:
        return r_class in self.attribute("class")


def parse(content: bytes, encoding: str | None) -> RObject:
    import rdata

    from sensitivity_core.files import r_compact, r_lenient

    with warnings.catch_warnings():
        # rdata warns of parts of functions and models that it skips.
        warnings.simplefilter("ignore")
        if header := re.match(rb"(RDX[23]\r?\n)?X\n", content):
            parsed = r_lenient.parse(content[header.end() :])
        elif content.count(b"\n") > _MOST_LINES:
            raise r_lenient.too_many(_MOST_LINES, "lines in R's text format (ascii = TRUE)")
        else:
            extension = ".rda" if content.startswith(b"RD") else ".rds"
            forms = r_compact.constructors()
            parsed = rdata.parser.parse_data(content, altrep_constructor_dict=forms, extension=extension)
    return RObject(parsed.object, encoding or _known(parsed.extra.encoding))


def _known(encoding: str | None) -> str:
    try:
        "é".encode(encoding or "utf-8", errors="replace")
    except LookupError:
        return "utf-8"
    return encoding or "utf-8"
