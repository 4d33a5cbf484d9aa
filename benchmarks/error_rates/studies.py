"""Simulated studies: the designs and the outcomes. A new design or outcome is one entry in a table."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import sensitivity_core as sc
from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.study import Shape

Kind = Literal["measured", "binary", "censored"]
#: Each yes/no modifier, and the share of sets that have it.
MODIFIERS = {"older": 0.5, "smoker": 0.3, "frail": 0.15}
#: The column that the test by groups uses, and the share of sets in each of its levels.
GROUPS, _GROUP_SHARES = "region", (0.45, 0.3, 0.15, 0.1)


class Design(NamedTuple):
    """`counts` takes the size of the study, and gives each set's numbers of treated people and of controls."""

    shape: Shape
    counts: Callable[[int], Ints]


def _repeating(*pattern: tuple[int, int]) -> Callable[[int], Ints]:
    return lambda sets: np.resize(pattern, (sets, 2))


def _subclasses(size: int) -> Ints:
    """Five strata of `size` people each, whose treated share rises as it does with a propensity score."""
    treated = np.rint(size * np.array([0.07, 0.13, 0.23, 0.4, 0.7])).astype(np.intp)
    return np.column_stack([treated, size - treated])


DESIGNS = {
    "pairs": Design("pairs", _repeating((1, 1))),
    "1:4": Design("sets", _repeating((1, 4))),
    "1:10": Design("sets", _repeating((1, 10))),
    "full": Design("sets", _repeating((1, 1), (1, 2), (2, 1), (1, 1), (1, 4), (1, 7), (1, 1), (1, 2), (4, 1), (1, 4))),
    "strata": Design(
        "strata", _repeating((1, 1), (2, 2), (1, 3), (2, 5), (3, 2), (2, 9), (2, 2), (3, 12), (2, 5), (6, 24))
    ),
    "subclasses": Design("strata", _subclasses),
}


class Responses(NamedTuple):
    """Each person's outcome and, if it is a follow-up time, whether it ended in the event."""

    values: Floats
    event: Bools | None = None


class Outcome(NamedTuple):
    """`draw` takes a scale for each person: 2 in the older sets, so that a tree has something to find."""

    kind: Kind
    draw: Callable[[Generator, Floats], Responses]
    #: Whether it is crossed with everything else, or serves only the headline cells.
    crossed: bool = True


def _normal(rng: Generator, scale: Floats) -> Responses:
    return Responses(scale * rng.normal(size=len(scale)))


def _skewed(rng: Generator, scale: Floats) -> Responses:
    return Responses(scale * rng.lognormal(sigma=1.5, size=len(scale)))


def _mostly_zero(rng: Generator, scale: Floats) -> Responses:
    return Responses(_skewed(rng, scale).values * (rng.random(len(scale)) < 0.2))


def _events(risk: float) -> Callable[[Generator, Floats], Responses]:
    return lambda rng, scale: Responses(1.0 * (rng.random(len(scale)) < risk))


def _censored(hazard: float) -> Callable[[Generator, Floats], Responses]:
    def draw(rng: Generator, scale: Floats) -> Responses:
        life, follow_up = rng.exponential(1 / (hazard * scale)), rng.uniform(0, 1, len(scale))
        return Responses(np.minimum(life, follow_up), life <= follow_up)

    return draw


#: The constant hazard of each censored outcome, at a scale of 1.
BASELINE_HAZARDS = {"censored": 1.0, "rare-censored": 0.04}
OUTCOMES = {
    "normal": Outcome("measured", _normal),
    "skewed": Outcome("measured", _skewed),
    "mostly-zero": Outcome("measured", _mostly_zero),
    "rare": Outcome("binary", _events(0.02)),
    **{name: Outcome("censored", _censored(hazard)) for name, hazard in BASELINE_HAZARDS.items()},
    "risk-1%": Outcome("binary", _events(0.01), crossed=False),
    "risk-0.5%": Outcome("binary", _events(0.005), crossed=False),
}


@cache
def _matched(design: str, size: int) -> tuple[sc.Study, Floats]:
    """The sets and their covariates, which all of a cell's studies share; and each person's scale."""
    rng = np.random.default_rng(size)
    counts = DESIGNS[design].counts(size)
    sets = len(counts)
    number = np.repeat(np.arange(sets), counts.sum(axis=1))
    treated = np.repeat(np.tile([1, 0], sets), counts.ravel())
    table = pd.DataFrame({"set": number, "treated": treated, "y": rng.normal(size=len(number))})
    places = (np.arange(sets) + 0.5) / sets
    for name, share in MODIFIERS.items():
        table[name] = rng.permutation(1 * (places < share))[number]
    table[GROUPS] = rng.permutation(np.searchsorted(np.cumsum(_GROUP_SHARES), places))[number]
    study = sc.Study.from_long(
        table, set_id="set", treatment="treated", outcome="y", strata=DESIGNS[design].shape == "strata"
    )
    return study, 1.0 + study.covariates["older"].to_numpy()


def untreated(design: str, outcome: str, sets: int, rng: Generator) -> sc.Study:
    """A study in which treatment has no effect and is given at random within sets."""
    study, scale = _matched(design, sets)
    values, event = OUTCOMES[outcome].draw(rng, scale)
    return replace(study, outcome=values, event=event, binary=OUTCOMES[outcome].kind == "binary")
