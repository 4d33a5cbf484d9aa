"""What all charts share: colours, safe text, titles and thresholds."""

import math
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from html import escape, unescape
from typing import Any

import plotly.graph_objects as go

from sensitivity_app.display.labels import outcome_unit
from sensitivity_app.display.live.plots import Axis
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError

GREY = "#858b94"
# After Okabe and Ito, adjusted to read on white and on near-black.
PALETTE = ("#2f86c9", "#e08e00", "#009e73", "#cc79a7", "#8f7ae0", "#d55e00", "#3fb4d8", "#9c9a1c")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def text(value: object) -> str:
    """Return the user's words, escaped from Plotly's tags, entities, templates and mathematics."""
    return escape(str(value), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def wrapped(value: str, width: int) -> str:
    """Return the user's words escaped for Plotly, in lines of at most `width` letters."""
    return "<br>".join(map(text, textwrap.wrap(value, width)))


def colours(analysis: Analysis, labels: Sequence[str]) -> list[str]:
    """Return each subgroup's colour, the same on every page: the modifiers' levels in order, then the others."""
    known: list[str] = []
    for name in analysis.recipe.modifier_names:
        with suppress(InputError):
            known += analysis.grouping(name).labels
    order = list(dict.fromkeys(label for label in [*known, *labels] if label != "All"))
    return [GREY if label == "All" else PALETTE[order.index(label) % len(PALETTE)] for label in labels]


def line(index: int, colour: str | None = None, width: float = 3) -> dict[str, Any]:
    """Return the style of a chart's `index`th line, which its dashes identify as well as its colour."""
    return {"color": colour or PALETTE[index % len(PALETTE)], "dash": DASHES[index % len(DASHES)], "width": width}


def translucent(colour: str, opacity: float) -> str:
    """Return a colour such as "#2f86c9" as RGBA with this opacity."""
    red, green, blue = (int(colour[k : k + 2], 16) for k in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def figure(title: str, x: str = "", y: str = "", *, height: int = 400, title_width: int = 52) -> go.Figure:
    """Return an empty chart in the shared style, with its title and the titles of its axes."""
    heading = wrapped(title, title_width)
    # The standoff parts the two labels that meet in the corner.
    axis = {"automargin": True, "zeroline": False, "tickfont": {"size": 14}, "ticklabelstandoff": 5}
    return go.Figure(
        layout={
            "template": "none",
            "title": {"text": heading, "x": 0, "xref": "container", "y": 1, "yanchor": "top", "font": {"size": 17},
                      "pad": {"t": 22, "l": 4}},
            "xaxis": {**axis, "title": {"text": wrapped(x, 42), "font": {"size": 15}, "standoff": 8}},
            "yaxis": {**axis, "title": {"text": wrapped(y, 40), "font": {"size": 15}, "standoff": 14}},
            "font": {"size": 14},
            "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0, "font_size": 14},
            "margin": {"l": 10, "r": 24, "t": 66 + 22 * heading.count("<br>"), "b": 10},
            "height": height,
            "hovermode": "closest",
        }
    )  # fmt: skip


def axis_layout(axis: Axis) -> dict[str, Any]:
    """Return Plotly's layout for an axis's scale and ticks, with a little room for marks at its ends."""
    low, high = (math.log10(end) if axis.log else end for end in (axis.low, axis.high))
    room = 0.02 * (high - low)
    return {
        "type": "log" if axis.log else "linear",
        "range": [low - room, high + room],
        "tickvals": list(axis.ticks),
        "ticktext": [axis.text(tick).replace("-", "−") for tick in axis.ticks],
    }


def flowing_title(chart: go.Figure) -> str:
    """Return the chart's title as HTML, to replace the drawn one on a narrow screen, as SVG text cannot wrap."""
    lines = (chart.layout.title.text or "").split("<br>")
    words = escape(unescape(" ".join(lines)))
    return f'<p class="gs-chart-title" style="--lines: {len(lines)}">{words}</p>'


def mark(chart: go.Figure, axis: str, at: float, label: str, *, log: bool = False) -> None:
    """Draw and label a threshold across the chart, at a value of the axis "x" or "y"."""
    other = "y" if axis == "x" else "x"
    span = {f"{axis}0": at, f"{axis}1": at, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    chart.add_shape(type="line", line={"color": GREY, "dash": "dash", "width": 1.5}, **span)
    place = {axis: math.log10(at) if log else at, other: 1, f"{other}ref": "paper"}
    anchors = {"xanchor": "center" if axis == "x" else "right", "yanchor": "bottom"}
    chart.add_annotation(text=text(label), showarrow=False, font={"size": 13}, **place, **anchors)


def follow_gamma(chart: go.Figure, setting: str = "gamma") -> go.Figure:
    """Return a chart whose x axis is Γ, with a marker that moves with the slider bound to `setting`."""
    return chart.update_layout(meta={"follows": setting})


def with_unit(label: str, analysis: Analysis) -> str:
    """Return the label, with the outcome's unit in brackets if it has one."""
    return f"{label} ({unit})" if (unit := outcome_unit(analysis)) else label
