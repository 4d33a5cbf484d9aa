"""Statistics for sets and strata, against their definitions computed directly, SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff
from studies import long_table, random_study, study_of

import sensitivity_core as sc
from sensitivity_core.scores.set_differences import SetDifferences


def censored(seed, *, strata, digits=6):
    rng, table = np.random.default_rng(seed), long_table(seed, sets=40, sizes=(3, 4, 7), full=True)
    if strata:
        table["set"] %= 6
    life, end = rng.exponential(1 + table.z), rng.exponential(2, len(table))
    table = table.assign(y=np.minimum(life, end).round(digits), died=1 * (life < end))
    return table, study_of(table, event="died", strata=strata)


@pytest.mark.parametrize("strata", [False, True])
def test_the_stratified_log_rank_has_the_usual_observed_minus_expected(strata):
    table, study = censored(0, strata=strata, digits=1)
    test, excess = sc.SensitivityTest(study, sc.LogRank()), 0
    for row in table[table.died == 1].itertuples():
        excess += row.z - table.z[(table.set == row.set) & (table.y >= row.y)].mean()
    assert -sum(part.observed.sum() for part in test.weighted.scored) == pytest.approx(excess)
    # The permutation variance and the hypergeometric one differ a little.
    theirs = survdiff(table.y, table.died, table.z, strata=table.set)[0] ** 0.5
    assert test.at(1).deviate == pytest.approx(theirs, rel=0.12)


def test_pooled_log_rank_scores_are_not_local():
    study = censored(1, strata=False)[1]
    assert sc.Submax(study, sc.LogRank(), ["sex"], scoring="pooled").subgroup_claims
    assert sc.LogRank().local
    assert not sc.LogRank(within_sets=False).local


@pytest.mark.parametrize("strata", [False, True])
@pytest.mark.parametrize("digits", [1, 6])
def test_the_hazard_ratio_is_statsmodels(strata, digits):
    table, study = censored(2, strata=strata, digits=digits)
    fit = PHReg(table.y + 1, table[["z"]], table.died, strata=table.set, ties="breslow").fit()
    estimate, (low, high) = np.exp(fit.params[0]), np.exp(fit.conf_int()[0])
    found = sc.HazardRatio(study).at(2).loc["All"].tolist()[1:]
    assert found == pytest.approx([estimate / 2, estimate * 2, low / 2, high * 2], rel=1e-5)


def test_a_hazard_ratio_with_no_treated_event_has_the_exact_limit():
    table = pd.DataFrame({"set": np.arange(20) // 2, "z": [1, 0] * 10, "y": [2, 1] * 10, "died": [0, 1] * 10})
    study = study_of(table, event="died")
    pd.testing.assert_frame_equal(sc.HazardRatio(study).at(1), sc.OddsRatio(study).at(1))
    assert [caution.kind for caution in sc.HazardRatio(study).cautions] == ["few-events"]


def test_aligned_ranks_follow_their_definition():
    table = long_table(3, sets=12, sizes=(2, 3, 5), digits=1)
    ranks = pd.Series(stats.rankdata((table.y - table.groupby("set").y.transform("mean")).round(9)))
    expected = sc.SensitivityTest(study_of(table.assign(y=ranks)), sc.Mean()).at(1.7).deviate
    assert sc.SensitivityTest(study_of(table), sc.AlignedRanks()).at(1.7).deviate == pytest.approx(expected)


def test_quades_test_on_pairs_is_wilcoxons():
    study = random_study(4, sets=30, digits=1)
    quade, wilcoxon = (sc.SensitivityTest(study, s).at(1.4).deviate for s in (sc.WeightedRanks(2, 2, 2), sc.Wilcoxon()))
    assert quade == pytest.approx(wilcoxon)


@pytest.mark.parametrize("statistic", [sc.AlignedRanks(), sc.WeightedRanks(), sc.Adjusted(sc.AlignedRanks(), ["site"])])
def test_ranks_for_sets_give_intervals_that_agree_with_their_test(statistic):
    effect = sc.EffectSize(random_study(5, sets=25, sizes=(3, 4), full=True), statistic)
    row = effect.at(1.2).loc["All"]
    assert row.confidence_low < 0.6 < row.confidence_high
    assert effect.test(row.confidence_high + 0.02, 1.2).rejected["All"]
    assert not effect.test(row.confidence_high - 1e-4, 1.2).rejected["All"]


@pytest.mark.parametrize("digits", [0, 1, 9])
@pytest.mark.parametrize("quantile", [0.02, 0.5, 0.93, 1])
def test_the_scale_of_large_sets_is_that_of_their_listed_differences(digits, quantile):
    rng = np.random.default_rng(digits)
    blocks = [rng.lognormal(size=shape).round(digits) for shape in [(5, 3), (2, 700), (1, 900)]]
    listed = np.concatenate([np.abs(row[:, None] - row)[~np.eye(len(row), dtype=bool)] for b in blocks for row in b])
    assert SetDifferences(blocks, 1e-11).quantile(quantile) == pytest.approx(np.quantile(listed, quantile), abs=1e-9)
