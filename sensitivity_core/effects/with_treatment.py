"""Regressions on treatment and covariates together, in which a penalty falls on the covariates alone."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import covariate_name
from sensitivity_core.errors import InputError, as_list
from sensitivity_core.models.fit import Fit
from sensitivity_core.progress import checkpoint

# Treatment's column is stretched so much that a ridge leaves its coefficient as good as free.
_STRETCH = 100


class TreatmentFit(NamedTuple):
    """A regression on treatment and covariates."""

    #: Treatment's coefficient, and each person's linear predictor with their own treatment.
    coefficient: float
    linear_predictor: Floats
    separated: bool


class ConfoundedError(InputError):
    """The covariates determine treatment, so no model can tell its effect from theirs."""


def checked_covariates(study: Study, adjusted_for: Sequence[str]) -> tuple[str, ...]:
    """Return the names in `adjusted_for`, or raise `InputError` if the study cannot be adjusted for them."""
    names = tuple(as_list(adjusted_for))
    if names and study.differences_only:
        raise InputError("Adjustment needs each person's own outcome, and this study has differences. Do without it.")
    for name in names:
        covariate_name(study, name)
    return names


def part_of(study: Study, subgroup: Study) -> Bools:
    """Return for each of the study's people whether they are in the `subgroup`, which holds some of its sets."""
    return np.asarray(study.per_subject(study.set_labels.isin(subgroup.set_labels)))


def unexplained(treatment: Floats, design: Floats) -> Floats:
    """Return treatment's least-squares residuals on centred columns; raise `ConfoundedError` if they vanish."""
    centred = treatment - treatment.mean()
    residuals = centred - design @ np.linalg.lstsq(design.T @ design, centred @ design, rcond=1e-10)[0]
    if residuals @ residuals < 1e-8 * (centred @ centred):
        raise ConfoundedError(
            "The covariates to adjust for say exactly who was treated or exposed, so the effect cannot be told from "
            "theirs. Leave out any column that records the treatment, or adjust for fewer covariates."
        )
    return np.asarray(residuals)


def beside(treatment: Floats, design: Floats) -> Floats:
    """Return the design matrix with `treatment` as its first column, stored column by column."""
    return np.array([treatment, *design.T]).T


def fit_with_treatment(fit: Callable[[Floats], Fit], treatment: Floats, design: Floats) -> TreatmentFit:
    """Return what `fit` makes of `treatment` beside the centred columns of `design`, which may be collinear."""
    checkpoint()
    own = unexplained(treatment, design)
    predictor, separated = fit(beside(_STRETCH * treatment, design))
    return TreatmentFit(float(own @ predictor / (own @ own)), predictor, separated)


def treatment_row(information: Floats, ridge: float) -> Floats:
    """Return the first row of the inverse of a penalised information matrix, whose first term is treatment."""
    penalty = np.diag(np.append(0, np.full(len(information) - 1, ridge)))
    return np.asarray(np.linalg.pinv(information + penalty, rcond=1e-11, hermitian=True)[0])
