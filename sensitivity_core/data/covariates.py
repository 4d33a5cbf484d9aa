"""Covariates of any kind as numeric columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.data import columns
from sensitivity_core.errors import InputError

MAX_LEVELS = 100


def encode(table: pd.DataFrame, names: Sequence[str]) -> dict[str, Floats]:
    """Return numeric columns by name: a number as it is, indicators for a category, and a missing indicator."""
    encoded: dict[str, Floats] = {}
    for name in dict.fromkeys(names):
        if columns.is_numeric(table, name):
            encoded[str(name)] = columns.numbers(table, name)
            missing = np.isnan(encoded[str(name)])
        else:
            codes, labels = columns.levels(table, name)
            if len(labels) > MAX_LEVELS:
                if pd.to_numeric(pd.Series(labels), errors="coerce").notna().mean() > 0.5:
                    columns.numbers(table, name)
                raise InputError(
                    f'Column "{name}" has {len(labels):,} different labels, and the limit for a covariate is '
                    f"{MAX_LEVELS}. Leave it out, merge its labels, or match on it exactly."
                )
            missing = codes < 0
            # Of two labels with nothing missing, the second says it all.
            first = 1 if len(labels) == 2 and not missing.any() else 0
            encoded.update({f"{name} = {labels[k]}": 1.0 * (codes == k) for k in range(first, len(labels))})
        if missing.any():
            encoded[f"{name} missing"] = 1.0 * missing
    return encoded


def filled(table: pd.DataFrame, names: Sequence[str]) -> dict[str, Floats]:
    """Return the covariates as numeric columns by name, with a missing number imputed as the column's median."""
    known = {name: values for name, values in encode(table, names).items() if not np.isnan(values).all()}
    return {name: np.where(np.isnan(values), np.nanmedian(values), values) for name, values in known.items()}


def ranked(table: pd.DataFrame, names: Sequence[str]) -> dict[str, Floats]:
    """Return the ranks of each numeric column of the covariates that has more than two values, by name."""
    series = {name: pd.Series(values) for name, values in filled(table, names).items()}
    return {name: values.rank().to_numpy() for name, values in series.items() if values.nunique() > 2}


def design_matrix(table: pd.DataFrame, names: Sequence[str]) -> Floats:
    """Return the covariates as a numeric matrix, with missing numbers imputed and constant columns dropped."""
    varying = [values for values in filled(table, names).values() if np.ptp(values) > 0]
    return np.column_stack(varying) if varying else np.zeros((len(table), 0))


def pooled_spread(values: Floats, treated: Bools) -> float:
    """Return the pooled standard deviation of a standardised mean difference: the root of the arms' mean variance."""
    variances = [values[arm].var(ddof=1) if arm.sum() > 1 else 0 for arm in (treated, ~treated)]
    return float(np.sqrt(np.mean(variances)) or values.std() or 1)


def whiten(values: Floats, spread: Floats) -> Floats:
    """Return coordinates whose Euclidean distances are Mahalanobis distances, for these standard deviations.

    Collinear columns add no coordinate.
    """
    if not values.size:
        return values
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(values, rowvar=False)))
    kept = eigenvalues > 1e-9
    return np.asarray((values - values.mean(axis=0)) / spread @ (vectors[:, kept] / np.sqrt(eigenvalues[kept])))
