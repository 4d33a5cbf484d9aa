"""The methods, called as the app calls them by default. A new method is one entry in `METHODS`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

import sensitivity_core as sc
from benchmarks.error_rates import averages, effects, survival
from benchmarks.error_rates.screening import could_reject
from benchmarks.error_rates.studies import GROUPS, MODIFIERS, Kind
from benchmarks.error_rates.trials import ALPHA, Errors, Trial
from sensitivity_app.workspace.recipe import FEW_SETS
from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.cautions import weighty
from sensitivity_core.data import subgroups
from sensitivity_core.data.study import Shape
from sensitivity_core.hypotheses.family import Alternative, Family, Tails
from sensitivity_core.hypotheses.inversion import Model
from sensitivity_core.scores.catalogue import usual_statistic
from sensitivity_core.scores.huber import ZeroScaleError
from sensitivity_core.scores.scoring import Scored, check_statistic, score
from sensitivity_core.scores.statistic import Statistic

_TRUE_ODDS_RATIO, _TRUE_HAZARD_RATIO = 2.0, 0.5
# Besides every study whose test rejects the true effect, this share of the others tested has its interval worked out.
_INVERTED = 0.1
Found = TypeVar("Found")


def _with_usual(study: sc.Study, use: Callable[[Statistic], Found]) -> Found:
    """Use the outcome's usual statistic. Where Huber's scale is zero, take the quantile that the app offers."""
    statistic = usual_statistic(study)
    while True:
        try:
            return use(statistic)
        except ZeroScaleError as error:
            statistic = sc.Huber(quantile=error.quantile)


Build = Callable[[sc.Study, Statistic, Alternative, Tails], Family]


def _single(study: sc.Study, statistic: Statistic, side: Alternative, tails: Tails) -> Family:
    exact = study.binary and np.count_nonzero(study.differences()) <= FEW_SETS
    return sc.SensitivityTest(study, statistic, alternative=side, tails=tails, exact=bool(exact))


def _submax(study: sc.Study, statistic: Statistic, side: Alternative, tails: Tails) -> Family:
    return sc.Submax(study, statistic, list(MODIFIERS), alternative=side, tails=tails)


def _groups(study: sc.Study, statistic: Statistic, side: Alternative, tails: Tails) -> Family:
    return sc.GroupTest(study, statistic, GROUPS, alternative=side, tails=tails)


def _tree_groups(study: sc.Study, statistic: Statistic, side: Alternative, tails: Tails) -> Family:
    return sc.GroupTest(study, statistic, sc.grow_tree(study, list(MODIFIERS)), alternative=side, tails=tails)


def _nested(study: sc.Study, statistic: Statistic, side: Alternative, tails: Tails) -> Family:
    return sc.NestedTest(study, statistic, sc.grow_tree(study, list(MODIFIERS)), alternative=side, tails=tails)


def _best_of(study: sc.Study, statistic: Statistic, side: Alternative, tails: Tails) -> Family:
    rivals = [statistic, sc.Mean(), sc.UStatistic()] if study.paired else [statistic, sc.Mean()]
    return sc.BestOf({rival.title: _single(study, rival, side, tails) for rival in rivals})


def _by(statistic: Statistic, build: Build) -> Build:
    return lambda study, _, side, tails: build(study, statistic, side, tails)


def _test(build: Build, true_hypothesis: str | None = None) -> Callable[[Trial], Errors]:
    """An error is to reject the hypothesis of no effect for anyone, or else that of the one comparison named."""

    def run(trial: Trial, side: Alternative) -> tuple[float, Family]:
        test = _with_usual(trial.study, lambda statistic: build(trial.study, statistic, side, trial.tails))
        curve = test.curve([trial.gamma])
        if true_hypothesis is None:
            return float(curve.p_value[0]), test
        return float(curve.adjusted_p[0, test.labels.index(true_hypothesis)]), test

    def judge(trial: Trial) -> Errors:
        p_value, test = run(trial, "two-sided")
        # A two-sided p-value is at most twice a one-sided one, so most studies need no second test.
        one_sided = p_value <= 2 * ALPHA and run(trial, "greater")[0] <= ALPHA
        return Errors(p_value <= ALPHA, one_sided, bool(weighty(test.cautions)))

    return judge


Screen = Callable[[sc.Study, float, Tails, Ints], tuple[Bools, bool]]


def _screen(build: Build, true_hypothesis: str | None = None) -> Screen:
    """From the outcomes without treatment: which assignments could give an error, and whether there is a caution."""

    def screen(untreated: sc.Study, gamma: float, tails: Tails, orders: Ints) -> tuple[Bools, bool]:
        test = _with_usual(untreated, lambda statistic: build(untreated, statistic, "greater", tails))
        return could_reject(test, gamma, orders, true_hypothesis), bool(weighty(test.cautions))

    return screen


def _interval(model: Model) -> Callable[[Trial], Errors]:
    def judge(trial: Trial) -> Errors:
        effect = sc.EffectSize(trial.study, sc.Huber(), model=model, tails=trial.tails)

        def p_value(side: Alternative) -> float:
            return float(effect.test(effects.SIZE, trial.gamma, alternative=side)["p_value"].iloc[0])

        two_sided, missed = p_value("two-sided"), False
        if trial.rng.random() < _INVERTED or two_sided <= ALPHA:
            limits = effect.at(trial.gamma).iloc[0]
            missed = not limits["confidence_low"] - 1e-6 <= effects.SIZE <= limits["confidence_high"] + 1e-6
            if missed and two_sided > ALPHA:
                raise AssertionError(f"The interval leaves out an effect whose p-value is {two_sided}:\n{limits}")
        one_sided = two_sided <= 2 * ALPHA and p_value("greater") <= ALPHA
        return Errors(missed, one_sided, bool(weighty(effect.cautions)))

    return judge


def _odds_ratio(trial: Trial) -> Errors:
    def limits(alpha: float) -> tuple[float, float]:
        row = sc.OddsRatio(trial.study, alpha=alpha).at(trial.gamma).iloc[0]
        low, high = row["confidence_low"], row["confidence_high"]
        if trial.study.event is None:
            return low, high
        # Treatment was drawn to favour a longer life, and these are the odds of a shorter one.
        return 1 / high, 1 / low if low else np.inf

    low, high = limits(2 * ALPHA)
    if low <= _TRUE_ODDS_RATIO <= high:
        return Errors(False, False)
    wide_low, wide_high = limits(ALPHA)
    return Errors(not wide_low <= _TRUE_ODDS_RATIO <= wide_high, bool(low > _TRUE_ODDS_RATIO))


def _hazard_ratio(trial: Trial) -> Errors:
    """Turning a share of the treated people's events into censorings, at random, cuts their hazard by that share."""
    study = trial.study
    assert study.event is not None
    prevented = study.treated & (trial.rng.random(study.n_subjects) > _TRUE_HAZARD_RATIO)
    study = replace(study, event=study.event & ~prevented)
    low, high = sc.HazardRatio(study, alpha=2 * ALPHA).at(trial.gamma).iloc[0][["confidence_low", "confidence_high"]]
    if low <= _TRUE_HAZARD_RATIO <= high:
        return Errors(False, False)
    wide = sc.HazardRatio(study, alpha=ALPHA).at(trial.gamma).iloc[0]
    # Treatment was drawn to favour a longer life, which lowers the ratio.
    return Errors(
        not wide["confidence_low"] <= _TRUE_HAZARD_RATIO <= wide["confidence_high"], high < _TRUE_HAZARD_RATIO
    )


