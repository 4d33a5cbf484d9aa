"""Hodges-Lehmann estimates and confidence limits, found by inverting a test over effect sizes (Hsu 2013 §2.3).

A deviate need not fall steadily as the size rises, so the sizes that a test accepts may lie in several stretches. The
limits are the outermost of them. Every search starts from one scan that depends on the study alone.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import get_args

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.bounds.exact import exact_tails
from sensitivity_core.bounds.guarded import Guard
from sensitivity_core.bounds.moments import Bound
from sensitivity_core.data.outcome_kinds import check_outcome_kind
from sensitivity_core.data.study import Study
from sensitivity_core.errors import InputError, check_choice
from sensitivity_core.hypotheses.family import Tails
from sensitivity_core.hypotheses.pair_trials import trials
from sensitivity_core.hypotheses.trial_effects import Model as Model
from sensitivity_core.scores.statistic import Statistic

# The scan's points beyond the data, in multiples of their range. A limit beyond the last is reported as unbounded.
_BEYOND = np.array([0.1, 0.5, 3, 1e4])
_ZERO = 1e-9
# Sizes times subjects: for an ordinary scan, and for one that visits every step of a rank statistic.
_SCAN_WORK, _STEP_WORK = 30_000, 500_000
# The rows of a table of tested sizes: the size, its deviate, and its highest score in standard deviations.
_SIZE, _DEVIATE, _HIGHEST = range(3)


def check_measured(study: Study, model: Model) -> None:
    """Raise `InputError` unless the study's outcome suits this model of a constant effect."""
    check_choice("model", model, get_args(Model))
    refusal = "An additive or Tobit effect needs a measured outcome. For yes or no, or survival, use the odds ratio."
    check_outcome_kind(study, ("measured",), "An additive or Tobit effect", {"binary": refusal, "survival": refusal})
    if model == "tobit" and (study.differences_only or study.outcome.min() < 0):
        raise InputError(
            "A Tobit effect needs each person's own outcome, on a scale that stops at zero, such as an income. "
            "Use the additive effect."
        )


