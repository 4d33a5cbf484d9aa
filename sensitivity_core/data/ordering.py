"""Random orders that depend on what the rows hold, and never on where they stand in the table."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Ints


def value_ranks(values: pd.Series) -> Ints:
    """Return each entry's place among the distinct values, from 0, and -1 where it is missing."""
    comparable = values if values.dtype.kind in "biufMm" else values.astype("str")
    return np.asarray(pd.factorize(comparable, sort=True)[0])


def row_ranks(keys: Sequence[Ints]) -> Ints:
    """Return each row's place among the distinct rows, sorted by the first key, then by the second, and so on."""
    ranks = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        ranks = pd.factorize(ranks * (key.max() + 2) + key + 1, sort=True)[0]
        if ranks.max() == len(ranks) - 1:
            break
    return ranks


def lottery(keys: Sequence[Ints], seed: int) -> Ints:
    """Return the rows in a uniformly random order, which the table's own order affects only among identical rows.

    The rows are sorted, then shuffled. A digest of the keys joins the seed: otherwise one seed would favour the same
    ranks in every study, and so the high or the low outcomes.
    """
    order = np.argsort(row_ranks(keys), kind="stable")
    digest = sha256(b"".join(key[order].astype("<i8").tobytes() for key in keys)).digest()
    return np.random.default_rng([int(seed), int.from_bytes(digest, "little")]).permutation(order)


def is_identifier(values: pd.Series) -> bool:
    """Return whether a column gives every row a text or a whole number of its own."""
    if not values.is_unique or values.isna().any():
        return False
    return values.dtype.kind != "f" or bool((values % 1 == 0).all())
