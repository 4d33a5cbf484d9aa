"""Logistic regression, fitted by scikit-learn. statsmodels' Logit is slower, and has no ridge penalty."""

import warnings

import numpy as np
from scipy.special import expit, logit

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.models.fit import Fit, full_rank, is_separated

# Keeps the coefficients finite under separation, and is too small to matter otherwise.
_LEAST_RIDGE = 1e-10
# A separated fit always ends with some log-odds beyond this, so other fits skip the check, which costs as much again.
_SUSPECT_LOG_ODDS = 8
# Beyond this log-odds a person has no weight in the fit, and exponentials would overflow.
_CERTAIN_LOG_ODDS = 200


def fit_logistic(design: Floats, response: Bools, *, ridge: float = 0, tolerance: float = 1e-13) -> Fit:
    """Return the logistic regression of a yes/no response, in which both values occur, on a design matrix.

    `ridge` × Σβ²/2 is taken from the log-likelihood. An intercept is added, and is not penalised. The search stops
    once the mean score is within `tolerance` of 0.
    """
    from sklearn.linear_model import LogisticRegression

    design = full_rank(design)
    if not design.size:
        return Fit(np.full(len(response), logit(response.mean())), separated=False)
    with warnings.catch_warnings():
        # These warnings report separation, which the result states.
        warnings.simplefilter("ignore")
        model = LogisticRegression(C=1 / max(ridge, _LEAST_RIDGE), solver="newton-cholesky", tol=tolerance)
        log_odds = model.fit(design, response).decision_function(design)
    if ridge or np.abs(log_odds).max() < _SUSPECT_LOG_ODDS:
        return Fit(log_odds, separated=False)
    design = np.column_stack([design, np.ones(len(design))])
    return Fit(log_odds, is_separated(design, _newton_step(design, response, log_odds)))


def _newton_step(design: Floats, response: Bools, log_odds: Floats) -> Floats:
    """Return Newton's next step: the least-squares fit of the Pearson residuals to rows weighted by √(p(1 - p))."""
    bounded = np.clip(log_odds, -_CERTAIN_LOG_ODDS, _CERTAIN_LOG_ODDS)
    sign, root_weights = np.where(response, 1, -1), np.sqrt(expit(bounded) * expit(-bounded))
    residuals = sign * np.exp(-sign * bounded / 2)
    return np.asarray(np.linalg.lstsq(design * root_weights[:, None], residuals, rcond=None)[0])
