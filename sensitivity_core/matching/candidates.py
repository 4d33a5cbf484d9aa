"""Search one arm for the best partners of the other, without holding all their distances at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.progress import Progress

# Partners are dealt into this many hands, and the best of each hand is found. That is many times as fast as ranking
# them all, and the very best is always among those found.
_HANDS = 16
# This many distances stay in the processor's cache.
_DISTANCES_AT_ONCE = 360_000
_MOST_ROWS = 256


class Candidates(NamedTuple):
    """Each seeker's partners, as positions among those searched, best first. An infinite value means nobody."""

    partners: Ints
    values: Floats


class Search(NamedTuple):
    """A search for cheap partners. A pair costs its distance, plus `penalty` for each near-exact mismatch."""

    costs: Costs
    penalty: float

    def between(self, some: Ints, others: Ints) -> Floats:
        """Return the cost of pairing each of `some` with the person at the same position in `others`."""
        total = self.costs.distances(some, others)
        for codes in self.costs.near_exact:
            total += self.penalty * (codes[some] != codes[others])
        return total

    def best(self, seekers: Ints, others: Ints, prices: Floats, limits: Floats, progress: Progress) -> Candidates:
        """Return each seeker's partners of least cost plus price. Any that cost more than its limit may be missed.

        Where the costs have scores, both arms must be in order of them.
        """
        costs = self.costs
        partners = np.zeros((len(seekers), _HANDS), dtype=np.intp)
        values = np.full(partners.shape, np.inf)
        # |x - y|² is the product of (-2x, |x|², 1) and (y, 1, |y|²). With the price inside, it would not be exact.
        own, theirs = costs.coordinates[seekers], costs.coordinates[others]
        left = np.column_stack([-2 * own, (own**2).sum(axis=1), np.ones(len(own))])
        right = np.column_stack([theirs, np.ones(len(theirs)), (theirs**2).sum(axis=1)])
        is_priced = prices.any()
        hands = [np.ascontiguousarray(right[hand::_HANDS].T) for hand in range(_HANDS)]
        prices_by_hand = [np.ascontiguousarray(prices[hand::_HANDS]) for hand in range(_HANDS)]
        for rows, start, stop in self._blocks(seekers, others, limits):
            progress(rows.start / len(seekers), "Searching for close matches")
            some = seekers[rows, None]
            for hand in range(_HANDS):
                first, last = (-((hand - end) // _HANDS) for end in (start, stop))
                if first == last:
                    continue
                dealt = slice(hand + first * _HANDS, stop, _HANDS)
                if costs.absolute:
                    part = np.abs(own[rows] - hands[hand][0, first:last])
                else:
                    part = left[rows] @ hands[hand][:, first:last]
                if costs.slope:
                    part += costs.penalties(some, others[dealt])
                if is_priced:
                    part += prices_by_hand[hand][first:last]
                for codes in costs.near_exact:
                    part += self.penalty * (codes[some] != codes[others[dealt]])
                if costs.scores is not None and np.isfinite(costs.caliper):
                    part[np.abs(costs.scores[some] - costs.scores[others[dealt]]) > costs.caliper] = np.inf
                chosen = part.argmin(axis=1)
                partners[rows, hand] = dealt.start + _HANDS * chosen
                values[rows, hand] = part[np.arange(len(part)), chosen]
        order = np.argsort(values, axis=1, kind="stable")
        return Candidates(np.take_along_axis(partners, order, axis=1), np.take_along_axis(values, order, axis=1))

    def nearest(self, seekers: Ints, others: Ints, progress: Progress) -> tuple[Ints, Floats]:
        """Return each seeker's cheapest partner, and that pair's cost. The arms may be in any order."""
        scores, order = self.costs.scores, np.arange(len(seekers))
        if scores is not None:
            order, others = (
                np.argsort(scores[seekers], kind="stable"),
                others[np.argsort(scores[others], kind="stable")],
            )
        limits = np.full(len(seekers), np.inf) if self.costs.near_exact else self.enough(seekers[order], others)
        best, back = self.best(seekers[order], others, np.zeros(len(others)), limits, progress), np.argsort(order)
        return others[best.partners[back, 0]], np.maximum(best.values[back, 0], 0)

    def enough(self, seekers: Ints, others: Ints) -> Floats:
        """Return a distance within which each seeker has enough candidates; infinite if scores are no part of it."""
        if self.costs.scores is None or not (self.costs.absolute or self.costs.slope):
            return np.full(len(seekers), np.inf)
        own, theirs = self.costs.scores[seekers], self.costs.scores[others]
        place = np.searchsorted(theirs, own)
        below, above = (others.take(place + step, mode="clip") for step in (-2 * _HANDS, 2 * _HANDS))
        return np.maximum(self.costs.distances(seekers, below), self.costs.distances(seekers, above))

    def _blocks(self, seekers: Ints, others: Ints, limits: Floats) -> Iterator[tuple[slice, int, int]]:
        """Yield runs of seekers, each with the start and stop of the run of partners that any of them can reach."""
        scores = self.costs.scores
        starts, stops = np.zeros(len(seekers), dtype=np.intp), np.full(len(seekers), len(others))
        if scores is not None:
            reach = self.costs.widest_gap(limits) * (1 + 1e-9)
            starts = np.searchsorted(scores[others], scores[seekers] - reach)
            stops = np.searchsorted(scores[others], scores[seekers] + reach, side="right")
        first = 0
        while first < len(seekers):
            ahead = slice(first, first + _MOST_ROWS)
            widths = np.maximum.accumulate(stops[ahead]) - np.minimum.accumulate(starts[ahead])
            sizes = widths * np.arange(1, len(widths) + 1) / _HANDS
            rows = slice(first, first + max(1, int(np.searchsorted(sizes, _DISTANCES_AT_ONCE))))
            yield rows, int(starts[rows].min()), int(stops[rows].max())
            first = rows.stop
