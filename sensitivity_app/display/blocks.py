"""The pieces that a topic's sections are made of. The pages and the report each know how to draw all of them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import ClassVar, NamedTuple, TypeAlias

import plotly.graph_objects as go
from markupsafe import Markup

from sensitivity_app.display.flow import Flow
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.view import Live
from sensitivity_app.display.table import Table
from sensitivity_core import InputError
from sensitivity_core.cautions import Caution, weighty

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-ZΓ“\d])")


@dataclass(frozen=True)
class Text:
    """A paragraph of plain text. An empty one is not drawn."""

    words: str
    css_class: ClassVar[str] = "gs-text"

    def html(self) -> str:
        return f'<p class="{self.css_class}">{escape(self.words)}</p>' if self.words else ""


class Lead(Text):
    """A page's answer."""

    css_class = "gs-lead"


class Footnote(Text):
    css_class = "gs-footnote"


@dataclass(frozen=True)
class Notes:
    """Facts about what was done, such as rows left out."""

    messages: Sequence[str]

    def html(self) -> str:
        return "".join(Text(message).html() for message in dict.fromkeys(self.messages))


@dataclass(frozen=True)
class Cautions:
    """Cautions that stand beside a finding. Only the weighty ones are drawn."""

    found: Sequence[Caution]
    #: Whether each shows its first sentence, and unfolds to the rest. A report prints them whole.
    brief: bool = False

    def html(self) -> str:
        return "".join(map(self._one, weighty(self.found)))

    def _one(self, caution: Caution) -> str:
        label, (first, *rest) = tag("strong", "Caution. "), _SENTENCE_END.split(str(caution), maxsplit=1)
        if self.brief and rest:
            return tag("details", tag("summary", label, first), rest, css="gs-caution")
        return tag("p", label, str(caution), css="gs-caution", role="note")


class Card(NamedTuple):
    label: str
    figure: str
    note: str = ""
    #: In a live view, frames reach the figure by this name, and the note as "`live` note".
    live: str = ""

    def html(self) -> Markup:
        figure = tag("dd", self.figure, css="gs-figure", live=self.live)
        return tag("div", tag("dt", self.label), figure, tag("dd", self.note, live=self.live and f"{self.live} note"))


@dataclass(frozen=True)
class Cards:
    """A finding as a few large figures."""

    cards: Sequence[Card]

    def html(self) -> str:
        return tag("dl", [card.html() for card in self.cards], css="gs-cards")


@dataclass(frozen=True)
class Problem:
    """Why the rest of a section cannot be had."""

    error: InputError

    def html(self) -> str:
        return Text(f"Not available: {self.error}").html()


@dataclass(frozen=True)
class Figure:
    """A chart. `key` tells it from the other figures on its page."""

    key: str
    chart: go.Figure


@dataclass(frozen=True)
class Row:
    """Columns side by side on a page, and one after another in a report."""

    columns: Sequence[Sequence["Block"]]
    widths: Sequence[float] | None = None


Block: TypeAlias = Text | Notes | Cautions | Cards | Problem | Table | Flow | Figure | Live | Row


def collected(blocks: Iterable[Block]) -> list[Block]:
    """Return a generator's blocks. If it meets bad input, return those made so far, followed by the problem."""
    found: list[Block] = []
    try:
        for block in blocks:
            found.append(block)
    except InputError as error:
        found.append(Problem(error))
    return found


def beside(*blocks: Block) -> Row:
    return Row([[block] for block in blocks])


def two_abreast(key: str, charts: Sequence[go.Figure]) -> Iterator[Block]:
    figures = [Figure(f"{key}-{index}", chart) for index, chart in enumerate(charts)]
    if len(figures) == 1:
        yield figures[0]
        return
    for first in range(0, len(figures), 2):
        yield Row([figures[first : first + 1], figures[first + 1 : first + 2]])


def flattened(blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield the blocks with each row replaced by its columns, one after another."""
    for block in blocks:
        if isinstance(block, Row):
            for column in block.columns:
                yield from flattened(column)
        else:
            yield block
