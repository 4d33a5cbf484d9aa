"""Send each part of a match to the method that suits its size and its rules."""

from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.matching import designs
from sensitivity_core.matching.assignment import Costs, assign, fits
from sensitivity_core.matching.candidates import Search
from sensitivity_core.matching.full import fully
from sensitivity_core.matching.line import along_line
from sensitivity_core.matching.network import has_flow_solver
from sensitivity_core.matching.pricing import Solved
from sensitivity_core.matching.rules import Rules
from sensitivity_core.progress import Progress, within

#: The treated people and the controls of each stratum.
Arms = list[tuple[Ints, Ints]]
# A soft caliper slows the assignment and speeds the network, which is the quicker beyond this many distances.
_FEW_PENALISED = 500_000


@dataclass(frozen=True)
class Solver:
    """An optimal match under given costs and rules, solved by whichever algorithm suits each stratum."""

    costs: Costs
    rules: Rules

    def _is_direct(self, some: Ints, others: Ints) -> bool:
        """Return whether a stratum needs no network: it is matched along the score, or from all its distances."""
        ratio = self.rules.ratio
        if self.rules.full or ratio.varies:
            return False
        if self.costs.absolute and not self.costs.near_exact:
            return True
        if self.costs.slope and len(some) * len(others) * ratio.mean > _FEW_PENALISED and has_flow_solver():
            return False
        return fits(len(some), len(others), ratio.mean)

    def _stratum(self, some: Ints, others: Ints, progress: Progress) -> Solved:
        """Return one stratum's optimal pairs: by a flow network, along the propensity score, or by assignment."""
        costs, ratio = self.costs, self.rules.ratio
        if self.rules.full:
            return fully(costs, some, others, self.rules.most_partners, progress)
        if not self._is_direct(some, others):
            return designs.with_ratio(costs, some, others, ratio, progress)
        if costs.scores is not None and costs.absolute and not costs.near_exact:
            return Solved(along_line(costs.scores, some, others, ratio.mean, costs.caliper, progress))
        return Solved(assign(costs, some, others, ratio.mean))

    def by_stratum(self, arms: Arms, progress: Progress) -> Solved:
        """Return the optimal pairs of all strata. The largest goes first, so that one too large is refused at once."""
        work = np.array([len(some) * len(others) for some, others in arms])
        solved, done = {}, 0.0
        for count, index in enumerate(np.argsort(-work, kind="stable").tolist(), start=1):
            share = float(work[index] / work.sum())
            progress(done, f"Matching stratum {count:,} of {len(arms):,}")
            some, others = arms[index]
            solved[index] = self._stratum(some, others, within(progress, done, done + share))
            done += share
        parts = [solved[index] for index in range(len(arms))]
        return Solved(np.hstack([part.pairs for part in parts]), sum(part.slack for part in parts))

    def finely(self, arms: Arms, strata: Ints, category: Ints, progress: Progress) -> tuple[Solved, bool]:
        """Return finely balanced pairs, and whether an ordinary match had to choose who lacks controls."""
        each = self.rules.ratio.mean
        designs.check_fine_size(self.costs, arms, each)
        feasible = np.hstack([designs.some_match(self.costs, *stratum, each, progress) for stratum in arms])
        if not feasible.size:
            return Solved(feasible), False
        treated, controls = (np.concatenate(arm) for arm in zip(*arms, strict=True))
        treated, controls = (arm[np.isin(strata[arm], strata[feasible[0]])] for arm in (treated, controls))
        places, were_chosen = each * np.bincount(treated, minlength=len(strata)), False
        if feasible.shape[1] < places.sum():
            feasible = self.by_stratum(arms, within(progress, 0, 0.4)).pairs
            progress = within(progress, 0.4, 1)
            were_chosen = not designs.is_precise(self.costs, treated, controls, feasible.shape[1], category, each)
        if were_chosen:
            places = np.bincount(feasible[0], minlength=len(strata))
        return designs.finely(self.costs, places, feasible, controls, strata, category, progress), were_chosen

    def reluctance(self, arms: Arms, progress: Progress) -> Floats:
        """Return how poor a partner each person makes, from 0 to 1. Those in an ordinary match are preferred."""
        costs, pairs = self.costs, self.by_stratum(arms, within(progress, 0, 0.7)).pairs
        distances, search = np.zeros(len(costs.coordinates)), Search(costs, 0)
        for some, others in arms:
            for seekers, partners in ((some, others), (others, some)):
                distances[seekers] = search.nearest(seekers, partners, within(progress, 0.7, 1))[1]
        unused = np.ones(len(distances))
        unused[pairs] = 0
        typical = float(np.median(distances)) or 1.0
        return np.asarray((unused + 3 * distances / (distances + typical)) / 4)
