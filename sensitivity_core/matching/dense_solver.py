"""The assignment over all distances. A worker's process runs this file, so it imports nothing of the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_AT_ONCE = 64


def _squared_distances(some: Any, others: Any) -> Any:
    """Return the squared Euclidean distances between two sets of points, shaped (some, others)."""
    left = np.column_stack([-2 * some, (some**2).sum(axis=1), np.ones(len(some))])
    right = np.column_stack([others, np.ones(len(others)), (others**2).sum(axis=1)])
    return left @ right.T


def soft_penalties(own: Any, theirs: Any, soft_caliper: float, slope: float) -> NDArray[np.float64]:
    """Return `slope` times the excess of each gap in scores over `soft_caliper`. The scores are broadcast together."""
    excess: NDArray[np.float64] = own - theirs
    np.abs(excess, out=excess)
    excess -= soft_caliper
    np.maximum(excess, 0, out=excess)
    excess *= slope
    return excess


def least_assignment(
    *,
    slots: Any,
    controls: Any,
    coordinates: Any,
    near_exact: Any,
    scores: Any,
    caliper: float,
    absolute: bool,
    soft_caliper: float,
    slope: float,
    mismatch: float,
    reward: Any,
) -> dict[str, Any]:
    """Return {"pairs": the least-cost treated-control pairs, shaped (2, n)}.

    `slots` names each treated person once for each control wanted, and filling a slot earns its `reward`. `mismatch` is
    the near-exact penalty. The other arguments are the fields of `assignment.Costs`.
    """
    from scipy.optimize import linear_sum_assignment

    # Unless some slot may stay empty, every assignment earns the same rewards, and they are left out.
    scarce = np.isfinite(caliper) or len(slots) > len(controls)
    # The solver would copy a matrix with more rows than columns, so such a one is laid out transposed.
    tall = len(slots) > len(controls)
    matrix = np.empty((len(slots), len(controls)), order="F" if tall else "C")
    others = coordinates[controls]
    for first in range(0, len(slots), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        own = coordinates[slots[rows]]
        part = np.abs(own - others.T) if absolute else _squared_distances(own, others)
        if slope:
            part += soft_penalties(scores[slots[rows], None], scores[controls], soft_caliper, slope)
        for codes in near_exact:
            part += mismatch * (codes[slots[rows], None] != codes[controls])
        if scarce:
            part -= reward[rows, None]
        if scores is not None and np.isfinite(caliper):
            # A pair outside the caliper costs 0, the same as an empty slot.
            part *= np.abs(scores[slots[rows], None] - scores[controls]) <= caliper
        matrix[rows] = part
    if tall:
        control, slot = linear_sum_assignment(matrix.T)
    else:
        slot, control = linear_sum_assignment(matrix)
    if scarce:
        rewarded = matrix[slot, control] < 0
        slot, control = slot[rewarded], control[rewarded]
    return {"pairs": np.array([slots[slot], controls[control]])}
