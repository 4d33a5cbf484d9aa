"""Bonferroni's correction over everyone and each subgroup."""

from functools import partial

import pandas as pd
import pytest
from statsmodels.stats.weightstats import DescrStatsW
from studies import long_table, study_of
from survival_studies import followed, followed_study

import sensitivity_core as sc


@pytest.mark.parametrize("alpha", [0.05, 0.4])
@pytest.mark.parametrize(("simultaneous", "comparisons"), [(True, 3), (False, 1)])
def test_average_effects_of_equal_sets_have_statsmodels_z_limits_and_tests(alpha, simultaneous, comparisons):
    table = long_table(0, sets=40, sizes=(3,))
    effect = sc.AverageEffect(study_of(table), ["sex"], alpha=alpha, simultaneous=simultaneous)
    limits, p_values = effect.at(1)[["confidence_low", "confidence_high"]], effect.test(0.2, 1).p_value
    for label, part in {"All": table, "sex = f": table[table.sex == "f"], "sex = m": table[table.sex == "m"]}.items():
        means = part.groupby(["set", "z"]).y.mean().unstack()
        differences = DescrStatsW(means[1] - means[0])
        assert limits.loc[label].tolist() == pytest.approx(differences.zconfint_mean(alpha / comparisons), abs=1e-6)
        assert p_values[label] == pytest.approx(min(comparisons * differences.ztest_mean(0.2)[1], 1))


def measured():
    return study_of(long_table(1, sets=60, effect=2))


def binary():
    return study_of(long_table(1, sets=200, effect=1).assign(y=lambda table: 1 * (table.y > 0.5)))


def censored():
    return followed_study(followed(1, sets=60))


@pytest.mark.parametrize(
    ("estimator", "study"),
    [
        (partial(sc.AverageEffect, scale="ratio"), binary),
        (partial(sc.SurvivalDifference, horizon=0.5), censored),
        (lambda study, *modifiers, **options: sc.EffectSize(study, sc.Mean(), *modifiers, **options), measured),
        (sc.AttributableEffect, binary),
        (sc.DisplacementEffect, measured),
        (sc.HazardRatio, censored),
        (sc.OddsRatio, binary),
    ],
)
def test_three_simultaneous_intervals_each_have_a_third_of_alpha(estimator, study):
    estimate = partial(estimator, study(), ["sex"])
    together = estimate(simultaneous=True).at(1)
    pd.testing.assert_frame_equal(together, estimate(alpha=0.05 / 3).at(1))
    assert not together.equals(estimate().at(1))
