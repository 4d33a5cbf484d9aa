"""Figures for export: the amplification of Γ, and the scores of the compared statistics."""

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.display.densities import densities
from sensitivity_app.display.table import titled
from sensitivity_app.findings import sensitivity_calls
from sensitivity_app.findings.gamma_grid import gamma_reach
from sensitivity_app.findings.sensitivity import balanced_amplification
from sensitivity_app.topics.sensitivity.amplification_plot import AmplificationPlot
from sensitivity_app.workspace.analysis import Analysis

_ODDS = "Λ = %{x:.2f}, Δ = %{y:.2f}<extra></extra>"


def _add_label(chart: go.Figure, side: str, **trace: object) -> None:
    chart.add_scatter(textposition=side, showlegend=False, hoverinfo="skip", **trace)


def _add_covariates(chart: go.Figure, plot: AmplificationPlot) -> None:
    for label in plot.labels():
        xs, ys = plot.x.high ** (np.array([label.dot, label.end]).T / 100)
        side, leader = "middle left" if label.leftward else "middle right", {"color": style.GREY, "width": 1}
        _add_label(chart, side, x=xs, y=ys, mode="lines+text", text=["", style.text(label.text)], line=leader)
    chart.add_scatter(
        x=[covariate.treatment_odds for covariate in plot.covariates],
        y=[covariate.outcome_odds for covariate in plot.covariates],
        name="Measured covariates",
        mode="markers",
        text=[style.text(covariate.name) for covariate in plot.covariates],
        marker={"size": 10, "symbol": "diamond", "color": style.PALETTE[1]},
        hovertemplate="%{text}: " + _ODDS,
        cliponaxis=False,
    )


def _amplification_title(plot: AmplificationPlot) -> str:
    if plot.sensitivity_value is None:
        return "Every hidden covariate along one curve is the same bias"
    if not plot.covariates:
        return "A hidden covariate below the solid curve could not explain the result"
    if any(covariate.gamma > plot.sensitivity_value for covariate in plot.covariates):
        return "A hidden covariate like one above the curve could explain the result"
    return "Every measured covariate compared lies below the bias that the result withstands"


def amplification_chart(analysis: Analysis, plot: AmplificationPlot) -> go.Figure:
    """Return the sensitivity value's curve among the measured covariates; curves of round Γs stand in for either."""
    value, reach = plot.sensitivity_value, gamma_reach(analysis)
    gammas = {f"Sensitivity value, Γ = {value:.2f}": value} if value else {}
    if not (value and plot.covariates):
        gammas |= {f"Γ = {gamma:g}": gamma for gamma in (round(1 + (reach - 1) * share, 1) for share in (0.2, 0.5, 1))}
    chart = style.figure(titled(analysis, _amplification_title(plot)), plot.x.title, plot.y.title, height=460)
    for index, (name, gamma) in enumerate(gammas.items()):
        xs, ys = plot.curve(gamma, 80)
        line = style.line(index, style.GREY, 1.5) if index else style.line(0)
        chart.add_scatter(x=xs, y=ys, name=name, mode="lines", line=line, hovertemplate=_ODDS)
    if plot.covariates:
        _add_covariates(chart, plot)
    else:
        x, y = balanced_amplification(next(iter(gammas.values())))
        text, dot = f"({x:g}, {fmt.amount(y, 2)})", {"size": 10, "color": style.PALETTE[0]}
        _add_label(chart, "top right", x=[x], y=[y], mode="markers+text", text=[text], marker=dot)
    return chart.update_layout(xaxis=style.axis_layout(plot.x), yaxis=style.axis_layout(plot.y), showlegend=True)


def score_charts(analysis: Analysis) -> list[go.Figure]:
    """Return a chart of the scores' densities for each of the compared statistics (Fan and Small's figures)."""
    points = {
        "Mean": "The mean keeps every difference whole",
        "M": "M trims all subgroups by one scale",
        "Group M": "Group M trims each cell by its own scale",
    }
    grouping, axis, figures = analysis.grouping(analysis.shown_split), style.with_unit("Score", analysis), []
    for name, call in sensitivity_calls.compared_tests(analysis).items():
        blocks = [scores for _, scores, _ in analysis.run(call).weighted.scored]
        # A score is measured from the set's mean. This factor measures it from the other members', as a difference is.
        scores = np.concatenate([block[:, 0] * block.shape[1] / (block.shape[1] - 1) for block in blocks])
        figures.append(densities(analysis, scores, grouping, points[name], axis))
    return figures
