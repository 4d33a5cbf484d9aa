"""A stratum's worst-case distribution, as independent terms: exact if that is affordable, else person by person."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.bounds.set_distributions import SetDistributions
from sensitivity_core.bounds.strata import STRATA_GRID, StrataMoments, log_ways


def two_valued(size: Ints, lead: Ints, high: Ints, copies: Floats, gap: float = 1.0) -> SetDistributions:
    """Return the distributions of strata whose scores take two values, `gap` apart.

    The worst case favours the `high` people with the higher score, so the number of them in the smaller arm, of `lead`
    people, has Fisher's noncentral hypergeometric distribution.
    """
    most, least = np.minimum(lead, high), np.maximum(lead + high - size, 0)
    widths = most - least + 1
    starts = np.cumsum(widths) - widths
    missed = np.arange(widths.sum()) - np.repeat(starts, widths)
    kind = np.repeat(np.arange(len(widths)), widths)
    ways = log_ways(size[kind], lead[kind], high[kind], most[kind] - missed)
    return SetDistributions(gap * missed, starts, copies, lambda gammas: ways - missed * np.log(gammas[:, None]))


def enumerated(scores: Floats, lead: int) -> SetDistributions:
    """Return the exact distributions of small strata, with an atom for each choice of the smaller arm."""
    descending = -np.sort(-scores, axis=1)
    choices = np.array(list(combinations(range(scores.shape[1]), lead)))
    totals = descending[:, choices].sum(axis=2)
    order = np.argsort(-totals, axis=1, kind="stable")
    moments = StrataMoments([(scores, lead)])

    def log_weights(gammas: Floats) -> Floats:
        favoured = (choices[order] < moments.worst(gammas).high[..., None, None]).sum(axis=3)
        return np.asarray(favoured.reshape(len(gammas), -1) * np.log(gammas[:, None]))

    below_max = totals[:, :1] - np.take_along_axis(totals, order, axis=1)
    return SetDistributions(
        below_max.ravel(), np.arange(len(scores)) * len(choices), np.ones(len(scores)), log_weights, STRATA_GRID
    )


class People:
    """Hájek's approximation: each person is in the smaller arm independently, with their worst-case probability.

    It keeps the skewness that extreme scores cause, and gives only the shape of a distribution. The mean and variance
    must come from `StrataMoments`.
    """

    def __init__(self, blocks: Sequence[tuple[Floats, int]]) -> None:
        self._moments = moments = StrataMoments(blocks)
        self._scores = np.concatenate([-np.sort(-scores, axis=1).ravel() for scores, _ in blocks])
        self._stratum = np.repeat(np.arange(len(moments.sizes)), moments.sizes)
        self._rank = np.arange(len(self._scores)) - (np.cumsum(moments.sizes) - moments.sizes)[self._stratum]
        share = (moments.leads / moments.sizes)[self._stratum]
        #: Each person's variance with no bias, and their third central moment over that variance.
        self.variance = share * (1 - share) * self._scores**2
        self.skew = (1 - 2 * share) * self._scores
        # A little of the stratum's spread breaks ties, so that the order of the rows cannot.
        spread = np.sqrt(np.bincount(self._stratum, self.variance))[self._stratum]
        self.skew += 1e-3 * spread

    def distributions(self, chosen: Ints, copies: Floats) -> SetDistributions:
        """Return the two-point distributions of the `chosen` people, each of whom stands for `copies` people.

        A positive score is at its maximum if the person is in the smaller arm, and a negative score if they are not.
        """
        scores, stratum, rank = self._scores[chosen], self._stratum[chosen], self._rank[chosen]
        size, lead = self._moments.sizes[stratum], self._moments.leads[stratum]

        # One tail asks for the same values of Γ several times.
        @lru_cache(maxsize=1)
        def remembered(gammas: tuple[float, ...]) -> Floats:
            worst = self._moments.worst(np.array(gammas))
            high, count = worst.high[:, stratum], worst.among_high[:, stratum]
            leads = np.clip(np.where(rank < high, count / high, (lead - count) / (size - high)), 1e-15, 1 - 1e-15)
            at_best = np.where(scores > 0, leads, 1 - leads)
            return np.asarray(np.log(np.stack([at_best, 1 - at_best], axis=2)).reshape(len(gammas), -1))

        below_max = np.column_stack([np.zeros(len(scores)), np.abs(scores)]).ravel()
        return SetDistributions(below_max, 2 * np.arange(len(scores)), copies, lambda gammas: remembered(tuple(gammas)))
