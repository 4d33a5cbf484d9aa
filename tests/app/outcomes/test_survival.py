"""Survival in the app, on simulated studies."""

import numpy as np
import pytest
from driver import open_page, text_of
from scipy.stats import norm
from survival_studies import FOLLOWED, followed, followed_study

import sensitivity_core as sc
from sensitivity_app.display.blocks import Figure, flattened
from sensitivity_app.findings import cautions, effect_calls
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.report import manuscript
from sensitivity_app.topics.effects import estimates
from sensitivity_app.topics.sensitivity import sections, sentences
from sensitivity_app.views import effect_sentences
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, Settings, Subgroups


def analysis_of(table, *modifiers):
    columns = Columns(**FOLLOWED, competing="other" if table.other.any() else None)
    return Analysis(table, Settings(title="own", columns=columns, subgroups=Subgroups(modifiers=modifiers)))


def disagreement_at(analysis, gamma):
    return " ".join(effect_sentences.disagreements_for_everyone(effect_calls.standard(analysis), gamma))


def test_sets_get_the_stratified_test_and_the_hazard_ratio_with_its_assumption():
    analysis = analysis_of(followed(0, ratio=2))
    assert analysis.single.statistic == sc.LogRank(within_sets=True)
    assert isinstance(analysis.run(effect_calls.effect(analysis)), sc.HazardRatio)
    page = text_of(open_page("effect-size", analysis))
    assert "not published" in page and "The E-value is" in page
    assert "not a published method" in manuscript.methods(analysis)


def test_in_pairs_the_exact_ratio_agrees_with_the_stratified_test_under_bias():
    """Both count who had the event first, so the test's deviate is 0 where Γ is the ratio."""
    analysis = analysis_of(followed(0, sizes=(2,), ratio=2)).changing("test.statistic", "LogRank")
    effect = analysis.run(effect_calls.effect(analysis))
    assert isinstance(effect, sc.OddsRatio)
    test = sc.SensitivityTest(analysis.study, sc.LogRank(), alternative="less")
    assert test.at(effect.at(1).estimate_low["All"]).deviate == pytest.approx(0, abs=1e-8)


def test_everyone_is_drawn_before_the_subgroups():
    table = followed(0, sizes=(2, 4))
    blocks = list(flattened(sections._outcomes(analysis_of(table, "sex"))))
    assert len([block for block in blocks if isinstance(block, Figure)]) == 3
    assert blocks[0].chart.data[3].text[0] == str((table.z == 0).sum())
    assert "weighted to count as much" in blocks[-1].words


def test_competing_events_are_drawn_as_cumulative_incidence():
    """With no censoring before it, the incidence by time 1 is the share who had the event by then."""
    table = followed(0, loss=(0, 0), rival=(0.5, 0.5))
    analysis = analysis_of(table)
    (chart,) = outcome_of(analysis).charts(analysis, wording(analysis), analysis.grouping(None))
    drawn = np.asarray(chart.data[0].y)[np.asarray(chart.data[0].x) <= 1][-1]
    assert drawn == pytest.approx(((table.y <= 1) & (table.died == 1))[table.z == 1].mean())
    assert "cause-specific hazard ratio" in estimates.finding(analysis)


@pytest.mark.parametrize("size", [2, 3])
def test_unequal_censoring_stands_beside_the_test(size):
    analysis = analysis_of(followed(0, sizes=(size,), loss=(0.1, 1)))
    assert "unequal-censoring" in [caution.kind for caution in cautions.about(analysis, "test")]


def test_a_disagreement_is_put_down_to_the_difference_that_causes_it():
    """The level is set between the p-values of two neighbouring methods. Cox's are from statsmodels."""
    from statsmodels.duration.hazard_regression import PHReg

    table = followed(8, sets=30, sizes=(4,), ratio=2)
    model = PHReg(table.y, table[["z"]], table.died, strata=table.set)
    zero, study = np.zeros(1), followed_study(table)
    wald = model.fit().pvalues[0]
    score = 2 * norm.sf(abs(model.score(zero)[0]) / np.sqrt(-model.hessian(zero)[0, 0]))
    normal, guarded = (
        sc.SensitivityTest(study, sc.LogRank(), alternative="two-sided", tails=tails).at(1).p_value
        for tails in ("normal", "guarded")
    )
    assert score < wald < normal < guarded

    def line(low, high, tails="guarded"):
        analysis = analysis_of(table).changing("test.alpha", float(low + high) / 2).changing("test.tails", tails)
        return disagreement_at(analysis, 1.0)

    assert "guarded tail" in line(normal, guarded)
    assert "reassigning treatment" in line(wald, normal, "normal")
    assert line(score, wald) == ""


def test_a_score_test_that_outruns_walds_interval_is_named():
    """Here the score test gives p = 0.0496, the test 0.0511 and Wald's 0.0523."""
    analysis = analysis_of(followed(11, sets=30, sizes=(4,), ratio=2)).changing("test.alpha", 0.0517)
    assert "the interval is Wald's" in disagreement_at(analysis, 1.0)


def test_under_bias_the_two_meanings_of_gamma_are_named():
    analysis = analysis_of(followed(0, sizes=(4,), ratio=2.5)).changing("test.tails", "normal")
    limit = analysis.run(effect_calls.effect(analysis)).at(1).confidence_low["All"]
    between = (limit + analysis.sensitivity_value(overall=True)) / 2
    assert "different assumptions" in disagreement_at(analysis, between)


def test_with_competing_events_the_finding_is_of_a_rate_and_not_of_survival():
    finding = sentences.finding(analysis_of(followed(0, ratio=0.4, rival=(0.5, 0.5))))
    assert "a lower cause-specific rate of the event" in finding and "survival" not in finding
