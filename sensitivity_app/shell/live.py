"""Live views as Streamlit components, and the relay by which a released Γ reaches the settings.

The relay is on every page. Its state holds each slider's last release, and the browser sends that state with every
run, a change of page included. So a release arrives even if its own run is broken off. Each has a number, by which it
is stored only once.
"""

import secrets
from dataclasses import dataclass, field
from typing import Annotated, Any

import msgspec
import streamlit as st

from sensitivity_app.display.assets import LIVE_SCRIPT
from sensitivity_app.display.live.view import Live
from sensitivity_app.shell.widgets import Form
from sensitivity_app.workspace.settings import GAMMA_PATHS
from sensitivity_core.errors import MAX_GAMMA

_RELAY = "gs-relay"


class _Release(msgspec.Struct):
    form: str
    follows: str
    gamma: Annotated[float, msgspec.Meta(ge=1, le=MAX_GAMMA)]
    number: int


class _Sent(msgspec.Struct):
    """The relay's state, as release.js sets it."""

    ledger: str
    releases: list[_Release]


@dataclass
class _Ledger:
    """Which releases have been stored. A browser that reconnects to a new ledger must not replay the old one's."""

    name: str = field(default_factory=lambda: secrets.token_hex(8))
    #: The number of the last release that was stored, by form and setting.
    stored: dict[tuple[str, str], int] = field(default_factory=dict)


def _ledger() -> _Ledger:
    ledger: _Ledger = st.session_state.setdefault("release ledger", _Ledger())
    return ledger


def _mount(key: str, data: dict[str, Any], **callbacks: Any) -> None:
    # Components are registered with the running server, which a module may outlive.
    component = st.components.v2.component("gamma_live", js=LIVE_SCRIPT, isolate_styles=False)
    component(key=key, data=data, **callbacks)


def relay() -> None:
    """Put the relay on the page, where it draws nothing. The entry script must do it, so that it outlives a page."""
    _mount(_RELAY, {"ledger": _ledger().name}, on_sent_change=lambda: None)


def store_releases(form: Form) -> None:
    """Store in `form` each Γ that has been released on one of its sliders since the last call."""
    try:
        sent = msgspec.convert(st.session_state.get(_RELAY, {}).get("sent"), _Sent)
    except msgspec.ValidationError:
        return
    ledger = _ledger()
    for release in sent.releases if sent.ledger == ledger.name else ():
        slider = release.form, release.follows
        is_new = release.number > ledger.stored.get(slider, 0)
        if is_new and release.form == form.name and release.follows in GAMMA_PATHS:
            form.set(release.follows, release.gamma)
            ledger.stored[slider] = release.number


def view(live: Live, form: Form) -> None:
    """Draw a live view at the Γ that `form` holds."""
    source = {"form": form.name, "stored": _ledger().stored.get((form.name, live.follows), 0)}
    answer = live.answer(form.value(live.follows))
    data = {"sent": live.sent, "controls": live.controls, "answer": answer, "source": source}
    _mount(f"{form.name} live {live.key}", data)
