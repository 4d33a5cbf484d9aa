"""Solve linear and integer programs by a deadline.

HiGHS cannot be interrupted, and on a large program it may overrun its time limit several times over. So only a small
program is tried in this process, and briefly. Any other goes to a worker, which is killed if it is late.
"""

import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.matching.highs import maximise
from sensitivity_core.progress import checkpoint
from sensitivity_core.workers.worker import Worker

# A program this small is given `_PATIENCE` seconds here, before a process is started for it.
_FEW_UNKNOWNS, _FEW_ENTRIES = 2_500, 50_000
_PATIENCE = 1.0
# The time that presolve takes grows with the square of the unknowns, and it does not look at the clock.
MOST_PRESOLVED = 10_000
# HiGHS is told of this share of its time, so that it usually hands over its best solution before it is killed.
_TOLD = 0.85


@dataclass(frozen=True)
class Program:
    """A linear or integer program: maximise gains·x over x from 0 to `upper`, with low ≤ matrix·x ≤ high."""

    gains: Floats
    upper: Floats
    matrix: Any
    low: Floats
    high: Floats

    @classmethod
    def of(cls, gains: Floats, upper: Any, rows: list[tuple[Any, Any, Any]]) -> "Program":
        """Return the program whose constraints are stacked from `rows`, each of which is (matrix, low, high)."""
        low, high = (np.concatenate([np.full(row[0].shape[0], row[end], float) for row in rows]) for end in (1, 2))
        matrix = sparse.vstack([row[0] for row in rows], format="csr")
        return cls(gains, np.full(len(gains), upper, float), matrix, low, high)

    def fixing(self, x: Floats, free: Bools) -> "Program":
        """Return the program in the `free` unknowns, with the others fixed as they are in `x`."""
        settled = self.matrix @ np.where(free, 0, x)
        within = replace(self, low=self.low - settled, high=self.high - settled)
        return replace(within, gains=self.gains[free], upper=self.upper[free], matrix=self.matrix[:, free])


class Solution(NamedTuple):
    """A solver's result: `x` is the best solution that it reached, if any, and no x gains more than `bound`.

    `prices` are the absolute reduced costs of a linear program: what is lost by moving each unknown off its limit.
    """

    x: Floats | None = None
    bound: float = np.inf
    prices: Floats | None = None
    timed_out: bool = True


def solve(program: Program, worker: Worker, seconds: float, *, gap: float = 0, whole: bool = True) -> Solution:
    """Return a solution within `gap` of the best, or the best after `seconds`. Unless `whole`, x may hold fractions."""
    checkpoint()
    deadline, until = time.monotonic() + seconds, time.time() + _TOLD * seconds
    matrix = program.matrix
    arguments: dict[str, Any] = {
        "gains": program.gains,
        "upper": program.upper,
        "entries": matrix.data,
        "columns": matrix.indices,
        "row_starts": matrix.indptr,
        "low": program.low,
        "high": program.high,
        "whole": whole,
        "gap": gap,
        "presolve": len(program.gains) <= MOST_PRESOLVED,
    }
    first_try = Solution()
    is_small = len(program.gains) <= _FEW_UNKNOWNS and matrix.nnz <= _FEW_ENTRIES
    if is_small and not worker.started:
        first_try = Solution(**maximise(**arguments, until=min(until, time.time() + _PATIENCE)))
    if not first_try.timed_out or time.time() >= until:
        return first_try
    try:
        again = Solution(**worker.run(maximise, {**arguments, "until": until}, deadline=deadline))
    except TimeoutError:
        return first_try
    if again.timed_out and _gain(program, again) < _gain(program, first_try):
        return first_try
    return again


def _gain(program: Program, solution: Solution) -> float:
    return -np.inf if solution.x is None else float(program.gains @ solution.x)
