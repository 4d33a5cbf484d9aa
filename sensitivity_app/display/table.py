"""A table of formatted text, as the pages, the report and the exports all show it."""

from dataclasses import dataclass
from html import escape

from sensitivity_app.workspace.analysis import Analysis


@dataclass(frozen=True)
class Table:
    """A titled table of text, in which the first cell of each row is its label."""

    title: str
    header: list[str]
    rows: list[list[str]]
    footnote: str = ""

    def html(self) -> str:
        """Return the table and its footnote as HTML, with starred cells in bold."""
        head = "".join(f'<th scope="col">{escape(text)}</th>' for text in self.header)
        body = "".join(
            f'<tr data-subgroup="{escape(label)}"><th scope="row">{escape(label)}</th>{"".join(map(_cell, cells))}</tr>'
            for label, *cells in self.rows
        )
        return (
            f'<div class="gs-table" tabindex="0" role="group" aria-label="{escape(self.title)}"><table>'
            f"<caption>{escape(self.title)}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
            f'<p class="gs-footnote">{escape(self.footnote)}</p>'
        )


def _cell(text: str) -> str:
    return f"<td><strong>{escape(text)}</strong></td>" if text.endswith("*") else f"<td>{escape(text)}</td>"


def titled(analysis: Analysis, title: str) -> str:
    """Return a title for a table or chart, which says so if the data are simulated."""
    return f"{title} (simulated data)" if analysis.settings.simulated else title
