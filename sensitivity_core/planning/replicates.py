"""Analyse a batch of simulated studies at once, with the scores and bounds of a real analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.bounds.max_normal import MaxNormal, to_correlation
from sensitivity_core.bounds.moments import pair_moments, standardise, upper_tail
from sensitivity_core.hypotheses.combining import Method, closed_testing, combine
from sensitivity_core.planning.plan import Plan
from sensitivity_core.scores.scoring import Scoring
from sensitivity_core.scores.statistic import DifferenceStatistic

Name = Literal[
    "single", "all", "submax", "oracle", "truncated", "fisher", "bonferroni", "simes",
    "tree", "tree-fisher", "tree-simes", "nested",
]  # fmt: skip


class Outcome(NamedTuple):
    """One method's results, shaped (replicate, Γ). The last two are None unless claims about subgroups are followed.

    `erred` marks a false claim, and `affected_found` is the share of affected pairs in rejected subgroups.
    """

    rejected: Bools
    erred: Bools | None = None
    affected_found: Floats | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """What every replicate shares. `edges` divides the pairs into the plan's cells.

    Each of `sides`, 1 for a rise and -1 for a fall, is tested at `level` by a closed testing of its own.
    """

    plan: Plan
    edges: Ints
    statistic: DifferenceStatistic
    scoring: Scoring
    gammas: Floats
    sides: tuple[int, ...]
    level: float
    truncation: float
    oracle: int
    claims: bool

    @cached_property
    def affected(self) -> Floats:
        """Each cell's share of the affected pairs."""
        no_effect = np.array([distribution.null for distribution in self.plan.laws])[self.plan.group]
        pairs = np.where(no_effect, 0, np.diff(self.edges))
        return np.asarray(pairs / max(pairs.sum(), 1))

    @cached_property
    def group_edges(self) -> Ints:
        """The edges that divide the pairs into the plan's groups."""
        return self.edges[:: len(self.plan.group) // len(self.plan.laws)]

    def draw(self, replicates: int, rng: np.random.Generator) -> Floats:
        """Return simulated pair differences, shaped (replicate, pair)."""
        sizes = np.diff(self.group_edges).tolist()
        return np.hstack(
            [distribution.draw((replicates, n), rng) for distribution, n in zip(self.plan.laws, sizes, strict=True)]
        )

    def deviates(self, sums: Floats) -> Floats:
        """Return worst-case deviates shaped (side, …, Γ, part), from the scores' `totals` shaped (3, …, part)."""
        signed, sizes, squares = sums[..., None, :]
        # Under Γ the signed total has mean κ Σ|q| and variance (1 - κ²) Σq², with κ = (Γ - 1)/(Γ + 1).
        mean, variance = pair_moments(self.gammas[:, None], sizes, squares)
        return np.array([standardise(side * signed - mean, variance) for side in self.sides])

    def combined(self, sums: Floats, affected: Floats, method: Method) -> Outcome:
        """Return the outcome of combining disjoint groups' p-values. `affected` has their shares of affected pairs."""
        p_values = np.where(sums[2][:, None] > 0, upper_tail(self.deviates(sums)), 1)
        rejected = combine(p_values, method, self.truncation) <= self.level
        if not self.claims:
            return Outcome(either_side(rejected))
        by_side = np.zeros(p_values.shape, dtype=bool)
        by_side[rejected] = closed_testing(p_values[rejected], method, self.truncation) <= self.level
        groups, shares = either_side(by_side), affected[..., None, :]
        false_claims = groups & (shares == 0)
        return Outcome(either_side(rejected), false_claims.any(axis=-1), (groups * shares).sum(axis=-1))


def either_side(rejected: Bools) -> Bools:
    """Return whether either side rejected, where the sides run along the first axis."""
    return np.asarray(rejected.any(axis=0))


def totals(scores: Floats) -> Floats:
    """Return the sums, along the last axis, of the signed scores, of their absolute values and of their squares."""
    return np.array([scores.sum(axis=-1), np.abs(scores).sum(axis=-1), np.einsum("...i,...i->...", scores, scores)])


def step_down(deviates: Floats, constant: Callable[[tuple[int, ...]], float]) -> Bools:
    """Return which of each row's comparisons closed testing rejects, given the critical constant of any subset."""
    rejected, active = np.zeros(deviates.shape, dtype=bool), np.arange(len(deviates))
    while active.size:
        # Rows that have rejected the same comparisons share a constant. Packed into bytes, they are quick to group.
        packed = np.packbits(rejected[active], axis=1)
        _, first, place = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
        constants = np.array([constant(tuple(np.flatnonzero(~row).tolist())) for row in rejected[active[first]]])
        new = (deviates[active] >= constants[place, None]) & ~rejected[active]
        rejected[active] |= new
        active = active[new.any(axis=1) & ~rejected[active].all(axis=1)]
    return rejected


@lru_cache(maxsize=4096)
def _constant(entries: bytes, alpha: float) -> float:
    """Return the critical constant of a correlation matrix, which comes as bytes so that it can be a cache's key."""
    flat = np.frombuffer(entries)
    size = round(len(flat) ** 0.5)
    return MaxNormal(flat.reshape(size, size)).critical_constant(alpha)


def _submax_constant(matrix: Floats, squares: Floats, alpha: float) -> float:
    """Return submax's critical constant for comparisons C of cells whose squared scores sum to V.

    Their covariance is C diag(V) Cᵀ (Lee §3.2).
    """
    correlation = to_correlation((matrix * squares) @ matrix.T)
    return _constant(correlation.round(9).tobytes(), alpha)


def _unit_vectors(matrix: Floats, squares: Floats) -> Floats:
    """Return unit vectors shaped (…, comparison, cell), whose inner products are the comparisons' correlations."""
    variances = np.maximum(squares @ matrix.T, 1e-300)
    return np.asarray(np.sqrt(matrix * squares[..., None, :] / variances[..., None]))


class Batch:
    """A batch of simulated `differences`, shaped (replicate, pair), analysed by the methods that need no tree."""

    def __init__(self, design: Design, differences: Floats) -> None:
        self._design, self._differences = design, differences
        self._known: dict[tuple[int, ...], Floats] = {}

    @cached_property
    def _pooled(self) -> Floats:
        return self._design.statistic.pair_scores(self._differences, 0)

    def _sums(self, edges: Ints, *, pooled: bool = False) -> Floats:
        """Return the scores' `totals`, shaped (3, replicate, part). Each part is scored on its own unless `pooled`."""
        statistic, parts = self._design.statistic, [slice(*ends) for ends in pairwise(edges.tolist())]
        if pooled or statistic.local or len(parts) == 1:
            return np.stack([totals(self._pooled[:, part]) for part in parts], axis=-1)
        if (key := tuple(edges.tolist())) not in self._known:
            scores = (statistic.pair_scores(np.ascontiguousarray(self._differences[:, part]), 0) for part in parts)
            self._known[key] = np.stack([totals(own) for own in scores], axis=-1)
        return self._known[key]

    @cached_property
    def _cells(self) -> Floats:
        """The scores' `totals` in each cell, shaped (3, replicate, cell)."""
        return self._sums(self._design.edges, pooled=self._design.scoring == "pooled")

    @cached_property
    def _comparisons(self) -> Floats:
        """The comparisons' deviates, shaped (side, replicate, Γ, comparison)."""
        return self._design.deviates(self._cells @ self._design.plan.matrix.T)

    def _submax_rejects(self) -> Bools:
        """Return whether the largest deviate reaches its critical constant, shaped (side, replicate, Γ)."""
        matrix, level, squares = self._design.plan.matrix, self._design.level, self._cells[2]
        usual = squares.mean(axis=0)
        largest = self._comparisons.max(axis=-1)
        constants = np.full(len(squares), _submax_constant(matrix, usual, level))
        # The correlation varies from sample to sample. A constant moves by less than half as much as the unit
        # vectors behind it, so only a sample that close to the batch's constant needs its own.
        drift = np.linalg.norm(_unit_vectors(matrix, squares) - _unit_vectors(matrix, usual), axis=-1).max(axis=-1)
        margin = np.abs(largest - constants[:, None]).min(axis=(0, 2))
        for row in np.flatnonzero(margin < drift / 2 - 1e-9):
            constants[row] = _submax_constant(matrix, squares[row], level)
        return np.asarray(largest >= constants[:, None])

    def _submax_claims(self, rejected: Bools) -> Bools:
        """Return which comparisons closed testing goes on to reject (Lee §4), shaped (replicate, Γ, comparison)."""
        matrix, level = self._design.plan.matrix, self._design.level
        # These steps use the batch's correlation. Its squares are rounded to an eighth of a doubling, so that
        # batches share their constants.
        usual = self._cells[2].mean(axis=0)
        relative = np.maximum(usual / (usual.max() or 1), 1e-9)
        rounded = 2 ** (np.round(8 * np.log2(relative)) / 8)
        by_side = np.zeros(self._comparisons.shape, dtype=bool)
        by_side[rejected] = step_down(
            self._comparisons[rejected], lambda rows: _submax_constant(matrix[list(rows)], rounded, level)
        )
        return either_side(by_side)

    def _submax(self) -> Outcome:
        design, matrix = self._design, self._design.plan.matrix
        rejected = self._submax_rejects()
        if not design.claims:
            return Outcome(either_side(rejected))
        claimed = self._submax_claims(rejected)
        unaffected = matrix @ design.affected == 0
        erred = np.asarray(claimed[..., unaffected].any(axis=-1))
        # Comparison 0 is of everyone, and counts as a subgroup only if there is no other.
        subgroups = slice(0 if len(matrix) == 1 else 1, None)
        covered_cells = claimed[..., subgroups] @ matrix[subgroups] > 0
        return Outcome(either_side(rejected), erred, covered_cells @ design.affected)

    def outcome(self, name: Name) -> Outcome:
        """Return the results of the method `name` in each replicate and at each Γ."""
        design = self._design
        if name == "submax":
            return self._submax()
        for method in get_args(Method):
            if name == method:
                affected = design.affected.reshape(len(design.plan.laws), -1).sum(axis=1)
                return design.combined(self._sums(design.group_edges), affected, method)
        if name == "single":
            deviates = design.deviates(self._sums(design.edges[[0, -1]]))[..., 0]
        else:
            deviates = self._comparisons[..., design.oracle if name == "oracle" else 0]
        return Outcome(deviates.max(axis=0) >= -ndtri(design.level))
