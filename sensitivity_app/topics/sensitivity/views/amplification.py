"""The hidden covariates that one Γ stands for, as a curve that moves past the measured ones."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.table import titled
from sensitivity_app.findings import benchmarks
from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.topics.sensitivity import amplification_plot, charts, sentences
from sensitivity_app.topics.sensitivity.amplification_plot import AmplificationPlot
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats
from sensitivity_core.errors import MAX_GAMMA

_POINTS = 25


def _covariates(plot: AmplificationPlot) -> tuple[list[Markup], list[Markup]]:
    """Return the measured covariates' leader lines, and then their dots and labels."""
    leaders, marks = [], []
    for k, covariate in enumerate(plot.covariates):
        across, up = plot.x.place(covariate.treatment_odds), plot.y.place(covariate.outcome_odds)
        place = variables(x=across, y=up, colour=style.PALETTE[1])
        marks.append(tag("div", css="gs-dot", live=f"covariate{k}", title=covariate.name, style=place))
    for text, (across, up), (end, height), leftward in plot.labels():
        leaders.append(plots.line(f"{across},{100 - up:.2f} {end},{100 - height:.2f}", style.GREY, css="gs-quiet"))
        side = "gs-leftward" if leftward else "gs-rightward"
        marks.append(tag("span", text, css=f"gs-label {side}", data_tidy="within", style=variables(x=end, y=height)))
    return leaders, marks


def amplification_view(
    gammas: Floats,
    title: str,
    odds_of: str,
    meanings: Callable[[Floats], Sequence[str]],
    measured: pd.DataFrame | None = None,
    still: Callable[[AmplificationPlot], go.Figure] | None = None,
    sensitivity_value: float | None = None,
) -> Live:
    """Return a live view of the amplification curve of the slider's Γ, over a sentence from `meanings`.

    `measured` is a table of `benchmark_covariates`, the strongest first. The sensitivity value's curve stays still.
    """
    plot = amplification_plot.describe(float(gammas[-1]), odds_of, measured, sensitivity_value)
    leaders, marks = _covariates(plot)

    def through(gamma: float) -> str:
        return plots.points(plot.x, plot.y, *plot.curve(gamma, _POINTS))

    def frames(values: Floats) -> Frames:
        moving = {"curve:points": list(map(through, values.tolist())), "meaning:text": meanings(values)}
        for k, covariate in enumerate(plot.covariates):
            moving[f"covariate{k}:data-state"] = ["holds" if covariate.gamma <= gamma else "doubt" for gamma in values]
        return moving

    notes = ["Dots are measured covariates, filled once this Γ allows for one as strong."] if plot.covariates else []
    if plot.sensitivity_value and (limit := through(plot.sensitivity_value)):
        leaders.append(plots.line(limit, style.GREY, dash=1))
        notes.append("The dashed curve is the most that the finding withstands.")
    drawn = plots.plot(title, plot.x, plot.y, [*leaders, plots.line("", style.PALETTE[0], live="curve")], marks)
    markup = plots.panel(title, drawn, tag("p", css="gs-meaning", live="meaning"), note=" ".join(notes))
    return Live("amplification", markup, gammas, frames, partial(still, plot) if still else None)


def amplification(analysis: Analysis) -> Live:
    """Return the live view of the study's amplification, with its measured covariates and sensitivity value."""

    def meanings(gammas: Floats) -> list[str]:
        test = curve(analysis, gammas)
        # The side of the firmest evidence.
        sides = test.side[np.arange(len(gammas)), test.own_p.argmin(axis=1)].tolist()
        return [sentences.meaning(gamma, analysis, side) for gamma, side in zip(gammas.tolist(), sides, strict=True)]

    def make() -> Live:
        printed_value = float(fmt.threshold(min(analysis.sensitivity_value() or 1, MAX_GAMMA)))
        return amplification_view(
            gamma_grid(analysis),
            titled(analysis, "This Γ allows for any hidden covariate under the curve"),
            outcome_of(analysis).gamma_odds(analysis.study),
            meanings,
            benchmarks.available(analysis),
            partial(charts.amplification_chart, analysis),
            printed_value if printed_value > 1 else None,
        )

    return analysis.remember("amplification", make)
