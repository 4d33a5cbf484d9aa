"""Strata, large sets and survival. These figures are CPU seconds, which other work on the machine disturbs less."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

import sensitivity_core as sc
from benchmarks.live_data import payload
from benchmarks.simulated import MODIFIERS, matched_table, study_of
from benchmarks.timing import cpu_seconds, duration, report, timed
from sensitivity_app.findings.gamma_grid import gamma_grid
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, Settings, Subgroups


def strata_table(sizes: Sequence[int]) -> pd.DataFrame:
    """Simulated strata, of which 10% to 60% are treated, with three modifiers that are constant in each."""
    rng = np.random.default_rng(0)
    n_treated = np.ceil(rng.uniform(0.1, 0.6, len(sizes)) * (np.array(sizes) - 1))
    number = np.repeat(np.arange(len(sizes)), sizes)
    treated = np.concatenate([np.arange(size) for size in sizes]) < n_treated[number]
    table = pd.DataFrame({"set": number, "treated": 1 * treated, "y": rng.normal(size=len(number)) + 0.7 * treated})
    for bit, name in enumerate(MODIFIERS):
        table[name] = np.where(number >> bit & 1, "yes", "no")
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


def _strata(table: pd.DataFrame) -> sc.Study:
    return sc.Study.from_long(table, set_id="set", treatment="treated", outcome="y", strata=True)


def _bound(table: pd.DataFrame) -> None:
    sc.SensitivityTest(_strata(table), sc.Huber(), alternative="two-sided", tails="guarded").at(2)


def _interval(study: sc.Study) -> None:
    sc.EffectSize(study, sc.Huber(), tails="guarded").at(2)


def _explorer(table: pd.DataFrame, modifiers: Sequence[str]) -> None:
    columns = Columns(set_id="set", treatment="treated", outcome="y", strata=True)
    payload(Analysis(table, Settings(gamma=2, columns=columns, subgroups=Subgroups(modifiers=tuple(modifiers)))))


def strata() -> None:
    uneven = np.random.default_rng(0).lognormal(3.5, 1.2, 300).astype(int) + 2
    studies = [
        ("10 strata of 2,000", [2000] * 10, MODIFIERS, 0.1, 2),
        (f"300 strata of {uneven.min()} to {uneven.max():,}", uneven.tolist(), MODIFIERS, None, None),
        ("one stratum of 100,000", [100_000], [], None, None),
    ]
    for name, sizes, modifiers, bound_limit, explorer_limit in studies:
        table = strata_table(sizes)
        timed(f"Guarded bound from a table, {name} (CPU)", cpu_seconds(partial(_bound, table)), bound_limit)
        timed(f"Live views' data, {name} (CPU)", cpu_seconds(partial(_explorer, table, modifiers)), explorer_limit)
        timed(f"Estimates and interval, {name} (CPU)", cpu_seconds(partial(_interval, _strata(table))))


def large_sets() -> None:
    small, large = (cpu_seconds(partial(_interval, study_of(matched_table(20_000 // n, n)))) for n in (5, 500))
    measured = f"{duration(small)}; {duration(large)}, {large / small:.2g}×"
    report("Interval for 20,000 people: sets of 5; sets of 500 (CPU)", measured, "6×", large <= 6 * small)


def survival() -> None:
    table = matched_table(100_000, 4)
    rng = np.random.default_rng(0)
    life, follow_up = rng.exponential(1 + 0.5 * table.treated), rng.uniform(0, 2, len(table))
    table = table.assign(y=np.minimum(life, follow_up), died=1 * (life <= follow_up))

    def analyse() -> None:
        study = sc.Study.from_long(table, set_id="set", treatment="treated", outcome="y", event="died")
        sc.SensitivityTest(study, sc.LogRank(), alternative="two-sided", tails="guarded").at(1.2)
        sc.HazardRatio(study).at(1.2)

    timed("Log-rank test and hazard ratio from a table, 100,000 sets of four (CPU)", cpu_seconds(analyse), 2)


def adjusted_hazard_ratio() -> None:
    table, rng = matched_table(100_000), np.random.default_rng(0)
    covariates = {f"x{number}": rng.normal(size=len(table)) for number in range(20)}
    life = rng.exponential(np.exp(-0.4 * table.treated - 0.15 * sum(covariates.values())))
    follow_up = rng.uniform(0, 2, len(table))
    table = table.assign(y=np.minimum(life, follow_up), died=1 * (life <= follow_up), **covariates)

    def analyse() -> None:
        study = sc.Study.from_long(table, set_id="set", treatment="treated", outcome="y", event="died")
        ratio = sc.HazardRatio(study, within_sets=False, adjusted_for=[*covariates], flexible=True, tails="guarded")
        ratio.curve(np.linspace(1, 4, 200))

    timed("Adjusted hazard ratio at 200 values of Γ, 100,000 pairs, 20 covariates (CPU)", cpu_seconds(analyse), 5)


def averages() -> None:
    def intervals(study: sc.Study, modifiers: Sequence[str], gammas: Sequence[float]) -> None:
        sc.AverageEffect(study, modifiers, tails="guarded").curve(gammas)

    table = matched_table(500)
    columns = Columns(set_id="set", treatment="treated", outcome="y")
    grid = gamma_grid(
        Analysis(table, Settings(columns=columns, subgroups=Subgroups(modifiers=tuple(MODIFIERS))))
    ).tolist()
    took = cpu_seconds(partial(intervals, study_of(table), MODIFIERS, grid))
    timed(f"Seven average-effect intervals at the slider's {len(grid)} values of Γ, 500 pairs (CPU)", took, 1)
    took = cpu_seconds(partial(intervals, study_of(matched_table(1_000_000)), [], [2]))
    timed("One average-effect interval, 1 million pairs (CPU)", took, 1)
