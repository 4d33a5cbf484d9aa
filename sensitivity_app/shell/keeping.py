"""Keep a tab's own work beyond its connection, and give it back to that tab alone.

The key is in the tab's sessionStorage, which outlives a refresh and which no other tab, port or browser can read. A
server cannot read it either, so a new connection that may have work first draws an empty page that asks for it.
"""

import secrets
import time
from dataclasses import dataclass, field, fields
from importlib.resources import files
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from sensitivity_app.shell import privacy, streamlit_internals
from sensitivity_app.workspace.keeper import Loss, new_key
from sensitivity_app.workspace.work import Work

_FOLDER = files("sensitivity_app.shell")
STYLE = _FOLDER.joinpath("keeping.css").read_text(encoding="utf-8")
_SCRIPT = _FOLDER.joinpath("keeping.js").read_text(encoding="utf-8")
_COMPONENT = "gs-tab-key"
#: The script sets this cookie once any tab of the browser holds work.
_HINT = "gammascope-ask"
#: The name in the tab's state of each field of `Work`.
_ENTRIES = {item.name: item.name for item in fields(Work)} | {
    "waiting_settings": "waiting settings",
    "match_task": "match task",
}


@dataclass
class Tab:
    #: None where there is no browser, as in a test of a page.
    connection: str | None
    #: While it is set, the page waits for an answer that repeats it.
    question: str | None = None
    #: The key that the browser answered with, if it had one.
    answer: str = ""
    has_arrived: bool = False
    key: str = field(default_factory=new_key)
    too_big: bool = False
    place: DeltaGenerator | None = None


def tab() -> Tab:
    if "tab" not in st.session_state:
        st.session_state["tab"] = Tab(streamlit_internals.connection())
        if "own" in st.query_params or _HINT in st.context.cookies:
            _ask()
    found: Tab = st.session_state["tab"]
    return found


def _ask() -> None:
    if tab().connection is not None:
        tab().question = secrets.token_hex(8)


def _answered() -> None:
    """Take the browser's key, if it answers the open question. A reconnection's answer only runs the page."""
    match st.session_state[_COMPONENT].get("answer"):
        case {"question": str(question), "key": str(key)} if question == tab().question:
            tab().question, tab().answer = None, key


def is_waiting() -> bool:
    return tab().question is not None


def resume() -> Loss | bool:
    """Put the tab's kept work back and return True; or return why it is gone, or False if no key came."""
    this = tab()
    if not this.answer or this.connection is None:
        return False
    found = privacy.keeper().claim(this.answer, this.connection)
    if isinstance(found, str):
        return found
    this.key, kept = found
    for name, entry in _ENTRIES.items():
        if (value := getattr(kept, name)) is not None:
            st.session_state[entry] = value
    return True


def work() -> Work:
    held = {name: st.session_state[entry] for name, entry in _ENTRIES.items() if entry in st.session_state}
    return Work(**held)


def keep() -> None:
    """Hand the tab's work to the keeper, after each change. It stores references, so size does not matter."""
    this = tab()
    if this.connection is None or "analysis" not in st.session_state:
        return
    keeper, held = privacy.keeper(), work()
    if keeper.is_taken(this.key, this.connection):
        # The tab was duplicated while it had no connection.
        this.key = new_key()
    if held.is_own:
        this.too_big = not keeper.keep(this.key, this.connection, held)
    else:
        this.too_big = False
        keeper.forget(this.key)


def forget() -> None:
    """Drop all that the tab holds. The empty page that follows clears the browser's widgets too."""
    this = tab()
    if this.connection is not None:
        privacy.keeper().forget(this.key)
        streamlit_internals.drop_uploads()
    st.session_state.clear()
    st.query_params.clear()
    st.session_state["tab"] = Tab(this.connection)
    _ask()


def reserve() -> None:
    """Make the hidden container for the component that talks to the browser about its key."""
    tab().place = st.container(key="gs-keeping")


def _tell(data: dict[str, Any]) -> None:
    this = tab()
    if this.connection is not None and this.place is not None:
        # Components are registered with the running server, which a module may outlive.
        component = st.components.v2.component("gamma_keeping", js=_SCRIPT, isolate_styles=False)
        with this.place:
            component(key=_COMPONENT, data=data, on_answer_change=_answered)


def ask_for_key() -> None:
    # The time makes the browser answer again, should its answer have been lost.
    _tell({"question": tab().question, "time": time.time()})
    st.html('<p class="gs-asking" role="status">Opening…</p>')


def give_key() -> None:
    this = tab()
    _tell({"key": this.key if work().is_own else None})
    if this.place is not None:
        with this.place:
            # The script looks for this mark when the tab is closed.
            if work().is_unsaved:
                st.html('<span class="gs-unsaved"></span>')
