"""Large-sample moments of the scores, by integration (Lee §3.6; Fan and Small §6).

A test rejects when S - κA is large, where S sums the signed scores, A sums their sizes, and κ = (Γ - 1)/(Γ + 1).
Their covariance comes from influence functions, which allow for ranks and Huber's scale being estimated.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from sensitivity_core.arrays import Floats
from sensitivity_core.errors import InputError
from sensitivity_core.planning.distributions import DifferenceDistribution
from sensitivity_core.planning.plan import Plan
from sensitivity_core.scores.huber import Huber, ZeroScaleError
from sensitivity_core.scores.mean import Mean
from sensitivity_core.scores.scoring import Scoring
from sensitivity_core.scores.set_differences import psi
from sensitivity_core.scores.statistic import RankStatistic, Statistic
from sensitivity_core.scores.u_statistic import UStatistic
from sensitivity_core.scores.wilcoxon import Wilcoxon

# A value that more than this share of pairs hold is integrated over as a tie, at this many Gauss-Legendre nodes.
_TIE, _NODES = 0.002, 24
# The step of a numerical derivative.
_STEP = 1e-6
# Among fewer pairs than this, the rank scores' sum of squares is taken exactly.
_FEW_PAIRS = 5000
#: Given weights over the atoms, how the weighted total of the scores responds to one more pair at each atom.
Influence = Callable[[Floats], Floats]


class Moments(NamedTuple):
    """The large-sample moments of S and A in each comparison.

    `mean` is shaped (2, comparison), and `covariance` (2, comparison, 2, comparison).

    `squares` holds the expected sums of squared scores that pairs of comparisons share.
    """

    mean: Floats
    covariance: Floats
    squares: Floats


class _Scores(NamedTuple):
    """Each atom's expected score, their influence, and the factor that makes their sum of squares exact."""

    values: Floats
    influence: Influence = np.zeros_like
    squares_factor: float = 1.0


class _PerPair(NamedTuple):
    """What one pair of a group contributes.

    `mean` is of its signed score, that score's size, and its square. `covariance` is shaped (2, 1 + group, 2,
    1 + group): for S and for A, the pair's own term and then its influence on each group's total.
    """

    mean: Floats
    covariance: Floats


def _no_formula(statistic: Statistic) -> InputError:
    return InputError(f"There is no formula for the power of the {statistic.title} statistic. Simulate it instead.")


def _score_function(statistic: RankStatistic, u: Floats, n: float) -> Floats:
    """Return φ(u), the expected score among n pairs of one whose absolute difference is at the quantile u.

    Wilcoxon's is its expected rank over n + 1. A U-statistic's is Σ k C(m, k) u^(k-1) (1 - u)^(m-k), for k from m1 to
    m2 (Rosenbaum 2011).
    """
    if isinstance(statistic, Wilcoxon):
        return (1 + (n - 1) * u) / (n + 1)
    if not isinstance(statistic, UStatistic):
        raise _no_formula(statistic)
    m = int(statistic.m)
    if n < m:
        return np.zeros_like(u)
    places = range(int(statistic.m1), int(statistic.m2) + 1)
    return np.asarray(m * sum(comb(m - 1, k - 1) * u ** (k - 1) * (1 - u) ** (m - k) for k in places))


def _rank_scores(statistic: RankStatistic, sizes: Floats, mass: Floats, u: Floats, n: float) -> _Scores:
    """Return the expected rank scores, among n pairs, of the absolute differences `sizes` at the quantiles `u`."""

    def expected(u: Floats) -> Floats:
        return _score_function(statistic, u, n)

    # Single precision lets sizes that differ only by rounding share a place.
    place = np.unique(sizes.astype(np.float32), return_inverse=True)[1]
    width = np.bincount(place, mass)[place]
    scores = expected(u)
    # One more pair raises the scores of larger ones at the rate φ'(u), and of equal ones at half of that.
    slope = (expected(u + _STEP) - expected(u - _STEP)) / (2 * _STEP)
    own_slope = slope / 2
    if (tied := width > _TIE).any():
        # Tied pairs share the mean score over the ranks that they cover.
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        middle, half = u[tied], width[tied] / 2
        scores[tied] = weights @ expected(middle + np.outer(nodes, half)) / 2
        slope[tied] = (expected(middle + half) - expected(middle - half)) / width[tied]
        own_slope[tied] = (expected(middle + half) - scores[tied]) / width[tied]

    def influence(weights: Floats) -> Floats:
        at_place = np.bincount(place, weights * slope)
        on_larger = np.cumsum(at_place[::-1])[::-1] - at_place
        on_equal = np.bincount(place, weights * own_slope)
        return np.asarray((on_larger + on_equal)[place])

    # ∫ φ(u)² du, by the midpoint rule.
    integral = np.mean(expected((np.arange(4000) + 0.5) / 4000) ** 2)
    if not (0 < round(n) < _FEW_PAIRS and integral):
        return _Scores(scores, influence)
    exact = np.mean(statistic.rank_scores(round(n)) ** 2)
    return _Scores(scores, influence, float(exact / integral))


