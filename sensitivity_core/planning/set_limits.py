"""From what one matched set contributes to the large-sample power of a guarded test.

On one side, a comparison rejects when E > c √V + g. E sums each set's score less its worst-case expectation, V sums
the worst-case variances, and c is the critical constant. Guarding adds g = max(0, (c² - 1) K / 6V + h): Cornish and
Fisher's term for the worst-case third cumulant K, and half a step h where the scores lie on a lattice. E and V are
both random, and with rare events strongly correlated, so the distribution of E - c √V comes from the delta method.
Where the statistic is in effect a count of up to some hundreds of events, `EventCounts` gives its power instead.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtr, ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.max_normal import MaxNormal, to_correlation
from sensitivity_core.bounds.moments import SetMoments
from sensitivity_core.errors import MAX_GAMMA
from sensitivity_core.planning.event_counts import EventCounts
from sensitivity_core.planning.power import any_exceeds
from sensitivity_core.planning.set_samples import SetSample

# The critical constant barely moves with Γ, so it is interpolated between these values.
_ANCHORS = np.array([1.0, 2, 4, 16, 256])
# A Normal deviate exceeds this once in a million times.
_OUT_OF_REACH = 4.75


class Terms(NamedTuple):
    """One set's terms: the means of E, V and K, shaped (Γ, group, side), and the covariance of E and V, shaped
    (Γ, group, side, 2, side, 2).
    """

    excess: Floats
    variance: Floats
    third: Floats
    covariance: Floats


def _terms(sample: SetSample, sides: Sequence[int], bounds: Sequence[SetMoments], gammas: Floats) -> Terms:
    """Return one group's `Terms`, without the axis for groups."""
    scores, probabilities = sample
    weight = probabilities.sum(axis=1)
    expected = (scores * probabilities).sum(axis=1) / np.maximum(weight, 1e-300)
    # The variance that comes from which member is treated, given the set.
    within_sets = (probabilities * (scores - expected[:, None]) ** 2).sum()
    parts, thirds = [], []
    for side, bound in zip(sides, bounds, strict=True):
        mean, variance = bound.at(gammas)
        parts += [side * expected - mean, variance]
        cubes, total = np.zeros((2, *mean.shape))
        for member in side * scores.T:
            gap = member - mean
            odds = np.where(gap > 0, gammas[:, None], 1)
            cubes += odds * gap * gap * gap
            total += odds
        thirds.append((cubes / total) @ weight)
    values = np.stack(parts, axis=1)
    means = values @ weight
    loading = np.ravel([[side, 0] for side in sides])
    products = (values * weight) @ values.transpose(0, 2, 1) + within_sets * np.outer(loading, loading)
    covariance = (products - means[:, :, None] * means[:, None]).reshape(len(gammas), len(sides), 2, len(sides), 2)
    return Terms(means[:, ::2], means[:, 1::2], np.stack(thirds, axis=1), covariance)


def _favourable(sample: SetSample, side: int) -> float:
    """Return the probability that the treated member's score is not the lowest in the set, on this side."""
    scores = side * sample.scores
    return float(sample.probabilities[scores > scores.min(axis=1, keepdims=True)].sum())


def _counts(sample: SetSample) -> tuple[float, float]:
    """Return the probabilities that a set is informative, and that its scores take two values about 1 apart."""
    scores, weight = sample.scores, sample.probabilities.sum(axis=1)
    high, low = scores.max(axis=1, keepdims=True), scores.min(axis=1, keepdims=True)
    two_valued = (np.isclose(scores, high) | np.isclose(scores, low)).all(axis=1)
    gap = (high - low).ravel()
    return float(weight @ (gap > 0)), float(weight @ (two_valued & (np.abs(gap - 1) < 0.1)))