class Inversion:
    """The search for one study's estimates and confidence limits. Those at one Γ do not depend on any other Γ.

    If `study` is a subgroup, `everyone` is the study over which a flexible adjustment is fitted.
    """

    def __init__(
        self,
        study: Study,
        statistic: Statistic,
        model: Model,
        exact: bool,
        tails: Tails = "normal",
        everyone: Study | None = None,
    ) -> None:
        self._statistic, self._exact, self._tails = statistic, exact, tails
        self._effects = trials(study, statistic, model, everyone)
        self._cell = np.zeros(study.n_sets, dtype=np.intp)
        differences = study.differences()
        self._centre = float(np.median(differences))
        self._range = float(np.ptp(differences)) + abs(self._centre) or float(np.ptp(study.outcome)) or 1.0
        spread = float(np.median(np.abs(differences - self._centre)))
        self._precision = max(1e-9 * (spread if spread > study.tolerance else self._range), 20 * study.tolerance)
        most_points = 300 if self._effects.batched else 12
        points = int(np.clip(_SCAN_WORK // study.n_subjects, 8, most_points))
        # How many times a doubtful gap in the scan is divided, and into how many parts.
        if points > 16:
            self._zooms = 6 if self._effects.ranked else 2
            self._parts = 8
        else:
            self._zooms, self._parts = 1, 2
        self._steps = self._effects.steps(_STEP_WORK // (2 * study.n_subjects))
        self._sizes = self._scan(study, model, points)

    def _scan(self, study: Study, model: Model, points: int) -> Floats:
        """Return the effect sizes that every search tests first, in rising order.

        Where the deviate changes only at known steps, they are the steps and a size on each side of every one.
        Otherwise they follow the data's quantiles, cover their range evenly, reach far beyond it, and include 0.
        """
        if self._steps is not None:
            between = (self._steps[1:] + self._steps[:-1]) / 2
            ends = [self._steps[0] - self._range, self._steps[-1] + self._range]
            return np.unique(np.concatenate([self._steps, between, ends]))
        landmarks = study.differences()
        if model == "tobit":
            # The sizes at which each outcome reaches zero.
            landmarks = np.append(landmarks, np.where(study.treated, study.outcome, -study.outcome))
        quantiles = np.quantile(landmarks, np.linspace(0, 1, points // 2 + 1), method="nearest")
        low, high = quantiles[0], quantiles[-1]
        beyond = _BEYOND * self._range
        even = np.linspace(low, high, points // 2)
        sizes = np.unique(np.concatenate([low - beyond, quantiles, even, [self._centre], high + beyond]))
        distinct = np.diff(sizes, prepend=-np.inf) > self._precision
        clear_of_zero = np.abs(sizes) > self._precision
        return np.sort(np.append(sizes[distinct & clear_of_zero], 0.0))

    def _root(self, excess: Callable[[float], float], ends: Floats, at_ends: Floats) -> float:
        """Return the effect size at which `excess` changes sign, between two `ends` where its values are known."""
        from scipy.optimize import brentq

        if self._steps is not None:
            return float(ends[0] if ends[0] in self._steps else ends[1])
        known = dict(zip(ends.tolist(), at_ends.tolist(), strict=True))
        root = brentq(
            lambda size: known[size] if size in known else excess(size), *ends, xtol=self._precision, maxiter=500
        )
        return float(root)

    def _estimate(self, side: int, gamma: float, deviates: Floats) -> float:
        """Return the Hodges-Lehmann estimate: the size at which the deviate is 0, or the middle of such a stretch.

        Of several such places, it is the first met on the way from the median difference.
        """
        start = int(np.abs(self._sizes - self._centre).argmin())

        def falling(size: float) -> float:
            return side * self._effects.deviate(size, side, gamma)

        def crossing(height: float) -> float:
            """Return the size nearest the start at which the deviate crosses `height`; infinite if it never does."""
            excess = side * deviates - height
            above = excess[start] > 0
            across = np.flatnonzero((excess > 0) != above)
            # The upper ends of the gaps that may hold the crossing, nearest first.
            upper_ends = across[across > start] if above else across[across < start][::-1] + 1
            if not upper_ends.size:
                return math.inf if above else -math.inf
            gap = slice(upper_ends[0] - 1, upper_ends[0] + 1)
            return self._root(lambda size: falling(size) - height, self._sizes[gap], excess[gap])

        first = crossing(_ZERO)
        if math.isfinite(first) and falling(first + 100 * self._precision) < -_ZERO:
            return first
        last = crossing(-_ZERO)
        if math.isfinite(first) and math.isfinite(last):
            return (first + last) / 2
        return first if side > 0 else last

    def _zoomed(self, side: int, gamma: float, critical: float, tested: Floats) -> Floats:
        """Return `tested` with more sizes wherever an accepted one could hide, cut off at the first accepted.

        The rows of `tested` are sizes, from the outside inward, and what `TrialEffects.deviates` gives for them.
        """
        for zoom in range(self._zooms + 1):
            if (accepted := np.flatnonzero(tested[_DEVIATE] < critical)).size:
                tested = tested[:, : accepted[0] + 1]
            if zoom == self._zooms or self._steps is not None or tested.shape[1] == 1:
                break
            gaps = _doubtful_gaps(tested[_SIZE], tested[_DEVIATE] - critical, self._precision)[: self._parts]
            if not gaps.size:
                break
            shares = np.arange(1, self._parts) / self._parts
            sizes = (tested[_SIZE, gaps, None] + np.diff(tested[_SIZE])[gaps, None] * shares).ravel()
            deviates = self._effects.deviates(sizes, side, np.array([gamma]))[:, 0]
            tested = np.hstack([tested, np.vstack([sizes, deviates])])
            tested = tested[:, np.argsort(side * tested[_SIZE])]
        return tested

    def _limit(self, side: int, gamma: float, level: float, scan: Floats) -> float:
        """Return a confidence limit: the outermost effect size that the one-sided test accepts at this `level`."""
        # By Cantelli's inequality an exact test accepts every deviate below -√(level / (1 - level)).
        critical = -math.sqrt(level / (1 - level)) - _ZERO if self._exact else -float(ndtri(level))
        outside_inward = np.vstack([self._sizes, scan])[:, ::side]
        tested = self._zoomed(side, gamma, critical, outside_inward)
        if tested.shape[1] == 1:
            return -side * math.inf
        limit = side * math.inf
        if tested[_DEVIATE, -1] < critical:
            ends, at_ends = tested[_SIZE, -2:], tested[_DEVIATE, -2:] - critical
            limit = self._root(lambda size: self._effects.deviate(size, side, gamma) - critical, ends, at_ends)
            tested = tested[:, :-1]
        if not self._exact and self._tails == "normal":
            return limit
        if math.isfinite(limit) and self._steps is None:
            edge = limit - side * 2 * self._precision
            tested = np.column_stack([tested[:, side * tested[_SIZE] < side * edge], [edge, critical, math.inf]])
        widened = self._accurate_limit(side, gamma, level, tested)
        return limit if widened is None else widened

    def _accurate_tail(self, size: float, side: int, gamma: float) -> float:
        """Return the exact or guarded one-sided p-value bound for the hypothesis that the effect is `size`."""
        scored, gammas = self._effects.scored(size), np.array([gamma])
        if not any(part.scores.any() for part in scored):
            return 1.0
        if self._exact:
            return float(exact_tails(scored, self._statistic, side, gammas)[0])
        arguments = scored, self._cell, np.ones((1, 1)), side
        return float(Guard(*arguments).tails(gammas, Bound(*arguments).deviates(gammas))[0, 0])

    def _surely_rejected(self, tested: Floats, level: float) -> bool:
        """Return whether one column of tested sizes is known to be rejected without computing its guarded tail."""
        size, deviate, highest = tested.tolist()
        critical = -float(ndtri(level))
        if self._exact or not highest or deviate < critical:
            return False
        return self._effects.surely_rejected(size, (deviate - critical) / highest, critical)

    def _accurate_limit(self, side: int, gamma: float, level: float, tested: Floats) -> float | None:
        """Return the outermost size that the accurate tail accepts where the Normal one rejects, or None if none."""
        sizes, deviates, highest = tested[_SIZE], tested[_DEVIATE], tested[_HIGHEST]
        known: dict[float, float] = {}

        def excess(size: float) -> float:
            if size not in known:
                tail = min(self._accurate_tail(size, side, gamma), 1 - 1e-9)
                # A tail equal to the level rejects, so the excess there is just positive.
                known[size] = float(ndtri(level) - ndtri(max(tail, 1e-300))) or _ZERO
            return known[size]

        # Bernstein's inequality: the tail is at most exp(-z² / (2 + 2 z M / 3)) where no score exceeds M deviations.
        ahead = np.maximum(deviates, _ZERO)
        open_to_doubt = np.flatnonzero(ahead**2 / (2 + 2 * ahead * highest / 3) < -math.log(level))
        inner, outer = None, -1
        for index in _probes(deviates, open_to_doubt, self._parts):
            if not self._surely_rejected(tested[:, index], level) and excess(sizes[index]) < 0:
                inner = index
                break
            outer = index
        if inner is None:
            return None
        # A size whose deviate is above one further out is no likelier to be accepted, so bisect the record lows.
        between = open_to_doubt[(open_to_doubt > outer) & (open_to_doubt < inner)]
        lows = between[deviates[between] <= np.minimum.accumulate(deviates[between])]
        first_accepted = bisect_left(lows.tolist(), True, key=lambda index: excess(sizes[index]) < 0)
        inner = [*lows, inner][first_accepted]
        while inner > 0 and excess(sizes[inner - 1]) < 0:
            inner -= 1
        if inner == 0:
            return -side * math.inf
        ends = sizes[inner - 1 : inner + 1]
        return self._root(excess, ends, np.array([excess(size) for size in ends]))

    def limits(self, gammas: Floats, low_level: float, high_level: float) -> Floats:
        """Return a row for each Γ: the lowest and highest estimate, then the limits at these one-sided levels."""
        limits = np.empty((len(gammas), 4))
        estimates, confidence = limits[:, :2], limits[:, 2:]
        both_scans = self._effects.on_both_sides(self._sizes, gammas)
        for end, (side, level) in enumerate([(1, low_level), (-1, high_level)]):
            scans = both_scans[end]
            deviates, _ = scans
            for index, gamma in enumerate(gammas.tolist()):
                estimates[index, end] = self._estimate(side, gamma, deviates[index])
                confidence[index, end] = self._limit(side, gamma, level, scans[:, index]) if level else -side * math.inf
        self._effects.scored.cache_clear()
        estimates.sort(axis=1)
        digits = -math.ceil(math.log10(20 * self._precision))
        # Adding zero turns -0.0 into 0.0.
        return np.asarray(limits.round(digits) + 0.0)


def _doubtful_gaps(sizes: Floats, excess: Floats, precision: float) -> Ints:
    """Return the gaps between sizes where `excess` could reach 0 at twice the steepest slope near, likeliest first."""
    widths, slopes = np.abs(sizes[1:] - sizes[:-1]), np.zeros(len(sizes) + 1)
    slopes[1:-1] = np.abs(excess[1:] - excess[:-1]) / np.maximum(widths, precision)
    fall = 2 * widths * np.maximum(np.maximum(slopes[:-2], slopes[2:]), slopes[1:-1])
    room = np.minimum(excess[:-1], excess[1:])
    gaps = np.flatnonzero((room < fall) & (widths > 10 * precision))
    return np.asarray(gaps[np.argsort(room[gaps], kind="stable")])


def _probes(deviates: Floats, candidates: Ints, most: int) -> list[int]:
    """Return the indices of the sizes likeliest to be accepted: the outermost, the deepest dips and the innermost."""
    if not candidates.size:
        return []
    padded = np.concatenate([[np.inf], deviates, [np.inf]])
    is_dip = (deviates < padded[:-2]) & (deviates <= padded[2:])
    # Among dips, those lower than all further out come first.
    is_record = deviates <= np.minimum.accumulate(deviates)
    dips = candidates[is_dip[candidates]]
    dips = dips[np.lexsort([deviates[dips], ~is_record[dips]])][:most]
    return sorted({int(candidates[0]), *dips.tolist(), int(candidates[-1])})
