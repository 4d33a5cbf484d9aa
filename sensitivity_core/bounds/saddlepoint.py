"""The saddlepoint approximation to a tail probability, as a Normal deviate."""

import numpy as np
from scipy.special import ndtri_exp

from sensitivity_core.arrays import Floats


def saddlepoint_deviate(tilt: Floats, divergence: Floats, variance: Floats, span: Floats | float) -> Floats:
    """Return r* = w + log(u / w) / w, for which P(T ≥ t) ≈ 1 - Φ(r*): Barndorff-Nielsen's form of Lugannani-Rice.

    With K the cumulant generating function of T, `tilt` is the saddlepoint θ that solves K'(θ) = t, `divergence` is
    θt - K(θ), and `variance` is K''(θ). Then w = sign(θ) √(2 divergence) and u = θ √variance. If T lies on a lattice
    whose `span` h is not 0, Daniels's second continuity correction puts (2 / h) sinh(θh / 2) for θ in u; the caller
    moves t by h / 2.
    """
    divergence = np.maximum(divergence, 1e-300)
    w = np.sign(tilt) * np.sqrt(2 * divergence)
    on_lattice = 2 / np.where(span > 0, span, 1) * np.sinh(np.clip(tilt * span / 2, -300, 300))
    u = np.sqrt(variance) * np.where(span > 0, on_lattice, tilt)
    deviate = w + np.log(np.maximum(u / w, 1e-300)) / w
    # The formula fails at the ends of T's range, so its tail is kept within Chernoff's bound, exp(-divergence).
    return np.asarray(np.sign(w) * np.maximum(np.sign(w) * deviate, -ndtri_exp(-divergence)))
