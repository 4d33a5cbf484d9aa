"""A match's typed facts, and their recovery from notes. The quoted notes are those that format 2 saved."""

import numpy as np
import pandas as pd
import pytest

import sensitivity_core as sc
from sensitivity_core.matching.facts import FineBalance, PropensityModel, from_saved_notes

SAVED = {
    'The propensity model includes "a "b"", as categories.': PropensityModel(included=('a "b"',)),
    'The propensity model leaves out "site": it has too many levels.': PropensityModel(left_out=("site",)),
    "The covariates predict treatment almost perfectly for some people (separation), so the propensity model was "
    "fitted with a ridge penalty. Those people have no comparable match: check the overlap.": PropensityModel(
        ridge="separation"
    ),
    "Some people's estimated chance of treatment is all but 0 or 1, as with an extreme value of a covariate, so the "
    "propensity model for the caliper was fitted with a ridge penalty. Check the overlap.": PropensityModel(
        ridge="extreme"
    ),
    "The covariates do not predict treatment at all, so everyone has the same propensity score. The caliper "
    "therefore excludes nobody.": PropensityModel(constant=True),
}
SAVED_FINE = {
    'Fine balance was reached: each category had the same share of the treated and of the controls. For "age" and '
    '"a, b", the categories were ranges and not single values.': FineBalance("reached", ranges=("age", "a, b")),
    "Only near-fine balance was reached: the counts agreed, but the controls of smaller sets weighed more.": (
        FineBalance("uneven")
    ),
    "Only near-fine balance was reached: 1,200 of 3,000 controls had to come from other categories, because suitable "
    "ones ran out.": FineBalance("ran_out", 1200, 3000),
    "Only near-fine balance was reached: 1 of 1 control came from other categories, and another match of as many "
    "people may be better balanced.": FineBalance("unproven", 1, 1),
}


@pytest.mark.parametrize(("note", "model"), SAVED.items(), ids=range(len(SAVED)))
def test_a_saved_note_on_the_propensity_model_is_read_and_written_again(note, model):
    assert from_saved_notes(["3 controls unmatched: not needed.", note]) == (model, None)
    assert model.notes(has_caliper=True, is_the_distance=False) == [note]


@pytest.mark.parametrize(("note", "fine"), SAVED_FINE.items(), ids=range(len(SAVED_FINE)))
def test_a_saved_note_on_fine_balance_is_read_and_written_again(note, fine):
    assert from_saved_notes([note]) == (PropensityModel(), fine) and fine.note() == note


def test_a_match_holds_the_facts_of_its_notes():
    z = np.repeat([1, 0], [10, 20])
    table = pd.DataFrame({"z": z, "x": np.arange(30), "site": np.repeat([0, 1], [17, 13]), "ward": np.arange(30) % 5})
    options = {"covariates": ["x"], "distance": "combined", "near_exact": ["ward"], "fine_balance": ["site"]}
    match = sc.match(table, treatment="z", **options)
    assert match.propensity_model == PropensityModel(("site",), ("ward",), "separation")
    # Ten treated people are at the first site, and only seven controls.
    assert match.fine_balance == FineBalance("ran_out", 3, 10)
    assert from_saved_notes(match.notes) == (match.propensity_model, match.fine_balance)
