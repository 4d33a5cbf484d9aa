"""Live views as Streamlit components, and the relay by which a released Γ reaches the settings.

The relay is on every page. Its state holds each slider's last release, and the browser sends that state with every
run, a change of page included. So a release arrives even if its own run is broken off. Each has a number, by which it
is stored only once.
"""

import secrets
import time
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
    #: By setting: what its views were last told, and when that first held. While it holds, they are not sent again.
    told: dict[str, tuple[object, float]] = field(default_factory=dict)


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
    ledger, gamma = _ledger(), form.value(live.follows)
    stored = ledger.stored.get((form.name, live.follows), 0)
    told, since = ledger.told.get(live.follows, (None, 0.0))
    if told != (form.name, gamma, stored):
        since = max(time.time(), since + 0.001)
        ledger.told[live.follows] = (form.name, gamma, stored), since
    source, answer = {"form": form.name, "stored": stored, "time": since}, live.answer(gamma)
    data = {"sent": live.sent, "controls": live.controls, "answer": answer, "source": source}
    _mount(f"{form.name} live {live.key}", data)
