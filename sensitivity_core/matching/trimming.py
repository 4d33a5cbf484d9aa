"""A quick choice of people with close means, which needs no solver. It is kept when the solver finds no better.

It is a Lagrangian heuristic. Each covariate has a price, and a person's score is their priced sum. Within a type, the
treated people with the lowest scores are set against the controls with the highest. These couples are taken from the
cheapest up, as far as the means stay close. A covariate's price then rises with what is left of its imbalance.
Where people are plentiful, the most extreme would overshoot, so the scores are blurred by a fixed noise.
"""

import time

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.progress import checkpoint

_ROUNDS, _LEAST_ROUNDS = 60, 3


def trimmed(kind: Ints, treated: Bools, surplus: Floats, means: Floats, tolerance: float, deadline: float) -> Bools:
    """Return a mask of people with `surplus` more treated than controls in each type and close `means`; or nobody."""
    signed = means.T * np.where(treated, 1, -1)[:, None]
    spare, couples = _places(kind, treated, surplus)
    n_spare_pairs = len(spare) // 2
    sizes = n_spare_pairs + np.arange(couples.shape[1] + 1)
    best = np.zeros(len(kind), dtype=bool)
    prices: Floats = np.zeros(len(means))
    noise, blur = np.random.default_rng(0).normal(size=len(kind)), 0.0
    for round_number in range(1, _ROUNDS + 1):
        checkpoint()
        cost = (signed * prices).sum(axis=1)
        people = np.lexsort((cost + blur * noise, treated, kind))
        cheapest_first = np.argsort(cost[people[couples]].sum(axis=0), kind="stable")
        ordered = people[couples[:, cheapest_first]]
        added = np.vstack([signed[people[spare]].sum(axis=0), signed[ordered].sum(axis=0)])
        imbalance = np.cumsum(added, axis=0) / np.maximum(sizes, 1)[:, None]
        is_close = (np.abs(imbalance) <= tolerance).all(axis=1)
        taken = np.flatnonzero(is_close).max(initial=-1)
        if taken >= 0 and 2 * sizes[taken] > best.sum():
            best[:] = False
            best[people[spare]] = best[ordered[:, :taken]] = True
        is_late = round_number >= _LEAST_ROUNDS and time.monotonic() >= deadline
        if is_close[-1] or is_late:
            break
        # The most couples whose priced imbalance is allowed. There, see which covariates are still apart.
        affordable = np.flatnonzero(imbalance @ prices <= tolerance * np.abs(prices).sum()).max(initial=0)
        overshoots = imbalance[-1] @ prices < 0
        blur = 1.5 * blur + 0.2 if overshoots else 0.85 * blur
        prices = _repriced(prices, imbalance[affordable], tolerance, round_number)
    return best


def _places(kind: Ints, treated: Bools, surplus: Floats) -> tuple[Ints, Ints]:
    """Return the positions, sorted by type and arm, of those who make up the surpluses and of the (2, n) couples."""
    counts = np.bincount(2 * kind + treated, minlength=2 * len(surplus)).reshape(-1, 2)
    n_spare = np.maximum(np.column_stack([-surplus, surplus]), 0).astype(int)
    n_couples = (counts - n_spare).min(axis=1)
    cell = np.repeat(np.arange(counts.size), counts.ravel())
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell) - n_spare.ravel()[cell]
    coupled = (rank >= 0) & (rank < n_couples[cell // 2])
    return np.flatnonzero(rank < 0), np.array([np.flatnonzero(coupled & (cell % 2 == arm)) for arm in (0, 1)])


def _repriced(prices: Floats, imbalance: Floats, tolerance: float, round_number: int) -> Floats:
    """Return the prices after a subgradient step of shrinking length, scaled to length 1 as only direction matters."""
    allowed = np.where(prices == 0, np.clip(imbalance, -tolerance, tolerance), tolerance * np.sign(prices))
    excess = imbalance - allowed
    moved = prices + excess / (np.linalg.norm(excess) or 1) / round_number
    return np.asarray(moved / (np.linalg.norm(moved) or 1))
