"""Zip files of XML parts, which most workbooks are."""

import io
from collections.abc import Callable
from xml.parsers import expat
from zipfile import ZipFile


def repacked(archive: ZipFile, replaced: dict[str, bytes]) -> bytes:
    """The same members in a fresh zip file, but for those `replaced`."""
    fresh = io.BytesIO()
    with ZipFile(fresh, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, replaced[name] if name in replaced else archive.read(name))
    return fresh.getvalue()


def xml_parser(start: Callable[[str, dict[str, str]], None]) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise ValueError("it defines XML entities, which no spreadsheet program writes")

    parser = expat.ParserCreate()
    parser.buffer_text, parser.StartElementHandler, parser.EntityDeclHandler = True, start, refuse
    return parser
