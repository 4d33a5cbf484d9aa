"""Choose a study: an example, or a file of the user's own, whose columns they then confirm."""

import streamlit as st

import sensitivity_core as sc
from sensitivity_app import examples
from sensitivity_app.analysis import Analysis
from sensitivity_app.settings import Settings
from sensitivity_app.ui import column_form, display, state, study_view
from sensitivity_app.ui.widgets import Form, bound

draft_form = Form("draft", lambda: state.draft() or state.current(), state.replace_draft)


def _open_example(name: str | None) -> None:
    if name is not None:
        state.open_example(name)
        state.replace_draft(None)


def _uploaded() -> None:
    if (file := st.session_state["upload"]) is not None:
        try:
            state.replace_draft(Analysis(sc.read_table(file), Settings(title=file.name)))
        except sc.InputError as error:
            st.session_state["upload_problem"] = str(error)


def _adopt(analysis: Analysis) -> None:
    state.adopt(analysis)
    state.replace_draft(None)


def sources(analysis: Analysis) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        catalogue = examples.catalogue()
        st.selectbox(
            "Try an example",
            list(catalogue),
            None,
            lambda name: catalogue[name].title,
            placeholder="Choose an example",
            **bound("example", analysis.settings.example, _open_example),
        )
        if own := state.set_aside():
            st.button(
                display.plain(f"Back to {own.settings.title}"), icon=":material/undo:", on_click=_adopt, args=[own]
            )
    with right:
        st.file_uploader("Or open your own data", key="upload", on_change=_uploaded)
    if problem := st.session_state.pop("upload_problem", None):
        st.error(display.plain(problem), icon=":material/error:")


def draft_section() -> None:
    draft = draft_form.analysis
    st.header(display.plain(f"Which column is which in {draft.settings.title}?"), anchor=False)
    with display.problems("columns"):
        column_form.columns(draft_form)
    usable = False
    with display.problems("draft"):
        study_view.counts(draft_form.analysis)
        usable = True
    with st.container(horizontal=True):
        st.button("Use this study", type="primary", disabled=not usable, on_click=lambda: _adopt(draft_form.analysis))
        st.button("Cancel", on_click=state.replace_draft, args=[None])
    study_view.preview(draft.table)
