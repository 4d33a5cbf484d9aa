"""A live view: fixed markup, and what changes in it at each value of Γ."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import plotly.graph_objects as go

from sensitivity_core.arrays import Floats

#: For each "name:property", its value at each Γ. The name is an element's `live`. The property is "text", a CSS
#: variable such as "--x", or an attribute such as "data-state" or "points".
Frames: TypeAlias = Mapping[str, Sequence[str | float]]


@dataclass(frozen=True, eq=False)
class Live:
    """A view that follows a slider. It must not depend on the chosen Γ, so that it is remembered and sent once."""

    #: Tells the view from the other views on its page.
    key: str
    markup: str
    #: The positions of its slider.
    gammas: Floats
    frames: Callable[[Floats], Frames]
    #: The same view as a figure that can be exported.
    still: Callable[[], go.Figure] | None = None
    #: Quicker frames for while the thumb is held, if the true ones are too slow. Their figures must say "≈".
    sketch: Callable[[Floats], Frames] | None = None
    #: The path of the setting that holds its Γ.
    follows: str = "gamma"
    #: Whether the view is the slider itself.
    controls: bool = False

    def __post_init__(self) -> None:
        # Bad input is then met where the view is made, as for any other block.
        _ = self.sent

    @cached_property
    def _along_slider(self) -> Frames:
        return (self.sketch or self.frames)(self.gammas)

    @cached_property
    def sent(self) -> str:
        """The JSON from which the browser draws the view at any position of the slider."""
        content = {"markup": self.markup, "gammas": self.gammas.tolist(), "frames": self._along_slider}
        return json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))

    @cached_property
    def identity(self) -> str:
        """A short hash of what is sent, by which the browser knows the view."""
        return hashlib.sha256(self.sent.encode()).hexdigest()[:16]

    def at(self, gamma: float) -> dict[str, str | float]:
        """Return the exact frame at any Γ, on the slider or not."""
        if self.sketch is None and (positions := np.flatnonzero(self.gammas == gamma)).size:
            return {target: values[positions[0]] for target, values in self._along_slider.items()}
        return {target: values[0] for target, values in self.frames(np.array([gamma])).items()}

    def answer(self, gamma: float) -> dict[str, Any]:
        """Return the message that gives the browser the exact frame at a settled Γ."""
        return {"id": self.identity, "follows": self.follows, "gamma": gamma, "frame": self.at(gamma)}
