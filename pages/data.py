"""Which study, and did it load as I meant?"""

import streamlit as st

from sensitivity_app.shell import display, drawing, navigation, state
from sensitivity_app.shell.widgets import form
from sensitivity_app.topics.data import read_back, sections
from sensitivity_app.topics.data.controls import covariate_list, draft, opening, study_view
from sensitivity_app.topics.description import controls as description
from sensitivity_app.topics.sensitivity import sections as sensitivity
from sensitivity_app.workspace.analysis import Analysis


def _story_and_finding(analysis: Analysis, draw: drawing.Draw) -> None:
    study_view.story(analysis, draw)
    drawing.sections([sensitivity.OVERALL], analysis)
    study_view.next_steps()
    st.subheader("What was loaded", anchor=False)


def _people(analysis: Analysis, draw: drawing.Draw) -> None:
    draw()
    drawing.blocks(read_back.blocks(analysis))
    with display.problems("covariates"):
        covariate_list.section(form)
    description.table_one(analysis, "data")
    description.flow(analysis)
    study_view.left_out(analysis)


analysis = navigation.begin(None, about_study=False)
opening.draw()
if state.draft() is not None:
    draft.section()
else:
    controls = {sections.STORY: _story_and_finding, sections.LOADED: _people, sections.SOURCE: study_view.rows}
    drawing.sections(sections.TOPIC.sections, analysis, controls)
