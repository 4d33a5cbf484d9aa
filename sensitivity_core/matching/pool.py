"""The people to be matched, and the record of who was matched to whom."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data import checks, columns
from sensitivity_core.data.subgroups import Cut, cells
from sensitivity_core.errors import InputError, as_list
from sensitivity_core.files.options import row_limit
from sensitivity_core.matching.facts import FineBalance, Losses, PropensityModel
from sensitivity_core.phrases import counted, quoted

SET_ID = "set_id"
Optimality = Literal["proven", "candidates", "selected"]


@dataclass(frozen=True, eq=False, repr=False)
class Match:
    """A matched sample. `table` is the whole input with a column "set_id", which is empty for the unmatched.

    `unmatched` lists their rows, arms and reasons. `distance` is the total over all treated-control pairs.
    """

    table: pd.DataFrame
    unmatched: pd.DataFrame
    n_sets: int
    distance: float
    notes: tuple[str, ...]
    #: For each row: 1 if treated, 0 if a control, NaN if unknown.
    arm: Floats
    #: The share by which the number of sets may fall short of the most possible.
    gap: float = 0.0
    #: Whether a time limit cut the search short.
    timed_out: bool = False
    #: "proven": no match under the same rules is closer. "candidates": it is the best among near candidates.
    #: "selected": the people were chosen first, and no match of those is closer. None: closeness was not the aim.
    optimality: Optimality | None = None
    #: The most by which `distance` can exceed the least possible, as a share of it. None if that is not known.
    excess: float | None = None
    #: How any propensity score was fitted.
    propensity_model: PropensityModel = field(default_factory=PropensityModel)
    #: None unless fine balance was sought.
    fine_balance: FineBalance | None = None
    #: Counts of the unmatched, by cause.
    losses: Losses = field(default_factory=Losses)

    def __repr__(self) -> str:
        return "\n".join([f"Match of {counted(self.n_sets, 'set')}", *self.notes])


def listed(covariates: str | Cut | Sequence[str | Cut]) -> list[str | Cut]:
    """Return one covariate or several as a list, without repeats."""
    return [covariates] if isinstance(covariates, str | Cut) else list(dict.fromkeys(covariates))


def level_codes(people: pd.DataFrame, covariate: str | Cut) -> Ints:
    """Return each person's level of a column or a `Cut`. Missing is a level, -1."""
    return (covariate.levels(people) if isinstance(covariate, Cut) else columns.levels(people, covariate))[0]


class Pool:
    """The rows whose treatment is known, and who have every covariate in `complete`, in a seeded random order.

    Ties between equally good matches then fall at random. The file's own order might follow the outcome.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        treatment: str,
        treated: object,
        used: Sequence[str | Cut],
        seed: int,
        complete: Sequence[str] = (),
    ) -> None:
        self.arm = columns.yes_no(table, treatment, treated, meaning="treated", option="treated").values
        row_limit(len(table))
        checks.single_imputation(table)
        if not used:
            raise InputError("No covariate was chosen. Choose what the matched people should have in common.")
        checks.distinct_roles([treatment, *{c.column if isinstance(c, Cut) else c for c in used}])
        self._table = table
        known = ~np.isnan(self.arm)
        self._incomplete = np.zeros(len(table), dtype=bool)
        for name in as_list(complete):
            self._incomplete |= known & columns.is_empty(columns.column(table, name))
        self.rows = np.random.default_rng(seed).permutation(np.flatnonzero(known & ~self._incomplete))
        self.people = table.iloc[self.rows]
        self.treated: Bools = self.arm[self.rows] == 1
        if self.treated.all() or not self.treated.any():
            if self._incomplete.any():
                raise InputError(
                    f"Complete cases leave an arm empty: nobody in it has a value of {quoted(as_list(complete))}. Keep "
                    "everyone, or do without the covariate that is missing most often."
                )
            raise InputError(f'Column "{treatment}" has only one value. Matching needs treated people and controls.')

    def codes(self, covariates: Sequence[str | Cut]) -> list[Ints]:
        """Return each person's level of each covariate. Missing is a level, -1."""
        return [level_codes(self.people, covariate) for covariate in covariates]

    def strata(self, covariates: Sequence[str | Cut]) -> Ints:
        """Return each person's stratum, which numbers the combinations of the covariates' levels."""
        return cells(self.codes(covariates), len(self.rows))[0]

    def result(self, pairs: Ints, reasons: list[tuple[Bools, str]], distance: float, notes: list[str]) -> Match:
        """Return the `Match` of `pairs`, shaped (2, n), treated first. The unmatched get the first reason that fits."""
        # A set is numbered by its first treated person. One with several has a single control, whom they all share.
        first_treated = np.full(len(self.rows), len(self._table))
        np.minimum.at(first_treated, pairs[1], self.rows[pairs[0]])
        leaders, number = np.unique(first_treated[pairs[1]], return_inverse=True)
        set_id = np.full(len(self._table), np.nan)
        set_id[self.rows[pairs]] = number + 1
        why = np.full(len(self._table), "treatment is missing", dtype=object)
        why[self._incomplete] = "a covariate is missing"
        for applies, reason in reversed(reasons):
            why[self.rows[applies]] = reason
        left = np.flatnonzero(np.isnan(set_id))
        arm = np.select([self.arm[left] == 1, self.arm[left] == 0], ["treated", "control"], "unknown")
        unmatched = pd.DataFrame({"row": columns.row_numbers(self._table, left), "arm": arm, "reason": why[left]})
        nouns = {"treated": "treated subject", "control": "control", "unknown": "row"}
        tally = unmatched.groupby(["arm", "reason"]).size().sort_index(ascending=False)
        notes = [*notes, *(f"{counted(n, nouns[who])} unmatched: {reason}." for (who, reason), n in tally.items())]
        table = self._table
        if SET_ID in table.columns:
            spare = next(name for k in range(1, 10**6) if (name := f"{SET_ID}_{k}") not in table.columns)
            table = table.rename(columns={SET_ID: spare})
            notes.append(f'The table\'s own column "{SET_ID}" is now called "{spare}".')
        table = table.assign(**{SET_ID: pd.array(set_id, dtype="Int64")})
        losses = Losses(
            incomplete=int(self._incomplete.sum()), incomplete_treated=int(self.arm[self._incomplete].sum())
        )
        return Match(table, unmatched, len(leaders), distance, tuple(notes), self.arm, losses=losses)


def by_stratum(strata: Ints, treated: Bools) -> list[tuple[Ints, Ints]]:
    """Return the indices of the treated people and of the controls, for each stratum that has both."""
    order = np.argsort(strata, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(strata[order])) + 1)
    arms = [(members[treated[members]], members[~treated[members]]) for members in groups]
    return [(some, others) for some, others in arms if len(some) and len(others)]
