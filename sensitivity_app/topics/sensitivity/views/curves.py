"""Each comparison's p-value bound against Γ, with a marker at the slider."""

import numpy as np
from markupsafe import Markup

from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.style import colours
from sensitivity_app.display.table import titled
from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.topics.sensitivity import charts
from sensitivity_app.topics.sensitivity.views.grid import states
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats
from sensitivity_core.hypotheses.results import Curve

#: With more curves than this, only everyone's and the firmest are coloured.
MOST_COLOURED = 8
_P_AXIS = Axis("p-value, at most", 1e-4, 1.0, log=True)


def _tested(found: Curve) -> list[int]:
    return [index for index in range(len(found.labels)) if not np.isnan(found.adjusted_p[0, index])]


def _coloured(found: Curve) -> list[int]:
    tested = _tested(found)
    if len(tested) <= MOST_COLOURED:
        return tested
    lasting = found.rejected.sum(axis=0)
    ranked = sorted(tested, key=lambda k: (found.labels[k] != "All", -lasting[k], found.own_p[0, k]))
    return sorted(ranked[: MOST_COLOURED // 2])


def _markup(analysis: Analysis, found: Curve, x: Axis) -> Markup:
    colour, tested, coloured = colours(analysis, found.labels), _tested(found), _coloured(found)
    lines = [
        plots.line(
            plots.points(x, _P_AXIS, found.gammas, found.adjusted_p[:, k]),
            colour[k],
            dash=k,
            subgroup=found.labels[k],
            css="" if k in coloured else "gs-quiet",
        )
        for k in sorted(tested, key=coloured.__contains__)
    ]
    level = tag(
        "div", tag("span", f"α = {found.alpha:g}"), css="gs-level", style=variables(y=_P_AXIS.place(found.alpha))
    )
    dots = [
        tag("div", css="gs-dot", live=f"dot{k}", data_subgroup=found.labels[k], style=variables(colour=colour[k]))
        for k in coloured
    ]
    title = titled(analysis, "The more bias is allowed, the larger the p-value")
    drawn = plots.plot(title, x, _P_AXIS, lines, level, tag("div", tag("div", css="gs-marker"), dots, live="marker"))
    key = [tag("span", plots.swatch(colour[k], k), found.labels[k], data_subgroup=found.labels[k]) for k in coloured]
    note = "Evidence holds while its curve is under the dashed line."
    if grey := len(tested) - len(coloured):
        note += f" The other {grey} comparisons are grey: point at a row of the bars to pick one out."
    return plots.panel(title, drawn, tag("div", key, css="gs-key") if len(key) > 1 else (), note=note, css="gs-curves")


def curves(analysis: Analysis) -> Live:
    def make() -> Live:
        gammas = gamma_grid(analysis)
        whole, x = curve(analysis, gammas), plots.gamma_axis(float(gammas[-1]))

        def frames(values: Floats) -> Frames:
            found = curve(analysis, values)
            moving: dict[str, list[str] | list[float]] = {
                "marker:--x": x.places(values),
                "marker:data-state": ["hidden" if gamma > x.high else "shown" for gamma in values],
            }
            for k in _coloured(whole):
                moving[f"dot{k}:--y"] = _P_AXIS.places(found.adjusted_p[:, k])
                moving[f"dot{k}:data-state"] = states(found, k)
            return moving

        markup = _markup(analysis, whole, x)
        return Live("curves", markup, gammas, frames, still=lambda: charts.p_value_chart(analysis))

    return analysis.remember("curves", make)
