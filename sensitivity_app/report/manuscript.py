"""Methods and results paragraphs for a manuscript, with the works that they cite."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from sensitivity_app.analysis import Analysis
from sensitivity_app.report.results import has_counts
from sensitivity_app.settings import COMBINATIONS, STATISTICS
from sensitivity_app.text import attribution_text, effect_text, sentences
from sensitivity_app.text import formatting as fmt
from sensitivity_core import InputError, __version__
from sensitivity_core.data.columns import label
from sensitivity_core.errors import joined

_JASA = "Journal of the American Statistical Association"
#: Each work, by the words that cite it.
REFERENCES = {
    "Fan and "
    "Small": "Fan Y, Small DS. A subgroup-aware scoring approach to the study of effect modification in observational "
    "studies. Preprint.",
    "Hsu et al. "
    "2013": "Hsu JY, Small DS, Rosenbaum PR (2013). Effect modification and design sensitivity in observational "
    f"studies. {_JASA} 108, 135-148.",
    "Hsu et al. "
    "2015": "Hsu JY, Zubizarreta JR, Small DS, Rosenbaum PR (2015). Strong control of the familywise error rate in "
    "observational studies that discover effect modification by exploratory methods. Biometrika 102, 767-782.",
    "Lee et al. "
    "2017": "Lee K, Small DS, Rosenbaum PR (2017). A new, powerful approach to the study of effect modification in "
    "observational studies. Preprint.",
    "Rosenbaum "
    "2002": f"Rosenbaum PR (2002). Attributing effects to treatment in matched observational studies. {_JASA} 97, "
    "183-192.",
    "VanderWeele and Ding "
    "2017": "VanderWeele TJ, Ding P (2017). Sensitivity analysis in observational research: introducing the E-value. "
    "Annals of Internal Medicine 167, 268-274.",
}


def _with_cuts(names: Sequence[str], cuts: Mapping[str, Sequence[float] | None]) -> str:
    return joined(f"{name} (cut at {joined(map(label, at))})" if (at := cuts.get(name)) else name for name in names)


def _cut_names(analysis: Analysis, names: Sequence[str]) -> str:
    return _with_cuts(names, {name: analysis.recipe.cuts(name) for name in names})


def _match(analysis: Analysis) -> str:
    options = analysis.settings.match
    if not options.applied:
        return ""
    if options.method == "cardinality":
        strength = min(options.strength, len(options.modifiers))
        means = f", with the means of {joined(options.covariates)} within {options.tolerance:g} standard deviations"
        return (
            f"Pairs were formed by cardinality matching, which balanced every {strength}-way table of "
            f"{_with_cuts(options.modifiers, dict(options.cuts))} exactly{means * bool(options.covariates)} (Hsu et "
            "al. 2015)."
        )
    rules = [
        f"minimising the rank-based Mahalanobis distance on {joined(options.covariates)}" * bool(options.covariates),
        f"exactly on {_with_cuts(options.exact, dict(options.cuts))}" * bool(options.exact),
        f"exactly where possible on {_with_cuts(options.near_exact, dict(options.cuts))}" * bool(options.near_exact),
        f"within {options.caliper:g} standard deviations of the propensity score's logit" * bool(options.caliper),
    ]
    return f"People were matched optimally, 1:{options.controls} without replacement: {'; '.join(filter(None, rules))}."


def _statistic(analysis: Analysis) -> str:
    test, recipe = analysis.settings.test, analysis.recipe
    tuning = {
        "Huber": f" (inner limit {test.inner:g} and trim {test.trim:g}, in units of the {test.quantile:g} quantile of "
        "the absolute differences)",
        "UStatistic": f" with (m1, m2, m) = ({test.m1}, {test.m2}, {test.m})",
    }.get(recipe.statistic_name, "")
    text = (
        f"The test statistic was {sentences.statistic(analysis)}{tuning}. Tests were {sentences.side(analysis)}, at "
        f"level {test.alpha:g}. The bound for the whole sample was "
        f"{'exact' if analysis.single.exact else 'a Normal approximation'}."
    )
    return text + " Adjustment used the residuals of a robust regression that omitted treatment." * bool(
        recipe.adjusted_for
    )


def _tree(analysis: Analysis) -> str:
    recipe, options = analysis.recipe, analysis.settings.tree
    tested = {"submax": analysis.settings.joint.with_tree, "groups": not recipe.group_column, "nested": True}
    re_paired = recipe.study.name == "re_pair"
    if not recipe.has_tree or not (tested.get(recipe.method) or re_paired or recipe.split):
        return ""
    cuts = {name: recipe.cuts(name) for name in recipe.tree_names if not recipe.uncut_in_tree(name)}
    response = "the ranks of the absolute pair differences, which do not reveal who did better"
    if recipe.split is not None:
        response = f"the ranks of the signed differences in a random {options.share:.0%} of pairs, which no test used"
    text = (
        f"A regression tree (cp = {options.cp:g}) on {_with_cuts(recipe.tree_names, cuts)} was fitted to {response} "
        "(Hsu et al. 2013)."
    )
    return text + " Inexact pairs were paired again within its leaves (Hsu et al. 2015)." * re_paired


def _joint(analysis: Analysis) -> list[str]:
    recipe, options, closed = (
        analysis.recipe,
        analysis.settings.joint,
        "Closed testing controlled the family-wise error rate.",
    )
    if recipe.method == "submax":
        tree = options.with_tree and recipe.has_tree
        parts = [
            *(f"each level of {_cut_names(analysis, [name])}" for name in recipe.modifier_names),
            *["the tree's leaves"] * tree,
        ]
        parts += [f"the sample weighted by {name}" for name in recipe.covariates(options.weights)]
        scoring = (
            "within each cell of the modifiers (Fan and Small)"
            if options.scoring == "within"
            else "over the whole sample"
        )
        return [
            f"The submax method (Lee et al. 2017) tested {joined(['the whole sample', *parts])} at once.",
            f"Outcomes were scored {scoring}." * (not analysis.single.statistic.local),
            closed * analysis.test.subgroup_claims,
        ]
    if recipe.method == "groups":
        how = f"{COMBINATIONS[options.combination]}'s method"
        if options.combination == "truncated":
            how = f"their product, truncated at {options.truncation:g}"
        groups = f"level of {_cut_names(analysis, [recipe.group_column])}" if recipe.group_column else "leaf"
        tested = (
            f"Each {groups} was tested separately, and the p-value bounds were combined by {how} (Hsu et al. 2015)."
        )
        return [tested, closed]
    if recipe.method == "nested":
        return [
            "The tree's leaves were pooled in order of mean rank, and the largest deviate was corrected for that "
            "choice.",
            closed,
        ]
    if recipe.method == "best":
        return [
            f"The largest deviate of {joined(STATISTICS[name] for name in recipe.rivals)} was also tested, corrected "
            "for that choice."
        ]
    return []


def methods(analysis: Analysis) -> str:
    what = "treatment" if analysis.study.design == "cohort" else "exposure"
    tobit = analysis.recipe.allows_tobit and analysis.settings.effect.model == "tobit"
    model = "Tobit effect, which stops at zero" if tobit else "additive effect"
    estimation = (
        f"The test was inverted for estimates and {effect_text.level(analysis)} intervals of a constant {model}."
    )
    if analysis.kind != "measured":
        estimation = (
            f"The conditional {effect_text.quantity(analysis)} is given with exact {effect_text.level(analysis)} "
            "limits, and with its E-value (VanderWeele and Ding 2017)."
        )
    parts = [
        "The data are simulated." * analysis.settings.simulated,
        _match(analysis),
        "Each set was reduced to one pair, drawn at random." * analysis.settings.columns.as_pairs,
        "We assessed sensitivity to unmeasured confounding with Rosenbaum's model, in which two matched subjects may "
        f"differ in their odds of {what} by a factor of at most Γ (reviewed by Hsu et al. 2013). For each Γ we report "
        "the upper bound on the p-value for no effect; the sensitivity value is the largest Γ at which it is "
        "significant.",
        _statistic(analysis),
        _tree(analysis),
        *_joint(analysis),
        estimation,
        "Intervals were made simultaneous by Bonferroni's correction." * analysis.settings.effect.simultaneous,
        f"{'Attributable' if analysis.kind == 'binary' else 'Displacement'} effects follow Rosenbaum 2002."
        * has_counts(analysis),
        f"Computations used GammaScope {__version__}.",
    ]
    return " ".join(filter(None, parts))


def findings(analysis: Analysis) -> str:
    unbiased = analysis.single.at(1)
    parts = [
        sentences.description(analysis),
        *analysis.study.notes,
        sentences.finding(analysis),
        f"Assuming no hidden bias, {fmt.p_phrase(unbiased.p_value, analysis.single.alpha, bound=False)}."
        * unbiased.rejected,
        sentences.subgroup_finding(analysis),
    ]
    # An estimate that cannot be had is explained where it would be shown.
    with suppress(InputError):
        parts.append(effect_text.finding(analysis))
    with suppress(InputError):
        parts.append(attribution_text.finding(analysis) if has_counts(analysis) else "")
    return " ".join(filter(None, parts))


def references(text: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in text]
