"""Cox's model over all the matched people: the hazard ratio with no hidden bias, and the residuals that bound it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.control_weights import matched_weights
from sensitivity_core.data.risk_sets import RiskSets
from sensitivity_core.data.study import Study
from sensitivity_core.effects.ratio_inversion import has_few_strata
from sensitivity_core.effects.with_treatment import ConfoundedError, beside, fit_with_treatment, part_of, treatment_row
from sensitivity_core.models.cox import CoxLikelihood
from sensitivity_core.models.newton import maximise
from sensitivity_core.models.outcome_model import Adjustment, outcome_model
from sensitivity_core.models.terms import LIGHT_RIDGE, PER_TERM, outcome_terms

# The covariates' coefficients follow the tested log ratio this far from 0, and then stay as they are.
_FOLLOWED = 3.0


class PooledFit(NamedTuple):
    """Cox's model of one comparison, with Efron's ties and controls weighted to their set's treated."""

    #: Infinite if one arm has no informative event, and NaN if neither has.
    log_ratio: float
    #: Cluster-robust, and infinite where the log ratio is not finite.
    standard_error: float
    #: The number of sets that the variance is taken over or, among few strata, of people.
    clusters: int
    #: The smaller of the two arms' numbers of events that came while the other arm was at risk.
    fewest_events: int
    adjustment: Adjustment | None


def _follow_up(study: Study) -> tuple[Floats, Bools]:
    """Return each person's time, tied with any that differ only by rounding, and whether it ends in an event."""
    risk_sets = RiskSets(study.outcome, np.zeros(study.n_subjects, dtype=np.intp), study.tolerance)
    return risk_sets.times[risk_sets.moment], np.asarray(study.event)


def _clusters(study: Study) -> Ints:
    """Return each person's cluster: their set or, among few strata, themselves, which is usually cautious."""
    return np.asarray(np.arange(study.n_subjects) if has_few_strata(study) else study.per_subject(range(study.n_sets)))


def _ridge(n_terms: int, n_events: int, usual: float) -> float:
    """Return the `usual` ridge or, with too few events, a prior that gives all the terms together a variance of 1.

    Terms that are overfitted inflate every coefficient, treatment's too. So an estimate needs more than a test does.
    """
    return max(usual, n_terms) if n_events < PER_TERM * n_terms else usual


def fit_pooled(study: Study, covariates: tuple[str, ...], *, is_subgroup: bool) -> PooledFit:
    """Return the model on treatment and the `covariates`, which are penalised or left out where events are few.

    Covariates that determine treatment are refused, or left out in a subgroup or among very few people.
    """
    (times, events), clusters, treated = _follow_up(study), _clusters(study), study.treated
    in_treated, in_controls = (int((events & arm & (times <= times[~arm].max())).sum()) for arm in (treated, ~treated))
    fewest, n_events, n_clusters = min(in_treated, in_controls), int(events.sum()), int(clusters[-1]) + 1
    terms = outcome_terms(study.covariates, covariates, n_events if fewest else 0)
    adjustment = Adjustment(covariates, "cox", False, None, "events", n_events, terms.n_linear)
    if terms.fallback:
        adjustment = replace(adjustment, fallback="penalised" if terms.n_linear else "unadjusted")
    if not fewest:
        log_ratio = math.inf if in_treated else -math.inf if in_controls else math.nan
        return PooledFit(log_ratio, math.inf, n_clusters, 0, adjustment if covariates else None)
    likelihood = CoxLikelihood(times, events, matched_weights(study), efron=True)
    ridge = _ridge(terms.n_linear, n_events, terms.ridge)
    try:
        fit = fit_with_treatment(partial(maximise, likelihood, ridge=ridge), 1.0 * treated, terms.design)
    except ConfoundedError:
        if not is_subgroup and study.n_subjects >= 2 * terms.n_linear:
            raise
        unadjusted = replace(adjustment, fallback="unadjusted", terms=0)
        return fit_pooled(study, (), is_subgroup=True)._replace(adjustment=unadjusted)
    if fit.separated:
        ridge += LIGHT_RIDGE
        fit = fit_with_treatment(partial(maximise, likelihood, ridge=ridge), 1.0 * treated, terms.design)
        adjustment = replace(adjustment, fallback="penalised")
    design = beside(1.0 * treated, terms.design)
    row = treatment_row(likelihood(design, fit.linear_predictor)[2], ridge)
    # Each cluster's influence on the coefficient, whose squares sum to its variance (Lin and Wei 1989).
    influence = np.bincount(clusters, likelihood.score_residuals(design @ row, fit.linear_predictor))
    error = math.sqrt(influence @ influence)
    return PooledFit(fit.coefficient, error, n_clusters, fewest, adjustment if covariates else None)


class OffsetModel:
    """The Cox model of the pooled log-rank test, over everyone, with a log ratio θ × treatment as an offset.

    At θ = 0 it is that test's own fit. Elsewhere the covariates' coefficients move along their derivative in θ, taken
    halfway to the `estimate` of θ, which stands in for a new fit at each θ.
    """

    def __init__(self, study: Study, covariates: tuple[str, ...], estimate: float, *, flexible: bool) -> None:
        self._study = study
        self._predictor: Floats = np.zeros(study.n_subjects)
        self._slope: Floats = np.zeros(study.n_subjects)
        model = outcome_model(study, covariates, flexible=flexible) if covariates else None
        if model is None or model.fit is None:
            return
        design, ridge, self._predictor = model.fit
        halfway = self._predictor + np.clip(estimate, -_FOLLOWED, _FOLLOWED) / 2 * study.treated
        information = CoxLikelihood(*_follow_up(study))(beside(1.0 * study.treated, design), halfway)[2]
        # The light ridge holds still any coefficient that the events hardly determine.
        ridge = _ridge(design.shape[1], model.adjustment.count, max(ridge, LIGHT_RIDGE))
        penalised = information[1:, 1:] + ridge * np.eye(design.shape[1])
        self._slope = -design @ np.linalg.solve(penalised, information[1:, 0])

    def residuals_in(self, part: Study) -> Callable[[float], Floats]:
        """Return a function from θ to the martingale residuals of a comparison, which has its own baseline hazard."""
        people, likelihood = part_of(self._study, part), CoxLikelihood(*_follow_up(part))
        predictor, slope = self._predictor[people], self._slope[people]

        def residuals(log_ratio: float) -> Floats:
            followed = min(max(log_ratio, -_FOLLOWED), _FOLLOWED)
            return likelihood.martingale_residuals(predictor + followed * slope + log_ratio * part.treated)

        return residuals
