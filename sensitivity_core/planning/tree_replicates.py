"""Grow a tree in each simulated study, test its leaves, and judge it (Hsu 2013 §4.4; Hsu 2015 §6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.bounds.max_normal import MaxNormal, to_correlation
from sensitivity_core.errors import check_range, check_whole
from sensitivity_core.hypotheses.combining import Method
from sensitivity_core.planning.replicates import Design, Name, Outcome, totals
from sensitivity_core.progress import checkpoint
from sensitivity_core.scores.ranks import by_rank
from sensitivity_core.trees import rpart_rules as cart

TREE_METHODS: dict[Name, Method] = {"tree": "truncated", "tree-fisher": "fisher", "tree-simes": "simes"}
QUALITY = (
    "one_leaf", "two_leaves", "three_leaves", "more_leaves", "leaves", "null_leaves", "perfect",
    "error_ratio", "error_ratio_ungrouped",
)  # fmt: skip


@dataclass(frozen=True)
class TreeRules:
    """How simulated trees grow: on a `share` of the pairs, and on the modifiers or, `by_position`, the pairs' order.

    As in an analysis, a tree is fitted to the ranks of the absolute differences, and each leaf is scored as a whole.
    Lee's Table 6 takes `ranks=False`, to fit the absolute differences themselves, and `cell_scores=True`, to sum
    within a leaf the scores that submax gives each cell. Nested tests always score their own groups.

    A split must improve the fit by a share `cp`, divide at least `min_split` pairs, and leave `min_leaf` in each
    part. The defaults are rpart's. Give the rules to `Simulation` as `tree`.

    >>> TreeRules(cp=0.005, share=0.25).min_leaf
    7
    """

    cp: float = 0.01
    min_split: int = 20
    min_leaf: int = 7
    share: float = 1
    by_position: bool = False
    ranks: bool = True
    cell_scores: bool = False

    def __post_init__(self) -> None:
        check_range("cp", self.cp, 0, 1)
        check_whole("min_split", self.min_split, 2)
        check_whole("min_leaf", self.min_leaf, 1)
        check_range("share", self.share, 0, 1, ends="(]")


class TreeBatch:
    """A batch of simulated studies, analysed by the methods that need a tree.

    The pairs on which a tree grows are drawn by `rng`, or without one are evenly spaced.
    """

    def __init__(
        self, design: Design, rules: TreeRules, differences: Floats, rng: np.random.Generator | None = None
    ) -> None:
        self._design, self._rules, self._differences = design, rules, differences
        self._cell = np.arange(len(design.plan.group)).repeat(np.diff(design.edges))
        #: For each replicate, each pair's leaf. Leaf 0 has the highest mean rank.
        self.leaves = self._grow(rules, rng)

    def _grow(self, rules: TreeRules, rng: np.random.Generator | None) -> list[Ints]:
        """Return each pair's leaf in each replicate's tree, with leaves numbered by falling mean response."""
        n = len(self._cell)
        growing = np.unique((np.arange(max(n * rules.share, 2)) / rules.share).astype(int).clip(max=n - 1))
        if rng is not None:
            growing = np.sort(rng.choice(n, len(growing), replace=False))
        responses = np.abs(self._differences[:, growing])
        if rules.ranks:
            responses = by_rank(responses, np.arange(1.0, len(growing) + 1), 0)
        else:
            # The fitting's tolerances are absolute, so take the outcome's unit out.
            responses = responses / np.maximum(responses.mean(axis=1, keepdims=True), np.finfo(float).tiny)
        codes = [np.arange(n)] if rules.by_position else [own[self._cell] for own in self._design.plan.codes]
        if not codes:
            return [np.zeros(n, dtype=np.intp)] * len(responses)
        counts, leaves, columns = [int(own.max()) + 1 for own in codes], [], None
        for response in responses:
            checkpoint()
            # Only a covariate with many levels has features that depend on the response.
            if columns is None or (not rules.by_position and max(counts) > cart.ALL_SUBSETS):
                features = cart.features(
                    [own[growing] for own in codes], counts, [rules.by_position] * len(codes), response
                )
                columns = np.column_stack([f.score[codes[f.covariate]] for f in features]).astype(np.float32)
            tree = cart.fit(columns[growing], response, rules.cp, rules.min_split, rules.min_leaf)
            terminal = np.flatnonzero(tree.children_left < 0)
            place = np.zeros(tree.node_count, dtype=np.intp)
            place[terminal[np.argsort(-tree.value[terminal, 0, 0], kind="stable")]] = np.arange(len(terminal))
            leaves.append(place[tree.apply(columns)])
        return leaves

    def _nested(self, differences: Floats, leaf: Ints) -> Bools:
        """Return whether, at each Γ, the test of the nested unions of one study's leaves rejects."""
        design = self._design
        scores = np.zeros((leaf.max() + 1, len(leaf)))
        for k, own in enumerate(scores):
            own[leaf <= k] = design.statistic.pair_scores(differences[leaf <= k], 0)
        largest = design.deviates(totals(scores)).max(axis=(0, -1))
        critical = -ndtri(design.level)
        # The constant lies between one test's and Bonferroni's, which often settles the matter.
        if np.any((largest >= critical) & (largest < -ndtri(design.level / len(scores)))):
            critical = MaxNormal(to_correlation(scores @ scores.T)).critical_constant(design.level)
        return np.asarray(largest >= critical)

    @cached_property
    def _cell_scores(self) -> Floats:
        cells = np.split(self._differences, self._design.edges[1:-1], axis=1)
        return np.hstack([self._design.statistic.pair_scores(np.ascontiguousarray(cell), 0) for cell in cells])

    def _leaf_scores(self, replicate: int, leaf: int) -> Floats:
        inside = self.leaves[replicate] == leaf
        if self._rules.cell_scores:
            return np.asarray(self._cell_scores[replicate, inside])
        return self._design.statistic.pair_scores(self._differences[replicate, inside], 0)

    def outcomes(self, names: Sequence[Name]) -> dict[Name, Outcome]:
        """Return the results of those of the methods `names` that need a tree."""
        design = self._design
        by_method: dict[Name, Outcome] = {}
        if "nested" in names:
            by_method["nested"] = Outcome(np.array(list(map(self._nested, self._differences, self.leaves))))
        if not (wanted := [name for name in names if name in TREE_METHODS]):
            return by_method
        weights = (design.affected / np.diff(design.edges))[self._cell]
        counts = np.array([leaf.max() + 1 for leaf in self.leaves])
        parts: dict[Name, list[Outcome]] = {name: [] for name in wanted}
        for count in np.unique(counts):
            rows = np.flatnonzero(counts == count)
            sums = [[totals(self._leaf_scores(r, k)) for k in range(count)] for r in rows.tolist()]
            affected = np.array([np.bincount(self.leaves[r], weights) for r in rows], dtype=float)
            for name in wanted:
                parts[name].append(design.combined(np.moveaxis(np.array(sums), 2, 0), affected, TREE_METHODS[name]))
        # The parts run by number of leaves. This puts the replicates back in their own order.
        order = np.argsort(np.argsort(counts, kind="stable"))
        for name, outcomes in parts.items():
            columns: list[Any] = [
                None if p[0] is None else np.concatenate(p)[order] for p in zip(*outcomes, strict=True)
            ]
            by_method[name] = Outcome(*columns)
        return by_method

    def quality(self) -> Floats:
        """Return the measures in `QUALITY` for each replicate's tree, shaped (replicate, measure).

        The error ratio is Hsu's ι: the leaves' mean square error over that of the true groups.
        """
        distributions = self._design.plan.laws
        group = self._design.plan.group[self._cell]
        means = np.array([distribution.mean for distribution in distributions])[group]
        affected = self._design.affected[self._cell]
        noise = np.array([distribution.variance for distribution in distributions])[group].sum() or 1
        ungrouped_ratio = 1 + len(means) * means.var() / noise
        rows = []
        for leaf in self.leaves:
            count = leaf.max() + 1
            leaf_means = np.bincount(leaf, means) / np.bincount(leaf)
            misfit = means - leaf_means[leaf]
            excess_error = misfit @ misfit / noise
            null_leaves = np.count_nonzero(np.bincount(leaf, affected) == 0)
            size_class = [count == 1, count == 2, count == 3, count > 3]
            perfect = excess_error < 1e-12
            rows.append([*size_class, count, null_leaves, perfect, 1 + excess_error, ungrouped_ratio])
        return np.array(rows, dtype=float)
