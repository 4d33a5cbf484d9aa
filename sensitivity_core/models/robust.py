"""Huber's robust linear regression, for fitting many outcomes to one design matrix."""

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.data.covariates import whiten

# Huber's usual constant, in Normal standard deviations, as a multiple of the median absolute residual.
HUBER_CONSTANT = 1.345 / float(ndtri(0.75))
_MOST_FITS, _CONVERGED, _EXACT = 100, 1e-9, 1e-11
# A smoother stops once no residual moves by this share of Huber's threshold. Any weights give a valid test.
_SETTLED = 1e-3


class RobustRegression:
    """Iteratively reweighted least squares, with the scale taken from each fit's residuals (Huber 1981 §7.8).

    statsmodels' RLM gives the same fit, but takes ten times as long, and an interval needs hundreds of fits.
    """

    def __init__(self, design: Floats) -> None:
        varying = design[:, np.ptp(design, axis=0) > 0]
        self._design = np.column_stack([np.ones(len(design)), whiten(varying, varying.std(axis=0))])
        self._gram = self._design.T @ self._design
        self.n_terms = self._design.shape[1] - 1
        self.too_few_subjects = len(design) < 2 * (self.n_terms + 1)

    def residuals(self, outcome: Floats) -> Floats:
        """Return the outcome's residuals; with under two people for each coefficient, the outcome less its median."""
        centred, spread = outcome - np.median(outcome), outcome.std()
        if not spread or not self.n_terms or self.too_few_subjects:
            return np.asarray(centred)
        residuals = self._reweighted_residuals(centred / spread)
        return np.where(np.abs(residuals) > 1e-9, spread * residuals, 0)

    def _reweighted_residuals(self, outcome: Floats) -> Floats:
        """Return the residuals at convergence, for an outcome with a standard deviation of 1."""
        design, middle = self._design, [(len(outcome) - 1) // 2, len(outcome) // 2]
        residuals = outcome - design @ np.linalg.solve(self._gram, outcome @ design)
        for _ in range(_MOST_FITS - 1):
            sizes = np.abs(residuals)
            threshold = HUBER_CONSTANT * np.sort(sizes)[middle].sum() / 2
            # If most outcomes are fitted exactly, the scale is zero and the fit stops. Any fit gives a valid test.
            if threshold < _EXACT:
                break
            far = np.flatnonzero(sizes > threshold)
            # Only the far subjects have a weight below 1.
            outliers = design[far]
            gram = self._gram - (outliers.T * (1 - threshold / sizes[far])) @ outliers
            step = np.linalg.solve(gram, np.minimum(np.maximum(residuals, -threshold), threshold) @ design)
            residuals = residuals - design @ step
            if np.abs(step).max() <= _CONVERGED:
                break
        return np.asarray(residuals)


class HuberSmoother:
    """Huber's regression of one outcome, with a ridge, kept as the weighted least squares at which it converged.

    Residuals beyond `trim` times their median size are weighted down; an infinite one gives least squares.
    With the weights held fixed, residuals are linear in the outcome, so those of a changed outcome need no new fit.
    """

    def __init__(self, design: Floats, outcome: Floats, ridge: float, trim: float) -> None:
        self._design = design = np.column_stack([np.ones(len(design)), design])
        unweighted = design.T @ design + np.diag(np.append(0, np.full(design.shape[1] - 1, ridge)))
        centred = outcome - np.median(outcome)
        self._gram, self.weights = unweighted, np.ones(len(outcome))
        self.residuals = self.residuals_of(centred)
        for _ in range(_MOST_FITS if np.isfinite(trim) else 0):
            sizes = np.abs(self.residuals)
            threshold = trim * np.median(sizes)
            if threshold <= _EXACT * np.abs(centred).mean():
                break
            self.weights = threshold / np.maximum(sizes, threshold)
            far = sizes > threshold
            outliers = design[far] * np.sqrt(1 - self.weights[far])[:, None]
            self._gram = unweighted - outliers.T @ outliers
            previous, self.residuals = self.residuals, self.residuals_of(centred)
            if np.abs(self.residuals - previous).max() <= _SETTLED * threshold:
                break

    def residuals_of(self, values: Floats, people: Bools | slice = slice(None)) -> Floats:
        """Return these `people`'s residuals, at the fixed weights, for an outcome of `values` that is 0 for others."""
        design = self._design[people]
        return np.asarray(values - design @ np.linalg.solve(self._gram, (self.weights[people] * values) @ design))
