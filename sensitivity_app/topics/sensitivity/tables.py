"""Tables of the tests over Γ."""

import math

import numpy as np

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import method_names
from sensitivity_app.display.formatting import round_step, starred
from sensitivity_app.display.table import Table, titled
from sensitivity_app.findings import gamma_grid, sensitivity, sensitivity_calls
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.views import phrases
from sensitivity_app.views.phrases import ARROWS, arrow_key
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import GroupTest
from sensitivity_core.bounds.reliability import FEWEST_FOR_DESIGN_SENSITIVITY
from sensitivity_core.cautions import Caution
from sensitivity_core.data.subgroups import MAX_COMPARISONS
from sensitivity_core.hypotheses.family import Family
from sensitivity_core.hypotheses.results import Curve

NO_PICKING = Caution(
    "picking",
    "weighty",
    "Picking the best of these after seeing them is not a valid test.",
    "Report the statistic you planned, or the corrected test in the last row.",
)


def _odds_of(analysis: Analysis) -> str:
    return outcome_of(analysis).gamma_odds(analysis.study)


def p_footnote(analysis: Analysis) -> str:
    tails = "by the Normal approximation"
    if analysis.test.tails == "guarded":
        tails = f"with guarded tails: {method_names.GUARDED}"
    if analysis.joint is None and analysis.single.exact:
        tails = "and exact"
    two = "two subjects in one stratum" if analysis.study.shape == "strata" else "two matched subjects"
    return (
        f"Γ is the largest ratio of the odds of {_odds_of(analysis)} of {two}. P-values are upper "
        "bounds, "
        f"{phrases.side(analysis)}, {tails}. {method_names.variance_note(analysis)}"
    ).rstrip()


def _pointed(text: str, direction: str, shown: bool) -> str:
    return f"{ARROWS[direction]} {text}" if shown else text


def _marked_cells(curve: Curve, texts: list[list[str]], two_sided: bool) -> list[list[str]]:
    """A claim has a star and a direction. A two-sided deviate has no sign, so it needs its direction anyway."""
    directions = np.where(curve.side > 0, "greater", "less")
    pointed = curve.rejected | (two_sided & (curve.deviates > 0))
    stars = np.where(curve.rejected, "*", "")
    return [
        [_pointed(text, directions[g, k], pointed[g, k]) + stars[g, k] for k, text in enumerate(row)]
        for g, row in enumerate(texts)
    ]


def _stars_against_constant(test: Family, curve: Curve) -> str:
    """Why a star is not simply a deviate above the printed constant, wherever it is not."""
    if not test.subgroup_claims:
        return "With pooled scores only the maximum is tested, so no one comparison has a star."
    deviates, constant = curve.deviates.round(2), curve.critical_constant.round(2)[:, None]
    reasons = []
    if np.any(curve.rejected & (deviates < constant)):
        reasons.append(
            "The critical constant is the largest deviate's. Once that is rejected the rest face lower ones, so a "
            "deviate below it can have a star."
        )
    if np.any(~curve.rejected & (deviates > constant)):
        reasons.append(
            "A deviate above the constant can lack a star: each direction has its own constant, and a claim that "
            "fails at one Γ fails at every larger one."
        )
    return " ".join(reasons)


def _tabulated_gammas(analysis: Analysis) -> list[float]:
    value, reach = analysis.sensitivity_value(), gamma_grid.gamma_reach(analysis)
    gammas = {*np.arange(1, reach + 1e-9, round_step(reach - 1, 7)).round(6).tolist(), analysis.settings.gamma}
    if value is not None and value < reach:
        gammas |= {float(fmt.threshold(value)), round(float(fmt.threshold(value)) + 0.01, 2)}
    return sorted(gammas)


def over_gamma(analysis: Analysis) -> Table:
    """Lee's Table 4: the deviates at round values of Γ, and on either side of the sensitivity value."""
    test = analysis.test
    curve, several = gamma_grid.curve(analysis, np.array(_tabulated_gammas(analysis))), len(test.labels) > 1
    closed = " by closed testing, which allows for all the comparisons" if several else ""
    footnotes = [p_footnote(analysis), f"* The hypothesis of no effect is rejected at level {test.alpha:g}{closed}."]
    footnotes.append(arrow_key(analysis))
    joint_p = [fmt.p_value(p, test.alpha) for p in curve.p_value]
    extra = {}
    if isinstance(test, GroupTest):
        title = "P-value bounds for each group, over Γ"
        texts = [[fmt.p_value(p, test.alpha) for p in row] for row in curve.own_p]
        extra["Combined p"] = joint_p
        if np.any((curve.own_p <= test.alpha) & ~curve.rejected):
            footnotes.append("Each cell is the group's own p-value, so a small one can lack a star.")
    else:
        title = "Deviates over Γ"
        texts = [[fmt.fixed(deviate) for deviate in row] for row in curve.deviates]
        if test.tails == "guarded":
            footnotes.append("Each deviate is the Normal quantile of its own one-sided p-value.")
        if several:
            extra["Maximum"] = [fmt.fixed(deviate) for deviate in curve.deviates.max(axis=1)]
        if analysis.joint is None and np.isnan(curve.thresholds).all():
            footnotes.append("The exact p-value decides, so the deviate has no critical constant.")
        else:
            extra["Critical constant"] = [fmt.fixed(constant) for constant in curve.critical_constant]
            footnotes.append(_stars_against_constant(test, curve))
        extra["p"] = joint_p
        if analysis.joint is None:
            lowest = (analysis.single.at(gamma).lower_p_value for gamma in curve.gammas)
            extra["Lower bound on p"] = [fmt.p_value(p, test.alpha) for p in lowest]
    cells = _marked_cells(curve, texts, two_sided=test.alternative == "two-sided")
    rows = [[analysis.sets_noun.capitalize(), *(f"{n:,}" for n in curve.sets), *[""] * len(extra)]]
    for g, gamma in enumerate(curve.gammas):
        rows.append([fmt.gamma(gamma), *cells[g], *(column[g] for column in extra.values())])
    return Table(titled(analysis, title), ["Γ", *curve.labels, *extra], rows, " ".join(filter(None, footnotes)))


