"""A cohort taken through the app as a user would take it. Every method comes from the app's own settings and recipe."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from benchmarks.cohort_errors.cohorts import EVENT, INCOMPLETE, MODIFIERS, OUTCOME, SET, TREATMENT, Cohort, plain_match
from sensitivity_app.findings import cautions
from sensitivity_app.workspace import complete_cases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, Settings, changed
from sensitivity_app.workspace.uploads import new_settings


class Design(NamedTuple):
    """All that is settled before any outcome is drawn."""

    shape: str
    people: int
    covariates: int
    controls: int
    #: "here" is the app's default match, and "plain" a propensity match made elsewhere.
    match: str
    #: "single", or "submax" with two modifiers.
    test: str = "single"
    #: Those of a "new" study, or the "earlier" ones that older studies keep.
    defaults: str = "new"
    #: What treatment adds to the mean, the log odds or the log hazard: "none", "small" or "large".
    effect: str = "none"


def matched(source: Cohort, design: Design, rng: np.random.Generator) -> Analysis:
    """Return the analysis of a cohort once it is matched. Its outcome is noise, which `with_outcome` replaces."""
    analysis = _matched(source, design, rng)
    return complete_cases.requiring(analysis, [INCOMPLETE]) if design.shape == "complete-cases" else analysis


def _matched(source: Cohort, design: Design, rng: np.random.Generator) -> Analysis:
    settings = new_settings("simulated.csv") if design.defaults == "new" else Settings()
    modifiers = MODIFIERS if design.test == "submax" else ()
    settings = changed(settings, "subgroups.modifiers", modifiers)
    if design.match == "plain":
        table = plain_match(source, design.controls, rng)
        table[OUTCOME] = rng.normal(size=len(table))
        columns = Columns(set_id=SET, treatment=TREATMENT, outcome=OUTCOME)
        return Analysis(table, changed(settings, "columns", columns)).with_list_confirmed()
    options = structs.replace(settings.match, covariates=source.covariates, controls=design.controls, exact=modifiers)
    settings = structs.replace(settings, match=options, columns=Columns(treatment=TREATMENT, outcome=OUTCOME))
    return Analysis(source.people.assign(**{OUTCOME: rng.normal(size=len(source.people))}), settings).as_matched()


def with_outcome(analysis: Analysis, columns: dict[str, object]) -> Analysis:
    """Return the analysis of the same match with another outcome. Nothing that was computed is carried over."""
    table = analysis.table.assign(**columns)
    settings = changed(analysis.settings, "columns.event", EVENT if EVENT in columns else None)
    return Analysis(table, settings, match=analysis.match and replace(analysis.match, table=table))


def weighty_cautions(analysis: Analysis) -> set[str]:
    """Return the kinds of weighty caution about the study and its test. Those about an estimate do not count."""
    raised = cautions.about(analysis, "study", "test", "joint test")
    return {caution.kind for caution in raised if caution.weight == "weighty"}
