"""One list of covariates. The data are simulated, with columns like those of Rosenbaum's NHANES studies.

What each column is, and so whether it belongs on the list, is known from how it was made.
"""

import numpy as np
import pandas as pd
import pytest
from driver import answer, checked, choose, click, current, open_page, text_of, widget

import sensitivity_core as sc
from sensitivity_app.findings import balance, benchmarks, cautions, description_calls
from sensitivity_app.workspace import saving
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.covariate_list import with_list
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.settings import Columns, FurtherOutcome, MatchOptions
from sensitivity_app.workspace.uploads import new_settings

BASELINE = ("age", "female", "education", "bpRX")


def drinkers(seed=0, n=240):
    rng = np.random.default_rng(seed)
    z, seqn, shared = np.tile([1, 0, 0], n // 3), 70_000 + 7 * rng.permutation(n), rng.normal(size=n)
    table = pd.DataFrame({"SEQN": seqn, "age": rng.integers(20, 70, n), "female": rng.integers(0, 2, n)})
    return table.assign(
        education=rng.integers(1, 6, n),
        bpRX=rng.integers(0, 2, n),
        AlcGroup=np.where(z == 1, "B", rng.choice(["N", "P"], n)),
        bpSystolic=(120 + 5 * z + 10 * shared + rng.normal(0, 8, n)).round(1),
        bpDiastolic=(75 + 3 * z + 7 * shared + rng.normal(0, 5, n)).round(1),
        z=z,
        mset=np.arange(n) // 3,
        leader=np.repeat(seqn[::3], 3),
    )


def opened(table, steps=(), **roles):
    columns = Columns(**{"set_id": "mset", "treatment": "z", "outcome": "bpSystolic", **roles})
    return Analysis(table, new_settings("simulated.csv")).changing("columns", columns).changing("steps", steps)


def listed(analysis):
    return analysis.recipe.baseline_covariates


@pytest.mark.parametrize("seed", range(5))
def test_balance_table_one_and_the_benchmarks_share_the_list(seed):
    analysis = opened(drinkers(seed)).changing("test.adjust", True)
    assert listed(analysis) == analysis.compared == analysis.recipe.effect_covariates == BASELINE
    assert description_calls.variables(analysis) == benchmarks.chosen(analysis) == BASELINE
    assert tuple(balance.of_everyone(analysis).covariates) == BASELINE
    assert analysis.recipe.covariate_list.modifier_candidates == (*BASELINE, "bpDiastolic")


def test_the_source_of_the_exposure_is_no_imbalance_even_with_the_list_emptied():
    analysis = opened(drinkers())
    emptied = analysis.with_settings(with_list(analysis.settings, ()))
    assert listed(emptied) == description_calls.variables(emptied) == ()
    assert not any("AlcGroup" in caution.text for caution in cautions.about(emptied, "study"))


def test_a_barred_column_cannot_be_put_on_the_list():
    table = drinkers().assign(high=lambda t: 1 * (t.bpSystolic > 130), drinks=lambda t: t.z * 5 + t.age / 100)
    table = table.assign(weights=1.0, distance=table.age / 100, since=table.age.where(table.z == 1))
    analysis = opened(table)
    assert listed(analysis.with_settings(with_list(analysis.settings, table.columns))) == (*BASELINE, "bpDiastolic")


@pytest.mark.parametrize(
    "name", ["heart_failure", "prior_event", "time_since_diagnosis", "baseline_bp", "income", "distance", "ps"]
)
def test_a_baseline_covariate_is_proposed_whatever_it_sounds_like(name):
    table = drinkers().assign(**{name: np.random.default_rng(1).choice(10**5, 240, replace=False)})
    assert name in listed(opened(table))


@pytest.mark.parametrize("name", ["ldl_6m", "pain_week12", "died", "followup_days", "person_years", "length_of_stay"])
def test_a_likely_later_measurement_is_offered_but_not_proposed(name):
    analysis = opened(drinkers().assign(**{name: np.random.default_rng(1).integers(0, 50, 240)}))
    assert name not in listed(analysis) and name in analysis.recipe.covariate_list.candidates


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("made_here", [False, True])
def test_of_the_two_weights_behind_a_change_only_the_earlier_is_a_covariate(sign, made_here):
    table = drinkers().rename(columns={"bpSystolic": "kg71", "bpDiastolic": "kg82"})
    first, second = ("kg82", "kg71")[::sign]
    if made_here:
        analysis = opened(table, (sc.steps.Subtract(first, second, "y"),), outcome="y")
    else:
        analysis = opened(table.assign(y=table[first] - table[second]), outcome="y")
    assert "kg82" not in analysis.recipe.covariate_list.candidates
    # A step's first column stands in for its result, and so is not in the study at all.
    assert listed(analysis) == (BASELINE if made_here and first == "kg71" else (*BASELINE, "kg71"))


def test_the_parts_of_a_total_are_not_proposed():
    assert listed(opened(drinkers().assign(y=lambda t: t.bpSystolic / 3 + t.bpDiastolic), outcome="y")) == BASELINE


def test_a_new_outcome_and_what_is_made_from_it_leave_the_list():
    steps = (sc.steps.CombineLabels(("education", "female"), "mixed"),)
    analysis = opened(drinkers(), steps).with_list_confirmed()
    assert listed(analysis) == (*BASELINE, "mixed")
    further = analysis.changing("yardsticks.outcomes", (FurtherOutcome("education"),))
    assert listed(further) == listed(analysis.changing("columns.outcome", "education")) == ("age", "female", "bpRX")


@pytest.mark.parametrize("cut_first", [False, True])
def test_strata_made_here_supply_the_list_with_a_number_as_the_number(cut_first):
    steps = (sc.steps.Stratify(("female", "age", "education"), "stratum", (("age", (45,)),)),)
    if cut_first:
        steps = (
            sc.steps.CutNumber("age", (45,), "band"),
            sc.steps.Stratify(("female", "band", "education"), "stratum"),
        )
    analysis = opened(drinkers(), steps, set_id="stratum", strata=True).changing("subgroups.modifiers", ("female",))
    assert listed(analysis) == ("female", "age", "education")
    assert set(benchmarks.compared(analysis).index) == {"female", "age", "education"}
    assert description_calls.categories(analysis) == ("education",)


def test_matching_again_replaces_the_list():
    first = opened(drinkers()).with_list_confirmed().as_pool()
    first = first.changing("match", MatchOptions(covariates=("age", "bpRX"), exact=("female",))).as_matched()
    assert listed(first) == first.compared == ("age", "bpRX", "female")
    assert listed(first.as_pool().changing("match.covariates", ("education",)).as_matched()) == ("education", "female")


def test_a_wide_table_has_covariates_only_where_each_member_has_a_column():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 5)), columns=["t", "c", "age", "kg_t", "kg_c"])
    members = (("kg", ("kg_t", "kg_c")),)
    analysis = opened(table, layout="wide", outcome="t", controls=("c",), member_covariates=members)
    assert listed(analysis) == ("kg",) and description_calls.variables(analysis) == ("kg", "age")


