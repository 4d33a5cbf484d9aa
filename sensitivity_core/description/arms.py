"""The arm of each row of a table, including the rows that a study left out."""

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.data import columns
from sensitivity_core.data.study import Study

TREATED, CONTROL, UNKNOWN = range(3)
ARMS = ("treated", "control", "unknown")


def arms_of(table: pd.DataFrame, treatment: str, study: Study) -> Ints:
    """Return each row's place in `ARMS`. A value that names neither of the study's arms is unknown."""
    if columns.spelled(table, treatment) not in table.columns:
        return np.full(len(table), UNKNOWN)
    codes, labels = columns.levels(table, treatment)
    named = dict(zip(study.names.codes or (), (TREATED, CONTROL), strict=False))
    in_any_case = {name.casefold(): arm for name, arm in named.items()}
    places = [named.get(name, in_any_case.get(name.casefold(), UNKNOWN)) for name in labels]
    return np.array([*places, UNKNOWN])[codes]


def repeats_left_out(study: Study, unit_id: str | None) -> Bools:
    """Return which rows of `left_out` only repeat a person. In joined sets, someone is lost once and then repeated."""
    repeats = study.left_out_for("repeat")
    if unit_id is None or study.reuse is None or study.reuse.kind != "join":
        return repeats
    ids = columns.column(study.left_out.iloc[:, 2:], unit_id).where(~repeats)
    return np.asarray(repeats | (ids.notna() & ids.duplicated()))


def repeated_rows(table: pd.DataFrame, study: Study, unit_id: str | None) -> Bools:
    """Return which rows of `table` are the further rows of people who were matched more than once."""
    repeats = study.left_out.iloc[:, 0][repeats_left_out(study, unit_id)]
    return np.isin(columns.row_numbers(table, np.arange(len(table))), repeats)
