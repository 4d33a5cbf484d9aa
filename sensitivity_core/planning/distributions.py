"""The distribution of a planned group's pair differences."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr

from sensitivity_core.arrays import Floats
from sensitivity_core.errors import InputError

# Evenly spaced Normal scores, so that the tails are followed far out.
_EDGES = ndtr(np.linspace(-7, 7, 8001))
_MOST_ATOMS = 20_000
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class DifferenceDistribution:
    """A group's distribution of pair differences: a frozen scipy distribution, or observed ones to be resampled."""

    def __init__(self, source: Any) -> None:
        self._observed = not hasattr(source, "ppf")
        try:
            self._source: Any = np.sort(np.asarray(source, dtype=float)) if self._observed else source
            usable = self.atoms[0].size > 1 and np.isfinite(self.atoms[0]).all()
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError(
                "Each group must be a frozen scipy distribution, such as norm(0.5, 1), or at least two differences."
            )
        values, probabilities = self.atoms
        self.mean = float(probabilities @ values)
        self.variance = float(probabilities @ (values - self.mean) ** 2)
        #: Whether treatment has no effect here.
        self.null = not self._observed and bool(np.allclose(source.ppf([0.1, 0.5]), -source.ppf([0.9, 0.5]), 1e-9, 0))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The values and probabilities of a discrete approximation, for integration. No atom stands for both signs."""
        if self._observed:
            count = min(len(self._source), _MOST_ATOMS)
            values = self._source[((np.arange(count) + 0.5) * len(self._source) / count).astype(int)]
            return values, np.full(count, 1 / max(count, 1))
        edges = np.unique(np.append(_EDGES, np.clip(self._source.cdf(0), _EDGES[0], _EDGES[-1])))
        return self._source.ppf((edges[1:] + edges[:-1]) / 2), np.diff(edges)

    def below(self, points: Floats) -> Floats:
        """Return the distribution function at `points`, counting half of any tie."""
        values, probabilities = self.atoms
        if self._observed:
            return np.asarray(sum(np.searchsorted(values, points, side) for side in _SIDES) / (2 * len(values)))
        return np.asarray(np.interp(points, values, np.cumsum(probabilities) - probabilities / 2))

    def draw(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Return an array of this `shape` of random pair differences."""
        return np.asarray(
            rng.choice(self._source, shape) if self._observed else self._source.rvs(shape, random_state=rng)
        )
