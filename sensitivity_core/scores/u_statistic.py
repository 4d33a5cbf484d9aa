"""Rosenbaum's U-statistic."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from sensitivity_core.arrays import Floats
from sensitivity_core.data.study import Study
from sensitivity_core.scores.places import CountedPlaces
from sensitivity_core.scores.statistic import RankStatistic, Tuning, UninformativeError


@dataclass(frozen=True)
class UStatistic(CountedPlaces, RankStatistic):
    """Rosenbaum's U-statistic: in every `m` pairs, count positive differences among the `m1`-th to `m2`-th smallest.

    The pairs are ordered by absolute difference, and 1 ≤ m1 ≤ m2 ≤ m. Pass it to a test or to `EffectSize`, for a
    measured outcome in pairs. Source: Rosenbaum 2011; the scores are Hsu 2013 (5).

    >>> import pandas as pd
    >>> import sensitivity_core as sc
    >>> table = pd.DataFrame({"gain": [1, 2, 3, 4, 5, 6, 7, -8, 9, 30]})
    >>> pairs = sc.Study.from_differences(table, difference="gain")
    >>> round(sc.SensitivityTest(pairs, sc.UStatistic(m1=4, m2=5, m=5)).at(1.5).deviate, 2)
    0.87
    """

    m1: int = 7
    m2: int = 8
    m: int = 8
    title = "U"
    label = "U-statistic"
    tuning = (
        Tuning("m1", "m1", "The lowest place counted.", 1, 100, 1),
        Tuning("m2", "m2", "The highest place counted.", 1, 100, 1),
        Tuning("m", "m", "Pairs ranked at a time.", 1, 100, 1),
    )

    def check(self, study: Study) -> None:
        super().check(study)
        if study.n_sets < self.m:
            raise UninformativeError(
                f"The U-statistic looks at m = {self.m} pairs at a time, but there are only {study.n_sets}. "
                "Use a smaller m, or Wilcoxon's statistic."
            )

    def rank_scores(self, n: int) -> Floats:
        """Return the scores of ranks 1 to n, which are all 0 if there are fewer than `m` pairs."""
        if n < self.m:
            return np.zeros(n)
        log_factorial = gammaln(np.arange(n + 1) + 1)

        def log_choose(k: int) -> Floats:
            """Return log C(a, k) for a = 0 … n - 1."""
            return np.concatenate([np.full(k, -np.inf), log_factorial[k:n] - log_factorial[: n - k] - gammaln(k + 1)])

        m = int(self.m)
        subsets = log_factorial[n] - log_factorial[n - m] - log_factorial[m]
        places = range(int(self.m1), int(self.m2) + 1)
        # n times Hsu 2013 (5), whose sum starts at m1.
        return np.asarray(n * sum(np.exp(log_choose(k - 1) + log_choose(m - k)[::-1] - subsets) for k in places))
