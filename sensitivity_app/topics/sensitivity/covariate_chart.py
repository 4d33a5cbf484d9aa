"""The measured covariates against the amplification curve."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sensitivity_app.display import style
from sensitivity_app.display.formatting import short
from sensitivity_app.display.table import titled
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import amplify
from sensitivity_core.arrays import Floats

MOST_LABELLED = 5
#: The height of a line of text, as a share of the axis.
LINE = 0.085
_TICKS = (1, 1.5, 2, 3, 5, 10, 20, 50, 100, 1e3, 1e4, 1e5, 1e6)


def spread(heights: Floats) -> Floats:
    """The nearest heights, as shares of the axis, that keep labels in order, a line apart and inside the chart."""
    order, steps = np.argsort(heights, kind="stable"), LINE * np.arange(len(heights))
    lowest = np.maximum.accumulate(np.maximum(heights[order] - steps, LINE / 2))
    placed = np.empty(len(heights))
    placed[order] = np.minimum(lowest, 1 - LINE / 2 - steps[-1]) + steps
    return placed


def _label(chart: go.Figure, found: pd.DataFrame, reach: float) -> None:
    """Labels stand to the right of every point, each at its own height, so nothing collides at any width."""
    column = found.treatment_odds.max() * reach**0.07
    strongest = found.head(MOST_LABELLED)
    heights = spread(np.log(strongest.outcome_odds.to_numpy()) / np.log(reach))
    for (name, point), height in zip(strongest.iterrows(), heights, strict=True):
        chart.add_scatter(
            x=[point.treatment_odds, column],
            y=[point.outcome_odds, reach**height],
            mode="lines+text",
            text=["", style.text(short(str(name)))],
            textposition="middle right",
            line={"color": style.GREY, "width": 1},
            showlegend=False,
            hoverinfo="skip",
        )


def covariate_chart(analysis: Analysis, found: pd.DataFrame, value: float) -> go.Figure:
    """`value` is the sensitivity value, above 1. Both axes are logarithmic, since most covariates lie near 1."""
    title = "Every measured covariate compared lies below the bias that the result withstands"
    if found.gamma.max() > value:
        title = "A hidden covariate like one above the curve could explain the result"
    treatment = outcome_of(analysis).gamma_odds(analysis.study)
    chart = style.figure(
        titled(analysis, title), f"Λ: multiplies the odds of {treatment}", "Δ: multiplies the odds of the outcome"
    )
    # The points keep to the left half, which leaves the right for their labels.
    reach = max(4 * value, found.treatment_odds.max() ** 2, 1.3 * found.outcome_odds.max())
    odds = value + np.geomspace(amplify(value, reach) - value, reach - value, 80)
    place = "Λ = %{x:.2f}, Δ = %{y:.2f}<extra></extra>"
    name = f"Sensitivity value, Γ = {value:.2f}"
    chart.add_scatter(x=odds, y=amplify(value, odds), name=name, line=style.line(0), hovertemplate=place)
    _label(chart, found, reach)
    chart.add_scatter(
        x=found.treatment_odds,
        y=found.outcome_odds,
        name="Measured covariates",
        mode="markers",
        text=[style.text(label) for label in found.index],
        marker={"size": 10, "symbol": "diamond", "color": style.PALETTE[1]},
        hovertemplate="%{text}: " + place,
        cliponaxis=False,
    )
    axis = {"type": "log", "range": [0, np.log10(reach)], "tickvals": _TICKS}
    return chart.update_layout(xaxis=axis, yaxis=axis, showlegend=True)
