"""Do the subgroups differ? A test for each modifier, in words, in a table and for a manuscript."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Block, Cautions, Notes, Text
from sensitivity_app.display.table import Table, titled
from sensitivity_app.findings import effect_calls, gamma_grid
from sensitivity_app.findings.difference_calls import has_unplanned_tree, scale, tests, why_none
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import AverageEffect, HazardRatio, InputError, OddsRatio, SubgroupDifference
from sensitivity_core.cautions import Caution

NOT_ITSELF_A_DIFFERENCE = (
    "A finding that holds in one subgroup and is in doubt in another is not itself a difference between them."
)
_TREE = (
    "The tree's leaves are not compared, because it chose them from these outcomes. To compare them, grow it on a "
    "planning sample, on the Subgroups page."
)
_MOST_NAMED = 3


class Compared(NamedTuple):
    """A row for each two levels of each modifier, and what must be said beside them."""

    rows: list[Any]
    cautions: list[Caution]
    notes: list[str]


def _along_slider(analysis: Analysis, test: Call[SubgroupDifference]) -> dict[float, list[Any]]:
    rows = defaultdict(list)
    # An estimate can stand where the test, which sets the slider's reach, cannot be had.
    with suppress(InputError):
        if gamma_grid.is_quick(analysis):
            table = analysis.run(test).curve(gamma_grid.gamma_grid(analysis))
            for gamma, row in zip(table.index.get_level_values(0), table.droplevel(0).itertuples(), strict=True):
                rows[gamma].append(row)
    return dict(rows)


def _rows(analysis: Analysis, test: Call[SubgroupDifference]) -> list[Any]:
    """At the chosen Γ."""
    gamma = analysis.settings.gamma
    known = analysis.remember(("differences", test), lambda: _along_slider(analysis, test))
    return known.get(gamma) or list(analysis.ask(test, lambda difference: difference.at(gamma)).itertuples())


def compare(analysis: Analysis) -> Compared:
    found = Compared([], [], [_TREE] if has_unplanned_tree(analysis) else [])
    for test in tests(analysis):
        try:
            rows = _rows(analysis, test)
        except InputError as error:
            found.notes.append(str(error))
        else:
            found.rows.extend(rows)
            found.cautions.extend(analysis.run(test).cautions)
    return found


def both_estimates(analysis: Analysis, first: float, second: float) -> str:
    compared = scale(analysis)
    ratio, factor = compared.key == "odds", compared.factor

    def one(value: float) -> str:
        return "not estimable" if math.isnan(value) else fmt.span(factor * value, factor * value, ratio=ratio)

    return f"{one(first)} against {one(second)} {compared.unit}".rstrip()


def _claim(analysis: Analysis, row: Any) -> str:
    direction = "higher" if row.first_estimate > row.second_estimate else "lower"
    return (
        f"The {scale(analysis).name} is {direction} where {row.first} than where {row.second} "
        f"({both_estimates(analysis, row.first_estimate, row.second_estimate)}), and that holds up to "
        f"Γ = {fmt.threshold(row.sensitivity_value)}."
    )


def _answer(analysis: Analysis, rows: list[Any]) -> str:
    held = sorted((row for row in rows if not math.isnan(row.sensitivity_value)), key=lambda r: -r.sensitivity_value)
    if not held:
        return (
            f"No two subgroups are shown to differ in their {scale(analysis).name}, even with no hidden bias. That "
            "does not show that they are alike."
        )
    parts = [_claim(analysis, row) for row in held[:_MOST_NAMED]]
    if len(held) > _MOST_NAMED:
        parts.append(f"In all, {len(held)} of the {len(rows)} comparisons show a difference with no hidden bias.")
    elif len(held) < len(rows):
        parts.append("No other difference is shown, even with no hidden bias.")
    if not any(row.rejected for row in held):
        parts.append(
            f"A bias of Γ = {fmt.gamma(analysis.settings.gamma)} could explain every difference between subgroups."
        )
    return " ".join(parts)


def _against_forest(analysis: Analysis) -> str:
    """Empty if the forest plot shows the very estimates that are compared."""
    compared, measure, drawn_by = scale(analysis), effect_calls.measure(analysis), effect_calls.effect(analysis).target
    if compared.key == "odds" and drawn_by in (OddsRatio, HazardRatio):
        return ""
    if compared.key == "difference" and drawn_by is AverageEffect and not measure.ratio:
        return ""
    text = f"The test compares {compared.name}s, which are not the plot's estimates, so the figures can differ."
    return f"{text} {compared.caveat}".rstrip()


def _table(analysis: Analysis, rows: list[Any]) -> Table:
    alpha, compared = analysis.settings.test.alpha, scale(analysis)
    header = [
        "Subgroups",
        f"{compared.name.capitalize()}, with no bias",
        f"p at Γ = {fmt.gamma(analysis.settings.gamma)}",
        "Differ up to Γ",
    ]
    cells = [
        [
            row.Index,
            both_estimates(analysis, row.first_estimate, row.second_estimate),
            fmt.starred(row.adjusted_p, alpha),
            fmt.threshold(row.sensitivity_value),
        ]
        for row in rows
    ]
    footnote = (
        f"* They differ at level {alpha:g}, two-sided, even if bias pushes one up and the other down. A dash: not even "
        "with no hidden bias. P-values are upper bounds, with Holm's correction over each modifier's levels but not "
        "over modifiers. Subgroups can differ on one scale and not on another."
    )
    return Table(titled(analysis, "Do the subgroups differ?"), header, cells, footnote)


def blocks(analysis: Analysis) -> Iterator[Block]:
    if not analysis.recipe.compared_modifiers:
        return
    if reason := why_none(analysis):
        yield Text(f"{NOT_ITSELF_A_DIFFERENCE} {reason}")
        return
    rows, cautions, notes = compare(analysis)
    if not rows:
        yield Text(" ".join([NOT_ITSELF_A_DIFFERENCE, *notes]))
        return
    yield Text(f"{_answer(analysis, rows)} {NOT_ITSELF_A_DIFFERENCE}")
    yield Cautions(cautions)
    yield _table(analysis, rows)
    yield Notes([*filter(None, [_against_forest(analysis)]), *notes])


def methods(analysis: Analysis) -> Iterator[str]:
    if compare(analysis).rows:
        compared = scale(analysis)
        yield (
            f"The {compared.name}s of each modifier's levels were compared, two-sided, by {compared.test}, allowing "
            "hidden bias to act in opposite directions in the two. Holm's correction (Holm 1979) was applied over "
            "each modifier's levels, and not over modifiers."
        )
