"""Differences in the risk by a time and in restricted mean survival (RMST), whose true values have closed forms."""

from dataclasses import replace

import numpy as np

import sensitivity_core as sc
from benchmarks.error_rates.studies import BASELINE_HAZARDS, OUTCOMES
from benchmarks.error_rates.trials import ALPHA, Errors, Trial
from sensitivity_core.arrays import Floats
from sensitivity_core.cautions import weighty
from sensitivity_core.effects.by_time import Summary

#: Follow-up is uniform from 0 to 1, so it ends before this time for 70% of people.
HORIZON = 0.7
_HAZARD_RATIO = 0.5


def exponential_summary(summary: Summary, hazards: Floats) -> float:
    """Return the mean risk by `HORIZON`, or the RMST until then, of people with these constant `hazards`."""
    risks = -np.expm1(-hazards * HORIZON)
    return float(np.mean(risks if summary == "risk" else risks / hazards))


def survival_difference(summary: Summary, trial: Trial) -> Errors:
    """Return whether the interval misses the effect on the treated, in lives drawn afresh with their hazard halved.

    The one-sided error is a limit of the 90% interval that overstates the benefit.
    """
    study = trial.study
    scale = 1.0 + study.covariates["older"].to_numpy()
    times, event = OUTCOMES[trial.outcome].draw(trial.rng, scale * np.where(study.treated, _HAZARD_RATIO, 1))
    study = replace(study, outcome=times, event=event)
    hazards = BASELINE_HAZARDS[trial.outcome] * scale[study.treated]
    truth = exponential_summary(summary, _HAZARD_RATIO * hazards) - exponential_summary(summary, hazards)

    def interval(alpha: float) -> tuple[float, float, bool]:
        effect = sc.SurvivalDifference(study, horizon=HORIZON, summary=summary, alpha=alpha)
        row = effect.at(1).iloc[0]
        return row["confidence_low"], row["confidence_high"], bool(weighty(effect.cautions))

    low, high, cautioned = interval(2 * ALPHA)
    if low <= truth <= high:
        return Errors(False, False, cautioned)
    wide_low, wide_high, _ = interval(ALPHA)
    overstated = high < truth if summary == "risk" else low > truth
    return Errors(not wide_low <= truth <= wide_high, bool(overstated), cautioned)
