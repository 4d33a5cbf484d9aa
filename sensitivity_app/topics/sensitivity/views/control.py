"""The study's Γ slider, with the planned test's verdict beside it."""

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.live.slider import Mark, Reading, slider
from sensitivity_app.display.live.view import Live
from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.topics import yardsticks
from sensitivity_app.topics.sensitivity import headline, sentences
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats


def marks(analysis: Analysis, subject: str = "") -> list[Mark]:
    """`subject` is what holds, such as "test". A value that everyone together does not reach says so."""
    own = []
    if (value := analysis.sensitivity_value()) is not None:
        whose = "subgroup" if headline.whose_value(analysis) else ""
        own.append(Mark(value, " ".join(filter(None, [whose, subject, f"holds to {fmt.threshold(value)}"]))))
    return [*own, *(Mark(**mark) for mark in yardsticks.marks(analysis))]


def control(analysis: Analysis) -> Live:
    def readings(gammas: Floats) -> list[Reading]:
        found = curve(analysis, gammas)
        return [
            Reading(sentences.at_gamma(analysis, found, row), bool(p_value <= found.alpha))
            for row, p_value in enumerate(found.p_value)
        ]

    return analysis.remember("slider", lambda: slider(gamma_grid(analysis), readings, marks(analysis)))
