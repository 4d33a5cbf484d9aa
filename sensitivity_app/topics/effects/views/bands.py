"""One comparison's estimates and interval against Γ, with the slider's own interval standing on them."""

import numpy as np
from markupsafe import Markup

from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.topics.effects import charts
from sensitivity_app.topics.effects.views import grid
from sensitivity_app.topics.effects.views.forest import interval, interval_frames
from sensitivity_app.topics.effects.views.grid import Limits
from sensitivity_app.views import effect_plot
from sensitivity_app.views.effect_plot import EffectPlot
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats


def _markup(analysis: Analysis, plot: EffectPlot, x: Axis, *, sketched: bool) -> Markup:
    (row,), y, gammas = plot.rows, plot.axis, grid.slider_positions(analysis)
    there_and_back = np.append(gammas, gammas[::-1])
    outlines = [np.append(row.limits[:, low], row.limits[::-1, low + 1]) for low in (2, 0)]
    areas = [tag("polygon", points=plots.points(x, y, there_and_back, outline), css="gs-band") for outline in outlines]
    marker = tag("div", interval("", descriptive=row.descriptive), css="gs-standing", live="marker")
    title, level = charts.bands_title(analysis, row.label), plots.level(y, plot.no_effect)
    drawn = tag("div", plots.plot(title, x, y, areas, level, marker), style=variables(colour=row.colour))
    note = f"Inner: the range of estimates. Outer: the {'descriptive' if row.descriptive else plot.level} interval."
    if sketched:
        note += f" The shading is approximate, drawn through {len(grid.knots(analysis))} values of Γ."
    return plots.panel(title, drawn, note=note, css="gs-bands")


def bands(analysis: Analysis) -> Live:
    """Return the live view of the chosen comparison's estimates and confidence interval against Γ."""
    label, positions = charts.shown_comparison(analysis), grid.slider_positions(analysis)
    whole = analysis.remember("band", lambda: grid.along_slider(analysis)[label])
    x, plot = plots.gamma_axis(float(positions[-1])), effect_plot.describe(analysis, {label: whole.values}, live=True)

    def framed(gammas: Floats, limits: Limits) -> Frames:
        return {
            "marker:--x": x.places(gammas),
            "marker:data-state": np.where(gammas > x.high, "beyond", "shown").tolist(),
            **interval_frames("", plot.axis, limits.values),
        }

    return grid.remembered(
        analysis,
        "bands",
        lambda: (_markup(analysis, plot, x, sketched=whole.sketched), framed(positions, whole)),
        lambda gammas: framed(gammas, grid.true_limits(analysis, gammas)[label]),
        lambda: charts.bands(analysis),
    )
