"""The record that re-pairing leaves on a study."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class RePairing:
    """What `re_pair` did. The people are the same, so the arms' overall means are too."""

    #: Pairs whose members were in different leaves, and so could be broken up.
    n_straddling: int
    #: Pairs that have a new control.
    n_changed: int
    #: How many more pairs lie within a leaf.
    n_gained: int
    #: The columns on which every pair agrees, before and after.
    exact: tuple[str, ...]
    #: The numeric columns on which every pair stays within one range.
    banded: tuple[str, ...]
    #: The covariates of the distance.
    close_on: tuple[str, ...]
    #: A row for each covariate or category. Its columns are "closeness_before" and "closeness_after" (1 if partners
    #: are identical, 0 if no closer than at random), and "imbalance_before" and "imbalance_after" (the largest
    #: absolute standardised difference in any leaf).
    balance: pd.DataFrame

    @property
    def n_apart(self) -> int:
        """Return the number of pairs that are still in no leaf of the tree."""
        return self.n_straddling - self.n_gained
