"""Effect sizes in words and tables."""

import math
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import method_names
from sensitivity_app.display.formatting import starred
from sensitivity_app.display.table import Table, titled
from sensitivity_app.findings import effect_calls, sensitivity
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.views import phrases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError

WHY_ROBUST = (
    "The plain mean gives extreme differences their full weight. A rank or M-statistic limits it, so its estimate "
    "differs when the differences are skewed or have outliers. Stata's rbounds reports such an estimate too."
)


def span(analysis: Analysis, low: float, high: float) -> str:
    measure = effect_calls.measure(analysis)
    return fmt.span(measure.factor * low, measure.factor * high, ratio=measure.ratio)


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def descriptive(analysis: Analysis) -> frozenset[str]:
    """The tree's leaves, if it was grown on the outcomes that are being estimated."""
    try:
        return analysis.run(effect_calls.effect(analysis)).descriptive
    except InputError:
        # The leaves are the same for every measure.
        return analysis.run(effect_calls.effect(effect_calls.standard(analysis))).descriptive


def labelled(analysis: Analysis, label: object) -> str:
    """A comparison's name in a table or chart of estimates."""
    return f"{label} (descriptive)" if label in descriptive(analysis) else str(label)


def side(analysis: Analysis, label: str, limits: pd.Series, gamma: float) -> int:
    """1 if an interval shows higher outcomes or longer lives for the treated, -1 for the opposite, 0 for neither."""
    measure, low, high = effect_calls.measure(analysis), limits.confidence_low, limits.confidence_high
    if (constant := measure.constant(analysis)) and (low == 0) != (high == 0):
        # With ties, a limit can be 0 while 0 itself is rejected, so the test decides. If it cannot, the limit stands.
        with suppress(InputError):
            if analysis.ask(constant, lambda effect: effect.test(0.0, gamma)).rejected[label]:
                return 1 if low == 0 else -1
    return measure.sign * (int(low > measure.no_effect) - int(high < measure.no_effect))


def for_everyone(analysis: Analysis, gamma: float) -> pd.Series:
    if gamma > 1:
        found = analysis.ask(effect_calls.effect(analysis), lambda effect: effect.at(gamma))
    else:
        found = analysis.ask(effect_calls.effect(analysis), lambda effect: effect.curve((1.0,), "All"))
    return found.iloc[0]


def overall_side(analysis: Analysis, gamma: float) -> int:
    """The side of no effect on which the interval for everyone lies, signed as a test's; 0 if it includes it."""
    return side(analysis, "All", for_everyone(analysis, gamma), gamma)


def claimed_sides(analysis: Analysis) -> dict[str, int]:
    """The same at the chosen Γ, for each comparison that is not descriptive."""
    gamma, skipped = effect_calls.gamma(analysis), descriptive(analysis)
    rows = effect_calls.at_gamma(analysis, effect_calls.effect(analysis)).itertuples()
    return {row.Index: side(analysis, row.Index, row, gamma) for row in rows if row.Index not in skipped}


def corrected_for(analysis: Analysis) -> int:
    """The number of comparisons in Bonferroni's correction; 1 if there is none."""
    return len(analysis.run(effect_calls.effect(analysis)).studies) if analysis.settings.effect.simultaneous else 1


def correction(analysis: Analysis) -> str:
    """Words to follow a confidence level."""
    if (count := corrected_for(analysis)) == 1:
        return ""
    if descriptive(analysis):
        return f", widened for {count} comparisons,"
    return f", simultaneous over {count} comparisons,"


def level(analysis: Analysis) -> str:
    return fmt.percent(1 - analysis.settings.test.alpha)


def together(analysis: Analysis, count: int, noun: str = "intervals") -> str:
    """What may be claimed of a table's rows."""
    if count == 1:
        return ""
    simultaneous = analysis.settings.effect.simultaneous
    if leaves := descriptive(analysis):
        text = (
            f" The {noun} in the tree's leaves are descriptive: the tree was grown on these outcomes, so they can be "
            "wrong more often than their level says. Grow it on a planning sample to make claims about its leaves."
        )
        if simultaneous:
            return f"{text} Every row has Bonferroni's correction for {count} comparisons, which does not mend that."
        return f"{text} Each of the other rows holds on its own." if count > len(leaves) + 1 else text
    if simultaneous:
        return f" The {noun} are simultaneous: they hold for all {count} comparisons at once (Bonferroni)."
    return f" The {noun} are not simultaneous: each holds on its own."


