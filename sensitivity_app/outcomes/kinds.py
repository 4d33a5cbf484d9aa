"""The kinds of outcome, and a study's words."""

from dataclasses import replace

from sensitivity_app.display.labels import label_of, outcome_column, outcome_unit
from sensitivity_app.outcomes.measured import Measured
from sensitivity_app.outcomes.outcome import Outcome
from sensitivity_app.outcomes.survival import CompetingRisks, Survival
from sensitivity_app.outcomes.yes_no import YesNo
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Wording
from sensitivity_core.data.study import OutcomeKind

_KINDS: dict[OutcomeKind, Outcome] = {"measured": Measured(), "binary": YesNo(), "survival": Survival()}
_PLAIN_NO = ("0", "no", "false", "control")


def outcome_of(analysis: Analysis) -> Outcome:
    """Return the words, charts and measures for the study's kind of outcome."""
    study = analysis.study
    return _KINDS[study.kind] if study.competing is None else CompetingRisks()


def _labelled(analysis: Analysis, column: str | None, name: str) -> str:
    """Return a name that was made from a column, with the column's label in its place: "Died = yes"."""
    if column is not None and (name == column or name.startswith(f"{column} = ")):
        return label_of(analysis, column) + name.removeprefix(column)
    return name


def _arm(analysis: Analysis, name: str) -> str:
    """Return an arm's name for a sentence, such as "subjects with hormone therapy = 1"."""
    name = _labelled(analysis, analysis.settings.columns.treatment, name)
    return f"subjects with {name}" if " = " in name else f"{name} subjects"


def _arms(analysis: Analysis) -> tuple[str, str]:
    study = analysis.study
    if study.design == "case-crossover":
        return "case periods", "control periods"
    if study.design == "case-control":
        return "cases", "controls"
    # "Drug = placebo" says something of the controls. "Drug = 0" only repeats that they are not the treated.
    code = study.names.control.rpartition(" = ")[2]
    control = "controls" if code.casefold() in _PLAIN_NO else _arm(analysis, study.names.control)
    return _arm(analysis, study.names.treated), control


def _outcome_name(analysis: Analysis) -> str:
    study = analysis.study
    labelled = _labelled(analysis, outcome_column(analysis), study.names.outcome)
    return outcome_of(analysis).name(replace(study, names=replace(study.names, outcome=labelled)))


def wording(analysis: Analysis) -> Wording:
    """Return the user's names for the arms and the outcome, filled out from the columns' labels or names."""
    own, (treated, control) = analysis.settings.wording, _arms(analysis)
    outcome = own.outcome or _outcome_name(analysis)
    return Wording(own.treated or treated, own.control or control, outcome, outcome_unit(analysis), own.events)
