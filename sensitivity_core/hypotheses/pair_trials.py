"""Test hypothesised effect sizes in pairs, where three sums of the scores give the deviate at every Γ."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.guarded import normal_is_cautious
from sensitivity_core.bounds.moments import pair_moments, standardise
from sensitivity_core.data.study import Study
from sensitivity_core.hypotheses.trial_effects import BATCH, Model, TrialEffects
from sensitivity_core.progress import checkpoint
from sensitivity_core.scores.adjusted import Adjusted, unadjusted
from sensitivity_core.scores.statistic import DifferenceStatistic, Statistic

_REMEMBERED_SCANS = 256
# With fewer pairs, scoring a whole scan in one pass is quicker than any shortcut for each size.
_MOST_SCORED_IN_FULL = 1_500


class PairTrials(TrialEffects):
    """The deviates of a paired study. A scan's sums are cached, so another Γ scores only the sizes near its limits."""

    def __init__(self, study: Study, statistic: Statistic, model: Model, everyone: Study | None = None) -> None:
        super().__init__(study, statistic, model, everyone)
        self._scorer = cast(DifferenceStatistic, unadjusted(statistic))
        self._only_shifts = model == "additive" and not isinstance(statistic, Adjusted)
        self._observed = study.outcome[::2] - study.outcome[1::2]
        self._pair_line = [values[::2] - values[1::2] for values in self._line or ()]
        self._shortcut = self._scorer.shifted_sums(self._observed, study.tolerance) if self._only_shifts else None
        self._sums = lru_cache(_REMEMBERED_SCANS)(self._summed)

    def _scores(self, sizes: Floats) -> Floats:
        """Return the pairs' signed scores at each effect size, shaped (size, pair)."""
        checkpoint()
        if self._only_shifts:
            differences = self._observed - sizes[:, None]
        elif self._pair_line:
            differences = self._pair_line[0] - sizes[:, None] * self._pair_line[1]
        else:
            outcomes = np.array([self.remainder(size) for size in sizes.tolist()])
            differences = outcomes[:, ::2] - outcomes[:, 1::2]
        return self._scorer.trial_scores(differences, self._study.tolerance)

    def _summed(self, sizes: tuple[float, ...]) -> Floats:
        """Return Σq, Σ|q| and Σq² of the scores q, scaled to max |q| = 1 and shaped (3, size)."""
        if self._shortcut and self._study.n_sets > _MOST_SCORED_IN_FULL:
            return np.array([self._at(size) for size in sizes]).T
        return self._summed_in_full(sizes)

    def _at(self, size: float) -> Sequence[float]:
        """Return Σq, Σ|q| and Σq² at one effect size, by the statistic's shortcut where that is accurate."""
        return (self._shortcut and self._shortcut(size)) or self._summed_in_full((size,))[:, 0].tolist()

    def _summed_in_full(self, sizes: tuple[float, ...]) -> Floats:
        """Return Σq, Σ|q| and Σq², shaped (3, size), by scoring every pair at every size."""
        step, sums = max(1, BATCH // self._study.n_sets), []
        for first in range(0, len(sizes), step):
            scores = self._scores(np.array(sizes[first : first + step]))
            magnitudes = np.abs(scores)
            # Scaled before squaring, so that no unit of measurement can overflow.
            unit = magnitudes.max(axis=1)
            unit[unit == 0] = 1
            magnitudes /= unit[:, None]
            sums.append([scores.sum(axis=1) / unit, magnitudes.sum(axis=1), np.vecdot(magnitudes, magnitudes)])
        return np.concatenate(sums, axis=1)

    def deviates(self, sizes: Floats, side: int, gammas: Floats) -> Floats:
        total, absolute, squares = self._sums(tuple(sizes.tolist()))
        mean, variance = pair_moments(gammas[:, None], absolute, squares)
        per_deviation = standardise(np.ones(1), variance)
        return np.array([(side * total - mean) * per_deviation, per_deviation])

    def deviate(self, size: float, side: int, gamma: float) -> float:
        total, absolute, squares = self._at(size)
        mean, variance = pair_moments(gamma, absolute, squares)
        return float((side * total - mean) / math.sqrt(variance)) if variance > 0 else 0.0

    def on_both_sides(self, sizes: Floats, gammas: Floats) -> Floats:
        return np.array([self.deviates(sizes, side, gammas) for side in (1, -1)])

    def surely_rejected(self, size: float, margin: float, critical: float) -> bool:
        return normal_is_cautious(np.abs(self._scores(np.array([size]))[0]), margin, critical)


def trials(study: Study, statistic: Statistic, model: Model, everyone: Study | None = None) -> TrialEffects:
    """Return the quickest calculator of deviates at hypothesised effect sizes for this study and statistic."""
    in_pairs = study.paired and unadjusted(statistic).stacks(study)
    return (PairTrials if in_pairs else TrialEffects)(study, statistic, model, everyone)
