"""What is shown of who was studied."""

from collections.abc import Iterator

from sensitivity_app.display.blocks import Block, Text
from sensitivity_app.display.sections import Section, Topic
from sensitivity_app.findings import description_calls
from sensitivity_app.topics.description import diagram, tables
from sensitivity_app.workspace.analysis import Analysis


def _flow(analysis: Analysis) -> Iterator[Block]:
    yield diagram.flow(analysis)
    if lost := tables.lost_treated(analysis):
        yield lost


def _table_one(analysis: Analysis) -> Iterator[Block]:
    yield Text(tables.balance_finding(analysis))
    yield tables.table_one(analysis)
    yield from tables.table_one_by_subgroup(analysis)


FLOW = Section(_flow)
TABLE_ONE = Section(_table_one)
TOPIC = Topic("Who was studied", [TABLE_ONE, FLOW], results=description_calls.results)
