"""How many people did treatment move past a quantile? (Rosenbaum 2002 §7)"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.cautions import Caution
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Modifier
from sensitivity_core.effects.attributable import (
    CELLS_AT_ONCE,
    AttributionTest,
    Direction,
    attribution_test,
    check_lone_member,
)
from sensitivity_core.effects.by_subgroup import BySubgroup
from sensitivity_core.effects.set_kinds import Kinds, kind_codes
from sensitivity_core.errors import InputError, as_gammas, check_choice, check_range, check_whole
from sensitivity_core.hypotheses.family import Tails
from sensitivity_core.scores.mean import Mean
from sensitivity_core.scores.scoring import Scored, score

_NEEDS_OWN_OUTCOMES = "A displacement effect needs each person's own measured outcome, without censoring."


class _Thresholds:
    """The kinds of set under each hypothesis: with `a` displacements, an event is an outcome above the (k - a)-th.

    That is Rosenbaum 2002 §7. As `a` rises the threshold falls, and each subject who crosses it moves one set from
    one kind to another. Those moves are listed once, so that a hypothesis is a running total of them.
    """

    def __init__(self, study: Study, outcome: Floats, k: int) -> None:
        self.k = k
        ordered = np.sort(outcome)
        # Tied outcomes share a run.
        run = np.cumsum(np.diff(ordered, prepend=-np.inf) > study.tolerance)
        own_run = run[np.searchsorted(ordered, outcome)]
        #: For each number of displacements, whether its threshold falls among tied outcomes.
        self.tied = np.append(np.diff(run[: k + 1]) == 0, False)[::-1][1:]
        # Where the threshold falls among tied outcomes, their controls count as above it and their treated as below.
        first_in_run = np.searchsorted(run, own_run)
        last_in_run = np.searchsorted(run, own_run, "right") - 1
        n_below = np.where(study.treated, first_in_run, last_in_run)
        # The number of displacements from which each subject is above the threshold.
        crossing = np.maximum(k - n_below, 0)

        # Set by set, in the order in which the members cross: the set's counts once each has.
        order = np.lexsort([crossing, study.per_subject(np.arange(study.n_sets))])
        treated = study.treated[order].astype(int)
        treated_events = np.cumsum(treated)
        treated_events -= study.per_subject((treated_events - treated)[study.starts])
        events = np.arange(1, study.n_subjects + 1) - study.per_subject(study.starts)
        size = study.per_subject(study.sizes)
        n_treated = study.per_subject(np.add.reduceat(treated, study.starts))
        kind_before = kind_codes(size, n_treated, events - 1, treated_events - treated)
        kind_after = kind_codes(size, n_treated, events, treated_events)

        place, codes = pd.factorize(np.concatenate([kind_before, kind_after]))
        self.kinds = Kinds(codes, case_control=False)
        # The number of sets of each kind before anyone crosses.
        self._start = np.bincount(place[study.starts], minlength=len(codes))
        in_turn = np.argsort(crossing[order], kind="stable")
        self._crossing = crossing[order][in_turn]
        # Shaped (2, subject): the kind that each crossing leaves, and the kind that it joins.
        self._moves = place.reshape(2, -1)[:, in_turn]

    def hypotheses(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield batches of hypotheses: the numbers of displacements, and under each the number of sets of each kind."""
        width, sets = len(self._start), self._start
        step = CELLS_AT_ONCE // (width + len(self.kinds.steps.kind)) + 1
        for first in range(0, self.k + 1, step):
            numbers = np.arange(first, min(first + step, self.k + 1))
            some = slice(*np.searchsorted(self._crossing, [first, first + step]))
            left, joined = (
                np.bincount((self._crossing[some] - first) * width + kind[some], minlength=len(numbers) * width)
                for kind in self._moves
            )
            batch = sets + np.cumsum((joined - left).reshape(-1, width), axis=0)
            sets = batch[-1]
            yield numbers, batch


