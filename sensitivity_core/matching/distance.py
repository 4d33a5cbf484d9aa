"""How alike two people are: the rank-based Mahalanobis distance, and the propensity score."""

import warnings

import numpy as np
from scipy.special import expit

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.data.covariates import whiten
from sensitivity_core.matching.grid import on_grid, points_on_grid
from sensitivity_core.scores.ranks import by_rank

#: In the note on any penalised propensity model.
RIDGE = "ridge penalty"
# A fitted log-odds this large comes of separation, or of an extreme covariate.
_EXTREME = 12
# Beyond this log-odds a person has no weight in the fit, and exponentials would overflow.
_CERTAIN = 200
# Log-odds that all lie this close together differ by no more than the error of the fit.
_CONSTANT = 1e-8
# A direction with less variance than this comes of collinear columns.
_COLLINEAR = 1e-9


def rank_coordinates(design: Floats) -> Floats:
    """Points whose squared distances are the rank-based Mahalanobis distances (Rosenbaum 2010, §8.3).

    Every column gets the variance of untied ranks, so that a rare category does not dominate.
    """
    if not design.size:
        return design
    untied = np.arange(1.0, len(design) + 1)
    ranks = by_rank(design.T, untied, 0).T
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(ranks, rowvar=False)))
    kept = eigenvalues > _COLLINEAR
    # The symmetric root is unique. The eigenvectors' own signs and rotation vary with the processor.
    inverse_root = vectors[:, kept] / np.sqrt(eigenvalues[kept]) @ vectors[:, kept].T
    return points_on_grid((ranks - untied.mean()) / untied.std(ddof=1) @ inverse_root)


def _is_separated(predictors: Floats, treated: Bools, logits: Floats) -> bool:
    """Under separation each step of Newton's method moves some log-odds by about 1, for ever. At a maximum none moves.

    The step is a least-squares fit of the Pearson residuals, with each row weighted by √(p(1 - p)).
    """
    bounded = np.clip(logits, -_CERTAIN, _CERTAIN)
    design = np.column_stack([predictors, np.ones(len(logits))])
    sign, root_weights = np.where(treated, 1, -1), np.sqrt(expit(bounded) * expit(-bounded))
    step = np.linalg.lstsq(design * root_weights[:, None], sign * np.exp(-sign * bounded / 2), rcond=None)[0]
    return bool(np.abs(design @ step).max() > 0.1)


def propensity_logits(design: Floats, treated: Bools, *, shrink_extremes: bool = True) -> tuple[Floats, list[str]]:
    """Fitted log-odds of treatment from a logistic regression, with a note if it was penalised.

    It is under separation. With `shrink_extremes`, it also is if anyone's fitted chance is all but 0 or 1.
    Where the covariates do not predict treatment at all, everyone has exactly the same log-odds.
    """
    from sklearn.linear_model import LogisticRegression

    predictors = whiten(design, design.std(axis=0))
    constant = np.full(len(treated), np.log(treated.sum() / (~treated).sum()))
    if not predictors.size:
        return constant, []

    def fitted(inverse_penalty: float) -> Floats:
        with warnings.catch_warnings():
            # Separation, which these warnings report, is handled below.
            warnings.simplefilter("ignore")
            model = LogisticRegression(C=inverse_penalty, solver="newton-cholesky", tol=1e-10).fit(predictors, treated)
        return on_grid(model.decision_function(predictors))

    logits = fitted(1e10)
    if np.ptp(logits) < _CONSTANT:
        return constant, []
    if np.abs(logits).max() < _EXTREME:
        return logits, []
    if _is_separated(predictors, treated, logits):
        return fitted(1.0), [
            "The covariates predict treatment almost perfectly for some people (separation), so the propensity model "
            f"was fitted with a {RIDGE}. Those people have no comparable match: check the overlap."
        ]
    if not shrink_extremes:
        return logits, []
    return fitted(1.0), [
        "Some people's estimated chance of treatment is all but 0 or 1, as with an extreme value of a covariate, so "
        f"the propensity model for the caliper was fitted with a {RIDGE}. Check the overlap."
    ]
