"""How good a match is known to be, and whom its sets stand for."""

import pandas as pd

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import MatchOptions
from sensitivity_core.matching.pool import SET_ID, Match
from sensitivity_core.phrases import counted, joined, label

MOST_NAMED = 3


def listed(differences: pd.Series) -> str:
    """Such as "age (0.61) and sex = f (0.40)", the largest first."""
    ordered = differences.sort_values(ascending=False)
    shown = [f"{name} ({size:.2f})" for name, size in ordered.head(MOST_NAMED).items()]
    if len(ordered) > MOST_NAMED:
        shown.append(counted(len(ordered) - MOST_NAMED, "other characteristic"))
    return joined(shown)


def n_re_paired(analysis: Analysis) -> int:
    """How many of the pairs analysed are not those of a match that was made here."""
    if not analysis.settings.match.applied or not analysis.settings.tree.re_pair:
        return 0
    record = analysis.study.re_pairing
    return 0 if record is None else record.n_changed


def optimality(match: Match, options: MatchOptions, *, past: bool = False, re_paired: int = 0) -> str:
    """Empty for a strength-k match, whose notes give its gap. `re_paired` counts the pairs that were changed since."""
    text = _as_made(match, options, past=past or re_paired > 0)
    if not (text and re_paired):
        return text
    return f"{text} That does not hold for the pairs analysed, since re-pairing then changed {re_paired:,} of them."


def _as_made(match: Match, options: MatchOptions, *, past: bool) -> str:
    is_, has = ("was", "had") if past else ("is", "has")
    if match.optimality == "proven":
        return f"The match {is_} proven optimal: no other under the same rules {has} a smaller total distance."
    if match.optimality == "selected":
        who = "The people were chosen for balance" if options.balance_within else "The treated were chosen by distance"
        return f"{who} first, and the match {is_} proven optimal for those chosen."
    if match.optimality is None:
        return ""
    text = f"The match {is_} optimal among near candidates, and not proven optimal among all possible matches."
    if match.excess is None:
        return text
    # Rounded up, as it is a bound.
    percent = -(-10_000 * match.excess // 1) / 100
    return f"{text} Its total distance {is_} at most {percent:g}% above the least possible."


def ranges(options: MatchOptions) -> list[str]:
    """For each column that is cut: that the match sees only its ranges, and how to have each value instead."""
    aims = {"is balanced": options.modifiers}
    if options.method == "optimal":
        aims = {
            "is matched exactly": options.exact,
            "is matched where possible": options.near_exact,
            "is finely balanced": options.fine_balance,
        }
    found = []
    for name, points in options.cuts:
        if points and (held := [aim for aim, names in aims.items() if name in names]):
            found.append(
                f'"{name}" {held[0]} only on its {len(points) + 1} ranges, cut at {joined(map(label, points))}, and '
                f'not value by value. If its numbers are codes, such as hospitals, empty the box "Cut {name} at".'
            )
    return found


def set_shapes(match: Match) -> str:
    """Such as "120 sets, from 3 treated people with 1 control to 1 treated person with 14 controls"."""
    counts = match.table[[SET_ID]].assign(treated=match.arm == 1).groupby(SET_ID).treated.agg(["sum", "size"])
    treated, controls = counts["sum"], counts["size"] - counts["sum"]
    ratio = controls / treated
    first, last = (
        f"{counted(int(treated[label]), 'treated person', 'treated people')} with "
        f"{counted(int(controls[label]), 'control')}"
        for label in (ratio.idxmin(), ratio.idxmax())
    )
    shapes = f"each of {first}" if first == last else f"from {first} to {last}"
    return f"{counted(len(counts), 'set')}, {shapes}"
