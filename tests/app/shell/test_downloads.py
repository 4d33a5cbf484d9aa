"""The server's half of a download. The tests write the reports that a browser would."""

import gc
import weakref

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from sensitivity_app.shell import downloads, state
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError


def draw():
    state.current()
    downloads.listen()
    if build := st.session_state["build"]:
        saved = st.session_state["saved"]
        downloads.button("Get it", build, "file.txt", on_saved=lambda: saved.append(True))
    downloads.deliver()


class Tab:
    def __init__(self, build):
        self.app, self.saved = AppTest.from_string("import streamlit as st; st.session_state['draw']()"), []
        self.app.default_timeout = 120
        self.run(draw=draw, build=build, saved=self.saved, analysis=Analysis.of_counts())
        self.outbox = self.app.session_state["downloads"]

    def run(self, **entries):
        for name, value in entries.items():
            self.app.session_state[name] = value
        assert not self.app.run().exception
        return [toast.value.replace("\\", "") for toast in self.app.toast]

    def report(self, component, entries, **report):
        return self.run(**{component: {"report": {"token": self.outbox.token, **report}}}, **entries)

    def press(self, **entries):
        return self.report("gs-presses", entries, presses=[{"number": 1, "button": "gs-download-get-it"}])


def test_a_file_is_built_once_and_is_saved_and_let_go_when_the_browser_has_all_of_it():
    builds = []
    tab = Tab(lambda: builds.append(1) or "Γ = 2")
    assert not builds
    tab.press()
    tab.report("gs-courier", {}, number=1, bytes=5)
    assert tab.outbox.requests[1].content == "Γ = 2".encode() and not tab.saved
    tab.report("gs-courier", {}, number=1, bytes=6)
    tab.run()
    assert builds == [1] and tab.saved == [True] and not tab.outbox.requests


@pytest.mark.parametrize(
    ("error", "words"), [(InputError("Choose a column."), "Choose a column."), (KeyError(), "a fault in GammaScope")]
)
def test_a_file_that_cannot_be_built_gives_one_message(error, words):
    def build():
        raise error

    tab = Tab(build)
    (message,) = tab.press()
    assert message.startswith("file.txt") and words in message
    assert not tab.run() and not tab.saved


def test_a_button_that_has_gone_gives_no_file_of_a_study_that_has_since_changed():
    tab = Tab(lambda: "old")
    (message,) = tab.press(build=None, analysis=tab.app.session_state["analysis"].changing("title", "new"))
    assert "Press its button again" in message and not tab.outbox.requests


def test_a_button_that_has_gone_keeps_no_study_in_memory():
    tab = Tab(lambda: "text")
    study = weakref.ref(tab.app.session_state["analysis"])
    tab.run(build=None, analysis=Analysis.of_counts())
    tab.run()
    gc.collect()
    assert study() is None