def _huber_scores(statistic: Huber, sizes: Floats, mass: Floats) -> _Scores:
    """Return ψ of each absolute difference in `sizes`, at the scale s that is their quantile λ.

    A pair of size y moves s by (λ - [y ≤ s]) / f(s), a quantile's influence function. The density f is taken from
    the quantiles on either side.
    """
    order, level = np.argsort(sizes), statistic.quantile
    reach = min(0.02, level / 2, (1 - level) / 2)
    below = np.cumsum(mass[order]) - mass[order] / 2
    low, scale, high = np.interp([level - reach, level, level + reach], below, sizes[order])
    if not scale:
        level_above_zeros = min(np.ceil(100 * mass[sizes == 0].sum() + 1) / 100, 1)
        raise ZeroScaleError(level_above_zeros, level)
    inner, trim = statistic.inner, min(statistic.trim, 1e100)
    # The derivative of each score with respect to s.
    slope = trim * (sizes > trim * scale) - inner * (sizes > inner * scale)
    scale_shift = (level - (sizes <= scale)) * (high - low) / (2 * reach or 1)
    return _Scores(psi(sizes, inner * scale, trim * scale), lambda weights: (weights @ slope) * scale_shift)


def _scores(
    statistic: Statistic,
    distributions: Sequence[DifferenceDistribution],
    shares: Floats,
    sizes: Floats,
    mass: Floats,
    n: float,
) -> _Scores:
    """Return the scores of absolute differences `sizes`, which have probabilities `mass` in the groups' mixture."""
    if isinstance(statistic, Huber):
        return _huber_scores(statistic, sizes, mass)
    if isinstance(statistic, Mean):
        return _Scores(sizes)
    if not isinstance(statistic, RankStatistic):
        raise _no_formula(statistic)
    if statistic.local:
        # A rank score that no other pair can affect is the same at every rank.
        return _Scores(np.ones(len(sizes)))
    below = shares @ np.array(
        [distribution.below(sizes) - distribution.below(-sizes) for distribution in distributions]
    )
    return _rank_scores(statistic, sizes, mass, below, n)


def _pool(
    statistic: Statistic, distributions: Sequence[DifferenceDistribution], shares: Floats, n: float
) -> list[_PerPair]:
    """Return one pair's moments for each of the groups that are scored together, n pairs in all."""
    values, probabilities = (
        np.concatenate(parts) for parts in zip(*(distribution.atoms for distribution in distributions), strict=True)
    )
    group = np.arange(len(distributions)).repeat([len(distribution.atoms[0]) for distribution in distributions])
    members = [group == g for g in range(len(distributions))]
    scores = _scores(statistic, distributions, shares, np.abs(values), probabilities * shares[group], n)

    def terms_of_sum(sign: Floats) -> list[Floats]:
        influences = [scores.influence(probabilities * sign * inside) for inside in members]
        return [sign * scores.values, *influences]

    signs = np.sign(values)
    # Shaped (S or A, 1 + group, atom).
    terms = np.array([terms_of_sum(signs), terms_of_sum(np.abs(signs))])
    per_pair = []
    for inside in members:
        own, probability = terms[:, :, inside], probabilities[inside]
        centred = (own - (own @ probability)[..., None]).reshape(-1, len(probability))
        covariance = ((centred * probability) @ centred.T).reshape(own.shape[:2] * 2)
        if isinstance(statistic, Wilcoxon) and len(distributions) == 1:
            covariance[0, 0, 0, 0] += _second_order(values, probability, n)
        mean_signed, mean_size = own[:, 0] @ probability
        mean_square = scores.squares_factor * own[1, 0] ** 2 @ probability
        per_pair.append(_PerPair(np.array([mean_signed, mean_size, mean_square]), covariance))
    return per_pair


def _second_order(values: Floats, probability: Floats, n: float) -> float:
    """Return Wilcoxon's variance per pair beyond that of its Hájek projection, which matters in small cells.

    Its kernel is h = sign(Y + Y'), with projection g(y) = E h(y, Y'). What is left in Hoeffding's (1948)
    decomposition has variance E h² - 2 E g² + (E g)².
    """
    below = np.append(0, np.cumsum(probability))
    negative = below[np.searchsorted(values, -values)]
    positive = 1 - below[np.searchsorted(values, -values, "right")]
    projection = positive - negative
    rest = probability @ (positive + negative) - 2 * probability @ projection**2 + (probability @ projection) ** 2
    return float(max(rest * (n - 1), 0) / (2 * (n + 1) ** 2))


def moments(plan: Plan, statistic: Statistic, scoring: Scoring, scale: float = 1) -> Moments:
    """Return the moments of S and A in the plan's comparisons, with `scale` times its numbers of pairs."""
    matrix, sizes, n_groups = plan.matrix, scale * plan.cell_sizes, len(plan.laws)
    if scoring == "pooled":
        parts = _pool(statistic, plan.laws, plan.sizes / plan.n_pairs, sizes.sum())
        # Shaped (comparison, group): the share of all the pairs that lie in both.
        shares = (matrix * sizes / sizes.sum()) @ np.eye(n_groups)[plan.group]
    else:
        # A group's cells are all of one size, so its first stands for them all.
        first_cells = sizes[:: len(sizes) // n_groups]
        parts = [
            _pool(statistic, [distribution], np.ones(1), n)[0]
            for distribution, n in zip(plan.laws, first_cells, strict=True)
        ]
    covariance = np.zeros((2, len(matrix)) * 2)
    for cell, group in enumerate(plan.group):
        # A pair's own term counts in the comparisons that hold its cell. Its influence reaches all who are scored
        # with it. With these loads L and the terms' covariance C, it adds L C Lᵀ.
        own = matrix[:, [cell]]
        loads = np.hstack([own, shares if scoring == "pooled" else own])
        half_product = (parts[group].covariance @ loads.T).reshape(2, loads.shape[1], -1)
        covariance += sizes[cell] * (loads @ half_product).reshape(covariance.shape)
    cell_totals = np.array([part.mean for part in parts])[plan.group].T * sizes
    sums, squares = cell_totals[:2], cell_totals[2]
    return Moments(sums @ matrix.T, covariance, (matrix * squares) @ matrix.T)
