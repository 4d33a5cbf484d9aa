"""Power and design sensitivity in words and tables."""

import math

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.table import Table
from sensitivity_app.topics.power import calls
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import Simulation
from sensitivity_core.planning.power import Test

METHODS = {
    "submax": "Everyone and each subgroup (Submax)",
    "oracle": "Best subgroup, if known (oracle)",
    "single": "Everyone together",
    "all": "Everyone, scored within cells",
    "truncated": "Groups, truncated product",
    "tree": "Tree, truncated product",
    "fisher": "Groups, Fisher",
    "bonferroni": "Groups, Bonferroni",
    "simes": "Groups, Simes",
    "tree-fisher": "Tree, Fisher",
    "tree-simes": "Tree, Simes",
    "nested": "Tree, nested tests",
}
SUBMAX = "a test of everyone and each subgroup (Submax)"
NORMAL_TAILS = (
    "Power is worked out for pairs, with Normal tails. An analysis uses guarded tails by default, whose p-value is "
    "never smaller. In a large study the two nearly agree. With small subgroups, rare events or a few extreme "
    "differences, the analysis can have less power than is shown here, so plan for more pairs."
)


def side(two_sided: bool) -> str:
    """Return "two-sided" or "one-sided"."""
    return "two-sided" if two_sided else "one-sided"


def _level(two_sided: bool, alpha: float) -> str:
    if two_sided:
        return f"Two-sided at α = {alpha:g} (a finding in either direction counts), with Normal tails"
    return f"One-sided at α = {alpha:g} (only a finding in the planned direction counts), with Normal tails"


def tests(analysis: Analysis) -> list[Test]:
    """Return the tests whose large-sample power is shown, with the headline's first."""
    power = analysis.run(calls.power(analysis))
    if len(power.plan.labels) == 1:
        return ["single"]
    all_is_not_single = power.scoring == "within" and not power.statistic.local
    return ["submax", "oracle", "single", "all"] if all_is_not_single else ["submax", "oracle", "single"]


def needed(analysis: Analysis, test: Test, *, two_sided: bool = False) -> int | None:
    """Return the number of pairs that reach the target power, on both sides if `two_sided`; None if none does."""
    options = analysis.settings.power
    call = calls.power(analysis, two_sided=two_sided)
    return analysis.ask(call, lambda power: power.pairs_needed(options.gamma, options.target, test))


def _at_gamma(analysis: Analysis, test: Test) -> str:
    return share(float(calls.power_at_gamma(analysis)[test].iloc[0]))


def share(value: float) -> str:
    """Return a proportion as a percentage, or a dash for NaN."""
    return fmt.DASH if math.isnan(value) else f"{value:.1%}"


def finding(analysis: Analysis) -> str:
    """Return a paragraph on the plan's power, and the size that reaches the target."""
    options, test = analysis.settings.power, tests(analysis)[0]
    power = analysis.run(calls.power(analysis))
    name, pairs = SUBMAX if test == "submax" else "the test", needed(analysis, test)
    chosen = side(options.two_sided)
    text = (
        f"In a future study with {power.plan.n_pairs:,.0f} pairs, {name} has a "
        f"{_at_gamma(analysis, test)} chance of a {chosen} finding (α = {options.test.alpha:g}) that "
        f"withstands Γ = {fmt.gamma(options.gamma)}. "
    )
    if pairs is None:
        text += (
            f"No sample size is enough for {options.target:.0%} power, because that Γ is not below the design "
            f"sensitivity, {fmt.fixed(power.design_sensitivity(test))}."
        )
    else:
        text += f"For {options.target:.0%} it needs {pairs:,} pairs, {chosen}."
    return text if options.two_sided else f"{text} {_if_two_sided(analysis, test, pairs)}"


def _if_two_sided(analysis: Analysis, test: Test, one_sided_pairs: int | None) -> str:
    """Return a sentence on what becomes of a one-sided plan if the study is analysed two-sided."""
    opening, pairs = "Two-sided, the default for analyses,", needed(analysis, test, two_sided=True)
    if pairs is None:
        return f"{opening} no size is enough{' either' if one_sided_pairs is None else ''}."
    if one_sided_pairs is None:
        return f"{opening} a finding in the opposite direction counts too, and {pairs:,} pairs are enough."
    call, gamma = calls.power(analysis, two_sided=True), analysis.settings.power.gamma
    power = float(analysis.ask(call, lambda both: both.by_size(gamma, (one_sided_pairs,)))[test].iloc[0])
    return f"{opening} {one_sided_pairs:,} pairs give {power:.0%}, and it needs {pairs:,}."


