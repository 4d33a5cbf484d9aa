"""The step that puts people into strata."""

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Ints
from sensitivity_core.data.layouts import identifiers
from sensitivity_core.data.steps import editing
from sensitivity_core.data.steps.step import Step
from sensitivity_core.data.subgroups import Cut, labelled_levels
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import joined, label


class Stratify(Step, frozen=True):
    """Make a stratum for each combination of the columns `by`. A missing value is a level of its own.

    `cuts` gives the cut points of those that are numbers to be taken in ranges. With `within`, the strata of that
    column are split, and a row stays in none if its label there is empty or `unmatched`.

    >>> people = pd.DataFrame({"sex": ["F", "F", "M", "F"], "age": [30, 41, 35, 62]})
    >>> Stratify(("sex", "age"), "stratum", cuts=(("age", (50,)),)).apply(people)["stratum"].nunique()
    3
    """

    by: tuple[str, ...]
    into: str
    cuts: tuple[tuple[str, tuple[float, ...]], ...] = ()
    within: str | None = None
    unmatched: str = ""

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.by:
            raise InputError("Choose at least one column to stratify on.")
        parts = [self._levels(table, name) for name in self.by]
        in_a_stratum = np.ones(len(table), dtype=bool)
        if self.within is not None:
            codes, labels = identifiers(table, self.within, self.unmatched or None)
            parts.insert(0, (codes, [*map(label, labels), ""]))
            in_a_stratum = codes >= 0
        cell = np.zeros(len(table), dtype=np.intp)
        for codes, texts in parts:
            cell = pd.factorize(cell * len(texts) + codes + 1)[0]
        examples = np.unique(cell, return_index=True)[1]
        names = pd.Series([", ".join(texts[codes[row]] for codes, texts in parts) for row in examples], dtype="str")
        # Labels that hold commas could make two strata read the same.
        if names.duplicated().any():
            names = names + [f" ({number + 1})" for number in range(len(names))]
        return editing.with_new(table, self.into, names.iloc[cell].where(in_a_stratum).array)

    def _levels(self, table: pd.DataFrame, name: str) -> tuple[Ints, list[str]]:
        """Return each row's level of a stratifying column, and the labels. The last label is that of code -1."""
        points = dict(self.cuts).get(name)
        codes, labels = labelled_levels(table, Cut(name, points) if points else name)
        return codes, [*labels, f"{name} missing"]

    def describe(self) -> str:
        points = {name: joined(map(label, sorted(set(at)))) for name, at in self.cuts if at}
        named = joined(f"{name} (cut at {points[name]})" if name in points else name for name in self.by)
        opening = f"The strata of {self.within} were split by" if self.within else "People were stratified on"
        at_a_cut = "a value at a cut point went to the range above, and " if points else ""
        return f"{opening} {named}; {at_a_cut}any missing value was a level of its own."

    def alike(self) -> tuple[str, ...]:
        return (self.within, self.into) if self.within else ()
