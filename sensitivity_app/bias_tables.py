"""Tables of the tests over Γ."""

import math

import numpy as np

from sensitivity_app import formatting as fmt
from sensitivity_app import sentences
from sensitivity_app.analysis import Analysis
from sensitivity_app.table import Table, titled
from sensitivity_core import GroupTest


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
    footnote = f"{p_footnote(analysis)} * No effect is rejected at level {test.alpha:g}"
    joint_p = [fmt.p_value(p, test.alpha) for p in curve.p_value]
    if isinstance(test, GroupTest):
        title, extra = "P-value bounds for each group, over Γ", {"Combined p": joint_p}
        cells = [[fmt.p_value(p, test.alpha) for p in row] for row in curve.own_p]
    else:
        title = "Deviates over Γ"
        cells = [[fmt.fixed(deviate) for deviate in row] for row in curve.deviates]
        extra = {"Critical constant": [fmt.fixed(constant) for constant in curve.critical_constant], "p": joint_p}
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
        "The sensitivity value is the largest Γ, a ratio of odds of treatment, at which no effect is rejected "
        f"({sentences.side(analysis)}; level {analysis.test.alpha:g}, allowing for all the comparisons), rounded down. "
        "The design sensitivity is the Γ at which the deviate is 0: what a much larger study would withstand. It does "
        "not grow with size, so it compares large and small subgroups fairly. A dash: no claim even at Γ = 1, or data "
        "that point the other way.",
    )
