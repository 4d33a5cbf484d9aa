"""The Learn page."""

import pytest
from driver import click, current, open_page

from sensitivity_app.learn import lessons, one_gamma, opposing_biases


@pytest.mark.parametrize("truth", [1.25, 1.5, 2, 3, 4])
def test_the_first_lesson_makes_a_false_finding_and_removes_it(truth):
    assert "the false finding is gone" in lessons.confounded_story(lessons.confounded(truth), truth)


def test_the_third_lesson_has_lees_constants():
    """Table 3."""
    assert "to 2.32. Bonferroni would ask 2.45" in lessons.subgroup_story(lessons.two_groups(0.8, 0.2, 3))


def test_one_click_leads_into_an_example():
    assert current(click(open_page("learn"), "Drinking and injury")).settings.example == "alcohol-injury"


@pytest.mark.parametrize(("gamma", "words"), [(1.4, "are apart"), (1.45, "could be equal"), (3, "in doubt in women")])
def test_the_fourth_lesson_turns_where_the_ranges_meet(gamma, words):
    """By hand: 6 / Γ meets 3 Γ at √2, and 3 / Γ meets 1 at 3."""
    assert words in opposing_biases.reading(gamma).sentence
    frame = opposing_biases.ranges().at(gamma)
    assert (frame["Men:--from"] > frame["Women:--to"]) == (frame["overlap:data-state"] == "hidden") == (gamma == 1.4)


def test_the_second_lesson_has_the_equivalents_of_its_formula():
    """By hand: (2 × 4 + 1) / (2 + 4) is 1.5, and Λ must exceed Γ."""
    frame = one_gamma.equivalents().at(1.5)
    assert (frame["outcome0:text"], frame["outcome1:text"]) == ("none is enough", "4.00")
