"""Rosenbaum's weighted ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.data.study import Block
from sensitivity_core.scores.places import CountedPlaces
from sensitivity_core.scores.ranks import by_rank
from sensitivity_core.scores.statistic import Statistic, Tuning, centred


@dataclass(frozen=True)
class WeightedRanks(CountedPlaces, Statistic):
    """Ranks within each set, weighted toward the sets whose outcomes range widest, which withstand bias best.

    A person scores their rank over (n + 1), times φ(p) = Σ ℓ C(m, ℓ) p^(ℓ-1) (1 - p)^(m-ℓ) for ℓ from `m1` to `m2`,
    where p is the rank of the set's range over the number of sets. (2, 2, 2) is Quade's test. Pass it to a test or to
    `EffectSize`, for a measured outcome in pairs or sets. Source: Rosenbaum's package weightedRank.

    >>> import pandas as pd
    >>> import sensitivity_core as sc
    >>> table = pd.DataFrame({"set": [1, 1, 1, 2, 2, 2], "quit": [1, 0, 0] * 2, "gain": [9, 2, 4, 7, 6, 1]})
    >>> sets = sc.Study.from_long(table, set_id="set", treatment="quit", outcome="gain")
    >>> round(sc.SensitivityTest(sets, sc.WeightedRanks(2, 2, 2)).at(1).deviate, 2)
    1.64
    """

    m1: int = 6
    m2: int = 8
    m: int = 8
    title = "weighted rank"
    label = "Weighted ranks"
    shapes = ("pairs", "sets")
    tuning = (
        Tuning("m1", "m1", "The lowest place counted.", 1, 100, 1),
        Tuning("m2", "m2", "The highest place counted.", 1, 100, 1),
        Tuning("m", "m", "Sets ranked at a time, by their range.", 1, 100, 1),
    )

    def scores(self, blocks: Sequence[Block], tolerance: float) -> list[Floats]:
        ranges = np.concatenate([np.ptp(block.outcome, axis=1) for block in blocks])
        p, m = by_rank(ranges, np.arange(1.0, len(ranges) + 1), tolerance) / len(ranges), int(self.m)
        places = range(int(self.m1), int(self.m2) + 1)
        weights = np.sum([float(k * comb(m, k)) * p ** (k - 1) * (1 - p) ** (m - k) for k in places], axis=0)
        weighted = []
        for block, weight in zip(blocks, np.split(weights, np.cumsum([len(b.outcome) for b in blocks])), strict=False):
            size = block.outcome.shape[1]
            ranks = by_rank(block.outcome, np.arange(1.0, size + 1), tolerance)
            weighted.append(centred(ranks) / (size + 1) * weight[:, None])
        return weighted
