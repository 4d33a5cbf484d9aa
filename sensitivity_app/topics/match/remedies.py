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
from sensitivity_app.findings.hidden_imbalance import listed_ratios, poor_logit, poor_ratios
from sensitivity_app.workspace import distances, matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import MatchOptions, changed
from sensitivity_core import InputError
from sensitivity_core.matching.pool import Match
from sensitivity_core.phrases import counted, joined
from sensitivity_core.progress import Progress, silent, within

#: With more people than this, the propensity score is tried first: it is far quicker, and chance matters little.
MANY_PEOPLE = 30_000
_USUAL_CALIPER = 0.2
_TIGHT_LIMIT = 0.05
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
    #: What is poor though the means may hide it: "the propensity score", "variances", both or neither.
    hidden: tuple[str, ...] = ()

    @property
    def works(self) -> bool:
        return self.largest <= USUAL_LIMIT and not self.spoils_a_subgroup and not self.hidden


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
    sentences, balance = [], of_match(pool, match)
    if in_means := largest_first(means[means > USUAL_LIMIT]):
        sentences.append(f"The arms differ by more than the usual {USUAL_LIMIT:g} on {listed(in_means)}{weighting}.")
    if in_ranks := largest_first(ranks[ranks > POOR_LIMIT]):
        opening = "They also differ" if in_means else "The means agree, but the arms differ"
        sentences.append(f"{opening} in the ranks of {listed(in_ranks)}{weighting}.")
    if smd := poor_logit(balance):
        sentences.append(f"The differences add up to {smd:.2f} in the logit of the propensity score.")
    if ratios := poor_ratios(balance):
        sentences.append(f"The variance ratio is far from 1 for {listed_ratios(ratios)}.")
    return " ".join(filter(None, [*sentences, poor_within(poor_exact_levels(pool, match))]))


def _balanced(fixed: MatchOptions, *, squares: bool) -> list[Way]:
    """Return the ways that limit every difference. Small ones can add up, so a tighter limit follows the usual."""
    each = f"with {counted(fixed.controls, 'control')} each"
    change = "Choose other controls so that the arms are balanced, and leave treated people out only if that fails."
    usual = replace(fixed, balance_within=USUAL_LIMIT, balance_squares=squares)
    return [
        Way(f"Rematch for balance, {each}", change, usual),
        Way(f"Rematch for closer balance, {each}", change, replace(usual, balance_within=_TIGHT_LIMIT)),
    ]


def _scored(fixed: MatchOptions, *, combined: bool) -> list[Way]:
    """Return the ways that rely on the propensity score. With `combined`, the caliper is put on that distance."""
    by_score = replace(fixed, distance="propensity")
    name = "combined distance" if combined else "propensity score"
    within_caliper = replace(fixed, distance="combined" if combined else "propensity", caliper=_USUAL_CALIPER)
    return [
        Way("Rematch on the propensity score", "Match on the propensity score.", by_score),
        Way("Rematch with a caliper", f"Match on the {name}, within a caliper of {_USUAL_CALIPER:g}.", within_caliper),
    ]


def _ways(pool: Analysis, match: Match) -> Iterator[Way]:
    """Yield other settings to try, in order of preference. Every one keeps the covariates and the exact rules."""
    options, people = pool.settings.match, len(match.table)
    in_spread = bool(poor_ratios(of_match(pool, match)))
    combined = changed(pool.settings, "match.distance", "combined")
    can_combine = bool(options.covariates) and not distances.is_too_large(match.table, combined)
    if can_combine and people <= MANY_PEOPLE:
        change = "Match on both the covariates and the propensity score."
        yield Way("Rematch on the combined distance", change, combined.match)
    plain = replace(options, caliper=0, fine_balance=(), balance_within=0, balance_squares=False, sets="fixed")
    each = options.controls if options.sets == "fixed" else 1
    for controls in dict.fromkeys([each, 1]):
        fixed = replace(plain, controls=controls)
        balanced = _balanced(fixed, squares=in_spread)
        # The score alone cannot make variances alike.
        scored = _scored(fixed, combined=can_combine and (in_spread or options.distance == "combined"))
        yield from [*scored, *balanced] if people > MANY_PEOPLE else [*balanced, *scored]
    if people <= MANY_PEOPLE:
        change = "Use as many people as can be, in sets of unequal size, by full matching on the propensity score."
        yield Way("Use full matching", change, replace(plain, controls=1, sets="full", distance="propensity"))


def _matched(match: Match, arm: str) -> int:
    return int((match.arm == (arm == "treated")).sum() - (match.unmatched.arm == arm).sum())


def _judged(way: Way, pool: Analysis, match: Match) -> Remedy:
    sizes = [*differences(pool, match), *differences(pool, match, in_ranks=True)]
    balance = of_match(pool, match)
    hidden = {"the propensity score": poor_logit(balance), "variances": poor_ratios(balance)}
    return Remedy(
        way,
        _matched(match, "treated"),
        _matched(match, "control"),
        largest=float(max(sizes, default=0)),
        spoils_a_subgroup=bool(poor_exact_levels(pool, match)),
        emptied=LevelLost(levels).text if (levels := emptied_levels(pool, match)) else "",
        hidden=tuple(name for name, is_poor in hidden.items() if is_poor),
    )


def search(pool: Analysis, match: Match, progress: Progress = silent) -> list[Remedy]:
    """Return the remedies that work, keeping most treated people first; if none does, the best tried, if any."""
    most = int((match.arm == 1).sum()) - match.losses.without_counterpart - match.losses.incomplete_treated
    ways = [way for way in _ways(pool, match) if way.options != pool.settings.match]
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
        "fine balance": bool(now.fine_balance) and not new.fine_balance,
        "the varying number of controls": now.sets == "variable" and new.sets != "variable",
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
        places = ["within a subgroup"] * tried[0].spoils_a_subgroup + [f"in {name}" for name in tried[0].hidden]
        spoiled = f", and poor balance {joined(places)}" if places else ""
        best = f" The best that was tried left a difference of {tried[0].largest:.2f}{spoiled}."
    return (
        f"No remedy was found that balances every covariate.{best} The arms may overlap too "
        "little. Match exactly on fewer covariates, or keep only the kinds of people who are found in both arms."
    )
