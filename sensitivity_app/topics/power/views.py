"""The planned Γ's slider, and the large figures that follow it."""

import math
from functools import partial
from operator import attrgetter

import numpy as np

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Card
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.slider import Mark, Reading, slider
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.topics.power import charts
from sensitivity_app.topics.power.outlook import Outlook, outlook
from sensitivity_app.topics.power.words import METHODS, share, side
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.arrays import Floats

_NO_SIZE = "No size is enough"


def _count(size: float, *, rough: bool) -> str:
    """Return a sample size as text, to two significant figures if it is `rough`."""
    if math.isnan(size):
        return _NO_SIZE
    return f"≈\u00a0{float(f'{size:.2g}'):,.0f}" if rough else f"{size:,.0f}"


def _sizes(plan: Outlook, gammas: Floats, *, rough: bool) -> list[float]:
    sizes = plan.need.roughly(gammas, float(plan.gammas[-1])) if rough else plan.need.at(gammas)
    return list(map(float, sizes))


def _size_notes(plan: Outlook, gammas: Floats, sizes: list[float], *, rough: bool) -> list[str]:
    if plan.two_sided_need is not None:
        both = plan.two_sided_need.roughly(gammas, float(plan.gammas[-1]))
        return [f"If two-sided, as analyses are by default: {_count(size, rough=True).lower()}" for size in both]
    return [
        "Lower Γ, or plan for a larger effect"
        if math.isnan(size)
        else f"{_count(size * plan.people, rough=rough)} people"
        for size in sizes
    ]


def figures(analysis: Analysis) -> Live:
    """Return the live cards with the power, the size needed and the design sensitivity."""
    plan = outlook(analysis)

    def frames(gammas: Floats, *, rough: bool = False) -> Frames:
        sizes = _sizes(plan, gammas, rough=rough)
        return {
            "power:text": [share(power) for power in plan.powers(gammas).iloc[:, 0]],
            "needed:text": [_count(size, rough=rough) for size in sizes],
            "needed note:text": _size_notes(plan, gammas, sizes, rough=rough),
        }

    test = METHODS[plan.powers(plan.gammas).columns[0]]
    limit = fmt.fixed(plan.need.limit)
    cards = [
        Card(
            f"Power with {plan.size:,.0f} {plan.noun}, as planned",
            "",
            f"{test}, {side(plan.two_sided)}, α\u00a0=\u00a0{plan.alpha:g}",
            live="power",
        ),
        Card(f"{plan.noun.capitalize()} needed for {plan.target:.0%} power", "", live="needed"),
        Card(
            "Most bias that any size withstands",
            limit if math.isinf(plan.need.limit) else f"Γ = {limit}",
            "The design sensitivity",
        ),
    ]
    return Live(
        "planned figures",
        tag("dl", [card.html() for card in cards], css="gs-cards gs-planned"),
        plan.gammas,
        frames,
        still=lambda: charts.marked(plan, attrgetter(plan.follows)(analysis.settings)),
        sketch=partial(frames, rough=True),
        follows=plan.follows,
    )


def control(analysis: Analysis) -> Live:
    """Return the planned Γ's slider. Its sentence repeats the answer, which so stays in view during edits."""
    plan = outlook(analysis)

    def reading(gamma: float, power: float, size: float, *, rough: bool) -> Reading:
        needs = f"For {plan.target:.0%}, plan {_count(size, rough=rough)} {plan.noun}."
        if np.isnan(size):
            needs = f"No size gives {plan.target:.0%}."
        sentence = f"The chance of a finding that withstands Γ = {fmt.gamma(gamma)} is {share(power)}. {needs}"
        return Reading(sentence, power >= plan.target)

    def readings(gammas: Floats, *, rough: bool = False) -> list[Reading]:
        rows = zip(gammas.tolist(), plan.powers(gammas).iloc[:, 0], _sizes(plan, gammas, rough=rough), strict=True)
        return [reading(*row, rough=rough) for row in rows]

    marks = [Mark(plan.need.limit, f"limit {fmt.fixed(plan.need.limit)}")] if plan.need.limit >= 1 else []
    return slider(plan.gammas, readings, marks, sketch=partial(readings, rough=True), follows=plan.follows)
