"""Tables of the tests over Γ."""

import math

import numpy as np

from sensitivity_app.analysis import Analysis
from sensitivity_app.calls import Call
from sensitivity_app.text import formatting as fmt
from sensitivity_app.text import sentences
from sensitivity_app.text.table import Table, titled
from sensitivity_core import GroupTest
from sensitivity_core.data.subgroups import MAX_COMPARISONS

NO_PICKING = (
    "Picking the best of these after seeing them is not a valid test. Report the statistic you planned, or the "
    "corrected test in the last row."
)


def round_step(span: float, most: int) -> float:
    """The smallest step of 1, 2 or 5 times a power of ten that covers `span` in at most `most` steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple * most >= span * (1 - 1e-9))


def gamma_reach(analysis: Analysis) -> float:
    """A round Γ past the largest sensitivity value."""
    values = [analysis.sensitivity_value(), analysis.sensitivity_value(overall=True)]
    wanted = max(2.0, *(1 + 1.4 * (min(value or 1, 1e6) - 1) for value in values))
    step = round_step(wanted - 1, 8)
    return round(1 + math.ceil((wanted - 1) / step - 1e-9) * step, 6)


def p_footnote(analysis: Analysis) -> str:
    return (
        "Γ is the largest ratio of the odds of treatment of two matched subjects. P-values are upper bounds, "
        f"{sentences.side(analysis)}."
    )


def over_gamma(analysis: Analysis) -> Table:
    """Lee's Table 4: the deviates at round values of Γ, and on either side of the sensitivity value."""
    test, value, reach = analysis.test, analysis.sensitivity_value(), gamma_reach(analysis)
    gammas = {*np.arange(1, reach + 1e-9, round_step(reach - 1, 7)).round(6).tolist(), analysis.settings.gamma}
    if value is not None and value < reach:
        gammas |= {float(fmt.threshold(value)), round(float(fmt.threshold(value)) + 0.01, 2)}
    curve = test.curve(sorted(gammas))
    star = np.where(curve.rejected, "*", "")
    footnote = f"{p_footnote(analysis)} * The hypothesis of no effect is rejected at level {test.alpha:g}"
    joint_p = [fmt.p_value(p, test.alpha) for p in curve.p_value]
    if isinstance(test, GroupTest):
        title, extra = "P-value bounds for each group, over Γ", {"Combined p": joint_p}
        cells = [[fmt.p_value(p, test.alpha) for p in row] for row in curve.own_p]
    else:
        title = "Deviates over Γ"
        cells = [[fmt.fixed(deviate) for deviate in row] for row in curve.deviates]
        extra = {"Critical constant": [fmt.fixed(constant) for constant in curve.critical_constant], "p": joint_p}
        if analysis.joint is None:
            lowest = [fmt.p_value(analysis.single.at(gamma).lower_p_value, test.alpha) for gamma in curve.gammas]
            extra["Lower bound on p"] = lowest
            footnote = f"Bounds: {sentences.approximation(analysis)}. {footnote}"
        if len(curve.labels) > 1:
            extra = {"Maximum": [fmt.fixed(deviate) for deviate in curve.deviates.max(axis=1)], **extra}
    if len(curve.labels) > 1:
        footnote += " by closed testing, which allows for all the comparisons"
    rows = [[f"{analysis.set_noun.capitalize()}s", *(f"{n:,}" for n in curve.sets), *[""] * len(extra)]]
    for g, gamma in enumerate(curve.gammas):
        marked = [cell + mark for cell, mark in zip(cells[g], star[g], strict=True)]
        rows.append([fmt.gamma(gamma), *marked, *(column[g] for column in extra.values())])
    return Table(titled(analysis, title), ["Γ", *curve.labels, *extra], rows, footnote + ".")


def thresholds(analysis: Analysis) -> Table:
    rows = [
        [str(label), f"{int(row.sets):,}", fmt.threshold(row.sensitivity_value), fmt.fixed(row.design_sensitivity)]
        for label, row in analysis.summary().iterrows()
    ]
    return Table(
        titled(analysis, "How much bias each comparison withstands"),
        ["Comparison", f"{analysis.set_noun.capitalize()}s", "Sensitivity value", "Estimated design sensitivity"],
        rows,
        "The sensitivity value is the largest Γ, a ratio of odds of treatment, at which the finding stands "
        f"({sentences.side(analysis)}; level {analysis.test.alpha:g}, allowing for all the comparisons), rounded down. "
        "The design sensitivity is the Γ at which the deviate is 0: what a much larger study would withstand. It does "
        "not grow with size, so it compares large and small subgroups fairly. A dash: no claim even at Γ = 1, or data "
        "that point the other way.",
    )


def separate_gammas(analysis: Analysis) -> Table:
    """Hsu 2013 §3.2."""
    gammas, test = analysis.group_gammas, analysis.test
    assert isinstance(test, GroupTest)
    result = test.at(gammas)
    rows = [
        [
            str(label),
            fmt.gamma(gammas[label]),
            fmt.p_value(row.p_value, test.alpha),
            starred(row.adjusted_p, test.alpha),
        ]
        for label, row in result.table.iterrows()
    ]
    return Table(
        titled(analysis, "A separate Γ for each group"),
        ["Group", "Γ", "Its own p", "Adjusted p"],
        [*rows, ["All groups combined", "", "", starred(result.p_value, test.alpha)]],
        f"{p_footnote(analysis)} * Rejected at level {test.alpha:g} by closed testing.",
    )


def starred(p_value: float, alpha: float) -> str:
    return fmt.p_value(p_value, alpha) + "*" * bool(p_value <= alpha)


def _value(analysis: Analysis, test: Call) -> str:
    return fmt.threshold(analysis.run(test.call("sensitivity_value").named("sensitivity_value")))


def compared_statistics(analysis: Analysis) -> Table:
    """Fan and Small's Table 1, at the chosen Γ."""
    rows, alpha = [], analysis.test.alpha
    for title, call in analysis.recipe.compared_tests.items():
        result = analysis.at_gamma(call)
        cells = [*map(fmt.fixed, [*result.table.deviate, result.critical_constant]), starred(result.p_value, alpha)]
        rows.append([title, *cells, _value(analysis, call)])
    blank, labels = [""] * len(result.table), list(result.table.index)
    if len(rows) * len(labels) <= MAX_COMPARISONS:
        best = analysis.at_gamma(call := analysis.recipe.best_compared)
        cells = [fmt.fixed(best.critical_constant), starred(best.p_value, alpha), _value(analysis, call)]
        rows.append(["Best of the three, corrected", *blank, *cells])
    return Table(
        titled(analysis, f"Deviates of three statistics at Γ = {fmt.gamma(analysis.settings.gamma)}"),
        ["Statistic", *labels, "Critical constant", "p", "Sensitivity value"],
        rows,
        "M trims large differences by one scale for the whole study; group M, by each cell's own. "
        f"{p_footnote(analysis)} * Significant at level {alpha:g}.",
    )
