"""A match does not depend on rounding error. Each is compared with one that must be the same by symmetry."""

import numpy as np
import pandas as pd
import pytest

import sensitivity_core as sc


def mirrored(seed):
    """Each person has a twin of the same arm with the opposite x, so x has a coefficient of exactly 0."""
    rng = np.random.default_rng(seed)
    half = pd.DataFrame({"z": np.repeat([1, 0], [20, 30]), "x": rng.normal(size=50)})
    return pd.concat([half, half.assign(x=-half.x)], ignore_index=True).assign(x=lambda table: 7 * table.x + 0.3)


def sets_of(table, **options):
    return sc.match(table, treatment="z", **options).table.set_id.fillna(0).tolist()


@pytest.mark.parametrize("design", [{}, {"full": True}, {"controls": 2, "max_controls": 3}])
@pytest.mark.parametrize("distance", ["mahalanobis", "propensity"])
def test_a_caliper_on_a_constant_score_excludes_nobody_and_says_so(distance, design):
    for seed in range(4):
        table, options = mirrored(seed), {"covariates": ["x"], "distance": distance, **design}
        match = sc.match(table, treatment="z", caliper=0.1, **options)
        assert "treated" not in set(match.unmatched.arm)
        assert match.distance == pytest.approx(sc.match(table, treatment="z", **options).distance)
        assert "do not predict treatment" in match.notes[0] and "caliper therefore excludes nobody" in match.notes[0]


def test_a_match_on_a_constant_score_follows_the_seed_alone_and_says_so():
    options = {"covariates": ["x"], "distance": "propensity"}
    assert len({tuple(sets_of(mirrored(seed), **options)) for seed in range(6)}) == 1
    assert sets_of(mirrored(0), **options) != sets_of(mirrored(0), seed=1, **options)
    match = sc.match(mirrored(0), treatment="z", **options)
    assert match.distance == 0 and "at random" in match.notes[0] and "caliper" not in match.notes[0]


def test_a_constant_score_is_one_number_in_the_balance():
    for seed in range(6):
        match = sc.match(mirrored(seed), treatment="z", covariates=["x"])
        assert np.unique(sc.Balance.of_match(match, ["x"]).propensity()).tolist() == [pytest.approx(0.4)]


def test_a_weak_score_is_not_taken_for_a_constant_one():
    table = mirrored(0)
    table.loc[0, "x"] += 1e-3
    match = sc.match(table, treatment="z", covariates=["x"], caliper=0.01)
    gaps = match.table.groupby("set_id").x.agg(np.ptp)
    assert gaps.max() <= 0.01 * table.x.std() and "do not predict" not in " ".join(match.notes)
