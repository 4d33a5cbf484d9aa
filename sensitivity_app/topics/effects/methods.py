"""The estimates, for a manuscript's Methods, which names only what Results gives."""

from collections.abc import Iterator

from sensitivity_app.findings import effect_calls
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.topics.effects import counts, estimates
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError


def _has_effect(analysis: Analysis) -> bool:
    try:
        estimates.finding(analysis)
    except InputError:
        return False
    return True


def _has_count(analysis: Analysis) -> bool:
    try:
        count = effect_calls.shown_count(analysis)
        return count is not None and bool(counts.finding(analysis, count))
    except InputError:
        return False


def methods(analysis: Analysis) -> Iterator[str]:
    if _has_effect(analysis):
        yield effect_calls.measure(analysis).methods_sentence(analysis, estimates.level(analysis))
        if (comparisons := estimates.corrected_for(analysis)) > 1:
            done = "widened" if estimates.descriptive(analysis) else "made simultaneous"
            yield f"Intervals were {done} by Bonferroni's correction for {comparisons} comparisons."
    if charts := outcome_of(analysis).charts_method(analysis):
        yield charts
    if _has_count(analysis) and (count := effect_calls.shown_count(analysis)):
        yield f"{count.name.capitalize()} effects were bounded by inverting a test (Rosenbaum 2002)."
