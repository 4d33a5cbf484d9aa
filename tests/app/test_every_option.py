"""Every example through every page and every option: no traceback, no NaN, and no choice that cannot be undone."""

import pytest
from driver import checked, name_of, named, open_page, text_of
from sweeps import EXAMPLES, in_depth

from sensitivity_app.shell.navigation import PAGES
from sensitivity_app.topics.power.presets import PRESETS
from sensitivity_app.workspace import examples
from sensitivity_app.workspace.analysis import Analysis

KINDS = ["radio", "selectbox", "toggle", "multiselect", "number_input", "select_slider", "slider"]
# These lead to another study, and are the same whichever is loaded.
ELSEWHERE = ["pool example", "preset"]
# Every example tries these on the Sensitivity page. Their intervals take longer, so only two try them on Effect size.
TUNING = [f"study:test.{field}" for field in "alpha inner trim quantile m1 m2 m".split()]
TABS = {"learn": "lesson tab", "report": "export"}


def widgets(app):
    listed = [(kind, widget) for kind in KINDS for widget in getattr(app, kind) if widget.key]
    numbers = [("optional number", widget) for widget in app.text_input if widget.proto.validate_regex]
    return {name_of(widget): (kind, widget) for kind, widget in [*listed, *numbers]}


def moves(kind, widget):
    """Every choice from a list, and the low end of a range. Of a list of columns, the first and last."""
    if kind == "toggle":
        return [lambda w: w.set_value(not w.value)]
    if kind == "optional number":
        return [lambda w: w.set_value("2")]
    if kind in ("number_input", "slider"):
        value = 2.0 if widget.value is None else -1.0 if widget.min is None else max(widget.min, -1)
        value = type(widget.step)(value + widget.step if value == widget.value else value)
        return [lambda w: w.set_value(value)]
    if kind == "multiselect":
        return [lambda w: w.set_value([]), lambda w: w.set_value(w.options[-2:])]
    options = widget.options if len(widget.options) < 6 else [widget.options[0], widget.options[-1]]
    if kind == "select_slider":
        return [lambda w, o=option: w.set_value(float(o)) for option in options]
    return [lambda w, o=option: w.set_value(o) for option in options]


def sweep(app, seen):
    """Try each widget, and under each choice the widgets that it reveals."""
    before = {name: app.session_state[name] for name in ("analysis", "pool") if name in app.session_state}
    fresh = {key: moves(*found) for key, found in widgets(app).items() if key not in seen and not found[1].disabled}
    seen.update(fresh)
    for key, own in fresh.items():
        for move in own:
            move(widgets(app)[key][1])
            assert key in widgets(checked(app.run())), f"{key} cannot be undone: {text_of(app)}"
            sweep(app, seen)
        for name, value in before.items():
            app.session_state[name] = value
        checked(app.run())


def show_balance(app):
    checked(named(app.radio, "match task").set_value("balance").run())


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("page", PAGES)
def test_each_example_on_each_page(name, page):
    app = open_page(page, name)
    assert len(text_of(app)) > 60 and not app.error
    if page == "match":
        show_balance(app)
    if page == "power" and "own differences" in named(app.selectbox, "preset").options[0]:
        assert not checked(named(app.selectbox, "preset").select_index(0).run()).error
    for tab in [tab.label for tab in app.tabs] if page == "report" or name == examples.DEFAULT else []:
        app.session_state[TABS[page]] = tab
        assert not checked(app.run()).error


@pytest.mark.sweep
@pytest.mark.parametrize("name", in_depth(examples.catalogue(), examples.DEFAULT, "nhefs-two-packs", "alcohol-injury"))
@pytest.mark.parametrize("page", [page for page in PAGES if page not in ("power", "learn")])
def test_each_option_of_each_example(name, page):
    app = open_page(page, name)
    if page == "match":
        show_balance(app)
    skipped = {*ELSEWHERE, "match task"}
    if page == "effect-size" and name not in (examples.DEFAULT, "cadmium"):
        skipped.update(TUNING)
    sweep(app, skipped)


@pytest.mark.sweep
@pytest.mark.parametrize("page", ["match", "power", "learn"])
def test_the_pages_with_choices_of_their_own(page):
    later_groups = (f"group {k}:{field}" for k in range(1, 4) for field in ("pairs", "effect", "spread", "law"))
    sweep(open_page(page), {*ELSEWHERE, "match task", *later_groups})


@pytest.mark.parametrize("name", list(PRESETS)[::4])
@pytest.mark.sweep
def test_presets(name):
    app = open_page("power", Analysis.of_example("h-pylori").changing("power", PRESETS[name]))
    assert not app.error and named(app.selectbox, "preset").value == name
