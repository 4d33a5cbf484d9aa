"""Adjustment that is fitted once: yes/no outcomes, survival, and flexible terms."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sensitivity_core as sc
from sensitivity_core.scores.scoring import score

STATISTICS = {"measured": sc.Huber(), "binary": sc.MantelHaenszel(), "survival": sc.LogRank(within_sets=False)}
COVARIATES = ["a", "b", "c"]
every_kind = pytest.mark.parametrize("kind", STATISTICS)


def people(kind, sets=150, arms=(1, 0), effect=0.0, prognosis=lambda t: t.a + t.b / 2, seed=0):
    """The treated are higher on `a`, more spread, and have `a` and `b` correlated: a poor match."""
    rng, n = np.random.default_rng(seed), sets * len(arms)
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=COVARIATES)
    table = table.assign(set=np.arange(n) // len(arms), z=np.tile(arms, sets), id=np.arange(n))
    table = table.assign(a=table.a + table.z * (0.3 + table.b), sex=np.where(table.set % 2, "m", "f"))
    index = prognosis(table) + effect * table.z
    if kind == "survival":
        time, end = rng.exponential(size=n) / np.exp(index), rng.uniform(0, 2, n)
        return table.assign(y=np.minimum(time, end), event=1 * (time < end))
    return table.assign(y=1 * (rng.random(n) < expit(index)) if kind == "binary" else index + rng.normal(size=n))


def study_of(table, **options):
    event = "event" if "event" in table else None
    return sc.Study.from_long(table, set_id="set", treatment="z", outcome="y", event=event, **options)


def flexible(kind):
    return sc.Adjusted(STATISTICS[kind], COVARIATES, flexible=True)


@pytest.mark.parametrize("kind", ["binary", "survival"])
@pytest.mark.parametrize("arms", [(1, 0), (1, 0, 0, 0), (1, 1, 0), (1, 1, 0, 0, 0)])
def test_the_scores_are_statsmodels_residuals_over_everyone_whatever_the_cells(kind, arms):
    from statsmodels.api import Logit, PHReg, add_constant

    study = study_of(people(kind, 60, arms), strata=len(arms) == 5)
    x, y = study.covariates[COVARIATES].to_numpy(), study.outcome
    if kind == "binary":
        residuals = Logit(y, add_constant(x)).fit(disp=0).resid_response
    else:
        ratios = np.exp(x @ PHReg(y, x, study.event).fit().params)
        at_risk = y >= y[study.event, None]
        residuals = ratios * ((1 / (at_risk @ ratios)) @ at_risk) - study.event
    plain = study_of(people("measured", 60, arms), strata=len(arms) == 5).with_outcome(residuals)
    found = sc.GroupTest(study, sc.Adjusted(STATISTICS[kind], COVARIATES), "sex", tails="guarded").at(1.3).table
    expected = sc.GroupTest(plain, sc.Mean(), "sex", tails="guarded").at(1.3).table
    assert found.p_value.to_numpy() == pytest.approx(expected.p_value.to_numpy(), rel=1e-4)


@pytest.mark.parametrize("kind", ["measured", "binary"])
@pytest.mark.parametrize("reuse", [None, "risk-sets"])
def test_an_exposure_is_adjusted_as_an_outcome_is(kind, reuse):
    table = people(kind, 60, (1, 0, 0))
    cases = sc.Study.from_case_control(table, set_id="set", case="z", exposure="y", unit_id="id", reuse=reuse)
    found, expected = (sc.SensitivityTest(s, flexible(kind)).at(1.2).deviate for s in (cases, study_of(table)))
    assert found == pytest.approx(expected)


@every_kind
@pytest.mark.parametrize(
    "prognosis",
    [lambda t: t.a**2, lambda t: t.a * t.b, lambda t: 3 * (t.a.abs() > 1.2), lambda t: (t.a + t.b) ** 2 / 3],
    ids=["U", "product", "steps", "curved index"],
)
def test_flexible_terms_remove_a_false_finding_that_linear_ones_leave(kind, prognosis):
    study = study_of(people(kind, 4000, prognosis=prognosis))
    linear, curved = (sc.Adjusted(STATISTICS[kind], COVARIATES, flexible=choice) for choice in (False, True))
    assert abs(sc.SensitivityTest(study, linear).curve([1]).deviates.item()) > 2.58
    assert abs(sc.SensitivityTest(study, curved).curve([1]).deviates.item()) < 2.58


@pytest.mark.parametrize("statistic", [sc.Huber(), sc.Mean(), sc.Wilcoxon()], ids=repr)
def test_a_skewed_outcome_that_spreads_with_a_confounder_gives_no_false_finding(statistic):
    table = people("measured", 10_000, prognosis=lambda t: t.a / 2)
    test = sc.SensitivityTest(study_of(table.assign(y=np.exp(table.y))), sc.Adjusted(statistic, COVARIATES, True))
    assert abs(test.curve([1]).deviates.item()) < 2.58


def test_a_product_with_the_logarithm_of_a_skewed_number_gives_no_false_finding():
    table = people("measured", 4000, prognosis=lambda t: 2 * t.a * t.b)
    test = sc.SensitivityTest(study_of(table.assign(b=np.exp(table.b))), flexible("measured"))
    assert abs(test.curve([1]).deviates.item()) < 2.58


@every_kind
@pytest.mark.parametrize("sets", [8, 25, 150])
def test_neither_the_fit_nor_its_fallback_depends_on_who_was_treated_or_on_the_rows_order(kind, sets):
    table = people(kind, sets, effect=1, prognosis=lambda t: t.a * t.b)
    swapped = table.assign(z=table.z ^ (table.set % 3 == 0)).sample(frac=1, random_state=0)
    tests = [sc.SensitivityTest(study_of(each), flexible(kind)) for each in (table, swapped)]
    assert tests[0].adjustment == tests[1].adjustment
    first, second = (t.weighted.scored[0].scores.ravel()[np.argsort(t.study.covariates.id)] for t in tests)
    assert first == pytest.approx(second, abs=1e-6)


@pytest.mark.parametrize("kind", ["binary", "survival"])
@pytest.mark.parametrize(
    ("events", "fallback"), [(60, None), (20, "fewer-terms"), (12, "penalised"), (9, "unadjusted")]
)
def test_few_events_cut_the_model_back_and_at_last_give_the_plain_scores(kind, events, fallback):
    table = people(kind)
    study = study_of(
        table.assign(**{"y" if kind == "binary" else "event": 1 * (table.id < 3 * events) * (table.id % 3 == 0)})
    )
    test, plain = (sc.GroupTest(study, each, "sex") for each in (flexible(kind), STATISTICS[kind]))
    assert (test.adjustment.fallback, test.adjustment.counted, test.adjustment.count) == (fallback, "events", events)
    assert test.at(1).table.equals(plain.at(1).table) == (fallback == "unadjusted")
    assert plain.adjustment is None


def test_a_covariate_that_separates_the_outcome_leaves_finite_scores_that_are_not_all_zero():
    table = people("binary")
    study = study_of(table.assign(y=1 * (table.a > 0)))
    assert 0.1 < np.abs(score(study, sc.Adjusted(sc.MantelHaenszel(), COVARIATES))[0].scores).max() < 1


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_a_subgroup_with_no_events_gives_no_evidence_however_unbalanced(kind):
    table = people(kind, 1000)
    table.loc[table.sex == "m", "y" if kind == "binary" else "event"] = 0
    test = sc.GroupTest(study_of(table), flexible(kind), "sex", alternative="two-sided")
    assert test.at(1).table.p_value["sex = m"] == 1


def test_mostly_equal_outcomes_keep_their_ties_unless_the_statistic_is_the_mean():
    table = people("measured")
    study = study_of(table.assign(y=np.maximum(table.y - 1.5, 0)))
    ranks, mean = (sc.SensitivityTest(study, sc.Adjusted(s, COVARIATES, True)) for s in (sc.Wilcoxon(), sc.Mean()))
    assert (ranks.adjustment.fallback, ranks.adjustment.mostly_tied) == ("unadjusted", True)
    assert ranks.at(1).p_value == sc.SensitivityTest(study, sc.Wilcoxon()).at(1).p_value
    assert mean.adjustment.fallback is None


@every_kind
def test_the_tests_of_one_study_share_one_fit_and_a_planning_sample_is_left_out_of_it(kind):
    split = sc.SampleSplit(study_of(people(kind, effect=1)), share=0.3)
    study, tree = split.analysis, split.grow_tree(["sex"], cp=0)
    single = sc.SensitivityTest(study, flexible(kind), tails="guarded")
    nested, submax = sc.NestedTest(study, flexible(kind), tree), sc.Submax(study, flexible(kind), ["sex"])
    best = sc.BestOf({"plain": sc.SensitivityTest(study, STATISTICS[kind]), "adjusted": single})
    assert all(test.adjustment is single.adjustment for test in (nested, submax, best))
    assert len(flexible(kind).model(study).residuals) == study.n_subjects
    normal = sc.SensitivityTest(study, flexible(kind)).curve([1.2]).deviates.item()
    assert nested.curve([1.2]).deviates[0, 0] == pytest.approx(normal)
    assert best.curve([1.2]).deviates[0, 1] == pytest.approx(normal)


@pytest.mark.parametrize("statistic", [sc.LogRank(), sc.PrenticeWilcoxon()], ids=repr)
def test_other_survival_statistics_are_refused_with_a_remedy(statistic):
    with pytest.raises(sc.InputError, match=r"within_sets=False"):
        sc.Adjusted(statistic, ["a"])


def test_exact_bounds_are_refused_with_a_remedy():
    with pytest.raises(sc.InputError, match="guarded tails"):
        sc.SensitivityTest(study_of(people("binary")), sc.Adjusted(sc.MantelHaenszel(), ["a"]), exact=True)


@pytest.mark.parametrize("model", ["additive", "tobit"])
@pytest.mark.parametrize(
    ("statistic", "arms"),
    [(sc.Huber(), (1, 0)), (sc.Wilcoxon(), (1, 0)), (sc.Huber(), (1, 0, 0)), (sc.Mean(), (1, 1, 0, 0))],
    ids=str,
)
def test_a_flexible_effect_size_agrees_with_its_tests(statistic, arms, model):
    table = people("measured", 60, arms, effect=1)
    study = study_of(table.assign(y=np.maximum(table.y + 1, 0)), strata=len(arms) == 4)
    adjusted = sc.Adjusted(statistic, COVARIATES, flexible=True)
    effect = sc.EffectSize(study, adjusted, ["sex"], model=model)
    single = sc.SensitivityTest(study, adjusted, alternative="two-sided")
    groups = sc.GroupTest(study, adjusted, "sex", alternative="two-sided").at(1.2).table
    assert effect.test(0, 1.2).p_value.tolist() == pytest.approx([single.at(1.2).p_value, *groups.p_value])
    limits = effect.at(1.2)
    assert single.interval(1.2, model=model).confidence == pytest.approx(limits.iloc[0, -2:].tolist())
    low = limits.confidence_low["sex = m"]
    assert [effect.test(low + step, 1.2).rejected["sex = m"] for step in (-1e-4, 1e-4)] == [True, False]


def test_the_fit_does_not_absorb_the_effect_that_it_leaves_out():
    """Least squares with treatment as a term would give 3 too. The covariates explain a fifth of who was treated."""
    table = people("measured", 2000, effect=3)
    table = table.assign(c=table.c + table.z)
    assert sc.EffectSize(study_of(table), flexible("measured")).at(1).estimate_low["All"] == pytest.approx(3, abs=0.1)
