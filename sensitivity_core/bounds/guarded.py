"""Accurate tails under the worst case of the Normal bound, for rare events, skewed scores and small subgroups."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.bounds.accurate_tails import enumerated, on_lattice, saddlepoint, with_dominant_sets
from sensitivity_core.bounds.comparison_law import InformativeSets, comparison_law
from sensitivity_core.bounds.moments import SMALLEST_P
from sensitivity_core.bounds.set_laws import EQUAL, lattice_span
from sensitivity_core.scores.scoring import Scored

# Below this deviate the tail is 1, to eleven digits.
_HOPELESS = -7
# A set dominates if its range is over this many standard deviations of the narrower sets' total.
_DOMINANT = 1.5
_MOST_DOMINANT_ASSIGNMENTS = 2048
_WELL_BEYOND_ROOT_THREE = 1.9
# With squares that sum to this many times the largest, no pair dominates and there are too many to enumerate.
_FEWEST_FULL_SCORES = 23
_FEWEST_MIDDLING, _MOST_INSPECTED = 10, 1_000


def normal_is_cautious(magnitudes: Floats, margin: float, critical: float) -> bool:
    """Whether the accurate tail must reject pairs with these absolute scores, given that the Normal one does.

    Their deviate z exceeds the `critical` one by `margin` times the highest score. By Cornish and Fisher the accurate
    deviate is z - κ₃ (z² - 1) / 6 - κ₄ (z³ - 3z) / 24 + …, less half the span if the scores lie on a lattice. Bias
    skews pairs to the left, so κ₃ ≤ 0; and κ₄ < 0 unless Γ is so large that κ₃ outweighs it. So beyond z = √3 the two
    terms add to z, and the later ones are small if no score is large. Half a span is at most the highest score.
    """
    shares = magnitudes / (magnitudes.max() or 1)
    if critical < _WELL_BEYOND_ROOT_THREE or shares @ shares < _FEWEST_FULL_SCORES:
        return False
    return margin >= 1 or _clearly_on_no_lattice(shares[:: max(1, len(shares) // _MOST_INSPECTED)])


def _clearly_on_no_lattice(shares: Floats) -> bool:
    """Judged by the middling scores: a sample of the pairs may leave out tiny ones, or a few that are not trimmed."""
    middling = shares[(shares > 0.1) & (shares < 0.99)]
    weighty = len(middling) >= _FEWEST_MIDDLING and middling @ middling > 0.1 * shares @ shares
    return bool(weighty) and lattice_span(np.append(0, middling)) == 0


class _Comparison:
    """One comparison's worst-case law, and the most accurate way to its tail that is quick."""

    def __init__(self, blocks: Sequence[InformativeSets], weights: Floats, favoured: int) -> None:
        self._laws, self._method, self._shortfall = comparison_law(blocks, weights, favoured)
        self._rising = favoured > 0 and self._method != "shape"

    @cached_property
    def _dominant(self) -> Bools:
        """The sets whose range is large beside the spread of all narrower ones, as many as can be enumerated."""
        laws = self._laws
        shares = laws.chances(np.ones(1)) * laws.shortfall
        variances = laws.copies * (laws.by_set(shares * laws.shortfall) - laws.by_set(shares) ** 2)[0]
        order = np.argsort(-laws.ranges)
        ranges, order = laws.ranges[order], order[:-1]
        spread_of_rest = np.sqrt(np.maximum(variances.sum() - np.cumsum(variances[order]), 0))
        # Sets of one range are taken or left together, so that the order of the rows cannot matter.
        ends_tie = np.diff(ranges) < -EQUAL
        affordable = np.cumsum(np.log2(laws.widths[order])) <= np.log2(_MOST_DOMINANT_ASSIGNMENTS)
        stands_out = ranges[:-1] > _DOMINANT * spread_of_rest
        needed = np.logical_or.accumulate((stands_out & ends_tie & affordable)[::-1])[::-1]
        return np.asarray(np.isin(np.arange(len(laws.starts)), order[needed]) & (laws.copies == 1))

    def _approximated(self, gammas: Floats, deviates: Floats) -> Floats:
        amounts = np.full(len(gammas), self._shortfall)
        if self._method == "shape":
            # The sample gives the law's shape. The whole study's deviate says where in it the statistic lies.
            mean, variance = self._laws.moments(self._laws.chances(gammas))
            amounts = mean - deviates * np.sqrt(variance)
        if self._dominant.any():
            return with_dominant_sets(self._laws, gammas, amounts, self._dominant)
        return saddlepoint(self._laws, gammas, amounts)

    def tails(self, gammas: Floats, deviates: Floats) -> Floats:
        """The tail can fall where a set changes its worst case, so it is raised to the most that it was before."""
        laws = self._laws
        jumps = laws.before_jumps[laws.before_jumps < gammas.max()] if self._rising else np.zeros(0)
        every = np.concatenate([jumps, gammas])
        if self._method == "convolve":
            found = on_lattice(laws, every, self._shortfall)
        elif self._method == "enumerate":
            found = enumerated(laws, every, self._shortfall)
        else:
            found = self._approximated(every, deviates)
        earlier = np.maximum.accumulate(np.append(0, found[: len(jumps)]))
        return np.maximum(found[len(jumps) :], earlier[np.searchsorted(jumps, gammas)])


class Guard:
    """Accurate upper tails for the comparisons of a `Bound`, whose arguments it takes.

    They are exact for two-valued scores, enumerated when few sets are informative, and otherwise a saddlepoint
    approximation. With `favoured=-1` bias favours low scores, which gives the lower bound on the p-value.
    """

    def __init__(self, scored: Sequence[Scored], cell: Ints, weights: Floats, side: int, favoured: int = 1) -> None:
        unit = side / (max(np.abs(part.scores).max() for part in scored) or 1)
        self._blocks = [InformativeSets.of(scores * unit, lead, cell[sets]) for sets, scores, lead in scored]
        informative = sum(np.bincount(block.cell, minlength=weights.shape[1]) for block in self._blocks)
        self._informative = np.flatnonzero(weights @ informative).tolist()
        self._weights, self._favoured = weights, favoured
        self._comparisons: dict[int, _Comparison] = {}

    def tails(self, gammas: Floats, deviates: Floats) -> Floats:
        """The chance of the observed statistic or more. It and the Normal `deviates` are shaped (Γ, comparison)."""
        found = np.ones_like(deviates)
        for k in self._informative:
            if (rows := np.flatnonzero(deviates[:, k] > _HOPELESS)).size:
                if k not in self._comparisons:
                    weights = self._weights[k] / self._weights[k].max()
                    self._comparisons[k] = _Comparison(self._blocks, weights, self._favoured)
                found[rows, k] = self._comparisons[k].tails(gammas[rows], deviates[rows, k])
        return np.asarray(np.where(found > 1 - 1e-11, 1, np.maximum(found, SMALLEST_P)))