class PlannedTest:
    """A planned test by the largest deviate of some comparisons, each tested on `sides` at `level`.

    `shares` is (comparison, group): the share of all the sets that a group gives to a comparison. `discrete` says
    that the outcome is an event, whose count moves in steps.
    """

    def __init__(
        self, samples: Sequence[SetSample], shares: Floats, sides: Sequence[int], level: float, *, discrete: bool
    ) -> None:
        self._samples, self._shares, self._sides, self._level = samples, shares, sides, level
        self._bounds = [[SetMoments(side * sample.scores) for side in sides] for sample in samples]
        self._controls = samples[0].scores.shape[1] - 1
        informative, counting = (shares @ np.array([_counts(sample) for sample in samples])).T
        favourable = np.array([[_favourable(sample, side) for sample in samples] for side in sides])
        self._favourable = np.minimum(favourable @ shares.T / shares.sum(axis=1), 1)
        self._half_step = counting / np.maximum(informative, 1e-300) / 2 if discrete else np.zeros(len(shares))
        self._event_counts = [EventCounts(samples, own) for own in shares] if discrete else []

    def terms(self, gammas: Floats) -> Terms:
        """Return the moments of what one set of each group contributes, at each Γ."""
        groups = zip(self._samples, self._bounds, strict=True)
        by_group = [_terms(sample, self._sides, bounds, gammas) for sample, bounds in groups]
        return Terms(*(np.stack(part, axis=1) for part in zip(*by_group, strict=True)))

    @cached_property
    def design_sensitivities(self) -> Floats:
        """Each comparison's design sensitivity: the Γ at which the mean of E falls to 0, and at least 1."""
        from scipy.optimize import brentq

        def excess(log_gamma: float, shares: Floats) -> float:
            total = np.zeros(len(self._sides))
            for group in np.flatnonzero(shares).tolist():
                scores, probabilities = self._samples[group]
                worst = [
                    bound.at(np.exp([log_gamma]))[0][0] @ probabilities.sum(axis=1) for bound in self._bounds[group]
                ]
                total += shares[group] * (np.multiply(self._sides, (scores * probabilities).sum()) - worst)
            return float(total.max())

        def root(shares: Floats) -> float:
            low, high = 1e-9, np.log(MAX_GAMMA)
            if excess(low, shares) <= 0:
                return 1.0
            return np.inf if excess(high, shares) >= 0 else float(np.exp(brentq(excess, low, high, (shares,), 1e-9)))

        return np.array([root(shares) for shares in self._shares])

    @cached_property
    def _anchored_terms(self) -> Terms:
        return self.terms(_ANCHORS)

    @cached_property
    def _anchored_constants(self) -> Floats:
        """The critical constants at the values of Γ in `_ANCHORS`, shaped (side, anchor)."""
        if len(self._shares) == 1:
            return np.full((len(self._sides), len(_ANCHORS)), -ndtri(self._level))
        variances = self._anchored_terms.variance
        covariances = np.einsum("kg,lg,ags->sakl", self._shares, self._shares > 0, variances)
        return np.array(
            [[MaxNormal(to_correlation(each)).critical_constant(self._level) for each in side] for side in covariances]
        )

    def _ceiling(self, gammas: Floats, critical: Floats, sets: float) -> Floats:
        """Return an upper bound on the power: the probability of enough favourable sets.

        With m of them, the p-value cannot be below (Γ / (Γ + controls))^m.
        """
        fewest = np.ceil(np.log(ndtr(-critical)) / -np.log1p(self._controls / gammas)[:, None, None])
        spare = sets * self._shares.sum(axis=1) - fewest + 1
        return np.where(spare >= 1, betainc(fewest, np.maximum(spare, 1), self._favourable), 0)

    def _thresholds(self, gammas: Floats, terms: Terms, sets: float) -> tuple[Floats, Floats]:
        """Return the Normal deviate that each side of each comparison must exceed, and their covariance."""
        # Arrays are shaped (Γ, side, comparison).
        constants = [np.interp(np.log(gammas), np.log(_ANCHORS), side) for side in self._anchored_constants]
        critical, counts = np.transpose(constants)[:, :, None], sets * self._shares
        excess, variance, third = (np.einsum("kg,ygs->ysk", counts, part) for part in terms[:3])
        variance = np.maximum(variance, 1e-200)
        guard = np.maximum((critical**2 - 1) / 6 * third / variance + self._half_step, 0)
        margin_needed = critical * np.sqrt(variance) + guard - excess
        slopes = np.stack([np.ones_like(variance), -critical / (2 * np.sqrt(variance))], axis=-1)
        shared = np.einsum("kg,lg,ygsatb->yskatlb", counts, counts > 0, terms.covariance)
        covariance = np.einsum("yska,yskatlb,ytlb->ysktl", slopes, shared, slopes)
        deviations = np.sqrt(np.maximum(np.einsum("ysksk->ysk", covariance), 1e-200))
        thresholds = np.maximum(margin_needed / deviations, -ndtri(self._ceiling(gammas, critical, sets)))
        for comparison, events in enumerate(self._event_counts):
            if weight := events.weight(sets):
                for index, side in enumerate(self._sides):
                    counted = events.power(gammas, side, critical[:, index, 0], sets)
                    blended = weight * counted + (1 - weight) * ndtr(-thresholds[:, index, comparison])
                    thresholds[:, index, comparison] = -ndtri(np.minimum(blended, 1))
        return np.clip(thresholds, -40, 40).reshape(len(gammas), -1), covariance

    def power(self, gammas: Floats, terms: Terms, sets: float) -> Floats:
        """Return the power at each Γ, whose `terms` are given, with this many sets in all."""
        thresholds, covariance = self._thresholds(gammas, terms, sets)
        # More bias never makes rejection easier, though with an event or two the approximation can say so.
        earlier = np.maximum.accumulate(self._thresholds(_ANCHORS, self._anchored_terms, sets)[0])
        thresholds = np.maximum(thresholds, earlier[np.searchsorted(_ANCHORS, gammas, side="right") - 1])
        if len(self._shares) == 1:
            # One comparison cannot reject on both sides.
            return np.asarray(np.minimum(ndtr(-thresholds).sum(axis=1), 1))
        powers = []
        for own, joint in zip(thresholds, covariance, strict=True):
            kept = own <= max(own.min(), _OUT_OF_REACH)
            powers.append(any_exceeds(own[kept], joint.reshape(len(own), -1)[np.ix_(kept, kept)]))
        return np.array(powers)
