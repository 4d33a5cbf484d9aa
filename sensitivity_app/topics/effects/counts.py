"""Attributable and displacement effects in words and tables."""

from typing import Any

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import method_names
from sensitivity_app.display.table import Table, titled
from sensitivity_app.findings import effect_calls
from sensitivity_app.outcomes.kinds import wording
from sensitivity_app.outcomes.measures import CountMeasure, counted_direction
from sensitivity_app.topics.effects.estimates import corrected_for, correction, labelled, together
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import AttributableEffect


def confidence(analysis: Analysis, count: CountMeasure) -> str:
    level = fmt.percent(1 - analysis.run(count.call(analysis)).alpha)
    return f"one-sided {level} confidence{correction(analysis).rstrip(',')}"


def points_other_way(analysis: Analysis) -> bool:
    """Whether the data as a whole go against the direction that is being counted."""
    return analysis.single.points_away_from(counted_direction(analysis))


def leading(analysis: Analysis) -> CountMeasure | None:
    """The count, if it leads the page. One in the direction that the data do not take is no answer to lead with."""
    is_chosen = effect_calls.entry(analysis).name in ("attributable", "displacement")
    return effect_calls.shown_count(analysis) if is_chosen and not points_other_way(analysis) else None


def total(row: Any) -> int:
    return int(row["events" if "events" in row else "treated"])


def _against_the_test(analysis: Analysis, count: CountMeasure, anyone: bool) -> str:
    """Why the count and the test of no effect disagree; empty if they agree. `anyone` is a count above zero."""
    test = analysis.single.at(analysis.settings.gamma)
    if (test.rejected and test.direction == counted_direction(analysis)) == anyone:
        return ""
    if count.narrower_than_test:
        why = count.narrower_than_test
    elif not anyone and test.p_value * corrected_for(analysis) > analysis.single.alpha:
        why = f"this count is corrected for {corrected_for(analysis)} comparisons"
    else:
        why = f"the two are computed differently (the test: {method_names.approximation(analysis)}; the count: "
        why += f"{count.method(analysis)})"
    return f"The test of no effect {'makes no such claim' if anyone else 'does find an effect'} at this Γ, but {why}."


def finding(analysis: Analysis, count: CountMeasure) -> str:
    row, gamma = effect_calls.at_gamma(analysis, count.call(analysis)).loc["All"], analysis.settings.gamma
    who, claim, assumption = count.phrases(analysis, wording(analysis))
    start = "With no hidden bias" if gamma == 1 else f"Allowing a hidden bias of Γ = {fmt.gamma(gamma)}"
    if analysis.settings.simulated:
        start += " in the simulated data"
    if row.lower_bound:
        parts = [
            f"{start}, at least {int(row.lower_bound):,} of the {total(row):,} {who} {claim} ({row.share:.0%}; "
            f"{confidence(analysis, count)}, assuming that {assumption})."
        ]
    else:
        parts = [f"{start}, it is plausible that none of the {total(row):,} {who} {claim}."]
        if points_other_way(analysis):
            parts.append("The data point the other way from the direction that is being counted.")
    parts.append(_against_the_test(analysis, count, anyone=bool(row.lower_bound)))
    return " ".join(filter(None, parts))


def bounds(analysis: Analysis, count: CountMeasure) -> Table:
    found = effect_calls.at_gamma(analysis, count.call(analysis))
    who, claim, assumption = count.phrases(analysis, wording(analysis))
    rows = [
        [labelled(analysis, label), f"{total(r):,}", f"{int(r.lower_bound):,}", f"{r.share:.0%}"]
        for label, r in found.iterrows()
    ]
    footnote = f"Method: {count.method(analysis)}; {confidence(analysis, count)}; assuming that {assumption}."
    footnote += " Γ is a ratio of odds."
    if count.subgroup_footnote and len(found) > 1:
        footnote += f" {count.subgroup_footnote}"
    return Table(
        titled(analysis, f"How many {who} {claim}, at Γ = {fmt.gamma(analysis.settings.gamma)}"),
        ["Comparison", "Out of", "At least", "Share"],
        rows,
        footnote + together(analysis, len(found), "bounds"),
    )


def hypothesis(analysis: Analysis, count: CountMeasure, effect: AttributableEffect) -> str:
    """The test of the number of events that the user has typed."""
    test = effect.test(min(analysis.settings.effect.attributed, effect.events), analysis.settings.gamma)
    number = f"at most {test.attributed:,}" if test.attributed else "none"
    verdict = "can be ruled out" if test.p_value <= effect.alpha else "cannot be ruled out"
    return (
        f"At Γ = {fmt.gamma(test.gamma)}, the hypothesis that {number} were attributable {verdict} "
        f"({fmt.p_phrase(test.p_value, effect.alpha)}, one-sided; "
        f"{count.method(analysis)}). That leaves {test.observed:,} to explain, against "
        f"a largest expectation of {test.expectation:,.2f} with variance {test.variance:,.2f}: a deviate of "
        f"{fmt.fixed(test.deviate)}."
    )


def working(analysis: Analysis, effect: AttributableEffect) -> Table:
    """Rosenbaum's Tables 2 and 5."""
    attributed = min(analysis.settings.effect.attributed, effect.events)
    found = effect.working(attributed, analysis.settings.gamma)
    arm, event = ("Treated", "Events") if analysis.study.design == "cohort" else ("Exposed", "Cases")
    if counted_direction(analysis) == "less":
        arm, event = ("Treated", "Non-events") if analysis.study.design == "cohort" else ("Unexposed", "Cases")
    header = ["Sets", "Size", arm, event, f"{arm} {event.lower()}", "Expectation", "Variance"]
    header += ["Expectation if attributed", "Fall in expectation", "Fall in variance", "Attributed here"]
    rows = [
        [*(f"{int(n):,}" for n in row[:5]), *(fmt.fixed(value, 3) for value in row[5:-1]), f"{int(row[-1]):,}"]
        for row in found.to_numpy()
    ]
    return Table(
        titled(analysis, f"The working for {attributed:,} attributed, at Γ = {fmt.gamma(analysis.settings.gamma)}"),
        header,
        rows,
        "Each row is one kind of matched set, with the largest expectation that Γ allows for one such set. Events are "
        "attributed where the expectation falls least and, among those, where the variance falls least: that "
        "hypothesis is the hardest to reject. A dash: the set has no event to attribute.",
    )
