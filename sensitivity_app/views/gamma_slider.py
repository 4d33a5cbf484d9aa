"""The study's Γ slider, with the planned test's verdict beside it."""

from collections.abc import Sequence

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.live.slider import Mark, Reading, slider
from sensitivity_app.display.live.view import Live
from sensitivity_app.findings import benchmarks, further_outcomes, sensitivity
from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.views.phrases import names, short, trends
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats
from sensitivity_core.errors import MAX_GAMMA
from sensitivity_core.hypotheses.results import Curve

_MOST_MARKED = 3
# The most characters of subgroups' names that fit beside the slider.
_LONGEST_LIST = 40


def at_gamma(analysis: Analysis, curve: Curve, row: int) -> str:
    """Return the slider's sentence on the test's verdict at one row of a curve."""
    gamma, p_value = curve.gammas[row], curve.p_value[row]
    p = fmt.p_phrase(p_value, curve.alpha, bound=gamma > 1)
    if len(curve.labels) > 1:
        # It answers for all the comparisons at once, and is not everyone's own.
        p = f"joint {p}"
    if p_value > curve.alpha:
        if gamma == 1:
            return f"Even with no hidden bias, chance could explain the result ({p})."
        return f"A hidden bias of Γ = {fmt.gamma(gamma)}, together with chance, could explain the result ({p})."
    cause = "With no hidden bias, chance" if gamma == 1 else f"A hidden bias of Γ = {fmt.gamma(gamma)}"
    text = f"{cause} could not explain the result ({p})."
    if len(curve.labels) == 1:
        return text
    if "All" in curve.labels and not curve.rejected[row, curve.labels.index("All")]:
        text = f"{cause} could explain the whole study's result, but could not explain some subgroups' ({p})."
    held: dict[int, list[str]] = {}
    for label, sign, adjusted_p in zip(curve.labels, curve.side[row].tolist(), curve.adjusted_p[row], strict=True):
        if adjusted_p <= curve.alpha:
            held.setdefault(sign, []).append(label)
    if not held:
        return f"{text} No one group stands out."
    trend = trends(analysis)
    places = [f"{_among(labels, len(curve.labels))} ({trend[side]})" for side, labels in held.items()]
    return f"{text} It holds {', and '.join(places)}."


def _among(labels: Sequence[str], count: int) -> str:
    if len(labels) == count:
        return f"in all {count} comparisons"
    is_short = len(labels) == 1 or len(names(labels)) <= _LONGEST_LIST
    return f"for {names(labels)}" if is_short else f"in {len(labels)} of {count} comparisons"


def marks(analysis: Analysis, subject: str = "") -> list[Mark]:
    """Return the slider's marks: the sensitivity value, the strongest covariates, and negative controls that show bias.

    `subject` names what holds up to the sensitivity value, such as "test".
    """
    planned, covariates, marked = sensitivity.planned_test(analysis), benchmarks.available(analysis), []
    if planned.value is not None:
        words = ["" if planned.scope == "everyone" else "subgroup", subject, f"holds to {fmt.threshold(planned.value)}"]
        marked.append(Mark(planned.value, " ".join(filter(None, words))))
    strongest = {} if covariates is None else covariates.gamma.head(_MOST_MARKED)
    return marked + [
        Mark(round(min(float(gamma), MAX_GAMMA), 4), short(str(name)), kind)
        for kind, gammas in (("covariate", strongest), ("control", further_outcomes.control_values(analysis)))
        for name, gamma in gammas.items()
        if gamma is not None
    ]


def control(analysis: Analysis) -> Live:
    """Return the Γ slider, with the planned test's verdict at each position."""

    def readings(gammas: Floats) -> list[Reading]:
        results = curve(analysis, gammas)
        return [
            Reading(at_gamma(analysis, results, row), bool(p_value <= results.alpha))
            for row, p_value in enumerate(results.p_value)
        ]

    return analysis.remember("slider", lambda: slider(gamma_grid(analysis), readings, marks(analysis)))
