"""The whole worst-case law of a statistic, where `moments.py` has only its first two moments.

A statistic is held as its shortfall: how far it lies below the most that it could be. That is a sum over independent
sets, and the upper tail of the statistic is the lower tail of its shortfall.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.bounds.moments import TIE, SetMoments

#: Scores closer than this, relative to the largest, are equal.
EQUAL = 1e-9
# Very large sets jump often but by very little, so fewer of their jumps are visited: this many atoms in all.
_MOST_JUMPS, _JUMP_WORK = 48, 100_000


def lattice_span(values: Floats) -> float:
    """The step of which all these values from 0 up are multiples, as counts and ranks are; 0 if there is none."""
    ordered = np.sort(values)
    steps = ordered[1:] - ordered[:-1]
    candidates = steps[steps > EQUAL * ordered[-1]].min() / np.arange(1, 5)
    multiples = ordered / candidates[:, None]
    fitting = candidates[np.abs(multiples - np.rint(multiples)).max(axis=1) < 1e-5]
    return float(fitting[0]) if fitting.size else 0.0


@dataclass(frozen=True, eq=False)
class SetLaws:
    """Independent sets, each a run of atoms: the values that its term can take, from the highest down.

    `starts` is where each set's atoms begin, and `copies` how many sets it stands for. `log_weights` gives the atoms'
    relative chances, shaped (Γ, atom). `before_jumps` has values of Γ just short of where the worst case changes.
    """

    shortfall: Floats
    starts: Ints
    copies: Floats
    log_weights: Callable[[Floats], Floats]
    before_jumps: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, blocks: Sequence[tuple[Floats, Floats]], favoured: int = 1) -> Self:
        """From centred scores shaped (set, member), and copies of each set. With -1, bias favours low scores."""
        tolerance = EQUAL * max(np.abs(scores).max() for scores, _ in blocks)
        shortfalls, people, drops, widths = [], [], [], []
        for scores, _ in blocks:
            descending = -np.sort(-scores, axis=1)
            always, never = np.full(len(scores), np.inf), np.zeros(len(scores))
            own_drops = np.column_stack([always, SetMoments(favoured * scores).drops.T, never])[:, ::favoured]
            distinct = np.diff(descending, axis=1, prepend=np.inf) < -tolerance
            firsts = np.flatnonzero(distinct)
            shortfalls.append((descending[:, :1] - descending)[distinct])
            people.append(np.diff(firsts, append=distinct.size))
            drops.append(np.maximum.reduceat(own_drops.ravel(), firsts))
            widths.append(distinct.sum(axis=1))
        width, shortfall, drop = np.concatenate(widths), np.concatenate(shortfalls), np.concatenate(drops)
        log_people = np.log(np.concatenate(people))

        def log_weights(gammas: Floats) -> Floats:
            """An atom is the people who share a score. Their weight is Γ, until it drops to 1."""
            return np.asarray(log_people + (drop > gammas[:, None] * (1 + TIE)) * np.log(gammas[:, None]))

        jumping = np.flatnonzero((drop > 1 + 3 * TIE) & (drop < 1e9))
        ranges = np.repeat(shortfall[np.cumsum(width) - 1], width)[jumping].round(9)
        visited = min(_MOST_JUMPS, _JUMP_WORK // len(shortfall))
        weightiest = jumping[np.lexsort([drop[jumping], -ranges])[:visited]]
        before_jumps = np.unique(drop[weightiest].round(10)) * (1 - 2 * TIE)
        copies = np.concatenate([copies for _, copies in blocks])
        return cls(shortfall, np.cumsum(width) - width, copies, log_weights, before_jumps)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        widths = np.concatenate([part.widths for part in parts])
        return cls(
            np.concatenate([part.shortfall for part in parts]),
            np.cumsum(widths) - widths,
            np.concatenate([part.copies for part in parts]),
            lambda gammas: np.hstack([part.log_weights(gammas) for part in parts]),
            np.unique(np.concatenate([part.before_jumps for part in parts])),
        )

    def mirrored(self) -> Self:
        """The laws of minus each term."""
        opposite = np.repeat(2 * self.starts + self.widths - 1, self.widths) - np.arange(len(self.shortfall))
        shortfall = np.repeat(self.ranges, self.widths) - self.shortfall[opposite]
        return replace(self, shortfall=shortfall, log_weights=lambda gammas: self.log_weights(gammas)[:, opposite])

    def reversed_bias(self) -> Self:
        """With 1 / Γ for Γ."""
        return replace(self, log_weights=lambda gammas: self.log_weights(1 / gammas))

    @cached_property
    def widths(self) -> Ints:
        """The number of atoms in each set."""
        return np.diff(self.starts, append=len(self.shortfall))

    @cached_property
    def ranges(self) -> Floats:
        """Each set's largest shortfall."""
        return self.shortfall[self.starts + self.widths - 1]

    @cached_property
    def span(self) -> float:
        return lattice_span(self.shortfall)

    def part(self, sets: Bools) -> Self:
        """The laws of some of the sets."""
        atoms, widths = np.repeat(sets, self.widths), self.widths[sets]
        starts = np.cumsum(widths) - widths
        return type(self)(
            self.shortfall[atoms], starts, self.copies[sets], lambda gammas: self.log_weights(gammas)[:, atoms]
        )

    def by_set(self, values: Floats) -> Floats:
        """Sum values shaped (Γ, atom, …) over each set's atoms."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=1))

    def by_atom(self, values: Floats) -> Floats:
        """Repeat values shaped (Γ, set) for each set's atoms."""
        return np.repeat(values, self.widths, axis=1)

    def normalised(self, logs: Floats) -> tuple[Floats, Floats]:
        """From log weights shaped (Γ, atom): each atom's chance within its set, and the log of each set's total."""
        largest = np.maximum.reduceat(logs, self.starts, axis=1)
        weights = np.exp(logs - self.by_atom(largest))
        totals = self.by_set(weights)
        return weights / self.by_atom(totals), np.log(totals) + largest

    def chances(self, gammas: Floats) -> Floats:
        """The chance of each atom within its set, shaped (Γ, atom)."""
        return self.normalised(self.log_weights(gammas))[0]

    def log_chances(self, gammas: Floats) -> Floats:
        logs = self.log_weights(gammas)
        return logs - self.by_atom(self.normalised(logs)[1])

    def moments(self, chances: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the total shortfall, for each row of `chances`."""
        weighted = chances * self.shortfall
        means = self.by_set(weighted)
        variances = np.maximum(self.by_set(weighted * self.shortfall) - means**2, 0)
        return means @ self.copies, variances @ self.copies

    def outcomes(self, chances: Floats) -> tuple[Floats, Floats]:
        """The total shortfall under every assignment of treatments, and its chance shaped (Γ, assignment)."""
        totals, masses = np.zeros(1), np.ones((len(chances), 1))
        for index in np.repeat(np.arange(len(self.starts)), self.copies.astype(int)):
            atoms = slice(self.starts[index], self.starts[index] + self.widths[index])
            totals = (self.shortfall[atoms, None] + totals).ravel()
            masses = (chances[:, atoms, None] * masses[:, None]).reshape(len(chances), -1)
        return totals, masses

    def chance_of_none(self, log_chances: Floats) -> Floats:
        """That every set has its highest score."""
        return np.asarray(np.exp(log_chances[:, self.starts] @ self.copies))
