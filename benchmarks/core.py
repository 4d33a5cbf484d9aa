"""The statistics, without a browser."""

import numpy as np

import sensitivity_core as sc
from benchmarks.simulated import MODIFIERS, matched_table, study_of
from benchmarks.timing import seconds, timed
from sensitivity_app.analysis import Analysis
from sensitivity_app.explorer.payload import payload
from sensitivity_app.settings import Columns, Settings, Subgroups


def constant() -> None:
    submax = sc.Submax(study_of(matched_table(470)), sc.Huber(), MODIFIERS)
    correlation = submax._correlations(1, np.ones(1))[0]
    timed("Critical constant, 7 comparisons", seconds(lambda: sc.MaxNormal(correlation).critical_constant(), 51), 0.005)


def explorer_data() -> None:
    table = matched_table(500)
    columns = Columns(set_id="set", treatment="treated", outcome="y")
    settings = Settings(columns=columns, subgroups=Subgroups(modifiers=tuple(MODIFIERS)))
    timed("Explorer's data from a table, 500 pairs", seconds(lambda: payload(Analysis(table, settings))), 1)


def effects() -> None:
    study = study_of(matched_table(10_000, 4))
    took = seconds(lambda: sc.SensitivityTest(study, sc.Huber(), alternative="two-sided").interval(2))
    timed("Estimates and interval, 10,000 sets of four", took, 0.5)
    binary = study_of(matched_table(100_000, 3).assign(y=lambda table: 1 * (table.y > 1)))
    timed(
        "Attributable effect, 100,000 sets of three", seconds(lambda: sc.AttributableEffect(binary).lower_bound(1.5)), 1
    )
    measured = study_of(matched_table(100_000, 3))
    timed(
        "Displacement effect, 100,000 sets of three",
        seconds(lambda: sc.DisplacementEffect(measured).lower_bound(1.5)),
        1,
    )
