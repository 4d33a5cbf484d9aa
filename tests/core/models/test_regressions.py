"""The regressions, against statsmodels, the definition of a ridge penalty, and a linear program for separation."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit
from statsmodels.discrete.discrete_model import Logit
from statsmodels.duration.hazard_regression import PHReg

from sensitivity_core.models.cox import fit_cox
from sensitivity_core.models.linear import fit_linear
from sensitivity_core.models.logistic import fit_logistic


def cohort(seed, size=300):
    """A design matrix, a yes/no outcome, and follow-up times with many ties."""
    rng = np.random.default_rng(seed)
    design = np.column_stack([rng.normal(2, 1, size), rng.random(size) < 0.3, rng.normal(size=size)])
    predictor = design @ [0.8, -1, 0] - 1.5
    return design, rng.random(size) < expit(predictor), np.ceil(5 * rng.exponential(np.exp(-predictor)))


def with_intercept(design):
    return np.column_stack([np.ones(len(design)), design])


@pytest.mark.parametrize("collinear", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_each_fit_agrees_with_an_outside_one_whatever_columns_are_repeated(seed, collinear):
    design, events, times = cohort(seed)
    given = np.column_stack([design, design[:, 0] - design[:, 1], np.ones(300)]) if collinear else design
    logistic, cox = fit_logistic(given, events), fit_cox(given, times, events)
    assert not logistic.separated and not cox.separated
    expected = Logit(events, with_intercept(design)).fit(disp=0).fittedvalues
    assert logistic.linear_predictor == pytest.approx(expected, abs=1e-7)
    expected = design @ PHReg(times, design, events, ties="breslow").fit().params
    assert cox.linear_predictor == pytest.approx(expected - expected.mean(), abs=1e-7)
    coefficients, (squares,), *_ = np.linalg.lstsq(with_intercept(design), times)
    fitted, spread = fit_linear(given, times)
    assert fitted == pytest.approx(with_intercept(design) @ coefficients)
    assert spread == pytest.approx(np.sqrt(squares / (300 - 4)))


def test_with_no_terms_the_fit_is_the_mean():
    design, events, times = cohort(0)
    assert expit(fit_logistic(design[:, :0], events).linear_predictor) == pytest.approx(events.mean())
    assert fit_linear(design[:, :0], times)[0] == pytest.approx(times.mean())


def test_at_a_ridge_fit_the_score_is_the_penalty_times_the_coefficients():
    design, events, times = cohort(1)
    full = with_intercept(design)
    beta = np.linalg.lstsq(full, fit_logistic(design, events, ridge=7).linear_predictor)[0]
    assert Logit(events, full).score(beta) == pytest.approx([0, *7 * beta[1:]], abs=1e-6)
    beta = np.linalg.lstsq(full, fit_cox(design, times, events, ridge=7).linear_predictor)[0][1:]
    assert PHReg(times, design, events, ties="breslow").score(beta) == pytest.approx(7 * beta, abs=1e-6)


def rises_for_ever(contrasts):
    """Whether some direction makes no contrast negative and one positive, so that the likelihood has no maximum."""
    return -linprog(-contrasts.sum(axis=0), A_ub=-contrasts, b_ub=np.zeros(len(contrasts)), bounds=(-1, 1)).fun > 1e-6


def test_separation_is_reported_just_when_the_likelihood_has_no_maximum():
    verdicts = []
    for seed in range(60):
        design, events, times = cohort(seed, size=14)
        if np.ptp(design[:, 1]) and 2 < events.sum() < 12:
            signed = with_intercept(design) * np.where(events, 1, -1)[:, None]
            at_risk = np.vstack([design[i] - design[times >= times[i]] for i in np.flatnonzero(events)])
            verdicts.append((rises_for_ever(signed), rises_for_ever(at_risk)))
            assert (fit_logistic(design, events).separated, fit_cox(design, times, events).separated) == verdicts[-1]
    assert np.ptp(np.array(verdicts, dtype=int), axis=0).all()


def test_one_separated_person_among_many_is_noticed_and_a_ridge_repairs_it():
    design, events, times = cohort(2, size=30_000)
    design = np.column_stack([design, np.arange(30_000) == np.argmax(~events)])
    assert fit_logistic(design, events).separated and fit_cox(design, times, events).separated
    assert not fit_logistic(design, events, ridge=0.1).separated
    assert not fit_cox(design, times, events, ridge=0.1).separated
