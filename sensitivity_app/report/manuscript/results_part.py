"""The paragraphs of Results: who was analysed, the effect, its sensitivity to bias, and the subgroups."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sensitivity_app.display import formatting as fmt
from sensitivity_app.findings import benchmarks, difference_calls, effect_calls, sensitivity, sensitivity_calls
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.report.manuscript import participants, supplement, voice
from sensitivity_app.topics.effects import counts, differences, disagreement, estimates, main_table
from sensitivity_app.topics.yardsticks import words as yardstick_words
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError
from sensitivity_core.bounds.sides import SIDES
from sensitivity_core.phrases import counted, joined

_MOST_NAMED = 3


def _e_value(analysis: Analysis) -> Iterator[str]:
    measure = effect_calls.measure(analysis)
    if (ratio := measure.with_e_value(analysis)) is None:
        return
    yield voice.in_a_paper(f"{estimates.e_value_figures(analysis)}.")
    name = measure.name(analysis)
    if analysis.run(ratio).e_value().rare:
        yield f"These E-values assumed that the outcome was rare, so that the {name} stood for a risk ratio."
    else:
        yield f"As the outcome was common, these E-values used an approximate conversion of the {name} to a risk ratio."


def _estimate(analysis: Analysis) -> Iterator[str]:
    measure, words, row = effect_calls.measure(analysis), wording(analysis), estimates.for_everyone(analysis, 1.0)
    subject, unit = measure.name(analysis), ""
    if not measure.ratio:
        subject, unit = measure.of_outcome(analysis, words.outcome), f" {measure.unit or words.unit}".rstrip()
    interval = f"{estimates.level(analysis)} confidence interval{estimates.correction(analysis)}"
    limits = f"{interval} {estimates.span(analysis, row.confidence_low, row.confidence_high)}; Table 2"
    if not analysis.recipe.compared_modifiers:
        limits += " and Figure 2"
    if math.isinf(row.estimate_low) or math.isinf(row.estimate_high):
        yield f"Assuming no hidden bias, the {subject} had no finite estimate ({limits})."
    else:
        figure = estimates.span(analysis, row.estimate_low, row.estimate_high)
        yield f"Assuming no hidden bias, the estimated {subject} was {figure}{unit} ({limits})."
    if measure.key != "effect":
        yield voice.in_a_paper(measure.in_other_terms(analysis))
    if (gamma := effect_calls.gamma(analysis)) > 1:
        biased = estimates.for_everyone(analysis, gamma)
        figures = estimates.span(analysis, biased.estimate_low, biased.estimate_high)
        verb = "ranged from" if " to " in figures else "was"
        if not figures.endswith("unbounded"):
            figures += unit
        yield (
            f"Allowing for a bias of Γ = {fmt.gamma(gamma)}, the estimate {verb} {figures}, and the interval was "
            f"{estimates.span(analysis, biased.confidence_low, biased.confidence_high)}, which "
            f"{'excluded' if estimates.overall_side(analysis, gamma) else 'included'} {measure.no_effect:g}."
        )
    low, high = row.confidence_low, row.confidence_high
    if measure.constant(analysis) and (0 in (low, high) or low == high):
        yield f"So many differences were tied that one constant {measure.noun(analysis)} described them poorly."
    yield from _e_value(analysis)
    yield from map(voice.in_a_paper, disagreement.for_everyone(analysis))


def _effect(analysis: Analysis) -> Iterator[str]:
    try:
        yield from list(_estimate(analysis))
    except InputError as error:
        yield f"The size of the {effect_calls.measure(analysis).noun(analysis)} could not be estimated. {error}"
    try:
        if count := effect_calls.shown_count(analysis):
            yield voice.in_a_paper(counts.finding(analysis, count))
    except InputError as error:
        yield f"The number of people affected could not be estimated. {error}"


def _side(analysis: Analysis) -> str:
    return "two-sided" if analysis.test.alternative == "two-sided" else "one-sided"


def _whole_sample(analysis: Analysis) -> Iterator[str]:
    test, value = analysis.single, analysis.sensitivity_value(overall=True)
    unbiased = test.at(1)
    p = f"{_side(analysis)} {fmt.p_phrase(unbiased.p_value, test.alpha, bound=False)}"
    data = "the simulated data" if analysis.settings.simulated else "the whole sample"
    if value is None:
        yield (
            f"In {data}, there was no clear evidence of {voice.contrast(analysis, test.alternative)}, even assuming "
            f"no hidden bias ({p})."
        )
        if test.points_other_way():
            yield "The data pointed in the direction opposite to that tested."
        return
    yield f"In {data}, there was evidence of {voice.contrast(analysis, unbiased.direction)} ({p}, with no hidden bias)."
    if len(analysis.test.labels) == 1:
        yield f"The sensitivity value of this {_side(analysis)} test was Γ = {fmt.threshold(value)}."
    else:
        yield f"Taken alone, without correction for other comparisons, this held up to Γ = {fmt.threshold(value)}."


def _listed(analysis: Analysis, labels: list[str]) -> str:
    named = [voice.comparison(analysis, label) for label in labels[:_MOST_NAMED]]
    if len(labels) > _MOST_NAMED:
        named.append("other subgroups")
    return joined(named)


def _whose_value(analysis: Analysis, value: float) -> Iterator[str]:
    """A subgroup's value must not be lent to the whole sample."""
    if not analysis.test.subgroup_claims:
        yield "Because outcomes were scored over the whole sample, no claim could be made about any one subgroup."
        return
    values, direction_of = analysis.summary().sensitivity_value.dropna(), sensitivity.directions(analysis)
    if values.empty:
        yield "No one subgroup could be singled out."
        return
    leading, reach = direction_of[str(values.idxmax())], fmt.threshold(values.max())
    agreeing = [label for label in values.index if direction_of[label] == leading]
    firmest = [label for label in agreeing if fmt.threshold(values[label]) == reach]
    found = f"{_listed(analysis, firmest)}, with {voice.contrast(analysis, leading)}"
    if reach == fmt.threshold(value):
        yield f"That value was reached in {found}."
    else:
        yield f"No one comparison reached that value; the evidence was firmest (Γ = {reach}) in {found}."
    if "All" in values.index and "All" not in firmest:
        yield f"Within this test, the value for the whole sample was Γ = {fmt.threshold(values['All'])}."
    if len(opposed := values.drop(agreeing)):
        limit = f"{'at most ' if len(opposed) > 1 else ''}Γ = {fmt.threshold(opposed.max())}"
        yield f"The evidence pointed the other way in {_listed(analysis, list(opposed.index))}, up to {limit}."


