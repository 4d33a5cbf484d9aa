"""Who is to be matched, and how."""

from contextlib import suppress
from typing import Any

import streamlit as st

from sensitivity_app.forms import column_form, covariates, prepare, questions, subgroup_choices
from sensitivity_app.shell import display, state
from sensitivity_app.shell.binding import bound_choice
from sensitivity_app.shell.widgets import Form
from sensitivity_app.topics.match import words
from sensitivity_app.workspace import examples, matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_core import InputError
from sensitivity_core.matching.rules import MOST_PARTNERS

pool_form = Form("pool", lambda: state.pool().analysis, lambda new: state.replace_pool(state.pool().revised(new)))
METHODS = {
    "optimal": "Optimal: the closest pairs or sets",
    "cardinality": "Strength-k: the most pairs with exact balance",
}
DISTANCES = {
    "combined": "Both the covariates and the propensity score (recommended)",
    "mahalanobis": "The covariates alone (Mahalanobis distance)",
    "propensity": "The propensity score alone",
}
SETS = {"fixed": "A fixed number", "variable": "A varying number", "full": "Full matching"}


def _source() -> None:
    unmatched = {
        name: example.title for name, example in examples.catalogue().items() if example.settings.match.applied
    }
    shown = pool_form.value("example")

    def open_example(name: str | None) -> None:
        if name is not None:
            state.replace_pool(Intake.to_match(Analysis.of_example(name)))

    st.selectbox(
        "People to match",
        placeholder=pool_form.value("title"),
        help="A table that you open on the Data page is matched here.",
        **bound_choice("pool example", shown, open_example, unmatched, unmatched.__getitem__),
    )


def covariate_paths() -> list[str]:
    is_optimal = pool_form.value("match.method") == "optimal"
    fields = ["covariates", "exact", "near_exact"] if is_optimal else ["covariates", "modifiers"]
    if is_optimal and pool_form.value("match.sets") == "fixed":
        fields.append("fine_balance")
    return [f"match.{field}" for field in fields]


def people() -> bool:
    """Ask for the treatment and the outcome, and return whether enough is known to match."""
    intake = state.pool()
    source, arm, outcome = st.columns([3, 2, 4])
    with source:
        _source()
    if intake.by_hand:
        with suppress(InputError):
            table = intake.analysis.prepared
            with arm:
                column_form.arm(pool_form, table)
            with outcome:
                column_form.outcome(pool_form, table)
    questions.interview(intake, "pool", state.replace_pool)
    if problem := intake.interview.proposal.problem:
        display.problem(problem, "pool")
    questions.evidence(intake)
    if intake.analysis.settings.example is None:
        with st.container(horizontal=True):
            questions.other_way(intake, state.replace_pool)
    prepare.panel(pool_form)
    return intake.can_be_matched


def _more_options(names: list[str], hint: dict[str, Any]) -> None:
    tip = (
        "The Mahalanobis distance makes partners alike on each covariate. The propensity score, the estimated chance "
        "of treatment, makes the arms alike as a whole, and is much quicker for hundreds of thousands of people. Both "
        "together, the combined distance, leave the least bias. None of the three loses anybody."
    )
    pool_form.switch("Measure closeness by", "match.distance", DISTANCES, help=tip, horizontal=False)
    tip = (
        "A varying number gives more controls to those who have many good ones. Full matching uses everyone: each set "
        "has one treated person and several controls, or one control and several treated people."
    )
    sets = pool_form.switch("Controls in each set", "match.sets", SETS, help=tip)
    if sets == "fixed":
        pool_form.number("Controls for each treated person", "match.controls", 1, 20, 1)
    elif sets == "variable":
        fields = {"min": "Fewest controls", "mean": "Average number of controls", "max": "Most controls"}
        for place, (field, label) in zip(st.columns(3), fields.items(), strict=True):
            with place:
                pool_form.number(label, f"match.{field}_controls", 1, 20, 1)
    else:
        tip = (
            "It also limits the treated people who share one control. Anyone for whom no set has room is left out. "
            f"No set ever has more than {MOST_PARTNERS + 1:,} people."
        )
        pool_form.number("Most controls in a set (0 for no limit)", "match.max_partners", 0, MOST_PARTNERS, 1, help=tip)
    tip = "Matched people's log-odds of treatment may differ by this many standard deviations. 0.2 is usual."
    pool_form.number("Propensity caliper (0 for none)", "match.caliper", 0, None, 0.05, help=tip)
    covariates.choose(
        pool_form, "Match exactly where possible on", "match.near_exact", names, help="Loses nobody.", **hint
    )
    if sets != "fixed":
        return
    tip = "Both arms get the same mix of these categories, such as hospitals, though partners may differ. Loses nobody."
    covariates.choose(
        pool_form, "Give the arms the same mix of (fine balance)", "match.fine_balance", names, help=tip, **hint
    )
    tip = (
        "Other controls are chosen to achieve it, and treated people are left out only if that fails. 0.1 is usual. "
        "It holds for means and for ranks, and within the levels that are matched exactly, more loosely in small ones."
    )
    limit = pool_form.number(
        "Keep every standardised difference within (0 for no limit)", "match.balance_within", 0, None, 0.05, help=tip
    )
    if limit:
        pool_form.toggle(
            "Keep the variances alike too",
            "match.balance_squares",
            help="The limit then holds for each number's square.",
        )


def options() -> None:
    table = pool_form.analysis.prepared
    names = matching.candidates(table, pool_form.analysis.settings)
    hint = {"placeholder": "Choose covariates measured before treatment"}
    method = pool_form.switch("Kind of match", "match.method", METHODS)
    if method == "optimal":
        tip = "Partners are chosen to be as alike as possible on these."
        covariates.choose(pool_form, "Make close on", "match.covariates", names, help=tip, **hint)
        tip = "Such as intended effect modifiers."
        covariates.choose(pool_form, "Match exactly on", "match.exact", names, help=tip, **hint)
        with st.expander("More matching options"):
            _more_options(names, hint)
    else:
        tip = "Their tables are balanced exactly."
        covariates.choose(pool_form, "Possible effect modifiers", "match.modifiers", names, help=tip, **hint)
        covariates.choose(pool_form, "Keep the means close on", "match.covariates", names, **hint)
        with st.expander("More matching options"):
            pool_form.number(
                "Strength k", "match.strength", 1, 10, 1, help="Every table of this many modifiers is balanced."
            )
            pool_form.number("Tolerance", "match.tolerance", 0, None, 0.05, help="For means, in standard deviations.")
            pool_form.number(
                "Time limit, in seconds", "match.time_limit", 1, 3600, 10.0, help="Then the best so far is kept."
            )
    chosen = matching.resolved(table, pool_form.analysis.settings).match
    subgroup_choices.cut_points(pool_form, "match.cuts", dict(chosen.cuts))
    display.notes(words.ranges(chosen))
