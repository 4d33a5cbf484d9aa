"""Submax and group tests."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import at_most_alpha, long_table, pairs, random_study, study_of

import sensitivity_core as sc
from sensitivity_core.hypotheses.combining import closed_testing, combine

METHODS = ["truncated", "fisher", "bonferroni", "simes"]


def test_balanced_submax_has_the_constant_of_lee_table_3():
    cells = np.arange(160) % 8
    study = pairs(np.random.default_rng(0).normal(size=160), a=cells & 1, b=cells & 2, c=cells & 4)
    assert sc.Submax(study, sc.Wilcoxon(), ["a", "b", "c"]).at(2).critical_constant == pytest.approx(2.32, abs=0.005)


def test_mixed_sets_stay_in_the_other_comparisons():
    table = long_table(1)
    table.loc[[0, 4], "sex"] = "m", None
    result = sc.Submax(study_of(table), sc.Huber(), ["sex", "site"]).at(1)
    assert result.table.sets[["All", "sex = f", "sex = m"]].tolist() == [40, 18, 20]
    assert result.table.sets.filter(like="site").sum() == 40
    assert any('2 sets mixed on "sex"' in note for note in result.notes)
    assert any("fewer than ten" in note for note in result.notes)


def test_a_numeric_modifier_is_cut_where_asked():
    study = pairs(np.arange(1.0, 61), age=np.arange(60))
    table = sc.Submax(study, sc.Huber(), [sc.Cut("age", [40, 15])]).at(1).table
    assert table.sets.to_dict() == {"All": 60, "age < 15": 15, "15 ≤ age < 40": 25, "age ≥ 40": 20}


@pytest.mark.sweep
@pytest.mark.parametrize("statistic", [sc.Wilcoxon(), sc.Adjusted(sc.Huber(), ["x", "sex"], flexible=True)], ids=repr)
def test_pooled_scores_keep_a_subgroups_level_beside_a_large_effect(statistic):
    """Women gain 5 standard deviations and men nothing. The worst bias at Γ = 2 treats the higher of two men."""
    rng, draws, claims = np.random.default_rng(0), 200, []
    people = pd.DataFrame({"set": np.arange(160) // 2, "sex": ["f"] * 80 + ["m"] * 80})
    for _ in range(draws):
        x = np.repeat(rng.normal(size=80), 2) + rng.normal(0, 0.1, 160)
        y = x + rng.normal(size=160)
        first = (y[::2] > y[1::2]) == (rng.random(80) < 2 / 3)
        z = np.column_stack([first, ~first]).ravel()
        table = people.assign(x=x, z=z, y=y + 5 * z * (people.sex == "f"))
        study = sc.Study.from_long(table, set_id="set", treatment="z", outcome="y")
        test = sc.Submax(study, statistic, ["sex"], scoring="pooled")
        claims.append(test.at(2).table.rejected[["sex = f", "sex = m"]])
    women, men = np.sum(claims, axis=0)
    assert test.subgroup_claims and women == draws
    assert men <= stats.binom.ppf(0.99, draws, 0.05)


@pytest.mark.parametrize("sizes", [(2,), (2, 3, 5)])
def test_a_curve_is_the_result_at_each_gamma(sizes):
    submax = sc.Submax(random_study(3, sets=90, sizes=sizes), sc.Huber(), ["sex", "site"], alternative="two-sided")
    curve = submax.curve([1, 1.37, 2.9])
    for row, gamma in enumerate(curve.gammas):
        result = submax.at(gamma)
        assert curve.table.loc[gamma].adjusted_p.to_numpy() == pytest.approx(result.table.adjusted_p.to_numpy())
        exact = sc.MaxNormal(submax._correlations(1, np.array([gamma]))[0]).critical_constant(0.025)
        assert curve.critical_constant[row] == pytest.approx(exact, abs=0.001)


def test_each_subgroup_has_its_own_thresholds():
    submax = sc.Submax(random_study(4, sets=200, effect=0.9), sc.Huber(), ["sex"])
    summary = submax.summary()
    for label, row in summary.iterrows():
        assert submax.at(row.sensitivity_value).table.rejected[label]
        assert not submax.at(row.sensitivity_value + 1e-4).table.rejected[label]
        assert submax.at(row.design_sensitivity).table.deviate[label] == pytest.approx(0, abs=1e-6)
    assert summary.sensitivity_value.max() == pytest.approx(submax.sensitivity_value())


def test_fisher_agrees_with_scipy():
    p = np.array([0.01, 0.3, 0.77, 0.04])
    assert combine(p, "fisher") == pytest.approx(stats.combine_pvalues(p).pvalue)


def test_hsu_2013_example():
    """§3.1: for two groups and a product of 0.025, Fisher gives 0.1172 and truncation at 0.05 gives 0.05."""
    assert combine(np.array([0.025, 1]), "fisher") == pytest.approx(0.1172, abs=5e-5)
    assert combine(np.array([0.025, 0.6]), "truncated", 0.05) == pytest.approx(0.05, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_closed_testing_agrees_with_every_subset_enumerated(method, seed):
    p = np.random.default_rng(seed).random(6) ** 3
    subsets = [list(s) for size in range(1, 7) for s in combinations(range(6), size)]
    expected = [max(combine(p[s], method) for s in subsets if k in s) for k in range(6)]
    assert closed_testing(p, method) == pytest.approx(np.array(expected))


def partly_affected(rng, gamma, pairs_count=160):
    """Only a = 1 is affected. The hidden bias is the worst: it favours a positive difference in every pair."""
    a, b = np.arange(pairs_count) % 2, np.arange(pairs_count) // 2 % 2
    noise = np.abs(rng.normal(size=pairs_count)) * np.where(rng.random(pairs_count) < gamma / (1 + gamma), 1, -1)
    return pairs(noise + 2.0 * a, a=a, b=b, site=2 * a + b)


@pytest.mark.sweep
@pytest.mark.parametrize("gamma", [1, 2])
def test_family_wise_error_holds_when_some_subgroups_are_affected(gamma):
    rng = np.random.default_rng(gamma)
    submax_errors, tree_errors, found = [], [], []
    for _ in range(500):
        study = partly_affected(rng, gamma)
        table = sc.Submax(study, sc.Huber(), ["a", "site"]).at(gamma).table
        submax_errors.append(table.rejected[["a = 0", "site = 0", "site = 1"]].any())
        tree = sc.grow_tree(study, ["a", "b"], cp=0.005)
        table = sc.GroupTest(study, sc.Wilcoxon(), tree).at(gamma).table
        unaffected = table.index.str.contains("a = 0")
        tree_errors.append(table.rejected[unaffected].any())
        found.append(table.rejected[~unaffected].any())
    assert at_most_alpha(submax_errors) and at_most_alpha(tree_errors)
    # The bounds are sharp, so a rate far below alpha would be a fault too.
    assert np.mean(submax_errors) > 0.02 and np.mean(tree_errors) > 0.02 and np.mean(found) > 0.99
