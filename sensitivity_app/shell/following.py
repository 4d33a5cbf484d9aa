"""The sections that follow Γ, which alone are worked out again when the slider is released."""

import secrets
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

import streamlit as st
from markupsafe import Markup
from streamlit.delta_generator import DeltaGenerator

from sensitivity_app.display.blocks import Block, Figure, Notes, Problem, Row
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.view import Live
from sensitivity_app.display.sections import Section
from sensitivity_app.shell import direct, keeping, live, progress, state
from sensitivity_app.shell.canvas import Canvas, place_for

Contents = dict[Section, Sequence[Block]]


class _Run(NamedTuple):
    """Neighbouring sections, which share a place."""

    place: DeltaGenerator
    sections: list[Section]


def _markup(content: Sequence[Block]) -> Markup | None:
    """None if Streamlit must draw some of it."""
    parts = []
    for block in content:
        if isinstance(block, Row | Figure | Live | Problem):
            return None
        if markup := block.html():
            parts.append(tag("div", Markup(markup), css="gs-info" if isinstance(block, Notes) else ""))
    return Markup().join(parts)


class Following:
    """A section of plain markup is one element, whose inside the browser can replace with no run of the page."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._runs: list[_Run] = []
        self._is_in_run = False
        #: The blocks that the whole page's run has made, which serve the first drawing.
        self._first_contents: Contents = {}
        self._has_drawn = False
        #: Sections that follow Γ but have nothing to show yet.
        self.empty: list[Section] = []
        #: The name in the browser of each section that is drawn as plain markup.
        self._names: dict[Section, str] = {}

    def add(self, section: Section, content: Sequence[Block]) -> None:
        if not self._is_in_run:
            self._runs.append(_Run(place_for(section), []))
        self._runs[-1].sections.append(section)
        self._first_contents[section] = content
        self._is_in_run = True

    def end_run(self) -> None:
        self._is_in_run = False

    def draw(self) -> None:
        if self._runs or self.empty or self._canvas.views:
            with self._runs[0].place if self._runs else nullcontext():
                st.fragment(self._draw)()

    def _contents(self) -> Contents | None:
        """None if a section that was empty now needs a place."""
        analysis = self._canvas.form.analysis
        if any(section.blocks(analysis) for section in self.empty):
            return None
        return {section: section.blocks(analysis) for run in self._runs for section in run.sections}

    def _draw(self) -> None:
        direct.close()
        canvas = self._canvas
        # The browser may redraw the whole page at each pause in what it is sent, so the work is done first.
        with progress.doing("Working out the results at this Γ…"):
            contents = self._contents() if self._has_drawn else self._first_contents
            self._has_drawn = True
            answers = live.answers(canvas.views.values(), canvas.form)
        if contents is None:
            st.rerun()
        self._names = {}
        for run in self._runs:
            with nullcontext() if run is self._runs[0] else run.place:
                for section in run.sections:
                    self._draw_section(section, contents[section])
        keeping.mark_if_unsaved()
        state.update_address()
        line = direct.open_line(self._store, self._reply) if len(self._names) == len(contents) else None
        live.relay(canvas.form, self._store, answers, line)

    def _draw_section(self, section: Section, content: Sequence[Block]) -> None:
        analysis = self._canvas.form.analysis
        if section in self._canvas.controls or (markup := _markup(content)) is None:
            self._canvas.section(section, analysis, content)
            return
        # A new name each time, so that a reply to an earlier drawing cannot land in this one.
        self._names[section] = name = secrets.token_hex(8)
        self._canvas.heading(section)
        st.html(tag("div", markup, css="gs-together", data_section=name))

    def _store(self, path: str, gamma: float) -> None:
        if any(view.follows == path for view in self._canvas.views.values()):
            self._canvas.form.set(path, gamma)

    def _reply(self) -> direct.Reply | None:
        if (contents := self._contents()) is None:
            return None
        sections = {self._names[section]: _markup(content) for section, content in contents.items()}
        if None in sections.values():
            return None
        answers = live.answers(self._canvas.views.values(), self._canvas.form)
        content = {"answers": answers, "sections": sections, "unsaved": keeping.work().is_unsaved}
        return direct.Reply(live.stamped(content), state.address())
