"""An optimal match from a few candidates for each person, by column generation.

The least-cost flow over the candidates puts a price on every person. A pair that was left out can improve the match
only if it costs less than those prices allow. Such pairs join the candidates, until there are none: the match is then
optimal among all pairs, by the duality of linear programming.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.matching.candidates import Search
from sensitivity_core.matching.kinds import Kinds
from sensitivity_core.matching.network import Arcs, arcs, finest_unit, least_flow, potentials, together
from sensitivity_core.progress import Progress, within
from sensitivity_core.workers.worker import Worker

#: With no more pairs of kinds than this, every pair is a candidate.
ALL_PAIRS = 20_000
#: The search ends after this many rounds, or once it has given the solver this many pairs in all. Neither depends on
#: the clock, so the same people always get the same match.
MOST_ROUNDS = 40
MOST_PAIRS_SOLVED = 4_000_000
_FIRST_CANDIDATES = 8
_NEW_CANDIDATES = 8
# Costs are rounded to this share of a typical pair's distance, where the solver's whole numbers allow.
_PRECISION = 1e-6
# The search ends once the total distance is certainly within this share of the least.
_CLOSE_ENOUGH = 1e-5


class Solved(NamedTuple):
    """Treated-control pairs, shaped (2, n), and the most by which their total cost can exceed the least possible."""

    pairs: Ints
    slack: float = 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """A match as a flow network. Its nodes are the treated kinds, the controls' kinds, then any that `frame` adds.

    `frame` and `supplies` say how many partners each may have. `most_partners` bounds the pairs of each treated kind.
    """

    search: Search
    treated: Kinds
    controls: Kinds
    strata: Ints
    frame: Arcs
    supplies: Ints
    most_partners: Ints

    @cached_property
    def spans(self) -> list[tuple[Ints, Ints]]:
        """The numbers of each stratum's treated kinds, and of its controls' kinds."""
        some, others = self.strata[self.treated.examples], self.strata[self.controls.examples]
        ends = [np.searchsorted(arm, [np.unique(some), np.unique(some) + 1]).T for arm in (some, others)]
        return [(np.arange(*first), np.arange(*second)) for first, second in zip(*ends, strict=True)]

    def keys(self, some: Ints, others: Ints) -> Ints:
        """Return one integer key for each pair of a treated kind and a control kind."""
        return np.asarray(some * len(self.controls) + others)

    def network(self, keys: Ints) -> Arcs:
        """Return the arcs of the candidate pairs in `keys`, with capacity to spare, and then those of the frame."""
        some, others = np.divmod(keys, len(self.controls))
        costs = self.search.between(self.treated.examples[some], self.controls.examples[others])
        capacities = self.treated.sizes[some] + self.controls.sizes[others]
        # A pair at no distance still costs one unit, so that none is made needlessly.
        costs = np.maximum(costs, np.finfo(np.float32).tiny)
        return together(arcs(some, len(self.treated) + others, capacities, costs), self.frame)

    def pairs(self, keys: Ints, amounts: Ints) -> Ints:
        """Return the pairs of people, shaped (2, n), that a flow of `amounts` on the candidates' arcs stands for."""
        some, others = np.divmod(np.repeat(keys, amounts[: len(keys)]), len(self.controls))
        return np.array([self.treated.dealt(some), self.controls.dealt(others)])


def solve(problem: Problem, feasible: Ints, progress: Progress) -> Solved:
    """Return the optimal match. `feasible` holds pairs that meet the frame, so nobody lacks a candidate."""
    with Worker() as worker:
        return _solve(problem, feasible, worker, progress)


def _solve(problem: Problem, feasible: Ints, worker: Worker, progress: Progress) -> Solved:
    """Return the match after rounds of solving and pricing, until no left-out pair improves it or a limit is met."""
    start = problem.keys(problem.treated.kind_of(feasible[0]), problem.controls.kind_of(feasible[1]))
    first, nearest, complete = _first_candidates(problem, within(progress, 0, 0.3))
    if problem.search.costs.slope and not complete:
        first = np.union1d(first, _crowded_candidates(problem, feasible, within(progress, 0.3, 0.3)))
    keys, nodes, solved = np.union1d(start, first), len(problem.supplies), 0
    typical = float(problem.search.costs.distances(feasible[0], feasible[1]).mean())
    for done in range(1, MOST_ROUNDS + 1):
        before, after = 1 - 0.7**done, 1 - 0.7 ** (done + 1)
        progress(before, f"Finding the best match among {len(keys):,} candidate pairs")
        network = problem.network(keys)
        finest = finest_unit(max(float(network.costs.max()), 1), nodes)
        unit = max(finest, _PRECISION * typical)
        flow = least_flow(network, problem.supplies, unit, worker)
        pairs = problem.pairs(keys, flow.amounts)
        typical = float(problem.search.costs.distances(pairs[0], pairs[1]).mean())
        slack, better = 2 * flow.unit * pairs.shape[1], keys[:0]
        if not complete:
            prices = potentials(network, flow, nodes, progress, before)
            better, savings = _improving(problem, prices, nearest, flow.unit, within(progress, before, after))
            slack += float(savings @ problem.most_partners)
        better, solved = np.setdiff1d(better, keys), solved + len(keys)
        could_round_finer = unit > 4 * max(finest, _PRECISION * typical)
        is_settled = slack <= _CLOSE_ENOUGH * typical * pairs.shape[1] or not (better.size or could_round_finer)
        if is_settled or solved > MOST_PAIRS_SOLVED:
            break
        keys = np.union1d(keys, better)
    return Solved(pairs, slack)


