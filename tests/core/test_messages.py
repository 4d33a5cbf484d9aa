"""Degenerate input gets a message with its cause."""

import numpy as np
import pytest
from studies import long_table, pairs, random_study, sets_of, study_of

import sensitivity_core as sc

STUDY = random_study(0)
TEST = sc.SensitivityTest(STUDY, sc.Huber())


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: sets_of([1, 2]), "only one complete matched set"),
        (lambda: study_of(long_table(0).iloc[:0]), "empty"),
        (lambda: sc.SensitivityTest(pairs([0, 0, 0]), sc.Huber()), "All differences .* are zero"),
        (lambda: sc.Submax(pairs([0] * 4, g=[1, 1, 2, 2]), sc.Wilcoxon(), ["g"]), "All differences .* are zero"),
        (lambda: sc.SensitivityTest(sets_of([0, 0], [0, 0]), sc.MantelHaenszel()), "no events"),
        (
            lambda: sc.SensitivityTest(study_of(long_table(0).assign(y=1, e=0), event="e"), sc.PrenticeWilcoxon()),
            "no events",
        ),
        (lambda: TEST.at(0.9), "at least 1"),
        (lambda: TEST.at(np.nan), "at least 1"),
        (lambda: TEST.curve([]), "No value"),
        (lambda: sc.Submax(STUDY, sc.Huber(), ["sex"]).at(0), "at least 1"),
        (lambda: sc.Submax(study_of(long_table(0).assign(g=lambda t: t.z)), sc.Huber(), ["g"]), "subgroup .* is empty"),
        (lambda: sc.Submax(STUDY, sc.Huber(), ["age"]), 'no covariate "age"'),
        (lambda: sc.Submax(pairs(np.arange(99), g=np.arange(99)), sc.Mean(), ["g"]), "limit is 64"),
        (
            lambda: sc.Submax(pairs(np.arange(99), g=np.arange(99) % 40, h=np.arange(99) % 30), sc.Mean(), ["g", "h"]),
            "64",
        ),
        (lambda: sc.SensitivityTest(random_study(0, sizes=(3,)), sc.Wilcoxon()), "needs pairs"),
        (lambda: sc.SensitivityTest(STUDY, sc.PrenticeWilcoxon()), "event column"),
        (lambda: sc.SensitivityTest(STUDY, sc.MantelHaenszel()), "yes/no"),
        (lambda: sc.SensitivityTest(STUDY, sc.Huber), "not a statistic"),
        (lambda: sc.SensitivityTest(STUDY, sc.Huber(), alternative="up"), "two-sided"),
        (lambda: sc.SensitivityTest(STUDY, sc.Huber(), alpha=5), "alpha is 5"),
        (lambda: sc.Huber(inner=3, trim=2), "trim is 2"),
        (lambda: sc.Huber(trim=5e-324), "at least 1e-250"),
        (lambda: sc.UStatistic(5, 4, 8), "m1 is 5"),
        (lambda: study_of(long_table(0), outcome="yy"), 'Did you mean "y"'),
    ],
)
def test_message(attempt, words):
    with pytest.raises(sc.InputError, match=words):
        attempt()


def test_an_empty_range_is_reported_and_not_tested():
    result = sc.Submax(pairs(np.arange(30), age=np.arange(30)), sc.Mean(), [sc.Cut("age", [10, 90])]).at(1)
    assert len(result.table) == 3 and 'Empty, so not tested: "age ≥ 90"' in result.notes[0]


@pytest.mark.parametrize(
    "make", [lambda s: sc.Submax(s, sc.Huber(), ["g"]), lambda s: sc.GroupTest(s, sc.Huber(), "g")]
)
def test_a_subgroup_of_ties_has_p_of_one(make):
    result = make(pairs([0] * 10 + list(range(1, 21)), g=["tied"] * 10 + ["other"] * 20)).at(1.5)
    assert result.table.adjusted_p["g = tied"] == 1 and not result.table.isna().any(axis=None)
    assert result.rejected and any("No evidence either way" in note and "g = tied" in note for note in result.notes)
