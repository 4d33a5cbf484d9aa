"""Turn each table layout into a list of subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data import checks
from sensitivity_core.data.columns import (
    column,
    is_numeric,
    is_ordered,
    numbers,
    row_number,
    two_levels,
    usual_yes,
    yes_no,
)
from sensitivity_core.data.delayed_entry import check_followed_from_zero
from sensitivity_core.data.notes import Fact, Note
from sensitivity_core.data.sets import Design, Names, Subjects
from sensitivity_core.data.tables import keys
from sensitivity_core.errors import InputError, check_choice, check_whole
from sensitivity_core.files.options import row_limit
from sensitivity_core.phrases import joined, label

_FEW_LEVELS = 6


def identifiers(table: pd.DataFrame, name: str, unmatched: object = None) -> tuple[Ints, pd.Index]:
    """Return a code for each row's ID (-1 where empty) and the distinct IDs. As text, 1.1 and 1.10 differ."""
    values = column(table, name)
    if values.dtype.kind not in "biuf":
        values = values.astype("str").str.strip().replace("", None)
    codes, distinct = pd.factorize(values)
    if unmatched is not None:
        marks = np.array([label(value) == label(unmatched) for value in distinct] + [False])
        codes = np.where(marks[codes], -1, codes)
    return codes, distinct


def outcomes(table: pd.DataFrame, name: str, event_value: object) -> tuple[Floats, str | None]:
    """Return a measured outcome's numbers and None, or a yes/no outcome as 1 and 0 and its value for yes."""
    if event_value is None and is_ordered(table, name) and len(two_levels(table, name)[1]) > 2:
        return numbers(table, name), None
    if event_value is None and (is_numeric(table, name) or not _is_yes_no(table, name)):
        return numbers(table, name), None
    indicator = yes_no(table, name, event_value, meaning="the event", option="event_value")
    return indicator.values, indicator.yes


def _is_yes_no(table: pd.DataFrame, name: str) -> bool:
    if column(table, name).nunique() > 12:
        return False
    labels = two_levels(table, name)[1]
    worded = pd.to_numeric(pd.Series(labels, dtype="str"), errors="coerce").isna().all()
    return bool(worded and (len(labels) == 2 or usual_yes(table, name, labels) is not None))


def _responses(
    table: pd.DataFrame, outcome: str, event: str | None, event_value: object
) -> tuple[Floats, Floats | None, str | None]:
    """Return the outcomes or follow-up times, any event indicators, and a yes/no outcome's value for yes."""
    if event is None:
        values, yes = outcomes(table, outcome, event_value)
        return values, None, yes
    times = numbers(table, outcome)
    checks.no_negative_times(table, outcome, times)
    check_followed_from_zero(table, outcome)
    return times, yes_no(table, event, event_value, meaning="the event", option="event_value").values, None


def people(
    table: pd.DataFrame,
    sets: tuple[Ints, pd.Index],
    roles: Sequence[str | None],
    *,
    treatment: str,
    outcome: str,
    event: str | None,
    treated: object,
    event_value: object,
    competing: str | None = None,
) -> Subjects:
    """Return the subjects of a table with one row for each, whose sets are already known."""
    used = checks.distinct_roles([*roles, treatment, outcome, event, competing])
    arm = yes_no(table, treatment, treated, meaning="treated", option="treated")
    values, events, yes = _responses(table, outcome, event, event_value)
    names = Names.of_columns(treatment, (arm.yes, arm.no), outcome, yes)
    others = None if competing is None else _competing(table, competing, events)
    return Subjects(table, np.arange(len(table)), *sets, arm.values, values, names, used, events, competing=others)


def _competing(table: pd.DataFrame, name: str, events: Floats | None) -> Bools:
    if events is None:
        raise InputError(f'"{name}" marks competing events, which need a follow-up time. Choose the event column too.')
    marks = yes_no(table, name, None, meaning="a competing event", option="competing").values
    if (unknown := np.flatnonzero(np.isnan(marks) & (events == 0))).size:
        raise InputError(
            f'Row {row_number(table, unknown[0])} is censored, but "{name}" does not say whether by a competing '
            "event. Enter 1 if it was and 0 if not."
        )
    if (both := np.flatnonzero((marks == 1) & (events == 1))).size:
        raise InputError(
            f'Row {row_number(table, both[0])} has both the event and, in "{name}", a competing event. '
            "Mark only the one that came first."
        )
    return np.asarray(marks == 1)


def wide(
    table: pd.DataFrame,
    members: Sequence[str],
    events: Sequence[str],
    event_value: object,
    member_covariates: Mapping[str, Sequence[str]],
) -> Subjects:
    """Return the subjects of a table with one row per set. `members` names the outcome columns, the treated first."""
    if len(members) < 2:
        raise InputError("No control column was chosen. Choose the column, or columns, with the controls' outcomes.")
    for what, columns in {**({"the event": events} if events else {}), **member_covariates}.items():
        if len(columns) != len(members):
            raise InputError(
                f"There are {len(members)} outcome columns but {len(columns)} for {what}. "
                "Give one for each member of a set, the treated subject's first."
            )
    used = checks.distinct_roles([*members, *events, *(c for columns in member_covariates.values() for c in columns)])
    parts = [_responses(table, name, events[k] if events else None, event_value) for k, name in enumerate(members)]
    outcome = np.concatenate([part[0] for part in parts])
    rows = np.tile(np.arange(len(table)), len(members))
    is_treated = np.arange(len(rows)) < len(table)
    # An empty cell among several controls is a smaller set, not a missing outcome.
    exists = ~np.isnan(outcome) | (np.arange(len(rows)) < 2 * len(table))
    own = {
        name: pd.concat([column(table, source) for source in columns], ignore_index=True)[exists]
        for name, columns in member_covariates.items()
    }
    return Subjects(
        table,
        rows[exists],
        rows[exists],
        pd.RangeIndex(1, len(table) + 1),
        is_treated[exists].astype(float),
        outcome[exists],
        Names(str(members[0]), ", ".join(map(str, members[1:])), "follow-up time" if events else "outcome"),
        used,
        np.concatenate([part[1] for part in parts if part[1] is not None])[exists] if events else None,
        own,
        members=np.flatnonzero(exists) // max(len(table), 1),
    )


