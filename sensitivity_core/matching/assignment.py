"""Assign controls to treated people at the least total cost."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.matching.dense_solver import least_assignment, soft_penalties
from sensitivity_core.progress import checkpoint
from sensitivity_core.workers.worker import Worker

MAX_DISTANCES = 200_000_000
# The solver cannot be interrupted, so more distances than this go to a process that can be ended.
_FEW_DISTANCES = 20_000_000


@dataclass(frozen=True)
class Costs:
    """What makes two people a good match.

    `near_exact` holds codes that should agree. `scores` may differ by at most `caliper`. The distance is the squared
    one between `coordinates` or, if `absolute`, the plain difference in their one column, which is then the scores.
    A gap in `scores` beyond `soft_caliper` adds `slope` times the excess to the distance.
    """

    coordinates: Floats
    near_exact: list[Ints] = field(default_factory=list)
    scores: Floats | None = None
    caliper: float = np.inf
    absolute: bool = False
    soft_caliper: float = np.inf
    slope: float = 0.0

    def among(self, people: Ints) -> Self:
        """Return the same costs for some of the people, who are numbered from 0 in the order given."""
        return replace(
            self,
            coordinates=self.coordinates[people],
            near_exact=[codes[people] for codes in self.near_exact],
            scores=None if self.scores is None else self.scores[people],
        )

    def penalties(self, some: Ints, others: Ints) -> Floats | float:
        """Return the soft caliper's penalty for each pair of `some` and `others`, which are broadcast together."""
        if self.scores is None or not self.slope:
            return 0.0
        return soft_penalties(self.scores[some], self.scores[others], self.soft_caliper, self.slope)

    def distances(self, some: Ints, others: Ints) -> Floats:
        """Return the distance from each of `some` to the person at the same position in `others`."""
        gaps = self.coordinates[some] - self.coordinates[others]
        return np.asarray((np.abs(gaps) if self.absolute else gaps**2).sum(axis=1) + self.penalties(some, others))

    def distance(self, pairs: Ints) -> float:
        """Return the total distance of `pairs`, which is shaped (2, n)."""
        return float(self.distances(pairs[0], pairs[1]).sum())

    def largest_distance(self, treated: Ints, controls: Ints) -> float:
        """Return an upper bound on any treated-control distance, by the triangle inequality on the arms' radii."""
        reach = float(sum(np.sqrt((self.coordinates[arm] ** 2).sum(axis=1).max()) for arm in (treated, controls)))
        largest = reach if self.absolute else reach**2
        if self.scores is None or not self.slope:
            return largest
        own, theirs = self.scores[treated], self.scores[controls]
        widest = min(float(max(own.max() - theirs.min(), theirs.max() - own.min())), self.caliper)
        return largest + self.slope * max(widest - self.soft_caliper, 0)

    def widest_gap(self, limits: Floats) -> Floats:
        """Return the widest gap in scores that an allowed pair can have, if its distance is within each of `limits`."""
        if self.slope:
            return np.minimum(self.caliper, self.soft_caliper + np.maximum(limits, 0) / self.slope)
        return np.minimum(self.caliper, limits if self.absolute else np.full(len(limits), np.inf))

    def allows(self, some: Ints, others: Ints) -> Bools:
        """Return whether each pair is within the caliper."""
        if self.scores is None:
            return np.ones(len(some), dtype=bool)
        return np.asarray(np.abs(self.scores[some] - self.scores[others]) <= self.caliper)

    def in_reach(self, seekers: Ints, others: Ints) -> Bools:
        """Return whether each seeker has any of the others within the caliper."""
        if self.scores is None:
            return np.ones(len(seekers), dtype=bool)
        ordered, own = np.sort(self.scores[others]), self.scores[seekers]
        return np.searchsorted(ordered, own + self.caliper, side="right") > np.searchsorted(ordered, own - self.caliper)


def fits(treated: int, controls: int, per_treated: int) -> bool:
    """Return whether the full distance matrix for so many people is small enough to hold."""
    return treated * per_treated * controls <= MAX_DISTANCES


def _priorities(costs: Costs, treated: Ints, controls: Ints, per_treated: int) -> tuple[float, Floats]:
    """Return the penalty for a near-exact mismatch, and the reward for filling each place for a control.

    A pair costs distance + penalty * mismatches - reward. Each unit outweighs the whole total of the terms before it,
    so one least sum meets the priorities in order. Rosenbaum (2010, §9.2) describes such penalties.
    """
    most_pairs = min(len(treated) * per_treated, len(controls))
    penalty = most_pairs * costs.largest_distance(treated, controls) + 1
    most_mismatches = most_pairs * len(costs.near_exact)
    # A first control earns `per_treated` units, and a last control one.
    units = np.repeat(np.arange(per_treated, 0, -1), len(treated))
    return penalty, penalty * (most_mismatches + 1) * units


def assign(costs: Costs, treated: Ints, controls: Ints, per_treated: int = 1) -> Ints:
    """Return the treated-control pairs, shaped (2, n), that are best in this order of priority.

    Most treated people with a first control, then with a second, and so on; fewest near-exact mismatches;
    least total distance.
    """
    checkpoint()
    # A slot is one treated person's place for one control: everyone's first, then everyone's second, and so on.
    slots = np.tile(treated, per_treated)
    mismatch, reward = _priorities(costs, treated, controls, per_treated)
    arguments = {**vars(costs), "slots": slots, "controls": controls, "mismatch": mismatch, "reward": reward}
    if len(slots) * len(controls) <= _FEW_DISTANCES:
        return np.asarray(least_assignment(**arguments)["pairs"])
    with Worker() as worker:
        solution = worker.run(least_assignment, {**arguments, "near_exact": np.array(costs.near_exact)})
    return np.asarray(solution["pairs"])
