"""The calls for the tests of whether subgroups differ."""

from sensitivity_app.findings import effect_calls
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.outcomes.scales import Scale
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call, call
from sensitivity_core import SubgroupDifference


def scale(analysis: Analysis) -> Scale:
    """Return the scale on which subgroups' effects are compared, such as the odds ratio."""
    return outcome_of(analysis).difference_scale(analysis.study, effect_calls.measure(analysis), wording(analysis))


def why_none(analysis: Analysis) -> str:
    """Return why this study's subgroups cannot be compared; empty if they can."""
    return outcome_of(analysis).why_no_difference(analysis.study)


def has_unplanned_tree(analysis: Analysis) -> bool:
    """Return whether the subgroups include the leaves of a tree that was grown with no planning sample."""
    recipe = analysis.recipe
    return recipe.has_tree and recipe.split is None and recipe.tree.result in recipe.compared_modifiers


def tests(analysis: Analysis) -> list[Call[SubgroupDifference]]:
    """Return the call of a test of difference for each modifier whose levels may be compared."""
    recipe, options = analysis.recipe, analysis.settings.test
    if why_none(analysis):
        return []
    modifiers = list(recipe.compared_modifiers)
    if has_unplanned_tree(analysis):
        modifiers.remove(recipe.tree.result)
    study, key = recipe.study.result, scale(analysis).key
    return [
        call(SubgroupDifference, study, modifier, key, alpha=options.alpha, tails=options.tails).named(f"levels_{n}")
        for n, modifier in enumerate(modifiers, start=1)
    ]


def results(analysis: Analysis) -> dict[str, Call[object]]:
    """Return the calls of the exported tests of difference, by their JSON keys."""
    gamma = analysis.settings.gamma
    return {
        f"subgroup_difference_{n}": test.then(lambda difference: difference.at(gamma))
        for n, test in enumerate(tests(analysis), start=1)
    }
