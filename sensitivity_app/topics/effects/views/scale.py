"""A confidence interval and a range of estimates, drawn on the effect's axis in a live view."""

import numpy as np
from markupsafe import Markup

from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.display.live.view import Frames
from sensitivity_core.arrays import Floats


def interval(name: str, *, descriptive: bool) -> list[Markup]:
    """Return a thin line for the confidence interval, under a thick one for the range of estimates."""
    css = "gs-interval gs-descriptive" if descriptive else "gs-interval"
    return [tag("div", css=css, live=f"interval{name}"), tag("div", css="gs-estimates", live=f"estimates{name}")]


def interval_frames(name: str, axis: Axis, values: Floats) -> Frames:
    """Return the frames that move an `interval`. `values` has the two estimates and two limits at each Γ."""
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
