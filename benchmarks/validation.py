"""Rerun the papers' simulation tables, and rewrite that part of docs/validation.md: python -m benchmarks.validation"""

import math
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from sensitivity_app import planning
from sensitivity_app.calls import Memo
from sensitivity_app.presets import PRESETS
from sensitivity_app.settings import changed
from sensitivity_core import Simulation

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
MARK = "<!-- What follows is written by the command above. -->"
PRINTED = tomllib.loads(Path(__file__).with_name("printed.toml").read_text(encoding="utf-8"))


class Cell(NamedTuple):
    """`error` is the standard error of the difference between two such simulations."""

    printed: str
    computed: float
    error: float

    @property
    def off(self) -> bool:
        decimals = len(self.printed.partition(".")[2])
        return self.printed != "-" and abs(float(self.printed) - self.computed) - 10**-decimals / 2 > 3 * self.error

    def __str__(self) -> str:
        text = f"{self.printed} / {self.computed:.3f}" if self.computed == self.computed else ""
        return f"**{text}**" if self.off else text


Row = tuple[str, list[Cell]]


def chance(printed: str, computed: float, replicates: int = 10_000) -> Cell:
    """A printed count becomes a share."""
    if printed.isdecimal():
        printed = f"{int(printed) / replicates:.4f}"
    both = computed if printed == "-" else (float(printed) + computed) / 2
    return Cell(printed, computed, math.sqrt(2 * both * (1 - both) / replicates))


def situations(table: str) -> Iterator[tuple[str, str, list[list[str]]]]:
    for name, text in PRINTED[table].items():
        print(name, flush=True)
        yield name, name.partition(": ")[2], [line.split() for line in text.splitlines()]


def prepared(name: str, gammas: list[float], statistic: str | None = None, **changes: Any) -> Simulation:
    options = replace(PRESETS[name], **changes)
    options = changed(options, "test.statistic", statistic or options.test.statistic)
    simulation: Simulation = Memo(None).run(
        planning.simulation(planning.described_plan(options), options, tuple(gammas))
    )
    return simulation


def known_groups(table: str, gammas: list[float], truncations: list[float]) -> Iterator[Row]:
    methods = [
        ("single", 0.2),
        *(("truncated", t) for t in truncations),
        *((m, 0.2) for m in ("fisher", "bonferroni", "simes")),
    ]
    for name, short, lines in situations(table):
        for (method, truncation), line in zip(methods, lines, strict=True):
            runs = [
                prepared(name, gammas, s, methods=(method,), truncation=truncation) for s in ("Wilcoxon", "UStatistic")
            ]
            powers = np.array([run.run(10_000).table.power for run in runs]).T.ravel()
            yield f"{short}; {method}" + f" {truncation:g}" * (method == "truncated"), list(map(chance, line, powers))


def nested() -> Iterator[Row]:
    for name, short, lines in situations("hsu_2013_table_4"):
        for statistic, *line in lines:
            run = prepared(name, [4], statistic).run(10_000)
            yield f"{short}; {statistic}", list(map(chance, line, [*run.table.power, *list(run.trees.values())[:4]]))


def by_gamma(table: str, versions: list[dict[str, Any]]) -> Iterator[Row]:
    for name, short, lines in situations(table):
        gammas = [float(line[0]) for line in lines]
        runs = [prepared(name, gammas, **version).run(10_000) for version in versions]
        powers = np.concatenate([run.table.power for run in runs]).reshape(-1, len(gammas)).T
        for line, row in zip(lines, powers, strict=True):
            yield f"{short}; Γ = {line[0]}", list(map(chance, line[1:], row))


def hsu_2015() -> tuple[list[Row], list[Row]]:
    trees, tests = [], []
    for name, short, (quality, *lines) in situations("hsu_2015_tables_3_4"):
        run = prepared(name, [float(line[0]) for line in lines])
        # The means' standard errors come from ten stretches of 500.
        totals = [{key: n * value for key, value in run.run(n).trees.items()} for n in range(500, 5001, 500)]
        cells = []
        for printed, key in zip(quality, ("one_leaf", "null_leaves", "leaves", "perfect", "error_ratio"), strict=True):
            error = float(np.diff([total[key] for total in totals], prepend=0).std(ddof=1)) / 500 * math.sqrt(2 / 10)
            share = key in ("one_leaf", "perfect")
            cells.append(chance(printed, run.trees[key], 5000) if share else Cell(printed, run.trees[key], error))
        trees.append((short, cells))
        for gamma, *line in lines:
            found = run.table.xs(float(gamma), level="gamma")
            values = [found.family_error["tree"], *found.power, found.affected_found["tree"]]
            tests.append((f"{short}; Γ = {gamma}", [chance(*pair, 5000) for pair in zip(line, values, strict=True)]))
    return trees, tests


def section(title: str, header: str, rows: list[Row]) -> str:
    columns = header.split(", ")
    compared = [
        (label, column, cell)
        for label, cells in rows
        for column, cell in zip(columns, cells, strict=True)
        if cell.printed != "-"
    ]
    off: dict[str, list[str]] = {}
    for label, column, cell in compared:
        if cell.off:
            off.setdefault(label, []).append(column)
    lines = [
        f"### {title}\n",
        f"{sum(map(len, off.values()))} of {len(compared)} cells are off by more than three standard errors.\n",
        *(f"- {label}: {', '.join(names)}" for label, names in off.items()),
        "\n" * bool(off) + "<details><summary>Printed / computed</summary>\n",
        f"| Situation | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}",
        *(f"| {label} | {' | '.join(map(str, cells))} |" for label, cells in rows),
        "\n</details>\n",
    ]
    return "\n".join(lines)


def main() -> None:
    lee = [{"methods": ("submax", "tree", "oracle", "all"), "truncation": 0.1, "cp": 0.005}]
    fan = [
        {"statistic": s, "scoring": scoring, "methods": ("submax",)}
        for s, scoring in [("Mean", "within"), ("Huber", "pooled"), ("Huber", "within")]
    ]
    trees, tests = hsu_2015()
    sections = [
        (
            "Hsu 2013, Table 2",
            "W at Γ = 3, U at 3, W at 4, U at 4, W at 5, U at 5",
            known_groups("hsu_2013_table_2", [3, 4, 5], [0.05, 0.1, 0.15, 0.2]),
        ),
        ("Hsu 2013, Table 3", "W, U", known_groups("hsu_2013_table_3", [4], [0.1, 0.15, 0.2])),
        ("Hsu 2013, Table 4", "One test, Tree, 1 leaf, 2 leaves, 3 leaves, More", nested()),
        ("Hsu 2015, Tables 3 and 4: the trees", "One leaf, Null leaves, Leaves, Perfect, Error ratio", iter(trees)),
        (
            "Hsu 2015, Tables 3 and 4: the tests",
            "Family-wise error, One test, Fisher, Simes, Truncated, Found",
            iter(tests),
        ),
        ("Lee, Table 6", "Submax, CART, Oracle, Combined", by_gamma("lee_table_6", lee)),
        ("Fan and Small, Table 2", "Mean, M, Group M", by_gamma("fan_table_2", fan)),
    ]
    text = "\n".join(section(title, header, list(rows)) for title, header, rows in sections)
    PAGE.write_text(f"{PAGE.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n\n{text}", encoding="utf-8")


if __name__ == "__main__":
    main()
