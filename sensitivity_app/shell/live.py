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
from sensitivity_core import InputError
from sensitivity_core.errors import MAX_GAMMA

_RELAY = "gs-relay"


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


def relay(store: Callable[[str, float], None], answered: list[dict[str, Any]], line: dict[str, str] | None) -> None:
    """Have each Γ that the user settles on stored, and send the views' `answers`. It draws nothing.

    The views themselves are thus not sent twice. `line` is the quicker way, from `direct.open_line`.
    """

    def released() -> None:
        direct.close()
        match st.session_state[_RELAY].get("release"):
            case {"follows": str(path), "gamma": int(gamma) | float(gamma)} if 1 <= gamma <= MAX_GAMMA:
                store(path, float(gamma))

    _mount(_RELAY, {"answers": answered, "line": line}, on_release_change=released)
