"""The lesson on why looking at subgroups can withstand more bias. Its study is the plan in its own settings."""

from collections.abc import Iterator

import pandas as pd

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.display.blocks import Block, Card, Figure, Footnote, Row, Text, two_abreast
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.slider import Reading, slider
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.sections import Section
from sensitivity_app.learn import lessons
from sensitivity_app.topics.power import charts
from sensitivity_app.topics.power.outlook import slider_positions
from sensitivity_app.topics.power.words import METHODS, share
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import Power
from sensitivity_core.arrays import Floats

LEAD = "A larger effect withstands more bias. So a test that also looks at subgroups can succeed where one test fails."
_FOOTNOTE = (
    "An imagined study of 500 young and 500 old pairs, with Normal differences and Wilcoxon's test, one-sided at "
    "α = 0.05."
)
_TESTS = ["submax", "single"]


def _power(analysis: Analysis) -> Power:
    young, old = analysis.settings.power.groups
    modifiers = analysis.settings.power.idle + 1
    return analysis.remember("power", lambda: lessons.two_groups(young.effect, old.effect, modifiers))


def _gammas(analysis: Analysis) -> Floats:
    return slider_positions(_power(analysis).design_sensitivity())


def _powers(analysis: Analysis, gammas: Floats) -> pd.DataFrame:
    return analysis.remember(("powers", gammas.tobytes()), lambda: _power(analysis).curve(gammas)[_TESTS])


def _control(analysis: Analysis) -> Iterator[Block]:
    def reading(gamma: float, submax: float, single: float) -> Reading:
        points = round(100 * (submax - single))
        change = f"{'adds' if points > 0 else 'costs'} {abs(points)} {'point' if abs(points) == 1 else 'points'} of"
        sentence = (
            f"At Γ = {fmt.gamma(gamma)}, looking at subgroups {change if points else 'hardly changes the'} power."
        )
        return Reading(sentence, holds=points > 0)

    yield slider(_gammas(analysis), lambda gammas: [reading(*row) for row in _powers(analysis, gammas).itertuples()])


def _curves(analysis: Analysis) -> Iterator[Block]:
    def frames(values: Floats) -> Frames:
        return {f"{test}:text": list(map(share, powers)) for test, powers in _powers(analysis, values).items()}

    gammas = _gammas(analysis)
    chart = charts.curves("The chance of a finding that withstands Γ", "Hidden bias Γ", _powers(analysis, gammas))
    cards = tag("dl", [Card(METHODS[test], "", "power", live=test).html() for test in _TESTS], css="gs-cards")
    figure = Figure("lesson power", style.follow_gamma(chart.update_layout(height=340)))
    yield Row([[figure], [Live("powers", cards, gammas, frames)]], widths=[5, 2])


def _price(analysis: Analysis) -> Iterator[Block]:
    yield Text(lessons.subgroup_story(_power(analysis)))
    yield from two_abreast("lesson", lessons.subgroup_charts(_power(analysis)))
    yield Footnote(_FOOTNOTE)


SECTIONS = [Section(_control), Section(_curves), Section(_price, "The gain, and its price")]
