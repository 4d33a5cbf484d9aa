"""The names of the chosen statistic and tails, as every sentence and footnote gives them."""

from collections.abc import Mapping, Sequence

from sensitivity_app.display.labels import label_of
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import LogRank
from sensitivity_core.phrases import joined, label

GUARDED = "the larger of the Normal approximation and an exact or saddlepoint tail under the same bias"
_TAILS = {"normal": "Normal approximation", "guarded": "guarded tails"}


def statistic(analysis: Analysis) -> str:
    """Return the test statistic's name, with any covariates that it is adjusted for."""
    recipe = analysis.recipe
    name = recipe.statistic_class.label_for(analysis.study)
    return f"{name}, adjusted for {joined(recipe.adjusted_for)}" if recipe.adjusted_for else name


def variance_note(analysis: Analysis) -> str:
    """Return a note on why other programs' log-rank p-values differ; empty for any other statistic."""
    if analysis.recipe.statistic_class is not LogRank:
        return ""
    return (
        "This is the permutation form of the log-rank test, which the bound needs. Even at Γ = 1, its p-value can "
        "differ from the one that survival programs usually give."
    )


def approximation(analysis: Analysis) -> str:
    """Return the name of the method for the single test's tail probability: exact, Normal or guarded."""
    return "exact" if analysis.single.exact else _TAILS[analysis.single.tails]


def labelled_cuts(analysis: Analysis, names: Sequence[str], cuts: Mapping[str, Sequence[float] | None]) -> str:
    """Return a phrase that lists columns by their labels, each with the points at which it was cut."""

    def one(name: str) -> str:
        heading, points = label_of(analysis, name), cuts.get(name)
        return f"{heading} (cut at {joined(map(label, points))})" if points else heading

    return joined(map(one, names))
