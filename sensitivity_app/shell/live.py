"""Live views as Streamlit components, and the relay between the browser's slider and the settings."""

import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import streamlit as st

from sensitivity_app.display.assets import LIVE_SCRIPT
from sensitivity_app.display.live.view import Live
from sensitivity_app.shell.widgets import Form
from sensitivity_core import InputError
from sensitivity_core.errors import MAX_GAMMA

_RELAY = "gs-relay"


def _mount(key: str, data: dict[str, Any], **callbacks: Any) -> None:
    # Components are registered with the running server, which a module may outlive.
    component = st.components.v2.component("gamma_live", js=LIVE_SCRIPT, isolate_styles=False)
    component(key=key, data={**data, "time": time.time()}, **callbacks)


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


def relay(views: Collection[Live], form: Form, answered: list[dict[str, Any]]) -> None:
    """Store each Γ that the user settles on, and send the views' `answers`. It draws nothing.

    It is all that has to run again on a release, so the views themselves are not sent twice.
    """

    def released() -> None:
        match st.session_state[_RELAY].get("release"):
            case {"follows": str(path), "gamma": int(gamma) | float(gamma)} if 1 <= gamma <= MAX_GAMMA:
                if any(live.follows == path for live in views):
                    form.set(path, float(gamma))

    _mount(_RELAY, {"answers": answered}, on_release_change=released)
