"""Pair the inexact pairs again, within a tree's leaves (Hsu 2015 §4.3)."""

from dataclasses import replace

import numpy as np

from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import shared
from sensitivity_core.errors import InputError, counted
from sensitivity_core.inference.tree import Tree
from sensitivity_core.matching.assignment import Costs, pair_within


def re_pair(study: Study, tree: Tree, *, seed: int = 0) -> Study:
    """The same people, with the pairs that differ on a covariate offered to the tree paired again within its leaves.

    The new pairs differ on as few of those covariates as possible, and keep their treated member's label.
    After a strength-k match, every pair falls within a leaf if the tree uses at most k of the modifiers.
    """
    if not isinstance(tree, Tree) or not study.paired or study.differences_only:
        raise InputError("Re-pairing needs pairs with each person's own outcome, and a tree from grow_tree.")
    codes, leaf = tree.offered_codes(study), tree.leaf_of_subjects(study)
    inexact = np.flatnonzero(np.any([shared(study, own) < 0 for own in codes], axis=0))
    if not inexact.size:
        return study
    # Ties fall by chance, and not by the order of the rows.
    inexact = inexact[study.set_labels[inexact].argsort()]
    people = np.random.default_rng(seed).permutation(np.concatenate([2 * inexact, 2 * inexact + 1]))
    costs = Costs(np.zeros((len(people), 1)), [own[people] for own in codes])
    treated, control = people[pair_within(costs, np.arange(len(people)), study.treated[people], leaf[people])]
    order = np.arange(study.n_subjects)
    order[treated + 1] = control
    apart = int(np.count_nonzero(shared(study, leaf[order]) < 0))
    note = f"{counted(len(inexact), 'inexact pair')} paired again within the tree's leaves. " + (
        f"{apart:,} could not be kept in one leaf, and count only in tests on everyone."
        if apart
        else "Nobody was lost."
    )
    return replace(study.rearranged(order, study.sizes, study.set_labels), notes=(*study.notes, note))
