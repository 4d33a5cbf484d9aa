"""Power where the test in effect counts the sets whose treated member has the event, as it does for rare events.

Given N informative sets that count is binomial, both under the plan and under the worst bias, so the exact test's
power is a sum over N. A Normal approximation fails there, since one arm may expect only an event or two.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc, gammaln, ndtr, xlog1py, xlogy

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.planning.set_samples import SetSample

# The count stands for the statistic if it explains this share of the scores' variance.
_ALIKE = 0.95
# Between these expected numbers of informative sets, the sum gives way to the large-sample formula.
_FEW, _MANY = 400, 1000


class EventCounts:
    """The exact power of one comparison, to which each group gives its share in `shares` of all the sets."""

    def __init__(self, samples: Sequence[SetSample], shares: Floats) -> None:
        scores = np.vstack([sample.scores for sample in samples])
        probabilities = np.vstack([share * sample.probabilities for share, sample in zip(shares, samples, strict=True)])
        is_event = scores > 1e-9
        informative = is_event.any(axis=1)
        scores, probabilities, is_event = scores[informative], probabilities[informative], is_event[informative]
        self._share, self._size = float(shares.sum()), scores.shape[1]
        self._informative = min(float(probabilities.sum()) / self._share, 1)
        probabilities = probabilities / max(probabilities.sum(), 1e-300)
        weight = probabilities.sum(axis=1)
        self._treated_event = min(float(probabilities[is_event].sum()), 1)
        self._by_events = np.bincount(is_event.sum(axis=1), weight, self._size + 1)
        counted = is_event - weight @ is_event.mean(axis=1)
        product, first, second = (weight @ part.sum(axis=1) for part in (scores * counted, scores**2, counted**2))
        self._is_a_count = bool(product**2 > _ALIKE * first * second)

    def weight(self, sets: float) -> float:
        """Return the weight, from 0 to 1, of this exact power against the large-sample one, with this many `sets`."""
        expected = sets * self._share * self._informative
        return float(np.clip((_MANY - expected) / (_MANY - _FEW), 0, 1)) if self._is_a_count else 0.0

    def _informative_sets(self, sets: float) -> tuple[Ints, Floats]:
        """Return the likely numbers of informative sets and their binomial probabilities. `sets` need not be whole."""
        total, probability = sets * self._share, self._informative
        mean, reach = total * probability, 5 * np.sqrt(total * probability * (1 - probability)) + 5
        counts = np.arange(max(int(mean - reach), 0), int(min(mean + reach, total + 1e-9)) + 1)
        # Products of the falling factorial's terms keep their accuracy where `total` is huge.
        falling = np.append(0, np.cumsum(np.log(total - counts[:-1])))
        logs = falling - gammaln(counts + 1) + xlogy(counts, probability) + xlog1py(counts[-1] - counts, -probability)
        probabilities = np.exp(logs - logs.max())
        return counts, probabilities / probabilities.sum()

    def power(self, gammas: Floats, side: int, critical: Floats, sets: float) -> Floats:
        """Return the probability, at each Γ, that the Normal and the exact tail both reach its `critical` deviate."""
        events = np.arange(self._size + 1)
        favoured = events if side > 0 else self._size - events
        odds = gammas[:, None] * favoured
        worst = ((odds / (odds + self._size - favoured)) @ self._by_events)[:, None]
        planned = self._treated_event if side > 0 else 1 - self._treated_event
        counts, probabilities = self._informative_sets(sets)
        normal = counts * worst + critical[:, None] * np.sqrt(counts * worst * (1 - worst))
        # The largest count that does not reject.
        most = np.clip(np.floor(normal), 0, counts)
        while (too_low := bdtrc(most, counts, worst) > ndtr(-critical)[:, None]).any():
            most += too_low
        return np.asarray(bdtrc(most, counts, planned) @ probabilities)
