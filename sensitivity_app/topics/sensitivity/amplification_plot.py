"""The axes, curves and measured covariates of the amplification of Γ into (Λ, Δ), whether live or exported."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sensitivity_app.display.live.plots import Axis
from sensitivity_app.views.phrases import short
from sensitivity_core import amplify
from sensitivity_core.arrays import Floats

#: The height of a line of text, as a share of the axis.
LINE = 0.085
_MOST_LABELLED = 5
#: A covariate further along the axis than this, in per cent, has its label on its left.
_LAST_WITH_ROOM = 55


class Covariate(NamedTuple):
    """A measured covariate's Λ and Δ, and the Γ that they amount to."""

    name: str
    treatment_odds: float
    outcome_odds: float
    gamma: float


class Label(NamedTuple):
    """A covariate's name, at the `end` of a leader line from its dot. Places are in per cent of the axes."""

    text: str
    dot: tuple[float, float]
    end: tuple[float, float]
    leftward: bool


class AmplificationPlot(NamedTuple):
    """Λ against Δ, on log scales since most covariates lie near 1. `covariates` has the strongest first."""

    x: Axis
    y: Axis
    covariates: list[Covariate]
    sensitivity_value: float | None

    def curve(self, gamma: float, points: int) -> tuple[Floats, Floats]:
        """Return Λ and Δ along the curve of one Γ; both are empty if it lies beyond the axes."""
        reach = self.x.high
        if gamma == 1:
            # A covariate tied to only one of treatment and outcome does no harm, so the curve is the two axes.
            return np.array([1, 1, reach]), np.array([reach, 1, 1])
        if amplify(gamma, max(reach, gamma + 1)) >= reach:
            return np.empty(0), np.empty(0)
        odds = gamma + np.geomspace(amplify(gamma, reach) - gamma, reach - gamma, points)
        return odds, np.asarray(amplify(gamma, odds))

    def labels(self) -> list[Label]:
        """Return the labels of the strongest covariates, each at a height of its own."""
        named = self.covariates[:_MOST_LABELLED]
        dots = [(self.x.place(one.treatment_odds), self.y.place(one.outcome_odds)) for one in named]
        column = max((across for across, _ in dots if across <= _LAST_WITH_ROOM), default=0) + 6
        heights = 100 * spread(np.array([up for _, up in dots]) / 100) if dots else ()
        labels = []
        for covariate, dot, height in zip(named, dots, heights, strict=True):
            leftward = dot[0] > _LAST_WITH_ROOM
            end = round(dot[0] - 5 if leftward else column, 2), round(float(height), 2)
            labels.append(Label(short(covariate.name), dot, end, leftward))
        return labels


def spread(heights: Floats) -> Floats:
    """Return the nearest heights, as shares of the axis, that keep labels in order, a line apart and in the chart."""
    order, steps = np.argsort(heights, kind="stable"), LINE * np.arange(len(heights))
    lowest = np.maximum.accumulate(np.maximum(heights[order] - steps, LINE / 2))
    placed = np.empty(len(heights))
    placed[order] = np.minimum(lowest, 1 - LINE / 2 - steps[-1]) + steps
    return placed


def describe(
    last_gamma: float, odds_of: str, benchmarks: pd.DataFrame | None = None, sensitivity_value: float | None = None
) -> AmplificationPlot:
    """Return a plot with room for each Γ up to `last_gamma`, and for a table of `benchmark_covariates`."""
    rows = () if benchmarks is None else benchmarks.itertuples()
    covariates = [Covariate(str(row.Index), row.treatment_odds, row.outcome_odds, row.gamma) for row in rows]
    reach = max([3 * last_gamma, *(1.3 * max(one.treatment_odds, one.outcome_odds) for one in covariates)])
    return AmplificationPlot(
        Axis(f"Λ: how much a covariate multiplies the odds of {odds_of}", 1, reach, log=True),
        Axis("Δ: how much it multiplies the odds of the outcome", 1, reach, log=True),
        covariates,
        sensitivity_value,
    )
