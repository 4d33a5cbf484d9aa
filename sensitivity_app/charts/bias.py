"""Charts against Γ, and of what one Γ means."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.analysis import Analysis
from sensitivity_app.charts import style
from sensitivity_app.text import formatting as fmt
from sensitivity_app.text.bias_tables import gamma_reach
from sensitivity_app.text.sentences import balanced_amplification
from sensitivity_app.text.table import titled
from sensitivity_core import amplify


def amplification_curves(gammas: Mapping[str, float], title: str) -> go.Figure:
    chart = style.figure(title, "Λ: multiplies the odds of treatment", "Δ: multiplies the odds of the outcome")
    reach = 2.6 * max(balanced_amplification(max(gammas.values())))
    for index, (name, gamma) in enumerate(gammas.items()):
        odds = gamma + np.geomspace(amplify(gamma, reach) - gamma, reach - gamma, 80)
        chart.add_scatter(
            x=odds,
            y=amplify(gamma, odds),
            name=name,
            line=style.line(index),
            hovertemplate="Λ = %{x:.2f}, Δ = %{y:.2f}<extra></extra>",
        )
        x, y = balanced_amplification(gamma)
        chart.add_scatter(
            x=[x],
            y=[y],
            mode="markers+text",
            text=[f"({x:g}, {fmt.amount(y, 2)})"],
            textposition="top right" if gamma == max(gammas.values()) else "bottom left",
            marker={"size": 10, "color": style.PALETTE[index]},
            showlegend=False,
            hoverinfo="skip",
        )
    return chart.update_layout(xaxis_range=[1, reach], yaxis_range=[1, reach], showlegend=True)


def amplification_chart(analysis: Analysis) -> go.Figure | None:
    """The curves of the sensitivity value and of the chosen Γ; None if both are 1."""
    value, gamma = float(fmt.threshold(analysis.sensitivity_value() or 1)), analysis.settings.gamma
    gammas = {f"Sensitivity value, Γ = {value:.2f}": value, f"Your Γ = {fmt.gamma(gamma)}": gamma}
    if not (gammas := {name: bias for name, bias in gammas.items() if bias > 1}):
        return None
    title = "Every hidden covariate along one curve is the same bias"
    if value > 1:
        title = "A hidden covariate below the solid curve could not explain the result"
    return amplification_curves(gammas, titled(analysis, title))


def p_value_chart(analysis: Analysis) -> go.Figure:
    """The explorer's curves, as a figure that can be exported."""
    curve = analysis.test.curve(np.linspace(1, gamma_reach(analysis), 101))
    chart = style.figure(
        titled(analysis, "The p-value bound rises with Γ"), "Hidden bias Γ", "Upper bound on the p-value", height=460
    )
    for index, (label, colour) in enumerate(zip(curve.labels, style.colours(analysis, curve.labels), strict=True)):
        if not np.isnan(bounds := curve.adjusted_p[:, index]).any():
            chart.add_scatter(
                x=curve.gammas, y=np.maximum(bounds, 1e-9), name=style.text(label), line=style.line(index, colour)
            )
    style.mark(chart, "y", curve.alpha, f"α = {curve.alpha:g}", log=True)
    return chart.update_layout(yaxis={"type": "log", "range": [-4, 0.1], "dtick": 1, "tickformat": "~f"})
