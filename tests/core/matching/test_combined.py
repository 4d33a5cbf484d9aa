"""What is particular to the combined distance. Its optimality in each design is in test_networks."""

import numpy as np
import pandas as pd
import pytest

import sensitivity_core as sc
from sensitivity_core.matching import pricing, repairing, solving
from sensitivity_core.matching.size import too_large_for_combined

NAMES = ["a", "b", "c", "d"]


def crowded(size=700):
    """The treated outnumber the controls at high scores, so many pairs must pay the penalty."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(size, len(NAMES))), columns=NAMES)
    return table.assign(z=1 * (rng.logistic(size=size) < 0.5 * table.sum(axis=1) - 0.4))


def test_a_crowded_match_loses_nobody_and_reaches_the_dense_optimum_in_a_few_rounds(monkeypatch):
    table, options = crowded(), {"treatment": "z", "covariates": NAMES, "distance": "combined"}
    dense = sc.match(table, **options)
    monkeypatch.setattr(solving, "_FEW_PENALISED", 0)
    monkeypatch.setattr(pricing, "MOST_ROUNDS", 6)
    match = sc.match(table, **options)
    assert match.distance == pytest.approx(dense.distance, rel=1e-4)
    assert (match.n_sets, match.optimality) == (table.z.sum(), "proven")


def test_without_covariates_there_is_no_score_to_note():
    table = crowded(40).assign(sex=np.arange(40) % 2)
    plain, combined = (sc.match(table, treatment="z", exact=["sex"], distance=d) for d in ("mahalanobis", "combined"))
    assert combined.table.equals(plain.table) and combined.notes == plain.notes


def test_re_pairing_on_the_combined_distance_keeps_partners_scores_closer(monkeypatch):
    # Whether the new pairs are accepted is tested in test_re_pairing.
    monkeypatch.setattr(repairing, "MAX_SHIFT", np.inf)
    table = crowded(400).assign(group=np.arange(400) % 2)
    match = sc.match(table, treatment="z", covariates=NAMES)
    noise = np.random.default_rng(1).normal(size=400)
    table = match.table.assign(y=noise + 10 * table.z * table.group)
    study = sc.Study.from_long(table, set_id="set_id", treatment="z", outcome="y")
    tree, scores = sc.grow_tree(study, ["group"]), sc.Balance.of_study(study, NAMES).propensity()
    by_row = pd.Series(np.log(scores / (1 - scores)), study.source_rows)

    def excess(distance):
        logits = by_row[sc.re_pair(study, tree, covariates=NAMES, distance=distance).source_rows].to_numpy()
        return (np.abs(logits[::2] - logits[1::2]) - 0.2 * by_row.std()).clip(0).sum()

    assert excess("combined") < excess("mahalanobis")


def test_the_size_that_is_too_large_counts_pairs_within_exact_strata():
    table = pd.DataFrame({"z": np.repeat([1, 0], [20_000, 280_000]), "sex": np.arange(300_000) % 2})
    assert not too_large_for_combined(table[:200_000], treatment="z", controls=3)
    assert too_large_for_combined(table[:200_000], treatment="z", controls=4)
    assert too_large_for_combined(table[:200_000], treatment="z", full=True)
    assert too_large_for_combined(table, treatment="z")
    assert not too_large_for_combined(table, treatment="z", exact=["sex"])
