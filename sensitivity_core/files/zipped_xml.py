"""Zip files of XML parts, which most workbooks are."""

import io
import re
from collections.abc import Callable
from xml.parsers import expat
from zipfile import ZipFile

_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")
_CONTROL_BY_NUMBER = re.compile(rb"&#(?:x0*1?[0-9a-fA-F]|0*(?:[12]?[0-9]|3[01]));")


def repacked(archive: ZipFile, replaced: dict[str, bytes]) -> bytes:
    """Return a fresh zip file with the same members, but for those `replaced`."""
    fresh = io.BytesIO()
    with ZipFile(fresh, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, replaced[name] if name in replaced else archive.read(name))
    return fresh.getvalue()


def without_controls(xml: bytes) -> bytes:
    """Return XML with blanks in place of the control characters that it forbids but programs write in cells."""
    blanked = xml.translate(bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS)))
    return _CONTROL_BY_NUMBER.sub(lambda control: b" " * len(control[0]), blanked)


def xml_parser(start: Callable[[str, dict[str, str]], None]) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise ValueError("it defines XML entities, which no spreadsheet program writes")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text, parser.StartElementHandler, parser.EntityDeclHandler = True, start, refuse
    return parser
