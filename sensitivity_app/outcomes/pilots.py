"""A loaded study's figures as a plan of sets, for each kind of outcome."""

import math

import numpy as np
from msgspec.structs import replace

from sensitivity_app.workspace.settings import SetGroup, SetPlanOptions
from sensitivity_core import InputError, Study

#: The name and the sets of each of the plan's groups.
Parts = list[tuple[str, Study]]


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _share_in(period: float, hazard: float) -> float:
    return min(_rounded(-math.expm1(-hazard * period)), 0.999)


def _too_few(name: str, lacking: str) -> InputError:
    return InputError(f'"{name}" has {lacking}, so it cannot fill the form. Type in the figures that you expect.')


def _measured(name: str, study: Study) -> SetGroup:
    """Return a planned group with the study's mean difference and within-set standard deviation σ.

    A treated person less the mean of k controls has the variance σ² (1 + 1/k).
    """
    differences = study.differences()
    if np.ptp(differences) == 0:
        raise _too_few(name, "no variation between its sets")
    spread = math.sqrt(differences.var(ddof=1) / np.mean(1 + 1 / (study.sizes - 1)))
    return SetGroup(name, study.n_sets, effect=_rounded(differences.mean()), spread=_rounded(spread))


def _arm_means(study: Study, values: np.ndarray) -> tuple[float, float]:
    """Return the means of the treated and of the controls, where each set's controls together count once."""
    weights = 1 / study.per_subject(study.sizes - 1)
    controls = ~study.treated
    return float(values[study.treated].mean()), float(np.average(values[controls], weights=weights[controls]))


def _yes_no(name: str, study: Study) -> SetGroup:
    """Return a planned group with the controls' risk and the Mantel-Haenszel odds ratio."""
    treated = study.outcome[study.starts]
    controls = np.add.reduceat(study.outcome, study.starts) - treated
    toward = np.sum(treated * (study.sizes - 1 - controls) / study.sizes)
    against = np.sum((1 - treated) * controls / study.sizes)
    if not (toward and against):
        raise _too_few(name, "too few sets whose members differ to give an odds ratio")
    risk = min(_rounded(_arm_means(study, study.outcome)[1]), 0.999)
    return SetGroup(name, study.n_sets, risk=risk, ratio=_rounded(toward / against))


def _survival(name: str, study: Study, period: float) -> SetGroup:
    """Return a planned group with constant hazards, each estimated as the events over the time at risk."""
    assert study.event is not None
    events, times = _arm_means(study, study.event), _arm_means(study, study.outcome)
    if not all([*events, *times]):
        raise _too_few(name, "an arm with no events or no follow-up")
    treated, control = np.divide(events, times)
    return SetGroup(name, study.n_sets, risk=_share_in(period, control), ratio=_rounded(treated / control))


def of_means(plan: SetPlanOptions, parts: Parts) -> SetPlanOptions:
    """Return `plan` with a group for each part of a study with a measured outcome."""
    return replace(plan, kind="measured", groups=tuple(_measured(*part) for part in parts))


def of_odds(plan: SetPlanOptions, study: Study, parts: Parts) -> SetPlanOptions:
    """Return `plan` with a group for each part of a study with a yes/no outcome or exposure."""
    groups = tuple(_yes_no(*part) for part in parts)
    return replace(plan, kind="binary" if study.design == "cohort" else "case-control", groups=groups)


def of_hazards(plan: SetPlanOptions, study: Study, parts: Parts) -> SetPlanOptions:
    """Return `plan` with the follow-up of a survival study, and a group for each of its parts."""
    assert study.event is not None
    period, end = _rounded(study.outcome.mean()), study.outcome.max()
    groups = tuple(_survival(*part, period) for part in parts)
    loss = np.sum(~study.event & (study.outcome < end)) / study.outcome.sum()
    lost = _share_in(period, loss)
    return replace(plan, kind="survival", groups=groups, period=period, follow_up=_rounded(end), lost=lost)
