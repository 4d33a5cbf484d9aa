"""The options of an optimal match, checked one by one and together."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from sensitivity_core.data.sets import MAX_SET_SIZE
from sensitivity_core.errors import InputError, check_choice, check_range, check_whole

Distance = Literal["mahalanobis", "propensity", "combined"]
MOST_CONTROLS = 20
#: With this many partners, a set is as large as a study allows.
MOST_PARTNERS = MAX_SET_SIZE - 1


class Ratio(NamedTuple):
    """The fewest, the mean and the most controls for each treated person."""

    fewest: int
    mean: int
    most: int

    @classmethod
    def of(cls, controls: int, min_controls: int | None, max_controls: int | None) -> "Ratio":
        """Return the checked ratio that these arguments of `match` ask for. With only a most given, the fewest is 1."""
        check_whole("controls", controls, 1, MOST_CONTROLS)
        if max_controls is None:
            if min_controls is not None:
                raise InputError("min_controls was given without max_controls. Give both, or max_controls alone.")
            return cls(int(controls), int(controls), int(controls))
        fewest = 1 if min_controls is None else min_controls
        check_whole("min_controls", fewest, 1, MOST_CONTROLS)
        check_whole("max_controls", max_controls, 1, MOST_CONTROLS)
        if not fewest < controls < max_controls:
            raise InputError(
                f"The number of controls cannot vary from {fewest} to {max_controls} and average {controls}. Put the "
                "average strictly between the fewest and the most, such as 1 to 4 with an average of 2."
            )
        return cls(int(fewest), int(controls), int(max_controls))

    @property
    def varies(self) -> bool:
        return self.fewest < self.most


def most_partners(min_controls: int | None, max_controls: int | None) -> int:
    """Return a full match's limit on the controls for one treated person, and on the treated for one control."""
    if min_controls is not None:
        raise InputError("Full matching settles the fewest controls itself. Leave min_controls out.")
    if max_controls is None:
        return MOST_PARTNERS
    check_whole("max_controls", max_controls, 1, MOST_PARTNERS)
    return int(max_controls)


@dataclass(frozen=True)
class Rules:
    """The options of `match` that decide how it is solved. Building them refuses any that conflict."""

    distance: Distance
    ratio: Ratio
    full: bool
    caliper: float | None
    has_fine_balance: bool
    tolerance: float | None
    #: For a full match.
    most_partners: int = MOST_PARTNERS

    def __post_init__(self) -> None:
        check_choice("distance", self.distance, get_args(Distance))
        for name, value in (("caliper", self.caliper), ("tolerance", self.tolerance)):
            if value is not None:
                check_range(name, value, 0, np.inf, ends="()")
        if self.full and self.ratio.most > 1:
            raise InputError("Full matching settles the number of controls itself. Leave that number at 1.")
        uneven = self.full or self.ratio.varies
        if self.has_fine_balance and uneven:
            raise InputError(
                "Fine balance needs the same number of controls in each set, since uneven sets weigh their controls "
                "unequally. Use a fixed number of controls, or match exactly on that covariate."
            )
        if self.tolerance is not None and (uneven or self.has_fine_balance or self.caliper is not None):
            raise InputError(
                "A limit on the standardised differences works with a fixed number of controls, and with neither a "
                "caliper nor fine balance. Remove those, or remove the limit."
            )
