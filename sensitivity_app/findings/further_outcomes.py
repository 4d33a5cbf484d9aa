"""The calls for further outcomes of the same match, and what its negative controls show."""

from contextlib import suppress

from msgspec import structs

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.labels import label_of
from sensitivity_app.outcomes.kinds import wording
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call, call
from sensitivity_app.workspace.loading import study_call
from sensitivity_app.workspace.settings import FurtherOutcome
from sensitivity_core import AlignedRanks, InputError, SensitivityTest, SeveralOutcomes
from sensitivity_core.cautions import Caution
from sensitivity_core.phrases import joined
from sensitivity_core.scores.catalogue import STATISTICS, suited
from sensitivity_core.scores.huber import ZeroScaleError


def refusal(analysis: Analysis) -> str:
    """Why the study can have no further outcomes; empty if it can."""
    roles = analysis.settings.columns
    if roles.design != "cohort":
        return "Further outcomes need a cohort: these people were sampled by one outcome, and matched for it alone."
    if roles.layout not in ("long", "partners"):
        return "Further outcomes need a table with a row for each person, and a column for each outcome."
    return ""


def listed(analysis: Analysis) -> list[FurtherOutcome]:
    """Those whose columns the study has."""
    if refusal(analysis):
        return []
    by_column = {outcome.column: outcome for outcome in analysis.settings.yardsticks.outcomes}
    return [by_column[name] for name in analysis.recipe.covariates(by_column)]


def name_of(analysis: Analysis, outcome: FurtherOutcome) -> str:
    """Its label, with the column's name if another outcome has that label too."""
    label = label_of(analysis, outcome.column)
    others = [label_of(analysis, other.column) for other in listed(analysis) if other.column != outcome.column]
    return f"{label} ({outcome.column})" if label in [wording(analysis).outcome, *others] else label


def test_call(analysis: Analysis, outcome: FurtherOutcome) -> Call[SensitivityTest]:
    """Two-sided, by the usual statistic, on all the sets that have this outcome."""
    settings = analysis.settings
    roles = structs.replace(
        settings.columns, outcome=outcome.column, event=outcome.event, event_value=outcome.value, competing=None
    )
    study = study_call(structs.replace(settings, columns=roles)).named("further_study")

    def by(statistic: str) -> Call[SensitivityTest]:
        scores, alpha, tails = call(STATISTICS[statistic]).result, settings.test.alpha, settings.test.tails
        test = call(SensitivityTest, study.result, scores, alternative="two-sided", alpha=alpha, tails=tails)
        analysis.run(test.named("further_test"))
        return test.named("further_test")

    try:
        loaded = analysis.run(study)
        with suppress(ZeroScaleError):
            return by(suited(loaded.kind, loaded.shape)[0])
        # Mostly tied outcomes give Huber's statistic no scale. Ties do not depend on who was treated.
        return by(AlignedRanks.__name__)
    except InputError as error:
        raise InputError(f'The further outcome "{outcome.column}" cannot be tested. {error}') from error


def family_call(analysis: Analysis) -> Call[SeveralOutcomes]:
    """The main outcome, by the single test on everyone, and the further ones."""
    tests, controls = {wording(analysis).outcome: analysis.recipe.single.result}, dict[str, SensitivityTest]()
    for outcome in listed(analysis):
        role = controls if outcome.control else tests
        role[name_of(analysis, outcome)] = test_call(analysis, outcome).result
    return call(SeveralOutcomes, tests, controls=controls or None).named("outcomes")


def control_values(analysis: Analysis) -> dict[str, float | None]:
    """Each negative control's sensitivity value, or None if it shows no bias. The table says why any is absent."""
    values = {}
    for outcome in listed(analysis):
        if outcome.control:
            with suppress(InputError):
                test = test_call(analysis, outcome)
                values[name_of(analysis, outcome)] = analysis.ask(test, lambda made: made.sensitivity_value())
    return values


def _further_findings(analysis: Analysis) -> dict[str, float]:
    """The Γ up to which each further outcome holds, as in their table; NaN for one that does not hold at all."""
    names = [name_of(analysis, outcome) for outcome in listed(analysis) if not outcome.control]
    if not names:
        return {}
    try:
        values = analysis.ask(family_call(analysis), lambda family: family.at(1.0)).sensitivity_value
    except InputError:
        return {}
    return {f"the finding for {name}": float(values[name]) for name in names}


def control_cautions(analysis: Analysis) -> list[Caution]:
    """If a negative control shows as much bias as a finding withstands."""
    shown = {name: value for name, value in control_values(analysis).items() if value is not None}
    if not shown:
        return []
    name = max(shown, key=shown.__getitem__)
    findings = {"the finding": analysis.sensitivity_value(overall=True)}
    if analysis.joint is not None:
        findings = {"the finding for everyone": findings["the finding"]}
        with suppress(InputError):
            findings["the joint test"] = analysis.sensitivity_value()
    findings |= _further_findings(analysis)
    reached = [
        f"{finding} (Γ = {fmt.threshold(value)})"
        for finding, value in findings.items()
        if value is not None and value <= shown[name]
    ]
    if not reached:
        return []
    text = (
        f"The negative control, {name}, shows a hidden bias of at least Γ = {fmt.threshold(shown[name])}. That is "
        f"enough to explain {joined(reached)}."
    )
    explained = "that finding as an effect" if len(reached) == 1 else "those findings as effects"
    remedy = f"Do not read {explained}, unless treatment could affect the negative control after all."
    return [Caution("negative-control", "weighty", text, remedy)]
