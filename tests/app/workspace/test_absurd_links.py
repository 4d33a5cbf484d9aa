"""A link or an edited study with an absurd number is answered in words, and soon."""

import json

import pytest
from capped import capped

import sensitivity_core as sc
from sensitivity_app.workspace import examples, links


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("test.trim", "5e-324"),
        ("effect.size", "-1e308"),
        ("power.tree_share", "1e-40"),
        ("power.groups", '[{"spread": 1e308}]'),
        ("match.caliper", "1" + "0" * 400),
    ],
    ids=lambda text: text[:20],
)
def test_a_number_that_would_overflow_is_refused(path, value):
    with pytest.raises(sc.InputError, match="not valid"):
        links.restore({"example": examples.DEFAULT, path: value})


def test_a_link_cannot_ask_for_an_hour_of_matching(monkeypatch):
    monkeypatch.setattr(links, "_SECONDS_TO_OPEN", -1)
    with pytest.raises(sc.InputError, match="takes over a minute"):
        links.restore({"example": "earthquake-simulated", "match.time_limit": "3600", "match.tolerance": "1e-9"})


EVERY_NUMBER = """
import json
import sensitivity_core as sc
from files import clean
from sensitivity_app.workspace import examples, links, saving
from sensitivity_app.workspace.analysis import Analysis

def answer(work):
    try:
        work()
    except sc.InputError as error:
        return str(error)
    return "opened"

def opening(path, value):
    return answer(lambda: links.restore({"example": "cadmium", path: value}))

choices = links._choices(examples.settings("cadmium"))
paths = [path for path, value in choices if value is None or type(value) in (int, float)]
values = {"huge": str(10**20), "vast": "1e308", "tiny": "5e-324", "negative": "-1", "nested": "[" * 100_000}
answers = {path: {kind: opening(path, value) for kind, value in values.items()} for path in paths}
edited = Analysis.of_file("own.csv", clean().to_csv(index=False).encode()).changing("match.applied", True)
print(json.dumps([answers, answer(lambda: saving.reopen(saving.save(edited)))]))
"""

EXTREME_PAGES = """
from driver import open_page
from sensitivity_app.workspace import links
for page, query in [
    ("subgroups", {"tree.min_leaf": str(2**53 - 1), "tree.cp": "1e-50"}),
    ("sensitivity", {"test.statistic": '"Huber"', "test.trim": "1e-50", "gamma": "1e9"}),
    ("effect-size", {"effect.size": "1e50", "effect.margin": "1e-50"}),
    ("power", {"power.replicates": "1000000", "power.groups": '[{"pairs": 9007199254740991, "spread": 1e50}]'}),
]:
    open_page(page, links.restore({"example": "cadmium", **query}))
    print(page)
"""


@pytest.mark.sweep
def test_every_number_in_a_link_is_opened_or_refused_under_a_cap():
    answers, edited = json.loads(capped(EVERY_NUMBER))
    assert len(answers) > 50 and "a match that it does not hold" in edited
    assert all("not valid" in said[kind] for said in answers.values() for kind in ("vast", "tiny", "nested"))
    counts = ["tree.min_leaf", "power.replicates", "power.own_pairs", "match.controls", "match.time_limit"]
    assert all("not valid" in answers[path][kind] for path in counts for kind in ("huge", "negative"))


@pytest.mark.sweep
def test_the_pages_stand_the_most_extreme_numbers_that_a_link_may_hold():
    assert capped(EXTREME_PAGES).split() == ["subgroups", "sensitivity", "effect-size", "power"]
