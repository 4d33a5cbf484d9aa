"""The one finding, as a heading and a few large figures. Its Γ is that of the planned test."""

import math
from contextlib import suppress

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Card, Cards
from sensitivity_app.findings import effect_calls, sensitivity
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.topics import yardsticks
from sensitivity_app.topics.effects import estimates
from sensitivity_app.views import phrases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError
from sensitivity_core.errors import MAX_GAMMA
from sensitivity_core.phrases import capitalised

QUESTION = "How much hidden bias would explain this away?"


def _claimed_directions(analysis: Analysis) -> dict[str, str]:
    directions = sensitivity.directions(analysis)
    return {label: directions[label] for label in analysis.summary().sensitivity_value.dropna().index}


def _finding(analysis: Analysis) -> str:
    if analysis.sensitivity_value() is None:
        corrected = ", allowing for all the comparisons" if analysis.sensitivity_value(overall=True) else ""
        return f"No clear evidence of {phrases.contrast(analysis, analysis.test.alternative)}{corrected}"
    claimed, whole = set(_claimed_directions(analysis).values()), analysis.single.at(1)
    if not sensitivity.has_subgroups(analysis):
        return capitalised(phrases.contrast(analysis, claimed.pop() if len(claimed) == 1 else whole.direction))
    if whole.rejected:
        reverse = ", but the reverse in a subgroup" if claimed - {whole.direction} else ""
        return capitalised(phrases.contrast(analysis, whole.direction)) + reverse
    if len(claimed) == 1:
        return f"In some subgroups, {phrases.contrast(analysis, claimed.pop())}"
    return f"In some subgroups, {phrases.contrast(analysis, analysis.test.alternative)}"


def heading(analysis: Analysis) -> str:
    """The page's question stands in where the test cannot be had; the page then says why."""
    with suppress(InputError):
        return _finding(analysis)
    return QUESTION


def effect_card(analysis: Analysis) -> Card:
    try:
        measure, row = effect_calls.measure(analysis), estimates.for_everyone(analysis, 1.0)
    except InputError:
        return Card("Effect", fmt.DASH, "The Effect size page says why there is no estimate.")
    unit = "" if measure.ratio else measure.unit or wording(analysis).unit
    estimate = estimates.span(analysis, row.estimate_low, row.estimate_high)
    interval = estimates.span(analysis, row.confidence_low, row.confidence_high)
    note = f"{estimates.level(analysis)} interval{estimates.correction(analysis)} {interval}, with no hidden bias"
    label = capitalised(measure.name(analysis)) + (", for everyone" if sensitivity.has_subgroups(analysis) else "")
    return Card(label, f"{estimate} {unit}".strip(), note)


def _planned_test(analysis: Analysis) -> str:
    """Such as "Two-sided, 7 comparisons"."""
    side = "Two-sided" if analysis.test.alternative == "two-sided" else "One-sided"
    if (count := len(analysis.test.labels)) == 1:
        return side
    return (
        f"{side}, {count} comparisons" if sensitivity.has_subgroups(analysis) else f"{side}, best of {count} statistics"
    )


def whose_value(analysis: Analysis) -> str:
    """Empty if the planned test's value is everyone's too. A subgroup's must not be lent to the whole study."""
    if not sensitivity.has_subgroups(analysis) or len(analysis.test.labels) == 1:
        return ""
    values, reach = analysis.summary().sensitivity_value.dropna(), fmt.threshold(analysis.sensitivity_value())
    reaching = [str(label) for label, value in values.items() if fmt.threshold(value) == reach]
    if not analysis.test.subgroup_claims or not reaching:
        return "at least one subgroup"
    if "All" in reaching:
        return ""
    return phrases.names(reaching) if len(reaching) == 1 else f"{len(reaching)} subgroups"


def value_card(analysis: Analysis) -> Card:
    value = analysis.sensitivity_value()
    if value is None:
        note = f"{_planned_test(analysis)}. That does not show there is no effect."
        return Card("Withstands hidden bias", "No finding to overturn", note)
    odds, whose = outcome_of(analysis).gamma_odds(analysis.study), whose_value(analysis)
    note = f"{_planned_test(analysis)}. Γ\u00a0is how many times matched people may differ in their odds of {odds}."
    label = f"Withstands hidden bias, for {whose}" if whose else "Withstands hidden bias"
    return Card(label, f"up to Γ = {fmt.threshold(value)}", note)


def _measured_card(analysis: Analysis) -> Card | None:
    figure, note = yardsticks.headline(analysis)
    if figure == fmt.DASH:
        return None
    if whose_value(analysis) and (covariate := yardsticks.between_everyone_and_subgroup(analysis)):
        note = f"A hidden covariate as strong as {covariate} could explain the result for everyone"
        return Card("Is that a lot?", "Only for a subgroup", note)
    return Card("Is that a lot?", figure, capitalised(note))


def cards(analysis: Analysis) -> Cards:
    shown = [effect_card(analysis), value_card(analysis)]
    if (value := analysis.sensitivity_value()) is not None:
        shown.append(_measured_card(analysis) or _in_other_terms(analysis, float(fmt.threshold(min(value, MAX_GAMMA)))))
    return Cards(shown)


def _in_other_terms(analysis: Analysis, value: float) -> Card:
    """With no measured covariate to compare, a hidden one that would amount to the same."""
    if value == 1:
        return Card("Is that a lot?", "No", "The slightest hidden bias could explain it")
    # The point of the amplification at which Λ = Δ.
    both = fmt.amount(value + math.sqrt(value**2 - 1), 2 if value >= 1.1 else 3)
    odds = outcome_of(analysis).gamma_odds(analysis.study)
    note = f"A covariate that multiplies the odds of {odds} and outcome by {both} each"
    return Card("Is that a lot?", f"{both}-fold confounding", note)
