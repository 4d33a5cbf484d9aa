"""The buttons that leave out the people who lack a covariate, and that put them back."""

from collections.abc import Callable, Iterable

import streamlit as st

from sensitivity_app.findings.missing_covariates import MissingCovariates
from sensitivity_app.shell import display, progress, state
from sensitivity_app.workspace import complete_cases
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_core.cautions import Caution
from sensitivity_core.phrases import counted
from sensitivity_core.progress import Progress

#: Takes the covariates that everyone is now to have, and a callback for the progress of any new match.
Apply = Callable[[tuple[str, ...], Progress], None]


def _to_the_study(names: tuple[str, ...], report: Progress) -> None:
    study = complete_cases.requiring(state.current(), names, report)
    state.replace(study)
    if study.match is not None and state.draft() is None:
        state.replace_pool(Intake.to_match(study))


def _button(label: str, key: str, tip: str, names: tuple[str, ...], apply: Apply) -> None:
    """Draw a button that requires these covariates. If that leaves too few people, it says so and changes nothing."""
    place = st.empty()
    if place.button(label, key=key, help=tip):
        with display.problems(key):
            with progress.stoppable(place) as report:
                apply(names, report)
            st.rerun()


def offer(analysis: Analysis, cautions: Iterable[Caution], key: str, apply: Apply = _to_the_study) -> None:
    """Draw the button for complete cases, if one of the cautions is about missing covariates."""
    for missing in (caution for caution in cautions if isinstance(caution, MissingCovariates)):
        who = counted(missing.incomplete, "matched person", "matched people")
        how = "Everyone else is matched again." if analysis.match else "So is anyone who then has no partner."
        tip = f"The {who} with a missing covariate are left out. {how} You can undo this on the Match page."
        names = (*analysis.settings.match.complete, *missing.shares)
        _button("Use complete cases", f"complete cases:{key}", tip, names, apply)


def undo(analysis: Analysis, apply: Apply = _to_the_study) -> None:
    """Say whom complete cases leave out, if they are in use, with a button that puts those people back."""
    if names := analysis.settings.match.complete:
        display.text(f"Complete cases: anyone who lacks a value of {' or '.join(names)} is left out.")
        _button("Put them back", "all cases", "They will be analysed with their values missing.", (), apply)
