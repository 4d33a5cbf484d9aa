"""The log-rank statistic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.risk_sets import RiskSets
from sensitivity_core.data.study import Block
from sensitivity_core.scores.statistic import Statistic, Tuning, centred, flattened, shaped_like


@dataclass(frozen=True)
class LogRank(Statistic):
    """The log-rank test, for censored follow-up in any design. A higher score means a longer life.

    A person scores the Nelson-Aalen cumulative hazard at their own time, minus 1 for an event. With `within_sets`, the
    hazard is their own set's: that is the stratified log-rank test, and the score test of `HazardRatio`. Otherwise
    it is that of everyone scored together, which often has more power. Source: Peto and Peto 1972.

    The variance comes from reassigning treatment within sets, as the bound needs. Survival programs use the
    hypergeometric variance, so their p-value can differ at Γ = 1, most of all where the arms are censored unequally.

    >>> import pandas as pd
    >>> import sensitivity_core as sc
    >>> table = pd.DataFrame({"set": [1, 1, 1, 2, 2, 2], "drug": [1, 0, 0] * 2, "years": [9, 2, 4, 8, 5, 3], "died": 1})
    >>> sets = sc.Study.from_long(table, set_id="set", treatment="drug", outcome="years", event="died")
    >>> round(sc.SensitivityTest(sets, sc.LogRank()).at(1).deviate, 2)
    1.89
    """

    within_sets: bool = True
    title = "log-rank"
    label = "Log-rank"
    outcomes = ("survival",)
    event_side = -1
    tuning = (
        Tuning(
            "within_sets",
            "Stratified",
            "Stratified, it makes the same comparisons as the hazard ratio. Pooled, it often has more power.",
            0,
            1,
            True,
        ),
    )

    @property
    def local(self) -> bool:  # type: ignore[override]
        return self.within_sets

    def tuning_words(self) -> str:
        return "(stratified)" if self.within_sets else "(with pooled scores)"

    def scores(self, blocks: Sequence[Block], tolerance: float) -> list[Floats]:
        time, sets = flattened([block.outcome for block in blocks])
        event = np.concatenate([np.ravel(block.event) for block in blocks if block.event is not None])
        hazard = _cumulative_hazard(time, event, sets if self.within_sets else 0 * sets, tolerance)
        scores = shaped_like(blocks, hazard - event)
        # Sums of hazards leave rounding error, which must not make a set with equal scores look informative.
        return [np.where(np.abs(values) > 1e-9, values, 0.0) for values in map(centred, scores)]


def _cumulative_hazard(time: Floats, event: Bools, group: Ints, tolerance: float) -> Floats:
    """Return the Nelson-Aalen cumulative hazard of each person's group, at that person's own time."""
    risk = RiskSets(time, group, tolerance)
    steps = risk.leaving(event) / risk.at_risk(np.ones(len(time)))
    running = np.cumsum(steps)
    return np.asarray((running - (running - steps)[risk.first_of_group])[risk.moment])