def member_ids(subjects: Subjects, ids: Sequence[str], members: int) -> tuple[Ints, pd.Index]:
    """Return a code for each subject of a wide table, and the IDs. `ids` has a column per member, or per control."""
    if len(ids) not in (members, members - 1):
        raise InputError(
            f"There are {members} outcome columns but {len(ids)} for IDs. Give one for each member of a set, the "
            "treated subject's first, or one for each control."
        )
    table = subjects.table
    stacked = pd.concat([keys(table, name) for name in ids], ignore_index=True)
    codes, labels = pd.factorize(stacked)
    codes = np.concatenate([np.full((members - len(ids)) * len(table), -1), codes])
    return codes[subjects.members * len(table) + subjects.rows], labels


def differences(table: pd.DataFrame, difference: str) -> Subjects:
    """Return two subjects for each row's difference. The control's outcome is taken as 0, which changes no test."""
    values = numbers(table, difference)
    rows = np.repeat(np.arange(len(table)), 2)
    treated = np.tile([1.0, 0.0], len(table))
    names = Names("treated", "control", str(difference))
    labels = pd.RangeIndex(1, len(table) + 1)
    subjects = Subjects(table, rows, rows, labels, treated, np.zeros(0), names, (difference,), differences_only=True)
    return replace(subjects, outcome=values[rows] * treated)


def cases(
    table: pd.DataFrame,
    sets: tuple[Ints, pd.Index],
    roles: Sequence[str | None],
    *,
    case: str,
    exposure: str,
    case_value: object,
    exposed: object,
) -> Subjects:
    used = checks.distinct_roles([*roles, case, exposure])
    arm = yes_no(table, case, case_value, meaning="a case", option="case_value")
    values, yes = _exposures(table, exposure, exposed)
    names = Names.of_columns(case, (arm.yes, arm.no), exposure, yes)
    return Subjects(table, np.arange(len(table)), *sets, arm.values, values, names, used)


def _exposures(table: pd.DataFrame, name: str, exposed: object) -> tuple[Floats, str | None]:
    """Return a measured or ordered exposure's numbers and None, or a yes/no one as 1 and 0 and its value for yes."""
    if exposed is None and len(two_levels(table, name)[1]) > 2:
        if is_ordered(table, name):
            return numbers(table, name), None
        if is_numeric(table, name) or _is_mostly_numbers(table, name):
            return numbers(table, name), None
    indicator = yes_no(table, name, exposed, meaning="exposed", option="exposed")
    return indicator.values, indicator.yes


def _is_mostly_numbers(table: pd.DataFrame, name: str) -> bool:
    return bool(pd.to_numeric(column(table, name).dropna().astype("str"), errors="coerce").notna().mean() > 0.5)


def with_design(subjects: Subjects, design: Design) -> Subjects:
    check_choice("design", design, get_args(Design))
    if design != "cohort" and subjects.event is not None:
        raise InputError(f"A {design} study compares exposures, not follow-up times. Choose no event column.")
    if design != "cohort" and subjects.names.outcome == "outcome":
        subjects = replace(subjects, names=replace(subjects.names, outcome="exposure"))
    return replace(subjects, design=design)


def scale_notes(subjects: Subjects) -> list[Note]:
    """Return a note if an exposure has a few whole values, which may be codes for kinds of exposure."""
    if subjects.design == "cohort":
        return []
    distinct = np.unique(subjects.outcome[~np.isnan(subjects.outcome)])
    if np.isin(distinct, (0, 1)).all() or len(distinct) > _FEW_LEVELS or np.any(distinct % 1):
        return []
    return [Note(Fact("coded-exposure", value=joined(map(label, distinct))))]


def counts(design: Design, cells: Mapping[str, int]) -> Subjects:
    """Return the subjects of a paired 2×2 table, whose `cells` count both, the first only, the second only, neither."""
    for name, count in cells.items():
        check_whole(f'The count "{name}"', count, 0)
    pairs = int(sum(cells.values()))
    row_limit(2 * pairs)
    if pairs < 2:
        raise InputError("A test needs at least two pairs. Enter the number of pairs in each cell of the table.")
    outcome = np.repeat([[1.0, 1], [1, 0], [0, 1], [0, 0]], [int(count) for count in cells.values()], axis=0).ravel()
    rows, labels = np.repeat(np.arange(pairs), 2), pd.RangeIndex(1, pairs + 1)
    names = Names("treated", "control", "the event") if design == "cohort" else Names("case", "control", "exposure")
    table = pd.DataFrame(index=range(pairs))
    return Subjects(table, rows, rows, labels, np.tile([1.0, 0], pairs), outcome, names, (), design=design)
