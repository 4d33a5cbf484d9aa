"""Prepare a table before it becomes a study: add columns from a second one, or keep some of its rows."""

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Ints
from sensitivity_core.data.columns import column, levels, row_number
from sensitivity_core.data.notes import Fact, Note
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import label, quoted


def keys(table: pd.DataFrame, name: str) -> pd.Series:
    """Return a column of IDs as text, so that 7, 7.0 and "7" are the same person in any file."""
    values = column(table, name).reset_index(drop=True)
    if values.dtype.kind == "f" and (values.dropna() % 1 == 0).all() and not values.abs().max() >= 2**63:
        values = values.astype("Int64")
    return values.astype("str").str.strip().replace("", None)


def unique_keys(table: pd.DataFrame, name: str, where: str) -> pd.Series:
    ids = keys(table, name)
    if (repeats := np.flatnonzero(ids.duplicated() & ids.notna())).size:
        raise InputError(
            f'Column "{name}"{where} must name each person once, but row {row_number(table, repeats[0])} repeats '
            f"{quoted([ids[repeats[0]]])}. Keep one row per person. If controls were reused, match again without "
            "replacement."
        )
    return ids


def look_up(ids: pd.Series, wanted: pd.Series) -> Ints:
    """Return each wanted ID's position among `ids`, or -1. Leading zeros count only if they tell IDs apart."""
    known = ids.dropna()
    bare, wanted_bare = (text.str.replace(r"^0+([0-9]+)$", r"\1", regex=True) for text in (known, wanted))
    if bare.is_unique:
        known, wanted = bare, wanted_bare
    return np.asarray(np.append(known.index.to_numpy(), -1)[pd.Index(known).get_indexer(wanted)])


def join(table: pd.DataFrame, other: pd.DataFrame, *, on: str, other_on: str | None = None) -> pd.DataFrame:
    """Return `table` with the columns of `other`, such as outcomes, added to the rows with the same ID.

    `on` names the ID column of `table`, and `other_on` that of `other` if it differs. The result is a new table,
    whose `attrs["notes"]` counts the rows of either that found no partner.

    >>> people = pd.DataFrame({"id": [1, 2], "age": [40, 55]})
    >>> join(people, pd.DataFrame({"id": [2, 1], "gain": [0.5, 3.0]}), on="id")["gain"].tolist()
    [3.0, 0.5]
    """
    other_on = other_on or on
    place = look_up(unique_keys(other, other_on, " of the second file"), keys(table, on))
    if (place < 0).all():
        raise InputError(
            f'No value of "{on}" occurs in the second file\'s column "{other_on}". Choose the ID column of each file.'
        )
    extra = other.drop(columns=column(other, other_on).name)
    names = {name: f"{name} (second file)" if name in table.columns else name for name in extra.columns}
    added = extra.reset_index(drop=True).reindex(place).rename(columns=names).set_axis(table.index)
    joined = pd.concat([table, added], axis=1)
    notes = [*table.attrs.get("notes", []), *(f"Second file: {note}" for note in other.attrs.get("notes", []))]
    if absent := int(np.count_nonzero(place < 0)):
        notes.append(Note(Fact("absent-from-second-file", absent)))
    if unused := len(other) - len(np.unique(place[place >= 0])):
        notes.append(Note(Fact("unused-in-second-file", unused)))
    codes = {names[name]: coded for name, coded in other.attrs.get("codes", {}).items() if name in names}
    joined.attrs = {**table.attrs, "notes": notes, "codes": {**table.attrs.get("codes", {}), **codes}}
    return joined


def select_rows(table: pd.DataFrame, name: str, value: object) -> pd.DataFrame:
    """Return the rows where a column has one value, such as one of several stacked imputations.

    The result has the rows of `table` whose column `name` holds `value`. Its `attrs["notes"]` counts the others.

    >>> stacked = pd.DataFrame({"imputation": [1, 1, 2, 2], "age": [40, 55, 40, 57]})
    >>> select_rows(stacked, "imputation", 2)["age"].tolist()
    [40, 57]
    """
    codes, labels = levels(table, name)
    if label(value) not in labels:
        raise InputError(f'Column "{name}" never has the value "{value}". Choose from {quoted(labels)}.')
    wanted = codes == labels.index(label(value))
    if wanted.all():
        return table
    kept = table[wanted]
    note = Note(Fact("selected", len(table) - len(kept), name, label(value)))
    kept.attrs = {**table.attrs, "notes": [*table.attrs.get("notes", []), note]}
    return kept
