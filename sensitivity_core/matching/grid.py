"""Put the numbers that decide a match on a binary grid, so that rounding error cannot choose between equal matches.

The last digits of a fitted score or a matrix product depend on the processor, and on the covariates' units. A solver
follows those digits wherever matches tie, as they do with discrete covariates. Rounding to a grid far coarser than the
error removes them. The step is a power of two, so that later sums and products are exact, in any order.
"""

import numpy as np

from sensitivity_core.arrays import Floats

# For logits and standardised covariates, whose rounding error is about 1e-15.
_STEP = 2.0**-32
# Points within 2^25 steps of the origin have squared distances within 2^52 squared steps, which a float holds exactly.
_RADIUS_BITS = 25


def on_grid(values: Floats, step: float = _STEP) -> Floats:
    """Return the values rounded to multiples of `step`."""
    return np.asarray(np.rint(values / step) * step)


def points_on_grid(points: Floats) -> Floats:
    """Return the points, one a row, on the finest grid on which their squared distances are exact."""
    _, exponent = np.frexp(np.sqrt((points**2).sum(axis=1).max()))
    return on_grid(points, 2.0 ** (int(exponent) - _RADIUS_BITS))
