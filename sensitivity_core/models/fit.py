"""What the regressions share: their result, the handling of collinear columns, and the rule for separation.

A design matrix is shaped (person, term). It has no intercept column, and its columns are on comparable scales.
"""

from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Floats


class Fit(NamedTuple):
    """A regression fitted by maximum likelihood."""

    #: Each person's fitted log-odds, or log hazard ratio.
    linear_predictor: Floats
    #: Whether some coefficient is infinite, as the covariates predict some outcomes perfectly. Refit with a ridge.
    separated: bool


def full_rank(design: Floats) -> Floats:
    """Return the design matrix, rotated to drop collinear columns if it has any. Rotation keeps a ridge penalty."""
    centred = design - design.mean(axis=0)
    eigenvalues, directions = np.linalg.eigh(centred.T @ centred)
    kept = eigenvalues > 1e-10 * eigenvalues.max(initial=0)
    return design if kept.all() else np.asarray(centred @ directions[:, kept])


def is_separated(design: Floats, newton_step: Floats) -> bool:
    """Return whether a finished fit shows separation, given the step that Newton's method would take next.

    Under separation every step moves someone's linear predictor by about 1, for ever. At a maximum none moves.
    """
    return bool(np.abs(design @ newton_step).max() > 0.1)
