"""The paragraphs of Limitations: what the method cannot show, and each weighty caution without its remedy."""

import re
from collections.abc import Iterator

from sensitivity_app.display.labels import label_of
from sensitivity_app.findings import benchmarks, cautions, effect_calls
from sensitivity_app.report.manuscript import voice
from sensitivity_app.topics.effects import differences
from sensitivity_app.views.subgroup_changes import after_viewing
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.cautions import weighty


def _of_the_method(analysis: Analysis) -> Iterator[str]:
    if analysis.settings.simulated:
        yield "The data were simulated, so the findings apply to no real population."
    what = "Treatment" if analysis.study.design == "cohort" else "Exposure"
    design = "stratification" if analysis.study.shape == "strata" else "matching"
    yield f"{what} was not randomised, and {design} could control only for the covariates that it used."
    if analysis.sensitivity_value() is None:
        yield "The absence of clear evidence does not show that there was no effect, which hidden bias could also mask."
    else:
        yield (
            "The sensitivity analysis showed how large a hidden bias would have had to be to explain the finding, but "
            "not whether such a bias was present."
        )
        if benchmarks.available(analysis) is not None:
            yield "An unmeasured covariate may have been stronger than any that was measured."
    yield "This analysis did not quantify bias from measurement error, selection into the study or missing data."
    yield effect_calls.measure(analysis).caveat(analysis).replace("It compares", "The hazard ratio compares")
    if analysis.recipe.compared_modifiers:
        yield (
            "A finding that held in one subgroup and not in another is not itself a difference between them, and a "
            "test of difference that was not significant does not show that they were alike."
        )
    if after_viewing(analysis):
        yield "The subgroups were changed after results had been viewed, and the tests were not corrected for that."


def worded(analysis: Analysis, caution: str) -> str:
    """A caution's cause in the past tense, with its subgroups in words and its columns under their labels."""
    labels = {name: label for name in map(str, analysis.table.columns) if (label := label_of(analysis, name)) != name}

    def subgroup(quoted: re.Match[str]) -> str:
        is_subgroup = quoted[1] == "All" or voice.condition(analysis, quoted[1]) != quoted[1]
        return voice.comparison(analysis, quoted[1]) if is_subgroup else quoted[0]

    text = re.sub(r'["“]([^"“”]+)["”]', subgroup, voice.in_a_paper(caution))
    if not labels:
        return text
    column = rf"(?<!\w)({'|'.join(map(re.escape, labels))})(?= \(\d+\.\d\d\)| [=<≥] )"
    return re.sub(column, lambda found: labels[found[1]], text)


def paragraphs(analysis: Analysis) -> list[str]:
    found = weighty([*cautions.gather(analysis), *differences.compare(analysis).cautions])
    sections = [
        _of_the_method(analysis),
        [worded(analysis, caution.text) for caution in found],
        [voice.gap("discuss other biases, with their likely direction and size, and how far the findings generalise")],
    ]
    return [text for text in map(voice.paragraph, sections) if text]
