"""Where a test and an interval that are shown together disagree, say why."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sensitivity_app.display import formatting as fmt
from sensitivity_app.findings import effect_calls, gamma_grid, sensitivity
from sensitivity_app.topics.effects import estimates
from sensitivity_app.views import phrases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.hypotheses.family import SIDES, Family
from sensitivity_core.hypotheses.results import Curve


class _Verdict(NamedTuple):
    """What a test says of one comparison."""

    test: Family
    label: str
    gamma: float
    #: The side that it claims, 1 or -1; 0 for no claim.
    side: int
    own_p: float
    #: Whether it scores the comparison's sets in several cells, where an interval scores them as one.
    scored_by_cell: bool

    @classmethod
    def of(cls, analysis: Analysis, test: Family, curve: Curve, k: int) -> "_Verdict":
        side = int(curve.side[0, k]) if curve.rejected[0, k] else 0
        cells = int((test.weighted.weights[k] > 0).sum())
        scored_by_cell = cells > 1 and not analysis.single.statistic.local
        return cls(test, curve.labels[k], float(curve.gammas[0]), side, float(curve.own_p[0, k]), scored_by_cell)


def _different_methods(analysis: Analysis, verdict: _Verdict) -> str:
    """What sets the two apart once the side and the number of comparisons are accounted for."""
    measure = effect_calls.measure(analysis)
    traced = measure.traced_disagreement(analysis, verdict.label, verdict.gamma)
    return traced or measure.against_test(analysis, verdict.test, verdict.scored_by_cell)


def _why_only_the_test(analysis: Analysis, verdict: _Verdict) -> str:
    """The first difference that is enough, by the numbers, to cost the test its finding."""
    test = verdict.test
    two_sided_p = verdict.own_p * 2 / len(SIDES[test.alternative])
    if test.alternative != "two-sided" and two_sided_p > test.alpha:
        return "the test is one-sided, and the interval two-sided"
    corrected_for = estimates.corrected_for(analysis)
    if corrected_for > 1 and two_sided_p * corrected_for > test.alpha:
        return f"the interval is widened by Bonferroni's correction for {corrected_for} comparisons"
    return _different_methods(analysis, verdict)


def _why_only_the_interval(analysis: Analysis, verdict: _Verdict, interval_side: int) -> str:
    test = verdict.test
    if interval_side not in SIDES[test.alternative]:
        return "the test is one-sided, and looks only in the other direction"
    if verdict.own_p <= test.alpha:
        return f"the test allows for making {len(test.labels)} comparisons, which asks more of each"
    return _different_methods(analysis, verdict)


def _conflict(analysis: Analysis, verdict: _Verdict, interval_side: int) -> str:
    """The end of a sentence, or nothing if they agree."""
    null = f"{effect_calls.measure(analysis).no_effect:g}"
    if verdict.side == interval_side:
        return ""
    if not verdict.side:
        why = _why_only_the_interval(analysis, verdict, interval_side)
        return f"makes no claim, yet the interval excludes {null}: {why}."
    claim = f"finds {phrases.trends(analysis)[verdict.side]}"
    if interval_side:
        return f"{claim}, yet the interval points the other way: {_different_methods(analysis, verdict)}."
    return f"{claim}, yet the interval includes {null}: {_why_only_the_test(analysis, verdict)}."


def _when(gamma: float) -> str:
    return "With no hidden bias" if gamma == 1 else f"At Γ = {fmt.gamma(gamma)}"


def overall(analysis: Analysis, gamma: float) -> str:
    """The single test against the standard measure's interval, on which an E-value rests; empty if they agree."""
    return _overall(effect_calls.standard(analysis), gamma)


def _overall(analysis: Analysis, gamma: float) -> str:
    """The single test against the chosen measure's interval for everyone."""
    test = analysis.single
    curve = gamma_grid.curve(analysis, np.array([gamma]), analysis.recipe.single)
    interval_side = estimates.overall_side(analysis, gamma)
    conflict = _conflict(analysis, _Verdict.of(analysis, test, curve, 0), interval_side)
    p = fmt.p_phrase(curve.p_value[0], test.alpha, bound=gamma > 1)
    return f"{_when(gamma)}, the test on everyone ({p}) {conflict}" if conflict else ""


def in_subgroups(analysis: Analysis) -> list[str]:
    """The test across subgroups against their intervals, at the chosen Γ. A descriptive interval claims nothing."""
    test, gamma = analysis.test, effect_calls.gamma(analysis)
    if not sensitivity.has_subgroups(analysis) or not test.subgroup_claims:
        return []
    curve, interval_sides = gamma_grid.curve(analysis, np.array([gamma])), estimates.claimed_sides(analysis)
    conflicts = defaultdict(list)
    for k, label in enumerate(curve.labels):
        if label in interval_sides:
            verdict = _Verdict.of(analysis, test, curve, k)
            if conflict := _conflict(analysis, verdict, interval_sides[label]):
                conflicts[conflict].append(label)
    return [
        f"{_when(gamma)}, for {phrases.names(labels)}, the test across subgroups {conflict}"
        for conflict, labels in conflicts.items()
    ]


def for_everyone(analysis: Analysis) -> list[str]:
    """With no hidden bias and at the chosen Γ, as the finding gives both intervals."""
    lines = (_overall(analysis, gamma) for gamma in sorted({1.0, effect_calls.gamma(analysis)}))
    return [line for line in lines if line]


def lines(analysis: Analysis) -> list[str]:
    """For everyone, and then for the subgroups, by the measure that the results hold as "effect"."""
    standard = effect_calls.standard(analysis)
    return [*for_everyone(standard), *in_subgroups(standard)]
