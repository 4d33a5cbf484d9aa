"""Pair people who have already been chosen, within their groups as far as possible."""

import math
import time
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.matching.assignment import Costs, assign
from sensitivity_core.matching.pool import by_stratum
from sensitivity_core.progress import checkpoint

_PEOPLE_AT_ONCE = 1_500
# Past the deadline, groups up to this size are paired as they come, and larger ones in parts of this size.
_PEOPLE_IN_A_HURRY = 50


class Pairing(NamedTuple):
    """Treated-control pairs, shaped (2, n), and whether the deadline left some partners less close than could be."""

    pairs: Ints
    hurried: bool


def pair_within(costs: Costs, people: Ints, treated: Bools, group: Ints, deadline: float = math.inf) -> Pairing:
    """Return a pairing of people, half of them treated: within their groups as far as possible, then across groups."""
    pairs: list[Ints] = [np.zeros((2, 0), dtype=np.intp)]
    hurried = False
    one_group = np.zeros_like(group)
    for codes in (group, one_group):
        left = np.setdiff1d(people, np.hstack(pairs))
        for some, others in by_stratum(codes[left], treated[left]):
            # Who is paired matters more than to whom, so a very large group is taken in parts.
            for part in _parts(left[some], left[others], _PEOPLE_AT_ONCE):
                checkpoint()
                is_forced = len(part[0]) == len(part[1]) == 1
                is_late = not is_forced and time.monotonic() >= deadline
                hurried |= is_late
                pairs += _quickly(costs, *part) if is_forced or is_late else [assign(costs, *part)]
    return Pairing(np.hstack(pairs), hurried)


def _parts(some: Ints, others: Ints, size: int) -> list[tuple[Ints, Ints]]:
    """Return both arms split into the same number of parts, of about `size` people at most in the larger arm."""
    count = min(len(some), len(others), 1 + max(len(some), len(others)) // size)
    if count == 1:
        return [(some, others)]
    return list(zip(np.array_split(some, count), np.array_split(others, count), strict=True))


def _quickly(costs: Costs, some: Ints, others: Ints) -> list[Ints]:
    """Return arrays of pairs made in haste: in the order given if they are few, or else optimally in small parts."""
    n_pairs = min(len(some), len(others))
    if n_pairs <= _PEOPLE_IN_A_HURRY:
        return [np.array([some[:n_pairs], others[:n_pairs]])]
    return [assign(costs, *part) for part in _parts(some, others, _PEOPLE_IN_A_HURRY)]
