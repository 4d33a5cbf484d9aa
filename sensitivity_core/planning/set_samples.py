"""The matched sets that a planned group can give, each with its probability and its scores."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import comb, expit, logit, ndtri, softmax

from sensitivity_core.arrays import Bools, Floats
from sensitivity_core.data.study import Block
from sensitivity_core.scores.huber import Huber
from sensitivity_core.scores.log_rank import LogRank
from sensitivity_core.scores.set_differences import SetDifferences
from sensitivity_core.scores.statistic import centred

PlannedOutcome = Literal["measured", "binary", "survival"]
_ROWS = 2048


class SetSample(NamedTuple):
    """The sets that a group can give. Both arrays are shaped (set, member), and scores rise with the outcome or event.

    `probabilities` is of drawing this set with this member as the treated one. Sharing a set's probability among its
    members by their likelihood ratios takes most of the noise out of a sample, and leaves a group with no effect
    exactly null. What the probabilities lack of 1 belongs to sets with no event, which score 0.
    """

    scores: Floats
    probabilities: Floats


@cache
def _uniforms(size: int) -> Floats:
    """Return fixed quasi-random points in the unit cube, shaped (set, member)."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(size, rng=np.random.default_rng(1988)).random(2 * _ROWS) + 2.0**-32)


def _patterns(treated_risk: float, control_risk: float, controls: int) -> tuple[Bools, Floats]:
    """Return each pattern of one or more events in a set, with the treated member first, and its probability."""
    count = np.arange(controls + 1)
    binomial = comb(controls, count) * control_risk**count * (1 - control_risk) ** (controls - count)
    among_controls = np.arange(controls) < count[:, None]
    events = np.column_stack([np.repeat([False, True], controls + 1), np.tile(among_controls, (2, 1))])
    return events[1:], np.outer([1 - treated_risk, treated_risk], binomial).ravel()[1:]


def risk_after(risk: float, odds_ratio: float) -> float:
    """Return the risk whose odds are `odds_ratio` times those of `risk`."""
    return float(expit(logit(risk) + np.log(odds_ratio)))


def yes_no(risk: float, odds_ratio: float, controls: int) -> SetSample:
    """Return every possible set with a yes/no outcome, with Mantel-Haenszel scores."""
    events, probability = _patterns(risk_after(risk, odds_ratio), risk, controls)
    return SetSample(centred(1.0 * events), probability[:, None] * softmax(events * np.log(odds_ratio), axis=1))


class FollowUp(NamedTuple):
    """Constant hazards of the event in each arm and of being lost, in units of the whole follow-up."""

    treated: float
    control: float
    loss: float

    def seen(self) -> Floats:
        """Return the probabilities that a treated person's event is observed, and that a control's is."""
        hazards = np.array([self.treated, self.control])
        return np.asarray(-np.expm1(-hazards - self.loss) * hazards / (hazards + self.loss))

    def surviving(self, time: Floats) -> Floats:
        """Return the survival function at `time` of an equal mixture of the two arms."""
        return np.asarray((np.exp(-self.treated * time) + np.exp(-self.control * time)) / 2)

    def sets(self, controls: int) -> tuple[Floats, Bools, Floats]:
        """Return sets' times, events and probabilities. All have an event, so a rare one costs no accuracy."""
        treated_seen, control_seen = self.seen()
        patterns, probability = _patterns(treated_seen, control_seen, controls)
        copies = np.ceil(_ROWS * probability / probability.sum()).astype(int)
        event, weight = patterns.repeat(copies, axis=0), probability.repeat(copies) / copies.repeat(copies)
        uniform = _uniforms(controls + 1)[: len(event)]
        leaving = np.repeat([self.treated, self.control], [1, controls]) + self.loss
        leaves_early = -np.expm1(-leaving)
        lost = leaves_early * self.loss / leaving
        # Invert the distribution of the time of leaving, given an event or none. Those not lost stay until time 1.
        lost_given_no_event = np.maximum(lost / np.maximum(lost + np.exp(-leaving), 1e-300), 1e-300)
        place = np.where(event, uniform, uniform / lost_given_no_event)
        time = np.where(place < 1, -np.log1p(-np.where(place < 1, place, 0) * leaves_early) / leaving, 1.0)
        log_ratio = event * np.log(self.treated / self.control) - (self.treated - self.control) * time
        return time, event, weight[:, None] * softmax(log_ratio, axis=1)


def survival(groups: Sequence[FollowUp], shares: Floats, controls: int) -> list[SetSample]:
    """Return a sample for each group, all scored together by stratified log-rank or, in pairs, Prentice-Wilcoxon."""
    samples = []
    for group in groups:
        time, event, probabilities = group.sets(controls)
        if controls > 1:
            longer_life = LogRank().scores([Block(slice(0, len(time)), time, event)], 0)[0]
        else:
            # `PrenticeWilcoxon`, with the plan's survival curve in place of an estimate.
            followed_until = np.where(event, np.inf, time).min(axis=1, keepdims=True)
            event, time = event & (time <= followed_until), np.minimum(time, followed_until)
            surviving = np.tensordot(shares, [each.surviving(time) for each in groups], 1)
            longer_life = centred(1 - surviving * (1 + event))
        samples.append(SetSample(-longer_life, probabilities))
    return samples


def measured(effects: Floats, spreads: Floats, shares: Floats, controls: int) -> list[SetSample]:
    """Return a sample for each group of Normal outcomes, scored together by Huber's M with its usual tuning."""
    statistic, errors = Huber(), ndtri(_uniforms(controls + 1)[:_ROWS])
    is_treated = np.arange(controls + 1) == 0
    outcomes = [spread * errors + effect * is_treated for effect, spread in zip(effects, spreads, strict=True)]
    mixture = np.vstack([own[: max(round(_ROWS * share), 1)] for own, share in zip(outcomes, shares, strict=True)])
    scale = SetDifferences([mixture], 0).quantile(statistic.quantile)
    return [
        SetSample(
            SetDifferences([outcome], 0).scores(statistic.inner * scale, statistic.trim * scale)[0],
            softmax(outcome / spread * (effect / spread), axis=1) / _ROWS,
        )
        for outcome, effect, spread in zip(outcomes, effects, spreads, strict=True)
    ]
