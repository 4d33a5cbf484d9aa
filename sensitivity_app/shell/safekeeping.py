"""What the user is told about the keeping of their work, and the buttons that save and forget it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from sensitivity_app.shell import display, downloads, keeping, state
from sensitivity_app.workspace import saving
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.keeper import HOURS, MAX_GIGABYTES_EACH, Loss

PROMISE = (
    f"Your work survives a refresh, in this browser tab only. It is held in memory, up to {MAX_GIGABYTES_EACH} GB, "
    f"until the tab has been away for {HOURS} hours or GammaScope is stopped. Save the study to keep it longer."
)
_TOO_BIG = (
    f"Your data take more than {MAX_GIGABYTES_EACH} GB of memory, which is too much to keep through a refresh or a "
    "lost connection. Save the study on the Report page, or open a file with fewer columns."
)
_CAUSES: dict[Loss | None, str] = {
    "expired": f"Your work has expired: it is kept for {HOURS} hours after its tab was last connected.",
    "crowded out": "Your work was cleared from memory to make room for newer studies.",
    "too big": f"Your work took more than {MAX_GIGABYTES_EACH} GB of memory, which was too much to keep.",
    "forgotten": "Your work was cleared from memory at your request.",
    "unknown": "GammaScope has been restarted, which cleared your work from memory.",
    None: (
        "This address belongs to someone's own study, which stays private to the browser tab that opened it. "
        "To share a study, send its saved file from the Report page."
    ),
}


def notices() -> None:
    """Draw any news of work that was lost, forgotten or is too big to keep."""
    with st.container(key="gs-notices"):
        if "lost" in st.session_state:
            is_example = state.current().settings.example is not None
            shown = "an example, not that study" if is_example else "the saved study that GammaScope was started with"
            remedy = "Open the saved study or the data file on the Data page."
            st.warning(f"{_CAUSES[st.session_state['lost']]} **This is {shown}.** {remedy}", icon=":material/link_off:")
            st.button("Dismiss", on_click=state.dismiss_loss)
        if keeping.tab().too_big:
            st.warning(_TOO_BIG, icon=":material/warning:")
        if st.session_state.pop("forgotten", False):
            st.info("Your data and choices have been cleared from this tab and from memory.", icon=":material/delete:")


def waiting_notice(shown: str, page: Callable[[str], st.Page]) -> None:
    """Say that a table or a match is not in use yet, unless the page named `shown` is where it waits.

    A slide has no notice: it is for an audience, and names its study.
    """
    work, place = keeping.work(), st.container(key="gs-waiting")
    is_matching = st.session_state.get("match task", "match") == "match"
    if state.presenting() or (shown == "match" and is_matching):
        return
    if work.pool is not None and work.has_unused_match:
        what = f"Your new match of {work.pool.analysis.settings.title}"
        thing, waits_on, discard = "match", "match", state.forget_pool
    elif work.draft is not None and work.has_unused_draft and shown != "data":
        title, is_change = work.draft.analysis.settings.title, work.draft.analysis.table is work.analysis.table
        what = f"Your change to {title}" if is_change else title
        thing, discard = "change" if is_change else "table", state.discard_draft
        waits_on = "match" if is_matching and state.is_matching_draft() else "data"
    else:
        return
    name, current = display.plain(what), display.plain(work.analysis.settings.title)
    with place, st.container(horizontal=True, vertical_alignment="center"):
        st.warning(f"**{name} is not in use yet.** Results are still for {current}.", icon=":material/pending:")
        if st.button(f"Finish on the {waits_on.title()} page", type="primary"):
            if waits_on == "match":
                st.session_state["match task"] = "match"
            st.switch_page(page(waits_on))
        st.button(f"Discard the {thing}", on_click=discard)


def save_button(analysis: Analysis, name: str) -> None:
    """Draw the button that saves the study, which counts as saved once the browser has the whole file."""
    note = partial(state.note_on_file, analysis)
    downloads.button("Study with its data", partial(saving.save, analysis), name, primary=True, on_saved=note)


def _forget() -> None:
    keeping.forget()
    st.session_state["forgotten"] = True


def forget_button() -> None:
    """Draw the button that forgets the user's data, if the tab holds any."""
    work = keeping.work()
    if work.is_own:
        with st.popover("Forget my data", icon=":material/delete:"):
            unsaved = " Some of it has not been saved." if work.is_unsaved else ""
            display.text(f"This clears your data and choices from this tab and from memory.{unsaved}")
            st.button("Forget it now", type="primary", on_click=_forget)
