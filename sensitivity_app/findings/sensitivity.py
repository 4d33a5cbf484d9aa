"""What the tests under hidden bias found."""

import math

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import amplify


def balanced_amplification(gamma: float) -> tuple[float, float]:
    """A round Λ near the point where Λ = Δ, and its Δ."""
    even = gamma + math.sqrt(gamma**2 - 1)
    odds = float(round(even)) if even >= 1.8 else math.ceil(even * 10) / 10
    return odds, float(amplify(gamma, odds))


def has_subgroups(analysis: Analysis) -> bool:
    return analysis.recipe.method not in ("single", "best")


def directions(analysis: Analysis) -> dict[str, str]:
    """The way that each comparison's evidence points, "greater" or "less". It is read at Γ = 1, where it is firmest."""
    rows = analysis.remember("directions", lambda: analysis.test.curve([1.0]).table.droplevel("gamma"))
    return dict(rows.direction)
