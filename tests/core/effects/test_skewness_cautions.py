"""Cautions begin where the estimate's skewness, found by brute force over each set's assignments, passes a limit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import sets_of, study_of

import sensitivity_core as sc


def skewness_of_total(terms):
    """Return the skewness of a sum that takes one term at random from each row."""
    return stats.moment(terms, 3, axis=1).sum() / stats.moment(terms, 2, axis=1).sum() ** 1.5


def is_cautioned(effect, kind):
    return kind in [caution.kind for caution in effect.cautions]


@pytest.mark.parametrize(
    ("lone_treated", "lone_controls", "cautioned"),
    [(200, 0, True), (204, 0, False), (0, 200, True), (0, 204, False), (50, 50, False)],
)
def test_an_average_effect_is_cautioned_beyond_a_skewness_of_a_fifth(lone_treated, lone_controls, cautioned):
    """One of each set's eleven people has a cost. In half of the sets it is the person who is alone in an arm."""
    sets, is_lone = np.arange(lone_treated + lone_controls), np.arange(11) == 0
    costs = 5.0 * (np.arange(11) == sets[:, None] % 2)
    treated = is_lone == (sets < lone_treated)[:, None]
    lone_minus_rest = costs - (costs.sum(axis=1, keepdims=True) - costs) / 10
    assert (abs(skewness_of_total(np.where(treated[:, :1], 1, -1) * lone_minus_rest)) > 0.2) == cautioned
    table = pd.DataFrame({"set": np.repeat(sets, 11), "z": 1 * treated.ravel(), "y": costs.ravel()})
    assert is_cautioned(sc.AverageEffect(study_of(table)), "average-few-sets") == cautioned


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("sets", "cautioned"), [(32, True), (60, False)])
def test_a_constant_effect_is_cautioned_beyond_a_skewness_of_a_tenth(sign, sets, cautioned):
    outcomes = sign * np.tile([[3.0, 0, 0], [0, 0, 3]], (sets // 2, 1))
    median_difference = np.median(outcomes @ [1, -0.5, -0.5])
    assert (abs(skewness_of_total(outcomes - [median_difference, 0, 0])) > 0.1) == cautioned
    assert is_cautioned(sc.EffectSize(sets_of(*outcomes), sc.Mean()), "normal-tail") == cautioned


@pytest.mark.parametrize(("alternative", "cautioned"), [("greater", True), ("less", False)])
def test_a_count_of_rare_events_is_cautioned_only_toward_its_long_tail(alternative, cautioned):
    outcomes = np.random.default_rng(0).normal(size=(100, 11))
    events = 1.0 * (outcomes > np.quantile(outcomes, 0.9))
    assert skewness_of_total(events) > 0.1
    attributable = sc.AttributableEffect(sets_of(*events), alternative=alternative)
    assert is_cautioned(attributable, "normal-tail") == cautioned
    displacement = sc.DisplacementEffect(sets_of(*outcomes), quantile=0.9, alternative=alternative)
    assert is_cautioned(displacement, "normal-tail") == cautioned
