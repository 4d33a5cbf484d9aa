"""Power and sample size for sets of one treated person and several controls, from risks, ratios or effects."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.errors import InputError, as_gammas, check_alpha, check_choice, check_range, check_whole
from sensitivity_core.planning import set_samples
from sensitivity_core.planning.set_limits import PlannedTest
from sensitivity_core.planning.set_samples import FollowUp, PlannedOutcome, SetSample

SetTest = Literal["submax", "single"]
MOST_CONTROLS, MOST_GROUPS = 20, 8
_HUGE = 1e12


def _per_group(name: str, values: Any, count: int, low: float, high: float) -> Floats:
    """Return one of `values` for each of `count` groups, after checking that they lie between `low` and `high`."""
    listed = np.atleast_1d(np.asarray(values, dtype=object)).tolist()
    for value in listed:
        check_range(name, value, low, high, ends="()")
    if len(listed) not in (1, count):
        raise InputError(f"{name} has {len(listed)} values for {count} groups. Give one, or one for each group.")
    return np.broadcast_to(np.array(listed, dtype=float), count)


class SetPower:
    """The power of a sensitivity analysis of 1:`controls` sets with guarded tails, if the plan is true.

    `effects` and `sets` give each group's effect and number of sets. The groups are the levels of one modifier. By
    `outcome`, an effect is:

    - "binary": an odds ratio, where `risk` is a control's probability of the event. For a case-control study, it is
      the share of controls who are exposed. The test is Mantel-Haenszel.
    - "survival": a hazard ratio, where `risk` is a control's over one period, such as a year. People are followed for
      `follow_up` periods, and a share `lost` is lost in each. The test is the stratified log-rank, or in pairs
      Prentice-Wilcoxon.
    - "measured": a difference in means, where a person's standard deviation within a set is `spread`. The test is
      Huber's M.

    The members of a set are independent, hazards are constant, and there is no hidden bias. The test has level
    `alpha`. Unless `two_sided`, it looks the way that the groups point when taken together. The results are
    `design_sensitivity`, `curve`, `by_size`, `sets_needed` and `by_controls`, for the "single" test of everyone and
    for "submax". The method is in docs/power.md.

    >>> power = SetPower("binary", [2.0], 500, controls=4, risk=0.05)
    >>> round(power.design_sensitivity(), 2), power.curve([1, 1.25]).single.round(1).tolist()
    (2.0, [1.0, 0.8])
    """

    def __init__(
        self,
        outcome: PlannedOutcome,
        effects: Sequence[float] | float,
        sets: Sequence[float] | float = 500,
        *,
        controls: int = 1,
        risk: Sequence[float] | float | None = None,
        spread: Sequence[float] | float = 1,
        follow_up: float = 1,
        lost: float = 0,
        alpha: float = 0.05,
        two_sided: bool = False,
    ) -> None:
        check_choice("outcome", outcome, get_args(PlannedOutcome))
        count = np.asarray(effects, dtype=object).size
        check_whole("The number of groups", count, 1, MOST_GROUPS)
        check_whole("controls", controls, 1, MOST_CONTROLS)
        check_range("follow_up", follow_up, 1e-6, 1e6)
        check_range("lost", lost, 0, 1, ends="[)")
        check_alpha(alpha)
        if outcome == "measured":
            self.effects = _per_group("An effect", effects, count, -1e13, 1e13)
            self.spread = _per_group("A standard deviation", spread, count, 1e-13, 1e13)
        else:
            self.effects = _per_group("An odds or hazard ratio", effects, count, 1e-4, 1e4)
            self.risk = _per_group("The controls' risk", risk, count, 1e-9, 1)
        self.sets = _per_group("A group's number of sets", sets, count, 0, _HUGE)
        self.outcome, self.controls, self.follow_up, self.lost = outcome, int(controls), follow_up, lost
        self.alpha, self.two_sided, self.n_sets = alpha, two_sided, float(self.sets.sum())
        self._shares = self.sets / self.n_sets

    def __repr__(self) -> str:
        return f"Design sensitivities\n{self.design_sensitivities.to_string(float_format='{:.4g}'.format)}"

    def _follow_ups(self) -> list[FollowUp]:
        hazards, loss = -np.log1p(-self.risk) * self.follow_up, -math.log1p(-self.lost) * self.follow_up
        return [FollowUp(ratio * hazard, hazard, loss) for ratio, hazard in zip(self.effects, hazards, strict=True)]

    def _scored_together(self, groups: list[int]) -> list[SetSample]:
        """Return a sample of sets for each of these `groups`, with their scores pooled."""
        shares = self.sets[groups] / self.sets[groups].sum()
        if self.outcome == "measured":
            return set_samples.measured(self.effects[groups], self.spread[groups], shares, self.controls)
        if self.outcome == "survival":
            return set_samples.survival([self._follow_ups()[group] for group in groups], shares, self.controls)
        return [set_samples.yes_no(self.risk[group], self.effects[group], self.controls) for group in groups]

    @cached_property
    def _pooled(self) -> list[SetSample]:
        return self._scored_together(list(range(len(self.sets))))

    @property
    def rises(self) -> bool:
        """Whether, on the whole, treatment brings more events or higher outcomes. A one-sided test looks that way."""
        return bool(self._shares @ [(scores * probabilities).sum() for scores, probabilities in self._pooled] >= -1e-14)

    @cached_property
    def _tests(self) -> dict[SetTest, PlannedTest]:
        planned_side = 1 if self.rises else -1
        sides = (1, -1) if self.two_sided else (planned_side,)
        level, discrete = self.alpha / len(sides), self.outcome != "measured"
        single = PlannedTest(self._pooled, self._shares[None], sides, level, discrete=discrete)
        if len(self.sets) == 1:
            return {"submax": single, "single": single}
        within = [self._scored_together([group])[0] for group in range(len(self.sets))]
        comparisons = np.vstack([self._shares, np.diag(self._shares)])
        return {"submax": PlannedTest(within, comparisons, sides, level, discrete=discrete), "single": single}

    @property
    def events_per_set(self) -> float:
        """The mean number of events that are seen in a set; NaN for a measured outcome."""
        if self.outcome == "measured":
            return math.nan
        if self.outcome == "survival":
            risks = np.array([group.seen() for group in self._follow_ups()])
        else:
            risks = np.column_stack([list(map(set_samples.risk_after, self.risk, self.effects)), self.risk])
        return float(self._shares @ risks @ [1, self.controls])

    @property
    def design_sensitivities(self) -> pd.DataFrame:
        """A table of the design sensitivity of each of submax's comparisons. At 1, no Γ is withstood."""
        values = self._tests["submax"].design_sensitivities
        labels = ["All", *(f"group = {number}" for number in range(1, len(values)))]
        columns = {"sets": [self.n_sets, *self.sets][: len(values)], "design_sensitivity": values}
        return pd.DataFrame(columns, pd.Index(labels, name="comparison"))

    def design_sensitivity(self, test: SetTest = "submax") -> float:
        """Return the Γ below which the power of `test` tends to 1 as the study grows, and above which it tends to 0."""
        check_choice("test", test, get_args(SetTest))
        return float(self._tests[test].design_sensitivities.max())

    def curve(self, gammas: Any) -> pd.DataFrame:
        """Return a table of each test's power against Γ, at the plan's size."""
        values = as_gammas(gammas)
        powers = {test: test.power(values, test.terms(values), self.n_sets) for test in set(self._tests.values())}
        return pd.DataFrame({name: powers[test] for name, test in self._tests.items()}, pd.Index(values, name="gamma"))

    def by_size(self, gamma: float, sets: Sequence[float]) -> pd.DataFrame:
        """Return a table of each test's power against the total number of sets, in the plan's proportions."""
        for total in sets:
            check_range("The number of sets", total, 1, _HUGE)
        gammas, columns = as_gammas([gamma]), {}
        for name, test in self._tests.items():
            terms = test.terms(gammas)
            columns[name] = [test.power(gammas, terms, total)[0] for total in sets]
        return pd.DataFrame(columns, pd.Index(sets, name="sets"))

    def sets_needed(self, gamma: float, power: float = 0.8, test: SetTest = "submax") -> int | None:
        """Return the fewest sets with this `power`; None if 10¹² are too few, as at the design sensitivity or above."""
        from scipy.optimize import brentq

        check_range("power", power, self.alpha, 0.999, ends="(]")
        gammas = as_gammas([gamma])
        if gammas[0] >= self.design_sensitivity(test) * (1 - 1e-7):
            return None
        planned = self._tests[test]
        terms = planned.terms(gammas)

        def excess_power(log_sets: float) -> float:
            """Return the power beyond that asked for, on the probit scale."""
            reached = planned.power(gammas, terms, math.exp(log_sets))[0]
            return float(ndtri(np.clip(reached, 1e-9, 1 - 1e-9)) - ndtri(power))

        low, high = math.log(2 * len(self.sets)), math.log(_HUGE)
        if excess_power(high) < 0:
            return None
        log_sets = low if excess_power(low) >= 0 else brentq(excess_power, low, high, xtol=1e-7)
        return math.ceil(math.exp(log_sets) - 1e-5)

    def _with_controls(self, controls: int) -> "SetPower":
        check_whole("controls", controls, 1, MOST_CONTROLS)
        other = copy(self)
        if controls != self.controls:
            other.controls = int(controls)
            for remembered in ("_pooled", "_tests"):
                vars(other).pop(remembered, None)
        return other

    def by_controls(
        self, gamma: float, power: float = 0.8, test: SetTest = "submax", controls: Sequence[int] = (1, 2, 3, 4, 5, 10)
    ) -> pd.DataFrame:
        """Return a table of the sets, people and expected events that give this `power`, by controls per set."""
        rows = []
        for other in map(self._with_controls, controls):
            sets = other.sets_needed(gamma, power, test) or math.nan
            rows.append(
                [sets, sets * (other.controls + 1), sets * other.events_per_set, other.design_sensitivity(test)]
            )
        columns = ["sets", "people", "events", "design_sensitivity"]
        return pd.DataFrame(rows, pd.Index(controls, name="controls"), columns)
