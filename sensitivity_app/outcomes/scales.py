"""The scales on which the effects in two subgroups are compared."""

from typing import NamedTuple

from sensitivity_core import Study
from sensitivity_core.effects.difference import DifferenceScale

BY_AVERAGES = "a studentised test, derived from that for an average effect (Fogarty 2020)"


class Scale(NamedTuple):
    """What is compared: the core's name for it, the reader's, and the test."""

    key: DifferenceScale
    name: str
    test: str
    #: What its values are multiplied by for display, and their unit then.
    factor: float = 1.0
    unit: str = ""
    #: A sentence on its estimates, for where they are not those of the forest plot.
    caveat: str = ""


def ratio_scale(name: str, study: Study) -> Scale:
    """Return the scale for comparing odds or hazard ratios, with the test that suits the study's sets."""
    if study.paired:
        return Scale("odds", name, "Fisher's exact test on the discordant pairs, allowing Γ² between the two")
    return Scale("odds", name, "Wald's test of the ratio of the two, against Γ²")
