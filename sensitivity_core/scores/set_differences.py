"""The arithmetic of Huber's M-scores, in time and memory that grow with the number of subjects."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from sensitivity_core.arrays import Floats, Ints, Number
from sensitivity_core.scores.sorted_differences import SortedDifferences

# Up to this size, a set's differences are listed. Beyond it they are counted in its sorted outcomes.
LISTED_SIZE = 24


def psi(differences: Floats, inner: float | Floats, trim: float | Floats) -> Floats:
    """Return Huber's ψ of each difference: odd, 0 up to `inner`, then rising with slope 1, and flat beyond `trim`."""
    outer = np.clip(differences, -trim, trim)
    return outer - np.clip(differences, -inner, inner) if np.any(inner) else outer


def doubled_quantile(count: int, quantile: float, smallest: Callable[[int, int], tuple[Number, Number]]) -> Number:
    """Return the interpolated quantile of `count` values that each count twice, as |yⱼ - yₖ| and |yₖ - yⱼ| do.

    `smallest(i, j)` gives the i-th and j-th order statistics, from 0.
    """
    position = quantile * (2 * count - 1)
    below = int(position)
    low, high = smallest(below // 2, min(below + 1, 2 * count - 1) // 2)
    return low + (position - below) * (high - low)


def listed_quantile(magnitudes: Floats, quantile: float) -> Floats:
    """Return the quantile of absolute differences along the last axis, counting each one twice."""

    def smallest(i: int, j: int) -> tuple[Floats, Floats]:
        parted = np.partition(magnitudes, j, axis=-1)
        return parted[..., :j].max(axis=-1) if i < j else parted[..., j], parted[..., j]

    return doubled_quantile(magnitudes.shape[-1], quantile, smallest)


def wider_quantile(quantile: float, zeros: int, count: int) -> float:
    """Return the next round quantile above `quantile` that lies beyond the `zeros` among `count` differences."""
    last_zero = (2 * zeros - 1) / (2 * count - 1)
    digits = max(2, math.ceil(-math.log10(1 - last_zero)))
    works = max(math.floor(share * 10**digits + 1e-6) + 1 for share in (last_zero, quantile))
    return float(min(works / 10**digits, 1))


def stacked_scales(magnitudes: Floats, quantile: float, tolerance: float) -> Floats:
    """Return Huber's scale for each row of absolute differences. A quantile that gives a zero scale is raised."""
    scale = listed_quantile(magnitudes, quantile)
    for row in np.flatnonzero(scale <= tolerance):
        raised, zeros, count = quantile, int(np.count_nonzero(magnitudes[row] == 0)), magnitudes.shape[1]
        while scale[row] <= tolerance and zeros < count:
            raised = wider_quantile(raised, zeros, count)
            scale[row] = listed_quantile(magnitudes[row], raised)
    return scale


@cache
def _member_pairs(size: int) -> tuple[Ints, Ints, Floats]:
    """Return the positions of every two members of a set, and the matrix that averages differences into scores."""
    first, second = np.triu_indices(size, 1)
    return first, second, (np.eye(size)[first] - np.eye(size)[second]) / size


def stacked_scores(
    blocks: Sequence[Floats], tolerance: float, limits: tuple[float, float, float] | None
) -> list[Floats]:
    """Return the M-scores of several studies at once, in the shape of their blocks: (study, set, member).

    `limits` are Huber's inner, trim and quantile, or None for the mean. A quantile that gives a zero scale is raised.
    """
    members = [_member_pairs(block.shape[2]) for block in blocks]
    differences = [
        block[..., first] - block[..., second] for block, (first, second, _) in zip(blocks, members, strict=True)
    ]
    for values in differences:
        values[np.abs(values) <= tolerance] = 0
    if limits is not None:
        inner, trim, quantile = limits
        magnitudes = np.concatenate([np.abs(values).reshape(len(values), -1) for values in differences], axis=1)
        scale = stacked_scales(magnitudes, quantile, tolerance)[:, None, None]
        differences = [np.asarray(psi(values, inner * scale, min(trim, 1e100) * scale)) for values in differences]
    return [
        (values.reshape(-1, len(share)) @ share).reshape(block.shape)
        for values, block, (_, _, share) in zip(differences, blocks, members, strict=True)
    ]


class SetDifferences:
    """All within-set differences of some blocks of outcomes, each block of shape (sets, size)."""

    def __init__(self, blocks: Sequence[Floats], tolerance: float) -> None:
        listable = all(block.shape[1] <= LISTED_SIZE for block in blocks)
        self._listed = [_Listed(block, tolerance) for block in blocks] if listable else []
        self._sorted = None if listable else SortedDifferences(blocks, tolerance)
        self.count = sum(len(block) * block.shape[1] * (block.shape[1] - 1) // 2 for block in blocks)
        self._widest = self._sorted.widest if self._sorted else max(part.widest for part in self._listed)

    def count_within(self, distance: float) -> int:
        """Return the number of absolute differences that are at most `distance`."""
        if self._sorted:
            return self._sorted.count_within(distance)
        return sum(part.count_within(distance) for part in self._listed)

    def quantile(self, quantile: float) -> float:
        """Return that quantile of the absolute differences, which is Huber's scale."""
        if self._sorted:
            return float(doubled_quantile(self.count, quantile, self._sorted.smallest))
        magnitudes = np.concatenate([np.abs(part.differences).ravel() for part in self._listed])
        return float(listed_quantile(magnitudes, quantile))

    def scores(self, inner: float, trim: float) -> list[Floats]:
        """Return one array per block that holds, for each person j, the mean over the set of ψ(yⱼ - yₖ)."""
        inner, trim = min(inner, self._widest), min(trim, self._widest)
        if self._sorted:
            return self._sorted.scores(inner, trim)
        return [part.scores(inner, trim) for part in self._listed]


class _Listed:
    """The within-set differences of one block of small sets, held in full and shaped (two members, set)."""

    def __init__(self, block: Floats, tolerance: float) -> None:
        first, second, self._share = _member_pairs(block.shape[1])
        self.differences = block.T[first] - block.T[second]
        self.differences[np.abs(self.differences) <= tolerance] = 0
        self.widest = float(np.abs(self.differences).max())

    def count_within(self, distance: float) -> int:
        return int(np.count_nonzero(np.abs(self.differences) <= distance))

    def scores(self, inner: float, trim: float) -> Floats:
        return np.asarray(psi(self.differences, inner, trim).T @ self._share)
