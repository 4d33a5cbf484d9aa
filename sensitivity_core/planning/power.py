"""Design sensitivity and large-sample power (Lee (4) and (5))."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import gammaincc, ndtr, ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.bounds.max_normal import MaxNormal, directions, factor, to_correlation
from sensitivity_core.bounds.moments import pair_moments
from sensitivity_core.errors import as_gammas, check_alpha, check_choice, check_range
from sensitivity_core.hypotheses.family import SIDES, Alternative
from sensitivity_core.planning.limits import Moments, moments
from sensitivity_core.planning.plan import Plan, check_plan
from sensitivity_core.scores.scoring import Scoring
from sensitivity_core.scores.statistic import Statistic

Test = Literal["submax", "oracle", "all", "single"]
_RUNGS = 31
_MOST_KEPT = 512
_HUGE = 1e12
# A Normal deviate exceeds this once in a billion times.
_OUT_OF_REACH = 6
_RADII = np.linspace(0, 14, 2801)


def any_exceeds(thresholds: Floats, covariance: Floats) -> float:
    """Return the probability that at least one of some correlated Normal deviates exceeds its own threshold."""
    # The probability is at least the largest single one, and at most Bonferroni's sum.
    singly = ndtr(-thresholds)
    low, high = float(singly.max()), min(float(singly.sum()), 1)
    if high - low < 1e-4:
        return low
    loads = factor(to_correlation(covariance))
    slopes = loads.astype(np.float32) @ directions(loads.shape[1])[:, : 2**13]
    slopes = np.hstack([slopes, -slopes]) + np.float32(1e-12)
    # Along a direction, every deviate is below its threshold between two radii.
    crossings = thresholds.astype(np.float32)[:, None] / slopes
    first = np.where(slopes < 0, crossings, 0).max(axis=0)
    last = np.where(slopes > 0, crossings, np.inf).min(axis=0)
    # The squared radius is chi-squared, whatever the direction (the spherical-radial method; Genz and Bretz 2009).
    tails = gammaincc(loads.shape[1] / 2, _RADII**2 / 2)

    def beyond(radius: Floats) -> Floats:
        nearest = np.rint(np.clip(radius, 0, _RADII[-1]) / _RADII[1]).astype(int)
        return np.asarray(tails[nearest])

    none_exceeds = np.maximum(beyond(first) - beyond(last), 0).mean()
    return float(np.clip(1 - none_exceeds, low, high))


def _ratios(limits: Moments, side: int) -> Floats:
    """Return each comparison's design sensitivity: its scores toward `side` over those against (Fan and Small (10))."""
    signed, size = side * limits.mean[0], limits.mean[1]
    # Each is twice the total that it names.
    toward, against = size + signed, size - signed
    ratio = toward / np.where(against > 0, against, 1)
    unopposed = np.where(size, np.inf, 1)
    return np.where(against > 1e-11 * size, ratio, unopposed)


