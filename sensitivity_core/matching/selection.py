"""Choose the most people who meet the balance constraints, by integer programs on HiGHS.

People of one type agree on every modifier. Strength-k balance (Hsu 2015 §4) depends only on each type's surplus, its
treated count less its control count. So stage 1 settles the surpluses, with a few unknowns for each type, and stage 2
picks people who have those surpluses and close means. Stage 1 ignores the means, so it also bounds the number of pairs.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.subgroups import cells
from sensitivity_core.matching.programs import MOST_PRESOLVED, Program, Solution, solve
from sensitivity_core.matching.trimming import trimmed
from sensitivity_core.progress import checkpoint
from sensitivity_core.workers.worker import Worker

# Up to this many people, both stages are also solved as one, which is the true optimum.
_SMALL = 200
# A solver stops once it is within this share of the best possible.
_CLOSE = 0.002
# In a large stage 2, this many people nearest the margin are left for the integer program to decide.
_MARGINAL = 500
#: The most coefficients that the balance constraints may have. HiGHS needs about a gigabyte for so many.
MAX_ENTRIES = 3_000_000


def balance_rows(levels: Sequence[Ints], people: Ints, strength: int, deadline: float) -> Any:
    """Return a sparse matrix, a column per type, whose product with the surpluses is 0 just when the tables balance.

    A cell with some modifier at its commonest level follows from the lower-order tables, so it needs no row. The
    result is None if it would exceed `MAX_ENTRIES`, and `TimeoutError` is raised at `deadline`.
    """
    rows, entries = [sparse.csr_array(np.ones((1, len(people))))], 0
    rare = [codes + 1 != np.bincount(codes + 1, people).argmax() for codes in levels]
    for order in range(1, strength + 1):
        for chosen in combinations(range(len(levels)), order):
            checkpoint()
            if (types := np.flatnonzero(np.all([rare[k] for k in chosen], axis=0))).size:
                cell = cells([levels[k][types] for k in chosen], len(types))[0]
                rows.append(sparse.csr_array((np.ones(len(types)), (cell, types)), (cell.max() + 1, len(people))))
                entries += len(types)
            if entries > MAX_ENTRIES:
                return None
            if time.monotonic() >= deadline:
                raise TimeoutError
    return sparse.vstack(rows).tocsr()


class Selection(NamedTuple):
    """Who was chosen, the most pairs that any match could have, and whether the deadline cut the search short."""

    chosen: Bools
    bound: int
    timed_out: bool


@dataclass
class Selector:
    """The search for the most people who meet the balance constraints.

    `kind` is each person's type. `means` is (covariate, person), in units that must agree within `tolerance`. With no
    `balance`, only exact pairs are sought, which balance every table.
    """

    kind: Ints
    treated: Bools
    balance: Any
    means: Floats
    tolerance: float
    deadline: float
    worker: Worker
    timed_out: bool = False

    def _time(self, share: float) -> float:
        """Return that share of the seconds that are left before the deadline."""
        return share * (self.deadline - time.monotonic())

    def _solve(self, program: Program, share: float, *, exactly: bool = False, whole: bool = True) -> Solution:
        gap = 0.0 if exactly or len(self.kind) <= _SMALL else _CLOSE
        solution = solve(program, self.worker, self._time(share), gap=gap, whole=whole)
        self.timed_out |= solution.timed_out
        return solution

    def _members(self, weights: Any) -> Any:
        """Return a sparse matrix shaped (type, person), with each person's weight in the row of their type."""
        return sparse.csr_array((1.0 * weights, (self.kind, np.arange(len(self.kind)))))

    def _counts(self) -> tuple[Floats, Floats]:
        """Return the number of treated people, and of controls, of each type."""
        return self._members(self.treated).sum(axis=1), self._members(~self.treated).sum(axis=1)

    def _mean_rows(self, means: Floats) -> Any:
        """Return constraint rows that are at most 0 when each covariate's means differ by at most the tolerance."""
        signed = means * np.where(self.treated, 1, -1)
        return sparse.csr_array(np.vstack([signed, -signed]) - self.tolerance * self.treated)

    def surpluses(self) -> tuple[Floats, int]:
        """Return stage 1's result: each type's treated-minus-control count, and an upper bound on the pairs.

        The unknowns are each type's exact pairs e, spare treated t and spare controls c. It maximises Σ(e + t), with
        e + t and e + c at most the type's numbers of treated people and of controls, and balance·(t - c) = 0.
        """
        treated, controls = self._counts()
        n_types, most_pairs = len(treated), min(treated.sum(), controls.sum())
        if self.balance is None:
            return np.zeros(n_types), int(most_pairs)
        eye = sparse.eye_array(n_types)
        people_used = sparse.block_array([[eye, eye, None], [eye, None, eye]])
        imbalance = sparse.hstack([0 * self.balance, self.balance, -self.balance])
        rows = [(people_used, 0, np.concatenate([treated, controls])), (imbalance, 0, 0)]
        upper = np.concatenate([np.minimum(treated, controls), treated, controls])
        # The bonuses of all the exact pairs together are worth less than one more pair.
        exact_bonus = 1 / (most_pairs + 1)
        result = self._solve(Program.of(np.repeat([1 + exact_bonus, 1, 0], n_types), upper, rows), share=0.6)
        bound = min(most_pairs, result.bound + 1e-6)
        if result.x is None:
            return np.zeros(n_types), int(bound)
        _, spare_treated, spare_controls = np.split(result.x, 3)
        return np.rint(spare_treated - spare_controls), int(bound)

    def people(self, surplus: Floats, means: Floats, share: float = 0.7) -> Bools:
        """Return stage 2's result, a mask of the most people with those surpluses and close means. It may be empty."""
        type_surplus = self._members(np.where(self.treated, 1, -1))
        rows: list[tuple[Any, Any, Any]] = [(type_surplus, surplus, surplus)]
        if len(means):
            rows.append((self._mean_rows(means), -np.inf, 0))
        program = Program.of(1.0 * self.treated, 1, rows)
        if len(self.kind) > MOST_PRESOLVED:
            return self._many_people(program, surplus, means, share)
        solution = self._solve(program, share)
        if solution.timed_out:
            return _larger(self._chosen(solution), self._trimmed(surplus, means))
        return self._chosen(solution)

    def _chosen(self, solution: Solution) -> Bools:
        return np.zeros(len(self.kind), dtype=bool) if solution.x is None else solution.x > 0.5

    def _trimmed(self, surplus: Floats, means: Floats) -> Bools:
        until = time.monotonic() + self._time(0.3)
        chosen = trimmed(self.kind, self.treated, surplus, means, self.tolerance, until)
        self.timed_out |= time.monotonic() >= until
        return chosen

    def _many_people(self, program: Program, surplus: Floats, means: Floats, share: float) -> Bools:
        """Return stage 2's mask by ever slower methods until one suffices: trimming, linear or integer program."""
        treated, controls = self._counts()
        most_pairs = np.minimum(treated, controls + surplus).sum()
        chosen = self._trimmed(surplus, means)
        if chosen.sum() == 2 * most_pairs:
            return chosen
        relaxed = self._solve(program, share, whole=False)
        if relaxed.x is None or relaxed.prices is None:
            return chosen
        chosen = _larger(chosen, self._rounded(program, relaxed.x, relaxed.prices, share))
        # Where the means may cost no pair at all, nothing less will do, since that match is proven the largest.
        may_lose_none = relaxed.bound + 1e-6 >= most_pairs
        enough = most_pairs if may_lose_none else int((1 - _CLOSE) * relaxed.bound)
        if chosen.sum() >= 2 * enough:
            return chosen
        return _larger(chosen, self._chosen(self._solve(program, share, exactly=may_lose_none)))

    def _rounded(self, program: Program, x: Floats, prices: Floats, share: float) -> Bools:
        """Return the linear program's choice as a mask, after an integer program settles the people at its margin."""
        free = np.abs(x - np.rint(x)) > 1e-6
        free[np.argsort(prices, kind="stable")[:_MARGINAL]] = True
        settled = self._solve(program.fixing(np.rint(x), free), share)
        if settled.x is None:
            return self._chosen(settled)
        chosen = x > 0.5
        chosen[free] = settled.x > 0.5
        return chosen

    def at_once(self) -> Solution:
        """Return the solution of both stages as one program, in the people and then each type's exact pairs."""
        treated, controls = self._members(self.treated), self._members(~self.treated)
        n_types, n_people = treated.shape
        eye = sparse.eye_array(n_types)
        # A type has no more exact pairs than chosen people in either arm, and the means are close.
        limits = sparse.block_array([[-treated, eye], [-controls, eye], [self._mean_rows(self.means), None]])
        imbalance = sparse.hstack([self.balance @ (treated - controls), 0 * self.balance])
        exact_bonus = 1 / n_people
        gains = np.concatenate([self.treated, np.full(n_types, exact_bonus)])
        upper = np.repeat([1, n_people], [n_people, n_types])
        return self._solve(Program.of(gains, upper, [(limits, -np.inf, 0), (imbalance, 0, 0)]), share=0.5)

    def select(self, step: Callable[[str], None]) -> Selection:
        """Return the largest balanced choice of people reached by the deadline. `step` is told what is under way."""
        unproven = np.zeros(len(self.kind), dtype=bool)
        if len(self.kind) <= _SMALL and self.balance is not None:
            solution = self.at_once()
            unproven = self._chosen(solution)[: len(self.kind)]
            if solution.x is not None and not solution.timed_out:
                return Selection(unproven, int(unproven.sum()) // 2, False)
            self.timed_out = False
        step("Stage 1 of 2: counting how many of each type can be balanced")
        surplus, bound = self.surpluses()
        step("Stage 2 of 2: choosing people whose means are close")
        chosen = self.people(surplus, self.means)
        # Tight limits on the means can suit exact pairs better than those counts.
        most_exact_pairs = np.minimum(*self._counts()).sum()
        if surplus.any() and chosen.sum() < 2 * most_exact_pairs:
            step("Trying exact pairs alone")
            chosen = _larger(chosen, self.people(np.zeros_like(surplus), self.means, share=1))
        if unproven.sum() > chosen.sum():
            return Selection(unproven, bound, True)
        return Selection(chosen, bound, self.timed_out)


def _larger(first: Bools, second: Bools) -> Bools:
    return second if second.sum() > first.sum() else first
