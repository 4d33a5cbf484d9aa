"""Bounds at the edges of their methods: lattices, the top of the range, changes of worst case, large strata."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import pairs, sets_of, study_of

import sensitivity_core as sc

SET_SIZE = 11


def one_cost_a_set(costs, in_treated):
    """Return sets of eleven in which one person has a cost: the treated one where `in_treated`, else a control."""
    holder = np.where(in_treated, 0, 1)[:, None]
    return sets_of(*(np.asarray(costs, dtype=float)[:, None] * (np.arange(SET_SIZE) == holder)))


def convolved_tail(costs, in_treated):
    """Return the exact probability that the treated have at least their observed total of these whole costs."""
    mass = np.ones(1)
    for cost in costs:
        mass = (np.pad(mass, (0, cost)) * (SET_SIZE - 1) + np.pad(mass, (cost, 0))) / SET_SIZE
    return mass[costs[in_treated].sum() :].sum()


def guarded(study, statistic, gamma=1):
    return sc.SensitivityTest(study, statistic, tails="guarded").at(gamma).p_value


def test_whole_numbers_far_from_zero_get_the_continuity_correction():
    costs = np.arange(5, 45)
    in_treated = costs % 5 == 0
    expected = convolved_tail(costs, in_treated)
    assert guarded(one_cost_a_set(costs, in_treated), sc.Mean()) == pytest.approx(expected, rel=0.005)


def test_a_guarded_deviate_is_the_normal_quantile_of_scipys_binomial_tail():
    study = one_cost_a_set(np.ones(20), np.arange(20) < 6)
    deviate = sc.SensitivityTest(study, sc.MantelHaenszel(), tails="guarded").at(1).deviate
    assert deviate == pytest.approx(stats.norm.isf(stats.binom.sf(5, 20, 1 / SET_SIZE)))


def test_the_highest_possible_total_with_a_dominant_set_has_the_probability_of_its_one_assignment():
    """The other sets' tail is a saddlepoint approximation."""
    study = one_cost_a_set([*np.linspace(0.9, 1.1, 24), 3], np.ones(25, dtype=bool))
    assert guarded(study, sc.Mean()) == pytest.approx(SET_SIZE**-25.0, rel=0.01, abs=0)


@pytest.mark.parametrize("negative_rank", [1, 2])
def test_a_step_or_two_below_the_highest_total_the_normal_tail_stands(negative_rank):
    differences = np.where(np.arange(1, 31) == negative_rank, -1, 1) * np.arange(1.0, 31)
    exact, normal = (stats.wilcoxon(differences, alternative="greater", method=m).pvalue for m in ("exact", "approx"))
    assert exact < normal == pytest.approx(guarded(pairs(differences), sc.Wilcoxon()))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_dominant_dose_has_the_convolved_tail_in_any_unit(unit):
    doses = np.append(np.arange(1, 31), 300)
    in_treated = doses % 5 == 0
    study = one_cost_a_set(np.full(31, 2), in_treated)
    test = sc.Submax(study, sc.Mean(), weights={"By dose": unit * doses}, tails="guarded")
    assert test.at(1).table.p_value["By dose"] == pytest.approx(convolved_tail(doses, in_treated), rel=0.01)


def test_the_tail_does_not_fall_when_a_sets_worst_case_changes():
    """By hand: until Γ = 2 bias favours 3 and 2, and the tail is 2Γ / (2Γ + 1). Then it favours 3 alone: 7/9 at 2.5."""
    study = sets_of((2, 3, 0), (1, 1, 1))
    assert [guarded(study, sc.Mean(), gamma) for gamma in (1.5, 2.5)] == pytest.approx([3 / 4, 4 / 5])


@pytest.mark.parametrize("gamma", [1, 3])
def test_the_largest_exact_stratum_has_scipys_noncentral_hypergeometric_moments(gamma):
    table = pd.DataFrame({"set": 1, "z": np.repeat([1, 0], 32), "y": np.repeat([1, 0, 1, 0], [28, 4, 14, 18])})
    events = stats.nchypergeom_fisher(64, 42, 32, gamma)
    deviate = sc.SensitivityTest(study_of(table, strata=True), sc.MantelHaenszel()).at(gamma).deviate
    assert deviate == pytest.approx((28 - events.mean()) / events.std())


@pytest.mark.parametrize(
    ("outcomes", "sets", "kinds"), [((9, 2, 0), 9, ["few-sets"]), ((9, 2, 0), 10, []), ((9, 0, 0), 9, [])]
)
def test_a_claim_from_under_ten_sets_is_cautioned_unless_they_have_two_values(outcomes, sets, kinds):
    test = sc.SensitivityTest(sets_of(*[outcomes] * sets), sc.Mean(), tails="guarded")
    assert test.at(1).rejected and [caution.kind for caution in test.cautions] == kinds


@pytest.mark.parametrize("treated", [2, 3])
def test_a_stratum_counts_as_the_informative_sets_that_it_could_make(treated):
    table = pd.DataFrame({"set": 1, "z": 1 * (np.arange(8) < treated), "y": np.arange(8.0)})
    assert sc.SensitivityTest(study_of(table, strata=True), sc.Mean()).informative_sets.tolist() == [treated]


def test_a_correlation_matrix_needs_every_diagonal_entry_to_be_one():
    with pytest.raises(sc.InputError, match="ones on its diagonal"):
        sc.MaxNormal([[1, 0.5], [0.5, 4]])
