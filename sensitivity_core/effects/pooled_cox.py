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
from sensitivity_core.models.outcome_model import Adjustment, ModelFit, outcome_model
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


class _Comparison:
    """The people of one comparison, in order of time, so that the sums over risk sets read memory in sequence."""

    def __init__(self, study: Study) -> None:
        (times, events), treated, clusters = _follow_up(study), study.treated, _clusters(study)
        self._order = np.argsort(times, kind="stable")
        self._treatment, self._clusters = 1.0 * treated[self._order], clusters[self._order]
        weights = matched_weights(study)[self._order]
        self._likelihood = CoxLikelihood(times[self._order], events[self._order], weights, efron=True)
        self._informative = [int((events & arm & (times <= times[~arm].max())).sum()) for arm in (treated, ~treated)]
        self.fewest_events, self._n_clusters = min(self._informative), int(clusters[-1]) + 1

    def without_estimate(self, adjustment: Adjustment | None) -> PooledFit:
        """Return the result of a comparison in which an arm has no informative event."""
        in_treated, in_controls = self._informative
        log_ratio = math.inf if in_treated else -math.inf if in_controls else math.nan
        return PooledFit(log_ratio, math.inf, self._n_clusters, 0, adjustment)

    def fit(self, terms: ModelFit, adjustment: Adjustment | None) -> tuple[PooledFit, Floats]:
        """Return the model on treatment and these `terms`, and the covariates' part of each person's log hazard ratio.

        The terms' predictor is an offset, so their ridge falls on the change from it.
        """
        design, ridge, offset = terms.design[self._order], terms.ridge, terms.predictor[self._order]

        def likelihood(columns: Floats, predictor: Floats) -> tuple[float, Floats, Floats]:
            return self._likelihood(columns, offset + predictor)

        fit = fit_with_treatment(partial(maximise, likelihood, ridge=ridge), self._treatment, design)
        if fit.separated:
            ridge += LIGHT_RIDGE
            fit = fit_with_treatment(partial(maximise, likelihood, ridge=ridge), self._treatment, design)
            adjustment = adjustment and replace(adjustment, fallback="penalised")
        design, predictor = beside(self._treatment, design), offset + fit.linear_predictor
        row = treatment_row(self._likelihood(design, predictor)[2], ridge)
        # Each cluster's influence on the coefficient, whose squares sum to its variance (Lin and Wei 1989).
        influence = np.bincount(self._clusters, self._likelihood.score_residuals(design @ row, predictor))
        error, prognosis = math.sqrt(influence @ influence), np.empty(len(predictor))
        prognosis[self._order] = predictor - fit.coefficient * self._treatment
        return PooledFit(fit.coefficient, error, self._n_clusters, self.fewest_events, adjustment), prognosis


def _fit_linear(study: Study, covariates: tuple[str, ...], *, is_subgroup: bool) -> PooledFit:
    """Return the model on treatment and the `covariates`, which are penalised or left out where events are few.

    Covariates that determine treatment are refused, or left out in a subgroup or among very few people.
    """
    comparison, n_events = _Comparison(study), int(np.sum(np.asarray(study.event)))
    terms = outcome_terms(study.covariates, covariates, n_events if comparison.fewest_events else 0)
    adjustment = Adjustment(covariates, "cox", False, None, "events", n_events, terms.n_linear)
    if terms.fallback:
        adjustment = replace(adjustment, fallback="penalised" if terms.n_linear else "unadjusted")
    if not comparison.fewest_events:
        return comparison.without_estimate(adjustment if covariates else None)
    model = ModelFit(terms.design, _ridge(terms.n_linear, n_events, terms.ridge), np.zeros(study.n_subjects))
    try:
        return comparison.fit(model, adjustment if covariates else None)[0]
    except ConfoundedError:
        if not is_subgroup and study.n_subjects >= 2 * terms.n_linear:
            raise
        return _fit_linear(study, (), is_subgroup=True)._replace(adjustment=_unadjusted(adjustment))


def _unadjusted(adjustment: Adjustment) -> Adjustment:
    return replace(adjustment, flexible=False, fallback="unadjusted", terms=0)


def _held(terms: ModelFit, n_events: int) -> ModelFit:
    """Return the test's fit, with the ridge that holds its coefficients near their values when treatment joins them.

    Even the light ridge holds still any coefficient that the events hardly determine.
    """
    return terms._replace(ridge=_ridge(terms.design.shape[1], n_events, max(terms.ridge, LIGHT_RIDGE)))


def _fit_on_terms_of_test(
    study: Study, parts: dict[str, Study], terms: ModelFit, adjustment: Adjustment
) -> dict[str, PooledFit]:
    """Return each comparison's model, by label, when treatment joins the `terms` of the test's.

    As in the test, the covariates are fitted once over everyone. A subgroup has its own ratio and baseline hazard.
    """
    everyone, prognosis = _fit_if_possible(_Comparison(study), _held(terms, adjustment.count), adjustment)
    fits = {"All": everyone}
    for label, part in parts.items():
        if label != "All":
            known = ModelFit(np.zeros((part.n_subjects, 0)), 0.0, prognosis[part_of(study, part)])
            fits[label] = _fit_if_possible(_Comparison(part), known, adjustment)[0]
    return fits


def _fit_if_possible(comparison: _Comparison, terms: ModelFit, adjustment: Adjustment) -> tuple[PooledFit, Floats]:
    """Return what `comparison.fit` does or, if an arm has no informative event, no estimate and the terms' own fit."""
    if comparison.fewest_events:
        return comparison.fit(terms, adjustment)
    return comparison.without_estimate(_unadjusted(adjustment)), terms.predictor


def fit_pooled(
    study: Study, parts: dict[str, Study], covariates: tuple[str, ...], *, flexible: bool
) -> dict[str, PooledFit]:
    """Return the model of each of the `parts` of a study, by label.

    With `flexible` it has the terms of the adjusted test's model. Otherwise each part has its own linear model, as it
    has if there are too few events or people for those terms.
    """
    model = outcome_model(study, covariates, flexible=True) if covariates and flexible else None
    if model and model.fit and study.n_subjects >= 2 * model.adjustment.terms:
        return _fit_on_terms_of_test(study, parts, model.fit, model.adjustment)
    return {label: _fit_linear(part, covariates, is_subgroup=label != "All") for label, part in parts.items()}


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
        design, ridge, self._predictor = _held(model.fit, model.adjustment.count)
        halfway = self._predictor + np.clip(estimate, -_FOLLOWED, _FOLLOWED) / 2 * study.treated
        information = CoxLikelihood(*_follow_up(study))(beside(1.0 * study.treated, design), halfway)[2]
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
