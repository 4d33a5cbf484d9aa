"""The sentences and the explorer's numbers."""

import pandas as pd
import pytest
from driver import own

from sensitivity_app.findings import sensitivity
from sensitivity_app.topics.sensitivity import headline, sentences
from sensitivity_app.workspace.analysis import Analysis

NHEFS = Analysis.of_example("nhefs-quit-smoking")


def test_the_wrong_direction_is_pointed_out():
    assert "point the other way" in sentences.finding(NHEFS.changing("test.alternative", "less"))


@pytest.mark.parametrize("gamma", [1.001, 1.2, 1.7, 40])
def test_the_quoted_covariate_amounts_to_gamma(gamma):
    odds, outcome_odds = sensitivity.balanced_amplification(gamma)
    assert (odds * outcome_odds + 1) / (odds + outcome_odds) == pytest.approx(gamma)


@pytest.mark.parametrize(
    ("codes", "labels", "arms"),
    [
        ((1, 0), (), "subjects with z = 1 than for matched controls"),
        (("yes", "no"), (("z", "statin use", ""),), "subjects with statin use = yes than for matched controls"),
        (("treated", "placebo"), (), "subjects with z = treated than for matched subjects with z = placebo"),
    ],
)
def test_the_heading_names_the_controls_code_only_where_it_says_something(codes, labels, arms):
    table = pd.DataFrame({"set": sorted([*range(30)] * 2), "z": codes * 30, "y": [1, 0] * 30})
    assert headline.heading(own(table).changing("labels", labels)) == f"A higher frequency of the event “y” for {arms}"
