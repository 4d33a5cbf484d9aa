"""Draw a topic's sections in Streamlit, with its controls around them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import NamedTuple, TypeAlias

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from sensitivity_app.display.blocks import Block, Cards, Cautions, Figure, Notes, Problem, Row, Text
from sensitivity_app.display.flow import Flow
from sensitivity_app.display.live.view import Live
from sensitivity_app.display.sections import Section
from sensitivity_app.display.table import Table
from sensitivity_app.shell import display, keeping, live, progress, state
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
    following = _Following(page)
    for section in listed:
        # A section without a heading is covered by its page's message.
        with progress.doing(f"Working out: {section.heading}") if section.heading else nullcontext():
            content = section.blocks(analysis)
            if section.follows_gamma and content:
                following.add(section, content)
                continue
            if section.follows_gamma:
                following.empty.append(section)
            if content or section.heading or section in page.controls:
                following.end_run()
                with _place(section):
                    page.section(section, analysis, content)
    following.draw()


def _place(section: Section) -> DeltaGenerator:
    return st.container(key=f"gs-section-{id(section)}")


class _Following:
    """All that depends on Γ, which alone is run again when the slider is released.

    The browser may redraw the whole page for each element that it is sent, and for each place outside the fragment. So
    neighbouring sections share a place, neighbouring blocks share an element, and the work is done before any is sent.
    """

    def __init__(self, page: "_Page") -> None:
        self._page = page
        self._runs: list[tuple[DeltaGenerator, list[Section]]] = []
        self._is_in_run = False
        #: The blocks that the whole page's run has made, which serve the first drawing.
        self._made: dict[Section, Sequence[Block]] | None = {}
        #: Sections that follow Γ but have nothing to show yet.
        self.empty: list[Section] = []

    def add(self, section: Section, content: Sequence[Block]) -> None:
        if not self._is_in_run:
            self._runs.append((_place(section), []))
        self._runs[-1][1].append(section)
        self._made, self._is_in_run = {**(self._made or {}), section: content}, True

    def end_run(self) -> None:
        self._is_in_run = False

    def draw(self) -> None:
        if self._runs or self.empty or self._page.views:
            with self._runs[0][0] if self._runs else nullcontext():
                st.fragment(self._at_gamma)()

    def _contents(self, analysis: Analysis) -> dict[Section, Sequence[Block]]:
        made, self._made = self._made, None
        if made is not None:
            return made
        if any(section.blocks(analysis) for section in self.empty):
            # One of them now needs a place.
            st.rerun()
        return {section: section.blocks(analysis) for _, run in self._runs for section in run}

    def _at_gamma(self) -> None:
        page, analysis = self._page, self._page.form.analysis
        with progress.abandoned_if_unwanted():
            contents, answers = self._contents(analysis), live.answers(page.views.values(), page.form)
        for index, (place, run) in enumerate(self._runs):
            with place if index else nullcontext():
                for section in run:
                    page.section(section, analysis, _merged(contents[section]))
        live.relay(page.views.values(), page.form, answers)
        keeping.mark_if_unsaved()
        state.update_address()


class _Together(NamedTuple):
    """Neighbouring blocks of plain markup, as one element."""

    parts: list[Text | Cautions | Cards | Table | Flow]

    def html(self) -> str:
        drawn = "".join(f"<div>{markup}</div>" for part in self.parts if (markup := part.html()))
        return drawn and f'<div class="gs-together">{drawn}</div>'


def _merged(content: Iterable[Block]) -> list[Block | _Together]:
    found: list[Block | _Together] = []
    for block in content:
        if not isinstance(block, Text | Cautions | Cards | Table | Flow):
            found.append(block)
        elif found and isinstance(found[-1], _Together):
            found[-1].parts.append(block)
        else:
            found.append(_Together([block]))
    return found


class _Page:
    """Many sections can fail for one cause, so each problem is shown only by the first that meets it."""

    def __init__(self, controls: Mapping[Section, Control], form: Form, remedy: str = display.USUAL_REMEDY) -> None:
        self.controls, self.form, self._remedy = controls, form, remedy
        self.views: dict[str, Live] = {}
        self._met_by: dict[str, Section | None] = {}
        self._section: Section | None = None
        self._shown: set[str] = set()

    def section(self, section: Section, analysis: Analysis, content: Sequence[Block | _Together]) -> None:
        self._section, self._shown = section, set()
        if section.heading and not all(isinstance(block, Problem) for block in content):
            st.header(section.heading, anchor=False)
        try:
            self.controls.get(section, _no_control)(analysis, lambda: self.blocks(content))
        except InputError as error:
            self._problem(error)

    def blocks(self, content: Iterable[Block | _Together]) -> None:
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
                    live.view(block, self.form)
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
