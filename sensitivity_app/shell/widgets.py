"""Widgets bound to the settings object, which is the only record of a choice."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import streamlit as st

from sensitivity_app.shell import progress, state
from sensitivity_app.shell.binding import Store, bound, bound_choice, bound_choices, bound_number
from sensitivity_app.shell.display import notes, plain
from sensitivity_app.workspace.analysis import Analysis

_SAVED = object()
Options = Sequence[Any] | Mapping[Any, str]


def _namer(options: Options, escape: Callable[[str], str] = str) -> Callable[[Any], str]:
    return lambda option: escape(str(options[option] if isinstance(options, Mapping) else option))


class Form:
    """Each method draws one widget for the choice at a dotted path. `value` overrides what it shows."""

    def __init__(self, name: str, get: Callable[[], Analysis], put: Callable[[Analysis], None]) -> None:
        self.name, self._get, self.put = name, get, put

    @property
    def analysis(self) -> Analysis:
        return self._get()

    def value(self, path: str) -> Any:
        return attrgetter(path)(self._get().settings)

    def set(self, path: str, value: Any) -> None:
        self.put(self._get().changing(path, value))

    def _held(self, path: str, value: Any, store: Store | None = None) -> tuple[str, Any, Store]:
        """Return a widget's name, value and store. With `value` and `store`, the path serves only as its name."""
        return f"{self.name}:{path}", self.value(path) if value is _SAVED else value, store or partial(self.set, path)

    def select(self, label: str, path: str, options: Options, *, value: Any = _SAVED, **more: Any) -> Any:
        """Draw a select box and return its choice. With a `placeholder`, the choice may be left empty."""
        (name, value, store), empty = self._held(path, value), more.pop("placeholder", None)
        shown = value if value in options or empty is not None else next(iter(options), None)
        return st.selectbox(
            plain(label), **bound_choice(name, shown, store, options, _namer(options), empty=empty), **more
        )

    def switch(self, label: str, path: str, options: Options, *, value: Any = _SAVED, **more: Any) -> Any:
        name, value, store = self._held(path, value)
        shown = value if value in options else next(iter(options))
        binding = bound_choice(name, shown, store, options, _namer(options, plain))
        return st.radio(plain(label), **{"horizontal": True, **binding, **more})

    def several(self, label: str, path: str, options: Options, *, value: Any = _SAVED, **more: Any) -> list[Any]:
        held = self._held(path, value, lambda chosen: self.set(path, tuple(chosen)))
        return st.multiselect(plain(label), wrap=True, **bound_choices(*held, list(options), _namer(options)), **more)

    def number(self, label: str, path: str, low: float | None, high: float | None, step: float, **more: Any) -> Any:
        """Draw a number input and return its value, which is an integer if `step` is one."""
        held = self._held(path, more.pop("value", _SAVED), more.pop("store", None))
        return st.number_input(plain(label), **bound_number(*held, low, high, step) | more)

    def slide(self, label: str, path: str, options: Sequence[float], **more: Any) -> Any:
        listed = sorted({*options, self.value(path)})
        binding = bound(*self._held(path, _SAVED))
        return st.select_slider(plain(label), listed, format_func="{:g}".format, **binding, **more)

    def toggle(self, label: str, path: str, **more: Any) -> bool:
        held = self._held(path, more.pop("value", _SAVED), more.pop("store", None))
        return st.toggle(plain(label), **bound(*held), **more)

    def text(self, label: str, path: str, **more: Any) -> Any:
        return st.text_input(plain(label), **bound(*self._held(path, _SAVED)), **more)


def uploader(label: str, key: str, read: Callable[[], None], **more: Any) -> None:
    """Draw a file uploader whose file `read` takes from the state, under `key`. Stopped reading is offered again."""
    unread = f"{key} unread"

    def read_until_stopped() -> None:
        st.session_state[unread] = True
        with progress.doing("Reading the file…"):
            read()
        st.session_state[unread] = False

    st.file_uploader(label, key=key, on_change=read_until_stopped, **more)
    if st.session_state.get(unread) and st.session_state[key] is not None:
        notes(["Reading was stopped, so that file is not open."])
        st.button("Read it again", key=f"{key} again", on_click=read_until_stopped)


#: The form for the current study.
form = Form("study", state.current, state.replace)
