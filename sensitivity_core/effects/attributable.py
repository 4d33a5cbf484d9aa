"""How many events did treatment cause? (Rosenbaum 2002 §3)"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.bounds.moments import standardise
from sensitivity_core.cautions import Caution
from sensitivity_core.data.sets import MAX_SET_SIZE
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Modifier
from sensitivity_core.effects.by_subgroup import BySubgroup
from sensitivity_core.effects.set_kinds import Kinds, kind_codes
from sensitivity_core.errors import InputError, as_gammas, check_choice, check_whole
from sensitivity_core.hypotheses.family import Tails
from sensitivity_core.scores.mean import Mean
from sensitivity_core.scores.scoring import score

Direction = Literal["greater", "less"]
CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class AttributionTest:
    """The test that at most `attributed` events were caused by treatment.

    The observed count is of treated events that would have happened anyway. Its moments are the approximation's.
    """

    gamma: float
    attributed: int
    observed: int
    expectation: float
    variance: float
    deviate: float
    p_value: float


def attribution_test(
    kinds: Kinds, sets: Ints, attributed: int, gamma: float, exact: bool, tails: Tails
) -> AttributionTest:
    """Return the test that at most `attributed` events were caused, in a study with `sets` of each kind."""
    excess, variance, p_value = kinds.separable(sets[None], np.array([attributed]), gamma)
    observed = max(int(sets @ kinds.counts.treated_events) - attributed, 0)
    bound = kinds.exact(sets, attributed, gamma) if exact else float(p_value[0])
    if tails == "guarded" and not exact and bound < 1:
        bound = max(bound, kinds.hardest_tail(sets, attributed, gamma))
    deviate = float(standardise(excess, variance)[0])
    return AttributionTest(gamma, attributed, observed, observed - float(excess[0]), float(variance[0]), deviate, bound)


def check_lone_member(study: Study, what: str) -> None:
    """Raise `InputError`, naming the method `what`, unless every set has one treated person or one control."""
    if study.shape == "strata" or study.sizes[-1] > MAX_SET_SIZE:
        raise InputError(
            f"{what} needs matched sets of up to {MAX_SET_SIZE:,}, each with one treated person or one control. This "
            "study has strata. Use the odds ratio or the constant effect, or match within the strata."
        )


class AttributableEffect(BySubgroup):
    """A one-sided lower confidence bound on the events among the treated that treatment caused (Rosenbaum 2002).

    Treatment is assumed never to prevent the event. With `alternative="less"` it is assumed never to cause it, and
    the bound counts the treated who were spared; in a case-control design, the unexposed cases whom exposure would
    have spared. `exact` searches every compatible hypothesis (§3.3) in place of the separable approximation (§3.4).
    Otherwise `tails="guarded"` takes the larger of the Normal tail and the exact one at the approximation's pattern.

    `at(gamma)` gives a table of the `events`, the `lower_bound` and its `share` of them.
    There is a row for everyone and for each level of the `modifiers`. The confidence is 1 - `alpha`, for each row or,
    if `simultaneous`, for all at once.

    >>> import sensitivity_core as sc
    >>> pairs = sc.Study.from_counts(design="cohort", both=5, treated_only=30, control_only=10, neither=55)
    >>> sc.AttributableEffect(pairs).lower_bound(1.2)
    5
    """

    title, outcomes = "An attributable effect", ("binary",)
    _refusals = dict.fromkeys(
        ("measured", "survival"), "An attributable effect needs a yes/no outcome. For a measured one, use displacement."
    )

    def __init__(
        self,
        study: Study,
        modifiers: Sequence[Modifier] = (),
        *,
        exact: bool = False,
        alternative: Direction = "greater",
        alpha: float = 0.05,
        simultaneous: bool = False,
        tails: Tails = "normal",
    ) -> None:
        super().__init__(study, modifiers, alpha, simultaneous, tails)
        check_lone_member(study, self.title)
        check_choice("alternative", alternative, ("greater", "less"))
        self.exact, self.alternative = exact, alternative
        self._kinds = {label: self._count_kinds(part) for label, part in self.studies.items()}
        kinds, sets = self._kinds["All"]
        #: How many could be attributed at most.
        self.events = int(sets @ kinds.counts.treated_events)

    def _normal_cautions(self) -> list[Caution]:
        side = 1 if self.alternative == "greater" else -1
        return [] if self.exact else self._judge_normal(lambda part: score(part, Mean()), [side])

    def _count_kinds(self, study: Study) -> tuple[Kinds, Ints]:
        """Return the kinds of set that occur in the study, and the number of sets of each kind."""
        marked = (study.outcome == 1) == (self.alternative == "greater")
        treated, event = (study.treated, marked) if study.design == "cohort" else (marked, study.treated)
        totals = (np.add.reduceat(flag.astype(int), study.starts) for flag in (treated, event, treated & event))
        codes, sets = np.unique(kind_codes(study.sizes, *totals), return_counts=True)
        return Kinds(codes, study.design != "cohort"), sets

    def _bound(self, label: str, gamma: float) -> int:
        """Return the smallest number of attributed events that is not rejected in the comparison `label`."""
        kinds, sets = self._kinds[label]
        level = self.alpha / self._bonferroni_count
        most = int(sets @ kinds.counts.treated_events)
        step = CELLS_AT_ONCE // (1 + len(kinds.steps.kind)) + 1
        for first in range(0, most + 1, step):
            bound = kinds.first_plausible(sets[None], np.arange(first, first + step), gamma, level, self.tails)
            if bound is not None:
                break
        assert bound is not None, "Attributing every treated event is never rejected."
        if not self.exact:
            return bound
        # The exact p-value rises with the number attributed, and its bound is seldom above the approximate one.
        while kinds.exact(sets, bound, gamma) <= level:
            bound += 1
        low = max(bound - 4, 0)
        low = 0 if kinds.exact(sets, low, gamma) > level else low
        return bisect_left(range(bound), True, lo=low, key=lambda a: kinds.exact(sets, a, gamma) > level)

    def _columns(self, label: str, gammas: Floats) -> dict[str, Any]:
        kinds, sets = self._kinds[label]
        events = int(sets @ kinds.counts.treated_events)
        bounds = np.array([self._bound(label, gamma) for gamma in gammas])
        return {"events": events, "lower_bound": bounds, "share": bounds / max(events, 1)}

    def lower_bound(self, gamma: float) -> int:
        """Return the smallest number of attributed events that is not rejected at `gamma`, for everyone."""
        return self._bound("All", as_gammas([gamma])[0])

    def test(self, attributed: int, gamma: float) -> AttributionTest:
        """Return the test, at `gamma`, that treatment caused at most `attributed` events among everyone."""
        check_whole("The number of events", attributed, 0)
        return attribution_test(
            *self._kinds["All"], int(attributed), float(as_gammas([gamma])[0]), self.exact, self.tails
        )

    def working(self, attributed: int, gamma: float) -> pd.DataFrame:
        """Return Rosenbaum's (2002) Tables 2 and 5: a row for each kind of set, with the events attributed to it.

        The declines are those of attributing a set's first event, and NaN where it has none to attribute.
        """
        gamma = self.test(attributed, gamma).gamma
        kinds, sets = self._kinds["All"]
        every_kind = np.arange(len(sets))
        treated_events = kinds.counts.treated_events
        first = np.minimum(treated_events, 1)
        excess, variance = kinds.moments(every_kind, 0, gamma)
        excess_after, variance_after = kinds.moments(every_kind, first, gamma)
        expected = treated_events - excess
        expected_after = np.where(first, treated_events - 1 - excess_after, np.nan)
        taken = kinds.hardest(sets[None], np.array([int(attributed)]), gamma)[0]
        columns = {
            "sets": sets,
            **kinds.counts._asdict(),
            "expectation": expected,
            "variance": variance,
            "expectation_if_attributed": expected_after,
            "expectation_decline": expected - expected_after,
            "variance_decline": np.where(first, variance - variance_after, np.nan),
            "attributed": np.bincount(kinds.steps.kind, taken, len(sets)).astype(int),
        }
        return pd.DataFrame(columns)
