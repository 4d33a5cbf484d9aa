"""Balance within subgroups. Arms that are alike overall can differ in one, and a finding there rests on that."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sensitivity_app.topics.match.balance import POOR_LIMIT, balance_of
from sensitivity_app.topics.match.words import MOST_NAMED, listed
from sensitivity_app.workspace import matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import Balance
from sensitivity_core.data.subgroups import labelled_levels
from sensitivity_core.matching.pool import Match
from sensitivity_core.matching.tolerance import sizeable_levels


def beyond_chance(balance: Balance, looks: int = 1) -> pd.Series:
    """The large standardised differences that a trial of this size would not show, however many are looked at."""
    table = balance.table
    if table.empty:
        return pd.Series(dtype=float)
    sizes = table.after.abs()
    return sizes[(table.p_value.fillna(0) <= 0.05 / (len(table) * looks)) & (sizes > POOR_LIMIT)]


def poor(subgroups: Mapping[str, Balance]) -> str:
    """Names the subgroups whose balance is poor, with a short first sentence; empty if none is."""
    worst = {label: beyond_chance(balance, len(subgroups)) for label, balance in subgroups.items()}
    places = [f"“{label}”, for {listed(differences)}" for label, differences in worst.items() if len(differences)]
    if not places:
        return ""
    if len(places) == 1:
        return f"Balance is poor within {places[0]}."
    which = "They include" if len(places) > MOST_NAMED else "They are"
    return f"Balance is poor within {len(places)} subgroups. {which} {'; '.join(places[:MOST_NAMED])}."


def poor_exact_levels(pool: Analysis, match: Match) -> str:
    """The same for the levels that were matched exactly, which are the likely subgroups."""
    options, everyone = pool.settings.match, balance_of(pool, match)
    exact = matching.modifiers(options, options.exact if options.method == "optimal" else ())

    def find() -> str:
        subgroups = {}
        for column in exact:
            codes, labels = labelled_levels(everyone.people, column)
            for code in sizeable_levels(codes, everyone.treated):
                if code >= 0 and np.any(everyone.weights[codes == code]):
                    subgroups[labels[code]] = everyone.among(codes == code)
        return poor(subgroups)

    return pool.memo.remember(("poor exact levels", everyone, exact), find)
