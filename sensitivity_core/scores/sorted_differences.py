"""Within-set differences in sets too large to list them all, found by searching each set's sorted outcomes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sensitivity_core.arrays import Floats, Ints

_SAMPLE = 10_000
# Sets of this mean size are quicker to search one at a time.
_SEARCHED_ALONE = 100


def _at_most(values: Floats, shift: float) -> Ints:
    """Return, for each of these sorted values, how many of them are at most that value plus `shift`.

    A stable sort merges two rising runs in one pass, which is quicker than a search for each value.
    """
    merged = np.concatenate([values, values + shift]).argsort(kind="stable")
    return np.flatnonzero(merged >= len(values)) - np.arange(len(values))


class SortedDifferences:
    """Everyone's outcome in one array, sorted within sets. Person j's differences are from those after j in the set."""

    def __init__(self, blocks: Sequence[Floats], tolerance: float) -> None:
        self._tolerance, self._orders = tolerance, [np.argsort(block, axis=1) for block in blocks]
        ordered = [np.take_along_axis(block, order, axis=1) for block, order in zip(blocks, self._orders, strict=True)]
        self._values = np.concatenate([(rows - rows[:, [rows.shape[1] // 2]]).ravel() for rows in ordered])
        sizes = np.repeat([block.shape[1] for block in blocks], [len(block) for block in blocks])
        self._sizes, self._ends = np.repeat(sizes, sizes), np.repeat(np.cumsum(sizes), sizes)
        self._starts = self._ends - self._sizes
        self._sets = np.split(self._values, np.cumsum(sizes)[:-1]) if sizes.mean() >= _SEARCHED_ALONE else []
        self.widest = float((self._values[self._ends - 1] - self._values).max())

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        """Each person's (set, outcome) as a complex number, which sorts in that order, so one search serves all."""
        return np.asarray(self._ends + 1j * self._values)

    def _reach(self, shift: float) -> Ints:
        """Return each person's reach: the index past the last set member with an outcome at most theirs + `shift`."""
        if self._sets:
            return np.asarray(self._starts + np.concatenate([_at_most(values, shift) for values in self._sets]))
        return np.asarray(np.searchsorted(self._keys, self._keys + 1j * shift, side="right"))

    def _count(self, reach: Ints) -> int:
        """Return the number of differences within each person's reach, in all."""
        return int(reach.sum()) - len(reach) * (len(reach) + 1) // 2

    def count_within(self, distance: float) -> int:
        return self._count(self._reach(distance))

    def _candidates(self, first: Ints, last: Ints, places: Ints) -> Floats:
        """Return the differences at `places` in the person-by-person list of those between two reaches."""
        ends: Ints = np.cumsum(last - first)
        person = np.searchsorted(ends, places, side="right")
        return np.asarray(self._values.take(last[person] - (ends[person] - places)) - self._values[person])

    def smallest(self, low_index: int, high_index: int) -> tuple[Floats, Floats]:
        """Return two equal or neighbouring order statistics of the absolute differences, counted from 0."""
        low = self._order_statistic(low_index)
        if low_index == high_index or self._count(reach := self._reach(low + self._tolerance)) > high_index:
            return np.array(low), np.array(low)
        beyond = reach < self._ends
        return np.array(low), np.array((self._values[reach[beyond]] - self._values[beyond]).min())

    def _order_statistic(self, index: int) -> float:
        """Return the absolute difference of rank `index`, from 0, by Monahan's selection algorithm.

        A sample of the candidates gives two pivots that nearly always enclose the answer, and affects only the speed.
        Once few candidates are left, they are listed.
        """
        first, last = self._reach(self._tolerance), self._ends
        if self._count(first) > index:
            return 0.0
        rng = np.random.default_rng(0)
        while (left := int((last - first).sum())) > 2 * len(first) + _SAMPLE:
            sample = np.sort(self._candidates(first, last, np.sort(rng.integers(left, size=_SAMPLE))))
            place = (index - self._count(first)) / left * _SAMPLE
            margin = 1.25 * _SAMPLE**0.5
            lower, upper = sample[np.clip([int(place - margin), int(place + margin)], 0, _SAMPLE - 1)].tolist()
            # Each pivot is tried first on the side where the answer is expected, which saves a search.
            for pivot, sides in ((lower, (1, -1)), (upper, (-1, 1))):
                for side in sides:
                    reach = self._reach(max(pivot + side * self._tolerance, 0))
                    is_beyond = self._count(reach) <= index
                    if side > 0 and is_beyond:
                        first = np.maximum(first, reach)
                        break
                    if side < 0 and not is_beyond:
                        last = np.minimum(last, reach)
                        break
                else:
                    return float(pivot)
        place = index - self._count(first)
        counts = last - first
        partners = np.arange(left) + np.repeat(last - np.cumsum(counts), counts)
        return float(np.partition(self._values[partners] - np.repeat(self._values, counts), place)[place])

    def _clipped_sums(self, limit: float) -> Floats:
        """Return, for each person j, the sum over the set of yⱼ - yₖ clipped at ±`limit`."""
        running = np.append(0, np.cumsum(self._values))
        high = self._reach(limit)
        # Those far below a person are those whose own reach stops short of that person.
        low = np.cumsum(np.bincount(high, minlength=len(high) + 1))[:-1]
        far_below, far_above = low - self._starts, self._ends - high
        return np.asarray(
            limit * (far_below - far_above) + (high - low) * self._values - (running[high] - running[low])
        )

    def scores(self, inner: float, trim: float) -> list[Floats]:
        """Return one array per block that holds, for each person j, the mean over the set of ψ(yⱼ - yₖ)."""
        means = (self._clipped_sums(trim) - (self._clipped_sums(inner) if inner else 0)) / self._sizes
        by_block: list[Floats] = []
        first = 0
        for order in self._orders:
            scores = np.empty(order.shape)
            np.put_along_axis(scores, order, means[first : first + order.size].reshape(order.shape), axis=1)
            by_block.append(scores)
            first += order.size
        return by_block