def without_design_sensitivity(analysis: Analysis) -> list[str]:
    """The comparisons with no evidence of an effect at Γ = 1, or too few informative sets to estimate it."""
    test = analysis.test
    unbiased = test.curve([1.0])
    evident = unbiased.rejected[0]
    if not test.subgroup_claims:
        evident = (unbiased.own_p[0] <= test.alpha) & (unbiased.p_value[0] <= test.alpha)
    supported = evident & (test.informative_sets >= FEWEST_FOR_DESIGN_SENSITIVITY)
    return [label for label, shown in zip(test.labels, supported, strict=True) if not shown]


def thresholds(analysis: Analysis) -> Table:
    withheld, direction_of = without_design_sensitivity(analysis), sensitivity.directions(analysis)
    enough = f"at least {FEWEST_FOR_DESIGN_SENSITIVITY} informative {analysis.sets_noun}"
    if analysis.study.shape == "strata":
        enough = f"strata that could be divided into {FEWEST_FOR_DESIGN_SENSITIVITY} informative matched sets"
    rows = []
    for label, row in analysis.summary().iterrows():
        direction, claimed = direction_of[str(label)], not math.isnan(row.sensitivity_value)
        design = fmt.DASH if label in withheld else _pointed(fmt.fixed(row.design_sensitivity), direction, not claimed)
        value = _pointed(fmt.threshold(row.sensitivity_value), direction, claimed)
        rows.append([str(label), f"{int(row.sets):,}", value, design])
    return Table(
        titled(analysis, "How much bias each comparison withstands"),
        ["Comparison", analysis.sets_noun.capitalize(), "Sensitivity value", "Estimated design sensitivity"],
        rows,
        f"The sensitivity value is the largest Γ, a ratio of odds of {_odds_of(analysis)}, at which the finding stands "
        f"({phrases.side(analysis)}; level {analysis.test.alpha:g}, allowing for all the comparisons), rounded down. "
        f"A dash: no claim even at Γ = 1. {arrow_key(analysis)} The design sensitivity estimates what a much larger "
        "study would withstand, so it compares large and small subgroups fairly. It is given only where there is "
        f"evidence of an effect, from {enough}.",
    )


def separate_gammas(analysis: Analysis, test: GroupTest) -> Table:
    """Hsu 2013 §3.2."""
    gammas = sensitivity_calls.group_gammas(analysis)
    result = test.at(gammas)
    rows = [
        [
            str(label),
            fmt.gamma(gammas[label]),
            fmt.p_value(row.p_value, test.alpha),
            _pointed(starred(row.adjusted_p, test.alpha), row.direction, row.rejected),
        ]
        for label, row in result.table.iterrows()
    ]
    return Table(
        titled(analysis, "A separate Γ for each group"),
        ["Group", "Γ", "Its own p", "Adjusted p"],
        [*rows, ["All groups combined", "", "", starred(result.p_value, test.alpha)]],
        f"{p_footnote(analysis)} * Rejected at level {test.alpha:g} by closed testing. {arrow_key(analysis)}",
    )


def _value(analysis: Analysis, call: Call[Family]) -> str:
    return fmt.threshold(analysis.ask(call, lambda test: test.sensitivity_value()))


def compared_statistics(analysis: Analysis) -> Table:
    """Fan and Small's Table 1, at the chosen Γ."""
    rows, alpha, gamma = [], analysis.test.alpha, analysis.settings.gamma
    for title, call in sensitivity_calls.compared_tests(analysis).items():
        result = analysis.ask(call, lambda test: test.at(gamma))
        deviates = [_pointed(fmt.fixed(r.deviate), r.direction, r.deviate > 0) for r in result.table.itertuples()]
        cells = [*deviates, fmt.fixed(result.critical_constant), starred(result.p_value, alpha)]
        rows.append([title, *cells, _value(analysis, call)])
    blank, labels = [""] * len(result.table), list(result.table.index)
    if len(rows) * len(labels) <= MAX_COMPARISONS:
        corrected = sensitivity_calls.best_compared(analysis)
        best = analysis.ask(corrected, lambda test: test.at(gamma))
        cells = [fmt.fixed(best.critical_constant), starred(best.p_value, alpha), _value(analysis, corrected)]
        rows.append(["Best of the three, corrected", *blank, *cells])
    else:
        rows.append(["Best of the three: too many comparisons to correct", *blank, *[fmt.DASH] * 3])
    return Table(
        titled(analysis, f"Deviates of three statistics at Γ = {fmt.gamma(analysis.settings.gamma)}"),
        ["Statistic", *labels, "Critical constant", "p", "Sensitivity value"],
        rows,
        "M trims large differences by one scale for the whole study; group M, by each cell's own. "
        f"{p_footnote(analysis)} * Significant at level {alpha:g}. {arrow_key(analysis)}",
    )
