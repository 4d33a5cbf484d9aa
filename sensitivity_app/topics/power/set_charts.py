"""The power of a plan of sets, against its size."""

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.topics.power import set_calls
from sensitivity_app.topics.power.charts import curves
from sensitivity_app.topics.power.words import side
from sensitivity_app.workspace.analysis import Analysis


def against_size(analysis: Analysis) -> go.Figure:
    """Return the chart of power against the number of sets, at the planned Γ."""
    plan, call, shown = analysis.settings.power.sets, set_calls.power(analysis), set_calls.tests(analysis)
    planned, enough = analysis.run(call).n_sets, set_calls.needed(analysis, shown[0])
    low, high = max(min(planned, enough or planned) / 10, 2), 10 * max(planned, min(enough or 0, 1e10))
    powers = analysis.ask(call, lambda power: power.by_size(plan.gamma, np.geomspace(low, high, 50).tolist()))
    chosen = side(plan.two_sided)
    point = f"more sets bring more {chosen} power" if enough else f"more sets do not help a {chosen} test"
    chart = curves(f"At Γ = {fmt.gamma(plan.gamma)}, {point}", f"Matched sets, 1:{plan.controls}", powers[shown])
    style.mark(chart, "y", plan.target, f"target {plan.target:.0%}")
    style.mark(chart, "x", planned, "planned", log=True)
    return chart.update_layout(xaxis={"type": "log", "dtick": 1, "tickformat": ",d"})
