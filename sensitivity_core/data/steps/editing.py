"""Change a table's columns or rows while keeping what is recorded beside it true."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.data import columns
from sensitivity_core.data.notes import Fact, Note
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import quoted


def check_new_name(table: pd.DataFrame, name: str, replacing: Iterable[str] = ()) -> None:
    """Raise `InputError` if the name is empty, or is that of another column in any letter case."""
    if not name.strip():
        raise InputError("The new column has no name. Give it one.")
    freed = {columns.spelled(table, old) for old in replacing}
    if any(str(other).casefold() == name.strip().casefold() for other in table.columns if other not in freed):
        raise InputError(f'There is already a column "{name}". Choose another name for the new column.')


def _forget(table: pd.DataFrame, names: Iterable[str], records: Sequence[str]) -> None:
    gone = set(names)
    for record in records:
        if record in table.attrs:
            table.attrs[record] = {name: entry for name, entry in table.attrs[record].items() if name not in gone}


def without(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    gone = [columns.spelled(table, name) for name in names]
    result = table.drop(columns=gone)
    _forget(result, gone, ("codes", "labels"))
    if "survival" in result.attrs:
        result.attrs["survival"] = [names for names in result.attrs["survival"] if set(names).isdisjoint(gone)]
    return result


def with_new(table: pd.DataFrame, name: str, values: Any, *, replacing: Sequence[str] = ()) -> pd.DataFrame:
    """Return the table with one more column, and without those that it replaces."""
    check_new_name(table, name, replacing)
    result = without(table, replacing)
    result[name] = values
    return result


def with_changed(table: pd.DataFrame, name: str, values: Any, codes: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Return the table with other values in a column. `codes` are the numbers behind its labels, if any remain."""
    name = columns.spelled(table, name)
    result = table.copy(deep=False)
    result[name] = values
    _forget(result, [name], ("codes",))
    if codes:
        result.attrs["codes"] = {**result.attrs.get("codes", {}), name: dict(codes)}
    return result


def with_rows(table: pd.DataFrame, positions: Ints) -> pd.DataFrame:
    """Return the rows at these positions, each of which keeps the number that it has in the user's file."""
    numbered = table if pd.api.types.is_integer_dtype(table.index) else table.reset_index(drop=True)
    return numbered.iloc[positions]


def noted(table: pd.DataFrame, note: Fact | str) -> pd.DataFrame:
    """Return the table with one more note. Give a `Fact` for whatever a paper must report."""
    result = table.copy(deep=False)
    result.attrs = {
        **table.attrs,
        "notes": [*table.attrs.get("notes", []), Note(note) if isinstance(note, Fact) else note],
    }
    return result


def scores(labels: Sequence[str]) -> dict[str, int]:
    """Return the score of each ordered category: 1, 2 and so on."""
    return {text: place for place, text in enumerate(labels, start=1)}


def holding(table: pd.DataFrame, name: str, *groups: Sequence[str]) -> list[Bools]:
    """Return for each group of labels which rows hold one of them. No label may be in two groups."""
    codes, labels = columns.levels(table, name)
    place = {text: index for index, text in enumerate(labels)}
    seen: set[str] = set()
    for group in groups:
        if unknown := [text for text in group if text not in place]:
            raise InputError(f'Column "{name}" never has the value {quoted(unknown)}. Choose from {quoted(labels)}.')
        if twice := sorted(seen.intersection(group)):
            raise InputError(f'{quoted(twice)} of column "{name}" cannot have two meanings. Choose one for each value.')
        seen.update(group)
    return [np.isin(codes, [place[text] for text in group]) for group in groups]


def either(labels: Sequence[str]) -> str:
    """Return '"a"' or '"a" or "b"'. Methods must name every value, so none is cut short."""
    *first, last = [f'"{text}"' for text in labels] or [""]
    return f"{', '.join(first)} or {last}" if first else last
