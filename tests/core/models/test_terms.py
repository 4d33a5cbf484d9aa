import numpy as np
import pandas as pd
import pytest

from sensitivity_core.models.terms import outcome_terms


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame({"age": rng.normal(50, 9, 400), "cost": rng.lognormal(size=400), "sex": ["f", "m"] * 200})


@pytest.mark.parametrize(
    ("information", "fallback", "n_terms"),
    [(30, None, 6), (29, "linear", 3), (15, "linear", 3), (14, "penalised", 3), (9, "unadjusted", 0)],
)
def test_the_terms_are_cut_back_as_events_get_fewer(table, information, fallback, n_terms):
    terms = outcome_terms(table, list(table), information, flexible=True)
    assert (terms.fallback, terms.design.shape, terms.flexible) == (fallback, (400, n_terms), fallback is None)


def test_linear_terms_are_the_covariates_themselves_with_an_indicator_for_missing_values(table):
    table.loc[:9, "age"] = np.nan
    terms = outcome_terms(table, ["age", "cost"], 400)
    expected = [table.age.fillna(table.age.median()), table.age.isna(), table.cost]
    assert terms.ridge == 0
    assert [np.corrcoef(a, b)[0, 1] for a, b in zip(terms.design.T, expected, strict=True)] == pytest.approx([1] * 3)


def test_a_wild_value_does_not_flatten_the_rest_of_its_column(table):
    table.loc[0, "age"] = 1e9
    assert outcome_terms(table, ["age"], 400, flexible=True).design[1:, 0].std() > 0.8
