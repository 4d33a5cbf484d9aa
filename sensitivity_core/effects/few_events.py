"""A guard for the test of an average effect when events are few. Derived here.

The studentised test takes its variance from the events that were seen, so an arm with none seems certain. Here the
sets' terms for and against an effect are summed apart, each as a weighted Poisson count with a gamma distribution of
the same mean and variance (as in Fay and Feuer 1997, Statistics in Medicine 16, 791). The sum against gets one more
set, for the event that might have been seen. For pairs of which none has two events, the risk ratio's limits are then
the exact conditional ones, moved Γ-fold. With many events the guard and the studentised test agree.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.moments import SMALLEST_P
from sensitivity_core.data.study import Study


class Terms(NamedTuple):
    """The absolute sum of the sets' terms that have one sign, and the sum of their squares."""

    total: Floats
    squares: Floats

    def with_one_more(self, term: Floats) -> "Terms":
        """Return the sums with one more `term` in them."""
        return Terms(self.total + term, self.squares + term**2)


def is_mostly_zero(study: Study) -> bool:
    """Return whether half or more of either arm's outcomes are 0. A measured outcome then behaves as a count."""
    return any(np.mean(study.outcome[arm] == 0) >= 0.5 for arm in (study.treated, ~study.treated))


def typical_event(study: Study, means: Floats, people: Floats) -> float:
    """Return an arm's typical mean in a set where it has events, given its `means` and `people` by set.

    An arm with no events is given one, of the size seen in the other arm.
    """
    if means.any():
        return float(means @ means / means.sum())
    outcome = study.outcome
    size = float(outcome @ outcome / outcome.sum()) if outcome.any() else 1.0
    return size * float(np.mean(1 / people))


def gamma_deviates(favouring: Terms, opposing: Terms) -> Floats:
    """Return Φ⁻¹(1 - p), where p is the probability that the opposing gamma variable exceeds the favouring one.

    Each has the shape total² / squares and the scale squares / total, so p is an incomplete beta function.
    """
    both_positive = np.all(np.array([*favouring, *opposing]) > 0, axis=0)
    shapes, scales = [], []
    for terms in (favouring, opposing):
        total, squares = (np.where(both_positive, value, 1) for value in terms)
        shapes.append(total**2 / squares)
        scales.append(squares / total)
    tail = betainc(shapes[0], shapes[1], scales[1] / (scales[0] + scales[1]))
    tail = np.where(both_positive, tail, (favouring.total <= 0) | (favouring.squares <= 0))
    return np.asarray(np.maximum(-ndtri(np.maximum(tail, SMALLEST_P)), -9))
