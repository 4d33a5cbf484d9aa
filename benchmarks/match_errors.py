"""How often a true "no effect" is rejected after full and variable-ratio matching. All the data are simulated."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import sensitivity_core as sc
from benchmarks.timing import report
from sensitivity_core.scores.catalogue import usual_statistic

DESIGNS: dict[str, dict[str, Any]] = {"full": {"full": True}, "1 to 4 controls": {"controls": 2, "max_controls": 4}}
MATCHES, OUTCOMES_EACH = 150, 4


def _outcomes(x: pd.Series, rng: np.random.Generator) -> dict[str, Any]:
    latent = 0.5 * x + rng.normal(size=len(x))
    return {"Normal": latent, "skewed": np.exp(1.5 * latent), "rare": 1 * (rng.random(len(x)) < expit(0.5 * x - 3.3))}


def _rejects(table: pd.DataFrame) -> bool:
    """A study with no events is refused, and claims nothing."""
    with suppress(sc.InputError):
        study = sc.Study.from_long(table, set_id="set_id", treatment="z", outcome="y")
        test = sc.SensitivityTest(study, usual_statistic(study), alternative="two-sided", tails="guarded")
        return bool(test.at(1).p_value <= 0.05)
    return False


def match_errors() -> None:
    for name, design in DESIGNS.items():
        for size in (80, 400):
            rng, rejected = np.random.default_rng(0), []
            for _ in range(MATCHES):
                people = pd.DataFrame(rng.normal(size=(size, 2)), columns=["x", "w"])
                people["z"] = 1 * (rng.random(size) < expit(0.5 * people.x - 1.5))
                matched = sc.match(people, treatment="z", covariates=["x", "w"], distance="propensity", **design).table
                for _ in range(OUTCOMES_EACH):
                    outcomes = _outcomes(people.x, rng)
                    rejected.append({kind: _rejects(matched.assign(y=y)) for kind, y in outcomes.items()})
            rates = ", ".join(f"{kind} {rate:.1%}" for kind, rate in pd.DataFrame(rejected).mean().items())
            report(f"False findings at 0.05: {name}, {size} people", rates)
