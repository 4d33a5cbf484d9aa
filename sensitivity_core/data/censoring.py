"""Whether follow-up is cut short sooner in one arm. The hypothesis of no effect includes no effect on that."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Bools
from sensitivity_core.cautions import Caution
from sensitivity_core.data.risk_sets import RiskSets
from sensitivity_core.data.study import Study

# A difference is pointed out only if it is significant, large, and touches a fair share of an arm.
_LEVEL, _LARGE_RATIO, _FAIR_SHARE = 0.001, 1.5, 0.05
_BEYOND_ESTIMATING = 10


@dataclass(frozen=True)
class UnequalRates:
    """The Mantel-Haenszel ratio of the arms' rates of leaving follow-up, the faster arm's over the slower's."""

    ratio: float
    treated_faster: bool
    in_strata: bool

    def __str__(self) -> str:
        faster, slower = ("the treated", "controls") if self.treated_faster else ("controls", "the treated")
        pace = f"about {self.ratio:.1f}" if self.ratio < _BEYOND_ESTIMATING else f"over {_BEYOND_ESTIMATING}"
        return f"{pace} times as fast for {faster} as for {slower} in the same {'stratum' if self.in_strata else 'set'}"


@dataclass(frozen=True, eq=False)
class UnequalCensoring(Caution):
    """One arm is censored sooner than the other."""

    kind, weight = "unequal-censoring", "weighty"
    remedy = "Find out why. If one arm entered the study later, match exactly on the year of entry."
    rates: UnequalRates

    def cause(self) -> str:
        return (
            f"Censoring differs by arm: follow-up ended without the event {self.rates}. The test assumes that "
            "treatment does not affect censoring, so its p-values may be wrong in either direction. The hazard ratio "
            "and any survival curves are biased if those who left were at higher or lower risk than those who stayed."
        )


@dataclass(frozen=True, eq=False)
class UnequalCompeting(Caution):
    """One arm has competing events sooner than the other."""

    kind, weight = "unequal-competing", "weighty"
    remedy = "Also analyse the time to either event, by counting both as the event."
    rates: UnequalRates

    def cause(self) -> str:
        return (
            f"Competing events differ by arm: they came {self.rates}. The test assumes that treatment affects neither "
            "kind of event, so its p-values may be wrong in either direction, and a lower rate of the event need not "
            "be a benefit."
        )


def censoring_cautions(study: Study) -> list[Caution]:
    """Return a caution if censoring differs by arm, and another if competing events do. Most studies have none.

    >>> import sensitivity_core as sc
    >>> roles = {"set_id": "pair", "treatment": "little_exercise", "outcome": "years_followed", "event": "died"}
    >>> censoring_cautions(sc.Study.from_long(sc.example_table("nhefs-inactivity"), **roles))
    []
    """
    if study.event is None:
        return []
    competing = np.zeros_like(study.event) if study.competing is None else study.competing
    ended, cautions = study.event | competing, list[Caution]()
    if rates := _unequal_rates(study, leaving=~ended, gone_first=ended):
        cautions.append(UnequalCensoring(rates))
    if rates := _unequal_rates(study, leaving=competing, gone_first=study.event):
        cautions.append(UnequalCompeting(rates))
    return cautions


def _unequal_rates(study: Study, leaving: Bools, gone_first: Bools) -> UnequalRates | None:
    """Return how much faster one arm leaves follow-up in the way that `leaving` marks, or None unless that matters.

    This is the stratified log-rank test and Mantel and Haenszel's ratio, with leaving as the event. They compare rates
    among those still followed, so an arm is not faulted for living long enough to be censored. Those in `gone_first`
    could not leave at their own last time, and a closing date that ends a whole set's follow-up counts for nothing.
    """
    moments = RiskSets(study.outcome, study.per_subject(np.arange(study.n_sets)), study.tolerance)
    arms = (study.treated, ~study.treated)
    present = np.array([moments.at_risk(arm) - moments.leaving(arm & gone_first) for arm in arms])
    left = np.array([moments.leaving(arm & leaving) for arm in arms])
    informative = (present > 0).all(axis=0) & left.any(axis=0) & (left < present).any(axis=0)
    if not informative.any():
        return None
    present, left = present[:, informative], left[:, informative]
    stayed, total = present - left, present.sum(axis=0)
    # For each arm, Σ (its leavers × the other's stayers) / total. Their difference is observed minus expected.
    sooner = (left * stayed[::-1] / total).sum(axis=1)
    variance = np.sum(present.prod(axis=0) * left.sum(axis=0) * stayed.sum(axis=0) / (total**2 * (total - 1)))
    faster = int(sooner.argmax())
    high, low = sooner[faster], sooner[1 - faster]
    significant = high - low > -ndtri(_LEVEL / 2) * math.sqrt(variance)
    widespread = left[faster].sum() >= _FAIR_SHARE * arms[faster].sum()
    if not (significant and widespread and high >= _LARGE_RATIO * low):
        return None
    return UnequalRates(float(high / low) if low else math.inf, faster == 0, study.shape == "strata")
