"""What a plan of any kind gives at each Γ: its power, and the size that it needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sensitivity_app.display.formatting import round_step
from sensitivity_app.display.live.slider import positions
from sensitivity_app.topics.power import calls, set_calls, words
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import Power, SetPower
from sensitivity_core.arrays import Floats

_NODES = 6


@dataclass(frozen=True)
class Need:
    """The size that gives the target power. It is NaN where no size is enough."""

    exact: Callable[[float], int | None]
    #: The design sensitivity.
    limit: float

    def at(self, gammas: Floats) -> Floats:
        """Return the exact size needed at each of `gammas`."""
        return np.array([self.exact(gamma) or math.nan for gamma in gammas.tolist()])

    def roughly(self, gammas: Floats, last: float) -> Floats:
        """Return the size needed at each Γ up to `last`, interpolated between a few exact sizes.

        A deviate grows as √n times the distance from the design sensitivity, so n (1 - Γ / limit)² changes slowly.
        """
        from scipy.interpolate import PchipInterpolator

        sizes = np.full(len(gammas), math.nan)
        inside = gammas < self.limit * (1 - 1e-6)
        if not inside.any():
            return sizes
        nodes = np.geomspace(1, min(last, 1 + 0.97 * (self.limit - 1)), _NODES)
        slow = np.log(self.at(nodes) * (1 - nodes / self.limit) ** 2)
        if np.isnan(slow).any() or gammas.max() > last:
            return self.at(gammas)
        between = PchipInterpolator(np.log(nodes), slow)(np.log(np.minimum(gammas[inside], nodes[-1])))
        sizes[inside] = np.exp(between) / (1 - gammas[inside] / self.limit) ** 2
        return sizes


@dataclass(frozen=True)
class Outlook:
    #: The path of the setting that holds the planned Γ.
    follows: str
    #: "pairs" or "sets", how many are planned, and the people in each.
    noun: str
    size: float
    people: int
    target: float
    alpha: float
    two_sided: bool
    #: The power of each test that is shown, with the headline's first.
    powers: Callable[[Floats], pd.DataFrame]
    need: Need
    #: What a one-sided plan would need if it were analysed two-sided.
    two_sided_need: Need | None

    @property
    def gammas(self) -> Floats:
        return slider_positions(self.need.limit)


def slider_positions(design_sensitivity: float) -> Floats:
    """Return the slider's values of Γ, from 1 to a round number a little past the design sensitivity."""
    span = max(1.15 * min(design_sensitivity, 100) - 1, 1)
    step = round_step(span, 10)
    return positions(1 + step * math.ceil(span / step - 1e-9))


def _powers(analysis: Analysis, planned: Call[Power | SetPower], tests: Sequence[str], gammas: Floats) -> pd.DataFrame:
    return analysis.ask(planned, lambda power: power.curve(tuple(gammas.tolist())))[list(tests)]


def _of_pairs(analysis: Analysis) -> Outlook:
    options, planned, shown = analysis.settings.power, calls.power(analysis), words.tests(analysis)

    def need(*, two_sided: bool) -> Need:
        call = calls.power(analysis, two_sided=two_sided)
        return Need(
            lambda gamma: analysis.ask(call, lambda power: power.pairs_needed(gamma, options.target, shown[0])),
            analysis.run(call).design_sensitivity(shown[0]),
        )

    return Outlook(
        follows="power.gamma",
        noun="pairs",
        size=analysis.run(planned).plan.n_pairs,
        people=2,
        target=options.target,
        alpha=options.test.alpha,
        two_sided=options.two_sided,
        powers=partial(_powers, analysis, planned, shown),
        need=need(two_sided=False),
        two_sided_need=None if options.two_sided else need(two_sided=True),
    )


def _of_sets(analysis: Analysis) -> Outlook:
    plan, planned, shown = analysis.settings.power.sets, set_calls.power(analysis), set_calls.tests(analysis)

    def need(*, two_sided: bool) -> Need:
        call = set_calls.power(analysis, two_sided=two_sided)
        return Need(
            lambda gamma: analysis.ask(call, lambda power: power.sets_needed(gamma, plan.target, shown[0])),
            analysis.run(call).design_sensitivity(shown[0]),
        )

    return Outlook(
        follows="power.sets.gamma",
        noun="sets" if plan.controls > 1 else "pairs",
        size=analysis.run(planned).n_sets,
        people=plan.controls + 1,
        target=plan.target,
        alpha=plan.alpha,
        two_sided=plan.two_sided,
        powers=partial(_powers, analysis, planned, shown),
        need=need(two_sided=False),
        two_sided_need=None if plan.two_sided else need(two_sided=True),
    )


def outlook(analysis: Analysis) -> Outlook:
    """Return the plan's power and needed size as functions of Γ, whose values the analysis remembers."""
    return _of_sets(analysis) if set_calls.chosen(analysis) else _of_pairs(analysis)
