"""Effect sizes: a forest plot at one Γ, and bands and counts against Γ."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.analysis import Analysis
from sensitivity_app.charts import style
from sensitivity_app.text import attribution_text, effect_text
from sensitivity_app.text import formatting as fmt
from sensitivity_app.text.bias_tables import gamma_reach
from sensitivity_app.text.table import titled
from sensitivity_core import InputError
from sensitivity_core.arrays import Floats
from sensitivity_core.inference.estimates import LIMITS


class _Axis:
    """The effect's axis: logarithmic for a ratio. An unbounded limit is drawn at its edge."""

    def __init__(self, analysis: Analysis, values: Floats) -> None:
        self.log = analysis.kind != "measured"
        self.null = float(self.log)
        shown = values[np.isfinite(values) & (values > 0 if self.log else True)]
        places = np.append(np.log10(shown) if self.log else shown, 0)
        pad = 0.12 * (np.ptp(places) or 1)
        self._range = np.array([places.min() - pad, places.max() + pad])
        name = effect_text.quantity(analysis)
        self.title = (
            name.capitalize()
            if self.log
            else style.with_unit(f"{name[0].upper()}{name[1:]} on {analysis.words.outcome}", analysis)
        )

    def clipped(self, values: Any) -> Floats:
        low, high = 10**self._range if self.log else self._range
        return np.asarray(np.clip(values, low, high))

    def layout(self) -> dict[str, Any]:
        reach = self._range + np.array([-0.02, 0.02]) * np.ptp(self._range)
        if not self.log:
            return {"range": reach}
        ticks = np.outer(10.0 ** np.arange(-9, 10), [1, 2, 5] if np.ptp(reach) > 0.8 else [1, 1.5, 2, 3, 5, 7]).ravel()
        ticks = ticks[:: 3 if np.ptp(reach) > 3 else 1]
        return {"type": "log", "range": reach, "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}


def forest(analysis: Analysis) -> go.Figure:
    found, gamma = analysis.at_gamma(analysis.recipe.effect), analysis.settings.gamma
    limits, labels = found[LIMITS].to_numpy(), list(found.index)
    axis = _Axis(analysis, limits)
    clear = int(effect_text.excludes_no_effect(analysis).sum())
    point = (
        f"{clear} of {len(labels)} intervals exclude"
        if len(labels) > 1
        else f"the interval {'ex' if clear else 'in'}cludes"
    )
    title = titled(analysis, f"At Γ = {fmt.gamma(gamma)}, {point} {axis.null:g}")
    chart = style.figure(title, axis.title, height=max(400, 200 + 38 * len(labels)))
    for row, (values, colour) in enumerate(zip(limits, style.colours(analysis, labels), strict=True)):
        inside = axis.clipped(values)
        ends = np.where(inside[2:] != values[2:], ["triangle-left", "triangle-right"], "line-ns-open")
        shared = {"y": [row, row], "mode": "lines+markers", "showlegend": row == 0, "hoverinfo": "x"}
        name = f"{effect_text.level(analysis)} interval" + " (arrow: unbounded)" * bool(
            np.any(axis.clipped(limits) != limits)
        )
        chart.add_scatter(
            x=inside[2:], name=name, line={"color": colour, "width": 2}, marker={"symbol": ends, "size": 12}, **shared
        )
        chart.add_scatter(
            x=inside[:2],
            name="Range of estimates",
            line={"color": colour, "width": 10},
            marker={"symbol": "square", "size": 10},
            **shared,
        )
    style.mark(chart, "x", axis.null, "no effect", log=axis.log)
    rows = {"tickvals": list(range(len(labels))), "ticktext": [style.wrapped(label, 28) for label in labels]}
    return chart.update_layout(
        xaxis=axis.layout(), yaxis={**rows, "range": [len(labels) - 0.5, -0.5], "showgrid": False}
    )


def _gammas(analysis: Analysis, count: int) -> tuple[float, ...]:
    return tuple(np.linspace(1, gamma_reach(analysis), count).round(6).tolist())


def _mark_gamma(chart: go.Figure, analysis: Analysis) -> go.Figure:
    if 1 < analysis.settings.gamma <= gamma_reach(analysis):
        style.mark(chart, "x", analysis.settings.gamma, "your Γ")
    return chart


def shown_comparison(analysis: Analysis) -> str:
    shown = analysis.settings.effect.shown
    return shown if shown in analysis.run(analysis.recipe.effect).studies else "All"


def bands(analysis: Analysis) -> go.Figure:
    label, gammas = shown_comparison(analysis), _gammas(analysis, 9 if analysis.kind == "measured" else 41)
    limits = analysis.run(analysis.recipe.effect.call("curve", gammas, label).named("bands"))[LIMITS].to_numpy()
    axis, colour = _Axis(analysis, limits), style.colours(analysis, [label])[0]
    title = "More bias leaves a wider range" + f": {label}" * (label != "All")
    chart = style.figure(titled(analysis, title), "Hidden bias Γ", axis.title)
    inside = axis.clipped(limits)
    interval = f"{effect_text.level(analysis)} interval" + " (unbounded at the edge)" * bool(np.any(inside != limits))
    for name, first, opacity, dash in [(interval, 2, 0.18, "dash"), ("Range of estimates", 0, 0.45, "solid")]:
        line = {"mode": "lines", "x": gammas, "line": {"color": colour, "width": 2, "dash": dash}, "hoverinfo": "x+y"}
        chart.add_scatter(y=inside[:, first], showlegend=False, **line)
        chart.add_scatter(
            y=inside[:, first + 1], name=name, fill="tonexty", fillcolor=style.translucent(colour, opacity), **line
        )
    style.mark(chart, "y", axis.null, "no effect", log=axis.log)
    return _mark_gamma(chart, analysis).update_layout(yaxis=axis.layout())


def counts_over_gamma(analysis: Analysis) -> go.Figure:
    call = attribution_text.count_call(analysis)
    gammas = _gammas(analysis, 21 if getattr(analysis.run(call), "exact", False) else 61)
    found = analysis.run(call.call("curve", gammas).named("counts"))
    labels = list(found.index.unique("comparison"))
    title = titled(analysis, "The number that bias cannot explain falls as Γ rises")
    chart = style.figure(title, "Hidden bias Γ", "At least this many", height=400 + 12 * len(labels))
    for index, (label, colour) in enumerate(zip(labels, style.colours(analysis, labels), strict=True)):
        chart.add_scatter(
            x=gammas,
            y=found.loc[label].lower_bound.to_numpy(),
            customdata=found.loc[label].share.to_numpy(),
            name=style.text(label),
            mode="lines",
            line={**style.line(index, colour), "shape": "vh"},
            hovertemplate="Γ = %{x}: at least %{y} (%{customdata:.0%})<extra></extra>",
        )
    return _mark_gamma(chart, analysis).update_layout(yaxis_rangemode="tozero")


def displacements(analysis: Analysis) -> go.Figure:
    """Everyone's bound over quantiles and Γ."""
    gammas, bounds = _gammas(analysis, 11), {}
    for quantile in np.arange(1, 10) / 10:
        try:
            effect = analysis.run(analysis.recipe.displacement(float(quantile), everyone=True).named(""))
        except InputError:
            continue
        bounds[quantile] = effect.curve(gammas).lower_bound.to_numpy()
    best = max(bounds, key=lambda quantile: bounds[quantile][0])
    title = (
        f"Most displacements are shown at the {best:g} quantile"
        if bounds[best][0]
        else "No displacement is shown at any quantile"
    )
    chart = style.figure(titled(analysis, title), "Hidden bias Γ", "Quantile")
    chart.add_heatmap(
        x=gammas,
        y=list(bounds),
        z=list(bounds.values()),
        zmin=0,
        zmax=max(1, bounds[best][0]),
        texttemplate="%{z}",
        colorscale=[[0, "#f4f6f9"], [1, "#0b66a8"]],
        showscale=False,
        hovertemplate="Γ = %{x}, quantile %{y}: at least %{z}<extra></extra>",
    )
    return chart.update_layout(yaxis_dtick=0.1)