def finding(analysis: Analysis) -> str:
    gamma, measure, unbiased = effect_calls.gamma(analysis), effect_calls.measure(analysis), for_everyone(analysis, 1.0)
    subject, unit, words = f"the {measure.name(analysis)}", "", wording(analysis)
    if not measure.ratio:
        subject, unit = f"the {measure.of_outcome(analysis, words.outcome)}", f" {measure.unit or words.unit}".rstrip()
    estimate = f"put {subject} at {span(analysis, unbiased.estimate_low, unbiased.estimate_high)}{unit}"
    if math.isinf(unbiased.estimate_low) or math.isinf(unbiased.estimate_high):
        estimate = f"give no finite estimate of {subject}"
    text = (
        f"With no hidden bias, {phrases.the_data(analysis)} {estimate} ({level(analysis)} "
        f"interval{correction(analysis)} {span(analysis, unbiased.confidence_low, unbiased.confidence_high)})."
    )
    if gamma > 1:
        row = for_everyone(analysis, gamma)
        verdict = "excludes" if overall_side(analysis, gamma) else "includes"
        figures = span(analysis, row.estimate_low, row.estimate_high)
        verb = "ranges over" if " to " in figures else "is"
        if not figures.endswith("unbounded"):
            figures += unit
        text += (
            f" Allowing a bias of Γ = {fmt.gamma(gamma)}, the estimate {verb} {figures}, and the interval widens to "
            f"{span(analysis, row.confidence_low, row.confidence_high)}, which {verdict} {measure.no_effect:g}, "
            f"the value for no {measure.noun(analysis)}."
        )
    low, high = unbiased.confidence_low, unbiased.confidence_high
    if measure.constant(analysis) and (0 in (low, high) or low == high):
        text += (
            f" So many differences are tied that one constant {measure.noun(analysis)} describes them poorly; "
            "rely on the test."
        )
    return text if measure.key != "effect" else f"{text} {measure.caveat(analysis)}".rstrip()


def explanation(analysis: Analysis) -> str:
    """What follows the finding of a measure that compares the arms' own figures."""
    measure = effect_calls.measure(analysis)
    if measure.key == "effect":
        return ""
    return f"{measure.in_other_terms(analysis)} {measure.caveat(analysis)}".strip()


def e_value_figures(analysis: Analysis) -> str:
    """A sentence without its full stop; empty if the measure has no E-value."""
    if (ratio := effect_calls.measure(analysis).with_e_value(analysis)) is None:
        return ""
    found = analysis.run(ratio).e_value()
    return (
        f"The E-value is {fmt.fixed(found.estimate)} for the estimate and {fmt.fixed(found.limit)} for the confidence "
        "limit"
    )


def e_value(analysis: Analysis) -> str:
    """That of the odds or hazard ratio, which is named where another measure leads."""
    standard = effect_calls.standard(analysis)
    text = _e_value(standard)
    if not text or standard is analysis:
        return text
    row = for_everyone(standard, 1.0)
    ratio = span(standard, row.estimate_low, row.estimate_high)
    return f"The {effect_calls.measure(standard).name(standard)} is {ratio}. {text}"


def _e_value(analysis: Analysis) -> str:
    if (ratio := effect_calls.measure(analysis).with_e_value(analysis)) is None:
        return ""
    found, value = analysis.run(ratio).e_value(), analysis.sensitivity_value(overall=True)
    which = " of the single test on everyone" if sensitivity.has_subgroups(analysis) else ""
    beside = (
        "the test has no finding to explain away"
        if value is None
        else f"the sensitivity value{which} is Γ = {fmt.threshold(value)}"
    )
    assumption = (
        "It takes the outcome to be rare"
        if found.rare
        else "The outcome is common, so it converts the ratio approximately"
    )
    return (
        f"{e_value_figures(analysis)}; {beside}. {assumption}, to stand for a risk ratio. An E-value is how strongly a "
        "hidden covariate must be tied to both treatment and outcome, while Γ limits its tie to treatment alone and "
        "lets it predict the outcome perfectly."
    )


