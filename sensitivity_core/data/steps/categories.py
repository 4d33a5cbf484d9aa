"""Steps that make or change categories."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from sensitivity_core.data import columns
from sensitivity_core.data.steps import editing
from sensitivity_core.data.steps.step import Step
from sensitivity_core.data.subgroups import Cut
from sensitivity_core.data.tables import keys
from sensitivity_core.errors import InputError, check_choice
from sensitivity_core.phrases import joined, label, quoted

Kind = Literal["number", "categories", "ordered"]


class SetKind(Step, frozen=True):
    """Say what a column is. Ordered categories, lowest first in `order`, count as 1, 2, 3… where numbers are needed."""

    column: str
    kind: Kind
    order: tuple[str, ...] = ()

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        check_choice("kind", self.kind, get_args(Kind))
        if self.kind == "number":
            return editing.with_changed(table, self.column, columns.numbers(table, self.column))
        codes, labels = columns.levels(table, self.column)
        order = list(dict.fromkeys(self.order)) or labels
        if unplaced := sorted(set(labels) - set(order)):
            raise InputError(f'The order of "{self.column}" lacks {quoted(unplaced)}. Give every value a place.')
        ordered = self.kind == "ordered"
        values = pd.Categorical.from_codes(codes, pd.Index(labels, dtype="str")).set_categories(order, ordered=ordered)
        numbers = editing.scores(order) if ordered else columns.value_codes(table, self.column)
        return editing.with_changed(table, self.column, values, numbers)

    def describe(self) -> str:
        if self.kind == "number":
            return f"{self.column} was treated as a number."
        if self.kind == "categories":
            return f"{self.column} was treated as unordered categories."
        order = f" ({' < '.join(self.order)})" if self.order else ""
        return (
            f"{self.column} was treated as ordered categories{order}, with an indicator for each as a covariate, and "
            "scored 1, 2 and so on from the lowest as an outcome or exposure."
        )


class MergeLevels(Step, frozen=True):
    """Give several `levels` one `label`. Ordered categories stay ordered if the merged ones are neighbours."""

    column: str
    levels: tuple[str, ...]
    label: str

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.levels or not self.label.strip():
            raise InputError(f'Choose the values of "{self.column}" to merge, and give them a label.')
        editing.holding(table, self.column, self.levels)
        codes, labels = columns.levels(table, self.column)
        renamed = [self.label.strip() if text in self.levels else text for text in labels]
        places, merged = pd.factorize(pd.Index(renamed, dtype="str"))
        was_ordered = bool(getattr(columns.column(table, self.column).dtype, "ordered", False))
        ordered = was_ordered and bool((np.diff(places) >= 0).all())
        values = pd.Categorical.from_codes(np.append(places, -1)[codes], pd.Index(merged), ordered=ordered)
        return editing.with_changed(table, self.column, values, editing.scores(list(merged)) if ordered else None)

    def describe(self) -> str:
        return f'Values of {editing.either(self.levels)} in {self.column} were merged as "{self.label}".'


class CutNumber(Step, frozen=True):
    """Cut a number into ordered ranges. A value at a cut point belongs to the range above it."""

    column: str
    at: tuple[float, ...]
    into: str

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        codes, labels = Cut(self.column, self.at).levels(table)
        if len(set(labels)) < len(labels):
            raise InputError(f'The cut points for "{self.column}" are too close to tell apart. Give fewer.')
        ranges = pd.Categorical.from_codes(codes, pd.Index(labels), ordered=True)
        result = editing.with_new(table, self.into, ranges)
        return editing.with_changed(result, self.into, ranges, editing.scores(labels))

    def describe(self) -> str:
        points = joined(map(label, sorted(set(self.at))))
        return f"{self.column} was cut at {points} to give {self.into}; a value at a cut point went to the range above."

    def alike(self) -> tuple[str, ...]:
        return self.column, self.into


class CombineLabels(Step, frozen=True):
    """Make labels unique across strata. The last of `columns` restarts within the others, and may be empty."""

    columns: tuple[str, ...]
    into: str

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        if len(self.columns) < 2:
            raise InputError("Labels are combined from at least two columns. Choose the stratum, then the label.")
        parts = [_distinct_text(table, name) for name in self.columns]
        combined = parts[0].str.cat(parts[1:], sep=" / ", na_rep="").where(parts[-1].notna())
        return editing.with_new(table, self.into, combined.array)

    def describe(self) -> str:
        *strata, last = self.columns
        return f"{last} restarted within {joined(strata)}, so they were combined as {self.into}."

    def alike(self) -> tuple[str, ...]:
        return self.columns[-1], self.into


def _distinct_text(table: pd.DataFrame, name: str) -> pd.Series:
    """Return IDs as text, in which a slash is doubled so that no two combinations read the same."""
    return keys(table, name).str.replace("/", "//", regex=False)
