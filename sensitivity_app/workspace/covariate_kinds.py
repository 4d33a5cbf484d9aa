"""Whether a covariate of whole numbers is a number or categories. The answer is kept as a step."""

from msgspec import structs

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.matching import modifier_names
from sensitivity_core.data.columns import levels
from sensitivity_core.data.steps import SetKind
from sensitivity_core.intake.questions import Draft, Question
from sensitivity_core.intake.values.kinds import covariate_kinds


def _member_columns(analysis: Analysis, name: str) -> tuple[str, ...]:
    """Return the columns of a covariate that has one for each member of a set."""
    columns = analysis.settings.columns
    return dict(columns.member_covariates).get(name, ()) if columns.layout == "wide" else ()


def _draft(analysis: Analysis, name: str) -> Draft:
    table = analysis.study.source if _member_columns(analysis, name) else analysis.prepared
    return Draft(table, steps=analysis.settings.steps, covariates=(name,))


def _is_known(analysis: Analysis, name: str) -> bool:
    settings = analysis.settings
    matched_on = settings.match.applied and name in (*settings.match.covariates, *modifier_names(settings))
    declared = {step.column for step in settings.steps if isinstance(step, SetKind)}
    return settings.example is not None or matched_on or not declared.isdisjoint(_member_columns(analysis, name))


def question(analysis: Analysis, name: str) -> Question | None:
    """Return the question of a covariate's kind, or None if it is plain, an example's, or already matched on."""
    asked = None if _is_known(analysis, name) else covariate_kinds(_draft(analysis, name))
    return asked if isinstance(asked, Question) else None


def answered(analysis: Analysis, name: str, text: str) -> Analysis:
    if (asked := question(analysis, name)) is None:
        return analysis
    draft = _draft(analysis, name)
    step = next(option for option in asked.options if option.text == text).apply(draft).steps[-1]
    assert isinstance(step, SetKind)
    added = [step]
    if members := _member_columns(analysis, name):
        # Every member's column gets all the levels, so that they stack as categories.
        order = () if step.kind == "number" else tuple(levels(draft.table, name)[1])
        added = [structs.replace(step, column=member, order=order) for member in members]
    return analysis.with_kinds(added)
