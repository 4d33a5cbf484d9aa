"""Arguments for the public calls, so that their results can be inspected. They must suit every release."""

import inspect

import numpy as np
import pandas as pd
from scipy.stats import norm

import sensitivity_core as sc


def _people():
    """Sixty simulated pairs."""
    rng = np.random.default_rng(0)
    pair, z = np.repeat(np.arange(60), 2), np.tile([1, 0], 60)
    table = pd.DataFrame({"pair": pair, "z": z, "sex": pair % 2, "age": rng.integers(30, 70, 120)})
    gain = rng.normal(z * (0.5 + 4 * table.sex))
    return table.assign(y=gain, ill=1 * (gain > 0.5), years=rng.exponential(1 + z), died=rng.binomial(1, 0.8, 120))


class Examples:
    """Makes a public call with an example for each parameter that it requires, found by the parameter's name."""

    def __init__(self):
        table, roles = _people(), {"set_id": "pair", "treatment": "z"}
        study = sc.Study.from_long(table, outcome="y", **roles)
        binary = sc.Study.from_long(table, outcome="ill", **roles)
        survival = sc.Study.from_long(table, outcome="years", event="died", **roles)
        sparse = sc.Study.from_counts(design="cohort", both=0, treated_only=3, control_only=0, neither=500)
        # Half of these pairs have a man and a woman, so that there is something to re-pair.
        mixed = sc.Study.from_long(table.assign(sex=table.sex ^ (table.z * (table.pair < 30))), outcome="y", **roles)
        tree, laws = sc.grow_tree(study, ["sex"]), [norm(0.6, 1), norm(0.4, 1)]
        self._usual = {
            **roles,
            **dict.fromkeys(["attributed", "displaced", "horizon", "margin", "size"], 1),
            **dict.fromkeys(["covariates", "variables"], ("age",)),
            **dict.fromkeys(["pairs", "sets"], (50,)),
            "table": table,
            "study": study,
            "outcome": "y",
            "statistic": sc.Wilcoxon(),
            "gamma": 1.2,
            "gammas": [1, 1.5],
            "modifier": "sex",
            "modifiers": ["sex"],
            "tree": tree,
            "groups": laws,
            "plan": sc.Plan(laws, sizes=30),
            "replicates": 2,
            "tests": {"M": sc.SensitivityTest(study, sc.Huber()), "W": sc.SensitivityTest(study, sc.Wilcoxon())},
            "match": sc.match(table, treatment="z", covariates=["age"]),
        }
        # By the name of the class, function or method. Optional parameters can be given here too.
        self._special = {
            "AttributableEffect": {"study": binary},
            "OddsRatio": {"study": binary},
            "HazardRatio": {"study": survival},
            "SurvivalDifference": {"study": survival},
            "Cut": {"column": "age", "at": 50},
            "GroupTest": {"groups": tree},
            "MaxNormal": {"correlation": np.eye(2)},
            "SensitivityTest": {"study": sparse, "statistic": sc.MantelHaenszel()},
            "SetPower": {"outcome": "measured", "effects": 0.5, "sets": 50},
            "Simulation": {"methods": ["submax"]},
            "Submax": {"modifiers": ["sex"]},
            "TableOne": {"table": table, "treatment": "z"},
            "with_outcome": {"outcome": study.outcome},
            "grow_tree": {"covariates": ["sex"]},
            "match": {"covariates": ["age"]},
            "propose": {"table": table.assign(z=table.z.map({0: "A", 1: "B"}))},
        }
        #: More instances, for what the first one lacks or refuses.
        self.further = {"SensitivityTest": [self._usual["tests"]["M"]], "Study": [sc.re_pair(mixed, tree)]}
        if hasattr(sc, "steps"):
            self.further["AmbiguousDatesError"] = [sc.steps.AmbiguousDatesError("1/2/2020")]

    def call(self, function):
        """Return the function's result, or raise `NoExample`."""
        special = self._special.get(function.__name__, {})
        parameters = inspect.signature(function).parameters
        required = [name for name, parameter in parameters.items() if parameter.default is parameter.empty]
        if lacking := [name for name in required if name not in special and name not in self._usual]:
            raise NoExample(lacking)
        return function(**{name: self._usual[name] for name in required if name not in special}, **special)


class NoExample(Exception):
    """A call requires these parameters, for which there is no example."""
