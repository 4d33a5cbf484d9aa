"""Do the subgroups differ? A test for each modifier, in words, in a table and for a manuscript."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Block, Cautions, Notes, Text
from sensitivity_app.display.table import Table, titled
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.outcomes.scales import Scale
from sensitivity_app.topics.effects import calls
from sensitivity_app.topics.sensitivity.views import grid
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call, call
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


def scale(analysis: Analysis) -> Scale:
    return outcome_of(analysis).difference_scale(analysis.study, calls.measure(analysis), wording(analysis))


def _why_none(analysis: Analysis) -> str:
    return outcome_of(analysis).why_no_difference(analysis.study)


def _has_unplanned_tree(analysis: Analysis) -> bool:
    recipe = analysis.recipe
    return recipe.has_tree and recipe.split is None and recipe.tree.result in recipe.compared_modifiers


def tests(analysis: Analysis) -> list[Call[SubgroupDifference]]:
    """One for each modifier whose levels may be compared."""
    recipe, options = analysis.recipe, analysis.settings.test
    if _why_none(analysis):
        return []
    modifiers = list(recipe.compared_modifiers)
    if _has_unplanned_tree(analysis):
        modifiers.remove(recipe.tree.result)
    study, key = recipe.study.result, scale(analysis).key
    return [
        call(SubgroupDifference, study, modifier, key, alpha=options.alpha, tails=options.tails).named(f"levels_{n}")
        for n, modifier in enumerate(modifiers, start=1)
    ]


def results(analysis: Analysis) -> dict[str, Call[object]]:
    gamma = analysis.settings.gamma
    return {
        f"subgroup_difference_{n}": test.then(lambda found: found.at(gamma))
        for n, test in enumerate(tests(analysis), start=1)
    }


def _along_slider(analysis: Analysis, test: Call[SubgroupDifference]) -> dict[float, list[Any]]:
    rows = defaultdict(list)
    # An estimate can stand where the test, which sets the slider's reach, cannot be had.
    with suppress(InputError):
        if grid.is_quick(analysis):
            table = analysis.run(test).curve(grid.gamma_grid(analysis))
            for gamma, row in zip(table.index.get_level_values(0), table.droplevel(0).itertuples(), strict=True):
                rows[gamma].append(row)
    return dict(rows)


def _rows(analysis: Analysis, test: Call[SubgroupDifference]) -> list[Any]:
    """At the chosen Γ."""
    gamma = analysis.settings.gamma
    known = analysis.remember(("differences", test), lambda: _along_slider(analysis, test))
    return known.get(gamma) or list(analysis.ask(test, lambda difference: difference.at(gamma)).itertuples())


def compare(analysis: Analysis) -> Compared:
    found = Compared([], [], [_TREE] if _has_unplanned_tree(analysis) else [])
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
    compared, measure, drawn_by = scale(analysis), calls.measure(analysis), calls.effect(analysis).target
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
    if reason := _why_none(analysis):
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