def _first_candidates(problem: Problem, progress: Progress) -> tuple[Ints, Floats, bool]:
    """Return the first candidates' keys, a floor under each treated kind's least cost, and if that is every pair."""
    costs, treated, controls = problem.search.costs, problem.treated.examples, problem.controls.examples
    keys_by_stratum, nearest = [], np.zeros(len(treated))
    complete = sum(len(some) * len(others) for some, others in problem.spans) <= ALL_PAIRS
    for index, (some, others) in enumerate(problem.spans):
        if complete:
            some, others = np.repeat(some, len(others)), np.tile(others, len(some))
            keys_by_stratum.append(problem.keys(some, others)[costs.allows(treated[some], controls[others])])
            continue
        part = within(progress, index / len(problem.spans), (index + 1) / len(problem.spans))
        limits = problem.search.enough(treated[some], controls[others])
        best = problem.search.best(treated[some], controls[others], np.zeros(len(others)), limits, part)
        nearest[some] = np.minimum(best.values[:, 0], limits)
        wanted = np.isfinite(best.values)
        wanted[:, _FIRST_CANDIDATES:] = False
        keys_by_stratum.append(problem.keys(some[:, None], others[best.partners])[wanted])
    return np.concatenate(keys_by_stratum), nearest, complete


def _crowded_candidates(problem: Problem, feasible: Ints, progress: Progress) -> Ints:
    """Return the keys of good pairs for those who must go beyond a soft caliper, because near controls run out.

    Their nearest controls are all the same few, so they are offered the best at a guess of the final prices.
    """
    costs, treated, controls = problem.search.costs, problem.treated.examples, problem.controls.examples
    assert costs.scores is not None
    gaps = np.full(len(controls), np.nan)
    gaps[problem.controls.kind_of(feasible[1])] = costs.scores[feasible[0]] - costs.scores[feasible[1]]
    is_crowded = np.zeros(len(treated), dtype=bool)
    is_crowded[problem.treated.kind_of(feasible[0])[np.asarray(costs.penalties(*feasible)) > 0]] = True
    keys_by_stratum: list[Ints] = [np.zeros(0, dtype=np.intp)]
    for some, others in problem.spans:
        if not is_crowded[some].any():
            continue
        steps = costs.slope * np.diff(costs.scores[controls[others]])
        upward = _climbing(steps, gaps[others], costs.soft_caliper)
        downward = _climbing(steps[::-1], -gaps[others][::-1], costs.soft_caliper)[::-1]
        some = some[is_crowded[some]]
        best = problem.search.best(
            treated[some], controls[others], np.maximum(upward, downward), np.full(len(some), np.inf), progress
        )
        keys_by_stratum.append(problem.keys(some[:, None], others[best.partners])[np.isfinite(best.values)])
    return np.concatenate(keys_by_stratum)


def _climbing(steps: Floats, gaps: Floats, soft_caliper: float) -> Floats:
    """Return controls' prices along the score, if only the penalty counted and the treated were ahead of them.

    `gaps` says how far ahead each control's partner is, and is NaN for a free control, whose price is 0. Where a gap
    exceeds the caliper, the next control would save one of `steps` in penalty, and so costs that much more.
    """
    totals = np.concatenate([[0], np.cumsum(steps * (gaps[:-1] > soft_caliper))])
    return np.asarray(totals - np.maximum.accumulate(np.where(np.isnan(gaps), totals, 0)))


def _improving(
    problem: Problem, potential: Floats, nearest: Floats, unit: float, progress: Progress
) -> tuple[Ints, Floats]:
    """Return the keys of pairs that cost less than the prices allow, and each treated kind's largest saving."""
    treated, controls = problem.treated.examples, problem.controls.examples
    budgets, prices = -potential[: len(treated)], -potential[len(treated) : len(treated) + len(controls)]
    keys_by_stratum, savings = [], np.zeros(len(treated))
    for index, (some, others) in enumerate(problem.spans):
        limits = budgets[some] - prices[others].min()
        # Whoever can afford no more than their nearest partner has no better one.
        hopeful = limits > nearest[some] + unit
        some = some[hopeful]
        part = within(progress, index / len(problem.spans), (index + 1) / len(problem.spans))
        best = problem.search.best(treated[some], controls[others], prices[others], limits[hopeful], part)
        saved = budgets[some, None] - best.values - unit
        savings[some] = np.maximum(saved[:, 0], 0)
        saved[:, _NEW_CANDIDATES:] = 0
        keys_by_stratum.append(problem.keys(some[:, None], others[best.partners])[saved > 0])
    return np.concatenate(keys_by_stratum), savings
