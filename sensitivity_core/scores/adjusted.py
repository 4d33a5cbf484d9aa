"""Covariance adjustment (Hsu 2013 §3.6): test the residuals of a robust regression that leaves treatment out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.data.covariates import design_matrix
from sensitivity_core.data.outcome_kinds import check_outcome_kind
from sensitivity_core.data.study import Block, Study
from sensitivity_core.data.subgroups import covariate_name
from sensitivity_core.errors import InputError, as_list
from sensitivity_core.models.robust import RobustRegression
from sensitivity_core.scores.statistic import Statistic


@dataclass(frozen=True, init=False)
class Adjusted(Statistic):
    """`statistic`, applied to the residuals of Huber's regression of the outcome on the columns in `covariates`.

    The result is a statistic for measured outcomes. The regression is fitted afresh in every cell that is scored on
    its own, and for every effect size tested. A cell with fewer than two subjects for each coefficient stays
    unadjusted. Source: Hsu 2013 §3.6.

    >>> import sensitivity_core as sc
    >>> table = sc.example_table("nhefs-quit-smoking")
    >>> pairs = sc.Study.from_long(table, set_id="pair", treatment="quit_smoking", outcome="weight_gain_kg")
    >>> round(sc.SensitivityTest(pairs, sc.Adjusted(sc.Huber(), ["age"])).at(1.5).deviate, 2)
    2.86
    """

    statistic: Statistic
    covariates: tuple[str, ...]
    title = "covariance-adjusted"
    label = "Covariance-adjusted"
    kinds_taken = ("measured",)

    def __init__(self, statistic: Statistic, covariates: Sequence[str]) -> None:
        is_plain = isinstance(statistic, Statistic) and not isinstance(statistic, Adjusted)
        if not (is_plain and "measured" in statistic.kinds_taken and as_list(covariates)):
            raise InputError("Adjustment needs a statistic for measured outcomes, such as Huber(), and a covariate.")
        object.__setattr__(self, "statistic", statistic)
        object.__setattr__(self, "covariates", tuple(as_list(covariates)))

    def check(self, study: Study) -> None:
        self.statistic.check(study)
        refusal = "Covariance adjustment needs each person's own measured outcome. Test without it."
        check_outcome_kind(study, self.kinds_taken, "Covariance adjustment", {"binary": refusal})
        if study.differences_only:
            raise InputError(refusal)
        for name in self.covariates:
            covariate_name(study, name)

    def scores(self, blocks: Sequence[Block], tolerance: float) -> list[Floats]:
        return self.statistic.scores(blocks, tolerance)

    def prepared(self, study: Study, cell: Ints | None) -> Study:
        design = design_matrix(study.covariates, self.covariates)
        own = np.zeros(study.n_subjects, dtype=int) if cell is None else study.per_subject(cell)
        residuals = np.zeros(study.n_subjects)
        for code in np.unique(own[own >= 0]):
            inside = own == code
            residuals[inside] = RobustRegression(design[inside]).residuals(study.outcome[inside])
        return study.with_outcome(residuals)


def unadjusted(statistic: Statistic) -> Statistic:
    """Return the statistic inside an `Adjusted` one, or any other statistic as it is."""
    return statistic.statistic if isinstance(statistic, Adjusted) else statistic


def adjustment(study: Study, statistic: Statistic) -> Callable[[Floats], Floats]:
    """Return a function from any outcomes of this study's people to the values that `statistic` would score."""
    if isinstance(statistic, Adjusted):
        return RobustRegression(design_matrix(study.covariates, statistic.covariates)).residuals
    return lambda outcome: statistic.prepared(study.with_outcome(outcome), None).outcome
