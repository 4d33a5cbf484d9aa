"""Draw a topic's sections in Streamlit, with its controls around them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext

from sensitivity_app.display.blocks import Block
from sensitivity_app.display.sections import Section
from sensitivity_app.shell import display, progress
from sensitivity_app.shell.canvas import Canvas, place_for
from sensitivity_app.shell.canvas import Control as Control
from sensitivity_app.shell.canvas import Draw as Draw
from sensitivity_app.shell.following import Following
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

    One call draws all of a page's live views. The slider has a section to itself, which stays in view.
    """
    canvas = Canvas(controls or {}, form, remedy)
    following = Following(canvas)
    for section in listed:
        # A section without a heading is covered by its page's message.
        with progress.doing(f"Working out: {section.heading}") if section.heading else nullcontext():
            content = section.blocks(analysis)
            if section.follows_gamma and content:
                following.add(section, content)
                continue
            if section.follows_gamma:
                following.empty.append(section)
            if content or section.heading or section in canvas.controls:
                following.end_run()
                with place_for(section):
                    canvas.section(section, analysis, content)
    following.draw()
