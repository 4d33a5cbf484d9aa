"""The test's results at every position of the slider, which all the views share."""

import math

from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.views import phrases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core.hypotheses.family import Family
from sensitivity_core.hypotheses.results import Curve

_ARROWS = {1: "↑", -1: "↓"}


def arrow_key(analysis: Analysis, test: Call[Family] | None = None) -> str:
    """Return the key to those of the verdicts' arrows that show somewhere along the slider."""
    if analysis.test.alternative != "two-sided":
        return ""
    results, trends = curve(analysis, gamma_grid(analysis), test), phrases.trends(analysis)
    shown = results.side[results.adjusted_p <= results.alpha]
    return " ".join(f"{arrow} is {trends[side]}." for side, arrow in _ARROWS.items() if side in shown)


def states(results: Curve, comparison: int) -> list[str]:
    """Return one comparison's state at each Γ of a curve: "holds" or "doubt"."""
    return ["holds" if rejected else "doubt" for rejected in results.rejected[:, comparison]]


def verdicts(results: Curve, comparison: int, *, two_sided: bool) -> list[str]:
    """Return one comparison's verdict at each Γ in words and signs, so that colour is never the only cue."""

    def verdict(p_value: float, side: int) -> str:
        if math.isnan(p_value):
            return "not tested"
        if p_value > results.alpha:
            return "✕ in doubt"
        return f"✓ holds {_ARROWS[side]}" if two_sided else "✓ holds"

    return list(map(verdict, results.adjusted_p[:, comparison].tolist(), results.side[:, comparison].tolist()))
