"""Adjusted hazard ratios, odds ratios and averages, against statsmodels, brute force and their own tests."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import expit, ndtri

import sensitivity_core as sc
from benchmarks.adjusted_coverage import COHORTS, miss_rates
from sensitivity_core.effects.by_subgroup import LIMITS
from sensitivity_core.models.conditional_logistic import conditional_likelihood
from sensitivity_core.models.cox import CoxLikelihood
from sensitivity_core.models.terms import standardised

X = ["x", "w"]
Z = ndtri(0.975)
POOLED = {"within_sets": False, "adjusted_for": X}


def people(sets=120, treated=1, controls=1, effect=0.7, seed=0, baseline=0.0):
    """Simulated sets whose treated have a higher x, with an outcome of each kind."""
    rng, size = np.random.default_rng(seed), treated + controls
    n = sets * size
    table = pd.DataFrame({"set": np.arange(n) // size, "z": 1 * (np.arange(n) % size < treated)})
    table = table.assign(x=rng.normal(0.3 * table.z), w=rng.normal(size=n), group=np.where(table.set % 2, "a", "b"))
    index = baseline + 0.6 * table.x - 0.3 * table.w + effect * table.z
    life, follow_up = rng.exponential(np.exp(-index)), rng.uniform(0, 2, n)
    return table.assign(
        time=np.minimum(life, follow_up),
        died=1 * (life <= follow_up),
        ill=1 * (rng.random(n) < expit(index - 0.5)),
        cost=np.exp(0.5 * index + 0.3 * rng.normal(size=n)),
    )


def study_of(table, outcome):
    event = "died" if outcome == "time" else None
    return sc.Study.from_long(table, set_id="set", treatment="z", outcome=outcome, event=event, strata=True)


def limits(effect, gamma=1, label="All"):
    return effect.at(gamma).loc[label, LIMITS].to_numpy(dtype=float)


def wald(coefficient, error):
    return np.exp(coefficient + Z * error * np.array([0, 0, -1, 1]))


def test_pooled_ratio_with_ties_is_statsmodels_efron_fit():
    from statsmodels.duration.hazard_regression import PHReg

    table = people().assign(time=lambda t: np.ceil(5 * t.time))
    fit = PHReg(table.time, table[["z", *X]], status=table.died, ties="efron").fit()
    assert limits(sc.HazardRatio(study_of(table, "time"), **POOLED))[0] == pytest.approx(math.exp(fit.params[0]))


@pytest.mark.parametrize(("sets", "treated", "controls"), [(40, 1, 1), (32, 1, 2), (3, 8, 12)])
def test_clustered_error_is_the_infinitesimal_jackknife(sets, treated, controls):
    """By brute force: the score's derivative in each cluster's weight. Among few strata a cluster is a person."""
    table = people(sets, treated, controls)
    study = study_of(table, "time")
    fit = sc.HazardRatio(study, within_sets=False).fits["All"]
    design, weights = table[["z"]].to_numpy(float), np.where(table.z, 1, treated / controls)

    def score_and_information(weights):
        at_risk = (table.time.to_numpy() >= table.time.to_numpy()[:, None]) * weights * np.exp(fit.log_ratio * design.T)
        share, events = at_risk @ design[:, 0] / at_risk.sum(axis=1), weights * table.died.to_numpy()
        return events @ (design[:, 0] - share), events @ (share * (1 - share))

    score, information = score_and_information(weights)
    clusters = table.set.to_numpy() if treated == 1 else np.arange(len(table))
    moved = [score_and_information(weights * (1 + 1e-6 * (clusters == k)))[0] - score for k in np.unique(clusters)]
    assert score == pytest.approx(0, abs=1e-6)
    assert fit.standard_error == pytest.approx(np.linalg.norm(moved) * 1e6 / information, rel=1e-4)


def test_efron_score_residuals_sum_to_the_score():
    table = people().assign(time=lambda t: np.ceil(5 * t.time))
    likelihood = CoxLikelihood(table.time.to_numpy(), table.died.to_numpy() == 1, 2.0 - table.z.to_numpy(), efron=True)
    x = table.x.to_numpy()
    assert likelihood.score_residuals(x, 0.2 * x).sum() == pytest.approx(likelihood(x[:, None], 0.2 * x)[1][0])


@pytest.mark.parametrize("design", [(150, 1, 1), (80, 1, 3), (4, 30, 50)])
@pytest.mark.parametrize(("effect", "flexible", "tails"), [(0.8, True, "guarded"), (-0.8, False, "normal")])
def test_interval_reaches_one_where_the_test_gives_way(design, effect, flexible, tails):
    study = study_of(people(*design, effect=effect), "time")
    statistic = sc.Adjusted(sc.LogRank(within_sets=False), X, flexible)
    gamma = sc.SensitivityTest(study, statistic, alternative="two-sided", tails=tails).sensitivity_value()
    ratio = sc.HazardRatio(study, **POOLED, flexible=flexible, tails=tails)
    assert limits(ratio, gamma)[2 if effect > 0 else 3] == pytest.approx(1, abs=1e-3)


def test_limit_under_bias_is_that_of_refitting_with_each_offset():
    """By brute force: statsmodels' fit with the offset, Breslow's residuals, and the two variances for pairs."""
    from statsmodels.duration.hazard_regression import PHReg

    table, kappa = people(150), (1.5 - 1) / (1.5 + 1)
    time, died, z = (table[name].to_numpy() for name in ("time", "died", "z"))
    at_risk = time >= time[:, None]

    def margin(log_ratio, side):
        risk = np.exp(
            table[X].to_numpy() @ PHReg(time, table[X], died, offset=log_ratio * z).fit().params + log_ratio * z
        )
        residuals = died - risk * ((died / (at_risk @ risk)) @ at_risk)
        q = side * (residuals[::2] - residuals[1::2])
        deviations = q - kappa * np.abs(q)
        return deviations.sum() / math.sqrt(max((1 - kappa**2) * q @ q, len(q) * deviations.var(ddof=1))) - Z

    expected = [brentq(margin, -1, 2.5, args=(side,), xtol=1e-3) for side in (1, -1)]
    assert np.log(limits(sc.HazardRatio(study_of(table, "time"), **POOLED), 1.5)[2:]) == pytest.approx(
        expected, abs=0.03
    )


def test_curves_widen_and_do_not_depend_on_what_was_asked_before():
    study, gammas = study_of(people(controls=2), "time"), [1, 1.001, 1.3, 2, 4, 1e9]
    ratio = sc.HazardRatio(study, ["group"], **POOLED)
    for label in ratio.studies:
        curve = ratio.curve(gammas, label)[LIMITS].to_numpy()
        assert np.all((curve[1:] >= curve[:-1])[:, [1, 3]]) and np.all((curve[1:] <= curve[:-1])[:, [0, 2]])
        assert np.all(curve[:, 2] <= curve[:, 0]) and np.all(curve[:, 1] <= curve[:, 3])
    assert limits(sc.HazardRatio(study, **POOLED), 1.3) == pytest.approx(limits(ratio, 1.3))
    together = sc.HazardRatio(study, ["group"], simultaneous=True, **POOLED)
    assert limits(together, 1.3) == pytest.approx(limits(sc.HazardRatio(study, alpha=0.05 / 3, **POOLED), 1.3))
    assert 1 < ratio.e_value().limit < ratio.e_value().estimate


def test_competing_events_count_as_censored():
    table = people().assign(other=lambda t: (1 - t.died) * (t.w > 0))
    study = sc.Study.from_long(table, set_id="set", treatment="z", outcome="time", event="died", competing="other")
    expected = limits(sc.HazardRatio(study_of(table, "time"), **POOLED))
    assert limits(sc.HazardRatio(study, **POOLED)) == pytest.approx(expected)


@pytest.mark.parametrize("tails", ["normal", "guarded"])
def test_no_events_in_an_arm_or_a_subgroup(tails):
    table = people().assign(died=lambda t: t.died * (1 - t.z) * (t.group == "a"))
    ratio = sc.HazardRatio(study_of(table, "time"), ["group"], **POOLED, tails=tails)
    for gamma, most in ((1, 1), (2, math.inf)):
        low, _, lowest, highest = limits(ratio, gamma)
        assert low == lowest == 0 < highest < most
        assert limits(ratio, gamma, "group = b").tolist() == [0, math.inf, 0, math.inf]
    assert ratio.adjustment.fallback == "unadjusted" and "All" in ratio.widened
    assert "few-events" in [caution.kind for caution in ratio.cautions]


@pytest.mark.parametrize(("covariates", "ridge"), [(["x", "spared"], 1), ([f"n{k}" for k in range(15)], 15)])
def test_separation_or_few_events_penalise_the_covariates_alone(covariates, ridge):
    """By brute force: the penalised partial likelihood, maximised directly."""
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(80, 15))).add_prefix("n")
    table = people(40).assign(spared=lambda t: (1 - t.died) * (t.w > 0)).join(noise)
    design = np.column_stack([table.z, *(standardised(table[name].to_numpy(float)) for name in covariates)])
    at_risk, died = table.time.to_numpy() >= table.time.to_numpy()[:, None], table.died.to_numpy()

    def loss(beta):
        return died @ (np.log(at_risk @ np.exp(design @ beta)) - design @ beta) + ridge * beta[1:] @ beta[1:] / 2

    ratio = sc.HazardRatio(study_of(table, "time"), within_sets=False, adjusted_for=covariates)
    assert ratio.adjustment.fallback == "penalised"
    assert limits(ratio)[0] == pytest.approx(math.exp(minimize(loss, np.zeros(design.shape[1])).x[0]), rel=1e-3)


@pytest.mark.parametrize("design", [(150, 1, 1), (60, 1, 3), (20, 3, 5), (2, 25, 40)])
@pytest.mark.parametrize("cohort", [True, False])
def test_adjusted_odds_ratio_is_statsmodels_conditional_logit(design, cohort):
    from statsmodels.discrete.conditional_models import ConditionalLogit

    table = people(*design)
    if cohort:
        study, response, treatment = study_of(table, "ill"), "ill", "z"
    else:
        study = sc.Study.from_case_control(table, set_id="set", case="z", exposure="ill", strata=True)
        response, treatment = "z", "ill"
    varied = table[table.groupby("set")[response].transform("nunique") == 2]
    model = ConditionalLogit(varied[response], varied[[treatment, *X]], groups=varied.set)
    fit = model.fit(method="newton", disp=False)
    ratio = sc.OddsRatio(study, adjusted_for=[*X, "group"])
    expected = wald(fit.params.iloc[0], fit.bse.iloc[0]) * 2.0 ** np.array([-1, 1, -1, 1])
    assert limits(ratio, 2) == pytest.approx(expected, rel=1e-4)
    assert (ratio.adjustment.terms, ratio.adjustment.fallback) == (2, None)


def test_conditional_likelihood_of_a_large_stratum_is_noncentral_hypergeometric():
    from scipy.stats import nchypergeom_fisher

    z, ill = np.arange(3000) < 1000, np.arange(3000) % 10 < np.repeat([3, 2], [1000, 2000])
    value, score, information = conditional_likelihood(ill, np.array([3000]))(1.0 * z[:, None], 0.4 * z)
    count = nchypergeom_fisher(3000, 1000, ill.sum(), math.exp(0.4))
    assert (score[0], information[0, 0]) == pytest.approx((300 - count.mean(), count.var()), rel=1e-6)
    assert value == pytest.approx(count.logpmf(300) - math.log(math.comb(1000, 300) * math.comb(2000, 400)))


def test_odds_ratio_falls_back_to_the_exact_one():
    few, separated = people(25), people().assign(x=lambda t: t.ill + 0.1 * t.w**2)
    for table, covariates, fallback in (
        (few, X, "unadjusted"),
        (separated, X, "unadjusted"),
        (people(), "group", None),
    ):
        study = study_of(table, "ill")
        ratio = sc.OddsRatio(study, adjusted_for=covariates)
        assert limits(ratio, 1.5).tolist() == limits(sc.OddsRatio(study), 1.5).tolist()
        assert (ratio.adjustment.fallback, ratio.adjustment.terms) == (fallback, 0)


def test_adjusted_average_is_statsmodels_coefficient_and_keeps_a_shift():
    from statsmodels.api import OLS, add_constant

    table = people(controls=2)
    effect = sc.AverageEffect(study_of(table, "cost"), adjusted_for=X)
    assert limits(effect)[0] == pytest.approx(OLS(table.cost, add_constant(table[["z", *X]])).fit().params["z"])
    shifted = sc.AverageEffect(study_of(table.assign(cost=table.cost + 9 * table.z), "cost"), adjusted_for=X)
    assert limits(shifted, 2) == pytest.approx(limits(effect, 2) + 9)


def test_many_terms_do_not_make_an_average_too_sure():
    """With 36 terms for 200 people, the interval is about as wide as statsmodels' for the regression."""
    from statsmodels.api import OLS, add_constant

    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(200, 36))).add_prefix("n")
    table = people(100).join(noise).assign(cost=lambda t: t.w)
    low, high = OLS(table.cost, add_constant(table[["z", *noise]])).fit().conf_int().loc["z"]
    effect = sc.AverageEffect(study_of(table, "cost"), adjusted_for=list(noise))
    assert np.ptp(limits(effect)) == pytest.approx(high - low, rel=0.12)