class DisplacementEffect(BySubgroup):
    """A one-sided lower bound on how many of the treated were moved from below a quantile to above it.

    The `quantile` is that of everyone's outcomes had nobody been treated; a subgroup has its own. Treatment is
    assumed never to lower an outcome. With `alternative="less"` it never raises one, and the move is from above to
    below. `tails` is as for `AttributableEffect`. Source: Rosenbaum 2002 §7.

    `at(gamma)` gives a table of the number `treated`, the `lower_bound` and its `share` of them.
    There is a row for everyone and for each level of the `modifiers`. The confidence is 1 - `alpha`, for each row or,
    if `simultaneous`, for all at once.

    >>> import sensitivity_core as sc
    >>> table = sc.example_table("nhefs-quit-smoking")
    >>> pairs = sc.Study.from_long(table, set_id="pair", treatment="quit_smoking", outcome="weight_gain_kg")
    >>> sc.DisplacementEffect(pairs, quantile=0.5).lower_bound(1.2)
    23
    """

    title, outcomes = "A displacement effect", ("measured",)
    _refusals = dict.fromkeys(("binary", "survival"), _NEEDS_OWN_OUTCOMES)

    def __init__(
        self,
        study: Study,
        modifiers: Sequence[Modifier] = (),
        *,
        quantile: float = 0.5,
        alternative: Direction = "greater",
        alpha: float = 0.05,
        simultaneous: bool = False,
        tails: Tails = "normal",
    ) -> None:
        super().__init__(study, modifiers, alpha, simultaneous, tails)
        if study.differences_only:
            raise InputError(_NEEDS_OWN_OUTCOMES)
        check_lone_member(study, self.title)
        check_choice("alternative", alternative, ("greater", "less"))
        check_range("quantile", quantile, 0, 1, ends="()")
        if not 0 < math.floor(study.n_subjects * quantile + 1e-9) < study.n_subjects:
            raise InputError(
                f"With {study.n_subjects} subjects, nobody is beyond the {quantile:g} quantile. Choose one nearer 0.5."
            )
        self.quantile, self.alternative = quantile, alternative
        self._thresholds = {label: self._thresholds_of(part) for label, part in self.studies.items()}
        if self._thresholds["All"].tied[: 1 + self.lower_bound(1)].any():
            self.remarks.append(
                "Tied outcomes leave no threshold between some of the order statistics. There the ties were counted "
                "against the finding, so the bound is cautious."
            )

    def _normal_cautions(self) -> list[Caution]:
        def above_quantile(part: Study) -> list[Scored]:
            above = part.outcome > np.quantile(part.outcome, self.quantile)
            return score(part.with_outcome(above.astype(float)), Mean())

        return self._judge_normal(above_quantile, [1 if self.alternative == "greater" else -1])

    def _thresholds_of(self, study: Study) -> _Thresholds:
        """Return the study's thresholds, with the outcomes negated if treatment is taken to lower them."""
        k = math.floor(study.n_subjects * self.quantile + 1e-9)
        if self.alternative == "less":
            return _Thresholds(study, -study.outcome, study.n_subjects - k)
        return _Thresholds(study, study.outcome, k)

    def _bounds(self, label: str, gammas: Floats) -> Ints:
        """Return, for each Γ, the first number not rejected. The p-value is not monotone in it, so each is tried."""
        thresholds, bounds = self._thresholds[label], np.full(len(gammas), -1)
        level = self.alpha / self._bonferroni_count
        for numbers, sets in thresholds.hypotheses():
            for index in np.flatnonzero(bounds < 0):
                bound = thresholds.kinds.first_plausible(sets, numbers, gammas[index], level, self.tails)
                bounds[index] = -1 if bound is None else bound
            if bounds.min() >= 0:
                break
        return bounds

    def _columns(self, label: str, gammas: Floats) -> dict[str, Any]:
        treated, bounds = int(self.studies[label].treated.sum()), self._bounds(label, gammas)
        return {"treated": treated, "lower_bound": bounds, "share": bounds / treated}

    def lower_bound(self, gamma: float) -> int:
        """Return the smallest number of displacements that is not rejected at `gamma`, for everyone."""
        return int(self._bounds("All", as_gammas([gamma]))[0])

    def test(self, displaced: int, gamma: float) -> AttributionTest:
        """Return the test, at `gamma`, that exactly `displaced` of the treated were displaced, among everyone."""
        thresholds = self._thresholds["All"]
        check_whole("The number of displacements", displaced, 0, thresholds.k)
        numbers, batch = next(
            (numbers, batch) for numbers, batch in thresholds.hypotheses() if displaced <= numbers[-1]
        )
        sets = batch[int(displaced) - numbers[0]]
        return attribution_test(thresholds.kinds, sets, int(displaced), float(as_gammas([gamma])[0]), False, self.tails)
