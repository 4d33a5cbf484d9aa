"""Each design of matched sets as a network: a fixed or variable ratio, and fine balance."""

import numpy as np

from sensitivity_core.arrays import Ints
from sensitivity_core.errors import InputError
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.matching.candidates import Search
from sensitivity_core.matching.kinds import Kinds
from sensitivity_core.matching.line import along_line
from sensitivity_core.matching.network import arcs, finest_unit, together
from sensitivity_core.matching.pricing import Problem, Solved, solve
from sensitivity_core.matching.rules import Ratio
from sensitivity_core.progress import Progress

#: One search through this many pairs of kinds takes about a minute, and a match needs several.
MAX_SEARCHED = 20_000_000_000
#: Beyond this many pairs in one network, a single call of the solver can take minutes.
MAX_PAIRS = 300_000
# The largest distance must be at least this many units after rounding.
_FEWEST_UNITS = 100_000
# Filling one more place puts at most one more control beyond a quota, so this many of those outweigh all else.
_EMPTY_PLACE = 2


def check_size(treated: int, controls: int, pairs: int) -> None:
    """Raise `InputError` if a match would take too long. People with identical covariates are counted once."""
    if treated * controls > MAX_SEARCHED:
        cause = f"comparing {treated:,} different treated people with {controls:,} different controls"
    elif min(pairs, treated + controls) > MAX_PAIRS:
        cause = f"forming {pairs:,} pairs at once"
    else:
        return
    raise InputError(
        f"This match means {cause}, which would take too long. Match exactly on another covariate, such as sex or an "
        "age band, which splits the problem unless there is fine balance. Or match on the propensity score with a "
        "fixed number of controls and no near-exact or fine balance, which is quick for a million people."
    )


def search_for(costs: Costs, treated: Ints, controls: Ints, pairs: int) -> Search:
    """Return a search in which one near-exact mismatch outweighs the total distance of so many `pairs`."""
    return Search(costs, pairs * costs.largest_distance(treated, controls) + 1)


def check_fine_size(costs: Costs, arms: list[tuple[Ints, Ints]], each: int) -> None:
    """Raise `InputError` if fine balance, which joins all the strata in one network, would take too long."""
    strata = np.zeros(len(costs.coordinates), dtype=np.intp)
    some, others = max(arms, key=lambda arm: len(arm[0]) * len(arm[1]))
    check_size(len(Kinds.of(some, costs, strata)), len(Kinds.of(others, costs, strata)), 0)
    everyone = [Kinds.of(np.concatenate(arm), costs, strata) for arm in zip(*arms, strict=True)]
    pairs = sum(min(each * len(some), len(others)) for some, others in arms)
    check_size(0, sum(map(len, everyone)), pairs)


def some_match(costs: Costs, treated: Ints, controls: Ints, each: int, progress: Progress) -> Ints:
    """Return as many pairs as can be, matched along the scores or else along the direction in which the arms differ."""
    places, points = costs.scores, costs.coordinates
    if places is None:
        people, places = np.concatenate([treated, controls]), np.zeros(len(points))
        direction = points[treated].mean(axis=0) - points[controls].mean(axis=0)
        # Not a matrix product, whose rounding varies with the processor.
        places[people] = (points[people] * direction).sum(axis=1)
    return along_line(
        places, treated, controls, each, costs.caliper, lambda share, step: progress(0, "Counting who can be matched")
    )


