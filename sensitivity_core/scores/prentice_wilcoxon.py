"""The Prentice-Wilcoxon statistic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.data.risk_sets import RiskSets
from sensitivity_core.data.study import Block
from sensitivity_core.scores.statistic import Statistic


@dataclass(frozen=True)
class PrenticeWilcoxon(Statistic):
    """The test for censored pairs of O'Brien and Fleming 1987. A higher score means a longer life.

    It takes no arguments. Pass it to a test, for pairs with follow-up times and an event column.

    >>> import pandas as pd
    >>> import sensitivity_core as sc
    >>> table = pd.DataFrame({"drug": [9, 7, 8, 3], "control": [2, 4, 5, 6], "died": [0, 1, 1, 1], "control_died": 1})
    >>> pairs = sc.Study.from_wide(table, treated="drug", controls=["control"], events=["died", "control_died"])
    >>> round(sc.SensitivityTest(pairs, sc.PrenticeWilcoxon()).at(1.5).deviate, 2)
    0.8
    """

    title = label = "Prentice-Wilcoxon"
    outcomes = ("survival",)
    shapes = ("pairs",)
    event_side = -1

    def scores(self, blocks: Sequence[Block], tolerance: float) -> list[Floats]:
        """Return ± half of each pair's difference in scores: 1 - 2 S(t) for a death at t, and 1 - S(t) if censored."""
        time, event = blocks[0].outcome, blocks[0].event
        assert event is not None
        # Both members are censored when the first is, so that they are compared over the same follow-up.
        followed_until = np.where(event, np.inf, time).min(axis=1, keepdims=True)
        event = event & (time <= followed_until + tolerance)
        time = np.minimum(time, followed_until)
        score = 1 - _survival(time, event, tolerance) * (1 + event)
        signed = (score[:, 0] - score[:, 1]) / 2
        return [np.column_stack([signed, -signed])]


def _survival(time: Floats, event: Bools, tolerance: float) -> Floats:
    """Return Prentice's survival estimate at each person's time: S(t) = ∏ (n - d + 1) / (n + 1) over times to t.

    At each of those times n are at risk and d die. Times within `tolerance` of each other are one time.
    """
    risk = RiskSets(time.ravel(), np.zeros(time.size, dtype=np.intp), tolerance)
    at_risk, deaths = risk.at_risk(np.ones(time.size)), risk.leaving(event.ravel())
    survival = np.cumprod((at_risk - deaths + 1) / (at_risk + 1))
    return np.asarray(survival[risk.moment].reshape(time.shape))
