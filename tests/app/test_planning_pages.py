import re

import pytest
from driver import choose, click, current, open_page, text_of

from sensitivity_app import lessons


def test_the_default_plan_is_lees_and_too_much_bias_is_called_hopeless():
    """Lee's Table 5 has 0.928 and 0.971, and §3.6 a design sensitivity of 4.05."""
    app = open_page("power")
    powers = [float(share) for share in re.findall(r"4\.05 ([\d.]+)%", text_of(app))]
    assert powers == pytest.approx([92.8, 97.1], abs=0.15)
    assert "No sample size is enough" in text_of(choose(app, "Γ to withstand", 4.1))


def test_a_simulation_of_the_loaded_studys_own_differences():
    app = choose(open_page("power"), "Start from", "The loaded study's own differences")
    assert "with 403 pairs" in text_of(app) and "sex = female" in text_of(app)
    text = text_of(click(choose(app, "Replicates", 100), "Simulate"))
    assert "100 simulated studies" in text and "Trees with no split" in text


@pytest.mark.parametrize("truth", [1.25, 1.5, 2, 3, 4])
def test_the_first_lesson_makes_a_false_finding_and_removes_it(truth):
    assert "the false finding is gone" in lessons.confounded_story(lessons.confounded(truth), truth)


def test_the_third_lesson_has_lees_constants():
    """Table 3."""
    assert "to 2.32. Bonferroni would ask 2.45" in lessons.subgroup_story(lessons.two_groups(0.8, 0.2, 3))


def test_one_click_leads_into_an_example():
    assert current(click(open_page("learn"), "Drinking and injury")).settings.example == "alcohol-injury"
