"""Put a proposal's questions one at a time, with no answer preselected."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from sensitivity_app.shell import display, progress
from sensitivity_app.shell.binding import bound_choice
from sensitivity_app.workspace.intake import Intake
from sensitivity_core.intake.questions import Question
from sensitivity_core.phrases import joined

# More options than this go in a list that can be searched.
_MOST_BUTTONS = 8


def ask(question: Question, name: str, answer: Callable[[Sequence[str]], None]) -> None:
    """Draw a question, and call `answer` with the texts of the options chosen. `name` is unique on the page."""
    texts, key = [option.text for option in question.options], f"{name}:{question.key}:{question.text}"
    label = display.plain(question.text)
    with st.container(border=True):
        st.markdown(f"**{label}**")
        if question.combine is not None:
            chosen = _several(label, texts, key)
            st.button(
                "Continue", key=f"{key}:done", type="primary", disabled=not chosen, on_click=answer, args=[chosen]
            )
        elif len(texts) > _MOST_BUTTONS:
            hint = "Choose one, or type to search"
            binding = bound_choice(key, None, lambda text: answer([text]), texts)
            st.selectbox(label, placeholder=hint, label_visibility="collapsed", **binding)
        else:
            for text in texts:
                st.button(display.plain(text), key=f"{key}:{text}", on_click=answer, args=[[text]])


def _several(label: str, texts: list[str], key: str) -> list[str]:
    if len(texts) > _MOST_BUTTONS:
        hint = "Choose one or more, or type to search"
        return st.multiselect(label, texts, key=key, placeholder=hint, label_visibility="collapsed", wrap=True)
    return [text for text in texts if st.checkbox(display.plain(text), key=f"{key}:{text}")]


def answer_given(question: str, answer: str, key: str, change: Callable[[], None]) -> None:
    """Show a question with its answer, and a button that calls `change`."""
    words, way_back = st.columns([9, 1], vertical_alignment="center")
    words.markdown(f":gray[{display.plain(question)}] **{display.plain(answer)}**")
    way_back.button("Change", key=key, type="tertiary", icon=":material/undo:", on_click=change)


def _answer(intake: Intake, store: Callable[[Intake], None], chosen: Sequence[str]) -> None:
    with progress.doing("Looking through the columns…"):
        store(intake.answered(chosen))


def _withdraw(intake: Intake, index: int, store: Callable[[Intake], None]) -> None:
    store(intake.without_answer(index))


def interview(intake: Intake, name: str, store: Callable[[Intake], None]) -> None:
    """Show the answers so far, each with a way back, and then the open question."""
    for index, given in enumerate(intake.interview.given):
        back = partial(_withdraw, intake, index, store)
        answer_given(given.question, joined(given.chosen), f"{name}:change:{index}", back)
    if question := intake.interview.question:
        ask(question, name, partial(_answer, intake, store))


def evidence(intake: Intake) -> None:
    """Show what was settled from the table itself, and so was not asked."""
    if reasons := intake.interview.proposal.draft.reasons:
        display.footnote(f"Settled from the table itself: {' '.join(reasons)}")


def other_way(intake: Intake, store: Callable[[Intake], None]) -> None:
    """Change between the questions and the form."""
    if intake.by_hand:
        st.button("Ask me instead", icon=":material/help:", on_click=lambda: store(intake.proposed_afresh()))
    else:
        st.button("Choose the columns myself", icon=":material/edit:", on_click=lambda: store(intake.picked_by_hand()))
