"""Download buttons whose files cannot be lost, and have no address on the server.

Any run of Streamlit's can drop what the run before it was sent or was sending: a button's press, or the reply to its
own download button. A component's state, though, comes with every run. So `downloads.js` lists the presses in one
component's state, and says in another's how much of a file it has. A request stays until the browser has all of it.
"""

import base64
import logging
import re
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from sensitivity_app.shell import display, keeping, progress
from sensitivity_app.workspace.work import Work
from sensitivity_core import InputError

#: A file goes in pieces, since the largest studies exceed the limit on one message.
PIECE_BYTES = 4 * 2**20
_SCRIPT = files("sensitivity_app.shell").joinpath("downloads.js").read_text(encoding="utf-8")
_OUTBOX, _PRESSES, _COURIER = "downloads", "gs-presses", "gs-courier"
_OUTDATED = "A file was not downloaded, because the page changed before it could be made. Press its button again."


@dataclass(frozen=True)
class _Offer:
    """What a button stood for when it was last drawn."""

    name: str
    build: Callable[[], str | bytes]
    on_saved: Callable[[], None] | None
    work: Work


@dataclass
class _Request:
    """One press."""

    button: str
    offer: _Offer | None = None
    content: bytes | None = None
    bytes_received: int = 0


@dataclass
class _Outbox:
    #: The browser repeats it, so that a press from before "Forget my data" or a restart is not taken for a new one.
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    #: The browser numbers its presses from 1.
    last_press: int = 0
    requests: dict[int, _Request] = field(default_factory=dict)
    offers: dict[str, _Offer] = field(default_factory=dict)
    #: The buttons that this run has drawn.
    drawn: set[str] = field(default_factory=set)
    place: DeltaGenerator | None = None


def _outbox() -> _Outbox:
    outbox: _Outbox = st.session_state.setdefault(_OUTBOX, _Outbox())
    return outbox


def button(
    label: str,
    build: Callable[[], str | bytes],
    name: str,
    *,
    primary: bool = False,
    on_saved: Callable[[], None] | None = None,
) -> None:
    """Draw a button that downloads what `build` returns, as the file `name`. No two on a page may share a label.

    `build` is called only after a press, and `on_saved` once the browser has the whole file.
    """
    key = "gs-download-" + re.sub("[^a-z0-9]+", "-", label.lower())
    st.button(label, key=key, type="primary" if primary else "secondary", icon=":material/download:")
    offer, outbox = _Offer(name, build, on_saved, keeping.work()), _outbox()
    outbox.offers[key] = offer
    outbox.drawn.add(key)
    # This run began after these presses, so it has applied each edit that was made before them.
    for request in list(outbox.requests.values()):
        if request.button == key and request.offer is None:
            request.offer = offer


def listen() -> None:
    """Take in the browser's presses and its receipt. Call it on every page, before the page is drawn."""
    outbox = _outbox()
    outbox.drawn = set()
    _take_presses(outbox)
    _take_receipt(outbox)
    outbox.place = st.container(key="gs-downloads")
    with outbox.place:
        _mount(_PRESSES, {"role": "presses", "token": outbox.token, "lastPress": outbox.last_press})


def deliver() -> None:
    """Build the files that were asked for, and begin to send them. Call it after the page is drawn."""
    outbox = _outbox()
    for number, request in list(outbox.requests.items()):
        if request.content is None and (problem := _build(request, outbox)):
            st.toast(display.plain(problem), icon=":material/error:", duration="infinite")
            outbox.requests.pop(number, None)
    # An offer holds on to its study.
    outbox.offers = {key: offer for key, offer in outbox.offers.items() if key in outbox.drawn}
    if outbox.place is not None:
        with outbox.place:
            _send_next_piece()


def _mount(key: str, data: dict[str, Any]) -> None:
    if keeping.tab().connection is not None:
        # Components are registered with the running server, which a module may outlive.
        component = st.components.v2.component("gamma_downloads", js=_SCRIPT, isolate_styles=False)
        component(key=key, data=data, on_report_change=lambda: None)


def _report(key: str, outbox: _Outbox) -> dict[str, Any]:
    """Return what the browser last said to this outbox through the component `key`, which may be nothing."""
    report = st.session_state.get(key, {}).get("report")
    return report if isinstance(report, dict) and report.get("token") == outbox.token else {}


def _take_presses(outbox: _Outbox) -> None:
    for press in _report(_PRESSES, outbox).get("presses", ()):
        match press:
            case {"number": int(number), "button": str(key)} if number > outbox.last_press:
                outbox.requests.setdefault(number, _Request(key))
                outbox.last_press = number


def _take_receipt(outbox: _Outbox) -> bool:
    """Note how much the browser has, and let go of a file that is whole. Return whether its `on_saved` was called."""
    match _report(_COURIER, outbox):
        case {"number": int(number), "bytes": int(received)} if request := outbox.requests.get(number):
            request.bytes_received = received
            if request.offer and request.content is not None and received == len(request.content):
                if on_saved := request.offer.on_saved:
                    on_saved()
                outbox.requests.pop(number, None)
                return on_saved is not None
    return False


def _is_up_to_date(offer: _Offer) -> bool:
    """Return whether the study, and any match that was under way, are as they were when the offer was made."""
    then, now = offer.work, keeping.work()
    is_same_study = then.analysis.table is now.analysis.table and then.analysis.settings == now.analysis.settings
    return is_same_study and (then.pool is None or then.pool is now.pool)


def _build(request: _Request, outbox: _Outbox) -> str | None:
    """Give the request its content, or return a message that says why there can be none."""
    if request.offer is None:
        # The user left the button's page or tab before it was drawn again.
        earlier = outbox.offers.get(request.button)
        if earlier is None or not _is_up_to_date(earlier):
            return _OUTDATED
        request.offer = earlier
    offer = request.offer
    try:
        with progress.doing(f"Making {display.plain(offer.name)}…"):
            content = offer.build()
            for other in list(outbox.requests.values()):
                # A run that was broken off may end its build late, and must not change a file that is half sent.
                if other.offer is offer and other.content is None:
                    other.content = content = content.encode() if isinstance(content, str) else content
    except InputError as error:
        return f"{offer.name} was not downloaded. {error}"
    except Exception:
        # If it were raised, the request would stay and break every later run.
        logging.getLogger(__name__).exception("A download could not be built.")
        return f"{offer.name} could not be made, through a fault in GammaScope. The server's window has the details."
    return None


@st.fragment
def _send_next_piece() -> None:
    """Send the oldest request's next piece. As a fragment, it hears receipts without breaking off the page's run."""
    outbox = _outbox()
    # Streamlit runs only the fragment for a press that is made in the same instant as a receipt.
    _take_presses(outbox)
    if _take_receipt(outbox) or any(request.content is None for request in list(outbox.requests.values())):
        st.rerun()
    piece = None
    for number, request in list(outbox.requests.items())[:1]:
        if request.offer and request.content is not None:
            start = request.bytes_received
            piece = {
                "number": number,
                "name": request.offer.name,
                "size": len(request.content),
                "start": start,
                "base64": base64.b64encode(request.content[start : start + PIECE_BYTES]).decode(),
                # The time makes the browser answer again, should its receipt have been lost.
                "time": time.time(),
            }
    _mount(_COURIER, {"role": "courier", "token": outbox.token, "piece": piece})
