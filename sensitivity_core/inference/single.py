"""One test on the whole study."""

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.data.study import Study
from sensitivity_core.errors import as_gammas
from sensitivity_core.inference.bounds import upper_tail
from sensitivity_core.inference.exact import check_exact, exact_tails
from sensitivity_core.inference.family import Alternative, Family, OneSided
from sensitivity_core.inference.inversion import Inversion, Model, check_measured
from sensitivity_core.inference.results import Interval, TestResult
from sensitivity_core.inference.scoring import check_statistic, score
from sensitivity_core.inference.statistics import Statistic


class SensitivityTest(Family):
    """Bounds on the test of no treatment effect, allowing for a hidden bias of at most Γ.

    `exact` replaces the Normal approximation, for the sign, Wilcoxon and Mantel-Haenszel statistics.
    """

    def __init__(
        self,
        study: Study,
        statistic: Statistic,
        *,
        alternative: Alternative = "greater",
        alpha: float = 0.05,
        exact: bool = False,
    ) -> None:
        super().__init__(study, alternative, alpha)
        check_statistic(study, statistic)
        if exact:
            check_exact(study, statistic)
        self.statistic, self.exact = statistic, bool(exact)
        self.labels, self.sets = ("All",), np.array([study.n_sets])
        self._prepare(score(study, statistic), np.zeros(study.n_sets, dtype=np.intp), np.ones((1, 1)), [])

    def _one_sided(self, side: int, gammas: Floats) -> OneSided:
        deviates, _, p_values = self._deviates(side, gammas)
        if self.exact:
            p_values = exact_tails(self.weighted.scored, self.statistic, side, gammas)[:, None]
        return OneSided(deviates, p_values, p_values, p_values[:, 0], np.full(len(gammas), -ndtri(self._level)))

    def at(self, gamma: float) -> TestResult:
        curve = self.curve([gamma])
        side, p_value = int(curve.side[0, 0]), float(curve.p_value[0])
        lower = upper_tail(-self._bounds[-side].deviates(curve.gammas))[0, 0]
        if self.exact:
            lower = exact_tails(self.weighted.scored, self.statistic, side, 1 / curve.gammas)[0]
        return TestResult(
            gamma=float(gamma),
            deviate=float(curve.deviates[0, 0]),
            p_value=p_value,
            lower_p_value=min(len(self._sides) * float(lower), p_value),
            rejected=p_value <= self.alpha,
            direction="greater" if side > 0 else "less",
            exact=self.exact,
        )

    def interval(self, gamma: float, *, model: Model = "additive") -> Interval:
        """The range of point estimates, and the effects that this test does not reject (Hsu 2013 §2.3)."""
        check_measured(self.study, model)
        levels = [self._level if side in self._sides else 0 for side in (1, -1)]
        limits = (
            Inversion(self.study, self.statistic, model, self.exact, as_gammas([gamma])).limits(*levels)[0].tolist()
        )
        return Interval(float(gamma), (limits[0], limits[1]), (limits[2], limits[3]))

    def design_sensitivity(self) -> float | None:
        """The Γ at which the deviate is 0: the sensitivity value to expect from a much larger study (Lee §5)."""
        value = self._design_sensitivities[0]
        return None if np.isnan(value) else float(value)
