"""Bind a widget to a value that is held elsewhere, so that only the user's own edits come back.

A browser reports all its widgets with every click. If Python had set a widget's value, a browser that had not yet
applied it would report the old one, which looks like an edit. So Python never sets a value. The value is the widget's
default, and when anything but the user changes it, a new widget with a new key takes the old one's place.

Each function gives the keyword arguments for one kind of widget. `name` identifies the widget on its page, and `store`
is handed each edit. A click can break a `store` off, and it is then called again, so it must be safe to repeat.
"""

import operator
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import streamlit as st

Store: TypeAlias = Callable[[Any], object]
Namer: TypeAlias = Callable[[Any], str]
#: It parts a widget's name from the rest of its key.
KEY_SEPARATOR = " #"
_MOST_REPLACED = 200


@dataclass
class _Widget:
    key: str
    #: Its default, or the user's last edit.
    value: Any
    store: Store
    #: How a value reads on the screen. The browser reports a choice by its words.
    namer: Namer
    #: Whether a reported value is one that the widget now offers.
    offers: Callable[[Any], bool]


@dataclass
class _Page:
    name: str = ""
    widgets: dict[str, _Widget] = field(default_factory=dict)
    #: The last widgets to be replaced. A slow browser may still show them, and the user still edit them.
    replaced: deque[_Widget] = field(default_factory=lambda: deque(maxlen=_MOST_REPLACED))
    #: The edits that have been reported and are not yet stored, the oldest first.
    edits: list[tuple[Store, Any]] = field(default_factory=list)


def _page() -> _Page:
    page: _Page = st.session_state.setdefault("bound widgets", _Page())
    return page


def store_edits() -> None:
    """Store every edit that the browser has reported, in order, including any whose own run was broken off."""
    page = _page()
    for widget in [*page.replaced, *page.widgets.values()]:
        if (reported := st.session_state.get(widget.key, widget.value)) == widget.value:
            continue
        if widget.offers(reported):
            widget.value = reported
            page.edits.append((widget.store, reported))
        else:
            page.widgets = {name: other for name, other in page.widgets.items() if other is not widget}
    while page.edits:
        edit = store, value = page.edits[0]
        try:
            store(value)
        except Exception:
            # An edit that fails is not tried again. Streamlit breaks a run off with a BaseException.
            page.edits[:] = [other for other in page.edits if other is not edit]
            raise
        page.edits[:] = [other for other in page.edits if other is not edit]


def begin_page(name: str) -> None:
    """Start the widgets afresh if the page is not the last run's. Call it after `store_edits`."""
    if _page().name != name:
        st.session_state["bound widgets"] = _Page(name)


def _identity(
    name: str,
    value: Any,
    store: Store,
    namer: Namer = str,
    offers: Callable[[Any], bool] = lambda value: True,
    alike: Callable[[Any, Any], bool] = operator.eq,
) -> dict[str, Any]:
    """Return the widget's key and callback. The key is the last run's if that widget shows the like of `value`."""
    page = _page()
    last = page.widgets.get(name)
    if last and alike(last.value, value) and last.namer(value) == namer(value):
        key, value = last.key, last.value
    else:
        key = f"{name}{KEY_SEPARATOR}{secrets.token_hex(4)}"
        page.replaced.extend(filter(None, [last]))
    page.widgets[name] = _Widget(key, value, store, namer, offers)
    return {"key": key, "on_change": store_edits}


def bound(name: str, value: Any, store: Store) -> dict[str, Any]:
    """Return the arguments that bind a text input, a toggle or a slider."""
    return {"value": value, **_identity(name, value, store)}


def bound_number(
    name: str, value: float, store: Store, low: float | None, high: float | None, step: float
) -> dict[str, Any]:
    """Return the arguments that bind a number input, whose numbers are whole if `step` is an `int`."""
    kind = type(step)
    value = value if low is None else max(value, low)
    value = value if high is None else min(value, high)
    return {
        "min_value": None if low is None else kind(low),
        "max_value": None if high is None else kind(high),
        "step": step,
        "format": "%d" if kind is int else "%g",
        **bound(name, kind(value), store),
    }


def bound_optional_number(name: str, value: float | None, store: Store) -> dict[str, Any]:
    """Return the arguments that bind a text input to a number or None.

    A number input will not do, since one that has a default cannot be emptied.
    """
    pattern = r"^\s*([-+]?(\d{1,15}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?)?\s*$"
    text = "" if value is None else f"{value:.15g}"

    def number(typed: str) -> float | None:
        return float(typed) if typed.strip() else None

    identity = _identity(name, text, lambda typed: store(number(typed)), alike=lambda a, b: number(a) == number(b))
    return {"value": text, "validate": (pattern, "Type a number, such as 2.5, or leave it empty."), **identity}


def bound_choice(
    name: str, value: Any, store: Store, options: Iterable[Any], namer: Namer = str, *, empty: str | None = None
) -> dict[str, Any]:
    """Return the arguments that bind a select box or radio buttons. A `value` that is not an option shows as no choice.

    `empty` names a first option that stores None, since a select box with a default has no button to clear it.
    """
    offered = list(options)
    # Taken from the options, since 1 and True are equal but are not named alike.
    value = offered[offered.index(value)] if value in offered else None
    listed = offered if empty is None else [None, *offered]

    def named(option: Any) -> str:
        return (empty or "") if option is None and option not in offered else namer(option)

    return {
        "options": listed,
        "index": listed.index(value) if value in offered else None,
        "format_func": named,
        **({} if empty is None else {"placeholder": empty}),
        **_identity(name, value, store, named, listed.__contains__),
    }


def bound_choices(
    name: str, values: Iterable[Any], store: Store, options: Sequence[Any], namer: Namer = str
) -> dict[str, Any]:
    """Return the arguments that bind a multiselect. Values that are not options are not shown."""
    shown = [value for value in values if value in options]
    identity = _identity(
        name,
        shown,
        store,
        namer=lambda chosen: repr(list(map(namer, chosen))),
        offers=lambda chosen: set(chosen) <= set(options),
        alike=lambda first, second: set(first) == set(second),
    )
    return {"options": list(options), "default": shown, "format_func": namer, **identity}
