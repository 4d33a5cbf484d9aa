"""Draw a topic's sections in Streamlit, with its controls around them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import TypeAlias

import streamlit as st

from sensitivity_app.display.blocks import Block, Figure, Notes, Problem, Row
from sensitivity_app.display.live.view import Live
from sensitivity_app.display.sections import Section
from sensitivity_app.shell import display, live, progress, state
from sensitivity_app.shell.widgets import Form
from sensitivity_app.shell.widgets import form as study_form
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError
from sensitivity_core.scores.huber import ZeroScaleError

#: Draws a section's blocks.
Draw: TypeAlias = Callable[[], None]
#: Puts widgets around a section. It calls `Draw` at the place where the blocks belong.
Control: TypeAlias = Callable[[Analysis, Draw], None]


def _no_control(analysis: Analysis, draw: Draw) -> None:
    draw()


def blocks(content: Iterable[Block]) -> None:
    """Draw blocks that belong to no section. A live view needs one."""
    _Page({}, study_form).blocks(content)


def sections(
    listed: Sequence[Section],
    analysis: Analysis,
    controls: Mapping[Section, Control] | None = None,
    remedy: str = display.USUAL_REMEDY,
    form: Form = study_form,
) -> None:
    """Draw the sections in order. `remedy` is the setting that cures a zero scale, and `form` holds Γ.

    One call draws all of a page's live views. The slider has a section to itself, which stays in view.
    """
    page = _Page(controls or {}, form, remedy)
    places = {section: st.container(key=f"gs-section-{id(section)}") for section in listed}
    following = [section for section in listed if section.follows_gamma]

    @st.fragment
    def at_gamma() -> None:
        """All that depends on Γ, which alone is run again when the slider is released."""
        with progress.doing("Working out the results at this Γ…"):
            # The browser redraws the whole page at each pause in what it is sent, so the work is done first.
            contents = {section: section.blocks(form.analysis) for section in following}
            answers = live.answers(page.views.values(), form)
        for section, content in contents.items():
            with places[section]:
                page.section(section, form.analysis, content)
        live.relay(page.views.values(), form, answers)
        state.update_address()

    for section in listed:
        if not section.follows_gamma:
            # A section without a heading is covered by its page's message.
            working = progress.doing(f"Working out: {section.heading}") if section.heading else nullcontext()
            with working, places[section]:
                page.section(section, analysis, section.blocks(analysis))
        elif section is following[0]:
            at_gamma()
    if page.views and not following:
        at_gamma()


class _Page:
    """Many sections can fail for one cause, so each problem is shown only by the first that meets it."""

    def __init__(self, controls: Mapping[Section, Control], form: Form, remedy: str = display.USUAL_REMEDY) -> None:
        self._controls, self._form, self._remedy = controls, form, remedy
        self.views: dict[str, Live] = {}
        self._met_by: dict[str, Section | None] = {}
        self._section: Section | None = None
        self._shown: set[str] = set()

    def section(self, section: Section, analysis: Analysis, content: Sequence[Block]) -> None:
        self._section, self._shown = section, set()
        if section.heading and not all(isinstance(block, Problem) for block in content):
            st.header(section.heading, anchor=False)
        try:
            self._controls.get(section, _no_control)(analysis, lambda: self.blocks(content))
        except InputError as error:
            self._problem(error)

    def blocks(self, content: Iterable[Block]) -> None:
        for block in content:
            match block:
                case Row(columns, widths):
                    for place, column in zip(st.columns(widths or len(columns), gap="large"), columns, strict=True):
                        with place:
                            self.blocks(column)
                case Figure(key, chart):
                    display.chart(chart, key)
                case Live():
                    self.views[block.key] = block
                    live.view(block, self._form)
                case Notes(messages):
                    display.notes(messages)
                case Problem(error):
                    self._problem(error)
                case _:
                    if markup := block.html():
                        st.html(markup)

    def _problem(self, error: InputError) -> None:
        # Each test has its own smallest quantile, but it is one problem, which one button cures.
        message = "zero scale" if isinstance(error, ZeroScaleError) else str(error)
        if self._met_by.setdefault(message, self._section) is self._section and message not in self._shown:
            self._shown.add(message)
            display.problem(error, key=message, remedy=self._remedy)
