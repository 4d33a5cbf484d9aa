"""The values of Γ that the sliders share, and a test's results at each."""

import math
from contextlib import suppress
from typing import Protocol, TypeVar

import numpy as np

from sensitivity_app.display.formatting import round_step
from sensitivity_app.display.live.slider import positions
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import InputError
from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.hypotheses.family import Family
from sensitivity_core.hypotheses.results import Curve

_MOST_QUICK_PAIRS = 10_000
Results = TypeVar("Results", covariant=True)


class _OverGamma(Protocol[Results]):
    def curve(self, gammas: Floats, /) -> Results: ...


def gamma_reach(analysis: Analysis) -> float:
    """Return the upper end of the Γ slider: a round number past the largest sensitivity value."""
    values = [analysis.sensitivity_value(), analysis.sensitivity_value(overall=True)]
    wanted = max(2.0, *(1 + 1.4 * (min(value or 1, 1e6) - 1) for value in values))
    step = round_step(wanted - 1, 8)
    return round(1 + math.ceil((wanted - 1) / step - 1e-9) * step, 6)


def gamma_grid(analysis: Analysis) -> Floats:
    """Return the values of Γ that the slider can take, which are the same on every page."""
    return positions(gamma_reach(analysis))


def _is_quick(analysis: Analysis) -> bool:
    """Return whether a test at every position of the slider takes little longer than at one."""
    return analysis.study.paired and analysis.study.n_sets <= _MOST_QUICK_PAIRS and not analysis.single.exact


def looked_up(analysis: Analysis, test: Call[_OverGamma[Results]], gammas: Floats) -> tuple[Results, Ints | None]:
    """Return a test's `curve` over a grid that holds `gammas`, and their places in it (None if the grid is `gammas`).

    The grid is the slider's where that is quick or already computed, so that moving the slider computes nothing.
    """

    def computed(grid: Floats) -> Results:
        return analysis.memo.remember(("curve", test, grid.tobytes()), lambda: analysis.run(test).curve(grid))

    # This test may succeed where the planned one, which sets the slider's reach, fails.
    with suppress(InputError):
        grid = gamma_grid(analysis)
        places = np.minimum(np.searchsorted(grid, gammas), len(grid) - 1)
        at_hand = ("curve", test, grid.tobytes()) in analysis.memo or _is_quick(analysis)
        if at_hand and np.array_equal(grid[places], gammas):
            return computed(grid), places
    return computed(gammas), None


def curve(analysis: Analysis, gammas: Floats, test: Call[Family] | None = None) -> Curve:
    """Return the results of `test`, by default the planned test, at each of `gammas`."""
    whole, places = looked_up(analysis, test or analysis.recipe.test, gammas)
    return whole if places is None else whole.taken(places)