def _primary_test(analysis: Analysis) -> Iterator[str]:
    if (count := len(analysis.test.labels)) == 1:
        return
    of_subgroups, value = sensitivity.has_subgroups(analysis), analysis.sensitivity_value()
    corrected_for = counted(count, "comparison" if of_subgroups else "statistic")
    test = f"The primary test, which was {_side(analysis)} and corrected for {corrected_for},"
    if value is None:
        yield f"{test} gave no clear evidence of an effect, even with no hidden bias."
        return
    yield f"{test} had a sensitivity value of Γ = {fmt.threshold(value)}."
    if of_subgroups:
        yield from _whose_value(analysis, value)


def _result(analysis: Analysis) -> str:
    return "the finding" if len(analysis.test.labels) == 1 else "the result of the primary test"


def _amplification(analysis: Analysis) -> Iterator[str]:
    if (value := analysis.sensitivity_value()) is None:
        return
    if (amplified := sensitivity_calls.amplification(analysis)) is None:
        if fmt.threshold(value) == "1.00":
            yield f"The slightest hidden bias could have explained {_result(analysis)}."
        return
    values, direction = analysis.summary().sensitivity_value.dropna(), analysis.single.at(1).direction
    if len(values):
        direction = sensitivity.directions(analysis)[str(values.idxmax())]
    first, second = outcome_of(analysis).hidden_covariate_ties(analysis.study, SIDES[direction][0])
    odds, _ = sensitivity.balanced_amplification(float(fmt.threshold(value)))
    outcome_odds = float(analysis.run(amplified.named("answer")))
    within = "within a pair" if analysis.study.paired else f"between two members of a {analysis.set_noun}"
    yield (
        f"Hidden bias up to Γ = {fmt.threshold(value)} could not have explained {_result(analysis)}. "
        "That bias corresponds to an unmeasured covariate that multiplies the odds of "
        f"{first} by {odds:g} and, {within}, the odds of {second} by "
        f"{fmt.amount(outcome_odds, 2 if outcome_odds > 1.5 else 3)}."
    )


