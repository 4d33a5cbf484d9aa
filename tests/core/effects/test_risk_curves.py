import numpy as np
import pytest
from scipy.stats import CensoredData, ecdf
from survival_studies import followed, followed_study

from sensitivity_core.effects.risk_curves import RiskCurve

TIMES = np.arange(0, 1.3, 0.05)


def repeated_controls(table):
    """With 1, 2 or 3 controls a set, 6, 3 or 2 copies of each stand for the weights."""
    controls = table[table.z == 0]
    return controls.loc[controls.index.repeat(6 // controls.groupby("set").z.transform("size"))]


@pytest.mark.parametrize("grain", [None, 0.25])
def test_weighted_curves_are_scipys_on_repeated_controls(grain):
    table = followed(1, sizes=(2, 3, 4), ratio=2, grain=grain)
    for treated, people in [(True, table[table.z == 1]), (False, repeated_controls(table))]:
        curve = RiskCurve.of_arm(followed_study(table), treated=treated)
        survival = ecdf(CensoredData.right_censored(people.y, people.died == 0)).sf
        assert 1 - curve.risk_by(TIMES) == pytest.approx(survival.evaluate(TIMES))
        area = survival.evaluate((np.arange(100_000) + 0.5) * 1.1e-5).mean() * 1.1
        assert curve.restricted_mean(1.1) == pytest.approx(area, abs=1e-5)
        assert curve.at_risk(TIMES).tolist() == [(table.y[table.z == treated] >= time).sum() for time in TIMES]


@pytest.mark.parametrize("grain", [None, 0.25])
def test_cumulative_incidence_is_that_of_statsmodels(grain):
    from statsmodels.duration.survfunc import CumIncidenceRight

    table = followed(2, sizes=(2, 3, 4), rival=(0.5, 0.5), grain=grain)
    people = repeated_controls(table)
    with np.errstate(all="ignore"):
        expected = CumIncidenceRight(people.y.to_numpy(), (people.died + 2 * people.other).to_numpy())
    curve = RiskCurve.of_arm(followed_study(table), treated=False)
    assert curve.risk_by(expected.times) == pytest.approx(expected.cinc[0])
    assert curve.event_free == pytest.approx(1 - sum(expected.cinc))


def test_controls_in_strata_stand_for_the_treated():
    """With no censoring, the risk is the mean over strata of the controls' share, as each has three treated."""
    table = followed(3, sets=6, sizes=(8, 30), leads=3).assign(died=1)
    shares = (table.y <= 0.5)[table.z == 0].groupby(table.set).mean()
    assert RiskCurve.of_arm(followed_study(table), treated=False).risk_by(0.5) == pytest.approx(shares.mean())


@pytest.mark.parametrize(("last_died", "beyond"), [(0, np.nan), (1, 1.0)])
def test_nothing_is_known_past_follow_up_unless_nobody_is_left(last_died, beyond):
    table = followed(4, sets=2, sizes=(2,)).assign(y=[1.0, 1, 2, 2], died=[1, 1, last_died, 1])
    curve = RiskCurve.of_arm(followed_study(table), treated=True)
    assert curve.risk_by([0.5, 1, 3]) == pytest.approx([0, 0.5, beyond], nan_ok=True)
    assert curve.restricted_mean(3) == pytest.approx(1.5 * beyond, nan_ok=True)
