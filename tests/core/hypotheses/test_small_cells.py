"""The note on small cells, on simulated pairs. It belongs only where scoring within cells changes the test."""

import numpy as np
import pandas as pd
import pytest

import sensitivity_core as sc


@pytest.mark.parametrize(
    ("statistic", "roles", "is_noted"),
    [
        (sc.LogRank(within_sets=False), {"outcome": "years", "event": "died"}, False),
        (sc.LogRank(within_sets=False), {"outcome": "years", "event": "rare"}, True),
        (sc.MantelHaenszel(), {"outcome": "died"}, False),
        (sc.Mean(), {"outcome": "years"}, False),
        (sc.Huber(), {"outcome": "years"}, True),
    ],
)
def test_small_cells_are_noted_only_if_the_two_scorings_differ(statistic, roles, is_noted):
    rng, pair = np.random.default_rng(0), np.arange(200) // 2
    table = pd.DataFrame({"pair": pair, "z": [1, 0] * 100, "age": rng.normal(size=200), "site": pair < 6})
    table = table.assign(years=rng.exponential(size=200), died=rng.integers(2, size=200), rare=table.index % 25 == 2)
    study = sc.Study.from_long(table, set_id="pair", treatment="z", **roles)
    adjusted = sc.Adjusted(statistic, ["age"], flexible=True)
    within, pooled = (sc.Submax(study, adjusted, ["site"], scoring=scoring) for scoring in ("within", "pooled"))
    assert any("Small cells" in note for note in within.notes) == is_noted
    assert np.allclose(within.at(1).table.deviate, pooled.at(1).table.deviate) != is_noted
