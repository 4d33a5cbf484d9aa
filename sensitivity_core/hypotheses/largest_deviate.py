"""Tests by the largest of several correlated deviates."""

from functools import cached_property

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.max_normal import MaxNormal
from sensitivity_core.hypotheses.family import JointFamily, OneSided

# With sets larger than pairs the correlation drifts with Γ. Results are interpolated between these values of Γ
# wherever the true correlation is within _DRIFT of the interpolated one, which moves a critical constant by less.
_ANCHORS = np.exp(np.concatenate([np.arange(0, 4, 0.25), np.arange(4, 22.0)]))
_DRIFT = 0.001


class MaximumFamily(JointFamily):
    """A test by the largest of its comparisons' deviates, Lee's D-max (§3.2), with step-down closed testing (§4)."""

    def _correlations(self, side: int, gammas: Floats) -> Floats:
        """Return the deviates' worst-case correlation matrices, shaped (Γ, comparison, comparison)."""
        covariance = self._bounds[side].covariances(gammas)[:, self._informative][:, :, self._informative]
        spread = np.sqrt(np.einsum("gkk->gk", covariance))
        return np.asarray(covariance / spread[:, :, None] / spread[:, None, :])

    @cached_property
    def _anchored(self) -> dict[tuple[int, int], tuple[Floats, MaxNormal]]:
        return {}

    def _anchor(self, side: int, index: int) -> tuple[Floats, MaxNormal]:
        """Return the correlation matrix and the distribution of the largest deviate at the Γ `_ANCHORS[index]`."""
        if (side, index) not in self._anchored:
            correlation = self._correlations(side, _ANCHORS[[index]])[0]
            self._anchored[side, index] = correlation, MaxNormal(correlation)
        return self._anchored[side, index]

    def _mixture(self, side: int, gammas: Floats) -> list[tuple[MaxNormal, Floats]]:
        """Return the distributions of the largest deviate to interpolate between, each with its weight at every Γ."""
        if self.study.paired:
            return [(self._anchor(1, 0)[1], np.ones(len(gammas)))]
        place = np.interp(np.log(gammas), np.log(_ANCHORS), np.arange(len(_ANCHORS)))
        neighbours = sorted({*map(int, place), *map(int, np.ceil(place))})
        shares = {k: np.maximum(1 - np.abs(place - k), 0) for k in neighbours}
        actual = self._correlations(side, gammas)
        interpolated = sum(share[:, None, None] * self._anchor(side, k)[0] for k, share in shares.items())
        close = np.abs(actual - interpolated).max(axis=(1, 2)) <= _DRIFT * np.sqrt(len(self.labels))
        mixture = [(self._anchor(side, k)[1], share * close) for k, share in shares.items()]
        for drifted in np.flatnonzero(~close):
            only_there = 1.0 * (np.arange(len(gammas)) == drifted)
            mixture.append((MaxNormal(actual[drifted]), only_there))
        return mixture

    def _one_sided(self, side: int, gammas: Floats) -> OneSided:
        """Return one direction's results at each Γ, adjusted by the distribution of the largest deviate."""
        deviates, monotone, own_p = self._deviates(side, gammas)
        monotone = monotone[:, self._informative]
        stepped_p, stepped_constants, critical = np.zeros_like(monotone), np.zeros_like(monotone), np.zeros(len(gammas))
        for distribution, weight in self._mixture(side, gammas):
            if (rows := np.flatnonzero(weight)).size:
                p_values, constants = distribution.closed_test(monotone[rows], self._level)
                stepped_p[rows] += weight[rows, None] * p_values
                stepped_constants[rows] += weight[rows, None] * constants
                critical[rows] += weight[rows] * distribution.critical_constant(self._level)
        adjusted = np.ones_like(deviates)
        adjusted[:, self._informative] = np.minimum(stepped_p, 1)
        p_value = adjusted.min(axis=1)
        thresholds = np.full_like(deviates, np.nan)
        thresholds[:, self._informative] = stepped_constants
        return OneSided(deviates, own_p, adjusted, p_value, critical, thresholds)
