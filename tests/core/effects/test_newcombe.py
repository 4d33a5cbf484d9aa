"""With nobody censored early, `SurvivalDifference` has Newcombe's interval, built here from statsmodels' Wilson."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import sensitivity_core as sc


def followed_pairs(years):
    """Return a study from years shaped (pair, member), the treated first. Follow-up ends at three years."""
    row = np.arange(years.size)
    table = pd.DataFrame({"pair": row // 2, "drug": 1 - row % 2, "years": years.ravel(), "died": years.ravel() < 3})
    return sc.Study.from_long(table, set_id="pair", treatment="drug", outcome="years", event="died")


def risk_difference(both, treated_only, control_only, neither):
    """Return the 95% limits for pairs with these counts of deaths by the horizon, and each arm's deaths."""
    died = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [both, treated_only, control_only, neither], axis=0)
    row = sc.SurvivalDifference(followed_pairs(3 - 2 * died), horizon=2).at(1).loc["All"]
    return [row.confidence_low, row.confidence_high], died.T


def wilson(risk, size, pairs):
    """Return Wilson's limits at Student's critical value."""
    alpha = 2 * stats.norm.sf(stats.t.ppf(0.975, pairs - 1))
    return proportion_confint(risk * size, size, alpha, method="wilson")


@pytest.mark.parametrize("counts", [(20, 12, 2, 16), (2, 25, 15, 8), (3, 1, 0, 20), (1, 4, 0, 30)])
def test_the_limits_square_and_add_with_the_arms_correlation(counts):
    """Newcombe 1998, Statistics in Medicine 17, 2635, method 8, with n - 1 for n and a positive φ shrunk."""
    limits, (treated, control) = risk_difference(*counts)
    pairs, phi = sum(counts), stats.pearsonr(treated, control).statistic
    if phi > 0:
        phi *= 1 - 1 / min(treated.sum(), control.sum())
    (treated_down, treated_up), (control_down, control_up) = (
        np.abs(wilson(arm.mean(), pairs - 1, pairs) - arm.mean()) for arm in (treated, control)
    )
    below = np.sqrt(treated_down**2 - 2 * phi * treated_down * control_up + control_up**2)
    above = np.sqrt(treated_up**2 - 2 * phi * treated_up * control_down + control_down**2)
    assert limits == pytest.approx(treated.mean() - control.mean() + np.array([-below, above]))


def test_many_correlated_pairs_have_nearly_scipys_paired_t_interval():
    limits, (treated, control) = risk_difference(400, 120, 40, 440)
    assert limits == pytest.approx(stats.ttest_rel(treated, control).confidence_interval(), abs=3e-4)


def test_an_arm_with_no_events_has_wilsons_limit_for_its_number_of_people():
    limits, _ = risk_difference(0, 6, 0, 34)
    (treated_low, treated_high), (_, control_high) = wilson(0.15, 39, 40), wilson(0, 40, 40)
    assert limits == pytest.approx([0.15 - np.hypot(0.15 - treated_low, control_high), treated_high])


def test_a_restricted_mean_from_a_few_late_events_allows_for_one_more_at_time_zero():
    """By brute force: Wilson's sample size is that of the share of time lost, had one more person lost all of it."""
    years = np.full((40, 2), 3.0)
    years[:4, 0] = [1.6, 1.7, 1.8, 1.9]
    lost = np.maximum(1 - years[:, 0] / 2, 0)
    share, with_one_more = lost.mean(), np.append(lost, 1).mean()
    size = with_one_more * (1 - with_one_more) / (stats.sem(lost) ** 2 + (with_one_more - share) ** 2)
    (treated_low, treated_high), (_, control_high) = wilson(share, size, 40), wilson(0, 40, 40)
    row = sc.SurvivalDifference(followed_pairs(years), horizon=2, summary="restricted-mean").at(1).loc["All"]
    expected = -2 * np.array([treated_high, share - np.hypot(share - treated_low, control_high)])
    assert [row.confidence_low, row.confidence_high] == pytest.approx(expected)
