"""One comparison's estimates and interval against Γ, with the slider's own interval standing on them."""

import numpy as np
from markupsafe import Markup

from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.style import colours
from sensitivity_app.findings import effect_calls
from sensitivity_app.topics.effects import charts, estimates
from sensitivity_app.topics.effects.views import grid, scale
from sensitivity_app.topics.effects.views.grid import Limits
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats

#: The height, in per cent, that a line needs for its label to fit under it.
_ROOM_BELOW = 13


def _markup(analysis: Analysis, label: str, limits: Limits, x: Axis, y: Axis) -> Markup:
    measure, gammas = effect_calls.measure(analysis), grid.slider_positions(analysis)
    there_and_back, is_leaf = np.append(gammas, gammas[::-1]), label in estimates.descriptive(analysis)
    outlines = [np.append(limits.values[:, low], limits.values[::-1, low + 1]) for low in (2, 0)]
    areas = [tag("polygon", points=plots.points(x, y, there_and_back, outline), css="gs-band") for outline in outlines]
    null = y.place(measure.no_effect)
    name = tag("span", f"no {measure.noun(analysis)}", css="gs-above" if null < _ROOM_BELOW else "")
    level = tag("div", name, css="gs-level", style=variables(y=null))
    marker = tag("div", scale.interval("", descriptive=is_leaf), css="gs-standing", live="marker")
    title = charts.bands_title(analysis, label)
    drawn = tag(
        "div", plots.plot(title, x, y, areas, level, marker), style=variables(colour=colours(analysis, [label])[0])
    )
    kind = "descriptive" if is_leaf else estimates.level(analysis)
    note = f"Inner: the range of estimates. Outer: the {kind} interval."
    if limits.sketched:
        note += f" The shading is approximate, drawn through {len(grid.knots(analysis))} values of Γ."
    return plots.panel(title, drawn, note=note, css="gs-bands")


def bands(analysis: Analysis) -> Live:
    label, positions = charts.shown_comparison(analysis), grid.slider_positions(analysis)
    whole = analysis.remember("band", lambda: grid.along_slider(analysis)[label])
    x, y = plots.gamma_axis(float(positions[-1])), scale.effect_axis(analysis, whole.values[None])

    def framed(gammas: Floats, limits: Limits) -> Frames:
        return {
            "marker:--x": x.places(gammas),
            "marker:data-state": np.where(gammas > x.high, "beyond", "shown").tolist(),
            **scale.interval_frames("", y, limits.values),
        }

    return grid.remembered(
        analysis,
        "bands",
        lambda: (_markup(analysis, label, whole, x, y), framed(positions, whole)),
        lambda gammas: framed(gammas, grid.true_limits(analysis, gammas)[label]),
        lambda: charts.bands(analysis),
    )
