"""The papers' sampling situations, as starting points for the Power page. All are one-sided.

Hsu 2015's trimming and Lee's trees are inferred from the printed tables; see docs/validation.md.
"""

from collections.abc import Iterator

from sensitivity_app.workspace.settings import Group, PowerOptions, TestOptions
from sensitivity_core.planning.replicates import Name

_U, _HUBER = TestOptions(statistic="UStatistic"), TestOptions(statistic="Huber")
# Each cell's effect, and its variance if not 1.
_HSU_2015: dict[str, tuple[tuple[float, ...], tuple[float, ...] | None]] = {
    "A": ((1, 1, 0, 0), None),
    "B": ((2, 0, 0, 0), None),
    "C": ((1.5, 0, 0, 0.5), None),
    "D": ((1.2, 0.8, 0, 0), None),
    "E": ((1.5, 0.5, 0, 0), None),
    "F": ((0.5, 0.5, 0.5, 0.5), None),
    "G": ((0, 0, 0, 0), None),
    "H": ((0.6, 0.6, 0.4, 0.4), None),
    "I": ((0.75, 0.75, 0.25, 0.25), None),
    "J": ((1, 1, 0, 0), (2 / 3, 4 / 3, 1, 1)),
    "K": ((1, 1, 0, 0), (2 / 3, 2 / 3, 4 / 3, 4 / 3)),
    "L": ((1, 1, 0, 0), (4 / 3, 4 / 3, 2 / 3, 2 / 3)),
    "M": ((0, 0, 0, 0), (2 / 3, 4 / 3, 2 / 3, 4 / 3)),
    "N": ((0, 0, 0, 0), (2 / 3, 4 / 3, 4 / 3, 2 / 3)),
    "O": ((1.5, 0.5, 0, 0), (4 / 3, 2 / 3, 1, 1)),
    "P": ((1.5, 0.5, 0, 0), (1.8, 0.2, 1, 1)),
    "Q": ((1.5, 0, 0, 0.5), (4 / 3, 1, 1, 2 / 3)),
    "R": ((1.5, 0, 0, 0.5), (1.8, 1, 1, 0.2)),
    "S": ((0.75, 0.75, 0.25, 0.25), (2 / 3, 2 / 3, 4 / 3, 4 / 3)),
    "T": ((0.75, 0.75, 0.25, 0.25), (4 / 3, 4 / 3, 2 / 3, 2 / 3)),
    "U": ((0.5, 0.5, 0.5, 0.5), (0.25, 0.75, 1, 2)),
}


def _listed(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value:.2g}" for value in values)


def _lee() -> Iterator[tuple[str, PowerOptions]]:
    for effects in [(0.6, 0.4), (0.5, 0.5), (0.5, 0), (0, 0)]:
        for idle, modifiers in [(0, "one modifier"), (4, "five modifiers")]:
            options = PowerOptions(
                groups=tuple(Group(1008, effect) for effect in effects),
                idle=idle,
                methods=("submax", "tree", "oracle", "all"),
                truncation=0.1,
                cp=0.005,
                tree_ranks=False,
                cell_scores=True,
            )
            yield f"Lee 2018: effects {_listed(effects)}; {modifiers}", options


def _fan() -> Iterator[tuple[str, PowerOptions]]:
    situations = [
        (Group(500, 5, 10), Group(500, 0.5, 1, "t")),
        (Group(500, 5, 5, "t"), Group(500, 0.5, 0.5, "t")),
        (Group(500, 4, 5), Group(500, 0.2, 1)),
        (Group(500, 5, 5, "t"), Group(500, 0.2, 0.5)),
        (Group(500, 1, 1, "t"), Group(500, 0.5, 1, "t")),
    ]
    for number, groups in enumerate(situations, start=1):
        yield (
            f"Fan and Small: situation {number}",
            PowerOptions(groups=groups, idle=1, test=_HUBER, methods=("submax", "single")),
        )


def _hsu_2013() -> Iterator[tuple[str, PowerOptions]]:
    combined: tuple[Name, ...] = ("single", "truncated", "fisher", "bonferroni", "simes")
    two = [(0.5, 0.5), (0.6, 0.4), (0.75, 0.25), (1, 0)]
    five = [
        (1, 1, 1, 1, 1),
        (1.5, 1, 1, 1, 0.5),
        (1.2, 1.2, 1.2, 0, 0),
        (1.2, 1.2, 0, 0, 0),
        (1.2, 1, 1, 0.8, 0),
        (1.5, 0, 0, 0, 0),
    ]
    for effects in [*two, *five]:
        groups = tuple(Group(500, e) if len(effects) == 2 else Group(200, e, law="logistic") for e in effects)
        options = PowerOptions(first_levels=len(groups), groups=groups, test=_U, gamma=4, methods=combined)
        yield f"Hsu 2013, known groups: effects {_listed(effects)}", options
    unequal = [((0.5, 0.5), (1.5, 0.5)), ((0.75, 0.25), (1.5, 0.5)), ((0.75, 0.25), (0.5, 1.5))]
    for means, variances in [*((pair, (1.0, 1.0)) for pair in two), *unequal]:
        groups = tuple(Group(500, effect, variance**0.5) for effect, variance in zip(means, variances, strict=True))
        options = PowerOptions(
            groups=groups, test=_U, gamma=4, methods=("single", "nested"), min_leaf=50, min_split=100, by_position=True
        )
        yield f"Hsu 2013, tree: effects {_listed(means)}; variances {_listed(variances)}", options


def _hsu_2015() -> Iterator[tuple[str, PowerOptions]]:
    for letter, (effects, variances) in _HSU_2015.items():
        options = PowerOptions(
            first="X1",
            second="X2",
            second_levels=2,
            groups=tuple(Group(500, e, v**0.5) for e, v in zip(effects, variances or (1, 1, 1, 1), strict=True)),
            idle=4,
            test=TestOptions(statistic="Huber", trim=2, quantile=0.5),
            methods=("single", "tree-fisher", "tree-simes", "tree"),
            truncation=0.05,
            cp=0.005,
            tree_share=0.5,
            random_covariates=True,
        )
        yield f"Hsu 2015: situation {letter}", options


PRESETS = dict([*_lee(), *_fan(), *_hsu_2013(), *_hsu_2015()])
