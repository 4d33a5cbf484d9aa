"""The Match page's choices, its long run, and its view of balance."""

from contextlib import suppress
from typing import Any

import streamlit as st

from sensitivity_app.display.sections import Section
from sensitivity_app.shell import display, drawing, navigation, progress, state
from sensitivity_app.shell.drawing import Control, Draw
from sensitivity_app.shell.widgets import Form, bound, form
from sensitivity_app.topics.data.controls import column_form, covariates, prepare, questions, study_view
from sensitivity_app.topics.match import read_back, remedies, sections, words
from sensitivity_app.topics.match.balance import BalanceView
from sensitivity_app.topics.subgroups import controls as subgroup_options
from sensitivity_app.workspace import examples, matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.loading import rows_call
from sensitivity_core import InputError
from sensitivity_core.matching.pool import Match
from sensitivity_core.matching.rules import MOST_PARTNERS
from sensitivity_core.scores.catalogue import usual_statistic

pool_form = Form("pool", lambda: state.pool().analysis, lambda new: state.replace_pool(state.pool().revised(new)))
METHODS = {
    "optimal": "Optimal: the closest pairs or sets",
    "cardinality": "Strength-k: the most pairs with exact balance",
}
DISTANCES = {"mahalanobis": "Mahalanobis distance", "propensity": "Propensity score"}
SETS = {"fixed": "A fixed number", "variable": "A varying number", "full": "Full matching"}
# An optimal match of this many people takes under a second, so it follows each choice without being asked.
_QUICK = 3_000
_SLOW = 100_000
# The result stays in view beside the form, however far down the option that was changed.
_RESULT_IN_VIEW = """<style>@media (min-width: 641px) and (min-height: 500px) {
  [data-testid="stColumn"]:has(.st-key-gs-match-result) { position: sticky; top: 4rem; align-self: flex-start; }
}</style>"""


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
    fields = ["covariates", "exact", "near_exact"] if is_optimal else ["covariates", "modifiers"]
    if is_optimal and pool_form.value("match.sets") == "fixed":
        fields.append("fine_balance")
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
        "of treatment, makes the arms alike as a whole, and is much quicker for hundreds of thousands of people."
    )
    pool_form.switch("Measure closeness by", "match.distance", DISTANCES, help=tip)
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
    tip = "Other controls are chosen to achieve it, and treated people are left out only if that fails. 0.1 is usual."
    pool_form.number(
        "Keep every standardised difference within (0 for no limit)", "match.balance_within", 0, None, 0.05, help=tip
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
    subgroup_options.cut_points(pool_form, "match.cuts", dict(chosen.cuts))
    display.notes(words.ranges(chosen))


def result(pool: Analysis) -> Match | None:
    """The match, if it is known, quick, or asked for."""
    call = matching.match_call(pool.settings)
    people = len(pool.run(rows_call(pool.settings)))
    quick = pool.settings.match.method == "optimal" and people <= _QUICK
    place = st.empty()
    if call in pool.memo or quick:
        return pool.memo.run(call)
    if not place.button("Match", type="primary", icon=":material/join_inner:"):
        options = pool.settings.match
        if options.method == "optimal" and options.distance == "mahalanobis" and people > _SLOW:
            display.footnote(
                "This may take minutes. The propensity score, under More matching options, is far quicker."
            )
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
    """Adopt or download the match."""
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


def _left_out(pool: Analysis, match: Match) -> None:
    _, by_arm = read_back.blocks(pool, match)
    display.notes([*match.notes, *matching.outcome_notes(match, pool.settings)])
    drawing.blocks([by_arm])
    if len(match.unmatched):
        with st.expander("Who was left unmatched, and why"):
            study_view.preview(match.unmatched, "unmatched")
            study_view.download_table(match.unmatched, "Download the list", "unmatched.csv")


def _remedies(pool: Analysis, match: Match) -> None:
    """Name the covariates that are out of balance, and offer the settings that mend them."""
    options = pool.settings.match
    if options.method != "optimal" or not (complaint := remedies.complaint(pool, match)):
        return
    with st.container(border=True):
        st.subheader("Improve the balance", anchor=False)
        display.text(complaint)
        key, place = ("remedies", matching.match_call(pool.settings)), st.empty()
        if key in pool.memo or len(match.table) <= remedies.MANY_PEOPLE:
            with progress.doing("Looking for a better balanced match…"):
                found = pool.memo.remember(key, lambda: remedies.search(pool, match))
        elif place.button("Look for a remedy", help="It tries other matches, and changes nothing yet."):
            with progress.stoppable(place) as report:
                found = pool.memo.remember(key, lambda: remedies.search(pool, match, report))
        else:
            return
        if not any(remedy.works for remedy in found):
            display.text(remedies.failure(found))
            return
        for index, remedy in enumerate(found):
            display.text(remedies.offer(remedy, options, match))
            st.button(
                remedy.way.label, key=f"rematch:{index}", on_click=pool_form.set, args=("match", remedy.way.options)
            )


def _tried() -> Analysis | None:
    """The pool with its match, unless a question or a click must come first."""
    if covariates.ask(pool_form, *_covariate_paths()):
        return None
    pool = pool_form.analysis
    pool = pool.with_settings(matching.resolved(pool.prepared, pool.settings))
    match = result(pool)
    return None if match is None else Analysis(pool.table, pool.settings, pool.memo, match=match)


def make_match() -> None:
    """Nothing that comes of a choice is drawn above the form, so the form stays where it is."""
    if not people():
        study_view.preview_prepared(pool_form.analysis)
        return
    st.html(_RESULT_IN_VIEW)
    choices, beside = st.columns([2, 3], gap="large")
    with choices:
        options()
    covariates.answers(pool_form, *_covariate_paths())
    answer, tried = beside.container(key="gs-match-result"), None
    with answer, display.problems("match"):
        tried = _tried()
    if tried is None or (match := tried.match) is None:
        return
    pool = Analysis(tried.table, tried.settings, tried.memo)

    def beside_the_form(analysis: Analysis, draw: Draw) -> None:
        with answer, display.problems("use"):
            _uses(pool, match)
        with answer:
            draw()
        with choices:
            _left_out(pool, match)

    drawing.sections(sections.TOPIC.sections, tried, {sections.FINDING: beside_the_form, **_view_controls(pool_form)})
    # It stands under the finding, but is worked out last, so that the rest of the page does not wait for it.
    with answer:
        _remedies(pool, match)