def test_an_older_study_keeps_its_own_choices_until_the_list_is_changed():
    older = opened(drinkers()).changing("subgroups.listing", "separate").changing("subgroups.compared", ("age",))
    older = older.changing("description.variables", ("female",)).changing("yardsticks.covariates", ("bpRX",))
    shown = (older.compared, description_calls.variables(older), benchmarks.chosen(older))
    assert shown == (("age",), ("female",), ("bpRX",))
    changed = older.with_settings(with_list(older.settings, ["education"]))
    assert description_calls.variables(changed) == benchmarks.chosen(changed) == ("education",)


def test_a_user_who_changes_nothing_gets_the_list_and_can_empty_it_later():
    table = drinkers()[[*BASELINE, "z", "mset", "bpSystolic"]].rename(columns={"bpSystolic": "outcome"})
    content, app = table.to_csv(index=False).encode(), open_page("data")
    app.session_state["draft"] = Intake.of_file("simulated.csv", content)
    assert widget(checked(app.run()), "Covariates measured before treatment").value == list(BASELINE)
    study = current(click(app, "Use this study"))
    assert study.settings == Analysis.of_file("simulated.csv", content).settings
    # The question about its kind is still open.
    assert '"education" is used as a number' in text_of(app) and description_calls.variables(study) == BASELINE
    assert listed(current(answer(app, "Ordered categories"))) == BASELINE
    emptied = saving.reopen(saving.save(current(choose(app, "Covariates measured", [])))).analysis
    assert listed(emptied) == ()
    assert listed(current(click(app, "Fill in the likely"))) == BASELINE
