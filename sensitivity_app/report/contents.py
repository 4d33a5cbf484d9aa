"""What the report holds: the topics' own sections, as one run of blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sensitivity_app.display.blocks import Block, Cautions, Figure, Lead, flattened
from sensitivity_app.display.live.view import Live
from sensitivity_app.display.sections import Section, Topic
from sensitivity_app.display.table import Table
from sensitivity_app.report.catalogue import TOPICS
from sensitivity_app.topics.sensitivity.headline import heading
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError


@dataclass(frozen=True)
class Heading:
    words: str
    level: int


def summary(analysis: Analysis) -> list[Block]:
    """Return the blocks that open the report."""
    opening = [section for topic in TOPICS for section in topic.sections if section.summary]
    return [Lead(heading(analysis)), *(block for section in opening for block in _whole(section, analysis))]


def _whole(section: Section, analysis: Analysis) -> list[Block]:
    """Return a section's blocks one after another, with nothing folded."""
    blocks = flattened(section.blocks(analysis))
    return [Cautions(block.found) if isinstance(block, Cautions) else block for block in blocks]


def figures(blocks: Iterable[Heading | Block]) -> Iterator[Figure]:
    """Yield the figures among some blocks, with each live view as a still."""
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        elif isinstance(block, Live) and block.still:
            yield Figure(block.key, block.still())


def _is_reported(topic: Topic, analysis: Analysis) -> bool:
    try:
        return topic.reported(analysis)
    except InputError:
        # Its sections meet the same problem, and say so.
        return True


def _of_topic(topic: Topic, analysis: Analysis) -> Iterator[Heading | Block]:
    yield Heading(topic.title, 2)
    for section in topic.sections:
        if section.summary:
            continue
        blocks = _whole(section, analysis)
        if blocks and section.heading:
            yield Heading(section.heading, 3)
        yield from blocks


def body(analysis: Analysis) -> list[Heading | Block]:
    """Return every reported topic's headings and blocks. A part that fails says why, and the rest still stands."""
    return [part for topic in TOPICS if _is_reported(topic, analysis) for part in _of_topic(topic, analysis)]


def tables(analysis: Analysis) -> list[Table]:
    """Return every table in the report's body."""
    return [block for block in body(analysis) if isinstance(block, Table)]
