"""Other settings for a match whose balance is poor. Each is tried, so that its cost is known. No outcome is read."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from msgspec.structs import replace

from sensitivity_app.findings.balance import (
    POOR_LIMIT,
    USUAL_LIMIT,
    emptied_levels,
    largest_first,
    of_match,
    poor_exact_levels,
)
from sensitivity_app.findings.balance_cautions import LevelLost, listed, poor_within
from sensitivity_app.workspace import matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import MatchOptions, changed
from sensitivity_core import InputError
from sensitivity_core.matching.optimal import NO_COUNTERPART
from sensitivity_core.matching.pool import Match
from sensitivity_core.phrases import counted, joined
from sensitivity_core.progress import Progress, silent, within

#: With more people than this, the propensity score is tried first: it is far quicker, and chance matters little.
MANY_PEOPLE = 30_000
_USUAL_CALIPER = 0.2
_MOST_OFFERED = 2


class Way(NamedTuple):
    """`label` is for its button, and `change` says what it does."""

    label: str
    change: str
    options: MatchOptions


@dataclass(frozen=True)
class Remedy:
    way: Way
    #: The treated people and the controls who are matched.
    treated: int
    controls: int
    #: The largest standardised difference, in means or in ranks.
    largest: float
    #: Whether balance is poor within an exactly matched level.
    spoils_a_subgroup: bool = False
    #: Names the exactly matched levels that it loses altogether.
    emptied: str = ""

    @property
    def works(self) -> bool:
        return self.largest <= USUAL_LIMIT and not self.spoils_a_subgroup


def differences(pool: Analysis, match: Match, *, in_ranks: bool = False) -> pd.Series:
    """Return each covariate's absolute standardised difference, the largest first.

    In uneven sets it is the worse of the two weightings, so that a remedy holds whichever measure of effect leads.
    """
    balance = of_match(pool, match).in_ranks if in_ranks else of_match(pool, match)
    sizes = balance.table.after.abs().astype(float)
    if balance.by_size is not None:
        sizes = sizes.clip(lower=balance.by_size.table.after.abs().astype(float))
    return sizes.sort_values(ascending=False, kind="stable")


def complaint(pool: Analysis, match: Match) -> str:
    """Return sentences that name the covariates out of balance, overall and in the likely subgroups, or ""."""
    means, ranks = differences(pool, match), differences(pool, match, in_ranks=True)
    weighting = ", under the worse of the two weightings" if of_match(pool, match).by_size else ""
    overall = ""
    if len(poor := means[means > USUAL_LIMIT]):
        overall = f"The arms differ by more than the usual {USUAL_LIMIT:g} on {listed(largest_first(poor))}{weighting}."
    elif len(poor := ranks[ranks > POOR_LIMIT]):
        overall = f"The means agree, but the arms differ in the ranks of {listed(largest_first(poor))}{weighting}."
    return f"{overall} {poor_within(poor_exact_levels(pool, match))}".strip()


def _ways(options: MatchOptions, people: int) -> Iterator[Way]:
    """Yield other settings to try, in order of preference. Every one keeps the covariates and the exact rules."""
    plain = replace(options, caliper=0, fine_balance=(), balance_within=0, sets="fixed")
    each = options.controls if options.sets == "fixed" else 1
    for controls in dict.fromkeys([each, 1]):
        fixed = replace(plain, controls=controls)
        by_score = replace(fixed, distance="propensity")
        balanced = Way(
            f"Rematch for balance, with {counted(controls, 'control')} each",
            "Choose other controls so that the arms are balanced, and leave treated people out only if that fails.",
            replace(fixed, balance_within=USUAL_LIMIT),
        )
        scored = [
            Way("Rematch on the propensity score", "Match on the propensity score.", by_score),
            Way(
                "Rematch with a caliper",
                f"Match on the propensity score, within a caliper of {_USUAL_CALIPER:g}.",
                replace(by_score, caliper=_USUAL_CALIPER),
            ),
        ]
        yield from [*scored, balanced] if people > MANY_PEOPLE else [balanced, *scored]
    if people <= MANY_PEOPLE:
        change = "Use as many people as can be, in sets of unequal size, by full matching on the propensity score."
        yield Way("Use full matching", change, replace(plain, controls=1, sets="full", distance="propensity"))


def _matched(match: Match, arm: str) -> int:
    return int((match.arm == (arm == "treated")).sum() - (match.unmatched.arm == arm).sum())


def _judged(way: Way, pool: Analysis, match: Match) -> Remedy:
    sizes = [*differences(pool, match), *differences(pool, match, in_ranks=True)]
    return Remedy(
        way,
        _matched(match, "treated"),
        _matched(match, "control"),
        largest=float(max(sizes, default=0)),
        spoils_a_subgroup=bool(poor_exact_levels(pool, match)),
        emptied=LevelLost(levels).text if (levels := emptied_levels(pool, match)) else "",
    )


def search(pool: Analysis, match: Match, progress: Progress = silent) -> list[Remedy]:
    """Return the remedies that work, keeping most treated people first; if none does, the best tried, if any."""
    hopeless = (match.unmatched.arm == "treated") & (match.unmatched.reason == NO_COUNTERPART)
    most = int((match.arm == 1).sum() - hopeless.sum())
    ways = [way for way in _ways(pool.settings.match, len(match.table)) if way.options != pool.settings.match]
    working: list[Remedy] = []
    failing: list[Remedy] = []
    for index, way in enumerate(ways):
        trial = pool.with_settings(changed(pool.settings, "match", way.options))
        part = within(progress, index / len(ways), (index + 1) / len(ways))
        try:
            tried = pool.memo.run(matching.match_call(trial.settings), progress=part)
        except InputError:
            # A way that cannot be taken, as when the arms overlap too little, is no remedy.
            continue
        remedy = _judged(way, trial, tried)
        if not remedy.works:
            failing.append(remedy)
        elif not working or remedy.treated > working[0].treated:
            working.insert(0, remedy)
            if remedy.treated == most:
                break
    return working[:_MOST_OFFERED] or sorted(failing, key=lambda remedy: remedy.largest)[:1]


def _given_up(now: MatchOptions, new: MatchOptions) -> str:
    dropped = {
        "the caliper": now.caliper > 0 and not new.caliper,
        "fine balance": bool(now.fine_balance),
        "the varying number of controls": now.sets == "variable",
        "full matching": now.sets == "full" and new.sets != "full",
        "all but one control in each set": now.sets == new.sets == "fixed" and new.controls < now.controls,
    }
    names = [name for name, applies in dropped.items() if applies]
    return f"This gives up {joined(names)}." if names else ""


def offer(remedy: Remedy, options: MatchOptions, match: Match) -> str:
    """Return sentences on what a remedy does, what it achieves and what it costs."""
    everyone, now = int((match.arm == 1).sum()), _matched(match, "treated")
    cost = "no treated person" if now == everyone else "no further treated person"
    if remedy.treated < now:
        cost = counted(now - remedy.treated, "treated person", "treated people")
    elif remedy.treated > now:
        cost = f"none, and it regains {counted(remedy.treated - now, 'treated person', 'treated people')}"
    sentences = [
        remedy.way.change,
        _given_up(options, remedy.way.options),
        f"The largest difference, in means or ranks, becomes {remedy.largest:.3f}.",
        f"Cost: {cost}.",
        f"It keeps {remedy.treated:,} of {everyone:,} treated, with {counted(remedy.controls, 'control')}.",
        remedy.emptied,
    ]
    if remedy.way.options.balance_within:
        sentences.append("Partners may be less alike than they are now.")
    if remedy.treated < everyone:
        sentences.append(
            "Leaving treated people out changes whom the result is about: it describes only those who are kept."
        )
    return " ".join(filter(None, sentences))


def failure(tried: list[Remedy]) -> str:
    best = ""
    if tried:
        spoiled = ", and poor balance within a subgroup" if tried[0].spoils_a_subgroup else ""
        best = f" The best that was tried left a difference of {tried[0].largest:.2f}{spoiled}."
    return (
        f"No remedy was found that balances every covariate.{best} The arms may overlap too "
        "little. Match exactly on fewer covariates, or keep only the kinds of people who are found in both arms."
    )
