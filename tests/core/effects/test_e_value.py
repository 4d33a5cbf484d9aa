"""E-values, against the conversions in Table 2 of VanderWeele and Ding (2017, Annals of Internal Medicine 167, 268)."""

import numpy as np
import pandas as pd
import pytest
from studies import counts

import sensitivity_core as sc


def bounding_factor(e_value):
    """Return the risk ratio that a confounder with this ratio for both treatment and outcome can just explain."""
    return e_value**2 / (2 * e_value - 1)


def followed_pairs(treated_first, control_first, neither):
    died = np.repeat([[1, 0], [0, 1], [0, 0]], [treated_first, control_first, neither], axis=0).ravel()
    row = np.arange(len(died))
    table = pd.DataFrame({"pair": row // 2, "drug": 1 - row % 2, "years": 2 - died, "died": died})
    return sc.Study.from_long(table, set_id="pair", treatment="drug", outcome="years", event="died")


@pytest.mark.parametrize("estimator", [sc.HazardRatio, sc.OddsRatio])
@pytest.mark.parametrize("first_events", [(40, 10), (10, 40)])
@pytest.mark.parametrize(("neither", "rare"), [(0, False), (110, False), (120, True)])
def test_a_hazard_ratio_is_converted_when_over_15_percent_have_the_event(estimator, first_events, neither, rare):
    def risk_ratio(hazard_ratio):
        ratio = hazard_ratio if rare else (1 - 0.5 ** np.sqrt(hazard_ratio)) / (1 - 0.5 ** np.sqrt(1 / hazard_ratio))
        return max(ratio, 1 / ratio)

    effect = estimator(followed_pairs(*first_events, neither))
    e_value, row = effect.e_value(), effect.at(1).loc["All"]
    assert e_value.rare == rare
    assert bounding_factor(e_value.estimate) == pytest.approx(risk_ratio(4))
    assert bounding_factor(e_value.limit) == pytest.approx(
        min(map(risk_ratio, row[["confidence_low", "confidence_high"]]))
    )


def test_a_common_outcomes_odds_ratio_is_converted_by_its_square_root():
    e_value = sc.OddsRatio(counts("cohort", 5, 4, 1, 5)).e_value()
    assert bounding_factor(e_value.estimate) == pytest.approx(2)
    # The interval includes 1.
    assert e_value.limit == 1
