"""What the paper holds, and in what order."""

from collections.abc import Callable
from typing import TypeVar

from sensitivity_app.display.table import Table, titled
from sensitivity_app.report import manuscript
from sensitivity_app.report.figures import flow, forest
from sensitivity_app.report.manuscript import references, supplement, voice
from sensitivity_app.report.word import strobe
from sensitivity_app.report.word.document import Document
from sensitivity_app.topics import description
from sensitivity_app.topics.effects import main_table
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError

T = TypeVar("T")
_SIMULATED = "These data are simulated. The results describe no real people."
_GAPS = "[Author: add the authors, abstract, introduction and discussion, and fill each highlighted gap.]"


def _prose(document: Document, analysis: Analysis) -> None:
    for part in manuscript.parts(analysis):
        document.paragraph(part.heading, "Heading 1")
        for text in part.paragraphs:
            document.paragraph(text)
    document.paragraph("References", "Heading 1")
    for reference in references.cited(analysis):
        document.paragraph(reference.text(), "Reference")


def _attempt(document: Document, name: str, make: Callable[[Analysis], T], analysis: Analysis) -> T | None:
    """Return what `make` gives. If it fails, write a gap that says why, and return None."""
    try:
        return make(analysis)
    except InputError as error:
        document.paragraph(f"[Author: {name} could not be made.] {error}")
        return None


def _table_two(analysis: Analysis) -> Table:
    return main_table.table(voice.named(analysis))


def _supplement(document: Document, analysis: Analysis) -> None:
    document.turn_to_landscape()
    document.paragraph("Supplementary tables", "Heading 1")
    further = _attempt(document, "a further description of the participants", supplement.descriptions, analysis) or []
    for number, table in enumerate([*further, supplement.by_gamma(analysis)], start=1):
        document.table(f"Table S{number}", table)


def paper(analysis: Analysis) -> bytes:
    """Return Methods, Results and Limitations, with their references, tables and figures, as a .docx file."""
    title = titled(analysis, analysis.settings.title or "A matched observational study")
    document = Document(title)
    document.paragraph(title, "Title")
    if analysis.settings.simulated:
        document.paragraph(_SIMULATED)
    document.paragraph(_GAPS)
    _prose(document, analysis)
    document.paragraph("Tables", "Heading 1", new_page=True)
    for name, tabulate in {"Table 1": description.table_one, "Table 2": _table_two}.items():
        if table := _attempt(document, name, tabulate, analysis):
            document.table(name, table)
    document.paragraph("Figures", "Heading 1", new_page=True)
    for name, draw in {"Figure 1": flow.figure, "Figure 2": forest.figure}.items():
        if figure := _attempt(document, name, draw, analysis):
            document.figure(name, figure)
    _supplement(document, analysis)
    document.table("STROBE checklist", strobe.checklist(analysis), new_page=True, prose=True)
    return document.saved()
