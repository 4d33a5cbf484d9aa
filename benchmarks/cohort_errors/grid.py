"""The cells of the grid, how their findings are counted, and the rule by which a cell fails."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.cohort_errors.cohorts import OUTCOMES, cohort, drawn, expected
from benchmarks.cohort_errors.studies import Design, matched, weighty_cautions, with_outcome
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import InputError, SensitivityTest
from sensitivity_core.hypotheses.family import JointFamily

_Test = Call[SensitivityTest | JointFamily]
#: The most false findings with no weighty caution, as a share of a cell's draws.
LIMIT = 0.08
COHORTS, DRAWS_EACH = 40, 10
#: Cells with a true effect have no limit to keep, and need fewer draws.
DRAWS_WITH_EFFECT = 3
RERUN_TIMES = 4
#: Cautions are also sought in the first draw of one cohort in so many, whatever it finds.
_SCREENED_EVERY = 4
EFFECTS = {"none": 0.0, "small": 0.1, "large": 0.5}
#: Log odds and log hazards are estimated less precisely than means, so their effects are this much larger.
_EFFECT_SCALES = {"measured": 1.0, "binary": 2.0, "survival": 1.25}

SIZES = ((500, 5), (500, 20), (5_000, 10), (20_000, 5), (20_000, 20))
#: The size whose designs take every outcome. To save time, the others take one of the halves.
_WHOLE = (500, 20)
_HALVES = (
    ("measured", "binary-curved", "survival", "binary-rare"),
    ("measured-curved", "binary", "survival-curved", "survival-rare"),
)
OTHER_SHAPES = ("u-shaped", "interaction", "threshold", "poor-overlap", "missing", "complete-cases")
KINDS = ("measured", "binary", "survival")
MATCHES = ("here", "plain")
#: The design in which the defaults are compared.
COMPARED, COST_SHAPES, DEFAULTS = Design("usual", 5_000, 10, 1, "here"), ("mild", "randomised"), ("earlier", "new")


class Cell(NamedTuple):
    design: Design
    outcome: str

    @property
    def is_judged(self) -> bool:
        """Whether the cell must keep the limit, as the defaults of a new study must when there is no effect."""
        return self.design.defaults == "new" and self.design.effect == "none"


@dataclass(frozen=True)
class Result:
    """The counts from one run of a cell. Those of cautions are 0 in a cell that is not judged."""

    draws: int
    #: The draws in which "no effect" was rejected at Γ = 1, and those of them that came with no weighty caution.
    findings: int
    unwarned: int
    #: The draws in which cautions were sought whatever was found, and those of them that had a weighty one.
    screened: int
    cautioned: int
    #: The draws that the app would not analyse, which claim nothing.
    refused: int = 0
    #: Where the effect is large, the median sensitivity value. A draw with no finding counts as 1.
    sensitivity_value: float = 1.0
    #: The kinds of weighty caution that were seen, the commonest first.
    cautions: str = ""

    @property
    def is_too_high(self) -> bool:
        return self.unwarned > LIMIT * self.draws


#: A cell's first run and then, if that was too high, the run that decides.
Runs = tuple[Result, ...]


def crossed_cells() -> Iterator[Cell]:
    """Yield the main grid. Where it is halved, each outcome still meets every two of the other factors' levels."""
    for (people, covariates), controls, match in product(SIZES, (1, 3), MATCHES):
        half = _HALVES[((covariates == 20) + (controls == 3) + (match == "plain")) % 2]
        design = Design("usual", people, covariates, controls, match)
        yield from (Cell(design, name) for name in OUTCOMES if (people, covariates) == _WHOLE or name in half)


def further_cells() -> Iterator[Cell]:
    """Yield the cohorts of other shapes, and the tests of subgroups."""
    for shape, match, outcome in product(OTHER_SHAPES, MATCHES, KINDS):
        yield Cell(Design(shape, 5_000, 5, 1, match), outcome)
    for kind in KINDS:
        yield Cell(Design("usual", 5_000, 10, 1, "here", "submax"), f"{kind}-curved")


