"""Recover matched sets from columns that point to each person's partners."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.data.columns import row_number
from sensitivity_core.data.reuse import Reuse, check_not_swallowed, linked
from sensitivity_core.data.sets import Subjects
from sensitivity_core.data.tables import keys, look_up, unique_keys
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import quoted


class Pointers(NamedTuple):
    """The rows of each treated person and control who were matched, and every row's ID."""

    treated: Ints
    control: Ints
    ids: pd.Index

    @property
    def reused(self) -> Ints:
        return np.flatnonzero(np.bincount(self.control) > 1)

    def sets(self) -> tuple[Ints, pd.Index]:
        """Return each row's set, named after its first treated subject, and the IDs. Sets sharing a control join."""
        size = len(self.ids)
        groups = linked(self.treated, self.control, size)
        first_treated = np.full(size, size)
        np.minimum.at(first_treated, groups[self.treated], self.treated)
        codes = first_treated[groups]
        return np.where(codes < size, codes, -1), self.ids

    def joined(self) -> Reuse | None:
        """Return the record of how sets were joined, or None if no control was reused."""
        if not self.reused.size:
            return None
        codes = self.sets()[0]
        check_not_swallowed(codes)
        return Reuse("join", len(self.reused), len(np.unique(self.treated)), len(np.unique(codes[codes >= 0])))

    def with_each_use(self, subjects: Subjects) -> Subjects:
        """Return the subjects with an entry for each case, each use of a control, and each row that is in no set."""
        cases = np.unique(self.treated)
        unused = np.setdiff1d(subjects.rows, np.concatenate([cases, self.control]))
        rows = np.concatenate([cases, self.control, unused])
        codes = np.concatenate([cases, self.treated, np.full(len(unused), -1)])
        return replace(
            subjects, rows=rows, set_codes=codes, treated=subjects.treated[rows], outcome=subjects.outcome[rows]
        )


def read_pointers(table: pd.DataFrame, unit_id: str, partners: Sequence[str], arm: Floats) -> Pointers:
    """Return who is matched to whom, from columns of partners' IDs that are filled in for either arm, or both."""
    if not partners:
        raise InputError("No partner column was chosen. Choose the column that holds the ID of each person's match.")
    ids = unique_keys(table, unit_id, "")
    links = []
    for name in partners:
        wanted = keys(table, name)
        rows = np.flatnonzero(wanted.notna())
        targets = look_up(ids, wanted[rows])
        same_arm = (arm[rows] == arm[targets]) | (rows == targets)
        if (faulty := np.flatnonzero((targets < 0) | same_arm)).size:
            row, lost = rows[faulty[0]], targets[faulty[0]] < 0
            problem = f'is not in column "{unit_id}"' if lost else "is in the same arm"
            raise InputError(
                f'Row {row_number(table, row)} of "{name}" points to {quoted([wanted[row]])}, who {problem}. '
                "Check the ID and treatment columns, and that no rows were deleted after matching."
            )
        from_treated = (arm[rows] == 1) | (arm[targets] == 0)
        links.append(np.where(from_treated, rows * len(table) + targets, targets * len(table) + rows))
    treated, control = np.divmod(np.unique(np.concatenate(links)), len(table))
    return Pointers(treated, control, pd.Index(ids))
