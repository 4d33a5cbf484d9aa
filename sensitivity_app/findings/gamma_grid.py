"""The values of Γ that the sliders share, and a test's results at each."""

import math

import numpy as np

from sensitivity_app.display.formatting import round_step
from sensitivity_app.display.live.slider import positions
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import InputError
from sensitivity_core.arrays import Floats
from sensitivity_core.hypotheses.family import Family
from sensitivity_core.hypotheses.results import Curve

_MOST_QUICK_PAIRS = 10_000


def gamma_reach(analysis: Analysis) -> float:
    """A round Γ past the largest sensitivity value."""
    values = [analysis.sensitivity_value(), analysis.sensitivity_value(overall=True)]
    wanted = max(2.0, *(1 + 1.4 * (min(value or 1, 1e6) - 1) for value in values))
    step = round_step(wanted - 1, 8)
    return round(1 + math.ceil((wanted - 1) / step - 1e-9) * step, 6)


def gamma_grid(analysis: Analysis) -> Floats:
    """The slider's positions, the same on every page about the study."""
    return positions(gamma_reach(analysis))


def is_quick(analysis: Analysis) -> bool:
    """Whether a test at every position of the slider takes little longer than at one."""
    return analysis.study.paired and analysis.study.n_sets <= _MOST_QUICK_PAIRS and not analysis.single.exact


def curve(analysis: Analysis, gammas: Floats, test: Call[Family] | None = None) -> Curve:
    """Of the planned test, unless another is given. Positions of the slider are looked up, where that is quicker."""
    call = test or analysis.recipe.test

    def computed(values: Floats) -> Curve:
        return analysis.memo.remember(("curve", call, values.tobytes()), lambda: analysis.run(call).curve(values))

    try:
        along = gamma_grid(analysis)
    except InputError:
        # The single test can stand where the planned one, which sets the slider's reach, cannot be had.
        return computed(gammas)
    rows = np.minimum(np.searchsorted(along, gammas), len(along) - 1)
    at_hand = ("curve", call, along.tobytes()) in analysis.memo or is_quick(analysis)
    return computed(along).taken(rows) if at_hand and np.array_equal(along[rows], gammas) else computed(gammas)
