"""What the yardsticks say, at three lengths: a mark on the Γ axis, a headline and a sentence."""

import textwrap
from collections.abc import Iterator
from typing import Any

from sensitivity_app.display import formatting as fmt
from sensitivity_app.findings import benchmarks, further_outcomes
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.errors import MAX_GAMMA
from sensitivity_core.phrases import joined

_MOST_MARKED, _LONGEST_LABEL = 3, 24


def short(label: str) -> str:
    spaced = label.replace("_", " ")
    return spaced if len(spaced) <= _LONGEST_LABEL else textwrap.wrap(spaced, _LONGEST_LABEL - 1)[0] + "…"


def marks(analysis: Analysis) -> list[dict[str, Any]]:
    """For the Γ axis: the strongest covariates, strongest first, and each negative control that shows a bias."""
    found = benchmarks.available(analysis)
    strongest = [] if found is None else list(found.gamma.head(_MOST_MARKED).items())
    kinds = {"covariate": strongest, "control": list(further_outcomes.control_values(analysis).items())}
    return [
        {"at": round(min(float(gamma), MAX_GAMMA), 4), "text": short(str(name)), "kind": kind}
        for kind, entries in kinds.items()
        for name, gamma in entries
        if gamma is not None
    ]


def headline(analysis: Analysis) -> tuple[str, str]:
    """A card's figure and its label. The figure is a dash where there is nothing to compare."""
    value = analysis.sensitivity_value()
    if value is None:
        return fmt.DASH, "no finding to compare"
    for name, shown in further_outcomes.control_values(analysis).items():
        if shown is not None and shown >= value:
            return "That much bias is there", f"{short(name)}, a negative control, shows Γ ≥ {fmt.threshold(shown)}"
    if (found := benchmarks.available(analysis)) is None:
        return fmt.DASH, "no measured covariates to compare with"
    name, gamma = short(str(found.index[0])), float(found.gamma.iloc[0])
    if gamma <= value:
        return "More than the covariates", f"the strongest measured, {name}: Γ ≈ {gamma:.2f}"
    return "Less than a covariate", f"a hidden one as strong as {name} (Γ ≈ {gamma:.2f}) could explain it"


def between_everyone_and_subgroup(analysis: Analysis) -> str:
    """The strongest covariate, if the planned test withstands that much bias and the test on everyone does not."""
    found, value = benchmarks.available(analysis), analysis.sensitivity_value()
    shown_bias = [shown for shown in further_outcomes.control_values(analysis).values() if shown is not None]
    if found is None or value is None or max(shown_bias, default=0) >= value:
        return ""
    gamma, overall = float(found.gamma.iloc[0]), analysis.sensitivity_value(overall=True) or 1
    return f"{short(str(found.index[0]))} (Γ ≈ {gamma:.2f})" if overall < gamma <= value else ""


def covariate_sentence(analysis: Analysis) -> str:
    """Stronger means a larger (ΛΔ + 1)/(Λ + Δ), which needs neither tie on its own to be the larger."""
    found, value = benchmarks.available(analysis), analysis.sensitivity_value()
    if found is None or value is None:
        return ""
    gamma, treatment = float(found.gamma.iloc[0]), outcome_of(analysis).gamma_odds(analysis.study)
    strongest = f"{found.index[0]} (Γ ≈ {gamma:.2f}), the strongest of the measured covariates compared"
    ties = f"taking its ties to {treatment} and outcome together"
    if gamma > value:
        overall = analysis.sensitivity_value(overall=True)
        result = "the result of the joint test" if overall is not None and overall >= gamma else "the result"
        return f"A hidden covariate as strong as {strongest}, could explain {result}."
    text = f"To explain the result, a hidden covariate would have to be stronger than {strongest}, {ties}."
    if (overall := analysis.sensitivity_value(overall=True)) is None:
        return f"{text} That is for the joint test alone."
    if overall < gamma:
        return f"{text} That is for the joint test: one as strong could explain the finding for everyone."
    return text


def control_sentences(analysis: Analysis) -> Iterator[str]:
    confidence = fmt.percent(1 - analysis.settings.test.alpha)
    for name, value in further_outcomes.control_values(analysis).items():
        if value is None:
            yield f"The negative control, {name}, does not clearly differ. That does not show that there is no bias."
        else:
            yield (
                f"The negative control, {name}, differs between the arms. If treatment cannot affect it, a hidden "
                f"bias of at least Γ = {fmt.threshold(value)} is present, with {confidence} confidence."
            )


def family_sentence(analysis: Analysis) -> str:
    """Empty unless there are outcomes to correct over."""
    if all(outcome.control for outcome in further_outcomes.listed(analysis)):
        return ""
    table = analysis.ask(further_outcomes.family_call(analysis), lambda family: family.at(1.0))
    values = table.sensitivity_value[~table.negative_control]
    held = [f"{name} up to Γ = {fmt.threshold(value)}" for name, value in values.dropna().items()]
    parts = [f"the evidence holds for {joined(held)}"] if held else []
    if unclear := list(values.index[values.isna()]):
        parts.append(f"there is no clear evidence for {joined(unclear)}, even with no hidden bias")
    return f"With Holm's correction for {len(values)} outcomes, {'; '.join(parts)}."


def methods(analysis: Analysis) -> Iterator[str]:
    if (found := benchmarks.available(analysis)) is not None:
        treatment = outcome_of(analysis).gamma_odds(analysis.study)
        yield (
            f"As a comparison, and not a bound, we expressed measured covariates ({joined(map(str, found.index))}) as "
            f"values of Γ, from the change in the linear predictor on dropping each from a logistic model of "
            f"{treatment} and a {found.attrs['model']} model of the outcome, both fitted to the "
            "participants before matching (adapted from Hsu and Small 2013)."
        )
    further = further_outcomes.listed(analysis)
    if tested := [further_outcomes.name_of(analysis, outcome) for outcome in further if not outcome.control]:
        yield (
            f"Further outcomes ({joined(tested)}) were tested two-sided in the same {analysis.sets_noun}, each among "
            "those in whom it was recorded, with Holm's correction (Holm 1979) over these and the main outcome."
        )
    if controls := [further_outcomes.name_of(analysis, outcome) for outcome in further if outcome.control]:
        yield (
            f"The two-sided sensitivity value of each negative control outcome ({joined(controls)}) was taken, "
            "without correction, as a lower confidence limit for the hidden bias."
        )
