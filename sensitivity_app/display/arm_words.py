"""What the arms and their members are called in Table 1 and the flow diagram."""

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.phrases import capitalised

_USUAL = {
    "cohort": ("treated", "controls"),
    "case-control": ("cases", "controls"),
    "case-crossover": ("case periods", "control periods"),
}


def arm_names(analysis: Analysis) -> tuple[str, str]:
    """Return the names of the treated and control arms: the user's words, or else the design's."""
    own, (treated, control) = analysis.settings.wording, _USUAL[analysis.settings.columns.design]
    return capitalised(own.treated or treated), capitalised(own.control or control)


def treated_people(analysis: Analysis) -> str:
    design = analysis.settings.columns.design
    return analysis.settings.wording.treated or ("treated people" if design == "cohort" else _USUAL[design][0])


def are_strata(analysis: Analysis) -> bool:
    """Return whether the groups are true strata. Sets joined through a shared control have only their shape."""
    return analysis.study.shape == "strata" and analysis.study.reuse is None


def reuse_note(analysis: Analysis) -> list[str]:
    reuse = analysis.study.reuse
    if reuse is None:
        return []
    recurring = "" if reuse.people is None else f" ({reuse.people:,} in all)"
    if reuse.kind == "risk-sets":
        return [f"Anyone who was in several risk sets{recurring} counts once for each."]
    return [f"Anyone who was matched more than once{recurring} counts once among those analysed."]
