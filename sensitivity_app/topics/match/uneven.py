"""Uneven sets can be balanced for the treated, and yet not under the weights of an average effect."""

from typing import cast

import numpy as np
import pandas as pd

from sensitivity_app.findings import description_calls, effect_calls
from sensitivity_app.outcomes.averages import Average
from sensitivity_app.topics.match.balance import POOR_LIMIT, USUAL_LIMIT
from sensitivity_app.topics.match.words import listed
from sensitivity_app.workspace import matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call, call
from sensitivity_core import Balance, InputError
from sensitivity_core.cautions import Caution

_REMEDY = (
    "Match again with a caliper, a limit on the sets' size or a fixed number of controls, or choose a measure on the "
    "Effect size page that does not weigh sets by their size."
)


def measure_by_size(analysis: Analysis) -> str:
    """The name of the measure on show, if it weighs sets by their size. A match on trial is taken as adopted."""
    match = analysis.match
    if match is not None and not analysis.settings.match.applied:
        adopted = Analysis(match.table, matching.matched_settings(analysis.settings), match=match)
        return analysis.remember(("measure by size", match), lambda: measure_by_size(adopted))
    try:
        measure = effect_calls.measure(analysis)
    except InputError:
        # Until the outcome is settled, no measure is on show.
        return ""
    return measure.name(analysis) if isinstance(measure, Average) else ""


def table_by_size(analysis: Analysis) -> Call[pd.DataFrame] | None:
    """Table 1's variables, people and units, with each set weighed by its size. None if that changes nothing."""
    study = analysis.study
    if study.differences_only or study.paired or study.shape == "strata":
        return None
    sets = study.per_subject(np.arange(study.n_sets))
    shares_treated = np.bincount(sets, study.treated) / np.bincount(sets)
    if not np.ptp(shares_treated) or not (names := description_calls.variables(analysis)):
        return None
    analysed = analysis.recipe.study.result
    if (made := description_calls.match_made_here(analysis)) is None:
        balance = call(Balance.of_study, analysed, names)
    else:
        balance = call(Balance.of_match, made.result, names, analysed=analysed)
    by_size = balance.then(lambda usual: cast(Balance, usual.by_size)).named("by_size")
    return by_size.then(lambda weighted: weighted.table)


def _hidden(balance: Balance, limit: float, *, named: bool) -> pd.Series:
    """The differences by size that exceed the limit, and that the usual weighting understates."""
    if balance.by_size is None:
        return pd.Series(dtype=float)
    usual, sizes = (weighted.table.after.abs().astype(float) for weighted in (balance, balance.by_size))
    understated = sizes > usual + USUAL_LIMIT
    if named:
        understated |= usual <= limit
    return sizes[(sizes > limit) & understated]


def cautions(analysis: Analysis, balance: Balance, *, named: bool = True) -> list[Caution]:
    """`named` says whether the user vouches that these columns were measured before treatment."""
    poor, notable = _hidden(balance, POOR_LIMIT, named=named), _hidden(balance, USUAL_LIMIT, named=named)
    if (notable if named else poor).empty or not (measure := measure_by_size(analysis)):
        return []
    if poor.empty:
        text = (
            f"With each set weighed by its size, as in the {measure}, the standardised difference exceeds the usual "
            f"{USUAL_LIMIT:g} for {listed(notable)}."
        )
        return [Caution("imperfect-balance-by-size", "minor", text, _REMEDY)]
    text = (
        f"Balance is poor for the {measure}, which weighs each set by its size: the standardised difference is then "
        f"above {POOR_LIMIT:g} for {listed(poor)}. Table 1 weighs the sets by their treated people, and understates "
        "this. The estimate may be biased before any hidden bias is counted."
    )
    if not named:
        text += " A difference in something measured after treatment may instead be an effect."
    return [Caution("poor-balance-by-size", "weighty", text, _REMEDY)]
