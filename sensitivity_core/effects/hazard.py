"""The hazard ratio of a Cox model, stratified by matched set or over everyone, and its bounds under hidden bias."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.cautions import Caution, FewEvents
from sensitivity_core.data.censoring import censoring_cautions
from sensitivity_core.data.risk_sets import RiskSets
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Modifier
from sensitivity_core.effects.by_subgroup import LIMITS
from sensitivity_core.effects.pooled_cox import OffsetModel, PooledFit, fit_pooled
from sensitivity_core.effects.ratio import Ratio
from sensitivity_core.effects.ratio_inversion import RatioInversion
from sensitivity_core.effects.with_treatment import checked_covariates
from sensitivity_core.errors import InputError
from sensitivity_core.hypotheses.family import Tails
from sensitivity_core.models.outcome_model import Adjustment
from sensitivity_core.models.terms import PER_TERM
from sensitivity_core.scores.statistic import check_follow_up

_FEW_EVENTS, _FEW_CLUSTERS = 5, 30
# The log ratio from which a search starts when the estimate is infinite.
_FAR = 3.0


class PartialLikelihood:
    """Cox's partial likelihood with Breslow's ties, for the events that have both arms at risk in their own set.

    Where a share w of those at risk is treated, an event is in a treated person with probability expit(β + logit w).
    """

    def __init__(self, study: Study) -> None:
        assert study.event is not None
        risk = RiskSets(study.outcome, study.per_subject(np.arange(study.n_sets)), study.tolerance)
        treated, controls, events = risk.at_risk(study.treated), risk.at_risk(~study.treated), risk.leaving(study.event)
        informative = (events > 0) & (treated > 0) & (controls > 0)
        self._offsets, self._events = np.log(treated[informative] / controls[informative]), events[informative]
        self.events = int(self._events.sum())
        self.treated_events = int(risk.leaving(study.event & study.treated)[informative].sum())

    def score(self, log_ratio: float) -> float:
        """Return the derivative of the log partial likelihood: treated events less those expected at `log_ratio`."""
        return self.treated_events - float(self._events @ expit(log_ratio + self._offsets))

    def information(self, log_ratio: float) -> float:
        """Return the Fisher information for the log hazard ratio, at `log_ratio`."""
        probability = expit(log_ratio + self._offsets)
        return float(self._events @ (probability * (1 - probability)))

    def log_probability_of_none(self, log_ratio: float, side: int) -> float:
        """Return the log probability that no event is in a treated person or, with `side` -1, in a control."""
        return -float(self._events @ np.logaddexp(0, side * (log_ratio + self._offsets)))


class HazardRatio(Ratio):
    """The hazard ratio of Cox's model, in any design. With competing events it is cause-specific.

    With `within_sets`, the model is stratified by matched set, with Breslow's ties and Wald limits. A bias of Γ divides
    the low ends by Γ and multiplies the high ends by it, assuming that bias changes a set's hazard ratio by at most Γ.
    With all events in one arm, the finite limit is the ratio at which that would be just too unlikely.

    Otherwise the model is over everyone, with Efron's ties, linear in the columns `adjusted_for`, with controls
    weighted to their set's treated and Wald limits clustered by set. Under bias its limits invert the test by
    `Adjusted(LogRank(within_sets=False), adjusted_for, flexible)` with these `tails`, and are widened to hold those at
    Γ = 1. With `flexible`, the model has that test's terms, fitted once over everyone, and the limits hold the test's
    at Γ = 1 too. `adjustments` says how a model with few events was cut back. Both bounds under bias are derived here.

    `at(gamma)` gives the same table as `OddsRatio`'s, with a row for everyone and for each level of the `modifiers`.
    The confidence is 1 - `alpha`, for each row or, if `simultaneous`, for all at once.

    >>> import sensitivity_core as sc
    >>> roles = {"set_id": "pair", "treatment": "little_exercise", "outcome": "years_followed", "event": "died"}
    >>> pairs = sc.Study.from_long(sc.example_table("nhefs-inactivity"), **roles)
    >>> sc.HazardRatio(pairs).at(1).loc["All"].round(2).tolist()[1:]
    [1.47, 1.47, 1.11, 1.94]
    """

    title, outcomes = "The hazard ratio", ("survival",)

    def __init__(
        self,
        study: Study,
        modifiers: Sequence[Modifier] = (),
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        within_sets: bool = True,
        adjusted_for: Sequence[str] = (),
        flexible: bool = False,
        tails: Tails = "normal",
    ) -> None:
        if isinstance(study, Study):
            check_follow_up(study, "hazard ratio")
        super().__init__(study, modifiers, alpha, simultaneous, tails)
        self.within_sets, self.flexible = bool(within_sets), bool(flexible)
        self.adjusted_for = checked_covariates(study, adjusted_for)
        if self.adjusted_for and within_sets:
            raise InputError(
                "The hazard ratio that is stratified by set cannot be adjusted for covariates. Use Cox's model over "
                "everyone (in Python, within_sets=False), or do without adjustment."
            )
        self._inversions: dict[str, RatioInversion] = {}

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Reasons to trust these results less, censoring that differs by arm among them."""
        return (*super().cautions, *censoring_cautions(self.study))

    @cached_property
    def fits(self) -> dict[str, PooledFit]:
        """Each comparison's Cox model over all its people, by label. It is empty with `within_sets`."""
        if self.within_sets:
            return {}
        return fit_pooled(self.study, self.studies, self.adjusted_for, flexible=self.flexible)

    @property
    def adjustments(self) -> dict[str, Adjustment]:
        """What was done to adjust each comparison's model with no hidden bias, by label."""
        return {label: fit.adjustment for label, fit in self.fits.items() if fit.adjustment}

    @cached_property
    def widened(self) -> tuple[str, ...]:
        """The comparisons whose limits hold the test's at Γ = 1 too, as well as Wald's.

        They have too few events or sets for Wald limits alone, or flexible terms, which the outcomes helped to choose.
        """

        def is_rough(fit: PooledFit) -> bool:
            if self.flexible and fit.adjustment and fit.adjustment.terms:
                return True
            is_crowded = fit.adjustment is not None and fit.adjustment.count < PER_TERM * fit.adjustment.terms
            return is_crowded or fit.fewest_events < _FEW_EVENTS or fit.clusters < _FEW_CLUSTERS

        return tuple(label for label, fit in self.fits.items() if is_rough(fit))

    @cached_property
    def _offset_model(self) -> OffsetModel:
        return OffsetModel(self.study, self.adjusted_for, self._start("All"), flexible=self.flexible)

    def _start(self, label: str) -> float:
        """Return a comparison's estimate of the log ratio as a finite number, or 0 if it has none."""
        return float(np.nan_to_num(self.fits[label].log_ratio, posinf=_FAR, neginf=-_FAR))

    def _inverted(self, label: str, gammas: Floats) -> Floats:
        """Return a comparison's estimates and confidence limits by inverting the test, shaped (4, Γ)."""
        if label not in self._inversions:
            part = self.studies[label]
            residuals = self._offset_model.residuals_in(part)
            self._inversions[label] = RatioInversion(part, residuals, self._start(label), self._level, self.tails)
        return self._inversions[label].limits(gammas)

    def _columns(self, label: str, gammas: Floats) -> dict[str, Any]:
        if self.within_sets:
            return super()._columns(label, gammas)
        limits = np.repeat(self._without_bias[label][:, None], len(gammas), axis=1)
        if (biased := gammas > 1).any():
            limits[:, biased] = _hull(limits[:, biased], self._inverted(label, gammas[biased]))
        return dict(zip(LIMITS, limits, strict=True))

    def _limits(self, label: str) -> Floats:
        if self.within_sets:
            return self._stratified_limits(self.studies[label])
        fit = self.fits[label]
        if math.isnan(fit.log_ratio):
            return np.array([0, math.inf, 0, math.inf])
        limits = self._wald_limits(fit.log_ratio, fit.standard_error if fit.fewest_events else 0)
        if label in self.widened:
            limits[2:] = _hull(limits, self._inverted(label, np.ones(1))[:, 0])[2:]
        return limits

    def _stratified_limits(self, part: Study) -> Floats:
        likelihood, level = PartialLikelihood(part), self._level
        if not likelihood.events:
            return np.array([0, math.inf, 0, math.inf])
        if not likelihood.treated_events:
            high = self._root(lambda ratio: math.log(level) - likelihood.log_probability_of_none(math.log(ratio), 1))
            return np.array([0, 0, 0, high])
        if likelihood.treated_events == likelihood.events:
            low = self._root(lambda ratio: likelihood.log_probability_of_none(math.log(ratio), -1) - math.log(level))
            return np.array([math.inf, math.inf, low, math.inf])
        estimate = self._root(lambda ratio: -likelihood.score(math.log(ratio)))
        wald_factor = math.exp(-ndtri(level) / math.sqrt(likelihood.information(math.log(estimate))))
        return np.array([estimate, estimate, estimate / wald_factor, estimate * wald_factor])

    def _own_cautions(self) -> list[Caution]:
        """Return a caution that names the comparisons with too few events in an arm for Wald limits, or none."""
        fewest = {label: fit.fewest_events for label, fit in self.fits.items() if not math.isnan(fit.log_ratio)}
        for label, part in self.studies.items() if self.within_sets else ():
            if (cox := PartialLikelihood(part)).events:
                fewest[label] = min(cox.treated_events, cox.events - cox.treated_events)
        few = tuple(label for label, count in fewest.items() if count < _FEW_EVENTS)
        return [FewEvents(few, _FEW_EVENTS)] if few else []


def _hull(one: Floats, other: Floats) -> Floats:
    """Return the range of estimates and the confidence interval that hold both, given in the order of `LIMITS`."""
    lows, highs = np.minimum(one, other), np.maximum(one, other)
    return np.array([lows[0], highs[1], lows[2], highs[3]])
