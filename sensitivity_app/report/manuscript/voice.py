"""A journal's words for a study: its arms, its subgroups and the author's gaps."""

import re
from collections.abc import Iterable

from msgspec import structs

from sensitivity_app.display.labels import label_of
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.data.study import SET_NOUNS
from sensitivity_core.phrases import counted, joined

#: Finds a gap. Each is a sentence of its own, so the text around it reads without it.
GAP = re.compile(r"\[Author: [^\]]*\]")


def gap(what: str) -> str:
    """Return a marked request to the author, which `GAP` finds."""
    return f"[Author: {what.replace('[', '(').replace(']', ')')}]"


def without_gaps(text: str) -> str:
    """Return a text with its requests to the author removed."""
    return " ".join(GAP.sub("", text).split())


def paragraph(sentences: Iterable[str]) -> str:
    """Return the sentences that are not empty, joined by spaces."""
    return " ".join(filter(None, sentences))


def named(analysis: Analysis) -> Analysis:
    """Return the analysis with a journal's names for the arms and the outcome, wherever the user gave none."""
    own, usual = analysis.settings.wording, wording(analysis)
    arms = ("treated participants", "controls") if analysis.study.design == "cohort" else (usual.treated, usual.control)
    outcome = own.outcome or outcome_of(analysis).name_in_a_paper(analysis) or usual.outcome
    words = structs.replace(own, treated=own.treated or arms[0], control=own.control or arms[1], outcome=outcome)
    return analysis if words == own else analysis.changing("wording", words)


def sets(analysis: Analysis) -> str:
    """Return the study's size, such as "403 matched pairs"."""
    study = analysis.study
    return counted(study.n_sets, "matched pair") if study.paired else counted(study.n_sets, *SET_NOUNS[study.shape])


def contrast(analysis: Analysis, direction: str) -> str:
    """Return a phrase such as "higher weight gain in quitters than in matched continuing smokers"."""
    words = wording(named(analysis))
    controls = f"{words.control} in the same strata" if analysis.study.shape == "strata" else f"matched {words.control}"
    if direction == "two-sided":
        return f"a difference in {words.outcome} between {words.treated} and {controls}"
    trend = outcome_of(analysis).trends[1 if direction == "greater" else -1]
    return f"{trend.format(words.outcome)} in {words.treated} than in {controls}"


def labels(analysis: Analysis, names: Iterable[str]) -> str:
    """Return the labels of some columns, as a list in a sentence."""
    return joined(label_of(analysis, name) for name in names)


def _any_modifier(analysis: Analysis) -> str:
    """Return a regular expression for the columns that define subgroups; empty if there are none."""
    recipe = analysis.recipe
    names = {*recipe.modifier_names, *recipe.tree_names, *filter(None, [recipe.group_column])}
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


def labelled_rule(analysis: Analysis, rule: str) -> str:
    """Return a subgroup's rule, such as "meno = 0", with each column under its label."""
    if not (name := _any_modifier(analysis)):
        return rule
    return re.sub(rf"(?<!\w)({name})(?= [=≠<≤>≥] )", lambda column: label_of(analysis, column[1]), rule)


def condition(analysis: Analysis, rule: str) -> str:
    """Return a subgroup's rule in words: "age < 50" is "age was below 50"."""
    if not (name := _any_modifier(analysis)):
        return rule
    verbs = {"=": "was", "≠": "was not", "<": "was below", "≤": "was at most", ">": "was above", "≥": "was at least"}

    def worded(part: re.Match[str]) -> str:
        label = label_of(analysis, part["name"])
        if part["low"]:
            return f"{label} was at least {part['low']} and {verbs[part['sign']].removeprefix('was ')} "
        return f"{label} {verbs[part['sign']]} "

    rule = re.sub(rf", (?=(?:\S+ ≤ )?(?:{name}) [=≠<≤>≥] )", " and ", rule)
    return re.sub(rf"(?:(?P<low>\S+) ≤ )?(?<!\w)(?P<name>{name}) (?P<sign>[=≠<≤>≥]) ", worded, rule)


def comparison(analysis: Analysis, label: str) -> str:
    """Return the name of one of a test's comparisons, to follow "in"."""
    if label == "All":
        return "the whole sample"
    worded = condition(analysis, label)
    return f"the comparison “{label}”" if worded == label else f"the subgroup where {worded}"
