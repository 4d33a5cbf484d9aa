"""Power against Γ and against sample size."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.topics.power import calls
from sensitivity_app.topics.power.outlook import Outlook
from sensitivity_app.topics.power.words import METHODS, needed, side, tests
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import Simulation

_SIZE_STEP = 10 ** (1 / 10)


def curves(title: str, axis: str, powers: pd.DataFrame) -> go.Figure:
    """Return a chart with a power curve for each column of `powers`."""
    chart = style.figure(title, axis, "Power", height=400)
    for name, values in powers.items():
        line = style.line(list(METHODS).index(name))
        chart.add_scatter(x=powers.index.to_numpy(), y=values.to_numpy(), name=METHODS[name], mode="lines", line=line)
    return chart.update_layout(yaxis={"range": [-0.02, 1.02], "tickformat": ".0%"}, showlegend=True)


def against_gamma(plan: Outlook) -> go.Figure:
    """Return the chart of power against Γ, with a marker that follows the slider."""
    title = f"{side(plan.two_sided).capitalize()} power falls as hidden bias grows"
    chart = curves(title, "Hidden bias Γ", plan.powers(plan.gammas))
    style.mark(chart, "y", plan.target, f"target {plan.target:.0%}")
    return style.follow_gamma(chart, plan.follows)


def marked(plan: Outlook, gamma: float) -> go.Figure:
    """Return the chart of power against Γ with a fixed mark at `gamma`, for an exported image."""
    chart, own = against_gamma(plan), plan.powers(np.array([gamma])).iloc[:, 0]
    marker = {"size": 13, "symbol": "diamond", "color": chart.data[0].line.color}
    chart.add_scatter(x=[gamma], y=own.to_numpy(), mode="markers", name=f"Γ = {fmt.gamma(gamma)}", marker=marker)
    return chart.update_layout(meta=None)


def needed_against_gamma(plan: Outlook) -> go.Figure:
    """Return the chart of the sample size that reaches the target power, against Γ."""
    gammas, last = plan.gammas, float(plan.gammas[-1])
    sizes = plan.need.roughly(gammas, last)
    point = "No size is enough at any Γ" if np.isnan(sizes).all() else f"More bias calls for more {plan.noun}"
    axis = f"Approximate {plan.noun} for {plan.target:.0%} power"
    chart = style.figure(f"{point}, {side(plan.two_sided)}", "Hidden bias Γ", axis)
    hover = "Γ = %{x}: ≈ %{y:,.2r}<extra></extra>"
    line = style.line(list(METHODS).index(plan.powers(gammas).columns[0]))
    chart.add_scatter(x=gammas, y=sizes, mode="lines", line=line, hovertemplate=hover)
    style.mark(chart, "y", plan.size, "planned", log=True)
    if 1 <= plan.need.limit <= last:
        style.mark(chart, "x", plan.need.limit, "design sensitivity")
    low, high = np.nanmin([*sizes, plan.size]) / 2, 100 * max(plan.size, np.nan_to_num(sizes[0]))
    yaxis = {"type": "log", "dtick": 1, "tickformat": ",d", "range": np.log10([low, high]).tolist()}
    return style.follow_gamma(chart.update_layout(xaxis_range=[1, last], yaxis=yaxis), plan.follows)


def against_size(analysis: Analysis) -> go.Figure:
    """Return the chart of power against the number of pairs, at the planned Γ."""
    call, shown, options = calls.power(analysis), tests(analysis), analysis.settings.power
    planned, enough = analysis.run(call).plan.n_pairs, needed(analysis, shown[0])
    low, high = max(min(planned, enough or planned) / 10, 2), 10 * max(planned, min(enough or 0, 1e10))
    # The sizes are the planned one times powers of a fixed step, so that another Γ reuses most of the work.
    first, last = np.log(np.array([low, high]) / planned) / np.log(_SIZE_STEP)
    sizes = planned * _SIZE_STEP ** np.arange(np.ceil(first), np.ceil(last) + 1)
    powers = analysis.ask(call, lambda power: power.by_size(options.gamma, sizes.tolist()))
    chosen = side(options.two_sided)
    point = f"more pairs bring more {chosen} power" if enough else f"more pairs do not help a {chosen} test"
    chart = curves(f"At Γ = {fmt.gamma(options.gamma)}, {point}", "Pairs", powers[shown])
    style.mark(chart, "y", options.target, f"target {options.target:.0%}")
    style.mark(chart, "x", planned, "planned", log=True)
    return chart.update_layout(xaxis={"type": "log", "dtick": 1, "tickformat": ",d"})


def simulated(simulation: Simulation) -> go.Figure:
    """Return the chart of simulated power against Γ, with 95% Monte Carlo bands."""
    table = simulation.table
    two_sided = simulation.alternative == "two-sided"
    title = f"Simulated {side(two_sided)} power, with 95% Monte Carlo bands"
    chart = curves(title, "Hidden bias Γ", table.power.unstack("method")[list(simulation.methods)])
    for name in simulation.methods:
        own, colour = table.loc[name], style.line(list(METHODS).index(name))["color"]
        gammas, reach = own.index.to_numpy(), 1.96 * own.standard_error
        chart.add_scatter(
            x=np.append(gammas, gammas[::-1]),
            y=np.append(own.power + reach, (own.power - reach).to_numpy()[::-1]).clip(0, 1),
            fill="toself",
            fillcolor=style.translucent(colour, 0.22),
            mode="none",
            showlegend=False,
            hoverinfo="skip",
        )
    return style.follow_gamma(chart, "power.gamma")
