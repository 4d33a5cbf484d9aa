"""The Match page's choices, its long run, and its view of balance."""

from contextlib import suppress

import streamlit as st

from sensitivity_app.display.sections import Section
from sensitivity_app.shell import display, drawing, navigation, progress, state
from sensitivity_app.shell.drawing import Control, Draw
from sensitivity_app.shell.widgets import Form, bound, form
from sensitivity_app.topics.data.controls import column_form, covariates, prepare, questions, study_view
from sensitivity_app.topics.match import sections
from sensitivity_app.topics.match.balance import BalanceView
from sensitivity_app.topics.subgroups import controls as subgroup_options
from sensitivity_app.workspace import examples, matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.loading import rows_call
from sensitivity_core import InputError
from sensitivity_core.matching.pool import Match
from sensitivity_core.scores.catalogue import usual_statistic

pool_form = Form("pool", lambda: state.pool().analysis, lambda new: state.replace_pool(state.pool().revised(new)))
METHODS = {
    "optimal": "Optimal: the closest pairs or sets",
    "cardinality": "Strength-k: the most pairs with exact balance",
}
# An optimal match of this many people takes under a second, so it follows each choice without being asked.
_QUICK = 3_000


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
        list(unmatched),
        None,
        unmatched.__getitem__,
        placeholder=pool_form.value("title"),
        help="A table that you open on the Data page is matched here.",
        **bound("pool example", shown if shown in unmatched else None, open_example),
    )


def _covariate_paths() -> list[str]:
    is_optimal = pool_form.value("match.method") == "optimal"
    fields = ("covariates", "exact", "near_exact") if is_optimal else ("covariates", "modifiers")
    return [f"match.{field}" for field in fields]


def people() -> bool:
    """Settle the treatment and the outcome. The result says whether enough is known to match."""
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
    covariates.answers(pool_form, *_covariate_paths())
    if problem := intake.interview.proposal.problem:
        display.problem(problem, "pool")
    questions.evidence(intake)
    if intake.analysis.settings.example is None:
        with st.container(horizontal=True):
            questions.other_way(intake, state.replace_pool)
    prepare.panel(pool_form)
    return intake.can_be_matched


def options() -> bool:
    """The result says whether every column chosen is known to be a number or categories."""
    table = pool_form.analysis.prepared
    names = matching.candidates(table, pool_form.analysis.settings)
    hint = {"placeholder": "Choose covariates measured before treatment"}
    method = pool_form.switch("Kind of match", "match.method", METHODS)
    left, right = st.columns(2)
    if method == "optimal":
        with left:
            covariates.choose(
                pool_form,
                "Make close on",
                "match.covariates",
                names,
                help="By a rank-based Mahalanobis distance.",
                **hint,
            )
        with right:
            covariates.choose(
                pool_form, "Match exactly on", "match.exact", names, help="Such as intended effect modifiers.", **hint
            )
        with st.expander("More matching options"):
            covariates.choose(
                pool_form, "Match exactly where possible on", "match.near_exact", names, help="Loses nobody.", **hint
            )
            pool_form.number("Controls for each treated person", "match.controls", 1, 20, 1)
            tip = "Matched people's log-odds of treatment may differ by this many standard deviations. 0.2 is usual."
            pool_form.number("Propensity caliper (0 for none)", "match.caliper", 0, None, 0.05, help=tip)
    else:
        with left:
            covariates.choose(
                pool_form,
                "Possible effect modifiers",
                "match.modifiers",
                names,
                help="Their tables are balanced exactly.",
                **hint,
            )
        with right:
            covariates.choose(pool_form, "Keep the means close on", "match.covariates", names, **hint)
        with st.expander("More matching options"):
            pool_form.number(
                "Strength k", "match.strength", 1, 10, 1, help="Every table of this many modifiers is balanced."
            )
            pool_form.number("Tolerance", "match.tolerance", 0, None, 0.05, help="For means, in standard deviations.")
            pool_form.number(
                "Time limit, in seconds", "match.time_limit", 1, 3600, 10.0, help="Then the best so far is kept."
            )
    cuts = matching.resolved(table, pool_form.analysis.settings).match.cuts
    subgroup_options.cut_points(pool_form, "match.cuts", dict(cuts))
    return not covariates.ask(pool_form, *_covariate_paths())


