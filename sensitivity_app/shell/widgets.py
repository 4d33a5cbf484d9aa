"""Widgets bound to the settings object, which is the only record of a choice."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import streamlit as st

from sensitivity_app.shell import mounted, progress, state
from sensitivity_app.shell.display import notes, plain
from sensitivity_app.workspace.analysis import Analysis

_SAVED = object()
Options = Sequence[Any] | Mapping[Any, str]


def bound(key: str, value: Any, store: Callable[[Any], object]) -> dict[str, Any]:
    """The arguments that make a widget show `value` and hand each change to `store`."""
    if mounted.needs_value(key) or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}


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

    def _bind(self, path: str, value: Any, convert: Callable[[Any], Any] = lambda new: new) -> dict[str, Any]:
        return bound(f"{self.name}:{path}", value, lambda new: self.set(path, convert(new)))

    def _chosen(self, path: str, options: Options, value: Any, fallback: Any) -> Any:
        value = self.value(path) if value is _SAVED else value
        return value if value in options else fallback

    def select(self, label: str, path: str, options: Options, *, value: Any = _SAVED, **more: Any) -> Any:
        """With a `placeholder`, the choice may be left empty."""
        optional = "placeholder" in more
        shown = self._chosen(path, options, value, None if optional else next(iter(options), None))
        binding = self._bind(path, shown)
        return st.selectbox(plain(label), list(options), None if optional else 0, _namer(options), **binding, **more)

    def switch(self, label: str, path: str, options: Options, *, value: Any = _SAVED, **more: Any) -> Any:
        binding = self._bind(path, self._chosen(path, options, value, next(iter(options))))
        return st.radio(
            plain(label), list(options), format_func=_namer(options, plain), **{"horizontal": True, **binding, **more}
        )

    def several(self, label: str, path: str, options: Options, *, value: Any = _SAVED, **more: Any) -> list[Any]:
        shown = [item for item in (self.value(path) if value is _SAVED else value) if item in options]
        binding = self._bind(path, shown, tuple)
        return st.multiselect(plain(label), list(options), format_func=_namer(options), wrap=True, **binding, **more)

    def number(self, label: str, path: str, low: float | None, high: float | None, step: float, **more: Any) -> Any:
        """An integer if `step` is one. With `value` and `store`, the path serves only as the widget's name."""
        kind, value = type(step), more.pop("value") if "value" in more else self.value(path)
        value = kind(np.clip(value, -np.inf if low is None else low, np.inf if high is None else high))
        low, high = (None if limit is None else kind(limit) for limit in (low, high))
        binding = bound(f"{self.name}:{path}", value, more.pop("store", partial(self.set, path)))
        more.setdefault("format", "%d" if kind is int else "%g")
        return st.number_input(plain(label), low, high, step=step, **binding, **more)

    def slide(self, label: str, path: str, options: Sequence[float], **more: Any) -> Any:
        value = self.value(path)
        return st.select_slider(
            plain(label), sorted({*options, value}), format_func="{:g}".format, **self._bind(path, value), **more
        )

    def toggle(self, label: str, path: str, **more: Any) -> bool:
        """With `value` and `store`, the path serves only as the widget's name."""
        value = more.pop("value") if "value" in more else self.value(path)
        binding = bound(f"{self.name}:{path}", value, more.pop("store", partial(self.set, path)))
        return st.toggle(plain(label), **binding, **more)

    def text(self, label: str, path: str, **more: Any) -> Any:
        return st.text_input(plain(label), **self._bind(path, self.value(path)), **more)


def uploader(label: str, key: str, read: Callable[[], None], **more: Any) -> None:
    """`read` takes the file from the state, under `key`. A click stops it, and it is then offered again."""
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
