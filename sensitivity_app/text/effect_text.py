"""Effect sizes in words and tables."""

from sensitivity_app.analysis import Analysis
from sensitivity_app.text import formatting as fmt
from sensitivity_app.text import sentences
from sensitivity_app.text.bias_tables import starred
from sensitivity_app.text.table import Table, titled

WHY_ROBUST = (
    "The plain mean gives extreme differences their full weight. A rank or M-statistic limits it, so its estimate "
    "differs when the differences are skewed or have outliers. Stata's rbounds reports such an estimate too."
)


def quantity(analysis: Analysis) -> str:
    if analysis.kind != "measured":
        return "odds ratio" if analysis.kind == "binary" else "hazard ratio"
    return "Tobit effect" if analysis.run(analysis.recipe.effect).model == "tobit" else "effect"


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
        f"{fmt.span(unbiased.estimate_low, unbiased.estimate_high)}{unit} "
        f"({level(analysis)} interval {fmt.span(unbiased.confidence_low, unbiased.confidence_high)})."
    )
    if gamma == 1:
        return text
    row, null = analysis.at_gamma(effect).loc["All"], float(analysis.kind != "measured")
    verdict = "includes" if row.confidence_low <= null <= row.confidence_high else "excludes"
    return (
        f"{text} Allowing a bias of Γ = {fmt.gamma(gamma)}, the estimate ranges over "
        f"{fmt.span(row.estimate_low, row.estimate_high)}{unit}, and the interval widens to "
        f"{fmt.span(row.confidence_low, row.confidence_high)}, which {verdict} {null:g}, the value for no effect."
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
            fmt.span(r.estimate_low, r.estimate_high),
            fmt.span(r.confidence_low, r.confidence_high),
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
            row += [fmt.amount(plain.mean), fmt.span(plain.confidence_low, plain.confidence_high)]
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
        "no "
        f"hidden bias.{together(analysis, len(found), 'tests')}",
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
