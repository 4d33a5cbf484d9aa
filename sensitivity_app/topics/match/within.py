"""Balance within subgroups. Arms that are alike overall can differ in one, and a finding there rests on that."""

from collections.abc import Mapping

import pandas as pd

from sensitivity_app.topics.match.balance import POOR_LIMIT, balance_of
from sensitivity_app.topics.match.words import MOST_NAMED, listed
from sensitivity_app.workspace import matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import Balance, Cut
from sensitivity_core.data.subgroups import labelled_levels
from sensitivity_core.matching.pool import Match
from sensitivity_core.matching.tolerance import few_levels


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


def _exact_levels(pool: Analysis, match: Match) -> dict[str, Balance]:
    """The levels that were matched exactly, which are the likely subgroups."""
    options, everyone = pool.settings.match, balance_of(pool, match)
    exact = matching.modifiers(options, options.exact if options.method == "optimal" else ())

    def split() -> dict[str, Balance]:
        levels: dict[str, Balance] = {}
        for column in exact:
            codes, labels = labelled_levels(everyone.people, column)
            # The code for missing is -1.
            labels.append(f"{column.column if isinstance(column, Cut) else column} missing")
            levels |= {labels[k]: everyone.among(codes == k) for k in few_levels(codes, everyone.treated)}
        return levels

    return pool.memo.remember(("exact levels", everyone, exact), split)


def _has_matched_people(level: Balance) -> bool:
    return all(arm.any() for arm in level.arms("after"))


def poor_exact_levels(pool: Analysis, match: Match) -> str:
    return poor({label: level for label, level in _exact_levels(pool, match).items() if _has_matched_people(level)})


def emptied_levels(pool: Analysis, match: Match) -> str:
    """Names the exactly matched levels that lost all their treated people; empty if none did."""
    emptied = [f"“{label}”" for label, level in _exact_levels(pool, match).items() if not _has_matched_people(level)]
    return f"Nobody with {' or '.join(emptied)} is matched, so the result says nothing of them." if emptied else ""