def _count(bound: type[sc.AttributableEffect | sc.DisplacementEffect], trial: Trial, truth: int) -> Errors:
    """Beside a two-sided test, the app gives these one-sided bounds half its level."""
    effect = bound(trial.study, alpha=ALPHA, tails=trial.tails)
    one_sided = effect.lower_bound(trial.gamma) > truth
    two_sided = one_sided and bound(trial.study, alpha=ALPHA / 2, tails=trial.tails).lower_bound(trial.gamma) > truth
    return Errors(two_sided, one_sided, bool(weighty(effect.cautions)))


def _attributable(trial: Trial) -> Errors:
    return _count(sc.AttributableEffect, trial, int(np.sum(trial.study.outcome > trial.untreated)))


def _median(values: Floats) -> float:
    """Midway between the k-th and the next, for k = ⌊N / 2⌋ (Rosenbaum 2002 §7)."""
    k = len(values) // 2
    return float(np.sort(values)[k - 1 : k + 1].mean())


def _displacement(trial: Trial) -> Errors:
    threshold = _median(trial.untreated)
    displaced = (trial.untreated <= threshold) & (trial.study.outcome > threshold)
    return _count(sc.DisplacementEffect, trial, int(displaced.sum()))


def _usual_scores(*columns: str) -> Callable[[sc.Study], list[Scored]]:
    """The usual statistic's scores, within the cells of these columns."""

    def scores(study: sc.Study) -> list[Scored]:
        check_statistic(study, usual_statistic(study))
        codes = [study.source[name].to_numpy()[study.source_rows[study.starts]] for name in columns]
        cell = subgroups.cells(codes, study.n_sets)[0] if codes else None
        return _with_usual(study, lambda statistic: score(study, statistic, cell))

    return scores


def _pooled_scores(study: sc.Study) -> list[Scored]:
    return _usual_scores()(study)


def _scores_of(statistic: Statistic) -> Callable[[sc.Study], list[Scored]]:
    return lambda study: score(study, statistic)


def _above_median(study: sc.Study) -> list[Scored]:
    return score(replace(study, outcome=1.0 * (study.outcome > _median(study.outcome))), sc.Mean())