def result(pool: Analysis) -> Match | None:
    """The match, if it is known, quick, or asked for."""
    call = matching.match_call(pool.settings)
    quick = pool.settings.match.method == "optimal" and len(pool.run(rows_call(pool.settings))) <= _QUICK
    place = st.empty()
    if call in pool.memo or quick:
        return pool.memo.run(call)
    if not place.button("Match", type="primary", icon=":material/join_inner:"):
        return None
    with progress.stoppable(place) as report:
        return pool.memo.run(call, progress=report)


def _view_controls(owner: Form) -> dict[Section, Control]:
    """The choice of the subgroup whose balance is shown, and of the modifiers that are tabulated."""

    def within(analysis: Analysis, draw: Draw) -> None:
        if sections.has_covariates(analysis) and (labels := list(BalanceView.of(analysis).subgroups)):
            owner.select("Show balance within", "match.within", labels, placeholder="Everyone", width=420)
        draw()

    def tabulated(analysis: Analysis, draw: Draw) -> None:
        if sections.has_covariates(analysis) and (view := BalanceView.of(analysis)).modifiers:
            owner.several("Tabulate", "match.tabulated", list(view.modifiers), value=view.tabulated)
        draw()

    return {sections.BALANCE: within, sections.COUNTS: tabulated}


def task(analysis: Analysis) -> str:
    """Ask whether to make a match ("match") or to check the study's ("balance")."""
    matched_elsewhere = analysis.match is None and analysis.settings.example is None
    if matched_elsewhere and "pool" not in st.session_state and state.draft() is None:
        st.session_state.setdefault("match task", "balance")
    tasks = {"match": "Match an unmatched table", "balance": f"Check the balance of {analysis.settings.title}"}
    return st.radio(
        "Task",
        list(tasks),
        format_func=lambda name: display.plain(tasks[name]),
        horizontal=True,
        label_visibility="collapsed",
        key="match task",
        persist_state="session",
    )


def check_balance(analysis: Analysis) -> None:
    def compared(analysis: Analysis, draw: Draw) -> None:
        draw()
        if analysis.match is None and sections.has_covariates(analysis):
            subgroup_options.compared_covariates(analysis)

    drawing.sections(sections.TOPIC.sections, analysis, {sections.FINDING: compared, **_view_controls(form)})


def _uses(pool: Analysis, match: Match) -> None:
    """Adopt or download the match, and see who is not in it."""
    with st.container(horizontal=True):
        unchosen = pool.settings.columns.outcome is None or not state.pool().interview.finished
        tip = "Settle the outcome first." if unchosen else None
        if st.button("Use this match", type="primary", disabled=unchosen, help=tip):
            matched = pool.as_matched()
            # Any fault in the outcome shows here, before the current study is replaced.
            usual_statistic(matched.study).check(matched.study)
            state.adopt(matched)
            state.replace_draft(None)
            # The user's own study is read back first, and its subgroups are still to be chosen.
            st.switch_page(navigation.page("sensitivity" if matched.settings.example else "data"))
        file_name = "simulated-matched.csv" if pool.settings.simulated else "matched.csv"
        study_view.download_table(match.table, "Download the matched table", file_name)
    display.notes([*match.notes, *matching.outcome_notes(match, pool.settings)])
    if len(match.unmatched):
        with st.expander("Who was left unmatched, and why"):
            study_view.preview(match.unmatched, "unmatched")
            study_view.download_table(match.unmatched, "Download the list", "unmatched.csv")


def make_match() -> None:
    answer = st.container()
    if not people():
        study_view.preview_prepared(pool_form.analysis)
        return
    if not options():
        return
    pool = pool_form.analysis
    pool = pool.with_settings(matching.resolved(pool.prepared, pool.settings))
    if (match := result(pool)) is None:
        return

    def above_the_form(analysis: Analysis, draw: Draw) -> None:
        with answer:
            draw()
        _uses(pool, match)

    tried = Analysis(pool.table, pool.settings, pool.memo, match=match)
    drawing.sections(sections.TOPIC.sections, tried, {sections.FINDING: above_the_form, **_view_controls(pool_form)})
