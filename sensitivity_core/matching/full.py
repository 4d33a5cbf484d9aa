"""Full matching (Rosenbaum 1991), with a limit on the size of a set (Hansen and Klopfer 2006)."""

import numpy as np

from sensitivity_core.arrays import Ints
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.matching.designs import check_size, search_for
from sensitivity_core.matching.kinds import Kinds
from sensitivity_core.matching.network import arcs, together
from sensitivity_core.matching.pricing import Problem, Solved, solve
from sensitivity_core.progress import Progress, within


def fully(costs: Costs, treated: Ints, controls: Ints, most: int, progress: Progress) -> Solved:
    """Return one stratum's cheapest pairs that include as many people as can be, with `most` partners each at most."""
    treated, controls = treated[costs.in_reach(treated, controls)], controls[costs.in_reach(controls, treated)]
    if not treated.size:
        return Solved(np.zeros((2, 0), dtype=np.intp))
    strata = np.zeros(len(costs.coordinates), dtype=np.intp)
    some, others = Kinds.of(treated, costs, strata), Kinds.of(controls, costs, strata)
    check_size(len(some), len(others), len(treated) + len(controls))
    unlimited = _unlimited(costs, some, others, within(progress, 0, 0.5))
    if np.bincount(unlimited.pairs.ravel()).max() <= most:
        return unlimited
    # Candidates are found for each of the first arm, and only a few each, so that must be the larger arm.
    if len(treated) >= len(controls):
        return _limited(costs, some, others, most, within(progress, 0.5, 1))
    pairs, slack = _limited(costs, others, some, most, within(progress, 0.5, 1))
    return Solved(pairs[::-1], slack)


def _unlimited(costs: Costs, some: Kinds, others: Kinds, progress: Progress) -> Solved:
    """Return the pairs of an optimal full match with no limit on the size of a set."""
    treated, controls = some.members, others.members
    strata, people = np.zeros(len(costs.coordinates), dtype=np.intp), len(treated) + len(controls)
    search, hub = search_for(costs, treated, controls, people), len(some) + len(others)
    # Everyone has one partner. The hub gives the treated any more, and takes any more from the controls.
    frame = together(arcs(hub, np.arange(len(some)), people), arcs(np.arange(len(some), hub), hub, people))
    supplies = np.concatenate([some.sizes, -others.sizes, [len(controls) - len(treated)]])
    first = within(progress, 0, 0.3)
    of_treated = [some.examples, search.nearest(some.examples, others.examples, first)[0]]
    of_controls = [search.nearest(others.examples, some.examples, first)[0], others.examples]
    problem = Problem(search, some, others, strata, frame, supplies, some.sizes + len(controls))
    pairs, slack = solve(problem, np.hstack([of_treated, of_controls]), within(progress, 0.3, 1))
    return Solved(_stars(pairs), slack)


def _limited(costs: Costs, some: Kinds, others: Kinds, most: int, progress: Progress) -> Solved:
    """Return the pairs of an optimal full match with `most` partners each at most. Either arm may come first.

    The most who can be placed in each arm can all be placed at once, using only the pairs that placed them apart
    (Mendelsohn and Dulmage 1958). So each arm is counted alone, and the network leaves out just as many.
    """
    of_some, of_others = _placed(costs, some, others, most), _placed(costs, others, some, most)
    n_some, n_others = len(some.members), len(others.members)
    first, second = np.arange(len(some)), len(some) + np.arange(len(others))
    hub, lost_of_some, lost_of_others = range(len(some) + len(others), len(some) + len(others) + 3)
    frame = together(
        arcs(hub, first, (most - 1) * some.sizes),
        arcs(second, hub, (most - 1) * others.sizes),
        arcs(first, lost_of_some, some.sizes),
        arcs(lost_of_others, second, others.sizes),
    )
    placed_some, placed_others = of_some.shape[1], of_others.shape[1]
    further = [placed_others - placed_some, placed_some - n_some, n_others - placed_others]
    supplies = np.concatenate([some.sizes, -others.sizes, further])
    search = search_for(costs, some.members, others.members, n_some + n_others)
    strata = np.zeros(len(costs.coordinates), dtype=np.intp)
    problem = Problem(search, some, others, strata, frame, supplies, most * some.sizes)
    pairs, slack = solve(problem, np.hstack([of_some, of_others[::-1]]), progress)
    return Solved(_stars(pairs), slack)


def _placed(costs: Costs, seekers: Kinds, hosts: Kinds, most: int) -> Ints:
    """Return the most (seeker, host) pairs, shaped (2, n). By score, each takes the lowest host in reach with room."""
    scores = np.zeros(len(costs.coordinates)) if costs.scores is None else costs.scores
    own, theirs = (arm.members[np.argsort(scores[arm.members], kind="stable")] for arm in (seekers, hosts))
    # Each host has `most` places, and all the places are numbered in a row.
    starts = most * np.searchsorted(scores[theirs], scores[own] - costs.caliper)
    stops = most * np.searchsorted(scores[theirs], scores[own] + costs.caliper, side="right")
    pairs, free = [], 0
    for seeker, start, stop in zip(own.tolist(), starts.tolist(), stops.tolist(), strict=True):
        if (place := max(free, start)) < stop:
            pairs.append((seeker, theirs[place // most]))
            free = place + 1
    return np.array(pairs, dtype=np.intp).T


def _stars(pairs: Ints) -> Ints:
    """Return the pairs less any whose members both have other partners, so each set has one person alone in an arm."""
    loads, kept = np.bincount(pairs.ravel()), np.ones(pairs.shape[1], dtype=bool)
    for index in np.flatnonzero((loads[pairs] > 1).all(axis=0)):
        if (loads[pairs[:, index]] > 1).all():
            loads[pairs[:, index]] -= 1
            kept[index] = False
    return pairs[:, kept]
