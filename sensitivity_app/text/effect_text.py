"""Effect sizes in words and tables."""

from contextlib import suppress

import pandas as pd

from sensitivity_app.analysis import Analysis
from sensitivity_app.text import formatting as fmt
from sensitivity_app.text import sentences
from sensitivity_app.text.bias_tables import starred
from sensitivity_app.text.table import Table, titled
from sensitivity_core import InputError

WHY_ROBUST = (
    "The plain mean gives extreme differences their full weight. A rank or M-statistic limits it, so its estimate "
    "differs when the differences are skewed or have outliers. Stata's rbounds reports such an estimate too."
)


def quantity(analysis: Analysis) -> str:
    if analysis.kind != "measured":
        return "odds ratio" if analysis.kind == "binary" else "hazard ratio"
    return "Tobit effect" if analysis.run(analysis.recipe.effect).model == "tobit" else "effect"


def _span(analysis: Analysis, low: float, high: float) -> str:
    return fmt.span(low, high, ratio=analysis.kind != "measured")


def excludes_no_effect(analysis: Analysis) -> pd.Series:
    """For each comparison. With ties, a limit can be 0 while 0 itself is rejected, so there the test decides."""
    found, null = analysis.at_gamma(analysis.recipe.effect), float(analysis.kind != "measured")
    clear, touching = (
        (found.confidence_low > null) | (found.confidence_high < null),
        (found.iloc[:, -2:] == 0).any(axis=1),
    )
    if analysis.kind == "measured" and touching.any():
        with suppress(InputError):
            return clear | (touching & analysis.at_gamma(analysis.recipe.effect, "test", 0.0).rejected)
    return clear


def correction(analysis: Analysis) -> str:
    """Words to follow a confidence level."""
    count = len(analysis.run(analysis.recipe.effect).studies)
    return f", simultaneous over {count} comparisons," * (analysis.settings.effect.simultaneous and count > 1)


def level(analysis: Analysis) -> str:
    return fmt.percent(1 - analysis.settings.test.alpha)


def together(analysis: Analysis, count: int, noun: str = "intervals") -> str:
    if count == 1:
        return ""
    if analysis.settings.effect.simultaneous:
        return f" The {noun} are simultaneous: they hold for all {count} comparisons at once (Bonferroni)."
    return f" The {noun} are not simultaneous: each holds on its own."


def finding(analysis: Analysis) -> str:
    effect, gamma = analysis.recipe.effect, analysis.settings.gamma
    unbiased = analysis.run(effect.call("curve", (1.0,), "All").named("unbiased")).iloc[0]
    unit = f" {analysis.words.unit}" if analysis.kind == "measured" and analysis.words.unit else ""
    subject = f"the {quantity(analysis)}" + (f" on {analysis.words.outcome}" if analysis.kind == "measured" else "")
    text = (
        f"With no hidden bias, {sentences.the_data(analysis)} put {subject} at "
        f"{_span(analysis, unbiased.estimate_low, unbiased.estimate_high)}{unit} ({level(analysis)} "
        f"interval{correction(analysis)} {_span(analysis, unbiased.confidence_low, unbiased.confidence_high)})."
    )
    if gamma > 1:
        row, null = analysis.at_gamma(effect).loc["All"], float(analysis.kind != "measured")
        verdict = "excludes" if excludes_no_effect(analysis)["All"] else "includes"
        text += (
            f" Allowing a bias of Γ = {fmt.gamma(gamma)}, the estimate ranges over "
            f"{_span(analysis, row.estimate_low, row.estimate_high)}{unit}, and the interval widens to "
            f"{_span(analysis, row.confidence_low, row.confidence_high)}, which {verdict} {null:g}, the value for no "
            "effect."
        )
    tied = analysis.kind == "measured" and (
        0 in unbiased.iloc[-2:].tolist() or unbiased.confidence_low == unbiased.confidence_high
    )
    return (
        text
        + " So many differences are tied that one constant effect describes them poorly; rely on the test." * bool(tied)
    )


