"""The finding of the single test on everyone, in the words of the pages."""

from collections.abc import Iterator

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Block, Cautions, Lead
from sensitivity_app.display.sections import Section
from sensitivity_app.findings import cautions
from sensitivity_app.findings.sensitivity import balanced_amplification, has_subgroups, rounded_down
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.views.phrases import contrast, the_data
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.bounds.sides import SIDES

# Below this sensitivity value, a finding is called weak.
_WEAK = 1.3


def amplification(gamma: float, analysis: Analysis, side: int) -> str:
    """Return a noun phrase for a confounder that amounts to `gamma` and would fake a finding on `side`."""
    odds, outcome_odds = balanced_amplification(gamma)
    first, second = outcome_of(analysis).hidden_covariate_ties(analysis.study, side)
    within = "within a pair" if analysis.study.paired else f"between two people in one {analysis.set_noun}"
    return (
        f"a hidden covariate that multiplies the odds of {first} by {odds:g} and, {within}, the odds of {second} "
        f"by {fmt.amount(outcome_odds, 2 if outcome_odds > 1.5 else 3)}"
    )


def finding(analysis: Analysis, *, with_value: bool = True) -> str:
    """Return a paragraph on the single test on everyone; with `with_value`, on its sensitivity value too."""
    test, value = analysis.single, analysis.sensitivity_value(overall=True)
    unbiased = test.at(1)
    if value is None:
        text = (
            f"Even with no hidden bias (Γ = 1), {the_data(analysis)} do not clearly show "
            f"{contrast(analysis, test.alternative)} ({fmt.p_phrase(unbiased.p_value, test.alpha, bound=False)}). "
        )
        if test.points_other_way():
            return text + "They point the other way from the direction you chose to test."
        return text + "There is no overall finding for a bias to explain away. That does not show there is no effect."
    subject = f"taken as a whole, {the_data(analysis)}" if has_subgroups(analysis) else the_data(analysis)
    text = f"{subject.capitalize()} show {contrast(analysis, unbiased.direction)}. "
    if not with_value:
        return text + "The Sensitivity page says how much hidden bias that withstands."
    if rounded_down(value) == 1:
        return text + "The evidence is weak: the slightest hidden bias could explain it."
    covariate = amplification(rounded_down(value), analysis, SIDES[unbiased.direction][0])
    tested = "By a single test that ignores subgroups, hidden" if has_subgroups(analysis) else "Hidden"
    text += f"{tested} bias up to Γ = {fmt.threshold(value)} could not explain this: that is {covariate}. "
    return text + ("That is a small bias, so the evidence is weak." if value < _WEAK else "A larger bias might.")


def _overall(analysis: Analysis) -> Iterator[Block]:
    # With subgroups the planned test has another value, and only that one is put forward.
    yield Lead(finding(analysis, with_value=not has_subgroups(analysis)))
    yield Cautions(cautions.gather(analysis, [analysis.recipe.single]))


#: The finding for everyone alone, for pages where subgroups are not yet in view.
OVERALL = Section(_overall)