def test_adjusted_risks_are_statsmodels_and_agree_with_both_scales():
    from statsmodels.api import Logit, add_constant

    table = people()
    design = add_constant(table[["z", *X]])
    predicted = Logit(table.ill, design).fit(disp=False).predict(design.assign(z=0))
    control, treated = (table.ill - predicted).groupby(table.z).mean() + predicted.mean()
    for scale, expected in (("difference", treated - control), ("ratio", treated / control)):
        effect = sc.AverageEffect(study_of(table, "ill"), scale=scale, adjusted_for=X)
        arms = effect.arms.loc["All"]
        assert (arms.treated_average, arms.control_average) == pytest.approx((treated, control), rel=1e-5)
        assert (arms.treated_unadjusted, arms.treated_total) == (table.ill[::2].mean(), table.ill[::2].sum())
        assert limits(effect)[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("controls", [1, 3])
def test_adjusted_ratio_allows_for_negative_control_means(controls):
    """By brute force: the estimates under bias are the zeros of Σ k d, although some sets' d rises with the ratio."""
    study, n = study_of(people(controls=controls), "ill"), controls + 1
    effect = sc.AverageEffect(study, scale="ratio", adjusted_for=X)
    t, c = effect._contrasts["All"].treated_mean, effect._contrasts["All"].control_mean
    assert c.min() < 0

    def total(ratio, side):
        d = side * (t - ratio * c)
        return np.where(d > 0, (n - 1 + 1.5) / 1.5, 1.5 * (n - 1) + 1) @ d

    assert limits(effect, 1.5)[:2] == pytest.approx([brentq(total, 0.1, 10, args=(side,)) for side in (1, -1)])
    assert limits(effect, 1e6).tolist() == [0, math.inf, 0, math.inf]


def test_guard_for_few_events_holds_after_adjustment():
    table = people(400, effect=1.5, baseline=-4.5)
    study = study_of(table, "ill")
    plain, adjusted = (sc.AverageEffect(study, tails="guarded", adjusted_for=names) for names in ([], X))
    assert adjusted.adjustment.terms == 2
    assert np.ptp(limits(adjusted)) >= np.ptp(limits(plain)) - 1e-6
    none_in_controls = replace(study, outcome=study.outcome * study.treated)
    effect = sc.AverageEffect(none_in_controls, tails="guarded", adjusted_for=X)
    assert effect.adjustment.fallback == "unadjusted"
    assert limits(effect).tolist() == limits(sc.AverageEffect(none_in_controls, tails="guarded")).tolist()


@pytest.mark.parametrize(
    ("outcome", "scale", "estimator", "options"),
    [
        ("cost", "difference", sc.AverageEffect, {"flexible": True}),
        ("ill", "difference", sc.AverageEffect, {}),
        ("ill", "odds", sc.OddsRatio, {}),
        ("time", "odds", sc.HazardRatio, {"within_sets": False}),
        ("time", "odds", sc.HazardRatio, {"flexible": True, "within_sets": False}),
    ],
)
def test_subgroups_are_compared_by_the_estimates_that_are_shown(outcome, scale, estimator, options):
    study = study_of(people(200), outcome)
    shown = estimator(study, ["group"], adjusted_for=X, **options)
    difference = sc.SubgroupDifference(study, "group", scale, adjusted_for=X, **options)
    assert difference.estimates == pytest.approx(shown.at(1).estimate_low.drop("All").to_dict())
    assert difference.adjustments == {label: shown.adjustments[label] for label in difference.studies}
    p_values = difference.curve([1, 1.1, 2, 100]).p_value
    assert p_values.is_monotonic_increasing and p_values.iloc[-1] == 1
    if scale == "odds":
        one, other = (shown.fits[label] for label in difference.studies)
        deviate = abs(one.log_ratio - other.log_ratio) / math.hypot(one.standard_error, other.standard_error)
        if options.get("flexible"):
            # Zou and Donner's rule, by hand, on the two limits that face each other.
            (low, _, _, highest), (high, _, lowest, _) = sorted(np.log(shown.at(1).iloc[1:, 1:].to_numpy()).tolist())
            deviate = ndtri(0.975) * (high - low) / math.hypot(highest - low, high - lowest)
        assert -ndtri(p_values.iloc[0] / 2) == pytest.approx(deviate)


def test_refusals_name_a_remedy():
    table = people().assign(dose=lambda t: 5 * t.z)
    survival, binary = study_of(table, "time"), study_of(table, "ill")
    for build, remedy in (
        (lambda: sc.HazardRatio(survival, adjusted_for=X), "within_sets=False"),
        (lambda: sc.OddsRatio(survival, adjusted_for=X), "within_sets=False"),
        (lambda: sc.SubgroupDifference(survival, "group", "odds", adjusted_for=X), "within_sets=False"),
        (lambda: sc.OddsRatio(binary, adjusted_for=["height"]), "Choose from"),
        (lambda: sc.HazardRatio(survival, within_sets=False, adjusted_for=["x", "dose"]), "records the treatment"),
        (lambda: sc.OddsRatio(binary, adjusted_for=["x", "dose"]), "records the treatment"),
        (lambda: sc.AverageEffect(binary, adjusted_for=["x", "dose"]), "records the treatment"),
    ):
        with pytest.raises(sc.InputError, match=remedy):
            build().at(1)


@pytest.mark.sweep
def test_intervals_cover_from_an_unmatched_cohort():
    assert max(miss_rates(COHORTS["small"], 1, 150).values()) <= 0.1
