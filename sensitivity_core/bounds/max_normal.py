"""The distribution of the largest of several correlated standard Normal deviates.

With the correlation factored as A Aᵀ of rank r, the deviates are R·A u: R has the chi distribution on r degrees of
freedom and u is a uniform direction. So P(max ≥ t) is the mean over u of P(R ≥ t / M(u)), with M(u) = max(A u).
A histogram of M over fixed quasi-random directions gives the whole distribution at once, the same on every run.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaincc, log_ndtr, ndtri, ndtri_exp

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.bounds.moments import upper_tail
from sensitivity_core.errors import InputError, check_range
from sensitivity_core.progress import checkpoint

_BINS = 512
_POSITIVE = np.concatenate([np.arange(1, 121) * 0.05, np.arange(13, 77) * 0.5])
_N_NEGATIVE = 120
_GRID = np.concatenate([-_POSITIVE[:_N_NEGATIVE][::-1], [0.0], _POSITIVE])
_CACHED_SUBSETS = 2_000


@lru_cache(maxsize=4)
def directions(rank: int) -> Floats:
    """Return scrambled Sobol points on the unit sphere, shaped (rank, point). Higher ranks need more of them."""
    from scipy.stats import qmc

    power = 14 if rank <= 4 else 16 if rank <= 6 else 17 if rank <= 16 else 18
    points = ndtri(qmc.Sobol(rank, rng=np.random.default_rng(2017), bits=40).random_base2(power) + 2.0**-41)
    return np.ascontiguousarray((points / np.linalg.norm(points, axis=1, keepdims=True)).T, dtype=np.float32)


@lru_cache(maxsize=16)
def _chi_tails(rank: int) -> Floats:
    """Return P(R ≥ t / m), where R is chi on `rank` degrees of freedom, for each positive grid point t and bin m."""
    tails = gammaincc(rank / 2, (_POSITIVE[:, None] * _BINS / np.arange(1, _BINS + 1)) ** 2 / 2)
    return np.where(tails < 1e-290, 0, tails)


@lru_cache(maxsize=128)
def _bonferroni(count: int) -> Floats:
    """Return, for each grid point, the single deviate whose tail is `count` times that point's."""
    return np.asarray(np.maximum(-ndtri_exp(np.minimum(log_ndtr(-_GRID) + np.log(count), 0)), -9))


def to_correlation(covariance: Floats) -> Floats:
    """Return a covariance matrix's correlations. A comparison with no variance counts as independent of the rest."""
    deviations = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), np.inf))
    correlation = covariance / np.outer(deviations, deviations)
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)


