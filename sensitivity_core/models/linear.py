"""Linear regression by ordinary least squares, fitted by statsmodels."""

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.models.fit import full_rank


def fit_linear(design: Floats, response: Floats) -> tuple[Floats, float]:
    """Return the fitted values and the residual standard deviation of a least-squares fit with an intercept."""
    from statsmodels.regression.linear_model import OLS

    model = OLS(response, np.column_stack([np.ones(len(response)), full_rank(design)])).fit()
    return np.asarray(model.fittedvalues), float(np.sqrt(model.scale))
