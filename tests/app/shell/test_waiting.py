"""A table or a match that is not in use yet is named on the other pages. The user's data here are simulated."""

import pytest
from driver import answer, checked, choose, click, current, open_page, text_of, upload
from files import clean, csv
from unfamiliar import unmatched

from sensitivity_app.workspace import examples
from sensitivity_app.workspace.work import OnFile, Work

WAITING = "is not in use yet"


def visit(app, page):
    return checked(app.switch_page(f"pages/{page}.py").run())


def matched_here():
    """Return the Match page, with a match of an uploaded table on it. Age is cut, at a point that nobody chose."""
    app = visit(upload(open_page("data"), "people.csv", csv(unmatched()).encode()), "match")
    answer(app, '"given"', '"Drug"', '"score"')
    return choose(choose(app, "Match exactly on", ["age"]), "Make close on", ["sex"])


def test_an_upload_is_named_on_the_other_pages_until_it_is_used():
    app = upload(open_page("data"), "*mine*.csv", csv(clean()).encode())
    notice = f"*mine*.csv {WAITING}.** Results are still for {current(app).settings.title}."
    assert WAITING not in text_of(app) and WAITING not in text_of(visit(app, "match"))
    assert notice in text_of(choose(app, "Task", "balance"))
    assert notice in text_of(visit(app, "subgroups"))
    click(click(app, "Finish on the Data page"), "Use this study")
    assert WAITING not in text_of(visit(app, "subgroups")) and current(app).settings.title == "*mine*.csv"


def test_a_discarded_upload_leaves_the_match_page_too():
    app = visit(upload(open_page("data"), "people.csv", csv(unmatched()).encode()), "match")
    assert "Finish on the Match page" in [button.label for button in visit(app, "subgroups").button]
    assert WAITING not in text_of(click(app, "Discard the table"))
    assert app.session_state["draft"] is None and "pool" not in app.session_state


def test_a_match_is_named_until_it_is_used_and_is_then_saved_with_its_study():
    app = matched_here()
    assert WAITING not in text_of(app)
    assert f"Your new match of people.csv {WAITING}" in text_of(visit(app, "subgroups"))
    click(visit(click(app, "Finish on the Match page"), "match"), "Use this match")
    assert WAITING not in text_of(app)

    study = current(app).changing("title", "Another title")
    saved = {"analysis": study, "on_file": (OnFile.of(study),)}
    assert not Work(pool=app.session_state["pool"], **saved).is_unsaved
    choose(visit(app, "match"), "Controls for each treated person", 2)
    assert Work(pool=app.session_state["pool"], **saved).is_unsaved
    assert WAITING in text_of(visit(app, "subgroups"))
    assert WAITING not in text_of(click(app, "Discard the match")) and current(app).table is study.table


@pytest.mark.parametrize("example", [examples.UNMATCHED, "cadmium"])
def test_an_examples_match_waits_only_once_it_is_changed(example):
    app = open_page("match", example)
    assert WAITING not in text_of(visit(app, "subgroups"))
    choose(visit(app, "match"), "Measure closeness by", "propensity")
    assert WAITING in text_of(visit(app, "subgroups"))


def test_columns_that_are_only_looked_at_need_no_notice():
    app = click(open_page("data", "cadmium"), "Change which column is which")
    assert WAITING not in text_of(visit(app, "subgroups"))


def test_a_slide_has_no_notice():
    app = visit(upload(open_page("data", "cadmium"), "mine.csv", csv(clean()).encode()), "sensitivity")
    assert WAITING in text_of(app)
    app.session_state["slide"] = 1
    assert WAITING not in text_of(checked(app.run()))


def test_a_file_that_could_not_be_read_is_no_waiting_work():
    app = upload(open_page("data"), "broken.sav", b"$FL2" + bytes(60))
    assert app.error and "not in use yet" not in text_of(checked(app.switch_page("pages/learn.py").run()))
