"""The calls that a plan of sets, risks or survival stands for."""

from msgspec.structs import replace

from sensitivity_app.topics.power.set_kinds import planned_study
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import SetPower
from sensitivity_core.planning.set_power import SetTest


def chosen(analysis: Analysis) -> bool:
    """Return whether the plan is of sets, risks or survival, and not of pair differences."""
    return analysis.settings.power.sets.kind != "pairs"


def power(analysis: Analysis, *, two_sided: bool = False) -> Call[SetPower]:
    """Return the call for the power calculation on the chosen side, or on both if `two_sided`."""
    plan = analysis.settings.power.sets
    sided = replace(plan, two_sided=two_sided or plan.two_sided)
    return planned_study(plan).power(sided).named("power")


def tests(analysis: Analysis) -> list[SetTest]:
    """Return the tests whose power is shown, with the headline's first."""
    return ["submax", "single"] if len(analysis.settings.power.sets.groups) > 1 else ["single"]


def power_at_gamma(analysis: Analysis, test: SetTest) -> float:
    """Return a test's power at the planned Γ."""
    gamma = analysis.settings.power.sets.gamma
    return float(analysis.ask(power(analysis), lambda calculation: calculation.curve((gamma,)))[test].iloc[0])


def needed(analysis: Analysis, test: SetTest, *, two_sided: bool = False) -> int | None:
    """Return the number of sets that reach the target power at the planned Γ; None if no number does."""
    plan = analysis.settings.power.sets
    planned = power(analysis, two_sided=two_sided)
    return analysis.ask(planned, lambda calculation: calculation.sets_needed(plan.gamma, plan.target, test))


def control_counts(analysis: Analysis) -> tuple[int, ...]:
    """Return the numbers of controls per set to compare, including the planned one."""
    return tuple(sorted({1, 2, 3, 4, 5, 10, analysis.settings.power.sets.controls}))


def results(analysis: Analysis) -> dict[str, Call[object]]:
    """Return the calls of the plan's exported results, by their JSON keys."""
    planned, plan = power(analysis), analysis.settings.power.sets
    test, counts = tests(analysis)[0], control_counts(analysis)
    return {
        "design_sensitivities": planned.then(lambda calculation: calculation.design_sensitivities),
        "power": planned.then(lambda calculation: calculation.curve((plan.gamma,))),
        "sets_needed": planned.then(lambda calculation: calculation.sets_needed(plan.gamma, plan.target, test)),
        "needed_by_controls": planned.then(
            lambda calculation: calculation.by_controls(plan.gamma, plan.target, test, counts)
        ),
    }
