"""Imbalance that the covariates' means do not show one by one: in the propensity logit, and in variances.

Chance is judged by assigning the arms at random within each matched set, which is what a test at Γ = 1 assumes
(Hansen and Bowers 2008). A difference is poor only if it is both large and beyond chance.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.covariates import pooled_spread, whiten

#: A larger standardised difference in the propensity logit is poor, if it is beyond chance.
LOGIT_LIMIT = 0.1
#: So is a variance ratio above this, or below its reciprocal. Sound matches on many covariates reach 1.3.
VARIANCE_RATIO_LIMIT = 1.5
#: Each of the two checks fires by chance with at most about this probability.
CHANCE = 0.01
# A variance this small, of standardised values or as a share of the largest, is rounding error.
_NO_VARIANCE = 1e-12


class LogitDifference(NamedTuple):
    """The matched arms' standardised difference in the logit of the propensity score, treated less controls."""

    #: NaN if the people before matching are unknown.
    before: float
    #: If `refitted`, this is net of what chance would give, and is never negative.
    after: float
    p_value: float
    poor: bool
    #: Whether the score was fitted to the matched people, for want of those before matching.
    refitted: bool


@dataclass(frozen=True, eq=False)
class Contrast:
    """The treated people's weighted mean less the controls'. `shares` sums to 1 in the first and -1 in the second."""

    shares: Floats
    #: Each person's set, numbered from 0, or -1 for someone with no weight.
    sets: Ints

    @classmethod
    def of(cls, treated: Floats, controls: Floats, sets: Ints | None = None) -> Self:
        """Return the contrast of two arms' weights. Unless each set has both arms equally, all count as one set."""
        shares = treated / (treated.sum() or 1) - controls / (controls.sum() or 1)
        if sets is None or np.abs(np.bincount(sets + 1, shares)).max() > _NO_VARIANCE:
            sets = np.zeros(len(shares), dtype=np.intp)
        return cls(shares, np.where(shares != 0, sets, -1))

    def covariance(self, values: Floats) -> Floats:
        """Return the covariance of the differences in the columns of `values`, if arms are random within sets.

        A set adds its sum of squared shares, times its sample covariance.
        """
        kept = self.sets >= 0
        sets, values = self.sets[kept], values[kept]
        centred = values - pd.DataFrame(values).groupby(sets).transform("mean").to_numpy()
        scale = np.bincount(sets, self.shares[kept] ** 2) / np.maximum(np.bincount(sets) - 1, 1)
        return np.asarray((centred * scale[sets, None]).T @ centred)

    def p_value(self, values: Floats) -> float:
        """Return the p-value of Hansen and Bowers's chi-squared test that standardised columns are all balanced."""
        variances, directions = np.linalg.eigh(self.covariance(values))
        varies = variances > _NO_VARIANCE * max(variances.max(initial=0), (self.shares**2).sum())
        if not varies.any():
            return 1.0
        differences = self.shares @ values @ directions[:, varies]
        return float(chdtrc(varies.sum(), (differences**2 / variances[varies]).sum()))


def in_fitted_logit(
    logits: Floats, design: Floats, treated: Bools, before: Contrast, after: Contrast
) -> LogitDifference:
    """Return the difference in logits that were fitted to everyone before matching, on the covariates in `design`.

    A score that was fitted to noise differs between the arms too. So the p-value is the larger of two: for the matched
    arms' difference in the score, and for any difference in the covariates before matching.
    """
    if not np.ptp(logits):
        return LogitDifference(0.0, 0.0, 1.0, poor=False, refitted=False)
    standardised = (logits - logits.mean()) / pooled_spread(logits, treated)
    p_value = max(after.p_value(standardised[:, None]), before.p_value(whiten(design, design.std(axis=0))))
    earlier, difference = (float(contrast.shares @ standardised) for contrast in (before, after))
    return LogitDifference(earlier, difference, p_value, abs(difference) > LOGIT_LIMIT and p_value < CHANCE, False)


def in_refitted_logit(design: Floats, treated: Bools, after: Contrast) -> LogitDifference:
    """Return the difference in a score that is fitted to the matched people, net of what chance would give.

    The score is Fisher's linear discriminant of the weighted arms, which estimates the logit up to its scale. Its
    squared difference is the sum of those in the decorrelated covariates, to which chance adds their variances.
    """
    points = whiten(design, design.std(axis=0))
    differences = after.shares @ points
    squared, by_chance = float(differences @ differences), float(np.trace(after.covariance(points)))
    net = 0.0
    if squared > max(by_chance, _NO_VARIANCE):
        net = float(np.sqrt(squared - by_chance)) / pooled_spread(points @ differences / np.sqrt(squared), treated)
    p_value = after.p_value(points)
    return LogitDifference(np.nan, net, p_value, net > LOGIT_LIMIT and p_value < CHANCE, refitted=True)


def variance_ratio(values: Floats, treated: Floats, controls: Floats) -> float:
    """Return the treated arm's weighted variance over the controls', among those with a value. NaN if undefined."""
    variances = []
    for weights in (treated, controls):
        kept = (weights > 0) & ~np.isnan(values)
        if kept.sum() < 2:
            return np.nan
        variances.append(float(np.cov(values[kept], aweights=weights[kept])) if np.ptp(values[kept]) else 0.0)
    if not variances[1]:
        return np.inf if variances[0] else np.nan
    return variances[0] / variances[1]


def spread_p_value(values: Floats, contrast: Contrast) -> float:
    """Return the p-value for equal spread, from the squared ranks of the distances from the median (after Conover).

    Ranks keep a few extreme values from deciding it. Someone with no value has the mean score.
    """
    known = (contrast.sets >= 0) & ~np.isnan(values)
    if not known.any() or not np.ptp(values[known]):
        return 1.0
    # Rounded, so that values equally far above and below the median tie in any units.
    distances = (np.abs(values[known] - np.median(values[known])) / values[known].std()).round(9)
    squared_ranks = pd.Series(distances).rank(pct=True).to_numpy() ** 2
    scores = np.zeros(len(values))
    scores[known] = squared_ranks - squared_ranks.mean()
    return contrast.p_value(scores[:, None])


def poor_ratios(ratios: Floats, p_values: Floats) -> Bools:
    """Return whether each variance ratio is outside the limits, and beyond chance by Bonferroni's rule."""
    is_large = (ratios > VARIANCE_RATIO_LIMIT) | (ratios < 1 / VARIANCE_RATIO_LIMIT)
    return is_large & (p_values * len(p_values) < CHANCE)
