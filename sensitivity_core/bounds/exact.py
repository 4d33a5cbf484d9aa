"""Exact bounds: tails of sums of independent two-valued scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.bounds import stratum_distributions
from sensitivity_core.bounds.accurate_tails import on_lattice
from sensitivity_core.bounds.moments import SMALLEST_P
from sensitivity_core.bounds.set_distributions import SetDistributions
from sensitivity_core.data.study import Study
from sensitivity_core.errors import InputError
from sensitivity_core.scores.adjusted import Adjusted, unadjusted
from sensitivity_core.scores.scoring import Scored
from sensitivity_core.scores.statistic import Statistic


def check_exact(study: Study, statistic: Statistic) -> None:
    """Raise `InputError` for a statistic that has no exact bound, or a study too large for it."""
    if isinstance(statistic, Adjusted) and statistic.fitted_once:
        raise InputError(
            "Exact bounds cannot be combined with this adjustment for covariates. Use guarded tails, which are "
            'accurate in small studies too (in Python, tails="guarded"), or test without adjustment.'
        )
    scoring = unadjusted(statistic)
    if not scoring.most_exact_sets:
        raise InputError(
            "Exact bounds exist for the sign, Wilcoxon and Mantel-Haenszel statistics only. "
            "Choose one of those, or the Normal approximation."
        )
    if study.n_sets > scoring.most_exact_sets:
        raise InputError(
            f"Exact {scoring.title} bounds are limited to {scoring.most_exact_sets} pairs, and there are "
            f"{study.n_sets:,}. Use the Normal approximation, which is very close at that size."
        )


def success_probability(high: Ints, size: Ints, odds: float | Floats) -> Floats:
    """Return the probability that a set's lone subject is one of its `high` members: Rosenbaum 2002 (2).

    Each of those is `odds` times as likely to be the lone one as each of the others, in a set of `size`.
    """
    return np.asarray(odds * high / (odds * high + (size - high)))


def binomial_sum_tail(trials: Ints, probabilities: Floats, least: int) -> float:
    """Return the probability that independent binomials sum to `least` or more, accurately even in a far tail."""
    mass = np.ones(1)
    for n, probability in zip(trials.tolist(), probabilities.tolist(), strict=True):
        if n and probability:
            # Beyond this reach the probabilities underflow.
            reach = 40 * np.sqrt(n * probability * (1 - probability)) + 500
            k = np.arange(max(0, int(n * probability - reach)), min(n, int(n * probability + reach)) + 1)
            log_choose = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
            binomial = np.exp(log_choose + xlogy(k, probability) + xlog1py(n - k, -probability))
            mass = np.convolve(mass, binomial)
            kept = np.flatnonzero(mass > 1e-300)
            mass = mass[kept[0] : kept[-1] + 1]
            # `least` counts from the first sum that is kept.
            least -= int(k[0] + kept[0])
    return 1.0 if least <= 0 else float(np.clip(mass[least:].sum(), SMALLEST_P, 1))


class Successes(NamedTuple):
    """Sets with two-valued scores, by kind, and how many of their leading people have the high score.

    That count leaves out those who must, in a stratum with too few low scores to go round.
    """

    high: Ints
    size: Ints
    lead: Ints
    sets: Ints
    observed: int

    @classmethod
    def of(cls, scored: Sequence[Scored], side: int) -> "Successes":
        """Return the kinds of set and the observed count, where a high score is one whose sign is `side`."""
        kinds, observed = [], 0
        for _, scores, lead in scored:
            size, high = scores.shape[1], side * scores > 0
            n_high = high.sum(axis=1)
            sets = np.bincount(n_high)
            kinds += [(m, size, lead, sets[m]) for m in np.flatnonzero(sets) if m]
            observed += int(high[:, :lead].sum() - np.maximum(lead + n_high - size, 0).sum())
        high, size, leads, sets = np.array(kinds, dtype=int).reshape(-1, 4).T
        return cls(high, size, leads, sets, observed)

    def _distributions(self) -> tuple[SetDistributions, float]:
        """Return the kinds' distributions, and the largest possible count."""
        distributions = stratum_distributions.two_valued(self.size, self.lead, self.high, self.sets.astype(float))
        return distributions, float(distributions.ranges @ distributions.copies)

    def expected(self, odds: float) -> float:
        """Return the expected count when each set favours its high scores by `odds`."""
        if np.all(self.lead == 1):
            return float(self.sets @ success_probability(self.high, self.size, odds))
        distributions, most = self._distributions()
        return most - float(distributions.moments(distributions.probabilities(np.array([odds])))[0][0])

    def variance(self, odds: float) -> float:
        """Return the variance of the count when each set favours its high scores by `odds`."""
        distributions, _ = self._distributions()
        return float(distributions.moments(distributions.probabilities(np.array([odds])))[1][0])

    def tail(self, odds: float) -> float:
        """Return the exact probability of the observed count or more, when high scores are favoured by `odds`."""
        if np.all(self.lead == 1):
            return binomial_sum_tail(self.sets, success_probability(self.high, self.size, odds), self.observed)
        distributions, most = self._distributions()
        return float(np.clip(on_lattice(distributions, np.array([odds]), most - self.observed)[0], SMALLEST_P, 1))


def exact_tails(scored: Sequence[Scored], statistic: Statistic, side: int, odds: Floats) -> Floats:
    """Return the exact probability of the observed statistic or more, for each of the `odds` favouring high scores."""
    whole = unadjusted(statistic).whole_scores(scored[0].scores[:, 0])
    if whole is not None:
        return _signed_rank_tails(side * whole, odds)
    successes = Successes.of(scored, side)
    return np.array([successes.tail(value) for value in odds.tolist()])


def _signed_rank_tails(signed: Ints, odds: Floats) -> Floats:
    """Return the upper tails of a sum of whole-number ranks, each negative with probability 1 / (1 + odds).

    That is the probability that the negative pairs' ranks sum to no more than they did. The distribution of their sum
    is built up one pair at a time, and only as far as the observed value.
    """
    ranks = np.abs(signed[signed != 0])
    unit = int(np.gcd.reduce(ranks)) or 1
    against = int(-signed[signed < 0].sum()) // unit
    probability_negative = 1 / (1 + odds[:, None])
    probability_positive = odds[:, None] * probability_negative
    mass = np.zeros((len(odds), against + 1))
    mass[:, 0] = 1
    for rank in (ranks // unit).tolist():
        moved = probability_negative * mass[:, : max(against + 1 - rank, 0)]
        mass *= probability_positive
        mass[:, rank:] += moved
    return np.asarray(np.clip(mass.sum(axis=1), SMALLEST_P, 1))
