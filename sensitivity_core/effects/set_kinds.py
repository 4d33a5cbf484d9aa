"""Which events to attribute to treatment so that a hypothesis is hardest to reject (Rosenbaum 2002 §§3.3, 3.4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.bounds.exact import binomial_sum_tail, success_probability
from sensitivity_core.bounds.moments import standardise, upper_tail
from sensitivity_core.errors import InputError
from sensitivity_core.hypotheses.family import Tails

MAX_PATTERNS = 3_000
_MAX_STEPS = 200
_BASE = 1024


class TooManyPatternsError(InputError):
    """The exact search would take too long."""


class Counts(NamedTuple):
    """For each kind of set: its subjects, those treated or exposed, its events, and the events among the treated."""

    size: Ints
    treated: Ints
    events: Ints
    treated_events: Ints


class Steps(NamedTuple):
    """A step attributes one more event of a set. Each has its kind of set, and the number then attributed in it."""

    kind: Ints
    attributed: Ints


def kind_codes(size: Ints, treated: Ints, events: Ints, treated_events: Ints) -> Ints:
    """Return one whole number for each combination of a set's four counts, which are its digits in base 1024."""
    return ((size.astype(np.int64) * _BASE + treated) * _BASE + events) * _BASE + treated_events


@dataclass(frozen=True, eq=False)
class Kinds:
    """The kinds of matched set, by their `Counts`. Each adds a constant and a Bernoulli trial to the treated events.

    A step attributes one more of a kind's treated events to treatment. Only a set with several treated has several.
    """

    codes: Ints
    case_control: bool

    @cached_property
    def counts(self) -> Counts:
        """The four counts that `kind_codes` packed."""
        place_values = _BASE ** np.arange(3, -1, -1)[:, None]
        return Counts(*(self.codes // place_values % _BASE))

    @cached_property
    def steps(self) -> Steps:
        """One step for each treated event of each kind."""
        most = self.counts.treated_events
        kind = np.repeat(np.arange(len(most)), most)
        first_of_kind = np.repeat(np.cumsum(most) - most, most)
        return Steps(kind, np.arange(len(kind)) - first_of_kind + 1)

    def trial(self, kind: Ints, attributed: Ints | int, gamma: float) -> tuple[Floats, Ints]:
        """Return the largest probability of success, and whether the trial succeeded, without `attributed` events.

        That probability is Γ m / (Γ m + n - m), where m of the n members would make a success: Rosenbaum 2002 (2).
        """
        size, treated, events, treated_events = (count[kind] for count in self.counts)
        if self.case_control:
            return success_probability(treated * (events - attributed), size, gamma), treated_events - attributed
        # Where the control is the lone subject, success is that the control had no event.
        high = np.where(treated == 1, events - attributed, size - events + attributed)
        success = np.where(treated == 1, treated_events - attributed, 1 - events + treated_events)
        return success_probability(high, size, gamma), success

    def moments(self, kind: Ints, attributed: Ints | int, gamma: float) -> Floats:
        """Return, shaped (2, …), the excess of the observed count over its largest expectation, and its variance."""
        probability, success = self.trial(kind, attributed, gamma)
        return np.array([success - probability, probability * (1 - probability)])

    def _changes(self, gamma: float) -> tuple[Floats, Ints]:
        """Return each step's change to the moments, and the steps' order: lowest excess first, then most variance."""
        kind, attributed = self.steps
        change = self.moments(kind, attributed, gamma) - self.moments(kind, attributed - 1, gamma)
        in_excess, in_variance = change.round(12)
        return change, np.lexsort([attributed, -in_variance, in_excess])

    def hardest(self, sets: Ints, attributed: Ints, gamma: float) -> Ints:
        """Return how many sets take each step in the pattern that is hardest to reject, shaped (hypothesis, step).

        `sets` is shaped (hypothesis, kind), and `attributed` has each hypothesis's total.
        """
        _, order = self._changes(gamma)
        room = sets[:, self.steps.kind[order]]
        # Fill the steps in that order, each with what the earlier ones leave.
        room_before = np.cumsum(room, axis=1) - room
        taken = np.clip(attributed[:, None] - room_before, 0, room)
        return np.asarray(taken[:, np.argsort(order)])

    def separable(self, sets: Ints, attributed: Ints, gamma: float) -> tuple[Floats, Floats, Floats]:
        """Return each hypothesis's excess, variance and p-value bound, by the separable approximation (§3.4)."""
        with_none_attributed = self.moments(np.arange(len(self.codes)), 0, gamma) @ sets.T
        change, _ = self._changes(gamma)
        excess, variance = with_none_attributed + change @ self.hardest(sets, attributed, gamma).T
        _, whole_variance = with_none_attributed
        # What is left of a variance that has all been taken away is rounding.
        variance = np.where(variance > 1e-12 * (1 + whole_variance), variance, 0)
        certain = (attributed >= sets @ self.counts.treated_events) | (variance == 0)
        return excess, variance, np.where(certain, 1.0, upper_tail(standardise(excess, variance)))

    def hardest_tail(self, sets: Ints, attributed: int, gamma: float) -> float:
        """Return the exact tail probability at the pattern that the separable approximation picks."""
        return self._largest_tail(sets, list(self.hardest(sets[None], np.array([attributed]), gamma)), gamma)

    def first_plausible(self, sets: Ints, attributed: Ints, gamma: float, level: float, tails: Tails) -> int | None:
        """Return the first of the numbers `attributed` that is not rejected at `level`, or None if all are.

        `sets` has a row for each number, or one for all.
        """
        excess, variance, p_values = self.separable(sets, attributed, gamma)
        plausible = p_values > level
        first = int(plausible.argmax()) if plausible.any() else len(attributed)
        if tails == "guarded":
            # By Cornish and Fisher's expansion, skewness moves a count's critical value by at most z² / 6, and
            # discreteness by 1. Only hypotheses within twice that of the Normal critical value can change.
            critical = abs(float(ndtri(level)))
            near = excess - critical * np.sqrt(variance) <= 2 + critical**2 / 3
            rows = np.broadcast_to(sets, (len(attributed), sets.shape[1]))
            for index in np.flatnonzero(near[:first]):
                if self.hardest_tail(rows[index], attributed[index], gamma) > level:
                    return int(attributed[index])
        return int(attributed[first]) if first < len(attributed) else None

    def exact(self, sets: Ints, attributed: int, gamma: float) -> float:
        """Return the largest exact tail probability over every way of attributing that many events (§3.3)."""
        if attributed >= sets @ self.counts.treated_events:
            return 1.0
        # In a case-control study a step removes a trial, and removing the least likely leaves the largest tail.
        patterns = (
            list(self.hardest(sets[None], np.array([attributed]), gamma))
            if self.case_control
            else list(islice(self._patterns(sets, attributed), MAX_PATTERNS + 1))
        )
        if len(patterns) > MAX_PATTERNS:
            raise TooManyPatternsError(
                f"The exact inference would search more than {MAX_PATTERNS:,} ways of attributing {attributed:,} "
                "events. Use the Normal approximation, which is close in a study this large."
            )
        return self._largest_tail(sets, patterns, gamma)

    def _largest_tail(self, sets: Ints, patterns: list[Ints], gamma: float) -> float:
        """Return the largest exact tail probability over `patterns`, each saying how many sets take each step."""
        kind, after = self.steps
        every_kind = np.arange(len(sets))
        # A state is a kind and its number attributed: first each kind with none, then the state after each step.
        states = np.concatenate([every_kind, kind]), np.concatenate([np.zeros_like(every_kind), after])
        probability, success = self.trial(*states, gamma)
        distinct, place = np.unique(probability, return_inverse=True)
        # The state that each step leaves.
        earlier = np.where(after == 1, kind, len(sets) + np.arange(len(kind)) - 1)
        tails = []
        for taken in patterns:
            in_state = np.concatenate([sets, taken]) - np.bincount(earlier, taken, len(probability)).astype(int)
            trials = np.bincount(place, in_state).astype(int)
            tails.append(binomial_sum_tail(trials, distinct, int(in_state @ success)))
        return max(tails)

    def _patterns(self, sets: Ints, total: int) -> Iterator[Ints]:
        """Return an iterator over every way of attributing `total` events, as the sets that take each step."""
        kind, after = self.steps
        if len(kind) > _MAX_STEPS:
            raise TooManyPatternsError("There are too many kinds of set to search. Use the Normal approximation.")
        later = np.cumsum(sets[kind][::-1])[::-1] - sets[kind]

        def extend(taken: list[int], left: int) -> Iterator[Ints]:
            if (step := len(taken)) == len(kind):
                yield np.array(taken, dtype=int)
                return
            room = sets[kind[step]] if after[step] == 1 else taken[-1]
            for number in range(max(0, left - later[step]), min(left, room) + 1):
                yield from extend([*taken, number], left - number)

        return extend([], total)
