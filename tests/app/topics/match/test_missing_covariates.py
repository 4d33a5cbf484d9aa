"""The caution on missing covariates, and complete cases."""

import numpy as np
import pandas as pd
import pytest
from driver import open_page, text_of
from null_cohorts import cohort, made_elsewhere, made_here

import sensitivity_core as sc
from sensitivity_app.findings import cautions, description_calls
from sensitivity_app.findings.missing_covariates import MissingCovariates
from sensitivity_app.report import manuscript
from sensitivity_app.report.script import script
from sensitivity_app.workspace import complete_cases, saving

BOTH = pytest.mark.parametrize("make", [made_here, made_elsewhere])


def raised(analysis):
    return {caution.kind: caution for caution in cautions.of_design(analysis)}


@BOTH
def test_the_caution_names_the_covariate_and_its_share(make):
    study = make(cohort(600, missing=0.15))
    share = study.table.dropna(subset="set_id").age.isna().mean()
    caution = raised(study)["missing-covariates"]
    assert caution.weight == "weighty" and f"age ({share:.1%})" in caution.text
    assert raised(make(cohort(600, missing=0.04)))["missing-covariates"].weight == "minor"
    assert "missing-covariates" not in raised(make(cohort(300)))


def test_small_shares_add_up_and_matter_more_in_a_large_study():
    shares = dict.fromkeys("abcd", 0.01)
    assert MissingCovariates(shares, 8, 100, 100).weight == "minor"
    assert MissingCovariates(shares, 400, 5000, 5000).weight == "weighty"
    assert MissingCovariates({"a": 0.15}, 6, 20, 20).weight == "weighty"


def test_a_match_of_complete_cases_is_that_of_the_table_without_the_others():
    table = cohort(600, missing=0.15)
    study, by_hand = complete_cases.requiring(made_here(table), ["age"]), made_here(table.dropna())
    pd.testing.assert_series_equal(study.table.set_id.dropna(), by_hand.table.set_id.dropna())
    lacking = table.z[table.age.isna()]
    flow = study.run(description_calls.flow(study)).set_index("reason")
    assert flow.loc["unmatched: a covariate is missing"].tolist() == [lacking.sum(), (1 - lacking).sum(), 0]
    assert f"{len(lacking)} had been set aside before matching for a missing covariate" in manuscript.plain_text(study)
    assert f"({lacking.sum()} missing a covariate)" in raised(study)["treated-lost"].text


def test_complete_cases_of_a_match_made_elsewhere_leave_their_sets():
    study = complete_cases.requiring(made_elsewhere(cohort(600, missing=0.15)), ["age"])
    matched = study.table.dropna(subset="set_id")
    assert study.study.n_sets == (matched.groupby("set_id").age.count() == 2).sum()
    lacking = matched.z[matched.age.isna()]
    flow = study.run(description_calls.flow(study)).set_index("reason")
    assert flow.loc["missing a covariate"].tolist() == [lacking.sum(), (1 - lacking).sum(), 0]
    assert f"{len(lacking)} records with a missing covariate" in manuscript.plain_text(study)


@BOTH
def test_complete_cases_are_saved_scripted_and_can_be_undone_after_reopening(make, tmp_path, monkeypatch):
    whole = make(cohort(600, missing=0.15))
    study = saving.reopen(saving.save(complete_cases.requiring(whole, ["age"]))).analysis
    assert "missing-covariates" not in raised(study) and "We used complete cases" in manuscript.plain_text(study)
    (whole.table.drop(columns="set_id") if whole.match else whole.table).to_csv(tmp_path / "own.csv", index=False)
    monkeypatch.chdir(tmp_path)
    exec(script(study), names := {})
    assert names["study"].n_sets == study.study.n_sets < whole.study.n_sets
    assert np.array_equal(complete_cases.requiring(study, []).study.outcome, whole.study.outcome)


@BOTH
def test_complete_cases_that_leave_nobody_are_refused(make):
    table = cohort(300)
    with pytest.raises(sc.InputError, match=r"leave an arm empty|missing a covariate"):
        complete_cases.requiring(make(table.assign(age=table.age.mask(table.z == 1))), ["age"])


def test_a_wide_table_loses_only_the_member_who_lacks_the_covariate():
    table = pd.DataFrame({"t": [1, 2, 3], "c": [4, 5, 6], "d": [7, 8, 9], "a": 1, "b": [1, None, 1], "e": 1})
    ages = {"age": ["a", "b", "e"]}
    study = sc.Study.from_wide(table, treated="t", controls=["c", "d"], member_covariates=ages, complete=["age"])
    assert sorted(study.outcome) == [1, 2, 3, 4, 6, 7, 8, 9]


@BOTH
def test_one_click_beside_the_caution_and_one_to_undo_it(make):
    def click(page, label):
        next(button for button in page.button if button.label == label).click().run()
        assert not page.exception
        return page.session_state["analysis"]

    study = click(open_page("sensitivity", make(cohort(400, missing=0.2))), "Use complete cases")
    assert not study.study.covariates.age.isna().any()
    page = open_page("match", study)
    assert "anyone who lacks a value of age is left out" in text_of(page)
    click(page, "Put them back")
    assert "Values are missing for age" in text_of(page)
    click(page, "Use complete cases")
    assert "Values are missing for age" not in text_of(page)
