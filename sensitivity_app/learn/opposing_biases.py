"""The lesson on why a difference between subgroups is easier to explain away than an effect."""

from markupsafe import Markup

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display import style
from sensitivity_app.display.blocks import Footnote
from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag, variables
from sensitivity_app.display.live.slider import Mark, Reading, positions, slider
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.sections import Section
from sensitivity_core.arrays import Floats

#: The odds ratios of an imagined study, so large that chance plays no part.
_MEN, _WOMEN = 6.0, 3.0
_MEETING = (_MEN / _WOMEN) ** 0.5
LEAD = (
    f"Men show an odds ratio of {_MEN:g}, women of {_WOMEN:g}. Bias can push the men up and the women down, so it "
    "counts twice against their difference."
)
_FOOTNOTE = (
    "An imagined matched study, so large that chance plays no part. In a real one, chance also weighs more on a "
    "difference, because it carries the uncertainty of both subgroups."
)
_GAMMAS = positions(4)
_GROUPS = {"Men": _MEN, "Women": _WOMEN}
_X = plots.Axis("Odds ratio (1 is no effect)", 0.4, 48, log=True, labelled=[1, 2, 3, 6, 12, 24])
_Y = plots.Axis("", -0.5, 1.5, labelled=[0, 1], text=lambda height: "Men" if height else "Women")


def reading(gamma: float) -> Reading:
    """Return the slider's sentence on the two effects and their difference at `gamma`."""
    if gamma < _MEETING:
        return Reading("The ranges are apart: both effects stand, and so does their difference.", holds=True)
    if gamma < _WOMEN:
        return Reading("The ranges overlap: both effects stand, yet they could be equal.", holds=False)
    if gamma < _MEN:
        sentence = f"The effect is in doubt in women only. That is no difference: both could be {_MEN / gamma:.2f}."
        return Reading(sentence, holds=False)
    return Reading("Both effects are in doubt, and so is their difference.", holds=False)


def _range(name: str, height: float, colour: str) -> Markup:
    return tag(
        "div",
        tag("div", css="gs-range", live=name),
        tag("div", css="gs-dot", style=variables(x=_X.place(_GROUPS[name]))),
        tag("span", css="gs-label gs-leftward", live=f"{name} low"),
        tag("span", css="gs-label gs-rightward", live=f"{name} high"),
        style=variables(y=height, colour=colour),
    )


def _frames(gammas: Floats) -> Frames:
    moving: dict[str, list[str] | list[float]] = {
        "overlap:--from": _X.places(_MEN / gammas),
        "overlap:--to": _X.places(_WOMEN * gammas),
        "overlap:data-state": ["hidden" if gamma < _MEETING else "shown" for gamma in gammas],
    }
    for name, ratio in _GROUPS.items():
        for end, edge, values in (("low", "from", ratio / gammas), ("high", "to", ratio * gammas)):
            moving[f"{name}:--{edge}"] = moving[f"{name} {end}:--x"] = _X.places(values)
            moving[f"{name} {end}:text"] = [fmt.amount(value) for value in values.tolist()]
    return moving


def ranges() -> Live:
    """Return a live chart of the odds ratios that Γ allows in men and in women."""
    title = "The true odds ratios that this much bias allows"
    overlap = tag("div", tag("span", "could be equal"), css="gs-overlap", live="overlap")
    no_effect = tag("div", css="gs-upright gs-quiet", style=variables(x=_X.place(1)))
    bars = [_range(name, _Y.place(1 - row), style.PALETTE[row]) for row, name in enumerate(_GROUPS)]
    drawn = plots.plot(title, _X, _Y, [], overlap, no_effect, bars, css="gs-ranges")
    return Live("ranges", plots.panel(title, drawn), _GAMMAS, _frames)


def _control() -> Live:
    marks = [
        Mark(_MEETING, f"difference holds to {fmt.threshold(_MEETING)}"),
        Mark(_WOMEN, f"women's effect to {_WOMEN:g}"),
    ]
    return slider(_GAMMAS, lambda gammas: list(map(reading, gammas.tolist())), marks)


SECTIONS = [Section(lambda analysis: [_control()]), Section(lambda analysis: [ranges(), Footnote(_FOOTNOTE)])]
