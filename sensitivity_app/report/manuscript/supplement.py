"""The supplementary tables, in their order, and the sentences of Results that cite them."""

from collections.abc import Iterator
from dataclasses import replace

from sensitivity_app.display.arm_words import treated_people
from sensitivity_app.display.table import Table, titled
from sensitivity_app.report.manuscript import voice
from sensitivity_app.topics import description
from sensitivity_app.views.gamma_table import over_gamma
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import GroupTest, InputError


def descriptions(analysis: Analysis) -> list[Table]:
    """Return the table of any treated people who were lost, and then any Table 1 by subgroup."""
    lost = description.lost_treated(analysis)
    return [*([lost] if lost else []), *description.table_one_by_subgroup(analysis)]


def by_gamma(analysis: Analysis) -> Table:
    """Return the last supplementary table: the test over a range of Γ, with its subgroups under their labels."""
    table = over_gamma(voice.named(analysis))
    title = titled(analysis, "The test of no effect, by the size of hidden bias (Γ)")
    cells = "Cells are standardised test statistics (deviates)."
    if isinstance(analysis.test, GroupTest):
        cells = "Cells are upper bounds on p-values."
    header = [voice.labelled_rule(analysis, heading) for heading in table.header]
    return replace(table, title=title, header=header, footnote=f"{cells} {table.footnote}")


def _described(analysis: Analysis) -> int:
    try:
        return len(descriptions(analysis))
    except InputError:
        # The supplement says why it has none.
        return 0


def of_participants(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences of Results that cite the supplementary tables of participants."""
    first, last = 1, _described(analysis)
    if last and description.lost_treated(analysis):
        yield f"Table S1 compares the {treated_people(voice.named(analysis))} who were kept with those who were lost."
        first = 2
    if first == last:
        yield f"Table S{last} gives the characteristics by subgroup."
    elif first < last:
        yield f"Tables S{first} to S{last} give the characteristics by subgroup."


def of_the_test(analysis: Analysis) -> str:
    """Return the sentence of Results that cites the table of the test over Γ."""
    return f"Table S{_described(analysis) + 1} gives the test over a range of Γ."
