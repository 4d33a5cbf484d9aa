"""One batch of simulated studies, which depends on its seed and on nothing that ran before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.planning.replicates import Batch, Design, Name
from sensitivity_core.planning.tree_replicates import QUALITY, TREE_METHODS, TreeBatch, TreeRules
from sensitivity_core.progress import checkpoint

_PAIRS_IN_BATCH, _MOST_IN_BATCH = 100_000, 100


class Totals(NamedTuple):
    """Sums over replicates. `outcomes` is shaped (method, measure, Γ), and `quality` follows `QUALITY`."""

    outcomes: Floats
    quality: Floats


def random_edges(edges: Ints, rng: np.random.Generator) -> Ints:
    """Return the cells' edges when each pair draws its cell. If one is empty, draw again with a pair put in each."""
    pairs, probabilities = edges[-1], np.diff(edges) / edges[-1]
    sizes = rng.multinomial(pairs, probabilities)
    if not sizes.all():
        sizes = 1 + rng.multinomial(pairs - len(sizes), probabilities)
    return np.append(0, np.cumsum(sizes))


@dataclass(frozen=True)
class Batches:
    """The endless, numbered run of batches that one seed stands for."""

    design: Design
    rules: TreeRules
    methods: Sequence[Name]
    random_covariates: bool
    seed: int

    @property
    def size(self) -> int:
        """The number of studies in a batch."""
        return int(np.clip(_PAIRS_IN_BATCH // self.design.edges[-1], 1, _MOST_IN_BATCH))

    @property
    def grows_trees(self) -> bool:
        return not {"nested", *TREE_METHODS}.isdisjoint(self.methods)

    def totals(self, number: int, count: int) -> Totals:
        """Return the totals of the first `count` studies in batch `number`.

        The whole batch is analysed, so that no study depends on `count`.
        """
        rng = np.random.default_rng((self.seed, number))
        if self.random_covariates:
            designs = [replace(self.design, edges=random_edges(self.design.edges, rng)) for _ in range(self.size)]
            studies = [self._analysed(design, 1, rng) for design in designs]
            outcomes, quality = (np.concatenate(parts) for parts in zip(*studies, strict=True))
        else:
            outcomes, quality = self._analysed(self.design, self.size, rng)
        return Totals(outcomes[:count].sum(axis=0), quality[:count].sum(axis=0))

    def _analysed(self, design: Design, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the outcomes and the trees' quality for each of `count` new studies, along the first axis."""
        checkpoint()
        differences = design.draw(count, rng)
        by_tree = {}
        quality: Floats = np.zeros((count, len(QUALITY)))
        if self.grows_trees:
            trees = TreeBatch(design, self.rules, differences, rng if self.random_covariates else None)
            checkpoint()
            by_tree, quality = trees.outcomes(self.methods), trees.quality()
        batch, absent = Batch(design, differences), np.full((count, len(design.gammas)), np.nan)
        by_method = []
        for name in self.methods:
            checkpoint()
            by_method.append(by_tree.get(name) or batch.outcome(name))
        outcomes = np.array([[absent if part is None else part for part in parts] for parts in by_method], dtype=float)
        return np.moveaxis(outcomes, 2, 0), quality
