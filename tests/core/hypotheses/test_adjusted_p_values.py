"""Closed testing of groups, against statsmodels' shortcuts for it."""

import pytest
from statsmodels.stats.multitest import multipletests
from studies import long_table, study_of

import sensitivity_core as sc


@pytest.mark.parametrize(("method", "shortcut"), [("simes", "hommel"), ("bonferroni", "holm")])
@pytest.mark.parametrize("seed", range(3))
def test_closed_testing_gives_hommels_and_holms_p_values(method, shortcut, seed):
    study = study_of(long_table(seed, sets=60).assign(group=lambda table: table["set"] % 5))
    table = sc.GroupTest(study, sc.Mean(), "group", method=method).at(1).table
    assert table.adjusted_p.tolist() == pytest.approx(multipletests(table.p_value.to_numpy(), method=shortcut)[1])
