"""People who are interchangeable in a match, taken together. Thousands of identical rows are then one node."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.matching.assignment import Costs


@dataclass(frozen=True, eq=False)
class Kinds:
    """One arm's `members`, listed kind by kind. Kinds run by stratum, then by any score, then at random."""

    members: Ints
    sizes: Ints

    @classmethod
    def of(cls, people: Ints, costs: Costs, strata: Ints, also: Sequence[Ints] = ()) -> Self:
        """Return `people` grouped into kinds that agree on everything in `costs`, on stratum, and on each of `also`."""
        scores: list[Floats] = [] if costs.scores is None else [costs.scores]
        kind = np.zeros(len(people), dtype=np.intp)
        for values in (*costs.coordinates.T, *scores, *costs.near_exact, strata, *also):
            codes, distinct = pd.factorize(values[people])
            kind = pd.factorize(kind * len(distinct) + codes)[0]
        example = people[np.unique(kind, return_index=True)[1]]
        order = np.lexsort([*(values[example] for values in scores), strata[example]])
        kind = np.argsort(order)[kind]
        return cls(people[np.argsort(kind, kind="stable")], np.bincount(kind))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def _firsts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def examples(self) -> Ints:
        """One person of each kind."""
        return self.members[self._firsts]

    def kind_of(self, people: Ints) -> Ints:
        """Return the number of each person's kind."""
        places = pd.Index(self.members).get_indexer(people)
        return np.asarray(np.repeat(np.arange(len(self)), self.sizes)[places])

    def dealt(self, kinds: Ints) -> Ints:
        """Return a person for each entry of `kinds`. A kind's members take turns, so their uses differ by 1 at most."""
        turn = pd.Series(kinds).groupby(kinds).cumcount().to_numpy()
        return np.asarray(self.members[self._firsts[kinds] + turn % self.sizes[kinds]])
