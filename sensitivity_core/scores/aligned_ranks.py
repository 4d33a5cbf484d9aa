"""The Hodges-Lehmann aligned rank statistic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.data.study import Block
from sensitivity_core.scores.mean import Mean
from sensitivity_core.scores.ranks import by_rank
from sensitivity_core.scores.statistic import Statistic, centred, flattened, shaped_like


@dataclass(frozen=True)
class AlignedRanks(Statistic):
    """Each outcome minus its set's mean, ranked over everyone scored together, and divided by their number plus 1.

    It takes no arguments. Pass it to a test or to `EffectSize`, for a measured outcome in any design.
    Source: Hodges and Lehmann 1962.

    >>> import pandas as pd
    >>> import sensitivity_core as sc
    >>> table = pd.DataFrame({"set": [1, 1, 1, 2, 2, 2], "quit": [1, 0, 0] * 2, "gain": [9, 2, 4, 8, 6, 1]})
    >>> sets = sc.Study.from_long(table, set_id="set", treatment="quit", outcome="gain")
    >>> round(sc.SensitivityTest(sets, sc.AlignedRanks()).at(1).deviate, 2)
    1.66
    """

    title = "aligned rank"
    label = "Aligned ranks"

    def scores(self, blocks: Sequence[Block], tolerance: float) -> list[Floats]:
        aligned, _ = flattened(Mean().scores(blocks, tolerance))
        ranks = by_rank(aligned, np.arange(1.0, len(aligned) + 1), tolerance)
        return [centred(values) / (len(aligned) + 1) for values in shaped_like(blocks, ranks)]
