"""Four ways to compute P(D ≤ threshold), where D is a statistic's distance below its maximum.

That is the statistic's upper tail. Each takes the sets' worst-case distributions and values of Γ, and returns a
probability for each Γ. `guarded.py` chooses among them.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtr

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.bounds.saddlepoint import saddlepoint_deviate
from sensitivity_core.bounds.set_distributions import EQUAL, SetDistributions

# The saddlepoint formula is 0/0 at the mean, so it is evaluated this many standard deviations away.
_NEAR_MEAN = 0.01
# Tilts, in units of one over the standard deviation, at which a whole distribution function is tabulated.
_TILTS = 2 * np.sinh(np.linspace(5.45, -2.45, 80))


def enumerated(distributions: SetDistributions, gammas: Floats, threshold: float) -> Floats:
    """Return the exact P(D ≤ threshold) at each Γ, by enumerating every assignment of treatments.

    The sets are enumerated in two halves. Each value d of one is then weighted by P(other ≤ threshold - d).
    """
    bits = np.cumsum(np.log2(distributions.widths) * distributions.copies)
    in_first = np.arange(len(bits)) <= np.abs(bits - bits[-1] / 2).argmin()
    first, second = distributions.part(in_first), distributions.part(~in_first)
    totals, masses = first.outcomes(first.probabilities(gammas))
    other_totals, other_masses = second.outcomes(second.probabilities(gammas))
    order = np.argsort(other_totals)
    allowed = np.searchsorted(
        other_totals[order], threshold - totals + 10 * EQUAL * distributions.ranges.max(), side="right"
    )
    at_most = np.cumsum(other_masses[:, order], axis=1)
    return np.asarray(np.einsum("ga,ga->g", masses * (allowed > 0), at_most[:, allowed - 1]))


class _Tilted(NamedTuple):
    """The distribution of D under exponential tilting, which multiplies the probability of each d by exp(-θ d).

    `tilt` is θ, and `cgf` the cumulant generating function K = log E exp(-θ D). The rest are under the tilt.
    """

    tilt: Floats
    cgf: Floats
    probabilities: Floats
    variance: Floats


def _tilted(distributions: SetDistributions, log_probabilities: Floats, means: Floats) -> _Tilted:
    """Return, for each row, the tilted distribution whose mean is that row's entry of `means`.

    This solves the saddlepoint equation, by Newton's method on the log of the mean, kept within a bracket.
    """
    tilt, cgf, variance = np.zeros((3, len(means)))
    low, high = np.full(len(means), -np.inf), np.full(len(means), np.inf)
    tilted, rows = np.exp(log_probabilities), np.arange(len(means))
    longest_step = 5 / distributions.ranges.max()
    for _ in range(200):
        mean, variance[rows] = distributions.moments(tilted[rows])
        unsolved = np.abs(mean - means[rows]) > 1e-9 * np.sqrt(variance[rows]) + 1e-13 * mean
        if not unsolved.any():
            break
        rows, mean = rows[unsolved], np.maximum(mean[unsolved], 1e-300)
        too_small = mean > means[rows]
        low[rows], high[rows] = np.where(too_small, tilt[rows], low[rows]), np.where(too_small, high[rows], tilt[rows])
        reach = longest_step + 4 * np.abs(tilt[rows])
        step = np.log(mean / means[rows]) * mean / np.maximum(variance[rows], 1e-200)
        proposed = tilt[rows] + np.clip(step, -reach, reach)
        inside = (low[rows] < proposed) & (proposed < high[rows])
        bracketed = np.isfinite(low[rows] - high[rows])
        tilt[rows] = np.where(inside | ~bracketed, proposed, (low[rows] + high[rows]) / 2)
        tilted[rows], log_totals = distributions.normalised(
            log_probabilities[rows] - tilt[rows, None] * distributions.below_max
        )
        cgf[rows] = log_totals @ distributions.copies
    return _Tilted(tilt, cgf, tilted, variance)


def on_lattice(distributions: SetDistributions, gammas: Floats, threshold: float) -> Floats:
    """Return the exact P(D ≤ threshold) at each Γ, where each set's term takes 0, 1, 2 … times one span.

    The sets are convolved by the fast Fourier transform. Their distribution is first tilted to have its mean at the
    threshold, which keeps a far tail accurate and the transform short.
    """
    span = distributions.span
    steps = round(threshold / span)
    if steps >= round(float(distributions.ranges @ distributions.copies) / span):
        return np.ones(len(gammas))
    tilted = _tilted(distributions, distributions.log_probabilities(gammas), np.full(len(gammas), (steps + 0.5) * span))
    reach = int(8 * np.sqrt(tilted.variance.max()) / span) + 16
    length = next_fast_len(2 * reach + 1, real=True)
    transform = np.ones((len(gammas), length // 2 + 1), dtype=complex)
    for start, width, copies in zip(distributions.starts, distributions.widths, distributions.copies, strict=True):
        # Counts are taken modulo the length, far wider than the tilted distribution.
        padded = np.zeros((len(gammas), -(-width // length) * length))
        padded[:, :width] = tilted.probabilities[:, start : start + width]
        transform *= rfft(padded.reshape(len(gammas), -1, length).sum(axis=1), axis=1) ** int(copies)
    masses = irfft(transform, length, axis=1)
    # Sum on the side where undoing the tilt shrinks the terms: at or below the threshold, or else above it.
    below = tilted.tilt >= 0
    offsets = np.where(below[:, None], -np.arange(reach), 1 + np.arange(reach))
    terms = np.take_along_axis(masses, (steps + offsets) % length, axis=1)
    terms *= np.exp(tilted.tilt[:, None] * span * offsets)
    # P(D = d) is the tilted probability of d, times exp(K + θ d).
    part = np.exp(tilted.cgf + tilted.tilt * span * steps) * terms.sum(axis=1)
    return np.asarray(np.where(below, part, 1 - part))


def saddlepoint(distributions: SetDistributions, gammas: Floats, thresholds: Floats) -> Floats:
    """Return the saddlepoint (Lugannani-Rice) approximation to P(D ≤ threshold) at each Γ, and at least P(D = 0)."""
    log_probabilities = distributions.log_probabilities(gammas)
    span, largest = distributions.span, float(distributions.ranges @ distributions.copies)
    at_maximum = distributions.probability_of_maximum(log_probabilities)
    edge = 10 * EQUAL * distributions.ranges.max()
    mean, variance = distributions.moments(np.exp(log_probabilities))
    wanted = np.maximum(thresholds, 0) + span / 2
    tails = np.where(wanted <= edge + span / 2, at_maximum, 1.0)
    rows = np.flatnonzero((wanted > edge + span / 2) & (wanted < largest - edge))
    if not rows.size:
        return tails
    wanted, mean, deviation = wanted[rows], mean[rows], np.sqrt(variance[rows])
    gap = _NEAR_MEAN * np.minimum(deviation, mean)
    evaluated = np.where(np.abs(wanted - mean) < gap, mean - gap, wanted)
    tilted = _tilted(distributions, log_probabilities[rows], evaluated)
    divergence = -(tilted.cgf + tilted.tilt * evaluated)
    deviate = saddlepoint_deviate(tilted.tilt, divergence, tilted.variance, span)
    # Near the mean the deviate is moved back to the point that was wanted, along the Normal's slope.
    tail = ndtr(-(deviate + (evaluated - wanted) / deviation))
    tails[rows] = np.maximum(tail, at_maximum[rows])
    return tails


def _saddlepoint_table(distributions: SetDistributions, gammas: Floats, span: float) -> tuple[Floats, Floats]:
    """Return rising values of D, and the saddlepoint deviate at each, both shaped (Γ, tilt)."""
    probabilities = distributions.probabilities(gammas)
    tilts = _TILTS / np.sqrt(distributions.moments(distributions.probabilities(np.ones(1)))[1][0])
    cgf, mean, variance = np.zeros((3, len(gammas), len(tilts)))
    for width in np.unique(distributions.widths):
        alike = distributions.widths == width
        atoms = distributions.starts[alike, None] + np.arange(width)
        below_max, copies = distributions.below_max[atoms][:, :, None], distributions.copies[alike]
        largest = np.maximum(-tilts * below_max[:, -1:], 0)
        factors, own_probabilities = np.exp(-tilts * below_max - largest), probabilities[:, atoms].transpose(1, 0, 2)
        # E[Dᵏ exp(-θ D)] for k = 0, 1, 2, each shaped (set, Γ, tilt).
        total, first, second = (own_probabilities @ (factors * below_max**power) for power in range(3))
        cgf += np.tensordot(copies, np.log(total) + largest, 1)
        mean += np.tensordot(copies, first / total, 1)
        variance += np.tensordot(copies, np.maximum(second / total - (first / total) ** 2, 0), 1)
    deviates = saddlepoint_deviate(tilts, -(cgf + tilts * mean), variance, span)
    return mean, np.minimum.accumulate(deviates, axis=1)


def with_dominant_sets(distributions: SetDistributions, gammas: Floats, thresholds: Floats, dominant: Bools) -> Floats:
    """Return P(D ≤ threshold) at each Γ, enumerating the `dominant` sets and using the saddlepoint for the rest.

    A few sets with extreme scores give the distribution separate modes, which a saddlepoint would smooth away. So the
    result is Σ P(dominant = d) P(rest ≤ threshold - d).
    """
    few, others = distributions.part(dominant), distributions.part(~dominant)
    totals, masses = few.outcomes(few.probabilities(gammas))
    order = np.argsort(-totals)
    grid, deviates = _saddlepoint_table(others, gammas, distributions.span)
    at_maximum, tails = others.probability_of_maximum(others.log_probabilities(gammas)), np.empty(len(gammas))
    for g, threshold in enumerate(thresholds):
        left = max(threshold, 0) - totals[order]
        given = np.maximum(
            ndtr(-np.interp(left + distributions.span / 2, grid[g], deviates[g], right=-np.inf)), at_maximum[g]
        )
        tails[g] = masses[g, order] @ np.where(left > -10 * EQUAL * distributions.ranges.max(), given, 0)
    return tails
