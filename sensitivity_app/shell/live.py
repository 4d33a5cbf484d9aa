"""Live views as Streamlit components, and the relay between the browser's slider and the settings."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import streamlit as st

from sensitivity_app.display.assets import LIVE_SCRIPT
from sensitivity_app.display.live.view import Live
from sensitivity_app.shell import direct
from sensitivity_app.shell.widgets import Form
from sensitivity_app.shell.widgets import form as study_form
from sensitivity_app.workspace.settings import GAMMA_PATHS
from sensitivity_core import InputError
from sensitivity_core.errors import MAX_GAMMA

_RELAY, _LATE = "gs-relay", "gs-late"
_LATE_SCRIPT = """export default function ({ parentElement, setTriggerValue }) {
  window.gammaScopeLate = { element: parentElement, send: setTriggerValue };
}"""


def stamped(data: dict[str, Any]) -> dict[str, Any]:
    """With the time, by which the browser tells the latest answer."""
    return {**data, "time": time.time()}


def _mount(key: str, data: dict[str, Any], **callbacks: Any) -> None:
    # Components are registered with the running server, which a module may outlive.
    component = st.components.v2.component("gamma_live", js=LIVE_SCRIPT, isolate_styles=False)
    component(key=key, data=stamped(data), **callbacks)


def view(live: Live, form: Form) -> None:
    answer = live.answer(form.value(live.follows))
    _mount(f"{form.name} live {live.key}", {"sent": live.sent, "controls": live.controls, "answers": [answer]})


def answers(views: Collection[Live], form: Form) -> list[dict[str, Any]]:
    """The views' true frames at the chosen Γ."""
    found = []
    for live in views:
        # A view that cannot be had at this Γ keeps the frame that it has; the page's other sections say why.
        with suppress(InputError):
            found.append(live.answer(form.value(live.follows)))
    return found


def _on_release(key: str, store: Callable[[dict[str, Any], str, float], None]) -> Callable[[], None]:
    def released() -> None:
        direct.close()
        # A component's state is gone if its page has been left. The browser then sends the release again.
        match release := st.session_state.get(key, {}).get("release"):
            case {"follows": str(path), "gamma": int(gamma) | float(gamma)} if 1 <= gamma <= MAX_GAMMA:
                store(release, path, float(gamma))

    return released


def relay(
    form: Form, store: Callable[[str, float], None], answered: list[dict[str, Any]], line: dict[str, str] | None
) -> None:
    """Have each Γ that the user settles on stored, and send the views' `answers`. It draws nothing.

    The views themselves are thus not sent twice. `line` is the quicker way, from `direct.open_line`.
    """
    released = _on_release(_RELAY, lambda _, path, gamma: store(path, gamma))
    _mount(_RELAY, {"form": form.name, "answers": answered, "line": line}, on_release_change=released)


def _store_late(release: dict[str, Any], path: str, gamma: float) -> None:
    if release.get("form") == study_form.name and path in GAMMA_PATHS:
        study_form.set(path, gamma)


def late_relay() -> None:
    """It is on every page, and stores a Γ that was settled on just before the user left the slider's page."""
    component = st.components.v2.component("gamma_late", js=_LATE_SCRIPT, isolate_styles=False)
    component(key=_LATE, on_release_change=_on_release(_LATE, _store_late))
