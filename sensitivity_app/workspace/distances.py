"""The distance that a match uses, which is the one chosen unless the table is too large for it."""

from typing import Literal

import pandas as pd

from sensitivity_app.workspace.cuts import modifier
from sensitivity_app.workspace.settings import MatchOptions, Settings
from sensitivity_core import select_rows
from sensitivity_core.matching.rules import Distance
from sensitivity_core.matching.size import MOST_FORMED, too_large_for_combined


def is_too_large(table: pd.DataFrame, settings: Settings) -> bool:
    """Return whether the settings ask for the combined distance on a prepared table that is too large for it."""
    options, columns = settings.match, settings.columns
    is_asked_for = options.method == "optimal" and options.distance == "combined" and bool(options.covariates)
    if not is_asked_for or columns.treatment is None or len(table) <= MOST_FORMED:
        return False
    if columns.kept_by is not None and columns.kept_value is not None:
        table = select_rows(table, columns.kept_by, columns.kept_value)
    return too_large_for_combined(
        table,
        treatment=columns.treatment,
        treated=columns.treated,
        exact=[modifier(name, dict(options.cuts).get(name)) for name in options.exact],
        controls=options.mean_controls if options.sets == "variable" else options.controls,
        full=options.sets == "full",
    )


def fell_back(options: MatchOptions) -> bool:
    """Return whether the propensity score stands in for the combined distance."""
    return options.distance == "combined" and options.too_large


def used(options: MatchOptions) -> Distance:
    """Return the distance on which the match is made."""
    return "propensity" if fell_back(options) else options.distance


def of_re_pairing(options: MatchOptions) -> Literal["mahalanobis", "combined"]:
    """Return the distance by which pairs are formed again: the combined one only if the match used it."""
    is_combined = options.applied and options.method == "optimal" and used(options) == "combined"
    return "combined" if is_combined else "mahalanobis"
