"""Worst-case moments of strata, which have several treated people and several controls.

A stratum has N people with centred scores, of whom n lead: they are its smaller arm. Bias gives weight Γ to the m
highest scores, and the number X of leading people among those has Fisher's noncentral hypergeometric distribution. With
means a, b and variances s², t² of the high and the low scores (Rosenbaum 2018, Annals of Applied Statistics 12, 2312):

    expectation = E[X] a + (n - E[X]) b
    variance = E[X (m - X)] s² / m + E[(n - X)(N - m - n + X)] t² / (N - m) + Var(X) (a - b)²

The worst m has the largest expectation and, among those that tie for it, the largest variance.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sensitivity_core.arrays import Floats, Ints

#: Up to this size the moments of X are exact. Beyond it they are large-sample ones, and the worst m is searched for.
EXACT_SIZE = 64
#: Where a stratum's worst case changes is not known in advance, so these values of Γ stand in for those places.
STRATA_GRID = np.geomspace(1.05, 200, 60)
_TRIED_AT_ONCE = 16
_TIE = 1e-10


def log_ways(size: Ints | int, lead: Ints | int, high: Ints | int, count: Ints) -> Floats:
    """Return log C(m, x) C(N - m, n - x), the assignments that put x leading people among the high. It may be -inf."""

    def log_choose(total: Ints | int, chosen: Ints) -> Floats:
        return np.asarray(
            gammaln(total + 1) - gammaln(np.maximum(chosen + 1, 0)) - gammaln(np.maximum(total - chosen + 1, 0))
        )

    return log_choose(high, count) + log_choose(size - high, lead - count)


@lru_cache(maxsize=1024)
def _hypergeometric(size: int, lead: int) -> Floats:
    """Return the unnormalised hypergeometric distribution of X with no bias, shaped (m, x) for m = 1 … N - 1."""
    logs = log_ways(size, lead, np.arange(1, size)[:, None], np.arange(EXACT_SIZE // 2 + 1))
    return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True)))


def large_sample_moments(size: Ints, lead: Ints, high: Ints, gammas: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of X, by McCullagh and Nelder's approximation (Generalized Linear Models, §7.3).

    Exactly, E[X (N - m - n + X)] = Γ E[(m - X)(n - X)], which is a quadratic in the mean once the variance is known.
    The variance is taken as N / (N - 1) over the summed reciprocals of the four expected counts.
    """
    lift, low, inflation = gammas - 1, (size - high).astype(float), size / (size - 1)
    linear, product, low_others = size + lift * (high + lead), gammas * high * lead, low - lead
    linear_squared = linear**2
    mean, variance = np.zeros((2, 1))
    for _ in range(3):
        constant = product + lift * variance
        mean = 2 * constant / (linear + np.sqrt(np.maximum(linear_squared - 4 * lift * constant, 0)))
        # 1 / a + 1 / b = (a + b) / (a b), for the high people's two counts and for the low people's.
        among_high = np.maximum(mean * (high - mean), 1e-150)
        among_low = np.maximum((lead - mean) * (low_others + mean), 1e-150)
        variance = inflation / (high / among_high + low / among_low)
    return mean, variance


class WorstCase(NamedTuple):
    """The strata's worst-case moments, with the worst m in `high` and its E[X], each shaped (Γ, stratum)."""

    mean: Floats
    variance: Floats
    high: Ints
    among_high: Floats


