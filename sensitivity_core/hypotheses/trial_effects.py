"""Subtract hypothesised effect sizes from a study and score what is left, many at once where the statistic allows."""

from functools import lru_cache
from typing import Literal

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.moments import Bound, SetMoments, pair_moments, standardise
from sensitivity_core.data.study import Study
from sensitivity_core.progress import checkpoint
from sensitivity_core.scores.adjusted import adjuster, unadjusted
from sensitivity_core.scores.scoring import Scored, score_despite_ties, toward_treated
from sensitivity_core.scores.statistic import Statistic

Model = Literal["additive", "tobit"]
# How many numbers to hold at a time, in one batch of sizes and in the memory of sizes already scored.
BATCH, _REMEMBERED = 100_000, 2_000_000


def _without_effect(study: Study, size: float | Floats, model: Model) -> Floats:
    """Return the outcomes less an effect of this size. A Tobit effect lowers the higher arm, but not below zero."""
    if model == "additive":
        return np.asarray(study.outcome - size * study.treated)
    in_higher_arm = study.treated == (size > 0)
    return np.asarray(np.maximum(study.outcome - np.abs(size) * in_higher_arm, 0))


def trial(
    study: Study, statistic: Statistic, size: float, model: Model, everyone: Study | None = None
) -> tuple[Study, Statistic, list[Scored]]:
    """Return the study less an effect of this size and after any adjustment, the statistic used, and its scores.

    If `study` is a subgroup, `everyone` is the study over which a flexible adjustment is fitted.
    """
    remainder = study.with_outcome(adjuster(study, statistic, everyone).residuals(_without_effect(study, size, model)))
    used, scored = score_despite_ties(remainder, unadjusted(statistic))
    return remainder, used, scored


