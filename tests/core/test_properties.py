"""What must hold for any study."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies import long_table, study_of

import sensitivity_core as sc

DESIGNS = st.sampled_from(
    [
        ((2,), sc.Huber()),
        ((2,), sc.Wilcoxon()),
        ((2,), sc.Sign()),
        ((2,), sc.UStatistic(3, 4, 4)),
        ((2, 3, 4), sc.Huber(0.5, 2, 0.7)),
        ((3, 6), sc.Mean()),
        ((2, 30), sc.Huber()),
    ]
)
SEEDS = st.integers(0, 10**6)


@given(SEEDS, DESIGNS, st.sampled_from([1e-9, 0.001, 2.54, 1e7]), st.sampled_from([0, -17.3, 1e5]))
def test_row_order_unit_and_offset_change_nothing(seed, design, unit, offset):
    sizes, statistic = design
    table = long_table(seed, sizes=sizes, digits=1, full=True)
    other = table.assign(y=(table.y + offset) * unit).sample(frac=1, random_state=seed)
    one, two = (sc.Submax(study_of(t), statistic, ["sex"]).at(2).table for t in (table, other))
    assert two.deviate.to_numpy() == pytest.approx(one.deviate.to_numpy(), abs=1e-7)
    assert two.adjusted_p.to_numpy() == pytest.approx(one.adjusted_p.to_numpy(), rel=1e-4)


@given(SEEDS, DESIGNS, st.sampled_from(["greater", "less", "two-sided"]), st.sampled_from([0, 1]))
def test_bounds_never_fall_as_gamma_rises(seed, design, alternative, digits):
    sizes, statistic = design
    study = study_of(long_table(seed, sets=24, sizes=sizes, digits=digits).assign(y=lambda t: t.y + t.z * (t.set % 3)))
    gammas = np.sort(np.r_[np.linspace(1, 5, 81), 1.999, 2.999, 20])
    for test in (
        sc.SensitivityTest(study, statistic, alternative=alternative),
        sc.Submax(study, statistic, ["sex"], alternative=alternative),
        sc.GroupTest(study, statistic, "sex", alternative=alternative),
    ):
        curve = test.curve(gammas)
        assert np.diff(curve.p_value).min() >= -1e-9
        assert np.diff(curve.adjusted_p, axis=0).min() >= -1e-9


@given(SEEDS, DESIGNS)
def test_negating_outcomes_swaps_the_sides(seed, design):
    sizes, statistic = design
    table = long_table(seed, sizes=sizes, full=True)
    high = sc.SensitivityTest(study_of(table), statistic).at(1.8)
    low = sc.SensitivityTest(study_of(table.assign(y=-table.y)), statistic, alternative="less").at(1.8)
    swapped = sc.SensitivityTest(study_of(table, treated=0), statistic, alternative="less").at(1.8)
    assert low.deviate == pytest.approx(high.deviate) and swapped.deviate == pytest.approx(high.deviate)
