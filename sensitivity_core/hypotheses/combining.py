"""Combine independent p-values, which run along the last axis, and test each by closed testing."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.special import gammaincc, gammaln, xlog1py, xlogy

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.moments import SMALLEST_P

Method = Literal["truncated", "fisher", "bonferroni", "simes"]
#: The positions of some groups, in rising order.
Union = tuple[int, ...]
#: Up to this many groups, every union is listed.
ALL_UNIONS = 5


def combine(p_values: Floats, method: Method = "truncated", truncation: float = 0.2) -> Floats:
    """Return the combined p-value for the global null hypothesis. A lone p-value is returned as it is."""
    count = p_values.shape[-1]
    if count == 1:
        return p_values[..., 0]
    if method == "bonferroni":
        combined = count * p_values.min(axis=-1)
    elif method == "simes":
        combined = (count * np.sort(p_values, axis=-1) / np.arange(1, count + 1)).min(axis=-1)
    else:
        combined = _truncated_product(p_values, 1.0 if method == "fisher" else truncation)
    return np.asarray(np.clip(combined, SMALLEST_P, 1))


def _truncated_product(p_values: Floats, truncation: float) -> Floats:
    """Return the p-value of the product of those at most `truncation`: a mixture of gamma tails (Hsu 2013 (6))."""
    count = p_values.shape[-1]
    small = p_values <= truncation
    log_product = np.where(small, np.log(np.maximum(p_values, SMALLEST_P)), 0).sum(axis=-1)
    k = np.arange(count if truncation == 1 else 1, count + 1)
    log_choose = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    binomial = np.exp(log_choose + xlogy(k, truncation) + xlog1py(count - k, -truncation))
    combined, some = np.ones(log_product.shape), small.any(axis=-1)
    combined[some] = gammaincc(k, np.maximum(k * np.log(truncation) - log_product[some][..., None], 0)) @ binomial
    return combined


def closed_testing(p_values: Floats, method: Method = "truncated", truncation: float = 0.2) -> Floats:
    """Return the adjusted p-values: each hypothesis's largest combined p-value over the subsets that hold it.

    Every method rises with each p-value, so among subsets of one size the worst has the largest of the others.
    """
    count = p_values.shape[-1]
    order = np.argsort(-p_values, axis=-1, kind="stable")
    descending = np.take_along_axis(p_values, order, axis=-1)
    worst = descending.copy()
    for others in range(1, count):
        own = descending[..., others:, None]
        largest = np.broadcast_to(descending[..., None, :others], (*own.shape[:-1], others))
        joined = combine(np.concatenate([largest, own], axis=-1), method, truncation)
        worst[..., others:] = np.maximum(worst[..., others:], joined)
        # A hypothesis among the largest is in the first of these subsets.
        worst[..., :others] = np.maximum(worst[..., :others], joined[..., :1])
    adjusted = np.empty_like(worst)
    np.put_along_axis(adjusted, order, worst, axis=-1)
    return adjusted


def union_p_values(
    p_values: Floats, unions: Sequence[Union], method: Method = "truncated", truncation: float = 0.2
) -> Floats:
    """Return, for each of `unions`, the p-value for no effect in any of its groups, whose own are `p_values`.

    Hsu 2015, Table 2, at Γ = 1.45:

    >>> union_p_values(np.array([0.089, 0.015, 0.903]), [(0, 1, 2), (0, 1), (0, 2)], truncation=0.05).round(3).tolist()
    [0.048, 0.031, 1.0]
    """
    return np.array([combine(p_values[None, list(union)], method, truncation)[0] for union in unions])


def deciding_union(p_values: Floats, union: Union, method: Method = "truncated", truncation: float = 0.2) -> Union:
    """Return the smallest superset of `union` with the largest p-value, which is its adjusted p-value."""
    others = [int(group) for group in np.argsort(-p_values, kind="stable") if group not in union]
    wider = [tuple(sorted([*union, *others[:count]])) for count in range(len(others) + 1)]
    return wider[int(np.argmax(union_p_values(p_values, wider, method, truncation)))]


def listed_unions(count: int, deciding: Sequence[Union]) -> list[Union]:
    """Return every union of `count` groups, largest first; of many, only the whole, the `deciding` and each alone."""
    if count <= ALL_UNIONS:
        return [union for size in range(count, 0, -1) for union in combinations(range(count), size)]
    chosen = {tuple(range(count)), *deciding, *((group,) for group in range(count))}
    return sorted(chosen, key=lambda union: (-len(union), union))
