"""The search for a constant effect's limits, where it must divide its work or look between the sizes that it scans."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import study_of

import sensitivity_core as sc


def test_over_100_000_people_in_sets_have_nearly_scipys_t_interval():
    outcomes = np.random.default_rng(0).normal([1, 0, 0], size=(34_000, 3))
    row = np.arange(outcomes.size)
    study = study_of(pd.DataFrame({"set": row // 3, "z": 1 * (row % 3 == 0), "y": outcomes.ravel()}))
    limits = sc.EffectSize(study, sc.Mean()).at(1).loc["All", ["confidence_low", "confidence_high"]]
    expected = stats.ttest_1samp(outcomes @ [1, -0.5, -0.5], 0).confidence_interval()
    assert limits.tolist() == pytest.approx(expected, abs=2e-4)