class Power:
    """The probability that a sensitivity analysis of pairs with Normal tails rejects, if the plan is true.

    The tests are "submax"; "all", its comparison of everyone, used alone; "single", one test that ignores the
    modifiers; and "oracle", the comparison with the largest design sensitivity, as if known in advance.
    With `alternative="two-sided"`, each direction is tested at half of `alpha`, and a rejection in either counts.

    `statistic` scores the pair differences of `plan`, "within" each cell or "pooled" as `scoring` says. The results
    are `design_sensitivity`, `curve`, `by_size` and `pairs_needed`, from Lee's (4) and (5).

    >>> from scipy.stats import norm
    >>> from sensitivity_core import Plan, Wilcoxon
    >>> Power(Plan([norm(0.6), norm(0.4)]), Wilcoxon(), alternative="two-sided").pairs_needed(gamma=3)
    1732
    """

    def __init__(
        self,
        plan: Plan,
        statistic: Statistic,
        *,
        scoring: Scoring = "within",
        alpha: float = 0.05,
        alternative: Alternative = "greater",
    ) -> None:
        check_plan(plan, statistic)
        check_choice("scoring", scoring, get_args(Scoring))
        check_alpha(alpha)
        check_choice("alternative", alternative, SIDES)
        self.plan, self.statistic, self.scoring, self.alpha = plan, statistic, scoring, alpha
        self.alternative, self._sides = alternative, SIDES[alternative]

    @cached_property
    def design_sensitivities(self) -> pd.DataFrame:
        """A table of each comparison's design sensitivity, "within" and "pooled". At 1 or below, no Γ is withstood."""
        columns = {}
        for scoring in get_args(Scoring):
            limits = moments(self.plan, self.statistic, scoring, _HUGE / self.plan.n_pairs)
            columns[scoring] = np.max([_ratios(limits, side) for side in self._sides], axis=0)
        return pd.DataFrame(
            {"sets": self.plan.matrix @ self.plan.cell_sizes, **columns}, pd.Index(self.plan.labels, name="comparison")
        )

    def __repr__(self) -> str:
        return f"Design sensitivities\n{self.design_sensitivities.to_string(float_format='{:.4g}'.format)}"

    @cached_property
    def oracle(self) -> int:
        """The index of the comparison with the largest design sensitivity. Among equals, it has the most pairs."""
        table = self.design_sensitivities
        among_best = table[self.scoring] >= table[self.scoring].max() * (1 - 1e-6)
        return int(np.argmax(np.where(among_best, table.sets, 0)))

    def design_sensitivity(self, test: Test = "submax") -> float:
        """Return the Γ below which the power of `test` tends to 1 as the study grows, and above which it tends to 0."""
        check_choice("test", test, get_args(Test))
        row = self.oracle if test in ("submax", "oracle") else 0
        return float(self.design_sensitivities["pooled" if test == "single" else self.scoring].iloc[row])

    @cached_property
    def _known_moments(self) -> dict[tuple[Scoring, float], Moments]:
        return {}

    def _moments(self, scoring: Scoring, pairs: float) -> Moments:
        """Return the scores' moments with this many `pairs`. They do not depend on Γ, so they are cached."""
        known = self._known_moments
        if (limits := known.get((scoring, pairs))) is None:
            if len(known) >= _MOST_KEPT:
                known.clear()
            limits = known[scoring, pairs] = moments(self.plan, self.statistic, scoring, pairs / self.plan.n_pairs)
        return limits

    def _powers(self, tests: Sequence[Test], gammas: Floats, pairs: float) -> dict[str, Floats]:
        scorings: dict[Test, Scoring] = {test: "pooled" if test == "single" else self.scoring for test in tests}
        limits = {scoring: self._moments(scoring, pairs) for scoring in scorings.values()}
        return {test: self._power(test, limits[scoring], gammas, pairs) for test, scoring in scorings.items()}

    def _power(self, test: Test, limits: Moments, gammas: Floats, pairs: float) -> Floats:
        """Return the power at each Γ: the probability that S - κA passes its critical value in some row (Lee (5))."""
        alone = self.oracle if test == "oracle" else 0
        rows = np.arange(len(limits.squares)) if test == "submax" else np.array([alone])
        squares = limits.squares[np.ix_(rows, rows)]
        level = self.alpha / len(self._sides)
        critical = MaxNormal(to_correlation(squares)).critical_constant(level) if len(rows) > 1 else -ndtri(level)
        joint = limits.covariance[:, rows][..., rows]
        sizes = self.plan.matrix[rows] @ self.plan.cell_sizes * pairs / self.plan.n_pairs
        powers = []
        for gamma, kappa, variance in zip(gammas, *pair_moments(gammas, np.ones(1), np.ones(1)), strict=True):
            # Even if every difference is positive, n pairs give a deviate of at most √(n/Γ).
            possible = (np.diag(squares) > 0) & (sizes >= gamma * critical**2)
            # Each comparison has a statistic for each side: S - κA for a rise, and -S - κA for a fall.
            weights = np.array([[side, -kappa] for side in self._sides])
            covariance = np.einsum("sa,akbl,tb->sktl", weights, joint, weights).reshape(len(weights) * len(rows), -1)
            margin_needed = critical * np.sqrt(variance * np.diag(squares)) - weights @ limits.mean[:, rows]
            deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-200)).reshape(margin_needed.shape)
            thresholds = np.where(possible, np.clip(margin_needed / deviations, -40, 40), 40)
            # Leaving out a side that cannot reject halves the dimension of the integral.
            nearest = thresholds.min(axis=1)
            kept = np.repeat(nearest <= max(nearest.min(), _OUT_OF_REACH), len(rows))
            powers.append(any_exceeds(thresholds.ravel()[kept], covariance[np.ix_(kept, kept)]))
        return np.array(powers)

    def curve(self, gammas: Any) -> pd.DataFrame:
        """Return a table of each test's power against Γ, at the plan's size."""
        values = as_gammas(gammas)
        return pd.DataFrame(self._powers(get_args(Test), values, self.plan.n_pairs), pd.Index(values, name="gamma"))

    def by_size(self, gamma: float, pairs: Sequence[float]) -> pd.DataFrame:
        """Return a table of each test's power against the total number of pairs, in the plan's proportions."""
        for total in pairs:
            check_range("The number of pairs", total, 1, _HUGE)
        rows = [self._powers(get_args(Test), as_gammas([gamma]), total) for total in pairs]
        return pd.DataFrame(
            [{test: power[0] for test, power in row.items()} for row in rows], pd.Index(pairs, name="pairs")
        )

    def pairs_needed(self, gamma: float, power: float = 0.8, test: Test = "submax") -> int | None:
        """Return the fewest pairs that give this `power`; None if Γ is not below the design sensitivity."""
        from scipy.optimize import brentq

        check_range("power", power, self.alpha, 0.999, ends="(]")
        gammas = as_gammas([gamma])

        @cache
        def excess_power(root_pairs: float) -> float:
            """Return the power beyond that asked for, on the probit scale, where it is nearly a straight line."""
            reached = self._powers([test], gammas, root_pairs**2)[test][0]
            return float(ndtri(np.clip(reached, 1e-9, 1 - 1e-9)) - ndtri(power))

        if gammas[0] >= self.design_sensitivity(test) * (1 - 1e-9):
            return None
        # Every search starts from the same sizes, whose moments are kept.
        rungs = np.sqrt(np.geomspace(2 * len(self.plan.group), _HUGE, _RUNGS)).tolist()
        enough = bisect_left(rungs, 0.0, key=excess_power)
        if enough == len(rungs):
            return None
        root_pairs: float = brentq(excess_power, rungs[enough - 1], rungs[enough], rtol=5e-6) if enough else rungs[0]
        return math.ceil(root_pairs**2 - 1e-9)


def design_sensitivity(statistic: Statistic, groups: Sequence[Any], scoring: Scoring = "within") -> float:
    """Return submax's design sensitivity for equally large `groups`: frozen scipy distributions of pair differences.

    `statistic` scores the differences, "within" each group or "pooled" as `scoring` says. The result is the Γ below
    which the power tends to 1 as the study grows (Lee §3.6).

    >>> from scipy.stats import norm
    >>> from sensitivity_core import Wilcoxon
    >>> round(design_sensitivity(Wilcoxon(), [norm(0.5, 1)]), 2)
    3.17
    """
    return Power(Plan(groups), statistic, scoring=scoring).design_sensitivity()
