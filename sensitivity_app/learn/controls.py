"""The lessons' sliders, and what each draws."""

from collections.abc import Callable
from html import escape

import pandas as pd
import streamlit as st

from sensitivity_app.display.blocks import Lead
from sensitivity_app.learn import lessons, one_gamma, opposing_biases, subgroup_power
from sensitivity_app.shell import drawing, live, navigation, state
from sensitivity_app.shell.widgets import Form
from sensitivity_app.topics.sensitivity.sections import EVIDENCE, SLIDER
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Group, Settings

_ROUTES = {
    "Smoking and weight: drag Γ": ("nhefs-quit-smoking", "sensitivity"),
    "Simulated malaria: a firmer subgroup": ("malaria-simulated", "sensitivity"),
    "Drinking and injury: count the events": ("alcohol-injury", "effect-size"),
    "Simulated earthquake: grow a tree": ("earthquake-simulated", "subgroups"),
}


def _slider(label: str, low: float, high: float, start: float, step: float) -> float:
    return st.slider(label, low, high, start, step, key=f"lesson:{label}", persist_state="session")


def _own_form(name: str, start: Callable[[], Analysis]) -> Form:
    """Return a lesson's own form, which keeps its Γ apart from the study's and the other lessons'."""
    key = f"lesson study:{name}"
    if key not in st.session_state:
        st.session_state[key] = start()
    form = Form(f"lesson {name}", lambda: st.session_state[key], lambda new: st.session_state.update({key: new}))
    live.store_releases(form)
    return form


def _without_data(name: str, gamma: float) -> Form:
    return _own_form(name, lambda: Analysis(pd.DataFrame(), Settings(gamma=gamma)))


def _false_finding() -> None:
    story, choice = st.columns([5, 2], gap="large")
    with choice:
        truth = _slider("True bias: fitness multiplies the odds of taking it by", 1.0, 4.0, 2.0, 0.25)
    form = _own_form("false finding", lambda: lessons.confounded(truth))
    if st.session_state.setdefault("lesson truth", truth) != truth:
        st.session_state["lesson truth"] = truth
        form.put(lessons.confounded(truth).changing("gamma", form.value("gamma")))
    with story:
        task = "Drag Γ, the bias that the analyst allows for, up to the truth."
        drawing.blocks([Lead(f"{lessons.confounded_story(form.analysis, truth)} {task}")])
    drawing.sections([SLIDER, EVIDENCE], form.analysis, form=form)


def _one_gamma() -> None:
    form = _without_data("one gamma", 1.5)
    drawing.blocks([Lead(one_gamma.LEAD)])
    drawing.sections(one_gamma.SECTIONS, form.analysis, form=form)


def _subgroups() -> None:
    form = _without_data("subgroups", 4.0)
    lead, first, second, third = st.columns([5, 2, 2, 2], gap="medium")
    with lead:
        drawing.blocks([Lead(subgroup_power.LEAD)])
    with first:
        young = _slider("Effect in the young (SD)", 0.0, 1.2, 0.8, 0.1)
    with second:
        old = _slider("Effect in the old (SD)", 0.0, 1.2, 0.2, 0.1)
    with third:
        count = int(_slider("Yes/no modifiers", 1, 7, 3, 1))
    form.set("power.groups", (Group(effect=young), Group(effect=old)))
    form.set("power.idle", count - 1)
    drawing.sections(subgroup_power.SECTIONS, form.analysis, form=form)


def _differences() -> None:
    form = _without_data("differences", 1.2)
    drawing.blocks([Lead(opposing_biases.LEAD)])
    drawing.sections(opposing_biases.SECTIONS, form.analysis, form=form)


def _glossary() -> None:
    entries = (f"<dt>{escape(term)}</dt><dd>{escape(meaning)}</dd>" for term, meaning in lessons.GLOSSARY.items())
    st.html(f'<dl class="gs-glossary">{"".join(entries)}</dl>')


_LESSONS = {
    "1. A false finding": _false_finding,
    "2. One Γ, many confounders": _one_gamma,
    "3. Why subgroups help": _subgroups,
    "4. Do subgroups differ?": _differences,
    "Glossary": _glossary,
}


def lesson_tabs() -> None:
    """Draw a tab for each lesson, and run only the open one."""
    tabs = st.tabs(list(_LESSONS), key="lesson tab", on_change="rerun")
    for tab, lesson in zip(tabs, _LESSONS.values(), strict=True):
        if tab.open:
            with tab:
                lesson()


def routes() -> None:
    """Draw the buttons that open an example at a page."""
    st.header("See it in a study", anchor=False)
    with st.container(horizontal=True):
        for label, (example, page) in _ROUTES.items():
            if st.button(label, icon=":material/arrow_forward:"):
                state.open_example(example)
                st.switch_page(navigation.page(page))
