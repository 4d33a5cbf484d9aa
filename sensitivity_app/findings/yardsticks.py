"""What the sensitivity value is measured against: the strongest measured covariate, and the further outcomes."""

import math
from typing import NamedTuple

from sensitivity_app.findings import benchmarks, further_outcomes
from sensitivity_app.workspace.analysis import Analysis


class Benchmark(NamedTuple):
    """A measured covariate, as the hidden bias Γ that it would amount to had it been left out of the match."""

    name: str
    gamma: float
    #: Whether so much bias could explain the result of the planned test.
    explains_planned: bool
    #: Whether it could explain the result of the single test on everyone; None if that test has no finding.
    explains_everyone: bool | None


def strongest_covariate(analysis: Analysis) -> Benchmark | None:
    """Return the covariate that amounts to the largest Γ; None if there is no finding, or no covariate to compare."""
    covariates, value = benchmarks.available(analysis), analysis.sensitivity_value()
    if covariates is None or value is None:
        return None
    gamma, overall = float(covariates.gamma.iloc[0]), analysis.sensitivity_value(overall=True)
    return Benchmark(str(covariates.index[0]), gamma, gamma > value, None if overall is None else gamma > overall)


def outcome_values(analysis: Analysis) -> dict[str, float | None]:
    """Return each outcome's sensitivity value after Holm's correction, or None for one that is not significant.

    Negative controls are left out. The result is empty unless there are further outcomes to correct over.
    """
    if all(outcome.control for outcome in further_outcomes.listed(analysis)):
        return {}
    table = analysis.ask(further_outcomes.family_call(analysis), lambda family: family.at(1.0))
    values = table.sensitivity_value[~table.negative_control]
    return {name: None if math.isnan(value) else value for name, value in values.items()}
