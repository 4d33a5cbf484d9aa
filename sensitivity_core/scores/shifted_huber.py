"""Sums of Huber's scores for pair differences less any effect size, from running sums of the sorted differences."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.scores.set_differences import doubled_quantile

# Running sums lose digits where the trim is small beside the shift, and do not treat near ties as ties.
_LEAST_TRIM_PER_SHIFT, _LEAST_SCALE_PER_TOLERANCE = 0.01, 1e4


class ShiftedHuber:
    """Huber's M-scores with no inner limit, summed at any shift by a few binary searches, however many the pairs."""

    def __init__(self, differences: Floats, trim: float, quantile: float, tolerance: float) -> None:
        ordered = np.sort(differences)
        self._trim, self._quantile, middle = trim, quantile, len(ordered) // 2
        self._centre = float(ordered[middle])
        self._unit = float(ordered[-1] - ordered[0]) or 1.0
        self._least_scale = _LEAST_SCALE_PER_TOLERANCE * tolerance / self._unit
        values = (ordered - self._centre) / self._unit
        # A memory view gives plain floats, which are several times quicker than NumPy's one at a time.
        arrays = values, _outward(values, middle), _outward(values**2, middle)
        self._values, self._firsts, self._seconds = (cast(Sequence[float], array.data) for array in arrays)

    def _distance(self, shift: float, rank: int) -> float:
        """Return the order statistic of this `rank`, from 0, of the absolute differences after the shift."""
        values = self._values
        runs = len(values) - rank
        first = bisect_left(range(runs), 2 * shift, key=lambda start: values[start] + values[start + rank])
        reach_up = values[first + rank] - shift if first < runs else np.inf
        reach_down = shift - values[first - 1] if first else np.inf
        return min(reach_up, reach_down)

    def _distances(self, shift: float, lower: int, upper: int) -> tuple[float, float]:
        first = self._distance(shift, lower)
        return first, (first if upper == lower else self._distance(shift, upper))

    def _powers(self, start: int, stop: int, shift: float) -> tuple[float, float]:
        """Return the sum, and the sum of squares, of the sorted and shifted differences from `start` to `stop`."""
        first, second = self._firsts[stop] - self._firsts[start], self._seconds[stop] - self._seconds[start]
        count = stop - start
        return first - count * shift, second - 2 * shift * first + count * shift**2

    def sums(self, size: float) -> tuple[float, float, float] | None:
        """Return Σq, Σ|q| and Σq² of the scores q at an effect size, scaled to max |q| = 1; None if inaccurate."""
        values, count, shift = self._values, len(self._values), (size - self._centre) / self._unit
        scale = doubled_quantile(count, self._quantile, partial(self._distances, shift))
        largest = min(self._trim * scale, max(shift - values[0], values[-1] - shift))
        if scale <= self._least_scale or largest < _LEAST_TRIM_PER_SHIFT * abs(shift):
            return None
        low, zero, high = (bisect_left(values, shift + edge) for edge in (-largest, 0, largest))
        (below, squares_below), (above, squares_above) = self._powers(low, zero, shift), self._powers(zero, high, shift)
        negative, positive = low - below / largest, count - high + above / largest
        squares = low + count - high + (squares_below + squares_above) / largest**2
        return positive - negative, positive + negative, squares


def _outward(values: Floats, middle: int) -> Floats:
    """Return cumulative sums that start from the middle, so that an extreme value blurs only the sums beyond it."""
    return np.concatenate([-np.cumsum(values[:middle][::-1])[::-1], [0], np.cumsum(values[middle:])])
