"""The hidden covariates that one Γ stands for, as a curve that moves past the measured ones."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup

from sensitivity_app.display import style
from sensitivity_app.display.formatting import short
from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.table import titled
from sensitivity_app.findings import benchmarks
from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.topics.sensitivity import charts, sentences
from sensitivity_app.topics.sensitivity.covariate_chart import MOST_LABELLED, spread
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import amplify
from sensitivity_core.arrays import Floats
from sensitivity_core.errors import MAX_GAMMA

_POINTS = 25
_MEASURED = style.PALETTE[1]


def _through(gamma: float, x: Axis, y: Axis) -> str:
    """At Γ = 1 the curve is the two axes: a covariate tied to only one of treatment and outcome does no harm."""
    reach = x.high
    if gamma == 1:
        return plots.points(x, y, [1, 1, reach], [reach, 1, 1])
    if amplify(gamma, max(reach, gamma + 1)) >= reach:
        return ""
    odds = gamma + np.geomspace(amplify(gamma, reach) - gamma, reach - gamma, _POINTS)
    return plots.points(x, y, odds, amplify(gamma, odds))


def _covariates(measured: pd.DataFrame, x: Axis, y: Axis) -> tuple[list[Markup], list[Markup]]:
    """Leader lines, and the dots and labels. Each label has a height of its own."""
    across, up = np.array(x.places(measured.treatment_odds)), np.array(y.places(measured.outcome_odds))
    marks = [
        tag(
            "div",
            css="gs-dot",
            live=f"covariate{k}",
            title=name,
            style=variables(x=across[k], y=up[k], colour=_MEASURED),
        )
        for k, name in enumerate(measured.index)
    ]
    named = range(min(len(measured), MOST_LABELLED))
    column = max((across[k] for k in named if across[k] <= 55), default=0) + 6
    leaders = []
    for k, height in zip(named, 100 * spread(up[: len(named)] / 100), strict=True):
        end, side = (column, "gs-rightward") if across[k] <= 55 else (across[k] - 5, "gs-leftward")
        leaders.append(plots.line(f"{across[k]},{100 - up[k]} {end},{100 - height}", style.GREY, css="gs-quiet"))
        place = variables(x=round(end, 2), y=round(height, 2))
        marks.append(
            tag("span", short(str(measured.index[k])), css=f"gs-label {side}", data_tidy="within", style=place)
        )
    return leaders, marks


def amplification_view(
    gammas: Floats,
    title: str,
    odds_of: str,
    meanings: Callable[[Floats], Sequence[str]],
    measured: pd.DataFrame | None = None,
    still: Callable[[], go.Figure] | None = None,
    value: float | None = None,
) -> Live:
    """`meanings` words any values of Γ. `measured` is a table of `benchmark_covariates`, the strongest first.

    A sensitivity `value` gets a curve that stays still.
    """
    strongest = 1.0 if measured is None else measured[["treatment_odds", "outcome_odds"]].to_numpy().max()
    reach = max(3 * float(gammas[-1]), 1.3 * strongest)
    x = Axis(f"Λ: how much a covariate multiplies the odds of {odds_of}", 1, reach, log=True)
    y = Axis("Δ: how much it multiplies the odds of the outcome", 1, reach, log=True)
    leaders, marks = ([], []) if measured is None else _covariates(measured, x, y)
    amounts = [] if measured is None else measured.gamma.tolist()

    def frames(values: Floats) -> Frames:
        moving = {
            "curve:points": [_through(gamma, x, y) for gamma in values.tolist()],
            "meaning:text": meanings(values),
        }
        for k, amount in enumerate(amounts):
            moving[f"covariate{k}:data-state"] = ["holds" if amount <= gamma else "doubt" for gamma in values]
        return moving

    notes = [] if measured is None else ["Dots are measured covariates, filled once this Γ allows for one as strong."]
    if value is not None and (limit := _through(value, x, y)):
        leaders.append(plots.line(limit, style.GREY, dash=1))
        notes.append("The dashed curve is the most that the finding withstands.")
    drawn = plots.plot(title, x, y, [*leaders, plots.line("", style.PALETTE[0], live="curve")], marks)
    meaning = tag("p", css="gs-meaning", live="meaning")
    return Live("amplification", plots.panel(title, drawn, meaning, note=" ".join(notes)), gammas, frames, still)


def amplification(analysis: Analysis) -> Live:
    def meanings(gammas: Floats) -> list[str]:
        found = curve(analysis, gammas)
        # The side of the firmest evidence.
        sides = found.side[np.arange(len(gammas)), found.own_p.argmin(axis=1)].tolist()
        return [sentences.meaning(gamma, analysis, side) for gamma, side in zip(gammas.tolist(), sides, strict=True)]

    return analysis.remember(
        "amplification",
        lambda: amplification_view(
            gamma_grid(analysis),
            titled(analysis, "This Γ allows for any hidden covariate under the curve"),
            outcome_of(analysis).gamma_odds(analysis.study),
            meanings,
            benchmarks.available(analysis),
            lambda: charts.amplification_chart(analysis),
            min(analysis.sensitivity_value() or 0, MAX_GAMMA) or None,
        ),
    )
