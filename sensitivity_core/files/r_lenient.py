"""rdata's parser, taught to step over what it does not know, so that the rest of a workspace can be read."""

import struct
from typing import Any, NamedTuple

from rdata.parser import RObject, RObjectType
from rdata.parser._parser import BYTECODE_SPECIAL_SET, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from sensitivity_core.errors import InputError
from sensitivity_core.files.options import MAX_SINGLE_CELLS
from sensitivity_core.files.r_compact import constructors

# Type codes of R's serialisation: R Internals, section 1.8. The base namespace and the unbound value have no
# contents, like the global environment, and a package is written like a namespace.
_WRITTEN_LIKE = {250: RObjectType.GLOBALENV, 252: RObjectType.GLOBALENV, 248: RObjectType.NAMESPACE}
#: Each vector, list entry and piece of a model is a part. A vector's own numbers or strings are not.
MAX_PARTS = 1_000_000
_STRING_HEAD = struct.Struct(">ii")


class _String(NamedTuple):
    """A string of R's, with only as much of rdata's node as it needs."""

    info: Any
    value: bytes | None


def too_many(count: int, what: str) -> InputError:
    return InputError(
        f"This R file has more than {count:,} {what}, which is the limit. Save the matched data alone, with only the "
        "columns you need and no list columns: saveRDS(data, file)."
    )


class _Parser(ParserXDR):
    n_parts = n_strings = 0

    def parse_int(self) -> int:
        if len(word := self.file.read(4)) < 4:
            raise EOFError("it ends within an object")
        return int.from_bytes(word, signed=True)

    def _strings(self, flags: int, references: list[RObject], bytecode_rep_list: Any) -> RObject:
        """Return the next character vector, read many times faster than by parsing each string as an object."""
        length = self.parse_int()
        self.n_strings += max(length, 0)
        if self.n_strings > MAX_SINGLE_CELLS:
            raise too_many(MAX_SINGLE_CELLS, "cells of text")
        read, strings = self.file.read, []
        marks: dict[int, Any] = {}
        seen: dict[bytes | None, _String] = {}
        for _ in range(length):
            mark, size = _STRING_HEAD.unpack(read(8))
            text = read(size) if size >= 0 else None
            info = marks.get(mark) or marks.setdefault(mark, parse_r_object_info(mark))
            if (string := seen.get(text)) is None or string.info is not info:
                string = seen[text] = _String(info, text)
            strings.append(string)
        vector = RObject(parse_r_object_info(flags), strings, None)
        if vector.info.attributes:
            vector.attributes = self.parse_R_object(references, bytecode_rep_list)
        return vector

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        self.n_parts += 1
        if self.n_parts > MAX_PARTS:
            raise too_many(MAX_PARTS, "parts, such as list entries and pieces of models")
        references = [] if reference_list is None else reference_list
        if info_int is None or RObjectType(info_int) not in BYTECODE_SPECIAL_SET:
            start, flags = self.file.tell(), self.parse_int()
            code = flags & 0xFF
            if code == RObjectType.STR.value:
                return self._strings(flags, references, bytecode_rep_list)
            if code in (RObjectType.RAW.value, RObjectType.WEAKREF.value):
                return self._skipped(flags, references, bytecode_rep_list)
            if code in _WRITTEN_LIKE:
                self.file.seek(start)
                self.file.write(_WRITTEN_LIKE[code].value.to_bytes(4))
            self.file.seek(start)
        return super().parse_R_object(references, bytecode_rep_list, info_int)

    def _skipped(self, flags: int, references: list[RObject], bytecode_rep_list: Any) -> RObject:
        skipped = RObject(parse_r_object_info(flags), None, None)
        if skipped.info.type is RObjectType.RAW:
            self.parse_string(self.parse_int())
        else:
            references.append(skipped)
        if skipped.info.attributes:
            self.parse_R_object(references, bytecode_rep_list)
        return skipped


def parse(serialised: bytes) -> Any:
    """Return rdata's parse tree of what follows the line "X" in a file of R's usual binary format."""
    return _Parser(memoryview(serialised), expand_altrep=True, altrep_constructor_dict=constructors()).parse_all()
