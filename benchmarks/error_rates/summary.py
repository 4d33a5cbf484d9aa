"""What the results say as a whole: the failures, and the tables of docs/error-rates.md."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.error_rates.grid import FALSE_ALARM, HEADLINES, Cell, Result, cells, chance_of, not_offered
from benchmarks.error_rates.methods import METHODS

PAGE = Path(__file__).parents[2] / "docs" / "error-rates.md"
#: Everything on the page after this line is written from the results.
MARK = "<!-- The rest of this page is written by `make error-rates`. -->"
_FACTORS = ("design", "outcome", "sets", "gamma")

Results = Mapping[Cell, Result]


def described(cell: Cell) -> str:
    return f"{cell.method}, {cell.design}, {cell.outcome}, {cell.sets:,} sets, Γ = {cell.gamma}, {cell.tails}"


def _rates(results: Sequence[Result]) -> str:
    """Two-sided, then one-sided."""
    if not (studies := sum(result.analysed for result in results)):
        return "-"
    two_sided, one_sided = sum(r.two_sided for r in results), sum(r.one_sided for r in results)
    return f"{two_sided / studies:.3f} / {one_sided / studies:.3f}"


def line(cell: Cell, result: Result) -> str:
    return f"{described(cell)}: {result.verdict}, {_rates([result])} in {result.analysed:,}. {result.note}".strip()


def _pools(results: Results, factor: str) -> dict[tuple[str, object], list[Result]]:
    """The crossed cells that were analysed, by method and by the levels of one factor."""
    pools = defaultdict(list)
    for cell, result in results.items():
        if result.analysed and cell._replace(tails="guarded") not in HEADLINES:
            pools[cell.method, getattr(cell, factor)].append(result)
    return pools


def failures(results: Results) -> list[str]:
    """Cells that failed, and pools of cells whose uncautioned errors are too many, by Bonferroni's rule."""
    found = [line(cell, result) for cell, result in results.items() if result.verdict in ("too high", "crashed")]
    pools = {(factor, *key): pool for factor in _FACTORS for key, pool in _pools(results, factor).items()}
    for (factor, method, level), pool in pools.items():
        judged = [result for result in pool if result.verdict != "cautioned"]
        errors = max(sum(r.two_sided for r in judged), sum(r.one_sided for r in judged))
        if chance_of(errors, sum(r.analysed for r in judged)) < FALSE_ALARM / (2 * len(pools)):
            found.append(f"{method}, all cells with {factor} {level}: too high, {_rates(judged)}.")
    return found


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _headlines(results: Results) -> str:
    lines = []
    for cell in HEADLINES:
        normal, guarded = results.get(cell._replace(tails="normal")), results.get(cell)
        if normal and guarded:
            study = f"`{cell.method}`, {cell.sets} sets, {cell.design}, {cell.outcome}, {guarded.analysed:,} studies"
            lines.append(f"- {study}: Normal {_rates([normal])}, guarded {_rates([guarded])}.")
    return "\n".join(lines)


def _pooled(results: Results, factor: str) -> str:
    pools = _pools(results, factor)
    pooled = {level for _, level in pools}
    levels = [level for level in dict.fromkeys(getattr(cell, factor) for cell in cells()) if level in pooled]
    rows = [[method, *(_rates(pools.get((method, level), [])) for level in levels)] for method in METHODS]
    return table(["Method", *levels], rows)


def _counts(results: Results) -> str:
    verdicts = Counter(result.verdict for result in results.values())
    offered, studies = sum(not not_offered(cell) for cell in cells()), sum(r.analysed for r in results.values())
    return (
        f"Of the {offered:,} cells that the app offers, {len(results):,} have been run, with {studies:,} studies: "
        f"{verdicts['holds']:,} hold, {verdicts['cautioned']} err too often but with a caution, "
        f"{verdicts['refused']} are refused by the product, and {verdicts['too high'] + verdicts['crashed']} fail."
    )


def rewrite(page: Path, results: Results) -> None:
    """Replace the page's tables, and keep its prose."""
    failed = "\n".join(f"- {failure}" for failure in failures(results)) or "No cell and no pooled rate fails."
    sections = {
        "Cells": f"{_counts(results)}\n\n{failed}",
        "By design": _pooled(results, "design"),
        "By outcome": _pooled(results, "outcome"),
        "The Normal tail beside the guarded one": _headlines(results),
    }
    prose = page.read_text(encoding="utf-8").partition(MARK)[0] if page.exists() else ""
    tables = "".join(f"\n### {title}\n\n{body}\n" for title, body in sections.items())
    page.write_text(f"{prose}{MARK}\n{tables}", encoding="utf-8")
