"""Choose the people to be matched, so that every standardised mean difference (SMD) is within a tolerance.

It is cardinality matching (Zubizarreta, Paredes and Rosenbaum 2014) within exact strata: keep the most treated people,
and for those the controls whom an ordinary match would prefer. The linear program splits only a few people, and an
integer program settles those with the others nearest the margin.

A mean can be balanced by a few extreme controls, or by those of one subgroup, and either gives false findings. So the
covariates' ranks have limits too, and so have the levels of the exactly matched columns.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.errors import InputError
from sensitivity_core.matching.programs import Program, solve
from sensitivity_core.workers.worker import Worker

#: The most limits that people are part of, added over the people. The linear program takes a few minutes for so many.
MAX_ENTRIES = 5_000_000
# Differences stay within this share of the tolerance, so that none is printed as the tolerance itself.
_INSIDE = 0.99
_MARGINAL = 150
_LINEAR_SECONDS, _INTEGER_SECONDS = 600, 20
# The integer program may stop this share short of the most treated people, since proving more can take minutes.
_OPTIMALITY_GAP = 0.01
#: An exactly matched column's levels have limits of their own if there are so many at most.
MOST_LEVELS = 10
#: A level with fewer treated people than this has a wider limit.
LARGE_LEVEL = 100


class Chosen(NamedTuple):
    """Who was chosen, and the most treated people that any match within the tolerance could keep."""

    people: Bools
    bound: int
    timed_out: bool = False


def check_size(means: Floats, levels: Sequence[Bools]) -> None:
    """Raise `InputError` if the linear program for these covariates and levels would take too long."""
    people = means.shape[1]
    if len(means) * (people + sum(map(np.count_nonzero, levels))) > MAX_ENTRIES:
        raise InputError(
            f"A limit on the standardised differences is too slow for {people:,} people with so many covariates "
            "and exact columns. Remove it, and match on the propensity score with a caliper of 0.2 or less."
        )


def few_levels(codes: Ints, treated: Bools) -> list[int]:
    """Return the codes of a column's levels among the treated, or none if it has too many to be a modifier."""
    values = np.unique(codes[treated])
    return list(values) if len(values) > 1 and np.count_nonzero(values >= 0) <= MOST_LEVELS else []


def _widening(n_treated: int) -> float:
    """Return the factor on a small level's tolerance, which grows as the level's standard error does."""
    return max(1.0, math.sqrt(LARGE_LEVEL / n_treated))


def choose(
    means: Floats,
    treated: Bools,
    strata: Ints,
    levels: Sequence[Bools],
    reluctance: Floats,
    each: int,
    tolerance: float,
) -> Chosen:
    """Return the most treated people, with `each` controls of their stratum, whose SMDs are within `tolerance`.

    `means` is (covariate or its ranks, person), in standard deviations. Each of `levels` is whole strata, and has
    limits of its own. `reluctance`, from 0 to 1, settles ties.
    """
    share = np.where(treated, 1, -1 / each)
    sets = sparse.csr_array((each * share, (strata, np.arange(len(strata)))))
    # ±(treated total - control total / each) ≤ tolerance * sets.
    signed = (means - means[:, treated].mean(axis=1, keepdims=True)) * share
    both_ways, allowed = np.vstack([signed, -signed]), _INSIDE * tolerance * treated
    limits = [sparse.csr_array(both_ways - allowed)]
    for members in levels:
        widened = allowed * _widening(int(treated[members].sum()))
        limits.append(sparse.csr_array((both_ways - widened) * members))
    rows = [(sets, 0, 0), (sparse.vstack(limits), -np.inf, 0)]
    # One more treated person outweighs the reluctance of everyone in the match.
    worth = 4 * (each + 1) * int(treated.sum())
    gains = worth * treated - reluctance
    with Worker() as worker:
        relaxed = solve(Program.of(gains, 1, rows), worker, _LINEAR_SECONDS, whole=False)
        if relaxed.x is None or relaxed.prices is None:
            raise InputError("No balanced choice of people was found in ten minutes. Use fewer covariates.")
        bound = int(relaxed.x @ treated + 1e-6)
        program = Program.of(gains, 1, [*rows, (sparse.csr_array(1.0 * treated[None]), -np.inf, bound)])
        x, free = np.rint(relaxed.x), np.abs(relaxed.x - np.rint(relaxed.x)) > 1e-6
        if not free.any():
            return Chosen(x > 0.5, bound)
        by_price, marginal = np.argsort(relaxed.prices, kind="stable"), _MARGINAL
        while True:
            # Each arm must be able both to gain and to lose people.
            for group in (treated & (x > 0.5), treated & (x < 0.5), ~treated & (x > 0.5), ~treated & (x < 0.5)):
                free[by_price[group[by_price]][:marginal]] = True
            gap = max(0.5, _OPTIMALITY_GAP * bound) / max(1, (free & treated).sum())
            settled = solve(program.fixing(x, free), worker, _INTEGER_SECONDS, gap=gap)
            if settled.x is not None:
                x[free] = settled.x
                return Chosen(x > 0.5, bound, settled.timed_out)
            if settled.timed_out or free.all():
                return Chosen(np.zeros(len(x), dtype=bool), bound, settled.timed_out)
            marginal *= 4
