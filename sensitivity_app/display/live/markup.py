"""Build HTML and SVG in which the user's words stay text."""

from collections.abc import Iterable
from typing import TypeAlias

from markupsafe import Markup, escape

Child: TypeAlias = str | Iterable["Child"]


def _joined(child: Child) -> Markup:
    return escape(child) if isinstance(child, str) else Markup().join(map(_joined, child))


def tag(name: str, *children: Child, css: str = "", live: str = "", **attributes: object) -> Markup:
    """Return one element with its text escaped. `css` is its class, and `live` its name in a view's frames.

    An underscore in an attribute's name stands for a hyphen. An attribute that is None is left out.
    """
    named = {"class": css or None, "data-live": live or None}
    named |= {key.replace("_", "-"): None if value is None else str(value) for key, value in attributes.items()}
    written = Markup().join(Markup(' {}="{}"').format(key, value) for key, value in named.items() if value is not None)
    if name == "input":
        return Markup("<input{}>").format(written)
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, _joined(children))


def variables(**values: object) -> str:
    """Return a style attribute that sets CSS variables."""
    return ";".join(f"--{name}:{value}" for name, value in values.items())
