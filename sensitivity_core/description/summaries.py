"""Weighted summaries that are the usual ones when the weights are equal."""

from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Floats


@dataclass(frozen=True)
class Summary:
    """One arm's summary: `n` people, of whom `count` have a known number or are in a category (share `mean`)."""

    n: float = np.nan
    count: float = np.nan
    mean: float = np.nan
    sd: float = np.nan
    q1: float = np.nan
    median: float = np.nan
    q3: float = np.nan


def of_category(inside: Floats, weights: Floats) -> Summary:
    """Return the count and weighted share of those in a category, for whom `inside` is 1."""
    present = weights > 0
    members = inside[present] == 1
    return Summary(len(members), int(members.sum()), float(np.average(members, weights=weights[present])))


def of_number(values: Floats, weights: Floats) -> Summary:
    """Return the weighted mean, standard deviation and quartiles of the known values."""
    people = int(np.count_nonzero(weights))
    known = (weights > 0) & ~np.isnan(values)
    if not known.any():
        return Summary(people, 0)
    values, weights = values[known], weights[known]
    mean = float(np.average(values, weights=weights))
    # The unbiased variance for reliability weights: Σw(x − mean)² / (Σw − Σw² / Σw).
    divisor = weights.sum() - (weights**2).sum() / weights.sum()
    sd = float(np.sqrt(weights @ (values - mean) ** 2 / divisor)) if len(values) > 1 else np.nan
    return Summary(people, len(values), mean, sd, *_quartiles(values, weights))


def _quartiles(values: Floats, weights: Floats) -> list[float]:
    """Return the weighted quartiles, averaged where the distribution is flat (Hyndman and Fan 1996, type 2)."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) / weights.sum()
    shares, rounding = np.array([0.25, 0.5, 0.75]), 1e-10
    below, above = (values[order[np.searchsorted(reached, shares + shift)]] for shift in (-rounding, rounding))
    return [float(value) for value in (below + above) / 2]
