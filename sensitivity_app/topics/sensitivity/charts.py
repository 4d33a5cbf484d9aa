"""Charts against Γ, and of what one Γ means."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.display.densities import densities
from sensitivity_app.display.table import titled
from sensitivity_app.findings import benchmarks, sensitivity_calls
from sensitivity_app.findings.gamma_grid import gamma_reach
from sensitivity_app.findings.sensitivity import balanced_amplification
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.topics.sensitivity.covariate_chart import covariate_chart
from sensitivity_app.views.phrases import trends
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import amplify
from sensitivity_core.errors import MAX_GAMMA


def amplification_curves(gammas: Mapping[str, float], title: str, odds_of: str = "treatment") -> go.Figure:
    """The first curve stands out."""
    chart = style.figure(title, f"Λ: multiplies the odds of {odds_of}", "Δ: multiplies the odds of the outcome")
    reach = max(2.6 * max(balanced_amplification(next(iter(gammas.values())))), 3 * max(gammas.values()))
    for index, (name, gamma) in enumerate(gammas.items()):
        odds = gamma + np.geomspace(amplify(gamma, reach) - gamma, reach - gamma, 80)
        chart.add_scatter(
            x=odds,
            y=amplify(gamma, odds),
            name=name,
            line=style.line(index, style.GREY, 1.5) if index else style.line(0),
            hovertemplate="Λ = %{x:.2f}, Δ = %{y:.2f}<extra></extra>",
        )
    x, y = balanced_amplification(next(iter(gammas.values())))
    chart.add_scatter(
        x=[x],
        y=[y],
        mode="markers+text",
        text=[f"({x:g}, {fmt.amount(y, 2)})"],
        textposition="top right",
        marker={"size": 10, "color": style.PALETTE[0]},
        showlegend=False,
        hoverinfo="skip",
    )
    return chart.update_layout(xaxis_range=[1, reach], yaxis_range=[1, reach], showlegend=True)


def amplification_chart(analysis: Analysis) -> go.Figure:
    """The curve of the sensitivity value, with the measured covariates or else the curves of round values of Γ."""
    value, reach = float(fmt.threshold(min(analysis.sensitivity_value() or 1, MAX_GAMMA))), gamma_reach(analysis)
    if value > 1 and (measured := benchmarks.available(analysis)) is not None:
        return covariate_chart(analysis, measured, value)
    gammas = {f"Sensitivity value, Γ = {value:.2f}": value} if value > 1 else {}
    gammas |= {f"Γ = {gamma:g}": gamma for gamma in (round(1 + (reach - 1) * share, 1) for share in (0.2, 0.5, 1))}
    title = "Every hidden covariate along one curve is the same bias"
    if value > 1:
        title = "A hidden covariate below the solid curve could not explain the result"
    return amplification_curves(gammas, titled(analysis, title), outcome_of(analysis).gamma_odds(analysis.study))


def p_value_chart(analysis: Analysis) -> go.Figure:
    """The explorer's curves, as a figure that can be exported."""
    curve = analysis.test.curve(np.linspace(1, gamma_reach(analysis), 101))
    chart = style.figure(
        titled(analysis, "The p-value bound rises with Γ"), "Hidden bias Γ", "Upper bound on the p-value", height=460
    )
    if not analysis.test.subgroup_claims:
        bounds = np.maximum(curve.p_value, 1e-9)
        chart.add_scatter(x=curve.gammas, y=bounds, name="Any effect", line=style.line(0), showlegend=True)
    for index, (label, colour) in enumerate(zip(curve.labels, style.colours(analysis, curve.labels), strict=True)):
        if not np.isnan(bounds := curve.adjusted_p[:, index]).any():
            name = f"{label}: {trends(analysis)[curve.side[0, index]]}" if curve.rejected[0, index] else label
            chart.add_scatter(
                x=curve.gammas, y=np.maximum(bounds, 1e-9), name=style.text(name), line=style.line(index, colour)
            )
    style.mark(chart, "y", curve.alpha, f"α = {curve.alpha:g}", log=True)
    return chart.update_layout(yaxis={"type": "log", "range": [-4, 0.1], "dtick": 1, "tickformat": "~f"})


def score_charts(analysis: Analysis) -> list[go.Figure]:
    """What each of the compared statistics makes of the differences (Fan and Small's figures)."""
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
