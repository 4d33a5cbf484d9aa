"""Scores that depend on the ranks of absolute pair differences. Leading axes are separate samples."""

import numpy as np

from sensitivity_core.arrays import Floats


def by_rank(magnitudes: Floats, scores: Floats, tolerance: float) -> Floats:
    """Return `scores[k]` for the k-th smallest on the last axis. Ties, within `tolerance`, share their mean score."""
    n = magnitudes.shape[-1]
    sample_starts = np.arange(0, magnitudes.size, n)[:, None]
    order = (np.argsort(magnitudes, axis=-1).reshape(-1, n) + sample_starts).ravel()
    ordered = magnitudes.ravel()[order].reshape(-1, n)
    starts_run = np.ones(ordered.shape, dtype=bool)
    np.greater(ordered[:, 1:] - ordered[:, :-1], tolerance, out=starts_run[:, 1:])
    ranked = np.tile(scores, len(ordered))
    if not starts_run.all():
        starts = np.flatnonzero(starts_run)
        lengths = np.diff(starts, append=ranked.size)
        ranked = np.repeat(np.add.reduceat(ranked, starts) / lengths, lengths)
    result = np.empty(magnitudes.size)
    result[order] = ranked
    return result.reshape(magnitudes.shape)


def signs(differences: Floats, tolerance: float) -> Floats:
    """Return each difference's sign: 1, -1, or 0 if it is within `tolerance` of zero."""
    return np.asarray((differences > tolerance).astype(float) - (differences < -tolerance))
