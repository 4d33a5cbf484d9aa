"""A match does not depend on rounding error. Each is compared with one that must be the same by symmetry."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sensitivity_core as sc
from sensitivity_core.matching.dense_solver import _squared_distances
from sensitivity_core.matching.distance import rank_coordinates


def mirrored(seed):
    """Each person has a twin of the same arm with the opposite x, so x has a coefficient of exactly 0."""
    rng = np.random.default_rng(seed)
    half = pd.DataFrame({"z": np.repeat([1, 0], [20, 30]), "x": rng.normal(size=50)})
    return pd.concat([half, half.assign(x=-half.x)], ignore_index=True).assign(x=lambda table: 7 * table.x + 0.3)


def sets_of(table, **options):
    return sc.match(table, treatment="z", **options).table.set_id.fillna(0).tolist()


@pytest.mark.parametrize("design", [{}, {"full": True}, {"controls": 2, "max_controls": 3}])
@pytest.mark.parametrize("distance", ["mahalanobis", "propensity", "combined"])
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


COVARIATES = ["age", "stage", "sex"]
DESIGNS = [
    {},
    {"caliper": 0.2},
    {"distance": "propensity"},
    {"distance": "propensity", "caliper": 0.2, "controls": 2},
    {"distance": "propensity", "near_exact": ["site"]},
    {"distance": "propensity", "full": True},
    {"full": True},
    {"controls": 2, "max_controls": 4},
    {"fine_balance": ["site"]},
    {"distance": "combined"},
    {"distance": "combined", "caliper": 0.5, "near_exact": ["site"], "controls": 2},
    {"distance": "combined", "full": True},
]


def discrete(seed, size=400):
    rng = np.random.default_rng(seed)
    ranges = {"age": (40, 60), "stage": (1, 5), "sex": (0, 2), "site": (0, 3)}
    table = pd.DataFrame({name: rng.integers(low, high, size) for name, (low, high) in ranges.items()})
    return table.assign(z=1 * (rng.logistic(size=size) < 0.05 * table.age + 0.2 * table.stage - 4.2))


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_ties_fall_the_same_way_in_any_units_coding_and_order_of_the_covariates(design):
    for seed in range(3):
        table = discrete(seed)
        recoded = table.assign(age=365.25 * table.age, stage=0.1 * table.stage + 7, sex=1 - table.sex)
        assert sets_of(recoded, covariates=COVARIATES[::-1], **design) == sets_of(
            table, covariates=COVARIATES, **design
        )


def test_a_covariate_without_a_coefficient_does_not_order_people_of_one_score():
    """Sex predicts treatment and x does not, so within a sex the seed alone decides."""

    def table(seed):
        women = mirrored(seed).assign(sex=0)
        return pd.concat([women, women.assign(sex=1, z=1 - women.z)], ignore_index=True)

    options = {"covariates": ["x", "sex"], "distance": "propensity"}
    assert len({tuple(sets_of(table(seed), **options)) for seed in range(6)}) == 1


def test_the_people_chosen_for_balance_do_not_depend_on_units():
    table = discrete(2, size=150)
    in_days = table.assign(age=365.25 * table.age)
    options = {"covariates": COVARIATES, "tolerance": 0.05}
    assert sets_of(in_days, **options) == sets_of(table, **options)
    options = {"treatment": "z", "covariates": ["age", "stage"], "modifiers": ["sex", "site"], "strength": 1}
    first, second = (sc.cardinality_match(people, **options).table.set_id for people in (table, in_days))
    assert first.equals(second)


def test_squared_distances_are_exact_so_no_order_of_summing_can_change_them():
    rng = np.random.default_rng(0)
    for columns in (1, 3, 30):
        design = rng.normal(size=(200, columns))
        # A near copy stretches the coordinates most.
        points = rank_coordinates(np.column_stack([design, design[:, 0] + 0.01 * rng.normal(size=200)]))
        assert np.array_equal(_squared_distances(points, points), ((points[:, None] - points) ** 2).sum(axis=2))


def every_match():
    return [sets_of(discrete(seed), covariates=COVARIATES, **design) for seed in range(4) for design in DESIGNS]


@pytest.mark.sweep
def test_another_processors_arithmetic_gives_the_same_matches():
    """OpenBLAS's Nehalem kernel runs on any x86-64 processor. Other libraries ignore the variable."""
    script = "from test_rounding import every_match; print(every_match())"
    environment = os.environ | {"OPENBLAS_CORETYPE": "Nehalem", "PYTHONPATH": str(Path(sc.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent, env=environment)
    assert printed.decode().strip() == str(every_match())
