"""Covariance adjustment, against statsmodels."""

import numpy as np
import pytest
from studies import with_covariate

import sensitivity_core as sc
from sensitivity_core.models.robust import RobustRegression


def test_adjustment_is_statsmodels_regression_within_each_cell():
    from statsmodels.api import RLM, add_constant

    study = with_covariate(1, effect=0.6)
    residuals, people = np.zeros(study.n_subjects), study.covariates
    for inside in (people.sex == "f", people.sex == "m"):
        residuals[inside] = RLM(study.outcome[inside], add_constant(people.x[inside])).fit().resid
    found = sc.Submax(study, sc.Adjusted(sc.Huber(), ["x"]), ["sex"]).at(1.2).table
    expected = sc.Submax(study.with_outcome(residuals), sc.Huber(), ["sex"]).at(1.2).table
    assert found.deviate.to_numpy() == pytest.approx(expected.deviate.to_numpy(), abs=1e-5)
    widths = [np.ptp(sc.EffectSize(study, s).at(1).iloc[0, -2:]) for s in (sc.Adjusted(sc.Huber(), ["x"]), sc.Huber())]
    assert widths[0] < widths[1] / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_regression_is_statsmodels_on_skewed_outcomes_and_rare_categories(seed):
    from statsmodels.api import RLM, add_constant

    rng = np.random.default_rng(seed)
    design = np.column_stack([rng.lognormal(size=(80, 3)), np.arange(80) < 3, np.arange(80) == 5])
    outcome = design[:, 0] + rng.standard_t(1.5, 80)
    expected = RLM(outcome, add_constant(design)).fit(conv="coefs", tol=1e-10, maxiter=200).resid
    assert RobustRegression(design).residuals(outcome) == pytest.approx(expected, abs=1e-5)


def test_a_fit_that_is_exact_for_most_leaves_them_tied():
    x = np.arange(40.0)
    residuals = RobustRegression(x[:, None]).residuals(2 * x + 30 * (x % 8 == 3))
    assert residuals == pytest.approx(30 * (x % 8 == 3), abs=1e-6)
    assert np.count_nonzero(residuals) == 5
