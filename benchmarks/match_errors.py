"""How often a true "no effect" is rejected after the kinds of match made here. All the data are simulated."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import sensitivity_core as sc
from benchmarks.timing import report
from sensitivity_core.scores.catalogue import usual_statistic

DESIGNS: dict[str, dict[str, Any]] = {"full": {"full": True}, "1 to 4 controls": {"controls": 2, "max_controls": 4}}
MATCHES, OUTCOMES_EACH = 150, 4
#: Matches under a limit are slower, so there are fewer, with more outcomes each.
REMEDIED = 60


def _outcomes(x: pd.Series, rng: np.random.Generator) -> dict[str, Any]:
    latent = 0.5 * x + rng.normal(size=len(x))
    return {"Normal": latent, "skewed": np.exp(1.5 * latent), "rare": 1 * (rng.random(len(x)) < expit(0.5 * x - 3.3))}


def _rejects(table: pd.DataFrame, method: Callable[..., sc.SensitivityTest | sc.Submax] = sc.SensitivityTest) -> bool:
    """A study with no events is refused, and claims nothing."""
    with suppress(sc.InputError):
        study = sc.Study.from_long(table, set_id="set_id", treatment="z", outcome="y")
        test = method(study, usual_statistic(study), alternative="two-sided", tails="guarded")
        return bool(test.at(1).p_value <= 0.05)
    return False


def _confounded(size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Treatment came into use late, and mostly for those with some of a skewed count. A sixth form a subgroup."""
    count = rng.negative_binomial(0.5, 0.15, size)
    people = pd.DataFrame({"count": count, "year": rng.normal(size=size), "group": 1 * (rng.random(size) < 1 / 6)})
    return people.assign(z=1 * (rng.random(size) < expit(1.5 * people.year + 2.5 * (count > 0) - 3.6)))


def remedy_errors() -> None:
    by_group = partial(sc.Submax, modifiers=["group"])
    for size in (300, 1500):
        for name, tolerance in (("ordinary match", None), ("limit of 0.1", 0.1)):
            rng, rejected, kept = np.random.default_rng(0), [], []
            for _ in range(REMEDIED):
                people = _confounded(size, rng)
                risk = np.log1p(people["count"]) + 0.5 * people.year
                found = sc.match(
                    people, treatment="z", covariates=["count", "year"], exact=["group"], tolerance=tolerance
                )
                kept.append(found.n_sets / people.z.sum())
                for _ in range(MATCHES * OUTCOMES_EACH // REMEDIED):
                    outcomes = _outcomes(risk - risk.mean(), rng)
                    rejected.append({kind: _rejects(found.table.assign(y=y), by_group) for kind, y in outcomes.items()})
            report(f"False findings at 0.05: {name}, {size} people", f"{_rates(rejected)}; {np.mean(kept):.0%} kept")


def u_shaped_errors() -> None:
    """One of four covariates drives treatment and outcome through its square, so the arms' means agree."""
    names, squares = ["x", "u", "v", "w"], {"distance": "combined", "balance_squares": True}
    designs: dict[str, dict[str, Any]] = {
        "propensity score": {"distance": "propensity"},
        "combined distance": {"distance": "combined"},
        "limit of 0.05 with squares": {"tolerance": 0.05, **squares},
    }
    for name, design in designs.items():
        rng, rejected, flagged, kept = np.random.default_rng(0), [], [], []
        for _ in range(20):
            people = pd.DataFrame(rng.normal(size=(2000, len(names))), columns=names)
            people["z"] = 1 * (rng.random(2000) < expit(0.35 * people.x**2 + 0.3 * people.u - 2))
            match = sc.match(people, treatment="z", covariates=names, **design)
            flagged.append(sc.Balance.of_match(match, names).variance_ratios.poor.any())
            kept.append(match.n_sets / people.z.sum())
            rejected += [_rejects(match.table.assign(y=0.5 * people.x**2 + rng.normal(size=2000))) for _ in range(10)]
        measured = f"{np.mean(rejected):.1%}; variance ratio poor in {np.mean(flagged):.0%}; {np.mean(kept):.0%} kept"
        report(f"False findings at 0.05: U-shaped confounder, {name}", measured)


def _rates(rejected: list[dict[str, bool]]) -> str:
    return ", ".join(f"{kind} {rate:.1%}" for kind, rate in pd.DataFrame(rejected).mean().items())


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
            report(f"False findings at 0.05: {name}, {size} people", _rates(rejected))
