"""A grown tree: its nodes, the rules that lead to them, and the groups that it makes of a study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.data import columns
from sensitivity_core.data.study import SET_NOUNS, Shape, Study
from sensitivity_core.data.subgroups import Cut, Grouping, range_label, shared
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import counted
from sensitivity_core.trees.coding import MISSING, code_covariate


@dataclass(frozen=True)
class Condition:
    """A covariate is one of `levels` or, if there are none, in the range from `low` up to but excluding `high`."""

    column: str
    levels: tuple[str, ...] = ()
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        if self.levels:
            return f"{self.column} = {' or '.join(self.levels)}"
        return range_label(self.column, self.low, self.high)

    def holds(self, table: pd.DataFrame) -> Bools:
        """Return whether each row of `table` meets the condition."""
        if self.levels:
            codes, labels = columns.levels(table, self.column)
            return np.isin([*labels, MISSING], self.levels)[codes]
        values = columns.numbers(table, self.column)
        low = -np.inf if self.low is None else self.low
        high = np.inf if self.high is None else self.high
        return (values >= low) & (values < high)


@dataclass(frozen=True)
class Node:
    """A node of a tree: the conditions that lead to it, and the number and mean rank of the sets that grew it."""

    path: tuple[Condition, ...]
    n_sets: int
    mean_rank: float
    children: tuple["Node", ...] = ()

    @property
    def rule(self) -> str:
        """The conditions that lead here, with those on one covariate merged."""
        merged: dict[str, Condition] = {}
        for condition in self.path:
            earlier = merged.get(condition.column, condition)
            merged[condition.column] = replace(
                condition,
                low=earlier.low if condition.low is None else condition.low,
                high=earlier.high if condition.high is None else condition.high,
            )
        return ", ".join(map(str, merged.values())) or "All"

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it, each before its children."""
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(frozen=True, eq=False)
class Tree:
    """A grown tree. Pass it as `groups` to `GroupTest`, or among the `modifiers` of `Submax`."""

    root: Node
    notes: tuple[str, ...]
    offered: tuple[str | Cut, ...]
    #: The labels of the sets whose signed differences grew the tree, if any did.
    planning_sets: pd.Index | None = None
    #: What the sets that grew it were.
    shape: Shape = "pairs"
    #: Whether they were too few for any split to be tried.
    too_few: bool = False

    @cached_property
    def leaves(self) -> tuple[Node, ...]:
        """The nodes that are not split, from left to right."""
        return tuple(node for node in self.root.walk() if not node.children)

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates that the tree splits on."""
        return tuple(dict.fromkeys(condition.column for leaf in self.leaves for condition in leaf.path))

    def offered_codes(self, study: Study) -> list[Ints]:
        """Return each subject's level of each covariate that the tree could have split on."""
        return [code_covariate(study, covariate).codes for covariate in self.offered]

    def leaf_of_subjects(self, study: Study) -> Ints:
        """Return the position of each subject's leaf in `leaves`, or -1 for none."""
        conditions = {condition for leaf in self.leaves for condition in leaf.path}
        holds = {condition: condition.holds(study.source) for condition in conditions}
        codes = np.full(len(study.source), -1)
        for code, leaf in enumerate(self.leaves):
            inside = np.ones(len(codes), dtype=bool)
            for condition in leaf.path:
                inside &= holds[condition]
            codes[inside] = code
        return codes[study.source_rows]

    def grouping(self, study: Study) -> Grouping:
        """Return the study's sets grouped by leaf. A set joins a leaf if all its members fall in it."""
        if self.planning_sets is not None and study.set_labels.isin(self.planning_sets).any():
            raise InputError(
                "This tree saw who did better in the planning sample. Test it on the analysis sample only."
            )
        codes = shared(study, self.leaf_of_subjects(study))
        grouping = Grouping("tree", tuple(leaf.rule for leaf in self.leaves), codes).without_empty()
        if not grouping.labels:
            raise InputError("No matched set has all its members in one leaf. Grow the tree on other covariates.")
        if not grouping.n_mixed:
            return grouping
        mixed = (
            counted(grouping.n_mixed, "stratum", "strata")
            if self.shape == "strata"
            else counted(grouping.n_mixed, "set")
        )
        note = f"{mixed} left out of the tree's groups: members are not all in the same leaf."
        return replace(grouping, notes=(note,))

    def __repr__(self) -> str:
        lines = []
        for node in self.root.walk():
            indent = "  " * len(node.path)
            condition = node.path[-1] if node.path else "All"
            leaf_mark = "" if node.children else " *"
            sets = counted(node.n_sets, *SET_NOUNS[self.shape])
            lines.append(f"{indent}{condition}: {sets}, mean rank {node.mean_rank:.0f}{leaf_mark}")
        return "\n".join([*lines, *self.notes])
