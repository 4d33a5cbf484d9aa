"""Degrees of freedom, and estimates from very few sets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import pairs, study_of

import sensitivity_core as sc


def test_guarded_subgroups_are_compared_by_scipys_welch_statistic_on_the_smaller_ones_degrees_of_freedom():
    small, large = [3.0, 9, 4, 12], [1.0, 2, 2.5, 0, 3, 4, -1]
    study = pairs(small + large, group=["a"] * 4 + ["b"] * 7)
    welch = stats.ttest_ind(small, large, equal_var=False).statistic
    p_value = sc.SubgroupDifference(study, "group", tails="guarded").at(1).p_value.item()
    assert p_value == pytest.approx(2 * stats.t.sf(welch, 3))


def test_strata_with_a_lone_person_add_their_jackknife_terms_to_satterthwaites_interval():
    """By brute force: a lone person's stratum adds the squared change in the mean when it is left out."""
    strata = [([4.0, 5, 9], [0.0, 2]), ([19.0], [0.0, 2]), ([1.0, 2], [7.0])]
    rows = [(k, z, y) for k, arms in enumerate(strata) for z, arm in zip((1, 0), arms, strict=True) for y in arm]
    study = study_of(pd.DataFrame(rows, columns=["set", "z", "y"]), strata=True)

    def mean(strata):
        return np.average([np.mean(t) - np.mean(c) for t, c in strata], weights=[len(t) for t, _ in strata])

    # The first stratum has half of the treated.
    terms = [(stats.sem(arm) / 2) ** 2 for arm in strata[0]]
    terms += [(mean(strata) - mean(strata[:k] + strata[k + 1 :])) ** 2 for k in (1, 2)]
    freedom = sum(terms) ** 2 / np.sum(np.square(terms) / [2, 1, 1, 1])
    row = sc.EffectSize(study, sc.Mean()).mean_differences.loc["All"]
    expected = stats.t.interval(0.95, freedom, mean(strata), np.sqrt(sum(terms)))
    assert (row.confidence_low, row.confidence_high) == pytest.approx(expected)


@pytest.mark.parametrize("controls", [1, 2])
def test_a_subgroup_of_one_set_has_its_own_difference_and_no_limits(controls):
    table = pd.DataFrame(
        [(k, int(not place), (k + 2.0) * (not place)) for k in range(5) for place in range(1 + controls)],
        columns=["set", "z", "y"],
    )
    study = study_of(table.assign(site=np.where(table["set"] == 4, "lone", "rest")))
    row = sc.EffectSize(study, sc.Huber(), ["site"]).at(1).loc["site = lone"]
    assert row.tolist() == pytest.approx([1, 6, 6, -np.inf, np.inf])
