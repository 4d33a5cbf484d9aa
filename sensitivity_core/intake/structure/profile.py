"""Each column of a table as codes, worked out once and only when wanted."""

import re
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from sensitivity_core.arrays import Ints
from sensitivity_core.data.columns import are_compact_dates, two_levels, usual_yes
from sensitivity_core.data.layouts import identifiers
from sensitivity_core.intake.questions import Draft
from sensitivity_core.phrases import label
from sensitivity_core.progress import checkpoint

#: A column with more values than this is not taken for arms, visits or strata.
FEW_LEVELS = 24
DATE = re.compile(r"\d{1,4}[-/. ](\d{1,2}|[^\W\d]{3,9})[-/. ]\d{1,4}([ T].*)?|\d{1,2}[a-z]{3}\d{2,4}", re.IGNORECASE)
_SCREEN_ROWS = 2_000
_FEWEST_SERIALS = 20
_MANY_COLUMNS = 100


class Profile:
    """A table's columns as integer codes, which run from 0 and are -1 where the cell is empty."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        # pandas would copy the table's notes with each column.
        self._bare = table.copy(deep=False)
        self._bare.attrs = {}
        single = ~table.columns.duplicated(keep=False)
        self.names: list[str] = [name for name in table.columns[single] if isinstance(name, str) and name]
        self._kinds = dict(zip(table.columns.tolist(), table.dtypes.tolist(), strict=True))
        objects = set(table.columns[table.dtypes == "object"])
        self.names = [name for name in self.names if name not in objects or all(map(is_hashable, table[name]))]
        self._label = lru_cache(maxsize=None, typed=True)(label)
        self._blocks: dict[tuple[str, ...], np.ndarray] = {}
        self._columns: dict[str, pd.Series] = {}
        self._vocabularies: dict[object, tuple[dict[Any, int], list[str] | pd.Index]] = {}
        self._coded: dict[str, tuple[Ints, list[str] | pd.Index]] = {}

        if len(self.names) >= _MANY_COLUMNS and 0 < len(table) <= FEW_LEVELS * 4:
            self._code_together()

    def _code_together(self) -> None:
        """Code the columns of numbers with few values in one pass, which is quicker for a short and wide table."""
        for kind in (np.dtype(np.int64), np.dtype(np.float64)):
            names = [name for name in self.names if self._kinds[name] == kind]
            block = self._bare[names].to_numpy(dtype=kind).T
            order = block.argsort(axis=1)
            ranked = np.take_along_axis(block, order, axis=1)
            is_new = ~np.isnan(ranked)
            is_new[:, 1:] &= ranked[:, 1:] != ranked[:, :-1]
            codes = np.empty(block.shape, dtype=int)
            np.put_along_axis(codes, order, np.where(np.isnan(ranked), -1, is_new.cumsum(axis=1) - 1), axis=1)
            counts = is_new.sum(axis=1)
            for k in np.flatnonzero((counts > 0) & (counts <= FEW_LEVELS)).tolist():
                labels = list(map(self._label, ranked[k][is_new[k]].tolist()))
                if len(set(labels)) == len(labels):
                    self._coded[names[k]] = codes[k], labels

    @staticmethod
    def of(draft: Draft) -> "Profile":
        known = draft.worked_out.get("structure")
        if not isinstance(known, Profile) or known.table is not draft.table:
            known = draft.worked_out["structure"] = Profile(draft.table)
        return known

    def among(self, rows: Ints) -> "Profile":
        """Return the profile of some of the rows, given in order."""
        return self if len(rows) == len(self.table) else Profile(self.table.iloc[rows])

    def column(self, name: str) -> pd.Series:
        if name not in self._columns:
            self._columns[name] = self._bare[name]
        return self._columns[name]

    def _code(self, name: str) -> tuple[Ints, list[str] | pd.Index]:
        if name not in self._coded:
            self._coded[name] = self._worked_out(name)
        return self._coded[name]

    def _worked_out(self, name: str) -> tuple[Ints, list[str] | pd.Index]:
        checkpoint()
        values = self.column(name)
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
            # Plain numbers are most of a wide table, and need none of the care that text does.
            codes, distinct = pd.factorize(values.to_numpy())
            if not 0 < len(distinct) <= FEW_LEVELS:
                return codes, pd.Index(distinct)
            order = distinct.argsort()
            labels = list(map(self._label, distinct[order].tolist()))
            if len(set(labels)) == len(labels):
                return np.concatenate([order.argsort(), [-1]])[codes], labels
        elif values.dtype == "str" or isinstance(values.dtype, pd.CategoricalDtype):
            codes, distinct = values.array.factorize()
            if 0 < len(distinct) <= FEW_LEVELS:
                return self._few_words(name, codes, list(np.asarray(distinct)))
        return self._with_care(name)

    def _with_care(self, name: str) -> tuple[Ints, list[str] | pd.Index]:
        codes, distinct = identifiers(self.table, name)
        return self._as_levels(name, codes, distinct) if 0 < len(distinct) <= FEW_LEVELS else (codes, distinct)

    def _few_words(self, name: str, codes: Ints, words: list[Any]) -> tuple[Ints, list[str] | pd.Index]:
        """Return a column's codes and labels. Columns with the same words, as in a questionnaire, share the work."""
        kind = self.column(name).dtype
        order = tuple(kind.categories.tolist()) if isinstance(kind, pd.CategoricalDtype) else None
        # False and 0 are equal in Python, but are labelled differently.
        key = (frozenset(map(repr, words)), order, repr(self.table.attrs.get("codes", {}).get(name)))
        if key not in self._vocabularies:
            is_clean = all(isinstance(word, str) and word and word == word.strip() for word in words)
            levels, labels = self._as_levels(name, codes, pd.Index(words)) if is_clean else self._with_care(name)
            level_of = np.empty(len(words) + 1, dtype=int)
            level_of[codes] = levels
            self._vocabularies[key] = dict(zip(words, level_of.tolist(), strict=False)), labels
        known, labels = self._vocabularies[key]
        return np.array([*(known[word] for word in words), -1])[codes], labels

    def _as_levels(self, name: str, codes: Ints, values: pd.Index) -> tuple[Ints, list[str]]:
        if values.dtype.kind not in "iu":
            merged, labels = two_levels(self.table, name)
            # Two arms may each be spelled in several ways, but "1.1" and "1.10", or "a" and "A", are different sets.
            if len(labels) <= 2 or len(labels) == len(values):
                return merged, labels
        ranks = np.argsort(np.argsort(values.to_numpy()))
        return np.append(ranks, -1)[codes], [label(value) for value in sorted(values)]

    def codes(self, name: str) -> Ints:
        return self._code(name)[0]

    def labels(self, name: str) -> list[str] | pd.Index:
        return self._code(name)[1]

    def distinct(self, name: str) -> int:
        return len((self._coded.get(name) or self._code(name))[1])

    def counts(self, name: str) -> Ints:
        return np.bincount(self.codes(name) + 1, minlength=self.distinct(name) + 1)[1:]

    def screen(self, name: str) -> pd.Series:
        """Return a sample of the column's known values, from all over the table."""
        return self.column(name).iloc[:: max(1, len(self.table) // _SCREEN_ROWS)].dropna()

    def is_label(self, name: str) -> bool:
        """Return whether the column could hold IDs: text or whole numbers, not measurements or dates."""
        kind = self._kinds[name].kind
        if kind == "f":
            numbers = self.column(name).to_numpy(dtype=float, na_value=0.0)
            return bool((numbers == np.floor(numbers)).all())
        return kind not in "bMm"

    def is_date(self, name: str) -> bool:
        """Return whether text or whole numbers spell days of the calendar. An ID such as 001-45-0007 does not."""
        values = self.screen(name)
        if values.dtype.kind in "iuf":
            return are_compact_dates(values.to_numpy(dtype=float))
        texts = values.head(50).astype(str).str.strip()
        shaped = texts[[DATE.fullmatch(text) is not None for text in texts]]
        return bool(pd.to_datetime(shaped, format="mixed", errors="coerce", utc=True).notna().sum() > 0.9 * len(texts))

    def yes_code(self, name: str) -> int | None:
        """Return the code that means yes by a firm convention, if there is one."""
        labels = list(self.labels(name))
        yes = usual_yes(self.table, name, labels) if len(labels) == 2 else None
        return labels.index(yes) if yes else None

    @cached_property
    def few(self) -> list[str]:
        """Return the columns with two or more values, but few."""
        is_long = len(self.table) > 10 * _SCREEN_ROWS
        screened = [name for name in self.names if not is_long or self.screen(name).nunique() <= FEW_LEVELS]
        return [name for name in screened if 2 <= self.distinct(name) <= FEW_LEVELS]

    def block(self, columns: list[str], rows: Ints) -> Ints:
        """Return the codes of some rows, shaped (column, row). The columns must have few levels."""
        key = tuple(columns)
        if key not in self._blocks:
            whole = np.array([self.codes(name) for name in columns], dtype=np.int8)
            self._blocks = {key: whole.reshape(len(columns), len(self.table)), **dict(list(self._blocks.items())[:3])}
        return self._blocks[key][:, rows].astype(int)

    @cached_property
    def binary(self) -> list[str]:
        return [name for name in self.few if self.distinct(name) == 2]


def crossed(first: Ints, second: Ints) -> Ints:
    """Return a code for each combination of two columns' codes; -1 where either is empty."""
    known = (first >= 0) & (second >= 0)
    codes = np.full(len(first), -1)
    codes[known] = pd.factorize(first[known].astype(np.int64) * (int(second.max(initial=0)) + 1) + second[known])[0]
    return codes


def first_rows(codes: Ints) -> Ints:
    """Return for each row the first row that has its code. A row with no code is its own first.

    Two columns group the rows in the same way if, and only if, these are equal.
    """
    rows = np.arange(len(codes))
    first = np.full(int(codes.max(initial=0)) + 2, len(codes))
    np.minimum.at(first, codes, rows)
    return np.where(codes >= 0, first[codes], rows)


def serial_step(values: pd.Series) -> float | None:
    """Return the step between whole numbers that were handed out in turn, as IDs are; or None if they were not.

    Measurements that filled their range so evenly would have many ties.
    """
    if values.dtype.kind not in "iuf":
        return None
    known = values.to_numpy(dtype=float, na_value=np.nan)
    known = known[~np.isnan(known)]
    distinct = np.unique(known[np.isfinite(known)])
    if len(distinct) < max(_FEWEST_SERIALS, 0.85 * len(known)) or (distinct % 1).any():
        return None
    steps, counts = np.unique(np.diff(distinct), return_counts=True)
    return float(steps[counts.argmax()]) if counts.max() >= 0.8 * counts.sum() else None


def is_unique(codes: Ints) -> bool:
    return bool(np.bincount(codes[codes >= 0], minlength=1).max() <= 1)


def unique_together(first: Ints, second: Ints) -> bool:
    """Return whether no two rows agree in both columns. A few rows are tried first, and mostly settle it."""
    few = first < _SCREEN_ROWS
    return is_unique(crossed(first[few], second[few])) and (bool(few.all()) or is_unique(crossed(first, second)))


def constant_within(values: Ints, groups: Ints) -> bool:
    return bool((values == values[first_rows(groups)]).all())