def with_ratio(costs: Costs, treated: Ints, controls: Ints, ratio: Ratio, progress: Progress) -> Solved:
    """Return one stratum's optimal pairs for a fixed or variable ratio. The fewest controls are filled first.

    Only the caliper decides how many can be matched. So a match along the scores counts them exactly, and the network
    is made to match as many.
    """
    strata = np.zeros(len(costs.coordinates), dtype=np.intp)
    some, others = Kinds.of(treated, costs, strata), Kinds.of(controls, costs, strata)
    check_size(len(some), len(others), min(ratio.mean * len(treated), len(controls)))
    feasible = some_match(costs, treated, controls, ratio.mean, progress)
    if not feasible.size:
        return Solved(feasible)
    matched = len(np.unique(feasible[0]))
    if feasible.shape[1] < ratio.mean * matched and ratio.most > ratio.mean:
        feasible = some_match(costs, treated, controls, ratio.most, progress)
    loads = np.unique(feasible[0], return_counts=True)[1]
    # One hub hands out the first controls, another the second, and so on. The last hands out those beyond the fewest.
    handed = [int((loads > rank).sum()) for rank in range(ratio.fewest)]
    handed.append(min((ratio.mean - ratio.fewest) * matched, int(loads.sum()) - sum(handed)))
    allowed = [1] * ratio.fewest + [ratio.most - ratio.fewest]
    sink = len(some) + len(others)
    supplies = np.zeros(sink + 1 + len(handed), dtype=np.intp)
    supplies[sink] = -sum(handed)
    frame = [arcs(np.arange(len(some), sink), sink, others.sizes)]
    for hub, (total, each) in enumerate(zip(handed, allowed, strict=True), start=sink + 1):
        if total == each * len(treated):
            supplies[: len(some)] += each * some.sizes
        else:
            supplies[hub] = total
            frame.append(arcs(hub, np.arange(len(some)), each * some.sizes))
    search = search_for(costs, treated, controls, sum(handed))
    problem = Problem(search, some, others, strata, together(*frame), supplies, ratio.most * some.sizes)
    return solve(problem, feasible, progress)


def _beyond_quota(search: Search, pairs: int) -> float:
    """Return the penalty for a control beyond a category's quota, which outweighs all mismatches and distances."""
    return search.penalty * (pairs * len(search.costs.near_exact) + 1)


def is_precise(costs: Costs, treated: Ints, controls: Ints, pairs: int, category: Ints, empty_places: int) -> bool:
    """Return whether distances survive rounding beside fine balance's penalties, with `empty_places` for each set."""
    search, strata = search_for(costs, treated, controls, pairs), np.zeros(len(category), dtype=np.intp)
    nodes = sum(len(Kinds.of(arm, costs, strata, [category])) for arm in (treated, controls)) + category.max() + 1
    largest = max(_EMPTY_PLACE * empty_places, 1) * _beyond_quota(search, pairs)
    return bool(finest_unit(largest, nodes) * _FEWEST_UNITS <= search.penalty / pairs)


def finely(
    costs: Costs, places: Ints, feasible: Ints, controls: Ints, strata: Ints, category: Ints, progress: Progress
) -> Solved:
    """Return as many pairs as `feasible` has, with the controls' categories as near the treated's as can be.

    Each treated person has `places` for so many controls. It is one network over all strata, as balance is over the
    whole sample (Rosenbaum, Ross and Silber 2007; Yang et al. 2012). A place that stays empty counts towards its own
    category's quota, so who goes short is settled for balance too.
    """
    treated, pairs = np.flatnonzero(places), feasible.shape[1]
    some_go_short = places.sum() > pairs
    some = Kinds.of(treated, costs, strata, [places, category] if some_go_short else [places])
    others = Kinds.of(controls, costs, strata, [category])
    quotas = np.bincount(np.repeat(category, places), minlength=category.max() + 1)
    first = len(some) + len(others)
    levels, sink = first + np.arange(len(quotas)), first + len(quotas)
    search = search_for(costs, treated, controls, pairs)
    beyond_quota = _beyond_quota(search, pairs)
    if finest_unit(beyond_quota, sink) * _FEWEST_UNITS > search.penalty / pairs:
        raise InputError(
            f"Fine balance cannot be solved precisely for {pairs:,} pairs with these options. Match exactly on the "
            "finely balanced covariate, or on any near-exact one, or ask for fewer controls."
        )
    frame = [
        arcs(np.arange(len(some), first), levels[category[others.examples]], others.sizes),
        arcs(levels, sink, quotas),
        arcs(levels, sink, pairs, beyond_quota),
    ]
    if some_go_short:
        # Going without a last control costs least, and without a first one most.
        frame += [
            arcs(np.arange(len(some)), levels[category[some.examples]], some.sizes, rank * _EMPTY_PLACE * beyond_quota)
            for rank in range(1, places.max() + 1)
        ]
    supplies = np.zeros(sink + 1, dtype=np.intp)
    supplies[: len(some)], supplies[sink] = places[some.examples] * some.sizes, -places.sum()
    problem = Problem(search, some, others, strata, together(*frame), supplies, supplies[: len(some)])
    return solve(problem, feasible, progress)
