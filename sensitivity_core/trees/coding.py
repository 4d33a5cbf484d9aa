"""Covariates as the numbered levels that a tree splits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.data import columns
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Cut, covariate_name

#: The level of subjects who have no value.
MISSING = "(missing)"


@dataclass(frozen=True)
class CodedCovariate:
    """Each subject's level. A numeric covariate's levels are its `values` in order, or the ranges of a `cut`."""

    name: str
    codes: Ints
    labels: Sequence[str] = ()
    values: Floats | None = None
    cut: Cut | None = None
    ordered: bool = True

    @property
    def n_levels(self) -> int:
        return len(self.labels if self.values is None else self.values)


def code_covariate(study: Study, covariate: str | Cut) -> CodedCovariate:
    """Return a column or a `Cut` as numbered levels. A numeric column with two values counts as nominal."""
    name, table, rows = covariate_name(study, covariate), study.source, study.source_rows
    if isinstance(covariate, Cut):
        codes, labels = covariate.levels(table)
        return CodedCovariate(name, codes[rows], labels, cut=covariate)
    if columns.is_numeric(table, name):
        codes, values = pd.factorize(columns.numbers(table, name)[rows], sort=True)
        if len(values) > 2:
            return CodedCovariate(name, codes, values=values)
    codes, labels = columns.levels(table, name)
    ordered = bool(getattr(table[name].dtype, "ordered", False)) and bool((codes >= 0).all())
    return CodedCovariate(name, np.where(codes < 0, len(labels), codes)[rows], [*labels, MISSING], ordered=ordered)
