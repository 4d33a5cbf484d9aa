"""Each design is described in its own words, on simulated studies."""

import numpy as np
import pandas as pd
import pytest
from driver import own

from sensitivity_app.report import manuscript
from sensitivity_app.topics.sensitivity import tables
from sensitivity_app.topics.sensitivity.sentences import amplification
from sensitivity_app.views.gamma_table import p_footnote


def study(sets, size, treated=1):
    rng = np.random.default_rng(0)
    label, z = np.repeat(np.arange(sets), size), np.tile(np.arange(size) < treated, sets).astype(int)
    table = pd.DataFrame({"set": label, "z": z, "sex": np.where(label % 2, "m", "f")})
    return table.assign(y=rng.integers(0, 3, len(z)) + z)


def in_strata(table):
    return own(table, "sex").changing("columns.strata", True)


def test_survival_in_strata_names_the_permutation_form_and_no_matched_set():
    table = study(4, 200, 100)
    rng = np.random.default_rng(1)
    death, loss = rng.exponential(1, 800), rng.exponential(np.where(table.z, 0.5, 5))
    analysis = in_strata(table.assign(y=np.minimum(death, loss), died=1 * (death < loss)))
    analysis = analysis.changing("columns.event", "died")
    methods, results = manuscript.methods(analysis), manuscript.findings(analysis)
    assert "permutation form" in methods and "permutation form" in p_footnote(analysis)
    assert "matched set" not in methods
    assert "in the same stratum" in results and "erred in either direction" in results


def test_large_strata_of_cases_are_not_small_cells_or_arms_and_results_give_no_advice():
    analysis = in_strata(study(4, 200, 100)).changing("columns.design", "case-control")
    assert not any("Small cells" in note for note in analysis.test.notes)
    assert "20 informative strata" not in tables.thresholds(analysis).footnote
    assert "arms" not in manuscript.methods(analysis)
    results = manuscript.findings(analysis)
    assert "analysed as a quantity" in results and "say which" not in results
    assert "say which" in " ".join(analysis.study.notes)


def test_small_strata_are_small_cells():
    assert any("would make ten matched sets" in note for note in in_strata(study(4, 8, 4)).test.notes)


def test_sets_are_not_pairs_and_nested_pools_name_holm():
    table = study(80, 4)
    table["y"] += 5 * table.z * (table.sex == "m")
    analysis = own(table, "sex").changing("joint.method", "nested")
    assert "in one set" in amplification(2, analysis, 1)
    assert "by Holm's method" in manuscript.methods(analysis)


@pytest.mark.parametrize("planning", [False, True])
def test_a_tree_that_could_not_try_was_not_fitted(planning):
    analysis = in_strata(study(12, 20, 10)).changing("joint.method", "groups").changing("tree.planning", planning)
    methods = manuscript.methods(analysis)
    assert "too few strata to try a split" in methods and "was fitted" not in methods


def test_risk_sets_tie_the_bias_to_being_a_case():
    analysis = own(study(40, 4).assign(y=lambda t: 1 * (t.y > 1)), "sex").changing("columns.design", "case-control")
    analysis = analysis.changing("columns.reuse", "risk-sets")
    assert "multiplies the odds of being a case" in amplification(2, analysis, 1)
    assert "and so the odds of being the case" in manuscript.methods(analysis)
