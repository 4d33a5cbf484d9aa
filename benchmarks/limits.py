"""Whether a time limit is kept."""

import time
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import sensitivity_core as sc
from benchmarks.timing import duration, report


def registry(
    people: int, modifiers: int, levels: int, *, covariates: int = 4, pull: float = 0.4
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Simulated people, and the options of their strength-k match. `pull` is each covariate's log-odds of treatment."""
    rng = np.random.default_rng(0)
    nominal = pd.DataFrame(rng.integers(levels, size=(people, modifiers))).add_prefix("m")
    measured = pd.DataFrame(rng.normal(size=(people, covariates))).add_prefix("x")
    log_odds = pull * measured.sum(axis=1) + 0.6 * (nominal.iloc[:, :3] / (levels - 1) - 0.5).sum(axis=1) - 0.7
    table = nominal.join(measured).assign(z=1 * (rng.random(people) < expit(log_odds)))
    return table, {"treatment": "z", "modifiers": list(nominal), "covariates": list(measured)}


def time_limit() -> None:
    for people, modifiers, levels in [(30_000, 6, 2), (30_000, 12, 2), (30_000, 8, 4), (200_000, 8, 3)]:
        table, options = registry(people, modifiers, levels)
        start = time.perf_counter()
        found = sc.cardinality_match(table, **options, time_limit=10)
        took = time.perf_counter() - start
        work = f"Strength 3 with a 10 s limit, {people:,} people, {modifiers} modifiers of {levels} levels"
        report(work, f"{duration(took)}; {found.n_sets:,} pairs, gap {found.gap:.1%}", "11 s", took <= 11)
