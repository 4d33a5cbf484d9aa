"""False findings when confounders are partly missing, with and without complete cases. All the data are simulated."""

import numpy as np
import pandas as pd
from scipy.special import expit

import sensitivity_core as sc
from benchmarks.timing import report
from sensitivity_app.findings.missing_covariates import weighty_share

NAMES = ["a", "b", "c", "d", "e"]
MATCHES, OUTCOMES_EACH = 60, 5


def _rate(size: int, share: float, *, spread_over: int = 1, complete: str = "") -> float:
    """Return the share of false findings when `share` of people lack one of the first `spread_over` confounders.

    `complete` says whether those people are left out "before" or "after" matching, if at all.
    """
    rng, rejected, gappy = np.random.default_rng(0), [], NAMES[:spread_over]
    for _ in range(MATCHES):
        people = pd.DataFrame(rng.normal(size=(size, len(NAMES))), columns=NAMES)
        # The first confounder is strong. If the gaps are spread, the confounding is too.
        index = people[gappy].sum(axis=1) / np.sqrt(spread_over)
        people["z"] = 1 * (rng.random(size) < expit(0.8 * index - 1.6))
        people[gappy] = people[gappy].mask(rng.random((size, spread_over)) < share / spread_over)
        before, after = (gappy if complete == when else [] for when in ("before", "after"))
        matched = sc.match(people, treatment="z", covariates=NAMES, distance="propensity", complete=before).table
        for _ in range(OUTCOMES_EACH):
            table = matched.assign(y=index + rng.normal(size=size))
            study = sc.Study.from_long(table, set_id="set_id", treatment="z", outcome="y", complete=after)
            test = sc.SensitivityTest(study, sc.Adjusted(sc.Huber(), NAMES, flexible=True), alternative="two-sided")
            rejected.append(test.at(1).p_value <= 0.05)
    return float(np.mean(rejected))


def missing_errors() -> None:
    for size in (5000, 500):
        limit = weighty_share(size // 5, size // 5)
        cells = {
            f"{limit:.1%} of one": _rate(size, limit),
            f"{limit:.1%} spread over five": _rate(size, limit, spread_over=5),
            "15% of one": _rate(size, 0.15),
            "15% spread over five": _rate(size, 0.15, spread_over=5),
            "15% of one, left out before matching": _rate(size, 0.15, complete="before"),
            "15% of one, left out of their sets": _rate(size, 0.15, complete="after"),
        }
        for name, rate in cells.items():
            report(f"False findings at 0.05: {size:,} people, missing {name}", f"{rate:.1%}")
