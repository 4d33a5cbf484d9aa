"""Open a table of the user's own, which becomes a draft, or a saved study."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from sensitivity_app.shell import display, progress, state, steps
from sensitivity_app.shell.widgets import uploader
from sensitivity_app.topics.data.controls.draft import adopt
from sensitivity_app.workspace import saving
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.settings import changed
from sensitivity_app.workspace.uploads import File, Upload
from sensitivity_core import InputError


def _read_upload() -> None:
    if (file := st.session_state["upload"]) is None:
        return
    state.unstored_choices().clear()
    if saving.is_saved(file.name, file.getvalue()):
        _reopen(file.getvalue())
    elif settings := st.session_state.get("waiting settings"):
        settings = changed(settings, "source.first.name", file.name)
        if settings.match.applied:
            settings = changed(changed(settings, "match.applied", False), "columns.set_id", None)
        state.replace_draft(Intake.of_saved(Analysis.of_upload(Upload(File(file.getvalue())), settings)))
        st.session_state["waiting settings"] = None
    else:
        state.replace_draft(Intake.of_file(file.name, file.getvalue()))


def _reopen(content: bytes) -> None:
    try:
        settings, analysis = saving.reopen(content)
    except InputError as error:
        st.session_state["upload problem"] = str(error)
        return
    st.session_state["waiting settings"] = settings if analysis is None else None
    if analysis is not None:
        state.forget_pool()
        adopt(analysis)
        state.note_on_file(state.current())
        steps.start()


def _pasted() -> None:
    state.unstored_choices().clear()
    with progress.doing("Reading the table…"):
        state.replace_draft(Intake.of_file("pasted-table.txt", st.session_state["pasted"].encode(errors="replace")))


def _typed() -> None:
    state.unstored_choices().clear()
    state.replace_draft(Intake.standing(Analysis.of_counts()))


def sources() -> DeltaGenerator:
    """Draw the ways to open a study, and return their row of buttons, which has room for more."""
    tip = "CSV, Excel, OpenDocument, Stata, SPSS, SAS, R, Parquet or a saved study. Nothing goes to the internet."
    uploader("Open your own data", "upload", _read_upload, help=tip)
    buttons = st.container(horizontal=True)
    with (
        buttons,
        st.popover("Paste a table", icon=":material/content_paste:"),
        st.form("paste", border=False, width=520),
    ):
        st.text_area("Cells copied from a spreadsheet, with their column names", key="pasted", height=200)
        st.form_submit_button("Read the pasted table", on_click=_pasted)
    buttons.button("Type a 2×2 table", icon=":material/grid_view:", on_click=_typed)
    if own := state.set_aside():
        earlier = "the earlier " if own.settings.title == state.current().settings.title else ""
        st.button(
            display.plain(f"Back to {earlier}{own.settings.title}"), icon=":material/undo:", on_click=adopt, args=[own]
        )
    if problem := st.session_state.pop("upload problem", None):
        st.error(display.plain(problem), icon=":material/error:")
    if waiting := st.session_state.get("waiting settings"):
        display.notes([f"That file holds settings without their data. Now open the data, {waiting.source.first.name}."])
    return buttons
