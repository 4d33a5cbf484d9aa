"""The call to HiGHS. A worker's process runs this file, so it imports nothing of the package."""

import time
from typing import Any

import numpy as np
from scipy import sparse

_LEAST_SECONDS = 0.05
_OPTIMAL, _OUT_OF_TIME = 0, 1


def maximise(
    *,
    gains: Any,
    upper: Any,
    entries: Any,
    columns: Any,
    row_starts: Any,
    low: Any,
    high: Any,
    whole: bool,
    gap: float,
    presolve: bool,
    until: float,
) -> dict[str, Any]:
    """Return the fields of a `programs.Solution` that maximises gains·x, with 0 ≤ x ≤ `upper` and low ≤ Ax ≤ high.

    A is given as compressed sparse rows, each an equality or with no lower limit. `whole` asks for integers, and
    `until` is a deadline by `time.time`.
    """
    from scipy.optimize import linprog, milp

    matrix = sparse.csr_array((entries, columns, row_starts), (len(low), len(gains)))
    options = {"time_limit": max(until - time.time(), _LEAST_SECONDS), "presolve": presolve}
    least_loss, prices = None, None
    if whole:
        options["mip_rel_gap"] = gap
        result = milp(-gains, integrality=1, bounds=(0, upper), constraints=(matrix, low, high), options=options)
        least_loss = result.get("mip_dual_bound")
    else:
        equal, bounds = low == high, np.column_stack([np.zeros(len(upper)), upper])
        rows = matrix[~equal], high[~equal], matrix[equal], high[equal]
        result = linprog(-gains, *rows, bounds, method="highs-ipm", options=options)
        if result.status == _OPTIMAL:
            least_loss, prices = result.fun, np.abs(result.lower.marginals + result.upper.marginals)
    return {
        "x": result.x if whole or result.status == _OPTIMAL else None,
        "bound": -least_loss if least_loss is not None and np.isfinite(least_loss) else np.inf,
        "prices": prices,
        "timed_out": result.status == _OUT_OF_TIME,
    }
