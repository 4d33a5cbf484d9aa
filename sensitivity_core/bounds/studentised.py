"""Fogarty's reference distribution for the t statistic of pairs under hidden bias (JASA 2020, 115, 1518).

Each pair adds its magnitude a with probability Γ / (1 + Γ), and otherwise -Γ a. With S the sum of those terms and Q
that of their squares, the t statistic rises with the self-normalised sum S / √Q. Its tail is found by a saddlepoint
approximation, which is as accurate as many thousand draws and is smooth in Γ.
"""

from functools import cache
from itertools import combinations
from math import comb

import numpy as np
from scipy.special import expit, ndtri, ndtri_exp

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.bounds.saddlepoint import saddlepoint_deviate

# The formula is 0/0 where the tilt vanishes, so S / √Q is kept this far from 0.
_NEAR_ZERO = 0.02
_FULL_STEPS = 8
_FEW_PAIRS, _MOST_PATTERNS = 30, 2000


def self_normalised_deviates(ratios: Floats, magnitudes: Floats, copies: Floats, gammas: Floats) -> Floats:
    """Return Φ⁻¹(1 - p) for each row, where p is the probability that S / √Q is at least that row's ratio.

    `ratios` and `gammas` have one entry a row, and `magnitudes` is (row, kind), for `copies` pairs of each kind.
    """
    ratio = np.where(np.abs(ratios) < _NEAR_ZERO, _NEAR_ZERO, ratios)
    scale = np.sqrt(magnitudes**2 @ copies * gammas)
    a = magnitudes / np.where(scale > 0, scale, 1)[:, None]
    gamma = gammas[:, None]
    # A negative pair lowers S by `fall` and raises Q by `rise`, from the most and the least that they can be.
    fall, rise = (1 + gamma) * a, (gamma**2 - 1) * a**2
    most, least = a @ copies, a**2 @ copies
    log_all_positive = -np.log1p(1 / gammas) * ((a > 0) @ copies)
    # Equal magnitudes put S on a lattice, which calls for Daniels's continuity correction.
    top = fall.max(axis=1)
    on_lattice = np.all((fall < 1e-9 * top[:, None]) | (fall > (1 - 1e-9) * top[:, None]), axis=1)
    reachable = ratio < most / np.sqrt(np.maximum(least, 1e-300)) - 1e-9
    deviates = -ndtri_exp(log_all_positive)
    rows = np.flatnonzero(reachable & (scale > 0))
    if rows.size:
        approximate = _saddlepoint(
            ratio[rows], fall[rows], rise[rows], most[rows], least[rows], gammas[rows], on_lattice[rows], copies
        )
        deviates[rows] = np.minimum(approximate + (ratios - ratio)[rows], deviates[rows])
    if copies.sum() <= _FEW_PAIRS:
        at_least = _from_few_negatives(ratios, np.repeat(a, copies.astype(int), axis=1), gammas)
        deviates = np.minimum(deviates, -ndtri(np.minimum(at_least, 1)))
    return np.asarray(np.maximum(deviates, -9))


@cache
def _patterns(pairs: int) -> Floats:
    """Return which pairs are negative, shaped (pair, pattern): every way with none, one, two … while ways are few."""
    counts = np.cumsum([comb(pairs, negatives) for negatives in range(pairs + 1)])
    ways = [way for k in np.flatnonzero(counts <= _MOST_PATTERNS) for way in combinations(range(pairs), int(k))]
    return np.array([np.bincount(np.array(way, dtype=int), minlength=pairs) for way in ways], dtype=float).T


def _from_few_negatives(ratios: Floats, a: Floats, gammas: Floats) -> Floats:
    """Return the exact part of the tail in which few pairs are negative. In a small study it is most of the whole."""
    patterns, gamma = _patterns(a.shape[1]), gammas[:, None]
    total = a.sum(axis=1, keepdims=True) - (1 + gamma) * (a @ patterns)
    squares = (a**2).sum(axis=1, keepdims=True) + (gamma**2 - 1) * (a**2 @ patterns)
    probabilities = np.exp(-np.log(gamma) * patterns.sum(axis=0) - len(patterns) * np.log1p(1 / gamma))
    return np.asarray((probabilities * (total >= (ratios[:, None] - 1e-9) * np.sqrt(squares))).sum(axis=1))


def _saddlepoint(
    ratio: Floats,
    fall: Floats,
    rise: Floats,
    most: Floats,
    least: Floats,
    gammas: Floats,
    on_lattice: Bools,
    copies: Floats,
) -> Floats:
    """Return the saddlepoint deviate for P(S ≥ ratio √Q) in each row (Jing, Shao and Zhou 2004).

    The boundary S = ratio √Q is replaced by its tangent at its likeliest point, and then its curvature is allowed for.
    The tilt and that point, whose √Q is `root`, are solved for together.
    """
    log_odds = -np.log(gammas)[:, None]
    tilt, root = ratio.copy(), np.ones(len(ratio))
    for attempt in range(60):
        # Along the tangent the statistic is linear: each negative pair lowers it by `cost`.
        cost = fall + (ratio / (2 * root))[:, None] * rise
        span = np.where(on_lattice, np.abs(cost).max(axis=1), 0)
        p_negative = expit(log_odds - tilt[:, None] * cost)
        squares = least + (p_negative * rise) @ copies
        variance = np.maximum((p_negative * (1 - p_negative) * cost**2) @ copies, 1e-300)
        gap = ratio * np.sqrt(squares) - span / 2 - (most - (p_negative * fall) @ copies)
        if np.all(np.abs(gap) < 1e-6 * np.sqrt(variance)) and np.all(np.abs(root**2 - squares) <= 1e-4 * squares):
            break
        reach = 0.5 + 0.5 * np.abs(tilt)
        tilt = tilt + np.clip(gap / variance, -reach, reach)
        # Full steps are quicker, but can circle the point, and half steps then settle on it.
        root = np.sqrt(squares) if attempt < _FULL_STEPS else np.sqrt(np.sqrt(squares) * root)
    exponent = log_odds - tilt[:, None] * cost
    # The Kullback-Leibler divergence of the tilted signs from the worst-case ones, which is θt - K(θ).
    divergence = (p_negative * (exponent - log_odds) - np.logaddexp(0, exponent) + np.logaddexp(0, log_odds)) @ copies
    sign_variance = p_negative * (1 - p_negative)
    # The tilted variance of Q, given the linear statistic.
    residual_variance = (sign_variance * rise**2) @ copies - ((sign_variance * rise * cost) @ copies) ** 2 / variance
    curvature = np.maximum(1 - tilt * ratio * residual_variance / (4 * squares**1.5), 0.2)
    return saddlepoint_deviate(tilt, divergence, variance * curvature, span)