def cost_cells() -> Iterator[Cell]:
    """Yield the cells that compare the earlier defaults with the new, but for those that the main grid has."""
    yield from (Cell(COMPARED._replace(defaults="earlier"), kind) for kind in KINDS)
    for effect, shape, defaults, kind in product(EFFECTS, COST_SHAPES, DEFAULTS, KINDS):
        yield Cell(COMPARED._replace(shape=shape, defaults=defaults, effect=effect), kind)


def cells() -> list[Cell]:
    return [*crossed_cells(), *further_cells(), *cost_cells()]


@dataclass
class _Tally:
    """A cell's counts as its draws come in. Cautions are sought only if it is judged."""

    cell: Cell
    counts: Counter[str] = field(default_factory=Counter)
    kinds: Counter[str] = field(default_factory=Counter)
    values: list[float] = field(default_factory=list)

    def add(self, analysis: Analysis, test: _Test, *, screen: bool) -> None:
        found = bool(analysis.run(test).at(1.0).rejected)
        is_false, screen = found and self.cell.is_judged, screen and self.cell.is_judged
        kinds = weighty_cautions(analysis) if is_false or screen else set()
        if self.cell.design.effect == "large":
            self.values.append(analysis.run(test).sensitivity_value() or 1.0)
        self.counts.update(findings=found, unwarned=is_false and not kinds, screened=screen)
        self.counts.update(cautioned=screen and bool(kinds))
        self.kinds.update(sorted(kinds))

    def result(self, draws: int) -> Result:
        counts = (int(self.counts[name]) for name in ("findings", "unwarned", "screened", "cautioned", "refused"))
        findings, unwarned, screened, cautioned, refused = counts
        value, kinds = round(median(self.values or [1.0]), 3), " ".join(kind for kind, _ in self.kinds.most_common())
        return Result(draws, findings, unwarned, screened, cautioned, refused, value, kinds)


def _generator(*labels: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def simulate(design: Design, outcomes: Sequence[str], cohorts: int, seed: int, attempt: int = 0) -> dict[str, Result]:
    """Return the counts for each outcome. They share the cohorts and their matches, and are drawn independently.

    A cell's draws do not depend on which others are run. Designs that differ only in method have the same cohorts.
    """
    tallies = {name: _Tally(Cell(design, name)) for name in outcomes}
    draws = DRAWS_EACH if design.effect == "none" else DRAWS_WITH_EFFECT
    for number in range(cohorts):
        labels = (seed, attempt, number, design.shape, design.people, design.covariates)
        rng = _generator(*labels)
        source = cohort(design.shape, design.people, design.covariates, rng)
        match = matched(source, design, rng)
        for name, tally in tallies.items():
            outcome, rng = OUTCOMES[name], _generator(*labels, design.controls, design.match, name)
            effect = EFFECTS[design.effect] * _EFFECT_SCALES[outcome.kind]
            scale = expected(source, outcome, effect)[match.table.index].to_numpy()
            test: _Test | None = None
            for draw in range(draws):
                analysis = with_outcome(match, drawn(outcome, scale, rng))
                screen = draw == 0 and number % _SCREENED_EVERY == 0
                try:
                    # Reading the recipe takes as long as a small test, so the first draw's call serves the rest.
                    test = test or analysis.recipe.joint or analysis.recipe.single
                    tally.add(analysis, test, screen=screen)
                except InputError:
                    tally.counts["refused"] += 1
    return {name: tally.result(cohorts * draws) for name, tally in tallies.items()}


def judged(design: Design, outcomes: Sequence[str], cohorts: int, seed: int) -> dict[Cell, Runs]:
    """Return each cell's runs. One that is too high is run again, longer and on a fresh seed, and that run decides."""
    runs: dict[Cell, Runs] = {
        Cell(design, name): (result,) for name, result in simulate(design, outcomes, cohorts, seed).items()
    }
    if suspects := [cell.outcome for cell, (first,) in runs.items() if cell.is_judged and first.is_too_high]:
        for name, result in simulate(design, suspects, RERUN_TIMES * cohorts, seed, attempt=1).items():
            runs[Cell(design, name)] += (result,)
    return runs
