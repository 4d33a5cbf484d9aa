"""With nobody censored, a risk difference has Newcombe's interval, built here from statsmodels' Wilson limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import sensitivity_core as sc


def risk_difference(both, treated_only, control_only, neither):
    """Return the 95% limits for pairs with these counts of deaths by the horizon, and each arm's deaths."""
    died = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [both, treated_only, control_only, neither], axis=0)
    table = pd.DataFrame({"died": died.ravel()}).assign(
        pair=lambda t: t.index // 2, drug=lambda t: 1 - t.index % 2, years=lambda t: 3 - 2 * t.died
    )
    study = sc.Study.from_long(table, set_id="pair", treatment="drug", outcome="years", event="died")
    row = sc.SurvivalDifference(study, horizon=2).at(1).loc["All"]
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
