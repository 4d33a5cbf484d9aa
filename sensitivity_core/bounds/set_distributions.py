"""The whole worst-case distribution of a statistic, where `moments.py` has only its first two moments.

A statistic T is held as D = max T - T, its distance below the largest value that any assignment of treatments could
give it. D is a sum over independent sets, is never negative, and P(T ≥ t) = P(D ≤ max T - t).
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
    """Return the step of which all these non-negative values are multiples, as ranks are; 0 if there is none."""
    ordered = np.sort(values)
    steps = ordered[1:] - ordered[:-1]
    candidates = steps[steps > EQUAL * ordered[-1]].min() / np.arange(1, 5)
    multiples = ordered / candidates[:, None]
    fitting = candidates[np.abs(multiples - np.rint(multiples)).max(axis=1) < 1e-5]
    return float(fitting[0]) if fitting.size else 0.0


@dataclass(frozen=True, eq=False)
class SetDistributions:
    """The discrete distributions of independent sets' terms of D, stored end to end.

    An atom is one value that a set's term can take. `below_max` holds the atoms, rising from 0 within each set.
    `starts` is where each set's atoms begin, and `copies` how many sets it stands for. `log_weights` gives the atoms'
    unnormalised log probabilities, shaped (Γ, atom). `before_jumps` has values of Γ just short of where the worst case
    changes.
    """

    below_max: Floats
    starts: Ints
    copies: Floats
    log_weights: Callable[[Floats], Floats]
    before_jumps: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, blocks: Sequence[tuple[Floats, Floats]], favoured: int = 1) -> Self:
        """Return the distributions of sets with one lone subject, under the worst case of `SetMoments`.

        Each block has centred scores shaped (set, member), and each set's copies. With `favoured=-1`, bias favours the
        low scores.
        """
        tolerance = EQUAL * max(np.abs(scores).max() for scores, _ in blocks)
        below_maxs, people, drops, widths = [], [], [], []
        for scores, _ in blocks:
            descending = -np.sort(-scores, axis=1)
            always, never = np.full(len(scores), np.inf), np.zeros(len(scores))
            own_drops = np.column_stack([always, SetMoments(favoured * scores).drops.T, never])[:, ::favoured]
            distinct = np.diff(descending, axis=1, prepend=np.inf) < -tolerance
            firsts = np.flatnonzero(distinct)
            below_maxs.append((descending[:, :1] - descending)[distinct])
            people.append(np.diff(firsts, append=distinct.size))
            drops.append(np.maximum.reduceat(own_drops.ravel(), firsts))
            widths.append(distinct.sum(axis=1))
        width, below_max, drop = np.concatenate(widths), np.concatenate(below_maxs), np.concatenate(drops)
        log_people = np.log(np.concatenate(people))

        def log_weights(gammas: Floats) -> Floats:
            """Return log(people × weight) for each atom. The people who share a score weigh Γ, until they drop to 1."""
            return np.asarray(log_people + (drop > gammas[:, None] * (1 + TIE)) * np.log(gammas[:, None]))

        jumping = np.flatnonzero((drop > 1 + 3 * TIE) & (drop < 1e9))
        ranges = np.repeat(below_max[np.cumsum(width) - 1], width)[jumping].round(9)
        visited = min(_MOST_JUMPS, _JUMP_WORK // len(below_max))
        weightiest = jumping[np.lexsort([drop[jumping], -ranges])[:visited]]
        before_jumps = np.unique(drop[weightiest].round(10)) * (1 - 2 * TIE)
        copies = np.concatenate([copies for _, copies in blocks])
        return cls(below_max, np.cumsum(width) - width, copies, log_weights, before_jumps)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the distributions of all the parts' sets together."""
        if len(parts) == 1:
            return parts[0]
        widths = np.concatenate([part.widths for part in parts])
        return cls(
            np.concatenate([part.below_max for part in parts]),
            np.cumsum(widths) - widths,
            np.concatenate([part.copies for part in parts]),
            lambda gammas: np.hstack([part.log_weights(gammas) for part in parts]),
            np.unique(np.concatenate([part.before_jumps for part in parts])),
        )

    def mirrored(self) -> Self:
        """Return the distributions for the negated statistic."""
        opposite = np.repeat(2 * self.starts + self.widths - 1, self.widths) - np.arange(len(self.below_max))
        below_max = np.repeat(self.ranges, self.widths) - self.below_max[opposite]
        return replace(self, below_max=below_max, log_weights=lambda gammas: self.log_weights(gammas)[:, opposite])

    def reversed_bias(self) -> Self:
        """Return the distributions with 1 / Γ in place of Γ."""
        return replace(self, log_weights=lambda gammas: self.log_weights(1 / gammas))

    @cached_property
    def widths(self) -> Ints:
        """The number of atoms in each set."""
        return np.diff(self.starts, append=len(self.below_max))

    @cached_property
    def ranges(self) -> Floats:
        """The largest value of each set's term."""
        return self.below_max[self.starts + self.widths - 1]

    @cached_property
    def span(self) -> float:
        """The step of the lattice on which all the atoms lie; 0 if there is none."""
        return lattice_span(self.below_max)

    def part(self, sets: Bools) -> Self:
        """Return the distributions of the sets where `sets` is true."""
        atoms, widths = np.repeat(sets, self.widths), self.widths[sets]
        starts = np.cumsum(widths) - widths
        return type(self)(
            self.below_max[atoms], starts, self.copies[sets], lambda gammas: self.log_weights(gammas)[:, atoms]
        )

    def sum_by_set(self, values: Floats) -> Floats:
        """Return the sums over each set's atoms of values shaped (Γ, atom, …)."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=1))

    def repeat_by_atom(self, values: Floats) -> Floats:
        """Return values shaped (Γ, set), repeated for each set's atoms."""
        return np.repeat(values, self.widths, axis=1)

    def normalised(self, logs: Floats) -> tuple[Floats, Floats]:
        """Return each atom's probability within its set, and the log of each set's total, from log weights."""
        largest = np.maximum.reduceat(logs, self.starts, axis=1)
        weights = np.exp(logs - self.repeat_by_atom(largest))
        totals = self.sum_by_set(weights)
        return weights / self.repeat_by_atom(totals), np.log(totals) + largest

    def probabilities(self, gammas: Floats) -> Floats:
        """Return the probability of each atom within its set, shaped (Γ, atom)."""
        return self.normalised(self.log_weights(gammas))[0]

    def log_probabilities(self, gammas: Floats) -> Floats:
        """Return the log probability of each atom within its set, shaped (Γ, atom)."""
        logs = self.log_weights(gammas)
        return logs - self.repeat_by_atom(self.normalised(logs)[1])

    def moments(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of D, for each row of the atoms' `probabilities`."""
        weighted = probabilities * self.below_max
        means = self.sum_by_set(weighted)
        variances = np.maximum(self.sum_by_set(weighted * self.below_max) - means**2, 0)
        return means @ self.copies, variances @ self.copies

    def outcomes(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """Return D under every assignment of treatments, and their probabilities, shaped (Γ, assignment)."""
        totals, masses = np.zeros(1), np.ones((len(probabilities), 1))
        for index in np.repeat(np.arange(len(self.starts)), self.copies.astype(int)):
            atoms = slice(self.starts[index], self.starts[index] + self.widths[index])
            totals = (self.below_max[atoms, None] + totals).ravel()
            masses = (probabilities[:, atoms, None] * masses[:, None]).reshape(len(probabilities), -1)
        return totals, masses

    def probability_of_maximum(self, log_probabilities: Floats) -> Floats:
        """Return P(D = 0) at each Γ: the probability that every set has its highest score."""
        return np.asarray(np.exp(log_probabilities[:, self.starts] @ self.copies))
