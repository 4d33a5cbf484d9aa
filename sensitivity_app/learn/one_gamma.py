"""The lesson on the many hidden covariates that one Γ stands for."""

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Row
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.plots import panel
from sensitivity_app.display.live.slider import Reading, positions, slider
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.sections import Section
from sensitivity_app.topics.sensitivity.views.amplification import amplification_view
from sensitivity_core import amplify
from sensitivity_core.arrays import Floats

LEAD = "A hidden covariate misleads only if tied to both treatment and outcome. A strong tie makes up for a weak one."
_GAMMAS = positions(5)
_TREATMENT_ODDS = (1.5, 2, 3, 4, 6, 10)


def _readings(gammas: Floats) -> list[Reading]:
    def sentence(gamma: float) -> str:
        if gamma == 1:
            return "Γ = 1 is no hidden bias: treatment is as good as randomised."
        # With Λ = Δ, Γ = (ΛΔ + 1) / (Λ + Δ) is a quadratic, and this is its root above 1.
        both = gamma + (gamma**2 - 1) ** 0.5
        return f"Γ = {fmt.gamma(gamma)} is like multiplying the odds of both treatment and outcome by {both:.2f}."

    return [Reading(sentence(gamma), holds=True) for gamma in gammas.tolist()]


def equivalents() -> Live:
    """Return a live table of the pairs (Λ, Δ) that amount to the slider's Γ."""

    def frames(gammas: Floats) -> Frames:
        return {
            f"outcome{k}:text": [
                fmt.fixed(amplify(gamma, odds)) if odds > gamma else "none is enough" for gamma in gammas.tolist()
            ]
            for k, odds in enumerate(_TREATMENT_ODDS)
        }

    header = tag("tr", tag("th", "Tie to treatment, Λ", scope="col"), tag("th", "Tie to outcome, Δ", scope="col"))
    rows = [
        tag("tr", tag("th", f"{odds:g}", scope="row"), tag("td", live=f"outcome{k}"))
        for k, odds in enumerate(_TREATMENT_ODDS)
    ]
    table = tag("table", tag("thead", header), tag("tbody", rows), css="gs-tracks gs-equivalents")
    markup = panel("Each row is the same bias", table, note="Γ = (ΛΔ + 1) / (Λ + Δ). Neither tie can be weaker than Γ.")
    return Live("equivalents", markup, _GAMMAS, frames)


def _curve() -> Live:
    def meanings(gammas: Floats) -> list[str]:
        return [
            f"A finding that holds at Γ = {fmt.gamma(gamma)} withstands any covariate under the curve."
            for gamma in gammas.tolist()
        ]

    return amplification_view(_GAMMAS, "Every point on the curve is the same bias", "treatment", meanings)


SECTIONS = [
    Section(lambda analysis: [slider(_GAMMAS, _readings)]),
    Section(lambda analysis: analysis.remember("views", lambda: [Row([[_curve()], [equivalents()]], widths=[3, 2])])),
]
