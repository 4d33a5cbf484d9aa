"""Methods and the JSON describe the adjustment that a simulated study really had."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from null_cohorts import cohort, made_elsewhere, made_here

from sensitivity_app.report import manuscript
from sensitivity_app.report.manuscript import participants
from sensitivity_app.report.results import json_report
from sensitivity_app.workspace.analysis import Analysis


def awkward():
    """The outcome has a product and a step. The sbp is skewed with a wild value, and some ages are missing."""
    table = cohort(3000)
    table["y"] += 2 * table.age * table.bmi + 4 * (table.bmi > 0.5)
    table["sbp"] = np.exp(table.sbp)
    table.loc[table.z.idxmax(), "sbp"] = 1e4
    return made_here(table.assign(age=table.age.mask(table.index % 40 == 7)))


def column(term, people):
    """One term of the JSON, rebuilt with pandas."""
    if term["shape"] == "product":
        first, second = (column(factor, people) for factor in term["factors"])
        return (first - first.mean()) * (second - second.mean())
    values = people[term["column"]]
    if term["knot"] is not None:
        return 1.0 * (values > term["knot"]) if term["shape"] == "step" else (values - term["knot"]).clip(lower=0)
    return {"linear": values, "square": (values - values.mean()) ** 2, "ranks": values.rank()}[term["shape"]]


def test_the_json_is_enough_to_rebuild_the_design_and_methods_names_its_terms():
    analysis = awkward()
    listed = json.loads(json_report(analysis))["results"]["adjustment_model"]
    fit, people = analysis.single.statistic.model(analysis.study).fit, analysis.study.covariates
    people = people.assign(**{"age missing": 1.0 * people.age.isna()}, age=people.age.fillna(people.age.median()))
    ((name, low, high),) = listed["winsorised"]
    people[name] = people[name].clip(low, high)
    assert name == "sbp" and {"ranks", "square", "product", "step"} <= {term["shape"] for term in listed["terms"]}
    for term, fitted in zip(listed["terms"], fit.design.T, strict=True):
        if term["column"] or term["factors"]:
            assert np.corrcoef(column(term, people), fitted)[0, 1] == pytest.approx(1), term
    text = manuscript.methods(analysis)
    for words in (
        "those that were skewed (sbp)",
        "selected from the outcome by score tests",
        f"limited sbp to between {low:g} and {high:g}",
        "with λ = 1.",
        "missing values of age were set to the median and flagged by an indicator",
    ):
        assert words in text
    assert "age × bmi" in text or "list these terms in a supplement" in manuscript.plain_text(analysis)


def test_methods_claims_no_term_that_the_model_lacked():
    table = cohort(400)
    table[["age", "bmi", "sbp"]] = 1 * (table[["age", "bmi", "sbp"]] > 0)
    text = manuscript.methods(made_here(table))
    assert not re.search("square of each|skewed|winsorised|missing values of", text)


def test_a_match_made_elsewhere_says_how_adjustment_filled_its_covariates():
    table = cohort(400, missing=0.1)
    table["sbp"] = pd.Series(np.where(table.sbp > 0, "high", "low")).mask(table.index % 9 == 0)
    text = manuscript.methods(made_elsewhere(table))
    assert "of age were set to the median" in text and "those of sbp formed a category of their own" in text
    assert "not imputed" not in text


def test_methods_says_that_balance_before_matching_includes_the_incomplete_cases():
    everyone, complete = (made_here(cohort(400, missing=0.2), complete=names) for names in ((), ("age",)))
    before = [participants.balance(analysis, "before") for analysis in (everyone, complete)]
    assert before[1].to_numpy() == pytest.approx(before[0].to_numpy())
    assert "balance before matching included them" in manuscript.methods(complete)


@pytest.mark.parametrize("events", [8, 20, 60])
def test_the_paper_never_claims_that_the_adjustment_was_prespecified(events):
    analysis = made_elsewhere(cohort(600))
    table = analysis.table.dropna(subset="set_id")
    table = table.assign(y=1 * (table.y >= table.y.nlargest(events).min()))
    text = manuscript.plain_text(Analysis(table, analysis.settings))
    assert "planned" not in text and "[Author: say whether the adjustment and its covariates were specified" in text