def _measured_covariates(analysis: Analysis) -> Iterator[str]:
    found, value = benchmarks.available(analysis), analysis.sensitivity_value()
    if found is None or value is None:
        return
    name, gamma = found.index[0], float(found.gamma.iloc[0])
    yield f"The strongest of the measured covariates compared, {name}, amounted to a bias of about Γ = {gamma:.2f}."
    overall = analysis.sensitivity_value(overall=True)
    result = _result(analysis)
    if gamma > value:
        yield f"An unmeasured covariate as strong could have explained {result}."
        return
    yield f"To explain {result}, an unmeasured covariate would have had to be stronger than {name}."
    if overall is not None and overall < gamma:
        yield "One as strong could, however, have explained the finding in the whole sample."


def _other_outcomes(analysis: Analysis) -> Iterator[str]:
    with suppress(InputError):
        yield voice.in_a_paper(yardstick_words.family_sentence(analysis))
    yield from map(voice.in_a_paper, yardstick_words.control_sentences(analysis))


def _difference(analysis: Analysis, row: Any) -> str:
    direction = "higher" if row.first_estimate > row.second_estimate else "lower"
    first, second = (voice.condition(analysis, label) for label in (row.first, row.second))
    figures = differences.both_estimates(analysis, row.first_estimate, row.second_estimate)
    p = fmt.p_phrase(row.adjusted_p, analysis.settings.test.alpha, bound=False)
    return (
        f"The {difference_calls.scale(analysis).name} was {direction} where {first} than where {second} "
        f"({figures}; {p}), a difference that held up to Γ = {fmt.threshold(row.sensitivity_value)}."
    )


def _subgroups(analysis: Analysis) -> Iterator[str]:
    if not analysis.recipe.compared_modifiers:
        return
    yield "Table 2 and Figure 2 give the estimates by subgroup."
    yield from main_table.in_no_subgroup(analysis)
    rows = differences.compare(analysis.changing("gamma", 1.0)).rows
    held = sorted((row for row in rows if not math.isnan(row.sensitivity_value)), key=lambda r: -r.sensitivity_value)
    if not rows:
        yield "Differences between subgroups were not tested."
    elif not held:
        yield (
            f"The test of difference gave no clear evidence that the {difference_calls.scale(analysis).name} varied "
            "between subgroups, even with no hidden bias."
        )
    yield from (_difference(analysis, row) for row in held[:_MOST_NAMED])
    if len(held) > _MOST_NAMED:
        yield "Further subgroups differed, with sensitivity values no larger than these."
    elif 0 < len(held) < len(rows):
        yield "No other difference between subgroups was significant, even with no hidden bias."


def paragraphs(analysis: Analysis) -> list[str]:
    named = voice.named(analysis)
    sections = [
        [*participants.sentences(analysis), *supplement.of_participants(analysis)],
        _effect(named),
        [*_whole_sample(named), *_primary_test(named), supplement.of_the_test(analysis)],
        [*_amplification(named), *_measured_covariates(analysis), *_other_outcomes(analysis)],
        _subgroups(named),
    ]
    return [text for text in map(voice.paragraph, sections) if text]
