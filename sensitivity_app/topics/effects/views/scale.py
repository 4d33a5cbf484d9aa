"""The effect's axis, and an interval drawn on it."""

import numpy as np
from markupsafe import Markup

from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.display.live.view import Frames
from sensitivity_app.findings import effect_calls
from sensitivity_app.topics.effects import charts
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats

#: How far the axis may reach past the intervals with no hidden bias, as a multiple of their span.
_MOST_GROWTH = 1.5


def effect_axis(analysis: Analysis, limits: Floats) -> Axis:
    """One scale for the whole slider, which holds no effect. `limits` is by comparison, then Γ, then limit."""
    ratio = effect_calls.measure(analysis).ratio
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.log(limits) if ratio else limits
    unbiased, every = (np.append(part[np.isfinite(part)], 0) for part in (scaled[:, 0], scaled))
    room = _MOST_GROWTH * (np.ptp(unbiased) or np.inf)
    ends = np.array([max(every.min(), unbiased.min() - room), min(every.max(), unbiased.max() + room)])
    ends += np.array([-0.06, 0.06]) * (np.ptp(ends) or 10)
    low, high = (np.exp(ends) if ratio else ends).tolist()
    return Axis(charts.axis_title(analysis), low, high, log=ratio)


def interval(name: str, *, descriptive: bool) -> list[Markup]:
    """A thin line for the interval, under a thick one for the range of estimates."""
    css = "gs-interval gs-descriptive" if descriptive else "gs-interval"
    return [tag("div", css=css, live=f"interval{name}"), tag("div", css="gs-estimates", live=f"estimates{name}")]


def interval_frames(name: str, axis: Axis, values: Floats) -> Frames:
    estimate_low, estimate_high, low, high = values.T
    return {
        f"estimates{name}:--from": axis.places(estimate_low),
        f"estimates{name}:--to": axis.places(estimate_high),
        f"estimates{name}:data-state": np.where(np.isnan(estimate_low), "hidden", "shown").tolist(),
        f"interval{name}:--from": axis.places(low),
        f"interval{name}:--to": axis.places(high),
        f"interval{name}:data-low": np.where(low < axis.low, "arrow", "stop").tolist(),
        f"interval{name}:data-high": np.where(high > axis.high, "arrow", "stop").tolist(),
    }
