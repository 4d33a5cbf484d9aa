"""Which widgets the browser holds.

Streamlit sends a value that was set from Python once. A widget that the browser has not yet built misses it, shows its
own default, and later reports that as the user's choice. So the value is sent until the browser reports the widget.
"""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state.common import user_key_from_element_id

_REPORTED, _PAGES = "reported widgets", "page of each widget"


def note_reported() -> None:
    """Call it before a run draws any widget."""
    if (context := get_script_run_ctx()) is not None:
        states = context.session_state.get_widget_states()
        st.session_state[_REPORTED] = {user_key_from_element_id(state.id) for state in states}


def needs_value(key: str) -> bool:
    """For a widget that is about to be drawn. On another page, the same key is a new widget."""
    context, pages = get_script_run_ctx(), st.session_state.setdefault(_PAGES, {})
    before, pages[key] = pages.get(key), context and context.page_script_hash
    return before != pages[key] or key not in st.session_state.get(_REPORTED, ())
