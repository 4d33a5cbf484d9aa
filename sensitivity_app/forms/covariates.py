"""Choose covariates. Whole numbers that may be categories are asked about before the choice takes effect."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from sensitivity_app.forms import questions
from sensitivity_app.shell import display, navigation
from sensitivity_app.shell.binding import bound_choices
from sensitivity_app.shell.widgets import Form
from sensitivity_app.workspace import covariate_kinds, preparing
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.loading import steps_taken
from sensitivity_core.data.steps import SetKind
from sensitivity_core.intake.values.kinds import KINDS


def _waiting(form: Form) -> dict[str, tuple[str, ...]]:
    """Return, for each setting, the chosen columns of this file that still await a question about their kind."""
    key, source = f"{form.name}:covariates waiting", (form.value("title"), form.value("source"))
    if st.session_state.get(key, (None,))[0] != source:
        st.session_state[key] = (source, {})
    waiting: dict[str, tuple[str, ...]] = st.session_state[key][1]
    return waiting


def _store(form: Form, path: str, held: Sequence[str], chosen: Sequence[str]) -> None:
    """Store the chosen columns, holding back any new one whose kind is in doubt."""
    doubtful = tuple(name for name in chosen if name not in held and covariate_kinds.question(form.analysis, name))
    _waiting(form)[path] = doubtful
    form.set(path, tuple(name for name in chosen if name not in doubtful))


def choose(
    form: Form, label: str, path: str, names: Sequence[str], *, value: Sequence[str] | None = None, **more: Any
) -> None:
    """Draw a choice of covariates for the setting at `path`. Call `ask` after it, to settle doubtful columns."""
    held = [name for name in (form.value(path) if value is None else value) if name in names]
    waiting = tuple(name for name in _waiting(form).get(path, ()) if name in names and name not in held)
    _waiting(form)[path] = waiting
    binding = bound_choices(f"{form.name}:{path}", [*held, *waiting], partial(_store, form, path, held), names)
    st.multiselect(display.plain(label), wrap=True, **binding, **more)
    st.session_state[f"{form.name}:{path}:held"] = held


def _admit(form: Form, analysis: Analysis) -> None:
    """Move the names that are no longer in doubt into their settings."""
    form.put(analysis)
    for path in list(_waiting(form)):
        if waiting := _waiting(form)[path]:
            held = st.session_state[f"{form.name}:{path}:held"]
            _store(form, path, held, [*held, *waiting])


def ask(form: Form, *paths: str) -> bool:
    """Draw the first open question about these settings' columns, and return whether there is one."""
    names = [name for path in paths for name in _waiting(form).get(path, ())]
    if not names:
        return False
    if (question := covariate_kinds.question(form.analysis, names[0])) is None:
        _admit(form, form.analysis)
        st.rerun()

    def answer(chosen: Sequence[str]) -> None:
        _admit(form, covariate_kinds.answered(form.analysis, names[0], chosen[0]))

    questions.ask(question, f"{form.name}:{paths[0]}", answer)
    return True


def ask_meanwhile(form: Form, names: Sequence[str]) -> None:
    """Draw the first open question about the kinds of columns that are in use, as numbers, until it is answered."""
    for name in names:
        if question := covariate_kinds.question(form.analysis, name):
            questions.ask(question, f"{form.name}:in use", partial(_answer_kind, form, name))
            display.footnote(f'Until you say, "{name}" is used as a number.')
            return


def _answer_kind(form: Form, name: str, chosen: Sequence[str]) -> None:
    form.put(covariate_kinds.answered(form.analysis, name, chosen[0]))


def link() -> None:
    """Point to the one place where the study's covariates are listed."""
    navigation.link("data", "Change the covariates, on the Data page")


def answers(form: Form, *paths: str) -> None:
    """Show what these settings' columns were said to be, each with a way back to its question."""
    analysis = form.analysis
    chosen = {name for path in paths for name in form.value(path)}
    for step in dict.fromkeys(analysis.settings.steps[len(steps_taken(analysis.table)) :]):
        if isinstance(step, SetKind) and step.column in chosen:
            question, key = f'What kind of column is "{step.column}"?', f"{form.name}:change kind:{step!r}"
            questions.answer_given(question, KINDS[step.kind], key, partial(_withdraw, form, step, paths))


def _withdraw(form: Form, step: SetKind, paths: Sequence[str]) -> None:
    settings = form.analysis.settings
    if step not in settings.steps:
        return
    form.put(form.analysis.with_settings(preparing.without_step(settings, settings.steps.index(step))))
    for path in paths:
        chosen = form.value(path)
        others = [name for name in chosen if name != step.column]
        _store(form, path, others, [*chosen, *_waiting(form).get(path, ())])