def factor(correlation: Floats) -> Floats:
    """Return A with A Aᵀ = correlation. Unlike eigenvectors, this Cholesky factor moves smoothly with the matrix."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -0.005 * len(values):
        raise InputError("This is not a correlation matrix: it has a negative eigenvalue. Check its entries.")
    rest = (vectors * np.maximum(values, 0)) @ vectors.T
    columns = []
    for k in range(len(rest)):
        if rest[k, k] > 1e-7:
            columns.append(rest[k] / np.sqrt(rest[k, k]))
            rest = rest - columns[-1][:, None] * columns[-1]
    result = np.array(columns).T
    return np.asarray(result / np.sqrt((result**2).sum(axis=1, keepdims=True)))


class MaxNormal:
    """The largest of standard Normal deviates with the given `correlation` matrix, which may be singular.

    It gives that maximum's `critical_constant` and `p_value`, and the `step_down` p-values. Source: Lee §§3.2, 4.

    >>> import sensitivity_core as sc
    >>> round(sc.MaxNormal([[1, 0.5], [0.5, 1]]).critical_constant(0.05), 2)
    1.92
    """

    def __init__(self, correlation: Any) -> None:
        try:
            matrix = np.atleast_2d(np.asarray(correlation, dtype=float))
        except (TypeError, ValueError):
            matrix = np.zeros((0, 0))
        square = matrix.size > 0 and matrix.shape == (len(matrix), len(matrix))
        if not (square and np.abs(matrix - matrix.T).max() < 1e-6 and np.abs(matrix.diagonal() - 1).max() < 1e-6):
            raise InputError("A correlation matrix must be square and symmetric, with ones on its diagonal.")
        self._factor = factor(matrix)
        self._everyone = tuple(range(len(matrix)))
        # For a subset of the deviates: at each grid point t, the single deviate whose tail is P(max ≥ t).
        self._equivalents: dict[tuple[int, ...], Floats] = {}

    def critical_constant(self, alpha: float = 0.05) -> float:
        """Return the value that the maximum exceeds with probability `alpha`: Lee (3)."""
        check_range("alpha", alpha, 0, 1, ends="()")
        return float(np.interp(-ndtri(alpha), self._tables([self._everyone])[self._everyone], _GRID))

    def p_value(self, deviate: Any) -> Any:
        """Return the probability that the maximum is at least `deviate`, a number or an array."""
        deviates = np.asarray(deviate, dtype=float)
        tail = upper_tail(np.interp(deviates, _GRID, self._tables([self._everyone])[self._everyone]))
        return np.minimum(tail, len(self._everyone) * upper_tail(deviates))[()]

    def step_down(self, deviates: Floats) -> Floats:
        """Return closed testing's adjusted p-values, for each row of deviates (Lee §4)."""
        return self.closed_test(deviates, 0.05)[0]

    def closed_test(self, deviates: Floats, alpha: float) -> tuple[Floats, Floats]:
        """Return the adjusted p-values, and the critical constant that each deviate faces at level `alpha`.

        The largest deviate is tested against all comparisons, the next against the rest, and so on. Testing stops at
        the first that falls short, so those after it face its constant.
        """
        order = np.argsort(-deviates, axis=1, kind="stable")
        ordered = np.take_along_axis(deviates, order, axis=1)
        n_deviates = len(self._everyone)
        # For each subset that is ever left to test, the rows in which it is.
        rows_of: dict[tuple[int, ...], list[int]] = {}
        for row, ranking in enumerate(order.tolist()):
            for step in reversed(range(len(ranking))):
                remaining = tuple(sorted(ranking[step:]))
                rows_of.setdefault(remaining, []).append(row)
        equivalent, constants = np.empty_like(ordered), np.empty_like(ordered)
        single_constant = -ndtri(alpha)
        for subset, table in self._tables(rows_of).items():
            rows, step = rows_of[subset], n_deviates - len(subset)
            equivalent[rows, step] = np.interp(ordered[rows, step], _GRID, table)
            constants[rows, step] = np.interp(single_constant, table, _GRID)
        bonferroni = np.arange(n_deviates, 0, -1) * upper_tail(ordered)
        tails = np.minimum(upper_tail(equivalent), bonferroni)
        # A step is rejected only if all before it are: its adjusted p-value is the largest tail so far.
        adjusted = np.maximum.accumulate(tails, axis=1)
        own_step = np.argsort(order, axis=1)
        stopping_step = (adjusted <= alpha).sum(axis=1, keepdims=True)
        faced = np.minimum(own_step, stopping_step)
        return np.take_along_axis(adjusted, own_step, axis=1), np.take_along_axis(constants, faced, axis=1)

    def _tables(self, subsets: Iterable[tuple[int, ...]]) -> dict[tuple[int, ...], Floats]:
        """Return, for each subset and grid point t, the single deviate whose tail is P(the subset's maximum ≥ t).

        A subset that extends the one before it reuses that one's work.
        """
        known = self._equivalents
        tables = {subset: _GRID if len(subset) == 1 else known.get(subset) for subset in subsets}
        if missing := [subset for subset, table in tables.items() if table is None]:
            # All subsets share the same directions, so that a smaller subset never has a larger tail.
            projections = (self._factor * _BINS).astype(np.float32) @ directions(self._factor.shape[1])
            bins = np.rint(projections, out=projections).astype(np.int16)
            covered: set[int] = set()
            highest = lowest = bins[0]
            for subset in missing:
                checkpoint()
                if not covered or not covered.issubset(subset):
                    covered, highest, lowest = {subset[0]}, bins[subset[0]], bins[subset[0]]
                for k in set(subset) - covered:
                    highest, lowest = np.maximum(highest, bins[k]), np.minimum(lowest, bins[k])
                covered.update(subset)
                tables[subset] = self._table(highest, lowest, len(subset))
        complete = {subset: table for subset, table in tables.items() if table is not None}
        self._equivalents = {**known, **complete} if len(known) < _CACHED_SUBSETS else complete
        return complete

    def _table(self, highest: Ints, lowest: Ints, count: int) -> Floats:
        """Return each grid point's equivalent single deviate, from the bins of each direction's extreme projections."""
        size = 2 * _BINS + 1
        # Each direction's negative has the maximum -lowest.
        counts = np.bincount(_BINS + highest, minlength=size) + np.bincount(_BINS - lowest, minlength=size)
        share = counts / (2 * len(highest))
        positive, negative = share[_BINS + 1 :], share[:_BINS][::-1].copy()
        tails = _chi_tails(self._factor.shape[1])
        below = np.append((tails[:_N_NEGATIVE] @ negative)[::-1], negative.sum() + share[_BINS] / 2)
        above = tails @ positive
        # Where the directions no longer resolve the tail, it has all but reached its Bonferroni limit.
        equivalent = np.concatenate([ndtri(below), np.where(above > 1e-30, -ndtri(above), -np.inf)])
        limited = np.clip(equivalent, _bonferroni(count), _GRID)
        return np.asarray(np.maximum.accumulate(limited))
