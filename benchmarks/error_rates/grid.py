"""The cells of the grid, how one is simulated, and the rule that judges it."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.stats import binom

import sensitivity_core as sc
from benchmarks.error_rates.assignments import worst_orders
from benchmarks.error_rates.methods import METHODS
from benchmarks.error_rates.studies import DESIGNS, OUTCOMES, untreated
from benchmarks.error_rates.trials import ALPHA, Errors, Trial
from sensitivity_core.hypotheses.family import Tails

#: Each number of sets (or of people in a subclass), and the replicates that a quick method runs there.
SIZES = {30: 200, 200: 160, 2000: 80}
#: The bias that is present, which is also the Γ that is tested.
GAMMAS = (1, 2)
#: A count of errors this unlikely at a true rate of 0.05 makes its cell a suspect.
SUSPECT = 0.01
#: The chance that a grid with every true rate at 0.05 fails.
FALSE_ALARM = 0.05
_RERUN_TIMES, _LEAST_RERUN, _HEADLINE_REPLICATES = 10, 1000, 1000
#: Where a method has a screen, this many assignments of treatment share one draw of outcomes.
ASSIGNMENTS = 20
# This share of the studies that were screened out is analysed all the same.
_AUDITED = 0.01
# A cell is given up when the product refuses this many draws before it analyses one.
_REFUSALS = 25

Verdict = Literal["holds", "cautioned", "too high", "crashed", "refused", "not offered"]


class Cell(NamedTuple):
    method: str
    design: str
    outcome: str
    sets: int
    gamma: int
    tails: Tails = "guarded"


#: Where the Normal tail is known to fail. Both tails see the same studies.
HEADLINES = (
    Cell("submax", "1:4", "risk-1%", 500, 1),
    Cell("submax", "1:10", "risk-0.5%", 500, 1),
    Cell("submax-mean", "1:4", "skewed", 200, 1),
)


@dataclass(frozen=True)
class Result:
    """Counts of studies, but for `refused`, which counts draws of outcomes.

    `unwarned` is the errors that came with no weighty caution, on the side that has more.
    """

    verdict: Verdict
    analysed: int = 0
    refused: int = 0
    cautioned: int = 0
    two_sided: int = 0
    one_sided: int = 0
    unwarned: int = 0
    #: Why studies were refused, or what a suspect's first run found.
    note: str = ""


def cells() -> list[Cell]:
    outcomes = [name for name, outcome in OUTCOMES.items() if outcome.crossed]
    crossed = [Cell(*choice) for choice in product(METHODS, DESIGNS, outcomes, SIZES, GAMMAS)]
    normal = [cell._replace(tails="normal") for cell in HEADLINES]
    return list(dict.fromkeys([*HEADLINES, *normal, *crossed]))


def not_offered(cell: Cell) -> str:
    """Why the app does not offer the method for such a study; empty if it does."""
    method, kind = METHODS[cell.method], OUTCOMES[cell.outcome].kind
    if kind not in method.kinds:
        return f"Not for a {kind} outcome."
    if (shape := DESIGNS[cell.design].shape) not in method.shapes:
        return f"Not for {shape}."
    if kind == "censored" and method.censored_pairs_only and shape != "pairs":
        return "Censored times need pairs."
    if method.floored_only and cell.outcome != "mostly-zero":
        return "It is for outcomes with a floor at zero."
    if method.never_negative and cell.outcome == "normal":
        return "It is for outcomes that are never negative."
    if method.without_bias_only and cell.gamma > 1:
        return "It is given with no hidden bias only."
    return ""


def usual_replicates(cell: Cell) -> int:
    if cell._replace(tails="guarded") in HEADLINES:
        return _HEADLINE_REPLICATES
    return round(SIZES[cell.sets] * METHODS[cell.method].share)


def _batch(cell: Cell, count: int, rng: Generator) -> list[Errors]:
    """Draw outcomes; then `count` assignments of treatment given the outcomes; then judge each study that results."""
    method = METHODS[cell.method]
    study = untreated(cell.design, cell.outcome, cell.sets, rng)
    without, with_treatment = method.effect(study, rng)
    study = study.with_outcome(without)
    orders = worst_orders(study, method.scores(study), cell.gamma * method.odds_ratio, count, rng)
    passed, cautioned = np.ones(count, dtype=bool), False
    if method.screen is not None:
        # Outcomes that are all alike without treatment cannot be screened, but may be analysed with its effect.
        with suppress(sc.InputError):
            passed, cautioned = method.screen(study, cell.gamma, cell.tails, orders)
    found = [Errors(False, False, cautioned)] * count
    for index in np.flatnonzero(passed | (rng.random(count) < _AUDITED)):
        order = orders[index]
        observed = np.where(study.treated, with_treatment[order], without[order])
        seen = replace(study, outcome=observed, event=None if study.event is None else study.event[order])
        found[index] = errors = method.judge(Trial(seen, cell.gamma, cell.tails, without[order], rng, cell.outcome))
        if not passed[index] and (errors.two_sided or errors.one_sided):
            raise AssertionError("A study that was screened out gave an error.")
    return found


def simulate(cell: Cell, replicates: int, seed: int, attempt: int = 0) -> Result:
    """Count the errors. The seed of a draw of outcomes depends on its cell and its number alone.

    A level is promised given the outcomes, so studies that share them still err independently and at most so often.
    """
    name = zlib.crc32(repr(tuple(cell._replace(tails="guarded"))).encode())
    step = 1 if METHODS[cell.method].screen is None else ASSIGNMENTS
    found: list[Errors] = []
    refusals: list[str] = []
    # A draw that the product refuses, such as one with no events, is replaced by another.
    while len(found) < replicates and (found or len(refusals) < _REFUSALS):
        rng = np.random.default_rng([seed, name, attempt, len(found), len(refusals)])
        try:
            found += _batch(cell, min(step, replicates - len(found)), rng)
        except sc.InputError as refusal:
            # A time from the data would make each draw's reason a different one.
            reason = re.sub(r"\d+\.\d{3,}", "…", str(refusal))
            refusals.append(reason.split(". ")[0].rstrip(".") + ".")
    note = " ".join(sorted(set(refusals)))
    if not found:
        return Result("refused", refused=len(refusals), note=note)
    two_sided, one_sided, cautioned = np.array(found, dtype=bool).T
    return Result(
        "holds",
        analysed=len(found),
        refused=len(refusals),
        cautioned=int(cautioned.sum()),
        two_sided=int(two_sided.sum()),
        one_sided=int(one_sided.sum()),
        unwarned=int(max(np.sum(two_sided & ~cautioned), np.sum(one_sided & ~cautioned))),
        note=note,
    )


def chance_of(errors: int, studies: int) -> float:
    """Of so many errors or more, were the true rate 0.05."""
    return float(binom.sf(errors - 1, studies, ALPHA))


def failing_chance() -> float:
    """A rerun fails below this. Times `SUSPECT`, it is Bonferroni's share of `FALSE_ALARM` for two sides a cell."""
    rates = 2 * sum(not not_offered(cell) for cell in cells())
    return min(FALSE_ALARM / rates / SUSPECT, SUSPECT)


def judged(cell: Cell, replicates: int, seed: int) -> Result:
    """Simulate a cell. A suspect is run again, longer and on a fresh seed, and that run alone decides."""
    if reason := not_offered(cell):
        return Result("not offered", note=reason)
    result = simulate(cell, replicates, seed)
    if result.verdict == "refused":
        return result
    if chance_of(result.unwarned, result.analysed) < SUSPECT:
        first = f"Rerun after {result.unwarned} errors in {result.analysed} studies."
        result = simulate(cell, max(_RERUN_TIMES * replicates, _LEAST_RERUN), seed, attempt=1)
        result = replace(result, note=f"{first} {result.note}".strip())
        if chance_of(result.unwarned, result.analysed) < failing_chance():
            return replace(result, verdict="too high")
    errors = max(result.two_sided, result.one_sided)
    if errors > result.unwarned and chance_of(errors, result.analysed) < SUSPECT:
        return replace(result, verdict="cautioned")
    return result