def e_value(analysis: Analysis) -> str:
    found, value = analysis.run(analysis.recipe.effect).e_value(), analysis.sensitivity_value(overall=True)
    beside = (
        "there is no finding to explain away"
        if value is None
        else f"the sensitivity value is Γ = {fmt.threshold(value)}"
    )
    assumption = (
        "It takes the outcome to be rare"
        if found.rare
        else "The outcome is common, so it converts the ratio approximately"
    )
    return (
        f"The E-value is {fmt.fixed(found.estimate)} for the estimate and {fmt.fixed(found.limit)} for the confidence "
        f"limit; {beside}. {assumption}, to stand for a risk ratio. The two differ: an E-value is how strongly a "
        "hidden covariate must be tied to both treatment and outcome, while Γ limits its tie to treatment alone and "
        "lets it predict the outcome perfectly."
    )


def estimates(analysis: Analysis) -> Table:
    """At the chosen Γ."""
    found, measured = analysis.at_gamma(analysis.recipe.effect), analysis.kind == "measured"
    header = ["Comparison", f"{analysis.set_noun.capitalize()}s", "Estimate", f"{level(analysis)} interval"]
    rows = [
        [
            str(label),
            f"{int(r.sets):,}",
            _span(analysis, r.estimate_low, r.estimate_high),
            _span(analysis, r.confidence_low, r.confidence_high),
        ]
        for label, r in found.iterrows()
    ]
    method = {
        "binary": "Conditional maximum likelihood, with exact limits",
        "survival": "The odds that the treated member of a pair has the event first, with exact limits",
        "measured": f"Treated minus control, taken as constant in each comparison; by {sentences.statistic(analysis)}",
    }[analysis.kind]
    footnote = f"{method}. Γ is a ratio of odds of treatment. Intervals are two-sided.{together(analysis, len(found))}"
    if analysis.settings.test.alternative != "two-sided":
        footnote += " Your test is one-sided, so it withstands a little more bias than they do."
    if measured:
        header += ["Plain mean, with no bias", "Its t interval"]
        for row, plain in zip(rows, analysis.run(analysis.recipe.effect).mean_differences.itertuples(), strict=True):
            row += [fmt.amount(plain.mean), _span(analysis, plain.confidence_low, plain.confidence_high)]
        footnote += f" {WHY_ROBUST}"
    return Table(
        titled(analysis, f"The {quantity(analysis)} at Γ = {fmt.gamma(analysis.settings.gamma)}"),
        header,
        rows,
        footnote,
    )


def _tests(analysis: Analysis, method: str, size: float, title: str, meaning: str) -> Table:
    found, alpha = analysis.at_gamma(analysis.recipe.effect, method, size), analysis.settings.test.alpha
    rows = [
        [str(label), starred(r.p_value, alpha), fmt.threshold(r.sensitivity_value)] for label, r in found.iterrows()
    ]
    return Table(
        titled(analysis, title),
        ["Comparison", f"p at Γ = {fmt.gamma(analysis.settings.gamma)}", "Holds up to Γ"],
        rows,
        f"* {meaning} at level {alpha:g}. P-values are upper bounds, and Γ is a ratio of odds. A dash: not even with "
        f"no hidden bias.{together(analysis, len(found), 'tests')}",
    )


def stated_tests(analysis: Analysis) -> list[Table]:
    """The test of a stated effect and the equivalence test, where the user has given a size or a margin."""
    size, margin, tables = analysis.settings.effect.size, analysis.settings.effect.margin, []
    if analysis.kind == "measured" and size is not None:
        tables.append(
            _tests(analysis, "test", size, f"Can an effect of {size:g} be ruled out?", "Ruled out, two-sided,")
        )
    if analysis.kind == "measured" and margin is not None:
        title = f"Is the effect within ±{margin:g}?"
        tables.append(_tests(analysis, "equivalence", margin, title, "Equivalence is shown by two one-sided tests"))
    return tables
