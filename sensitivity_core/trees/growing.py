"""Find subgroups with a regression tree on the ranks of absolute differences within sets (Hsu 2013 §4, Hsu 2015 §3).

Under no effect the absolute differences are fixed, so groups built from them do not spoil the tests that follow.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sensitivity_core.arrays import Ints
from sensitivity_core.data.study import SET_NOUNS, Study
from sensitivity_core.data.subgroups import Cut, shared
from sensitivity_core.errors import InputError, check_range, check_whole
from sensitivity_core.phrases import quoted
from sensitivity_core.trees import rpart_rules
from sensitivity_core.trees.coding import CodedCovariate, code_covariate
from sensitivity_core.trees.responses import check_tree_outcome, ranked_response
from sensitivity_core.trees.tree import Condition, Node, Tree


def grow_tree(
    study: Study, covariates: Sequence[str | Cut], *, cp: float = 0.01, min_split: int = 20, min_leaf: int = 7
) -> Tree:
    """Return a regression tree of the ranked absolute differences on `covariates`, from the sets that agree on them.

    In a larger set than a pair, or a stratum, that is Gini's mean difference of its members, which no reassignment
    of treatment changes. Every set counts once, whatever its size. Follow-up times are first turned into pooled
    scores: Prentice-Wilcoxon for pairs, and otherwise log-rank.

    A covariate is a column's name or a `Cut`. A split must improve the fit by the fraction `cp`, start from at least
    `min_split` sets and leave `min_leaf` on each side. The defaults are those of R's rpart. The result is a `Tree`,
    for `GroupTest`, `NestedTest` or `Submax`. Source: Hsu 2013 §4 and Hsu 2015 §3.

    >>> import sensitivity_core as sc
    >>> table = sc.example_table("nhefs-quit-smoking")
    >>> pairs = sc.Study.from_long(table, set_id="pair", treatment="quit_smoking", outcome="weight_gain_kg")
    >>> [leaf.rule for leaf in sc.grow_tree(pairs, ["sex"], cp=0).leaves]
    ['sex = female', 'sex = male']
    """
    return grow(study, covariates, cp=cp, min_split=min_split, min_leaf=min_leaf, signed=0)


def grow(
    study: Study, covariates: Sequence[str | Cut], *, cp: float, min_split: int, min_leaf: int, signed: int
) -> Tree:
    """Return a tree of the ranks of `signed` × the treated-minus-control differences; if 0, of absolute differences."""
    check_tree_outcome(study)
    check_range("cp", cp, 0, 1)
    check_whole("min_split", min_split, 2)
    check_whole("min_leaf", min_leaf, 1)
    offered = tuple(dict.fromkeys([covariates] if isinstance(covariates, str | Cut) else covariates))
    coded = [code_covariate(study, covariate) for covariate in offered]
    if not coded:
        raise InputError("The tree has no covariates to split on. Choose at least one.")
    coded.sort(key=lambda covariate: str(covariate.name))
    set_codes = [shared(study, covariate.codes) for covariate in coded]
    exact = np.all(np.array(set_codes) >= 0, axis=0)
    if not exact.any():
        raise InputError(
            f"No {SET_NOUNS[study.shape][0]} agrees on all of {quoted(c.name for c in coded)}, so no tree can grow. "
            "Cut numeric covariates into ranges, or offer fewer."
        )
    set_codes = [codes[exact] for codes in set_codes]
    ranks = ranked_response(study, exact, signed)
    features = rpart_rules.features(set_codes, [c.n_levels for c in coded], [c.ordered for c in coded], ranks)
    design = np.array([f.score.astype(np.float32)[set_codes[f.covariate]] for f in features]).T
    structure: Any = rpart_rules.fit(design, ranks, cp, int(min_split), int(min_leaf))

    def build(node: int, sets: Ints, path: tuple[Condition, ...]) -> Node:
        children: tuple[Node, ...] = ()
        if structure.children_left[node] >= 0:
            left = design[sets, structure.feature[node]] <= structure.threshold[node]
            position = features[structure.feature[node]].covariate
            levels = set_codes[position][sets]
            conditions = _conditions(coded[position], levels[left], levels[~left])
            children = (
                build(structure.children_left[node], sets[left], (*path, conditions[0])),
                build(structure.children_right[node], sets[~left], (*path, conditions[1])),
            )
        return Node(path, len(sets), float(ranks[sets].mean()), children)

    fewest = int(max(min_split, 2 * min_leaf))
    root, notes = build(0, np.arange(len(ranks)), ()), _notes(study, len(ranks), fewest)
    planning_sets = study.set_labels if signed else None
    return Tree(root, notes, offered, planning_sets, study.shape, too_few=len(ranks) < fewest)


def _notes(study: Study, n_exact: int, fewest: int) -> tuple[str, ...]:
    """Return notes on the sets that did not help grow the tree, and on having under the `fewest` that a split needs."""
    one, several = SET_NOUNS[study.shape]
    notes = []
    if inexact := study.n_sets - n_exact:
        members = "both" if study.paired else "all"
        notes.append(
            f"{inexact:,} of {study.n_sets:,} {several} differ on a covariate, so did not help grow the tree. "
            f"Such a {one} joins a leaf if {members} its members fall in it."
        )
    if n_exact < fewest and not study.paired:
        notes.append(
            f"The tree could not try any split: it counts {several}, not people, and has {n_exact:,} where a split "
            f"needs {fewest:,}. Allow smaller leaves and splits, or take the groups from a column."
        )
    return tuple(notes)


def _conditions(covariate: CodedCovariate, left: Ints, right: Ints) -> tuple[Condition, Condition]:
    """Return the left and right conditions of a split, given the covariate's levels on each side."""
    name = covariate.name
    if covariate.cut is not None:
        point = covariate.cut.at[left.max()]
    elif covariate.values is not None:
        below, above = covariate.values[left.max()], covariate.values[right.min()]
        midpoint = float(f"{(below + above) / 2:.12g}")
        point = midpoint if below < midpoint <= above else above
    else:
        left_levels, right_levels = (tuple(covariate.labels[k] for k in np.unique(side)) for side in (left, right))
        return Condition(name, left_levels), Condition(name, right_levels)
    return Condition(name, high=point), Condition(name, low=point)
