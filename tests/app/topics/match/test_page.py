import pytest
from driver import answer, answered, checked, choose, click, current, open_page, text_of, upload, widget
from files import csv
from unfamiliar import unmatched

from sensitivity_app.topics.subgroups import re_pairing as repairing_text
from sensitivity_app.workspace import examples, matching, saving
from sensitivity_app.workspace.analysis import TREE, Analysis
from sensitivity_app.workspace.intake import Intake


def test_an_uploaded_table_is_matched_and_its_outcome_is_not_on_offer():
    app = upload(
        open_page("data"), "people.csv", examples.table(examples.UNMATCHED).head(500).to_csv(index=False).encode()
    )
    checked(click(app, "Match these people first").switch_page("pages/match.py").run())
    choose(click(app, "Choose the columns myself"), "Treatment", "quit_smoking")
    choose(app, "Outcome", "weight_gain_kg")
    assert "weight_gain_kg" not in widget(app, "Make close on").options
    choose(app, "Kind of match", "cardinality")
    choose(app, "Possible effect modifiers", ["sex", "race", "age"])
    assert "equal counts in 1 of 1 3-way table" in text_of(click(app, "Match"))
    study = current(click(app, "Use this match"))
    assert study.settings.title == "people.csv" and study.recipe.method == "groups"
    assert study.grouping("age").n_mixed == 0


def test_the_users_table_is_matched_with_its_codes_asked_about_and_no_modifier_chosen_for_them():
    table = unmatched()
    app = upload(open_page("data"), "people.csv", csv(table).encode())
    answer(checked(app.switch_page("pages/match.py").run()), '"given"', '"Drug"', '"score"')
    choose(app, "Match exactly on", ["sex"])
    choose(app, "Make close on", ["age", "race"])
    assert "matched sets from" not in text_of(app)
    assert "37 matched sets from 300 people" in text_of(answer(app, "Categories in no order"))
    assert "race = 2" in text_of(app)

    study = current(click(app, "Use this match"))
    assert study.recipe.method == "single" and "(given = Drug)" in text_of(app)
    # The cut parts the matched people in half, to within its rounding; the whole table's median is far below it.
    (cut,) = study.recipe.cuts("age")
    assert abs((study.study.covariates.age < cut).mean() - 0.5) < 0.07 and cut > table.age.median() + 10
    assert study.changing("subgroups.cut_among_matched", False).recipe.cuts("age")[0] < table.age.median() + 3

    click(checked(app.switch_page("pages/subgroups.py").run()), "Add sex")
    answer(choose(checked(app.switch_page("pages/data.py").run()), "Covariates measured", ["parity"]), "in no order")
    assert "parity = 3" in text_of(checked(app.switch_page("pages/subgroups.py").run()))
    reopened = saving.reopen(saving.save(current(app))).analysis
    assert reopened.recipe.modifier_names == ("sex",) and reopened.compared == ("age", "race", "sex", "parity")
    # The match that the script makes from the file, with every step taken first, is the one on the screen.
    again = Analysis(table, reopened.settings).run(matching.match_call(reopened.settings))
    assert again.table.set_id.equals(study.match.table.set_id)


def test_an_exactly_matched_cut_stays_as_it_was_matched():
    pool = answered(
        Intake.of_file("people.csv", csv(unmatched()).encode()).as_pool(), "given", "Drug", "score"
    ).analysis
    matched = pool.changing("match.exact", ("age",)).as_matched()
    assert matched.recipe.cuts("age") == dict(matched.settings.match.cuts)["age"]
    assert matched.grouping("age").n_mixed == 0 and not matched.recipe.modifier_names


def test_a_matched_study_gets_the_after_half():
    text = text_of(choose(open_page("match"), "Task", "balance"))
    assert "Std. difference after" in text and "difference before" not in text


@pytest.mark.sweep
def test_nobody_is_lost_from_the_earthquake_tree_until_it_outgrows_the_match():
    analysis = Analysis.of_example("earthquake-simulated")
    assert analysis.tree.root.n_sets < analysis.match.n_sets == analysis.grouping(TREE).sizes.sum()
    assert analysis.summary().sensitivity_value.idxmax() == "earnings = none, sex = male"
    assert "The cost is" in repairing_text.tree_notes(analysis.changing("tree.cp", 0.0005))[-1]


def test_the_people_are_read_back_and_a_covariates_kind_can_be_changed():
    table = unmatched()
    app = upload(open_page("data"), "people.csv", csv(table).encode())
    answer(checked(app.switch_page("pages/match.py").run()), '"given"', '"Drug"', '"score"')
    text = text_of(answer(choose(app, "Make close on", ["age", "race"]), "Categories in no order"))
    treated = (table.given == "Drug").sum()
    assert f"{treated} of {treated} treated people (given = Drug) to {treated} of {300 - treated} controls" in text
    changes = [button for button in app.button if button.label == "Change"]
    assert len(changes) == 4 and "race = 2" in text
    assert "matched sets from" not in text_of(checked(changes[-1].click().run()))
    text = text_of(answer(app, "A number"))
    assert "matched sets from" in text and "race = 2" not in text


def test_the_result_stands_beside_the_form_and_never_above_it():
    app = open_page("match")
    choices, beside = (
        next(column for column in app.columns if any(widget.label == label for widget in getattr(column, kind)))
        for kind, label in (("multiselect", "Make close on"), ("button", "Use this match"))
    )
    has_finding = ["matched sets from" in str([part.proto for part in side.get("html")]) for side in (choices, beside)]
    assert has_finding == [False, True]
