"""What the results say as a whole: the failures, and their tables in docs/error-rates.md."""

from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path

from benchmarks.cohort_errors import grid
from benchmarks.cohort_errors.cohorts import OUTCOMES
from benchmarks.cohort_errors.grid import LIMIT, Cell, Result, Runs
from benchmarks.cohort_errors.studies import Design
from benchmarks.error_rates.summary import table

#: The part of the page between these lines is written from the results.
START, END = "<!-- From here, written by `make cohort-errors`. -->", "<!-- To here. -->"

Results = Mapping[Cell, Runs]


def _described(design: Design) -> str:
    sets = "pairs" if design.controls == 1 else f"1:{design.controls}"
    return f"{design.people:,} × {design.covariates}, {sets}, {design.match}"


def line(cell: Cell, runs: Runs) -> str:
    """Return a cell's name, and the findings in each of its runs."""
    design = cell.design
    usual = Design("usual", *design[1:5])
    unusual = [level for level, default in zip(design, usual, strict=True) if level != default]
    counts = "; then ".join(f"{run.findings} in {run.draws:,}, {run.unwarned} of them unwarned" for run in runs)
    if not cell.is_judged:
        counts = f"{runs[0].findings} in {runs[0].draws:,}"
    return f"{', '.join(map(str, [_described(design), *unusual, cell.outcome]))}: {counts}."


def failures(results: Results) -> list[str]:
    """Return a line for each cell whose deciding run has too many false findings with no weighty caution."""
    return [line(cell, runs) for cell, runs in results.items() if cell.is_judged and runs[-1].is_too_high]


def _rate(runs: Runs | None) -> str:
    """Return the percentage of false findings and, if that is over the limit, of those with no weighty caution."""
    if runs is None:
        return "-"
    last = runs[-1]
    unwarned = f" ({100 * last.unwarned / last.draws:.1f})" if last.findings > LIMIT * last.draws else ""
    return f"{100 * last.findings / last.draws:.1f}{unwarned}{'*' * (len(runs) > 1)}"


def _cautioned(runs: Iterable[Result]) -> str:
    counts = [(run.cautioned, run.screened) for run in runs]
    return f"{sum(c for c, _ in counts) / sum(s for _, s in counts):.0%}" if counts else "-"


def _row(results: Results, design: Design, outcomes: Iterable[str]) -> list[str]:
    found = [results.get(Cell(design, outcome)) for outcome in outcomes]
    return [*map(_rate, found), _cautioned(runs[-1] for runs in found if runs)]


def _counts(results: Results) -> str:
    judged = {cell: runs for cell, runs in results.items() if cell.is_judged}
    last, failed = [runs[-1] for runs in judged.values()], failures(results)
    high = sum(run.findings > LIMIT * run.draws for run in last) - len(failed)
    text = (
        f"Of the {sum(cell.is_judged for cell in grid.cells())} cells that are judged, {len(last)} have been run, with "
        f"{sum(run.draws for run in last):,} deciding draws: {len(last) - high - len(failed)} hold, {high} are above "
        f"{LIMIT} only with findings that carry a weighty caution, and {len(failed)} fail."
    )
    again = [f"- {line(cell, runs)}" for cell, runs in judged.items() if len(runs) > 1]
    return "\n\n".join([f"{text} These were run again (*):", "\n".join(again)]) if again else text


def _crossed(results: Results) -> str:
    designs = dict.fromkeys(cell.design for cell in grid.crossed_cells() if cell in results)
    rows = ([_described(design), *_row(results, design, OUTCOMES)] for design in designs)
    return table(["People × covariates", *(name.replace("-", ", ") for name in OUTCOMES), "Cautioned"], rows)


def _further(results: Results) -> str:
    outcomes: dict[Design, list[str]] = {}
    for cell in grid.further_cells():
        outcomes.setdefault(cell.design, []).append(cell.outcome)
    outcomes = {design: own for design, own in outcomes.items() if any(Cell(design, name) in results for name in own)}
    rows = (
        [design.shape if design.test == "single" else "submax, curved", _described(design), *_row(results, design, own)]
        for design, own in outcomes.items()
    )
    return table(["Shape or test", "People × covariates", *grid.KINDS, "Cautioned"], rows)


def _cost(results: Results) -> str:
    titles = {"none": "False findings", "small": "Power, small effect", "large": "Sensitivity value, large effect"}
    rows = []
    for (effect, title), shape in product(titles.items(), ("usual", *grid.COST_SHAPES)):
        designs = [grid.COMPARED._replace(shape=shape, effect=effect, defaults=each) for each in grid.DEFAULTS]
        by_kind = [[results.get(Cell(design, kind)) for design in designs] for kind in grid.KINDS]
        if any(map(any, by_kind)):
            rows.append([title, shape, *(" → ".join(_figure(runs, effect) for runs in both) for both in by_kind)])
    return table(["Earlier → new defaults", "Cohort", *grid.KINDS], rows)


def _figure(runs: Runs | None, effect: str) -> str:
    if runs is None:
        return "-"
    run = runs[-1]
    return f"{run.sensitivity_value:.2f}" if effect == "large" else f"{run.findings / run.draws:.0%}"


def tables(results: Results) -> str:
    """Return the part of the page that is written from the results."""
    return "\n\n".join([START, _counts(results), _crossed(results), _further(results), _cost(results), END])


def rewrite(page: Path, results: Results) -> None:
    """Replace this grid's tables, and keep the rest of the page."""
    before, _, rest = (page.read_text(encoding="utf-8") if page.exists() else "").partition(START)
    page.write_text(before + tables(results) + rest.partition(END)[2], encoding="utf-8")
