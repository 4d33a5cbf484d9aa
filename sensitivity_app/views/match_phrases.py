"""How good a match is known to be, and the shapes of its sets, for the Match page and for Methods."""

from sensitivity_app.workspace import distances
from sensitivity_app.workspace.settings import MatchOptions
from sensitivity_core.matching.pool import SET_ID, Match
from sensitivity_core.phrases import counted

TOO_LARGE = "The table is too large for the combined distance, so the match is on the propensity score alone."


def optimality(match: Match, options: MatchOptions, *, past: bool = False, re_paired: int = 0) -> str:
    """Return sentences on how close to optimal a match is, or "" for a strength-k match, whose notes give its gap.

    `re_paired` counts the pairs that were changed since.
    """
    text = _as_made(match, options, past=past or re_paired > 0)
    if not (text and re_paired):
        return text
    return f"{text} That does not hold for the pairs analysed, since re-pairing then changed {re_paired:,} of them."


def _as_made(match: Match, options: MatchOptions, *, past: bool) -> str:
    """Return what the solver proved of the match as it was made, in the present or the past tense."""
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


def re_pairing_distance(options: MatchOptions) -> str:
    """Return the name of the distance by which pairs are formed again."""
    return "combined distance" if distances.of_re_pairing(options) == "combined" else "rank-based Mahalanobis distance"


def set_shapes(match: Match) -> str:
    """Return a phrase such as "120 sets, from 3 treated people with 1 control to 1 treated person with 14 controls"."""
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
