"""How much each set counts in a comparison, against brute force over hidden covariates."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import rankdata
from studies import long_table, study_of

import sensitivity_core as sc


def worst_deviate(scores, gamma):
    """Return the deviate of scores shaped (set, member), the treated first, at each set's worst yes/no confounder."""
    odds = np.array(list(product([1, gamma], repeat=scores.shape[1])))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    worst = probabilities[(scores @ probabilities.T).argmax(axis=1)]
    means = (worst * scores).sum(axis=1)
    return (scores[:, 0] - means).sum() / np.sqrt(((worst * scores**2).sum(axis=1) - means**2).sum())


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("gamma", [1, 1.8])
def test_a_dose_multiplies_its_sets_scores(size, gamma):
    table, doses = long_table(0, sets=12, sizes=(size,)), np.linspace(0.5, 6, 12)
    study = study_of(table.assign(dose=np.repeat(doses, size)))
    deviate = sc.Submax(study, sc.Mean(), weights={"By dose": "dose"}).at(gamma).table.deviate["By dose"]
    assert deviate == pytest.approx(worst_deviate(doses[:, None] * table.y.to_numpy().reshape(-1, size), gamma))


def test_aligned_ranks_put_subgroups_of_unequal_size_on_one_scale():
    table = long_table(0, sets=20, sizes=(3,)).assign(group=lambda t: np.where(t["set"] < 5, "small", "large"))
    aligned = table.y - table.groupby("set").y.transform("mean")
    scores = aligned.groupby(table.group).transform(lambda values: rankdata(values) / (len(values) + 1))
    deviate = sc.Submax(study_of(table), sc.AlignedRanks(), ["group"]).at(1).table.deviate["All"]
    assert deviate == pytest.approx(worst_deviate(scores.to_numpy().reshape(-1, 3), 1))