@dataclass(frozen=True)
class Method:
    """How to judge one study, and which studies the app offers the method for."""

    judge: Callable[[Trial], Errors]
    kinds: tuple[Kind, ...] = ("measured", "binary", "censored")
    shapes: tuple[Shape, ...] = ("pairs", "sets", "strata")
    censored_pairs_only: bool = False
    #: Whether it needs outcomes that are never negative and often zero.
    floored_only: bool = False
    never_negative: bool = False
    #: Whether it is given at Γ = 1 alone.
    without_bias_only: bool = False
    effect: effects.Effect = effects.none
    #: The scores, of the outcomes without treatment, for which the bias is made the worst.
    scores: Callable[[sc.Study], list[Scored]] = _pooled_scores
    #: A true odds ratio. Given a set's outcomes, it multiplies the odds of treatment as a bias does.
    odds_ratio: float = 1.0
    #: Without one, every study is analysed in full.
    screen: Screen | None = None
    #: The replicates are multiplied by this: below 1 for a slow method, and above for a quick one.
    share: float = 1.0


def _of_no_effect(build: Build, true_hypothesis: str | None = None, **options: Any) -> Method:
    return Method(_test(build, true_hypothesis), screen=_screen(build, true_hypothesis), **options)


def _with_statistic(statistic: Statistic, build: Build, kinds: tuple[Kind, ...]) -> Method:
    return _of_no_effect(_by(statistic, build), kinds=kinds, shapes=statistic.shapes, scores=_scores_of(statistic))


def _with_own_bias(
    judge: Callable[[Trial], Errors], kinds: tuple[Kind, ...], share: float = 0.4, **options: Any
) -> Method:
    """With no scores, the study reaches its judge as it was drawn."""
    return Method(judge, kinds, scores=lambda study: [], share=share, **options)


_UNCENSORED: tuple[Kind, ...] = ("measured", "binary")
_MEASURED: tuple[Kind, ...] = ("measured",)
_CENSORED: tuple[Kind, ...] = ("censored",)
_NO_STRATA: tuple[Shape, ...] = ("pairs", "sets")
METHODS = {
    "single": _of_no_effect(_single),
    "submax": _of_no_effect(_submax, scores=_usual_scores(*MODIFIERS)),
    "submax-affected": _of_no_effect(
        _submax, effects.UNAFFECTED, effect=effects.all_but_frail, scores=_usual_scores(*MODIFIERS), share=0.5
    ),
    "groups": _of_no_effect(_groups, scores=_usual_scores(GROUPS)),
    "tree-groups": _of_no_effect(_tree_groups),
    "nested": _of_no_effect(_nested),
    "best-of": _of_no_effect(_best_of, kinds=_MEASURED),
    "mean": _with_statistic(sc.Mean(), _single, _MEASURED),
    "submax-mean": _with_statistic(sc.Mean(), _submax, _MEASURED),
    "aligned-ranks": _with_statistic(sc.AlignedRanks(), _single, _MEASURED),
    "weighted-ranks": _with_statistic(sc.WeightedRanks(), _single, _MEASURED),
    "pooled-log-rank": _with_statistic(sc.LogRank(within_sets=False), _single, _CENSORED),
    "interval": Method(_interval("additive"), _MEASURED, effect=effects.additive, screen=_screen(_single), share=0.5),
    "tobit-interval": Method(
        _interval("tobit"), _MEASURED, floored_only=True, effect=effects.tobit, screen=_screen(_single), share=0.5
    ),
    "odds-ratio": Method(
        _odds_ratio, ("binary", "censored"), censored_pairs_only=True, odds_ratio=_TRUE_ODDS_RATIO, share=0.5
    ),
    "hazard-ratio": Method(_hazard_ratio, _CENSORED, scores=_scores_of(sc.LogRank()), share=0.5),
    "risk-by-time": _with_own_bias(
        partial(survival.survival_difference, "risk"), _CENSORED, share=5, without_bias_only=True
    ),
    "restricted-mean": _with_own_bias(
        partial(survival.survival_difference, "restricted-mean"), _CENSORED, share=5, without_bias_only=True
    ),
    "attributable": Method(_attributable, ("binary",), _NO_STRATA, effect=effects.for_a_few, share=0.5),
    "displacement": Method(
        _displacement, _MEASURED, _NO_STRATA, effect=effects.for_a_few, scores=_above_median, share=0.25
    ),
    "average": _with_own_bias(
        partial(averages.average_effect, "difference", averages.even), _UNCENSORED, shapes=_NO_STRATA
    ),
    "average-unrelated": _with_own_bias(
        partial(averages.average_effect, "difference", averages.unrelated), _UNCENSORED, shapes=_NO_STRATA
    ),
    "average-ratio": _with_own_bias(
        partial(averages.average_effect, "ratio", averages.proportional),
        _UNCENSORED,
        shapes=_NO_STRATA,
        never_negative=True,
    ),
    "differ-averages": _with_own_bias(averages.difference_of_averages, _UNCENSORED, shapes=_NO_STRATA),
    "differ-ratios": _with_own_bias(averages.difference_of_ratios, ("binary", "censored"), share=0.2),
}
