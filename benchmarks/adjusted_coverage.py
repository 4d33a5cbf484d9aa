"""How often the adjusted 95% intervals miss the truth, in simulated cohorts that start unmatched.

Run `python -m benchmarks.adjusted_coverage [DRAWS [COHORT ...]]`. Each match serves many draws of the outcomes. Under a
bias of Γ, a set's luck is dealt so that its treated member is Γ times as likely to get any share above the set's mean.
"""

import math
import sys
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

import sensitivity_core as sc
from sensitivity_core.arrays import Floats
from sensitivity_core.effects.adjusted_averages import adjusted_contrasts
from sensitivity_core.effects.ratio import Ratio
from sensitivity_core.effects.set_contrasts import Scale

_DRAWS_PER_MATCH, _LOG_RATIO, _GAMMAS = 50, math.log(2), (1, 2)


class Cohort(NamedTuple):
    """The people before matching, of whom about a sixth are treated, and the typical control's risk."""

    people: int
    covariates: int
    controls: int
    risk: float
    #: Whether the covariates and the measured outcome have long right tails.
    skewed: bool = False


COHORTS = {
    "tiny": Cohort(150, 10, 1, 0.3),
    "crowded": Cohort(400, 20, 1, 0.3),
    "small": Cohort(600, 10, 1, 0.3),
    "skewed": Cohort(1000, 5, 3, 0.2, skewed=True),
    "rare": Cohort(2000, 5, 3, 0.015),
    "large": Cohort(4000, 10, 1, 0.2),
}


def _matched(cohort: Cohort, rng: np.random.Generator) -> sc.Study:
    """Return a cohort's matched sets, with no outcomes yet. Every covariate raises the odds of treatment."""
    shape = cohort.people, cohort.covariates
    values = rng.exponential(size=shape) - 1 if cohort.skewed else rng.normal(size=shape)
    table = pd.DataFrame(values).add_prefix("x")
    names = list(table.columns)
    table["index"] = values.sum(axis=1) / math.sqrt(cohort.covariates)
    table = table.assign(z=1 * (rng.random(len(table)) < expit(0.6 * table["index"] - 1.8)), y=rng.random(len(table)))
    matched = sc.match(table, treatment="z", covariates=names, controls=cohort.controls).table
    return sc.Study.from_long(matched, set_id="set_id", treatment="z", outcome="y")


def _luck(study: sc.Study, gamma: float, rng: np.random.Generator) -> Floats:
    """Return a uniform draw for each person, of which each set's treated member tends to get a high one."""
    draws = rng.random((study.n_sets, int(study.sizes[0])))
    odds = np.where(draws > draws.mean(axis=1, keepdims=True), gamma, 1)
    sets, chosen = np.arange(study.n_sets), np.argmax(odds / rng.exponential(size=draws.shape), axis=1)
    draws[sets, 0], draws[sets, chosen] = draws[sets, chosen], draws[sets, 0]
    return draws.ravel()


def _ratio_misses(ratio: Ratio, gamma: float) -> bool:
    row = ratio.at(gamma).loc["All"]
    return not row.confidence_low <= math.exp(_LOG_RATIO) <= row.confidence_high


def _average_misses(study: sc.Study, scale: Scale, names: tuple[str, ...], truth: float, gamma: float) -> bool:
    """Return whether the guarded test rejects the truth. `AverageEffect` inverts that test, which takes far longer."""
    contrasts = adjusted_contrasts(study, {"All": study}, scale, names, flexible=True)[0]["All"]
    at_truth = np.array([truth]), np.array([float(gamma)])
    return any(contrasts.evidence(*at_truth, side, guarded=True)[0] > ndtri(0.975) for side in (1, -1))


def _misses(study: sc.Study, cohort: Cohort, gamma: float, rng: np.random.Generator) -> dict[str, bool]:
    """Return whether each measure's interval misses the truth, in one draw of the outcomes."""
    luck, index, treated = _luck(study, gamma, rng), 0.8 * study.covariates["index"].to_numpy(), study.treated
    names = tuple(f"x{number}" for number in range(cohort.covariates))
    life = -np.log(luck) / np.exp(index + _LOG_RATIO * treated) / cohort.risk
    follow_up = rng.uniform(0, 2, len(life))
    survival = replace(study, outcome=np.minimum(life, follow_up), event=life <= follow_up)
    hazard_ratio = sc.HazardRatio(survival, within_sets=False, adjusted_for=names, flexible=True, tails="guarded")
    if_control, if_treated = (1.0 * (logit(luck) + logit(cohort.risk) + index + step > 0) for step in (0, _LOG_RATIO))
    binary = replace(study, outcome=np.where(treated, if_treated, if_control), binary=True)
    noise, effects = np.exp(ndtri(luck)) if cohort.skewed else ndtri(luck), 0.5 + 0.3 * index
    measured = study.with_outcome(index + 0.3 * index**2 + noise + effects * treated)
    return {
        "Hazard ratio": _ratio_misses(hazard_ratio, gamma),
        "Odds ratio": _ratio_misses(sc.OddsRatio(binary, adjusted_for=names), gamma),
        "Risk difference": _average_misses(binary, "difference", names, np.mean(if_treated - if_control), gamma),
        "Risk ratio": _average_misses(binary, "ratio", names, if_treated.sum() / if_control.sum(), gamma),
        "Average effect": _average_misses(measured, "difference", names, effects.mean(), gamma),
    }


def miss_rates(cohort: Cohort, gamma: float, draws: int) -> dict[str, float]:
    """Return the share of draws in which each measure's interval at `gamma` misses the truth, under that bias."""
    rng, misses = np.random.default_rng(0), Counter[str]()
    for draw in range(draws):
        if draw % _DRAWS_PER_MATCH == 0:
            study = _matched(cohort, rng)
        misses.update(_misses(study, cohort, gamma, rng))
    return {measure: count / draws for measure, count in misses.items()}


if __name__ == "__main__":
    for name in sys.argv[2:] or COHORTS:
        for bias in _GAMMAS:
            rates = miss_rates(COHORTS[name], bias, int(sys.argv[1]) if sys.argv[1:] else 400)
            print(f"{name}, Γ = {bias}:", "; ".join(f"{key} {rate:.3f}" for key, rate in rates.items()), flush=True)
