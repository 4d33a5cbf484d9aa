"""The phrases with which the pages speak of a study and its tests."""

from collections.abc import Sequence

from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.views import phrases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.phrases import joined


def the_data(analysis: Analysis) -> str:
    return "the simulated data" if analysis.settings.simulated else "the data"


def trends(analysis: Analysis) -> dict[int, str]:
    """What each side of a test stands for: 1 is such as "higher weight gain", and -1 its opposite."""
    outcome = wording(analysis).outcome
    return {side: trend.format(outcome) for side, trend in outcome_of(analysis).trends.items()}


def contrast(analysis: Analysis, direction: str) -> str:
    """Such as "higher weight gain for quitters than for matched continuing smokers"."""
    words = wording(analysis)
    controls = f"matched {words.control}"
    if analysis.study.shape == "strata":
        controls = f"{words.control} in the same strata"
    if direction == "two-sided":
        return f"a difference in {words.outcome} between {words.treated} and {controls}"
    trend = trends(analysis)[1 if direction == "greater" else -1]
    return f"{trend} for {words.treated} than for {controls}"


def names(labels: Sequence[str], most: int = 4) -> str:
    """Subgroups in a sentence. Their labels may hold commas, so each is quoted."""
    shown = ["everyone together" if label == "All" else f"“{label}”" for label in labels]
    return joined(shown if len(shown) <= most else [*shown[: most - 1], f"{len(shown) - most + 1} more"])


def side(analysis: Analysis) -> str:
    alternative = analysis.settings.test.alternative
    return "two-sided" if alternative == "two-sided" else f"one-sided, for {contrast(analysis, alternative)}"


ARROWS = {"greater": "↑", "less": "↓"}


def arrow_key(analysis: Analysis) -> str:
    trend, words = phrases.trends(analysis), wording(analysis)
    return f"For {words.treated}, ↑ means {trend[1]} and ↓ {trend[-1]}."
