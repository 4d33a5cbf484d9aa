"""A widget's reports count as edits only when the user made them, and no edit is lost to a broken-off run."""

import pytest
from streamlit.testing.v1 import AppTest


def page():
    from functools import partial

    import streamlit as st

    from sensitivity_app.shell import binding

    held = st.session_state.setdefault("held", {"size": 1, "colour": "red", "stored": []})

    def store(name, value):
        if held.pop("break off", False):
            st.stop()
        held[name] = value
        held["stored"].append(name)

    binding.store_edits()
    st.number_input("Size", **binding.bound_number("size", held["size"], lambda new: store("size", new), 0, 9, 1))
    names = held.get("names", {"red": "Red", "blue": "Blue"})
    choice = binding.bound_choice(
        "colour", held["colour"], lambda new: store("colour", new), names, names.get, empty="Any"
    )
    st.selectbox("Colour", **choice)
    st.multiselect("Tags", **binding.bound_choices("tags", sorted(held.get("tags", [])), partial(store, "tags"), "abc"))
    st.text_input("Margin", **binding.bound_optional_number("margin", held.get("margin"), partial(store, "margin")))


@pytest.fixture
def app():
    return AppTest.from_function(page, default_timeout=120).run()


def test_a_browser_that_still_shows_the_old_value_does_not_put_it_back(app):
    # An AppTest's elements report their values when they are run, as the page that a slow browser still shows does.
    size, colour = app.number_input[0], app.selectbox[0]
    app.session_state["held"]["size"] = 5
    app.run()
    size.set_value(1)
    colour.set_value("blue").run()
    assert app.session_state["held"] == {"size": 5, "colour": "blue", "stored": ["colour"]}
    assert app.number_input[0].value == 5


def test_an_edit_keeps_its_widget_and_a_value_is_never_sent_but_as_the_default(app):
    key = app.number_input[0].key
    edited = app.number_input[0].set_value(3).run().number_input[0]
    assert edited.key == key and edited.proto.default == 3 and not edited.proto.set_value


def test_an_edit_whose_run_was_broken_off_is_stored_before_the_next(app):
    colour = app.selectbox[0]
    app.session_state["held"]["break off"] = True
    app.number_input[0].set_value(7).run()
    assert app.session_state["held"]["size"] == 1
    colour.set_value("blue").run()
    assert app.session_state["held"] == {"size": 7, "colour": "blue", "stored": ["size", "colour"]}


def test_an_edit_that_is_stored_in_another_order_or_spelling_keeps_its_widget(app):
    keys = app.multiselect[0].key, app.text_input[0].key
    app.multiselect[0].set_value(["c", "a"])
    app.text_input[0].set_value("2.50").run()
    assert (app.multiselect[0].key, app.text_input[0].key) == keys
    assert app.session_state["held"]["margin"] == 2.5 and app.run().session_state["held"]["stored"] == [
        "tags",
        "margin",
    ]


def test_a_choice_that_is_renamed_gets_a_new_widget_since_the_browser_reports_its_words(app):
    key = app.selectbox[0].key
    app.session_state["held"]["names"] = {"red": "Scarlet", "blue": "Blue"}
    renamed = app.run().selectbox[0]
    assert renamed.key != key and renamed.value == "red" and renamed.options == ["Any", "Scarlet", "Blue"]
