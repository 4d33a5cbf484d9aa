"""Simulated cohorts with no effect and no hidden bias, and their analyses under a new study's defaults."""

import numpy as np
import pandas as pd
from scipy.special import expit

from sensitivity_app.workspace import matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, changed
from sensitivity_app.workspace.uploads import new_settings

NAMES = ("age", "bmi", "sbp")


def cohort(people=1500, seed=0, *, u_shaped=False, missing=0.0):
    """Treatment and outcome follow `age`, or else its square. `missing` is the share whose age is then erased."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(people, 3)), columns=NAMES)
    confounder = 0.6 * (table.age**2 - 1) if u_shaped else 0.8 * table.age
    table["z"] = 1 * (rng.random(people) < expit(confounder + 0.3 * table.bmi - 2))
    table["y"] = confounder + rng.normal(size=people)
    return table.assign(age=table.age.mask(rng.random(people) < missing))


def pool(table, **options):
    settings = changed(new_settings("own.csv"), "columns", Columns(treatment="z", outcome="y"))
    for name, value in {"covariates": NAMES, **options}.items():
        settings = changed(settings, f"match.{name}", value)
    return Analysis(table, matching.resolved(table, settings))


def made_here(table, **options):
    return pool(table, **options).as_matched()


def made_elsewhere(table, **options):
    settings = changed(new_settings("own.csv"), "columns", Columns(set_id="set_id", treatment="z", outcome="y"))
    return Analysis(made_here(table, **options).table, changed(settings, "subgroups.compared", NAMES))
