"""The treated people, or cases, who could not be analysed. Losing them changes whom the finding is about."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.loading import rows_call
from sensitivity_core.cautions import Caution, Weight
from sensitivity_core.data import columns
from sensitivity_core.data.exclusions import Reason
from sensitivity_core.matching.pool import Match

#: Losing more than this share of the treated is weighty.
LARGE_LOSS = 0.1
_UNMATCHED, _MISSING_DATA = Reason("no-set"), Reason("given", detail="with missing data")
_INCOMPLETE = Reason("missing-covariate")


@dataclass(frozen=True, eq=False)
class TreatedLost(Caution):
    """Of `total` treated people in a `cohort`, or else cases, `reasons` counts those who were left out."""

    kind = "treated-lost"
    total: int
    reasons: Counter[Reason]
    cohort: bool

    def cause(self) -> str:
        who, lost = "treated people" if self.cohort else "cases", self.reasons.total()
        causes = "; ".join(f"{count:,} {reason.text}" for reason, count in self.reasons.most_common())
        return (
            f"Of {self.total:,} {who}, {lost:,} ({lost / self.total:.1%}) could not be analysed ({causes}). The result "
            f"describes the other {self.total - lost:,}, who may differ from them."
        )

    def weigh(self) -> Weight:
        return "weighty" if self.reasons.total() > LARGE_LOSS * self.total else "minor"

    def advice(self) -> str:
        loosen = ", or loosen the match" if _UNMATCHED in self.reasons else ""
        undo = " Complete cases can be undone on the Match page." if _INCOMPLETE in self.reasons else ""
        return f"Compare those left out with those kept{loosen}.{undo}"


def _if_any(analysis: Analysis, total: int, reasons: dict[Reason, int]) -> list[Caution]:
    """Return a caution if `reasons` counts any of the `total` treated people as lost."""
    lost = Counter(reasons)
    if analysis.match is not None:
        incomplete = analysis.match.losses.incomplete_treated
        lost.update({_UNMATCHED: -incomplete, _INCOMPLETE: incomplete})
    return [TreatedLost(total, +lost, analysis.settings.columns.design == "cohort")] if +lost else []


def of_study(analysis: Analysis) -> list[Caution]:
    """Return a caution if treated people were left out. A planning sample is set aside at random, and is no loss."""
    chosen = analysis.settings.columns
    if chosen.layout == "counts":
        return []
    study = analysis.run(analysis.recipe.loaded)
    if study.left_out.empty:
        return []
    rows = analysis.table if analysis.match else analysis.run(rows_call(analysis.settings))
    if chosen.layout in ("wide", "differences"):
        # Each row is one treated person's set, but for repeats of those in joined sets.
        total = len(rows)
        if chosen.reuse == "join" and len(chosen.member_ids) > len(chosen.controls):
            total -= int(columns.column(rows, chosen.member_ids[0]).dropna().duplicated().sum())
        return _if_any(analysis, total, {_MISSING_DATA: total - int(study.treated.sum())})
    arm = columns.yes_no(rows, str(chosen.treatment), chosen.treated, meaning="treated", option="treated").values
    treated_rows = columns.row_numbers(rows, np.flatnonzero(arm == 1))
    is_treated = study.left_out.iloc[:, 0].isin(treated_rows).to_numpy()
    reasons = {exclusion.reason: int(is_treated[exclusion.entries].sum()) for exclusion in study.exclusions}
    repeats = reasons.pop(Reason("repeat"), 0)
    return _if_any(analysis, len(treated_rows) - repeats, reasons)


def of_match(pool: Analysis, match: Match) -> list[Caution]:
    """Return a caution if a match that has not yet become the study leaves treated people unmatched."""
    return _if_any(pool, int((match.arm == 1).sum()), {_UNMATCHED: int((match.unmatched.arm == "treated").sum())})
