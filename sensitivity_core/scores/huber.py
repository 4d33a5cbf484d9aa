"""Huber's M-statistic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.data.study import Block, Study
from sensitivity_core.errors import InputError, check_range
from sensitivity_core.scores.mean import Mean
from sensitivity_core.scores.set_differences import (
    LISTED_SIZE,
    SetDifferences,
    listed_quantile,
    psi,
    stacked_scales,
    stacked_scores,
    wider_quantile,
)
from sensitivity_core.scores.shifted_huber import ShiftedHuber
from sensitivity_core.scores.statistic import DifferenceStatistic, ShiftedSums, Tuning

# Smaller scores would underflow.
_LEAST_TRIM = 1e-250


class ZeroScaleError(InputError):
    """So many differences are zero that Huber's scale is zero. `quantile` is the smallest that works."""

    def __init__(self, quantile: float, used: float) -> None:
        self.quantile, self.used = quantile, used
        super().__init__(
            f"So many matched subjects have equal outcomes that Huber's scale, the {used:g} quantile of their absolute "
            f"differences, is 0. The smallest quantile that works is {quantile:g}. Use that or more, "
            "or another statistic."
        )


@dataclass(frozen=True)
class Huber(DifferenceStatistic):
    """Huber's M-statistic: a mean that ignores differences below `inner` and caps them at `trim`.

    Both are multiples of the scale h, the given `quantile` of the absolute within-set differences. Pass it to a test
    or to `EffectSize`, for a measured outcome in pairs or sets. Source: Rosenbaum 2007. Scored within cells, it is
    the group M-statistic of Fan and Small (4).

    >>> import pandas as pd
    >>> import sensitivity_core as sc
    >>> table = pd.DataFrame({"gain": [1, 2, 3, 4, 5, 6, 7, -8, 9, 30]})
    >>> pairs = sc.Study.from_differences(table, difference="gain")
    >>> round(sc.SensitivityTest(pairs, sc.Huber(trim=2.5)).at(1.5).deviate, 2)
    1.45
    """

    inner: float = 0
    trim: float = 3
    quantile: float = 0.5
    title = label = "Huber's M"
    tuning = (
        Tuning("inner", "Inner limit", "Differences below this many scales count as 0.", 0, None, 0.25),
        Tuning("trim", "Trim", "Differences are capped at this many scales.", 0, None, 0.5),
        Tuning(
            "quantile",
            "Scale quantile",
            "The scale is this quantile of the absolute differences. Raise it if many differences are zero.",
            0.01,
            1,
            0.05,
        ),
    )

    def __post_init__(self) -> None:
        check_range("inner", self.inner, 0, math.inf, ends="[)")
        check_range("trim", self.trim, self.inner, math.inf, ends="(]")
        check_range("trim", self.trim, _LEAST_TRIM, math.inf)
        check_range("quantile", self.quantile, 0, 1, ends="(]")

    def tuning_words(self) -> str:
        return (
            f"(inner limit {self.inner:g} and trim {self.trim:g}, in units of the {self.quantile:g} quantile of the "
            "absolute differences)"
        )

    def pair_scores(self, differences: Floats, tolerance: float) -> Floats:
        scale = np.asarray(listed_quantile(np.abs(differences), self.quantile))[..., None]
        return psi(differences, self.inner * scale, min(self.trim, 1e100) * scale)

    def trial_scores(self, differences: Floats, tolerance: float) -> Floats:
        magnitudes = np.abs(differences)
        tied = magnitudes <= tolerance
        differences[tied] = magnitudes[tied] = 0
        scale = stacked_scales(magnitudes, self.quantile, tolerance)[:, None]
        return psi(differences, self.inner * scale, min(self.trim, 1e100) * scale)

    def shifted_sums(self, differences: Floats, tolerance: float) -> ShiftedSums | None:
        return None if self.inner else ShiftedHuber(differences, min(self.trim, 1e100), self.quantile, tolerance).sums

    def scores(self, blocks: Sequence[Block], tolerance: float) -> list[Floats]:
        """Return each person's mean ψ over the set, a block at a time. Raise `ZeroScaleError` if ties make h zero."""
        differences = SetDifferences([block.outcome for block in blocks], tolerance)
        scale = differences.quantile(self.quantile)
        if scale > tolerance:
            return differences.scores(self.inner * scale, self.trim * scale)
        zeros, count = differences.count_within(tolerance), differences.count
        if zeros == count:
            return [np.zeros(block.outcome.shape) for block in blocks]
        needs_no_scale = self.inner == 0 and self.trim == math.inf
        if needs_no_scale:
            return Mean().scores(blocks, tolerance)
        raise ZeroScaleError(wider_quantile(self.quantile, zeros, count), self.quantile)

    def stacks(self, study: Study) -> bool:
        # A subclass may score in its own way.
        return type(self) is Huber and study.shape != "strata" and study.sizes[-1] <= LISTED_SIZE

    def stacked_scores(self, blocks: Sequence[Floats], tolerance: float) -> list[Floats]:
        return stacked_scores(blocks, tolerance, limits=(self.inner, self.trim, self.quantile))