def sizes(analysis: Analysis) -> Table:
    """Return the table of each test's design sensitivity, power and needed size."""
    options, power = analysis.settings.power, analysis.run(calls.power(analysis))
    rows = [
        [
            METHODS[test],
            fmt.fixed(power.design_sensitivity(test)),
            _at_gamma(analysis, test),
            "no size is enough" if (pairs := needed(analysis, test)) is None else f"{pairs:,}",
        ]
        for test in tests(analysis)
    ]
    return Table(
        f"Large-sample {side(options.two_sided)} power at Γ = {fmt.gamma(options.gamma)}",
        ["Test", "Design sensitivity", "Power", f"Pairs for {options.target:.0%}"],
        rows,
        f"{_level(options.two_sided, options.test.alpha)}, if the effects are real and there is in fact no hidden "
        "bias. The formulas are rough below a few dozen pairs in a group; simulate to check. An analysis with guarded "
        "tails can have less power if groups are small or events rare.",
    )


def design_sensitivities(analysis: Analysis) -> Table:
    """Return the table of each comparison's design sensitivity, scored within cells and pooled."""
    limits = analysis.run(calls.power(analysis)).design_sensitivities
    rows = [[str(label), f"{r.sets:,.0f}", fmt.fixed(r.within), fmt.fixed(r.pooled)] for label, r in limits.iterrows()]
    return Table(
        f"Design sensitivity of each comparison, {side(analysis.settings.power.two_sided)}",
        ["Comparison", "Pairs", "Scored within cells", "Pooled"],
        [*rows, ["The largest (Submax)", "", fmt.fixed(limits.within.max()), fmt.fixed(limits.pooled.max())]],
        "As a study grows, its power tends to 1 for any Γ below this, and to 0 for any above.",
    )


def _simulation_call(analysis: Analysis) -> Call[Simulation]:
    options = analysis.settings.power
    gammas = tuple(sorted({*calls.gammas(analysis, 40), options.gamma}))
    return calls.simulation(calls.plan(analysis), options, gammas)


def running_simulation(analysis: Analysis) -> Simulation:
    """Return the simulation with all the replicates run so far, which may be more than are asked for."""
    return analysis.run(_simulation_call(analysis))


def simulation(analysis: Analysis) -> Simulation:
    """Return the simulation to show: the replicates run so far, up to the number asked for.

    Moving the slider to a Γ that has not been simulated keeps the plan's latest run in view.
    """
    options = analysis.settings.power
    key = ("latest run", calls.simulation(calls.plan(analysis), options, ()))
    latest = analysis.memo.remember(key, lambda: [running_simulation(analysis)])
    if _simulation_call(analysis) in analysis.memo and (running := running_simulation(analysis)).replicates:
        latest[0] = running
    return latest[0].first(options.replicates)


def simulated(simulation: Simulation, wanted: float) -> Table:
    """Return the table of each method's power and errors, at the simulated Γ nearest to `wanted`."""
    table, two_sided = simulation.table, simulation.alternative == "two-sided"
    gamma = min(table.index.unique("gamma"), key=lambda value: abs(value - wanted))
    nearest = "" if gamma == wanted else f", the nearest to {fmt.gamma(wanted)} that was simulated"
    here, unbiased = (table.xs(value, level="gamma") for value in (gamma, 1.0))
    rows = [
        [
            METHODS[str(name)],
            share(r.power),
            share(r.standard_error),
            share(r.affected_found),
            share(r.family_error),
            share(unbiased.family_error[name]),
        ]
        for name, r in here.iterrows()
    ]
    return Table(
        f"{simulation.replicates:,} simulated studies, {side(two_sided)}, at Γ = {fmt.gamma(gamma)}{nearest}",
        ["Method", "Power", "Monte Carlo error", "Affected pairs found", "Family-wise error", "The same at Γ = 1"],
        rows,
        f"{_level(two_sided, simulation.alpha)}. "
        "A pair is found if closed testing rejects a subgroup that holds it. A family-wise error is any rejection of a "
        "subgroup with no effect. A dash: the method makes no such claims.",
    )


def trees(simulation: Simulation) -> Table:
    """Return the table of how well the simulated trees recovered the true groups."""
    averages = simulation.trees
    rows = [
        ["Trees with no split", share(averages["one_leaf"])],
        ["Leaves, on average", fmt.fixed(averages["leaves"])],
        ["Leaves with no effect, on average", fmt.fixed(averages["null_leaves"])],
        ["Trees that separate all unequal effects", share(averages["perfect"])],
        ["Error ratio with the tree", fmt.fixed(averages["error_ratio"], 3)],
        ["Error ratio with no groups", fmt.fixed(averages["error_ratio_ungrouped"], 3)],
    ]
    footnote = "The error ratio compares the mean square error with that of perfect groups, for which it is 1."
    footnote += " A tree is the same for a one-sided and a two-sided test."
    return Table("How good the simulated trees were", ["Measure", "Value"], rows, footnote)
