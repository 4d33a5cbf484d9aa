"""Matching."""

import numpy as np
import pandas as pd

import sensitivity_core as sc
from benchmarks.timing import duration, once, report
from datasets.rebuild import earthquake_simulated


def pool() -> pd.DataFrame:
    treated = np.arange(25_000) < 5_000
    covariates = np.random.default_rng(0).normal(0.25 * treated[:, None], size=(len(treated), 8))
    return pd.DataFrame(covariates).add_prefix("x").assign(z=1 * treated)


def match_pool() -> float:
    table = pool()
    return once(lambda: sc.match(table, treatment="z", covariates=list(table.columns[:-1])))


def strength() -> None:
    table, found = earthquake_simulated(2_500, 5_000), []
    modifiers, covariates = list(table.columns[1:7]), list(table.columns[7:10])
    took = once(
        lambda: found.append(
            sc.cardinality_match(table, treatment="shaken", modifiers=modifiers, covariates=covariates)
        )
    )
    measured = f"{duration(took)}; {found[0].n_sets:,} pairs, gap {found[0].gap:.1%}"
    report("Strength 3, 2,500 to 5,000, six modifiers", measured, "30 s", took <= 30)
