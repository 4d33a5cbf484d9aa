"""Draw a topic's sections in Streamlit, with its controls around them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext

import streamlit as st

from sensitivity_app.display.blocks import Block
from sensitivity_app.display.sections import Section
from sensitivity_app.shell import display, progress
from sensitivity_app.shell.canvas import Canvas
from sensitivity_app.shell.canvas import Control as Control
from sensitivity_app.shell.canvas import Draw as Draw
from sensitivity_app.shell.widgets import Form
from sensitivity_app.shell.widgets import form as study_form
from sensitivity_app.workspace.analysis import Analysis


def blocks(content: Iterable[Block]) -> None:
    """Draw blocks that belong to no section. A live view needs one."""
    Canvas({}, study_form).blocks(content)


def sections(
    listed: Sequence[Section],
    analysis: Analysis,
    controls: Mapping[Section, Control] | None = None,
    remedy: str = display.USUAL_REMEDY,
    form: Form = study_form,
) -> None:
    """Draw the sections in order. `remedy` is the setting that cures a zero scale, and `form` holds Γ.

    The slider has a section to itself, which stays in view.
    """
    canvas = Canvas(controls or {}, form, remedy)
    for section in listed:
        # A section without a heading is covered by its page's message.
        with progress.doing(f"Working out: {section.heading}") if section.heading else nullcontext():
            content = section.blocks(analysis)
            if content or section.heading or section in canvas.controls:
                with st.container(key=f"gs-section-{id(section)}"):
                    canvas.section(section, analysis, content)