class TrialEffects:
    """The worst-case deviates of one study's test, for any hypothesised effect sizes."""

    def __init__(self, study: Study, statistic: Statistic, model: Model, everyone: Study | None = None) -> None:
        self._study, self._statistic, self._model = study, statistic, model
        self.ranked = statistic.ranked
        self._adjusted, per_unit = adjuster(study, statistic, everyone)
        #: Where the adjusted outcomes are linear in the size: their values at 0, and their fall for each unit.
        self._line = (self._adjusted(study.outcome), per_unit) if per_unit is not None and model == "additive" else None
        #: Whether many sizes can be scored in one pass.
        self.batched = (unadjusted(statistic) if self._line else statistic).stacks(study)
        self.scored = lru_cache(max(2, _REMEMBERED // study.n_subjects))(self._scored)

    def remainder(self, size: float) -> Floats:
        """Return the outcomes less an effect of this size, after any covariance adjustment."""
        if self._line:
            return self._line[0] - size * self._line[1]
        return self._adjusted(_without_effect(self._study, size, self._model))

    def _scored(self, size: float) -> list[Scored]:
        return score_despite_ties(self._study.with_outcome(self.remainder(size)), unadjusted(self._statistic))[1]

    def _stacked(self, sizes: Floats) -> list[Floats]:
        """Return the scores at each effect size: one array per block of sets, shaped (size, set, member)."""
        checkpoint()
        study, statistic = self._study, unadjusted(self._statistic)
        if not self.batched:
            each = [self.scored(size) for size in sizes.tolist()]
            return [np.array([part.scores for part in parts]) for parts in zip(*each, strict=True)]
        if self._line:
            outcomes: Floats = self._line[0] - sizes[:, None] * self._line[1]
        else:
            outcomes = _without_effect(study, sizes[:, None], self._model)
        edges = np.cumsum([block.outcome.size for block in study.blocks])
        blocks = [
            outcomes[:, end - block.outcome.size : end].reshape(len(sizes), *block.outcome.shape)
            for block, end in zip(study.blocks, edges, strict=True)
        ]
        scores = statistic.stacked_scores(blocks, study.tolerance)
        return [toward_treated(study, block, values) for block, values in zip(study.blocks, scores, strict=True)]

    def deviates(self, sizes: Floats, side: int, gammas: Floats) -> Floats:
        """Return an array (2, Γ, size): the deviates, and the highest score over the statistic's standard deviation."""
        if self._study.shape == "strata":
            return np.stack([self._in_strata(size, side, gammas) for size in sizes.tolist()], axis=-1)
        step = max(1, BATCH // self._study.n_subjects)
        batches = (self._stacked(sizes[first : first + step]) for first in range(0, len(sizes), step))
        return np.concatenate([_standardised(blocks, side, gammas) for blocks in batches], axis=-1)

    def deviate(self, size: float, side: int, gamma: float) -> float:
        """Return the worst-case deviate at one effect size and one Γ."""
        return float(self.deviates(np.array([size]), side, np.array([gamma]))[0, 0, 0])

    def surely_rejected(self, size: float, margin: float, critical: float) -> bool:
        """Return whether the guarded tail is known, without computing it, to reject a size that the Normal one does.

        `margin` is how far its deviate exceeds the `critical` one, in units of its highest score.
        """
        return False

    def on_both_sides(self, sizes: Floats, gammas: Floats) -> Floats:
        """Return the deviates for side 1 and then -1, shaped (side, 2, Γ, size), scoring each size only once."""
        step = len(sizes) if self.batched else max(1, _REMEMBERED // self._study.n_subjects)
        parts = [sizes[first : first + step] for first in range(0, len(sizes), step)]
        return np.concatenate([[self.deviates(part, side, gammas) for side in (1, -1)] for part in parts], axis=-1)

    def _in_strata(self, size: float, side: int, gammas: Floats) -> Floats:
        """Return the deviate and the standardised highest score of a stratified study at one size, shaped (2, Γ)."""
        checkpoint()
        bound = Bound(self.scored(size), np.zeros(self._study.n_sets, dtype=np.intp), np.ones((1, 1)), side)
        mean, variance = (moment[:, 0] for moment in bound.moments(gammas))
        # A bound scales the highest score to 1.
        return np.array([standardise(bound.observed - mean, variance), standardise(np.ones_like(mean), variance)])

    def steps(self, most: int) -> Floats | None:
        """Return the only sizes at which the deviate can change, or None if they are unknown or more than `most`.

        Signed ranks of pairs change only where an additive effect passes the mean of two differences.
        """
        if not self.ranked or self._model != "additive":
            return None
        values = self._distinct(self._study.differences())
        if len(values) ** 2 > 20 * most:
            return None
        means = self._distinct((values[:, None] + values) / 2)
        return means if len(means) <= most else None

    def _distinct(self, values: Floats) -> Floats:
        ordered = np.unique(values)
        return np.asarray(ordered[np.diff(ordered, prepend=-np.inf) > self._study.tolerance])


def _standardised(blocks: list[Floats], side: int, gammas: Floats) -> Floats:
    """Return the worst-case deviate and the standardised highest score of each stacked study, shaped (2, Γ, study)."""
    unit = np.max([np.abs(scores).max(axis=(1, 2)) for scores in blocks], axis=0)
    factor = side / np.where(unit > 0, unit, 1)
    excess, variance = np.zeros((2, len(gammas), len(unit)))
    for scores in blocks:
        observed = scores[..., 0] * factor[:, None]
        excess += observed.sum(axis=1)
        if scores.shape[2] == 2:
            mean, spread = pair_moments(gammas[:, None], np.abs(observed).sum(axis=1), (observed**2).sum(axis=1))
        else:
            moments = SetMoments((scores * factor[:, None, None]).reshape(-1, scores.shape[2]))
            each = [np.reshape(moments.at(gamma), (2, len(unit), -1)).sum(axis=2) for gamma in gammas[:, None]]
            mean, spread = np.swapaxes(each, 0, 1)
        excess -= mean
        variance += spread
    return np.array([standardise(excess, variance), standardise(np.ones_like(excess), variance)])