class StrataMoments:
    """The worst-case moments of strata. Each block has scores shaped (stratum, member), and the number who lead."""

    def __init__(self, blocks: Sequence[tuple[Floats, int]]) -> None:
        descending = [-np.sort(-scores, axis=1) for scores, _ in blocks]
        rows = [len(scores) for scores in descending]
        self.sizes = np.repeat([scores.shape[1] for scores in descending], rows)
        self.leads = np.repeat([lead for _, lead in blocks], rows)
        # Entry `_before[stratum] + m` of a running sum covers that stratum's m highest scores.
        self._before = np.cumsum(self.sizes) - self.sizes - 1
        self._sums = np.concatenate([np.cumsum(scores, axis=1).ravel() for scores in descending])
        self._squares = np.concatenate([np.cumsum(scores**2, axis=1).ravel() for scores in descending])
        self._small, self._large = np.flatnonzero(self.sizes <= EXACT_SIZE), np.flatnonzero(self.sizes > EXACT_SIZE)
        small = [(scores, lead) for scores, lead in blocks if scores.shape[1] <= EXACT_SIZE]
        tables = [_hypergeometric(scores.shape[1], lead) for scores, lead in small]
        self._central = np.concatenate(tables) if tables else np.zeros((0, 1))
        first_row = np.cumsum([0, *map(len, tables)])[:-1]
        self._first_row = np.repeat(first_row, [len(scores) for scores, _ in small])
        #: About how many numbers one value of Γ takes.
        self.work = int(self.sizes[self._small].sum()) + 8 * _TRIED_AT_ONCE * len(self._large)

    def _expectation(self, strata: Ints, high: Ints, count: Floats) -> Floats:
        """Return E[X] a + (n - E[X]) b, for m = `high` and E[X] = `count`. The scores are centred."""
        top = self._sums[self._before[strata] + high]
        return np.asarray(top * (count / high - (self.leads[strata] - count) / (self.sizes[strata] - high)))

    def _variance(self, strata: Ints, high: Ints, count: Floats, count_variance: Floats) -> Floats:
        """Return the variance of each stratum's term, for m = `high` and X of mean `count` and `count_variance`."""
        size, lead = self.sizes[strata], self.leads[strata]
        low, top = size - high, self._sums[self._before[strata] + high]
        high_squares = self._squares[self._before[strata] + high]
        low_squares = self._squares[self._before[strata] + size] - high_squares
        high_spread = np.maximum(high_squares - top**2 / high, 0) / np.maximum(high - 1, 1)
        low_spread = np.maximum(low_squares - top**2 / low, 0) / np.maximum(low - 1, 1)
        among_high = np.maximum(count * (high - count) - count_variance, 0) * high_spread / high
        among_low = np.maximum((lead - count) * (low - lead + count) - count_variance, 0) * low_spread / low
        return np.asarray(among_high + among_low + count_variance * (top / high + top / low) ** 2)

    def _by_every_cut(self, gammas: Floats) -> WorstCase:
        """Return the small strata's worst cases, from the exact moments at every m."""
        x = np.arange(self._central.shape[1])
        powers = gammas[:, None] ** x
        total, first, second = ((powers * x**k) @ self._central.T for k in range(3))
        cuts = self.sizes[self._small] - 1
        starts = np.cumsum(cuts) - cuts
        strata, high = np.repeat(self._small, cuts), 1 + np.arange(cuts.sum()) - np.repeat(starts, cuts)
        row = np.repeat(self._first_row, cuts) + high - 1
        count = (first / total)[:, row]
        count_variance = np.maximum(second / total - (first / total) ** 2, 0)[:, row]
        means = self._expectation(strata, high, count)
        largest = np.maximum.reduceat(means, starts, axis=1)
        tolerance = _TIE * np.sqrt(self._squares[self._before[strata] + self.sizes[strata]])
        tied = means >= np.repeat(largest, cuts, axis=1) - tolerance
        variances = np.where(tied, self._variance(strata, high, count, count_variance), -1)
        widest = np.maximum.reduceat(variances, starts, axis=1)
        is_worst = variances == np.repeat(widest, cuts, axis=1)
        column = np.maximum.reduceat(np.where(is_worst, np.arange(len(high)), 0), starts, axis=1)
        return WorstCase(largest, widest, high[column], np.take_along_axis(count, column, axis=1))

    def _by_search(self, gammas: Floats) -> WorstCase:
        """Return the large strata's worst cases. The expectation has one peak in m, on which a grid closes in."""
        strata, odds = self._large[:, None], gammas[:, None, None]
        size, lead = self.sizes[strata], self.leads[strata]
        first = np.ones((len(gammas), len(strata), 1), dtype=np.intp)
        last = first * (size - 1)
        while True:
            tried = first + (last - first) * np.arange(_TRIED_AT_ONCE) // (_TRIED_AT_ONCE - 1)
            count, count_variance = large_sample_moments(size, lead, tried, odds)
            best = self._expectation(strata, tried, count).argmax(axis=2)[..., None]
            high = np.take_along_axis(tried, best, axis=2)
            if np.all(last - first < _TRIED_AT_ONCE):
                break
            gap = -((first - last) // (_TRIED_AT_ONCE - 1))
            first, last = np.maximum(high - gap, first), np.minimum(high + gap, last)
        count, count_variance = (np.take_along_axis(values, best, axis=2) for values in (count, count_variance))
        mean, variance = self._expectation(strata, high, count), self._variance(strata, high, count, count_variance)
        return WorstCase(mean[..., 0], variance[..., 0], high[..., 0], count[..., 0])

    def worst(self, gammas: Floats) -> WorstCase:
        """Return every stratum's worst case at each Γ."""
        shape = (len(gammas), len(self.sizes))
        worst_case = WorstCase(np.empty(shape), np.empty(shape), np.empty(shape, dtype=np.intp), np.empty(shape))
        for strata, solve in ((self._small, self._by_every_cut), (self._large, self._by_search)):
            if strata.size:
                for whole, part in zip(worst_case, solve(gammas), strict=True):
                    whole[:, strata] = part
        return worst_case

    def at(self, gammas: Floats) -> tuple[Floats, Floats]:
        """Return each stratum's largest expectation and its variance, shaped (Γ, stratum)."""
        worst_case = self.worst(gammas)
        return worst_case.mean, worst_case.variance
