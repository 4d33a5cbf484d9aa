"""The Γ explorer as a Streamlit component."""

import streamlit as st

from sensitivity_app.analysis import Analysis
from sensitivity_app.explorer.payload import SCRIPT, STYLE, payload
from sensitivity_app.ui import state
from sensitivity_core.errors import MAX_GAMMA


def _released() -> None:
    gamma = st.session_state["explorer"].get("gamma")
    if isinstance(gamma, int | float) and 1 <= gamma <= MAX_GAMMA:
        state.change("gamma", float(gamma))


def explorer(analysis: Analysis, *, large: bool = False) -> None:
    # Components are registered with the running server, which a module may outlive.
    component = st.components.v2.component("gamma_explorer", js=SCRIPT, css=STYLE)
    component(key="explorer", data={**payload(analysis), "large": large}, on_gamma_change=_released)
