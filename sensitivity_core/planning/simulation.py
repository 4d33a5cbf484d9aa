"""Simulated power. The result depends on the seed and the number of replicates, never on how they were run."""

from collections.abc import Sequence
from contextlib import closing
from copy import copy
from typing import Any, get_args

import numpy as np
import pandas as pd

from sensitivity_core.errors import InputError, as_gammas, check_choice, check_range, check_whole
from sensitivity_core.hypotheses.family import SIDES, Alternative
from sensitivity_core.planning.batches import Batches, Totals
from sensitivity_core.planning.plan import Plan
from sensitivity_core.planning.power import Power
from sensitivity_core.planning.replicates import Design, Name
from sensitivity_core.planning.running import Piece, in_order
from sensitivity_core.planning.tree_replicates import QUALITY, TreeRules
from sensitivity_core.progress import Progress, silent
from sensitivity_core.scores.scoring import Scoring
from sensitivity_core.scores.statistic import DifferenceStatistic

MAX_PAIRS = 1_000_000


class Simulation:
    """Draws studies from a plan and analyses each with Normal tails, reusing it for every Γ and method.

    The methods are those of `Power`; "truncated", "fisher", "bonferroni" and "simes" on the plan's groups; "tree",
    "tree-fisher" and "tree-simes" on a tree's leaves; and "nested". With `claims`, closed testing is followed through
    to the subgroups. With `alternative="two-sided"`, each direction is tested at half of `alpha`, and a rejection in
    either counts. With `random_covariates`, each pair draws its group and modifiers, so their sizes vary by study.

    `plan`, `statistic` and `scoring` are as in `Power`, and `gammas` lists the values of Γ. `truncation` is the
    truncated product's, `tree` says how trees grow, and `seed` fixes the draws. After `run`, the results are in
    `table` and `trees`. The experiments follow Lee's Table 6 and Hsu et al. (2015, §6).

    >>> from scipy.stats import norm
    >>> from sensitivity_core import Plan, Wilcoxon
    >>> simulation = Simulation(Plan([norm(-1)], 100), Wilcoxon(), [1], ["single"], alternative="two-sided")
    >>> simulation.run(50).table.power.tolist()
    [1.0]
    """

    def __init__(
        self,
        plan: Plan,
        statistic: DifferenceStatistic,
        gammas: Any,
        methods: Sequence[Name] = ("submax", "oracle", "single"),
        *,
        scoring: Scoring = "within",
        alpha: float = 0.05,
        alternative: Alternative = "greater",
        truncation: float = 0.2,
        tree: TreeRules | None = None,
        claims: bool = False,
        random_covariates: bool = False,
        seed: int = 0,
    ) -> None:
        oracle = Power(plan, statistic, scoring=scoring, alpha=alpha, alternative=alternative).oracle
        self.methods, self.alpha, self.alternative = tuple(dict.fromkeys(methods)), alpha, alternative
        if not self.methods:
            raise InputError("No method was chosen. Choose at least one to simulate.")
        for name in self.methods:
            check_choice("The method", name, get_args(Name))
        check_range("truncation", truncation, 0, 1, ends="(]")
        check_whole("seed", seed, 0)
        edges = np.rint(np.append(0, np.cumsum(plan.cell_sizes))).astype(int)
        if np.diff(edges).min() < 1 or edges[-1] > MAX_PAIRS:
            raise InputError(
                f"A simulated study needs a pair in each of its {len(plan.group)} cells, and at most {MAX_PAIRS:,} "
                "pairs. Change the groups' sizes, or the number of modifiers."
            )
        sides = SIDES[alternative]
        self._design = Design(
            plan, edges, statistic, scoring, as_gammas(gammas), sides, alpha / len(sides), truncation, oracle, claims
        )
        self._batches = Batches(self._design, tree or TreeRules(), self.methods, random_covariates, int(seed))
        # Totals are filed by piece and added up on demand. A stopped run may still be finishing in another thread
        # when the next begins; a piece that both compute then counts once.
        self._done: dict[Piece, Totals] = {}
        #: How many have been run.
        self.replicates = 0

    def _pieces(self, replicates: int) -> list[Piece]:
        size = self._batches.size
        return [(number, min(size, replicates - start)) for number, start in enumerate(range(0, replicates, size))]

    def run(
        self, replicates: int, *, workers: int = -1, cluster: Any = None, progress: Progress = silent
    ) -> "Simulation":
        """Return this simulation, once this many replicates are done. Those done survive Ctrl-C, or `progress` raising.

        `workers` counts threads, with -1 for every core. `cluster` is a Dask client to use in their place.
        """
        check_whole("replicates", replicates, 1)
        if (done := self.replicates) >= replicates:
            return self
        size = self._batches.size
        wanted = self._pieces(int(replicates))[done // size :]
        with closing(in_order(self._batches, wanted, workers, cluster)) as results:
            for number, count in wanted:
                done = self.replicates
                progress(min(done / replicates, 1), f"{done:,} of {replicates:,} studies simulated")
                self._done[number, count] = next(results)
                self.replicates = max(self.replicates, number * size + count)
        return self

    def first(self, replicates: int) -> "Simulation":
        """Return the simulation as it stood after this many replicates, or as it stands if fewer have been run."""
        check_whole("replicates", replicates, 1)
        earlier = copy(self)
        earlier.replicates = min(int(replicates), earlier.replicates)
        return earlier

    def _means(self) -> Totals:
        """Return the totals divided by the number of replicates; NaN before any is run."""
        replicates = self.replicates
        outcomes, quality = np.zeros((len(self.methods), 3, len(self._design.gammas))), np.zeros(len(QUALITY))
        for piece in self._pieces(replicates):
            # `first` may have cut a batch short.
            if piece not in self._done:
                self._done[piece] = self._batches.totals(*piece)
            outcomes += self._done[piece].outcomes
            quality += self._done[piece].quality
        return Totals(outcomes / (replicates or np.nan), quality / (replicates or np.nan))

    @property
    def table(self) -> pd.DataFrame:
        """A table of the power and its standard error, for each method and Γ.

        It also has the family-wise error rate of claims about subgroups, and the share of affected pairs in rejected
        subgroups. Those are NaN where no claims are followed.
        """
        power, erred, affected_found = np.moveaxis(self._means().outcomes, 1, 0).reshape(3, -1)
        columns = {
            "power": power,
            "standard_error": np.sqrt(power * (1 - power) / max(self.replicates, 1)),
            "family_error": erred,
            "affected_found": np.minimum(affected_found, 1) if self._design.affected.any() else np.nan,
        }
        return pd.DataFrame(
            columns, pd.MultiIndex.from_product([self.methods, self._design.gammas], names=["method", "gamma"])
        )

    def __repr__(self) -> str:
        return f"{self.replicates:,} simulated studies\n{self.table!r}"

    @property
    def trees(self) -> dict[str, float]:
        """The mean of each measure of the trees' quality (Hsu 2015 §6.2); empty if no method grows one."""
        if not (self._batches.grows_trees and self.replicates):
            return {}
        return dict(zip(QUALITY, self._means().quality.tolist(), strict=True))
