"""The odds ratio of a conditional logistic regression on treatment and covariates."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sensitivity_core.data.study import Study
from sensitivity_core.effects.with_treatment import ConfoundedError, fit_with_treatment, treatment_row
from sensitivity_core.models.conditional_logistic import conditional_likelihood
from sensitivity_core.models.newton import maximise
from sensitivity_core.models.outcome_model import Adjustment
from sensitivity_core.models.terms import FEWEST_TO_ADJUST, PER_TERM, outcome_terms


class AdjustedOdds(NamedTuple):
    """One comparison's adjusted log odds ratio and its standard error. Both are NaN if no term was fitted."""

    adjustment: Adjustment
    log_ratio: float = math.nan
    standard_error: float = math.nan


def fit_adjusted_odds(study: Study, covariates: tuple[str, ...], *, is_subgroup: bool) -> AdjustedOdds:
    """Return the regression of the outcome on treatment or, in a case-control design, of being a case on exposure.

    Nothing is fitted with under ten informative events, or five for each term, or under separation. An event is
    informative if a member of its set without one can be set against it, and exposure varies in that set.
    """
    response, treatment = study.outcome == 1, 1.0 * study.treated
    if study.design != "cohort":
        response, treatment = study.treated, study.outcome
    yeses, exposed = (np.add.reduceat(1.0 * values, study.starts) for values in (response, treatment))
    informative = np.minimum(yeses, study.sizes - yeses)
    count = int(informative[(exposed > 0) & (exposed < study.sizes)].sum())
    unadjusted = Adjustment(covariates, "conditional-logistic", False, "unadjusted", "informative events", count, 0)
    if count < FEWEST_TO_ADJUST:
        return AdjustedOdds(unadjusted)
    people, sizes = study.per_subject(informative > 0), study.sizes[informative > 0]
    design = np.column_stack([treatment, outcome_terms(study.covariates, covariates, count).design])[people]
    design -= np.repeat(np.add.reduceat(design, np.cumsum(sizes) - sizes) / sizes[:, None], sizes, axis=0)
    # A covariate that was matched exactly has nothing left to adjust for, and is not counted as a term.
    n_terms = int(np.linalg.matrix_rank(design.T @ design, tol=1e-8 * len(design), hermitian=True)) - 1
    if count < PER_TERM * (n_terms + 1):
        return AdjustedOdds(unadjusted)
    likelihood = conditional_likelihood(response[people], sizes)
    try:
        fit = fit_with_treatment(partial(maximise, likelihood, ridge=0), design[:, 0], design[:, 1:])
    except ConfoundedError:
        if not is_subgroup:
            raise
        return AdjustedOdds(unadjusted)
    if not n_terms:
        return AdjustedOdds(replace(unadjusted, fallback=None))
    if fit.separated:
        return AdjustedOdds(unadjusted)
    variance = treatment_row(likelihood(design, fit.linear_predictor)[2], 0)[0]
    return AdjustedOdds(replace(unadjusted, fallback=None, terms=n_terms), fit.coefficient, math.sqrt(variance))
