"""The hazard ratio on the adjusted test's terms, in simulated pairs whose confounder acts through a step."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import sensitivity_core as sc
from sensitivity_core.models.outcome_model import outcome_model

COVARIATES, TRUTH = ("age", "nodes"), 0.65


@cache
def stepped(seed, pairs=600):
    """The treated nearly all have some nodes, and having any at all is what raises the hazard."""
    rng, z = np.random.default_rng(seed), np.arange(2 * pairs) % 2
    nodes = (rng.random(len(z)) < 0.6 + 0.3 * z) * rng.geometric(0.2, len(z))
    age, pair = rng.normal(size=len(z)), np.arange(len(z)) // 2
    life, follow_up = rng.exponential(np.exp(1 - 0.3 * age - 1.5 * (nodes > 0)) / TRUTH**z), rng.uniform(0, 2, len(z))
    columns = {"pair": pair, "z": z, "age": age, "nodes": nodes, "site": np.array(["a", "b"])[pair % 2]}
    table = pd.DataFrame(columns).assign(time=np.minimum(life, follow_up), died=1 * (life <= follow_up))
    return sc.Study.from_long(table, set_id="pair", treatment="z", outcome="time", event="died")


def hazard_ratio(study, flexible=True):
    return sc.HazardRatio(study, ["site"], within_sets=False, adjusted_for=COVARIATES, flexible=flexible)


@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_is_that_of_statsmodels_on_the_terms_of_the_test(seed):
    """Only the light ridge parts the two."""
    study = stepped(seed)
    design = np.column_stack([study.treated, outcome_model(study, COVARIATES, flexible=True).fit.design])
    fit = sm.PHReg(study.outcome, design, 1 * study.event, ties="efron").fit()
    assert hazard_ratio(study).fits["All"].log_ratio == pytest.approx(fit.params[0], abs=0.01)


def test_every_comparison_escapes_the_bias_of_linear_terms():
    def bias(flexible):
        fits = [hazard_ratio(stepped(seed), flexible).fits.values() for seed in range(20)]
        return np.mean([[fit.log_ratio for fit in each] for each in fits], axis=0) - np.log(TRUTH)

    assert np.abs(bias(flexible=True)).max() < 0.1 < bias(flexible=False).min()


@pytest.mark.parametrize("seed", range(3))
def test_the_limits_neither_jump_nor_stand_still_past_no_bias(seed):
    ratio = hazard_ratio(stepped(seed))
    for label in ratio.studies:
        limits = np.log(ratio.curve([1, 1.0001, 1.05], label)[["confidence_low", "confidence_high"]].to_numpy())
        assert limits[1] == pytest.approx(limits[0], abs=1e-3)
        assert limits[2, 1] > limits[0, 1] + 0.01
