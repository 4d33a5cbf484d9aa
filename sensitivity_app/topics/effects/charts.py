"""Figures for export: a forest plot at one Γ, and bands and counts against Γ."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.display.table import titled
from sensitivity_app.findings import effect_calls
from sensitivity_app.findings.gamma_grid import gamma_reach
from sensitivity_app.outcomes.kinds import wording
from sensitivity_app.outcomes.measures import CountMeasure, CountOptions, count_options
from sensitivity_app.topics.effects import estimates
from sensitivity_app.topics.effects.views import grid
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import DisplacementEffect, InputError
from sensitivity_core.arrays import Floats
from sensitivity_core.effects.by_subgroup import LIMITS
from sensitivity_core.phrases import capitalised, joined

COUNTS_TITLE = "The number that bias cannot explain falls as Γ rises"
#: A ratio's axis shorter than this would hold too few of the usual ticks, which are 1, 1.5, 2, 3, 5 and 7.
_NARROW_DECADES = 0.45
_MOST_QUICK_PEOPLE = 200_000


def _even_ticks(low: float, high: float) -> Floats:
    """Round steps away from 1."""
    step = fmt.round_step(high - low, 5)
    return np.asarray(1 + step * np.arange(np.ceil((low - 1) / step), (high - 1) / step), dtype=float)


def axis_title(analysis: Analysis) -> str:
    measure = effect_calls.measure(analysis)
    if measure.ratio:
        return measure.name(analysis).capitalize()
    shift = capitalised(measure.of_outcome(analysis, wording(analysis).outcome))
    return f"{shift} ({measure.unit})" if measure.unit else style.with_unit(shift, analysis)


class _Axis:
    """The effect's axis: logarithmic for a ratio. An unbounded limit is drawn at its edge."""

    def __init__(self, analysis: Analysis, values: Floats) -> None:
        self.log = effect_calls.measure(analysis).ratio
        self.null = effect_calls.measure(analysis).no_effect
        shown = values[np.isfinite(values) & (values > 0 if self.log else True)]
        places = np.append(np.log10(shown) if self.log else shown, 0)
        pad = 0.12 * (np.ptp(places) or 1)
        self._range = np.array([places.min() - pad, places.max() + pad])
        self.title = axis_title(analysis)

    def clipped(self, values: Any) -> Floats:
        low, high = 10**self._range if self.log else self._range
        return np.asarray(np.clip(values, low, high))

    def layout(self) -> dict[str, Any]:
        reach = self._range + np.array([-0.02, 0.02]) * np.ptp(self._range)
        if not self.log:
            return {"range": reach}
        if np.ptp(reach) < _NARROW_DECADES:
            return {"type": "log", "range": reach, "tickvals": _even_ticks(*10**reach), "tickformat": "~g"}
        ticks = np.outer(10.0 ** np.arange(-9, 10), [1, 2, 5] if np.ptp(reach) > 0.8 else [1, 1.5, 2, 3, 5, 7]).ravel()
        ticks = ticks[:: 3 if np.ptp(reach) > 3 else 1]
        return {"type": "log", "range": reach, "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}


def _forest_title(analysis: Analysis) -> str:
    """Descriptive intervals are left out of the count."""
    sides, null = estimates.claimed_sides(analysis), effect_calls.measure(analysis).no_effect
    clear, has_leaves = sum(side != 0 for side in sides.values()), bool(estimates.descriptive(analysis))
    if len(sides) > 1:
        point = f"{clear} of {len(sides)} intervals exclude {null:g}"
    else:
        subject = "the interval for everyone" if has_leaves else "the interval"
        point = f"{subject} {'excludes' if clear else 'includes'} {null:g}"
    if {1, -1} <= set(sides.values()):
        point += ", in opposite directions"
    if has_leaves:
        point += "; those of the tree's leaves are descriptive"
    return titled(analysis, f"At Γ = {fmt.gamma(effect_calls.gamma(analysis))}, {point}")


def forest(analysis: Analysis) -> go.Figure:
    found, leaves = effect_calls.at_gamma(analysis, effect_calls.effect(analysis)), estimates.descriptive(analysis)
    limits, labels = effect_calls.measure(analysis).factor * found[LIMITS].to_numpy(), list(found.index)
    axis, title = _Axis(analysis, limits), _forest_title(analysis)
    unbounded = " (arrow: unbounded)" if np.any(axis.clipped(limits) != limits) else ""
    first_leaf = next((label for label in labels if label in leaves), None)
    chart = style.figure(title, axis.title, height=max(400, 200 + 38 * len(labels)))
    for row, (values, colour) in enumerate(zip(limits, style.colours(analysis, labels), strict=True)):
        inside = axis.clipped(values)
        ends = np.where(inside[2:] != values[2:], ["triangle-left", "triangle-right"], "line-ns-open")
        shared = {"y": [row, row], "mode": "lines+markers", "hoverinfo": "x"}
        is_leaf = labels[row] in leaves
        chart.add_scatter(
            x=inside[2:],
            name="Descriptive interval" if is_leaf else f"{estimates.level(analysis)} interval{unbounded}",
            line={"color": colour, "width": 2, "dash": "dot" if is_leaf else "solid"},
            marker={"symbol": ends, "size": 12},
            showlegend=row == 0 or labels[row] == first_leaf,
            **shared,
        )
        chart.add_scatter(
            x=inside[:2],
            name="Range of estimates",
            line={"color": colour, "width": 10},
            marker={"symbol": "square", "size": 10},
            showlegend=row == 0,
            **shared,
        )
    style.mark(chart, "x", axis.null, f"no {effect_calls.measure(analysis).noun(analysis)}", log=axis.log)
    names = [style.wrapped(estimates.labelled(analysis, label), 28) for label in labels]
    rows = {"tickvals": list(range(len(labels))), "ticktext": names}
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
    return shown if shown in analysis.run(effect_calls.effect(analysis)).studies else "All"


def bands_title(analysis: Analysis, label: str) -> str:
    title = "More bias leaves a wider range"
    return titled(analysis, title if label == "All" else f"{title}: {estimates.labelled(analysis, label)}")


def bands(analysis: Analysis) -> go.Figure:
    label, measure = shown_comparison(analysis), effect_calls.measure(analysis)
    is_quick = measure.cost(analysis) < 1 and analysis.study.n_subjects <= _MOST_QUICK_PEOPLE
    gammas = _gammas(analysis, 41 if measure.fine_grid_is_cheap or is_quick else 9)
    found = analysis.ask(effect_calls.effect(analysis), lambda effect: effect.curve(gammas, label))
    limits = measure.factor * found[LIMITS].to_numpy()
    axis, colour = _Axis(analysis, limits), style.colours(analysis, [label])[0]
    chart = style.figure(bands_title(analysis, label), "Hidden bias Γ", axis.title)
    inside = axis.clipped(limits)
    is_leaf = label in estimates.descriptive(analysis)
    interval = "Descriptive interval" if is_leaf else f"{estimates.level(analysis)} interval"
    if np.any(inside != limits):
        interval += " (unbounded at the edge)"
    for name, first, opacity, dash in [(interval, 2, 0.18, "dash"), ("Range of estimates", 0, 0.45, "solid")]:
        line = {"mode": "lines", "x": gammas, "line": {"color": colour, "width": 2, "dash": dash}, "hoverinfo": "x+y"}
        chart.add_scatter(y=inside[:, first], showlegend=False, **line)
        chart.add_scatter(
            y=inside[:, first + 1], name=name, fill="tonexty", fillcolor=style.translucent(colour, opacity), **line
        )
    style.mark(chart, "y", axis.null, f"no {effect_calls.measure(analysis).noun(analysis)}", log=axis.log)
    return _mark_gamma(chart, analysis).update_layout(yaxis=axis.layout())


def counts_over_gamma(analysis: Analysis, count: CountMeasure) -> go.Figure:
    call = count.call(analysis)
    gammas = grid.count_knots(analysis, count)
    found = analysis.ask(call, lambda effect: effect.curve(gammas))
    labels = list(found.index.unique("comparison"))
    title = titled(analysis, COUNTS_TITLE)
    chart = style.figure(title, "Hidden bias Γ", "At least this many", height=400 + 12 * len(labels))
    for index, (label, colour) in enumerate(zip(labels, style.colours(analysis, labels), strict=True)):
        chart.add_scatter(
            x=gammas,
            y=found.loc[label].lower_bound.to_numpy(),
            customdata=found.loc[label].share.to_numpy(),
            name=style.text(estimates.labelled(analysis, label)),
            mode="lines",
            line={**style.line(index, colour), "shape": "vh"},
            hovertemplate="Γ = %{x}: at least %{y} (%{customdata:.0%})<extra></extra>",
        )
    return _mark_gamma(chart, analysis).update_layout(yaxis_rangemode="tozero")


def displacements(analysis: Analysis) -> go.Figure:
    """Everyone's bound over quantiles and Γ."""
    gammas, bounds, refused = _gammas(analysis, 11), {}, {}
    for_everyone: CountOptions = {**count_options(analysis), "modifiers": (), "simultaneous": False}
    for quantile in np.arange(1, 10) / 10:
        try:
            effect = DisplacementEffect(analysis.study, quantile=float(quantile), **for_everyone)
        except InputError as error:
            refused[f"{quantile:g}"] = error
            continue
        bounds[quantile] = effect.curve(gammas).lower_bound.to_numpy()
    if not bounds:
        raise InputError(f"The chart over quantiles cannot be drawn. {refused['0.5']}")
    best = max(bounds, key=lambda quantile: bounds[quantile][0])
    title = (
        f"Most displacements are shown at the {best:g} quantile"
        if bounds[best][0]
        else "No displacement is shown at any quantile"
    )
    if refused:
        title += f"; none can be counted at {joined(refused)}"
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
