"""The propensity logit and variance ratios, against their definitions and all assignments within sets."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import sensitivity_core as sc
from sensitivity_core.data.control_weights import weights_in_sets
from sensitivity_core.matching.hidden_imbalance import Contrast

NAMES = ["a", "b", "c", "d", "e", "f"]


def cohort(seed, size, log_odds):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(size, len(NAMES))), columns=NAMES)
    return table.assign(z=1 * (rng.logistic(size=size) < log_odds(table)), y=rng.normal(size=size))


def balances(table, names=NAMES, **options):
    """The balance of a match, and that of the same sets as if they were made elsewhere."""
    match = sc.match(table, treatment="z", covariates=names, **options)
    study = sc.Study.from_long(match.table, set_id="set_id", treatment="z", outcome="y")
    return sc.Balance.of_match(match, names), sc.Balance.of_study(study, names)


def test_the_covariance_is_that_over_all_assignments_within_sets():
    sets, values = np.repeat([0, 1, 2], [2, 3, 4]), np.random.default_rng(0).lognormal(size=(9, 2))
    differences = []
    for chosen in product(combinations(range(2), 1), combinations(range(2, 5), 1), combinations(range(5, 9), 2)):
        treated = np.isin(np.arange(9), np.concatenate(chosen))
        weights = weights_in_sets(sets, treated)
        contrast = Contrast.of(weights * treated, weights * ~treated, sets)
        differences.append(contrast.shares @ values)
    assert contrast.covariance(values) == pytest.approx(np.cov(differences, rowvar=False, ddof=0))


def test_uneven_sets_use_the_controls_weights_and_leave_missing_values_out():
    table = cohort(0, 200, lambda t: t.a - 1)
    table.loc[:19, "b"] = np.nan
    balance, _ = balances(table, full=True)
    z, weights, scores = balance.treated, balance.weights, logit(balance.propensity())
    gap = scores[z].mean() - np.average(scores[~z], weights=weights[~z])
    spread = np.sqrt((scores[z].var(ddof=1) + scores[~z].var(ddof=1)) / 2)
    assert balance.logit_difference.after == pytest.approx(gap / spread)
    known = ~z & table.b.notna().to_numpy()
    b, w = table.b[known], weights[known] / weights[known].sum()
    variance = w @ (b - w @ b) ** 2 / (1 - w @ w)
    assert balance.variance_ratios.after["b"] == pytest.approx(table.b[z].var() / variance)
    assert balance.variance_ratios.before["b"] == pytest.approx(table.b[z].var() / table.b[~z].var())
    assert list(balance.variance_ratios.index) == NAMES


def test_small_differences_that_point_one_way_are_poor_until_the_combined_distance_removes_them():
    table = cohort(0, 4000, lambda t: 0.25 * t.sum(axis=1) - 1.4)
    for balance in balances(table):
        assert balance.table.after.abs().max() < 0.1 and balance.logit_difference.poor
    for balance in balances(table, distance="combined"):
        assert not balance.logit_difference.poor and not balance.variance_ratios.poor.any()


def test_a_u_shaped_confounder_is_seen_in_its_variance_and_mended_by_a_limit_on_squares():
    table, names = cohort(0, 600, lambda t: 0.45 * t.a**2 + 0.3 * t.b - 2), ["a", "b"]
    for balance in balances(table, names, distance="propensity"):
        assert balance.variance_ratios.poor.tolist() == [True, False]
    mended, _ = balances(table, names, distance="combined", tolerance=0.05, balance_squares=True)
    squares, z = (table.a - table.a[table.z == 1].mean()) ** 2, table.z == 1
    gap = np.subtract(*(np.average(squares, weights=weights) for weights in mended.arms("after")))
    assert abs(gap) < 0.05 * np.sqrt((squares[z].var() + squares[~z].var()) / 2)
    assert not mended.variance_ratios.poor.any()
    with pytest.raises(sc.InputError, match="Give a tolerance"):
        sc.match(table, treatment="z", covariates=names, balance_squares=True)


def test_neither_check_fires_often_in_small_skewed_randomised_pairs():
    fired = np.zeros(2)
    for seed in range(30):
        table = pd.DataFrame(np.random.default_rng(seed).lognormal(0, 1.5, (60, len(NAMES))), columns=NAMES)
        table = table.assign(pair=table.index // 2, z=table.index % 2, y=table.index)
        balance = sc.Balance.of_study(sc.Study.from_long(table, set_id="pair", treatment="z", outcome="y"), NAMES)
        fired += [balance.logit_difference.poor, balance.variance_ratios.poor.any()]
    # At a rate of 1%, more than 2 of 30 has probability 0.003.
    assert fired.max() <= 2


@pytest.mark.parametrize("names", [["same"], ["same", "sex"], ["age"]])
def test_identical_partners_and_constant_columns_are_not_poor(names):
    table = pd.DataFrame({"z": [0, 1] * 6, "same": 1, "age": np.arange(12) // 2, "y": np.arange(12)})
    for balance in balances(table.assign(sex=table.age % 2), names):
        assert balance.logit_difference[1:4] == (0, 1, False) and not balance.variance_ratios.poor.any()
