"""The style sheets and the JavaScript that the pages and the report share."""

import re
from importlib.resources import files
from importlib.resources.abc import Traversable

_FOLDER = files("sensitivity_app.display")
_LIVE = _FOLDER.joinpath("live")
# The modules are served as one script, in which they need not import each other. The default export stays.
_MODULE_SYNTAX = re.compile(r"^import .*\n|^export (?!default)", re.MULTILINE)


def _joined(folder: Traversable, ending: str) -> str:
    """Return the text of a folder's files with this ending, joined in order of name."""
    chosen = sorted((file for file in folder.iterdir() if file.name.endswith(ending)), key=lambda file: file.name)
    return "\n".join(file.read_text(encoding="utf-8") for file in chosen)


CONTENT_STYLE = _joined(_FOLDER, ".css") + _joined(_LIVE, ".css")
LIVE_SCRIPT = _MODULE_SYNTAX.sub("", _joined(_LIVE, ".js"))
