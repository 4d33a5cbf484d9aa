"""Simulated power, in seeded batches that give the same result for any number of workers."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, get_args

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.errors import InputError, as_gammas, check_choice, check_range, check_whole
from sensitivity_core.inference.scoring import Scoring
from sensitivity_core.inference.statistics import DifferenceStatistic
from sensitivity_core.matching.pool import Progress, silent
from sensitivity_core.planning.plan import Plan
from sensitivity_core.planning.power import Power
from sensitivity_core.planning.replicates import Batch, Design, Name
from sensitivity_core.planning.tree_replicates import TREE_METHODS, TreeBatch, TreeRules

MAX_PAIRS = 1_000_000
_PAIRS_IN_BATCH = 100_000


def _batch(
    design: Design, rules: TreeRules, names: Sequence[Name], seed: tuple[int, int], replicates: int
) -> tuple[Floats, dict[str, float]]:
    """Totals shaped (method, measure, Γ), and those of the trees' quality."""
    differences = design.draw(replicates, np.random.default_rng(seed))
    outcomes, quality = {}, {}
    if {"nested", *TREE_METHODS} & set(names):
        trees = TreeBatch(design, rules, differences)
        outcomes, quality = trees.outcomes(names), trees.quality()
    batch, absent = Batch(design, differences), np.full(len(design.gammas), np.nan)
    found = [outcomes.get(name) or batch.outcome(name) for name in names]
    return np.array([[absent if part is None else part.sum(axis=0) for part in parts] for parts in found]), quality


class Simulation:
    """Draws studies from a plan and analyses each one-sidedly, reusing it for every Γ and method.

    The methods are those of `Power`; "truncated", "fisher", "bonferroni" and "simes" on the plan's groups; "tree",
    "tree-fisher" and "tree-simes" on a tree's leaves; and "nested". With `claims`, closed testing is followed through
    to the subgroups.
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
        truncation: float = 0.2,
        tree: TreeRules | None = None,
        claims: bool = False,
        seed: int = 0,
    ) -> None:
        oracle = Power(plan, statistic, scoring=scoring, alpha=alpha).oracle
        self.methods = tuple(dict.fromkeys(methods))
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
        self._design = Design(plan, edges, statistic, scoring, as_gammas(gammas), alpha, truncation, oracle, claims)
        self._rules, self._seed, self._batches = tree or TreeRules(), int(seed), 0
        self._totals: Floats = np.zeros((len(self.methods), 3, len(self._design.gammas)))
        self._quality: Counter[str] = Counter()
        #: How many have been run.
        self.replicates = 0

    def run(
        self, replicates: int, *, workers: int = -1, cluster: Any = None, progress: Progress = silent
    ) -> "Simulation":
        """Go on until this many replicates are done. If `progress` raises, those finished so far are kept.

        `workers` counts threads, with -1 for every core. `cluster` is a Dask client to use in their place.
        """
        from joblib import Parallel, delayed, effective_n_jobs, parallel_config

        check_whole("replicates", replicates, 1)
        size = int(np.clip(_PAIRS_IN_BATCH // self._design.edges[-1], 1, 100))
        with ExitStack() as stack:
            if cluster is not None:
                stack.enter_context(parallel_config(backend="dask", client=cluster))
            parallel = stack.enter_context(Parallel(workers, prefer="threads" if cluster is None else None))
            while (left := int(replicates) - self.replicates) > 0:
                progress(self.replicates / replicates, f"{self.replicates:,} of {replicates:,} studies simulated")
                counts = [
                    min(size, left - done) for done in range(0, min(left, 4 * effective_n_jobs(workers) * size), size)
                ]
                jobs = (
                    delayed(_batch)(self._design, self._rules, self.methods, (self._seed, self._batches + k), count)
                    for k, count in enumerate(counts)
                )
                for totals, quality in parallel(jobs):
                    self._totals = self._totals + totals
                    self._quality.update(quality)
                self._batches, self.replicates = self._batches + len(counts), self.replicates + sum(counts)
        return self

    @property
    def table(self) -> pd.DataFrame:
        """For each method and Γ: the power and its standard error; the chance of any false claim about a subgroup;
        and the share of affected pairs in rejected subgroups. The last two are NaN where no claims are followed.
        """
        power, erred, found = np.moveaxis(self._totals, 1, 0).reshape(3, -1) / (self.replicates or np.nan)
        columns = {
            "power": power,
            "standard_error": np.sqrt(power * (1 - power) / max(self.replicates, 1)),
            "family_error": erred,
            "affected_found": np.minimum(found, 1) if self._design.affected.any() else np.nan,
        }
        return pd.DataFrame(
            columns, pd.MultiIndex.from_product([self.methods, self._design.gammas], names=["method", "gamma"])
        )

    def __repr__(self) -> str:
        return f"{self.replicates:,} simulated studies\n{self.table!r}"

    @property
    def trees(self) -> dict[str, float]:
        """The mean of each measure of the trees' quality (Hsu 2015 §6.2); empty if no method grows one."""
        return {name: total / self.replicates for name, total in self._quality.items()}