def estimates(analysis: Analysis) -> Table:
    """At the chosen Γ."""
    found, measure = effect_calls.at_gamma(analysis, effect_calls.effect(analysis)), effect_calls.measure(analysis)
    header = ["Comparison", analysis.sets_noun.capitalize(), "Estimate", f"{level(analysis)} interval"]
    if measure.unit:
        header[2] += f", in {measure.unit}"
    rows = [
        [
            labelled(analysis, r.Index),
            f"{int(r.sets):,}",
            span(analysis, r.estimate_low, r.estimate_high),
            span(analysis, r.confidence_low, r.confidence_high),
        ]
        for r in found.itertuples()
    ]
    for heading, cells in measure.columns(analysis).items():
        header.append(heading)
        for row, cell in zip(rows, cells, strict=True):
            row.append(cell)
    odds = outcome_of(analysis).gamma_odds(analysis.study)
    footnote = f"{measure.footnote(analysis)}. Γ is a ratio of odds of {odds}. Intervals are two-sided."
    footnote += together(analysis, len(found))
    if analysis.settings.test.alternative != "two-sided" and measure.depends_on_gamma:
        footnote += " Your test is one-sided, so it can withstand more bias than they do."
    if constant := measure.constant(analysis):
        header += ["Plain mean, with no bias", "Its t interval"]
        for row, plain in zip(rows, analysis.run(constant).mean_differences.itertuples(), strict=True):
            row += [fmt.amount(plain.mean), span(analysis, plain.confidence_low, plain.confidence_high)]
        if analysis.study.shape == "strata":
            first_arm = "treated people" if analysis.study.design == "cohort" else "cases"
            footnote += (
                f" The plain mean weights each stratum by its number of {first_arm}, while the estimate gives most "
                "weight to strata with many people in both arms."
            )
        footnote += f" {WHY_ROBUST}"
    footnote = f"{footnote} {outcome_of(analysis).count_footnote(analysis.study)}".rstrip()
    return Table(
        titled(analysis, f"The {measure.name(analysis)} at Γ = {fmt.gamma(effect_calls.gamma(analysis))}"),
        header,
        rows,
        footnote,
    )


def _tests(analysis: Analysis, found: pd.DataFrame, title: str, meaning: str) -> Table:
    alpha, rows = analysis.settings.test.alpha, []
    for label, row in found.iterrows():
        if label in descriptive(analysis):
            rows.append([labelled(analysis, label), fmt.p_value(row.p_value, alpha), "no claim"])
        else:
            rows.append([str(label), starred(row.p_value, alpha), fmt.threshold(row.sensitivity_value)])
    return Table(
        titled(analysis, title),
        ["Comparison", f"p at Γ = {fmt.gamma(effect_calls.gamma(analysis))}", "Holds up to Γ"],
        rows,
        f"* {meaning} at level {alpha:g}. P-values are upper bounds ({method_names.approximation(analysis)}), "
        f"and Γ is a ratio of odds. A dash: not even with no hidden bias.{together(analysis, len(found), 'tests')}",
    )


def stated_tests(analysis: Analysis) -> Iterator[Table]:
    """The test of a stated effect and the equivalence test, where the user has given a size or a margin."""
    if (constant := effect_calls.measure(analysis).constant(analysis)) is None:
        return
    size, margin, gamma = analysis.settings.effect.size, analysis.settings.effect.margin, effect_calls.gamma(analysis)
    noun = effect_calls.measure(analysis).noun(analysis)
    if size is not None:
        found = analysis.ask(constant, lambda effect: effect.test(size, gamma))
        yield _tests(analysis, found, f"Can {with_article(noun)} of {size:g} be ruled out?", "Ruled out, two-sided,")
    if margin is not None:
        found = analysis.ask(constant, lambda effect: effect.equivalence(margin, gamma))
        title = f"Is the {noun} within ±{margin:g}?"
        yield _tests(analysis, found, title, "Equivalence is shown by two one-sided tests")
