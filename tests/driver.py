"""Drive the pages without a browser."""

import html
import re
from functools import cache

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

from sensitivity_app.shell.binding import KEY_SEPARATOR
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.locations import HOME
from sensitivity_app.workspace.settings import Columns, Settings, Subgroups

# Each new AppTest searches every installed package for components, which takes longer than most pages.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)

COLUMNS = Columns(set_id="set", treatment="z", outcome="y")


def open_page(name, analysis=None):
    app = AppTest.from_file(str(HOME / "app.py"), default_timeout=120)
    if analysis is not None:
        app.session_state["analysis"] = Analysis.of_example(analysis) if isinstance(analysis, str) else analysis
    return checked(app.switch_page(f"pages/{name}.py").run())


def checked(app):
    assert not app.exception, app.exception[0].stack_trace
    assert not re.search(r"\b(nan|NaN|None|inf)\b|<NA>", text_of(app)), text_of(app)
    return app


def text_of(app):
    """All the words on the page, without their markup."""
    blocks = [
        re.sub(r"<style>.*</style>|<script>.*</script>|<[^>]+>", " ", block.proto.body, flags=re.DOTALL)
        for block in app.get("html")
    ]
    alerts = [alert.value.replace("\\", "").replace("\u2060", "") for alert in [*app.error, *app.info, *app.warning]]
    return " ".join(" ".join([*map(html.unescape, blocks), *alerts]).split())


def widget(app, label):
    """The one widget whose label starts so."""
    kinds = "selectbox multiselect radio number_input text_input text_area toggle select_slider slider button".split()
    found = [w for kind in kinds for w in getattr(app, kind) if w.label.replace("\\", "").startswith(label)]
    found = [w for w in found if w.label == label] or found
    assert len(found) == 1, f"{len(found)} widgets are labelled {label!r}"
    return found[0]


def name_of(widget):
    """A bound widget's name, which outlasts its key."""
    return (widget.key or "").rsplit(KEY_SEPARATOR, 1)[0]


def named(widgets, name):
    (found,) = (widget for widget in widgets if name_of(widget) == name)
    return found


def choose(app, label, value):
    return checked(widget(app, label).set_value(value).run())


def click(app, label):
    return checked(widget(app, label).click().run())


def upload(app, name, content, index=0):
    return checked(app.file_uploader[index].set_value((name, content, "application/octet-stream")).run())


def answer(app, *options):
    """Answer the open questions in turn, each with the one option that holds these words."""
    for words in options:
        asked = [w for w in [*app.button, *app.checkbox] if words in w.label.replace("\\", "")]
        assert len(asked) == 1, f"{len(asked)} options hold {words!r}"
        app = (
            checked(asked[0].click().run()) if asked[0].type == "button" else click(asked[0].check().run(), "Continue")
        )
    return app


def answered(intake, *options):
    """The same without a page. A tuple chooses several options."""
    for words in options:
        offered = [option.text for option in intake.interview.question.options]
        wanted = [words] if isinstance(words, str) else words
        intake = intake.answered([next(text for text in offered if part in text) for part in wanted])
    return intake


def current(app):
    return app.session_state["analysis"]


def own(table, *modifiers):
    return Analysis(table, Settings(title="own", columns=COLUMNS, subgroups=Subgroups(modifiers=modifiers)))
