"""The figures that follow the planned Γ."""

import json

import numpy as np
import pytest

from sensitivity_app.topics.power import views, words
from sensitivity_app.topics.power.outlook import outlook
from sensitivity_app.topics.power.sections import TOPIC
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Group

STUDY = Analysis.of_example("h-pylori")


def test_the_figures_are_rough_while_held_and_exact_on_release():
    """Lee's Table 5 has a power of 0.928."""
    live = views.figures(STUDY)
    held = json.loads(live.sent)["frames"]["needed:text"][live.gammas.tolist().index(3)]
    assert (held, live.at(3)["needed:text"]) == ("≈\u00a01,400", "1,419")
    assert float(live.at(3)["power:text"][:-1]) == pytest.approx(92.8, abs=0.15)
    assert live.at(4.1)["needed:text"] == "No size is enough"


def test_a_view_is_the_same_at_any_planned_gamma_but_its_export_is_marked():
    moved = views.figures(STUDY.changing("power.gamma", 3.5))
    assert moved.identity == views.figures(STUDY).identity
    assert moved.still().data[-1].x == (3.5,)


@pytest.mark.parametrize("kind", ["pairs", "measured", "binary", "survival", "case-control"])
def test_a_rough_size_is_near_the_exact_one(kind):
    plan = outlook(STUDY.changing("power.sets.kind", kind))
    gammas = 1 + (plan.need.limit - 1) * np.array([0.1, 0.6, 0.99, 1.1])
    rough = plan.need.roughly(gammas, float(plan.gammas[-1]))
    assert rough == pytest.approx(plan.need.at(gammas), rel=0.05, nan_ok=True)


def test_a_plan_with_no_effect_needs_no_size_anywhere():
    live = views.figures(STUDY.changing("power.groups", (Group(100, 0), Group(100, 0))))
    assert set(json.loads(live.sent)["frames"]["needed:text"]) == {"No size is enough"}


def test_moving_the_slider_keeps_the_simulation_and_says_which_gamma_is_shown():
    analysis = STUDY.changing("power.methods", ("single",))
    words.running_simulation(analysis).run(10)
    assert words.simulation(analysis).replicates == 10
    table = words.simulated(words.simulation(analysis.changing("power.gamma", 3.02)), 3.02)
    assert "10 simulated studies" in table.title and "Γ = 3.00, the nearest to 3.02" in table.title


def test_moving_the_slider_alone_puts_no_plan_in_the_report():
    moved = STUDY.changing("power.gamma", 1.34)
    assert not TOPIC.reported(moved) and TOPIC.reported(moved.changing("power.target", 0.9))
    assert "pairs_needed" in TOPIC.results(moved)
