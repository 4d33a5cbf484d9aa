"""The one Γ control, which every page and the report share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sensitivity_app.display.formatting import round_step, unbroken
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.plots import gamma_axis, tick_labels
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_core.arrays import Floats
from sensitivity_core.errors import MAX_GAMMA

_MOST_STEPS = 250


class Mark(NamedTuple):
    """A labelled Γ above the rail. Where labels collide, the earlier one stays."""

    at: float
    text: str
    kind: str = "threshold"


class Reading(NamedTuple):
    """The sentence beside the slider at one Γ, and whether the finding stands there."""

    sentence: str
    holds: bool


def positions(reach: float) -> Floats:
    """Return the values of Γ that a slider from 1 to `reach` can take."""
    step = max(round_step(reach - 1, _MOST_STEPS), 0.01)
    return np.asarray((1 + step * np.arange(round((reach - 1) / step) + 1)).round(6))


def slider(
    gammas: Floats,
    readings: Callable[[Floats], Sequence[Reading]],
    marks: Sequence[Mark] = (),
    *,
    sketch: Callable[[Floats], Sequence[Reading]] | None = None,
    follows: str = "gamma",
) -> Live:
    """Return the Γ slider, beside the sentence that `readings` gives for each Γ. `sketch` gives quicker ones."""
    axis = gamma_axis(float(gammas[-1]))
    step = round(float(gammas[1] - gammas[0]), 6)
    box = tag("input", type="number", min=1, max=f"{MAX_GAMMA:.0f}", step="any", aria_label="Exact Γ")
    thumb = tag("input", type="range", min=1, max=axis.high, step=step, aria_label="Hidden bias Γ")
    above = [
        tag(
            "span",
            tag("span", mark.text, data_tidy="within"),
            css=f"gs-mark gs-mark-{mark.kind}",
            title=mark.text,
            style=variables(x=axis.place(mark.at)),
        )
        for mark in marks
        if mark.at <= axis.high
    ]
    markup = tag(
        "div",
        tag("label", tag("small", "Hidden bias"), tag("span", "Γ =", box)),
        tag(
            "div",
            tag("div", above, css="gs-marks"),
            thumb,
            tag("div", tick_labels(axis), css="gs-scale", aria_hidden="true"),
            css="gs-rail",
        ),
        tag("p", css="gs-reading", live="reading", role="status"),
        tag("p", css="gs-refusal", role="alert"),
        tag("p", css="gs-lag", role="status"),
        css="gs-slider",
    )

    def framed(read: Callable[[Floats], Sequence[Reading]]) -> Callable[[Floats], Frames]:
        def frames(values: Floats) -> Frames:
            at_each = read(values)
            return {
                "reading:text": [unbroken(reading.sentence) for reading in at_each],
                "reading:data-state": ["holds" if reading.holds else "doubt" for reading in at_each],
            }

        return frames

    quick = framed(sketch) if sketch else None
    return Live(f"slider {follows}", markup, gammas, framed(readings), sketch=quick, follows=follows, controls=True)
