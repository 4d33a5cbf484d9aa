"""Newton's method, for the likelihoods that no library maximises fast enough."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.models.fit import Fit, full_rank, is_separated

#: From a design matrix and a linear predictor to the log-likelihood, the score vector and the information matrix.
Likelihood: TypeAlias = Callable[[Floats, Floats], tuple[float, Floats, Floats]]
# Ten steps are plenty, unless there is separation.
_MOST_STEPS, _MOST_HALVINGS, _CONVERGED = 20, 30, 1e-5


def maximise(likelihood: Likelihood, design: Floats, ridge: float) -> Fit:
    """Return the fit that maximises a log-likelihood with no intercept, less `ridge` × Σβ²/2, by step halving."""
    design = full_rank(design - design.mean(axis=0))

    def penalised(beta: Floats) -> tuple[float, Floats, Floats]:
        value, score, information = likelihood(design, design @ beta)
        return value - ridge * float(beta @ beta) / 2, score - ridge * beta, information + ridge * np.eye(len(beta))

    coefficients = np.zeros(design.shape[1])
    value, score, information = penalised(coefficients)
    for _ in range(_MOST_STEPS):
        try:
            step = newton_step = np.linalg.solve(information, score)
        except np.linalg.LinAlgError:
            return Fit(design @ coefficients, separated=True)
        if np.abs(design @ step).max() < _CONVERGED:
            return Fit(design @ (coefficients + step), separated=False)
        for _ in range(_MOST_HALVINGS):
            tried = penalised(coefficients + step)
            if tried[0] >= value - 1e-9 * abs(value):
                break
            step = step / 2
        coefficients = coefficients + step
        value, score, information = tried
    return Fit(design @ coefficients, is_separated(design, newton_step))
