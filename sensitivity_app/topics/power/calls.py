"""The calls that the Power page's choices stand for."""

from itertools import product
from typing import Any, cast

import numpy as np
import pandas as pd
from msgspec.structs import replace

from sensitivity_app.display.formatting import round_step
from sensitivity_app.findings import adjustment
from sensitivity_app.topics.power import set_calls
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call, call
from sensitivity_app.workspace.recipe import statistic_call
from sensitivity_app.workspace.settings import Group, PowerOptions
from sensitivity_core import Plan, Power, Simulation, Study, TreeRules
from sensitivity_core.scores.statistic import DifferenceStatistic


def levels(options: PowerOptions) -> list[tuple[int, int]]:
    """Return each group's level of the two modifiers."""
    return list(product(range(1, options.first_levels + 1), range(1, options.second_levels + 1)))


def groups(options: PowerOptions) -> tuple[Group, ...]:
    """Return a planned group for each combination of levels. A new group starts as a copy of the last."""
    count = len(levels(options))
    return (options.groups + count * (options.groups[-1:] or (Group(),)))[:count]


def modifier_names(options: PowerOptions) -> tuple[str, str]:
    """Return two distinct names for the plan's modifiers."""
    first, second = options.first.strip() or "Modifier", options.second.strip() or "Second modifier"
    return first, f"{second} (2)" if first == second else second


def _distribution(group: Group) -> Call[Any]:
    """Return the call for the distribution of a group's pair differences."""
    from scipy import stats

    if group.law == "t":
        return call(stats.t, group.freedom, group.effect, group.spread)
    return call(stats.norm if group.law == "normal" else stats.logistic, group.effect, group.spread)


def described_plan(options: PowerOptions) -> Call[Plan]:
    """Return the call for the plan that the user described, group by group."""
    distributions = [_distribution(group).result for group in groups(options)]
    columns = zip(modifier_names(options), zip(*levels(options), strict=True), strict=True)
    modifiers = {name: own for name, own in columns if max(own) > 1}
    sizes = [group.pairs for group in groups(options)]
    return call(Plan, distributions, sizes, modifiers=modifiers, idle=options.idle).named("plan")


def resamples_residuals(analysis: Analysis) -> bool:
    """Return whether a plan from the loaded study takes its differences after adjustment, as its test does."""
    done = adjustment.flexible(analysis)
    return done is not None and done.regression == "huber"


def _resampled(analysis: Analysis) -> Call[Study]:
    """Return the call for the study whose differences a plan resamples."""
    study = analysis.recipe.study
    if not resamples_residuals(analysis):
        return study
    return analysis.recipe.statistic.then(lambda statistic: statistic.prepared(study.result, None)).named("residuals")


def plan(analysis: Analysis) -> Call[Plan]:
    """Return the call for the plan: as described, or from the loaded study's own differences."""
    options = analysis.settings.power
    if not options.own:
        return described_plan(options)
    split = analysis.shown_split
    return call(
        Plan.from_study,
        _resampled(analysis).result,
        None if split is None else analysis.divider(split),
        pairs=options.own_pairs or None,
        negated=analysis.single.at(1).direction == "less",
        idle=options.idle,
    ).named("plan")


def _statistic(options: PowerOptions) -> Call[DifferenceStatistic]:
    """Return the call for the chosen statistic. The core refuses one that does not score differences."""
    return cast(Call[DifferenceStatistic], statistic_call(options.test.statistic or "Huber", options.test))


def power(analysis: Analysis, *, two_sided: bool = False) -> Call[Power]:
    """Return the call for the power calculation on the chosen side, or on both if `two_sided`."""
    options = analysis.settings.power
    return call(
        Power,
        plan(analysis).result,
        _statistic(options).result,
        scoring=options.scoring,
        alpha=options.test.alpha,
        alternative="two-sided" if two_sided or options.two_sided else "greater",
    ).named("power")


def power_at_gamma(analysis: Analysis) -> pd.DataFrame:
    """Return the power at the planned Γ: one row, with a column for each test."""
    return analysis.ask(power(analysis), lambda calculation: calculation.curve((analysis.settings.power.gamma,)))


def gammas(analysis: Analysis, most: int) -> tuple[float, ...]:
    """Return about `most` round values of Γ, from 1 to a little past the design sensitivity."""
    reach = max(1.2 * min(analysis.run(power(analysis)).design_sensitivity(), 100), 1.5)
    step = round_step(reach - 1, most)
    return tuple(np.arange(1, reach + step, step).round(6).tolist())


def simulation(plan: Call[Plan], options: PowerOptions, gammas: tuple[float, ...]) -> Call[Simulation]:
    """Return the call for a simulation of the plan, with no replicates run yet."""
    rules = call(
        TreeRules,
        cp=options.cp,
        min_split=options.min_split,
        min_leaf=options.min_leaf,
        share=options.tree_share,
        by_position=options.by_position,
        ranks=options.tree_ranks,
        cell_scores=options.cell_scores,
    )
    return call(
        Simulation,
        plan.result,
        _statistic(options).result,
        gammas,
        options.methods,
        scoring=options.scoring,
        alpha=options.test.alpha,
        alternative="two-sided" if options.two_sided else "greater",
        truncation=options.truncation,
        tree=rules.result,
        claims=True,
        random_covariates=options.random_covariates,
        seed=options.seed,
    ).named("simulation")


def has_plan(analysis: Analysis) -> bool:
    """Return whether any choice on the Power page differs from its default."""
    paired = replace(analysis.settings.power, sets=PowerOptions().sets)
    return set_calls.chosen(analysis) or paired != PowerOptions()


def has_own_plan(analysis: Analysis) -> bool:
    """Return whether any choice but Γ differs from its default, so that the report should show the plan."""
    return has_plan(analysis.changing("power.gamma", PowerOptions().gamma))


def results(analysis: Analysis) -> dict[str, Call[object]]:
    """Return the calls of the plan's exported results, by their JSON keys; none if nothing was planned."""
    if not has_plan(analysis):
        return {}
    if set_calls.chosen(analysis):
        return set_calls.results(analysis)
    planned, options = power(analysis), analysis.settings.power
    return {
        "design_sensitivities": planned.then(lambda calculation: calculation.design_sensitivities),
        "power": planned.then(lambda calculation: calculation.curve((options.gamma,))),
        "pairs_needed": planned.then(lambda calculation: calculation.pairs_needed(options.gamma, options.target)),
    }
