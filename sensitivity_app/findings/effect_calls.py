"""The effect's calls, which the kind of outcome supplies, and the results that are exported."""

import pandas as pd

from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.outcomes.measures import CountMeasure, EffectMeasure, Entry, counted_direction
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core.effects.by_subgroup import BySubgroup


def menu(analysis: Analysis) -> list[Entry]:
    return outcome_of(analysis).menu(analysis.study)


def entry(analysis: Analysis) -> Entry:
    """The line of the menu that leads."""
    chosen, suited = analysis.settings.effect, {line.name: line for line in menu(analysis) if not line.why_not}
    wanted = chosen.measure
    if wanted is None and (chosen.working or chosen.attributed or chosen.direction):
        # A link that names no measure, but sets the count's options, is to the count.
        wanted = "attributable"
    return suited[wanted] if wanted in suited else next(iter(suited.values()))


def measure(analysis: Analysis) -> EffectMeasure:
    """The chosen measure; or, where a count of people leads, the one that stands beside it."""
    return entry(analysis).measure


def standard(analysis: Analysis) -> Analysis:
    """The analysis with the measure chosen that the results hold as "effect", and that has any E-value."""
    if measure(analysis).key == "effect":
        return analysis
    return analysis.changing(
        "effect.measure", next(line.name for line in menu(analysis) if line.measure.key == "effect")
    )


def shown_count(analysis: Analysis) -> CountMeasure | None:
    """The count of people affected, if it has been asked for."""
    outcome = outcome_of(analysis)
    is_asked_for = entry(analysis).name == "attributable" or outcome.offers_displacement(analysis)
    return outcome.count(analysis) if is_asked_for else None


def gamma(analysis: Analysis) -> float:
    """The Γ at which the measure is shown."""
    return analysis.settings.gamma if measure(analysis).depends_on_gamma else 1.0


def effect(analysis: Analysis) -> Call[BySubgroup]:
    return analysis.remember("effect call", lambda: measure(analysis).call(analysis))


def at_gamma(analysis: Analysis, call: Call[BySubgroup]) -> pd.DataFrame:
    """A row for each comparison, at the chosen Γ."""
    return analysis.ask(call, lambda estimate: estimate.at(gamma(analysis)))


def results(analysis: Analysis) -> dict[str, Call[object]]:
    """The standard results, which no choice of measure alters, and then the chosen one's under keys of its own."""
    calls, chosen = _standard_results(standard(analysis)), measure(analysis)
    if chosen.key != "effect":
        calls[chosen.key] = effect(analysis).then(lambda estimate: estimate.at(gamma(analysis)))
        if arms := chosen.arms(analysis):
            calls[f"{chosen.key}_arms"] = arms
    count = shown_count(analysis)
    if count and counted_direction(analysis) != counted_direction(_with_fixed_direction(analysis)):
        key = f"{count.name}_less"
        calls[key] = count.call(analysis).named(key).then(lambda estimate: estimate.at(analysis.settings.gamma))
    return calls


def _with_fixed_direction(analysis: Analysis) -> Analysis:
    """A program that reads a count's key must know its direction from the settings, so there the data never choose."""
    return analysis if analysis.settings.effect.direction else analysis.changing("effect.direction", "greater")


def _standard_results(analysis: Analysis) -> dict[str, Call[object]]:
    gamma, size, margin = analysis.settings.gamma, analysis.settings.effect.size, analysis.settings.effect.margin
    calls: dict[str, Call[object]] = {"effect": effect(analysis).then(lambda estimate: estimate.at(gamma))}
    if ratio := measure(analysis).with_e_value(analysis):
        calls["e_value"] = ratio.then(lambda estimate: estimate.e_value())
    if constant := measure(analysis).constant(analysis):
        calls["mean_differences"] = constant.then(lambda estimate: estimate.mean_differences)
        if size is not None:
            calls["effect_test"] = constant.then(lambda estimate: estimate.test(size, gamma))
        if margin is not None:
            calls["effect_equivalence"] = constant.then(lambda estimate: estimate.equivalence(margin, gamma))
    if count := outcome_of(analysis).count(analysis):
        calls[count.name] = count.call(_with_fixed_direction(analysis)).then(lambda estimate: estimate.at(gamma))
    return calls
