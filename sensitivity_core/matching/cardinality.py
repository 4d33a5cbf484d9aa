"""Cardinality matching with strength-k balance (Hsu 2015 §4)."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.data.covariates import design_matrix, filled, pooled_spread
from sensitivity_core.data.subgroups import MAX_COMPARISONS, Cut, cells
from sensitivity_core.errors import InputError, as_list, check_range, check_whole
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.matching.distance import rank_coordinates
from sensitivity_core.matching.grid import on_grid
from sensitivity_core.matching.pairing import pair_within
from sensitivity_core.matching.pool import Match, Pool, listed
from sensitivity_core.matching.selection import Selector, balance_rows
from sensitivity_core.phrases import quoted
from sensitivity_core.progress import Progress, silent, timed
from sensitivity_core.workers.worker import Worker

MAX_TABLES = 2_000
MAX_PEOPLE = 200_000
# The shares of the time limit by which the constraints must be written, and the people chosen. The rest is for pairing.
_WRITTEN_BY, _CHOSEN_BY = 0.3, 0.92
# However short the limit, a small match is given this many seconds for writing and for pairing.
_LEAST_SECONDS = 0.3
_TOO_MANY_CELLS = "The tables have too many cells to search among pairs that differ on a modifier"


def cardinality_match(
    table: pd.DataFrame,
    *,
    treatment: str,
    modifiers: Sequence[str | Cut],
    strength: int = 3,
    covariates: Sequence[str] = (),
    tolerance: float = 0.1,
    complete: Sequence[str] = (),
    treated: object = None,
    time_limit: float = 60,
    seed: int = 0,
    progress: Progress = silent,
) -> Match:
    """Return the largest pair match in which every table of `strength` modifiers has equal counts in both arms.

    The arms' means of `covariates` differ by at most `tolerance` standard deviations. As many pairs as possible
    agree on all the modifiers. After `time_limit` seconds in all, the best match so far is returned; see its `gap`.
    A long search runs in a process of its own, which Ctrl-C or an exception from `progress` ends.

    `treatment` names the column of arms, and `treated` its value that means treated, where no convention says. `seed`
    breaks ties, and `progress` is called with the share done and the step under way. The result is a `Match`, as from
    `match`, whose `timed_out` says whether the limit was reached. `complete` is as there too.
    The method is from Hsu et al. (2015, §4).

    >>> table = pd.DataFrame({"quit": [1, 1, 0, 0], "sex": list("FMFM"), "town": list("ABBA")})
    >>> cardinality_match(table, treatment="quit", modifiers=["sex", "town"], strength=1).n_sets
    2
    """
    check_whole("strength", strength, 1)
    check_range("tolerance", tolerance, 0, math.inf, ends="[)")
    check_range("time_limit", time_limit, 0, math.inf, ends="()")
    start = time.monotonic()
    nominal, names = listed(modifiers), as_list(covariates)
    if not nominal:
        raise InputError("No modifier was chosen. Choose the covariates whose tables are to be balanced exactly.")
    pool = Pool(table, treatment, treated, [*nominal, *names], seed, complete)
    strength = min(int(strength), len(nominal))
    levels = pool.codes(nominal)
    _check_size(nominal, levels, strength)
    kind, example = cells(levels, len(pool.rows))
    encoded = {name: values for name, values in filled(pool.people, names).items() if np.ptp(values)}
    standardised = [(values - values.mean()) / pooled_spread(values, pool.treated) for values in encoded.values()]
    means = on_grid(np.array(standardised).reshape(-1, len(kind)))
    # No two means can be further apart than this, and a vast tolerance would swamp the solver's arithmetic.
    tolerance = min(tolerance, 2 * float(np.abs(means).max(initial=0)))
    costs = Costs(rank_coordinates(design_matrix(pool.people, names)), levels)
    with timed(progress, time_limit) as step:
        step("Listing the tables to balance")
        written_by = max(start + _WRITTEN_BY * time_limit, time.monotonic() + _LEAST_SECONDS)
        try:
            balance = balance_rows([codes[example] for codes in levels], np.bincount(kind), strength, written_by)
            too_many_cells, late = balance is None, False
        except TimeoutError:
            balance, too_many_cells, late = None, False, True
        with Worker() as worker:
            chosen_by = start + _CHOSEN_BY * time_limit
            selector = Selector(kind, pool.treated, balance, means, tolerance, chosen_by, worker, late)
            chosen, bound, timed_out = selector.select(step)
            if not chosen.any():
                raise InputError(_obstacle(selector, list(encoded), strength, too_many_cells))
        step("Pairing")
        paired_by = max(start + time_limit, time.monotonic() + _LEAST_SECONDS)
        pairs, hurried = pair_within(costs, np.flatnonzero(chosen), pool.treated, kind, paired_by)
    count = pairs.shape[1]
    exact = int(np.count_nonzero(kind[pairs[0]] == kind[pairs[1]]))
    notes = [
        f"Every {strength}-way table of the modifiers is balanced exactly, and {exact:,} of the {count:,} pairs agree "
        "on all the modifiers.",
        "No such match has more pairs."
        if count >= bound
        else f"No such match could have more than {bound:,} pairs: a gap of {1 - count / bound:.1%}.",
    ]
    if too_many_cells:
        notes.append(f"{_TOO_MANY_CELLS}. A lower strength or fewer modifiers may give more pairs.")
    if timed_out := timed_out or hurried:
        notes.append(f"The time limit of {time_limit:g} s cut the search short. This is the best match found by then.")
    reasons = [(pool.treated, "could not be balanced"), (~pool.treated, "not needed")]
    matched = pool.result(pairs, reasons, costs.distance(pairs), notes)
    return replace(matched, gap=max(1 - count / bound, 0), timed_out=bool(timed_out))


def _check_size(modifiers: list[str | Cut], levels: list[Ints], strength: int) -> None:
    """Raise `InputError` if there are too many levels, tables or people for the integer programs."""
    for modifier, codes in zip(modifiers, levels, strict=True):
        if codes.max() >= MAX_COMPARISONS:
            raise InputError(
                f"{quoted([modifier])} has {codes.max() + 1:,} levels. Cut it into ranges, or balance only its mean."
            )
    if (tables := sum(math.comb(len(levels), k + 1) for k in range(strength))) > MAX_TABLES:
        raise InputError(
            f"That makes {tables:,} tables, and the limit is {MAX_TABLES:,}. Lower the strength, or drop modifiers."
        )
    if len(levels[0]) > MAX_PEOPLE:
        raise InputError(
            f"Cardinality matching is limited to {MAX_PEOPLE:,} people. Match a random sample of the controls, "
            "or use optimal matching within exact strata."
        )


def _obstacle(selector: Selector, names: list[str], strength: int, too_many_cells: bool) -> str:
    """Return a message that names the constraint that leaves no pairs, as nearly as the time that is left allows."""
    if too_many_cells:
        return f"{_TOO_MANY_CELLS}, and no match was found among the rest. Lower the strength, or drop modifiers."
    out_of_time = "No match was found within the time limit. Raise it, lower the strength, or widen the tolerance."
    if selector.timed_out:
        return out_of_time
    surplus, bound = selector.surpluses()
    if not bound:
        return f"No pairs can balance every {strength}-way table of the modifiers. Lower the strength, or merge levels."
    if selector.timed_out:
        return out_of_time
    means: Floats = selector.means
    alone: list[str] = []
    for k, name in enumerate(names):
        can_be_close = selector.people(surplus, means[[k]], 0.5).any()
        if selector.timed_out:
            break
        if not can_be_close:
            alone.append(name)
    which = quoted(alone) if alone else f"{quoted(names)} together"
    return (
        f"No pairs were found whose means of {which} are within {selector.tolerance:g} standard deviations. "
        "Widen the tolerance, or drop the covariate."
    )
