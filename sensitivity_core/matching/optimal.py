"""Optimal matching without replacement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.covariates import design_matrix, pooled_spread
from sensitivity_core.data.subgroups import Cut
from sensitivity_core.errors import InputError, as_list
from sensitivity_core.matching import tolerance as balancing
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.matching.distance import propensity_logits, rank_coordinates
from sensitivity_core.matching.pool import Match, Optimality, Pool, by_stratum, listed
from sensitivity_core.matching.pricing import Solved
from sensitivity_core.matching.rules import Distance, Ratio, Rules
from sensitivity_core.matching.solving import Arms, Solver
from sensitivity_core.matching.stages import paced, within
from sensitivity_core.phrases import counted
from sensitivity_core.progress import Progress, silent

#: A match is called proven if its total distance is certainly within this share of the least, rounding included.
PROVEN_WITHIN = 1e-4
# A total distance this small for each pair is taken for none.
_NO_DISTANCE = 1e-9
FINE, NEAR_FINE = "Fine balance was reached", "Only near-fine balance was reached"
FOR_BALANCE = "left out so that the arms are balanced"
NO_COUNTERPART = "nobody in the other arm has the same exactly matched values"


def match(
    table: pd.DataFrame,
    *,
    treatment: str,
    covariates: Sequence[str] = (),
    exact: Sequence[str | Cut] = (),
    near_exact: Sequence[str | Cut] = (),
    controls: int = 1,
    caliper: float | None = None,
    distance: Distance = "mahalanobis",
    min_controls: int | None = None,
    max_controls: int | None = None,
    full: bool = False,
    fine_balance: Sequence[str | Cut] = (),
    tolerance: float | None = None,
    treated: object = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Match:
    """Give each treated person `controls` controls, at the least total distance.

    The `distance` on `covariates` is the rank-based "mahalanobis" (Rosenbaum 2010, §8.3), or the absolute difference in
    the logit of the "propensity" score. Matched people agree on `exact`, and as often as possible on `near_exact`.
    With a `caliper`, their logits differ by at most that many standard deviations. Where controls run short, everyone
    gets one before anyone gets a second. Only the columns named here are read.

    With `max_controls`, sets have from `min_controls` (or 1) to that many, and `controls` is their average. A `full`
    match uses everyone, in sets with one treated person or one control. `fine_balance` gives both arms the same count
    in each cell of those columns, as nearly as can be, whoever is paired with whom. A `tolerance` keeps every
    standardised difference below it, by choosing other controls and, if it must, by leaving treated people out.

    `treatment` names the column of arms, and `treated` its value that means treated, where no convention says. `seed`
    breaks ties, and `progress` is called with the share done and the step under way. The result is a `Match`: its
    `table` is the input with a column "set_id", ready for `Study.from_long`, its `unmatched` says who was left out and
    why, and its `optimality` says whether it is proven to be the closest.

    >>> table = pd.DataFrame({"quit": [1, 1, 0, 0, 0], "age": [30, 60, 58, 45, 31]})
    >>> match(table, treatment="quit", covariates=["age"]).table["set_id"].tolist()
    [1, 2, 2, <NA>, 1]
    >>> everyone = match(table, treatment="quit", covariates=["age"], distance="propensity", full=True)
    >>> len(everyone.unmatched), everyone.optimality
    (0, 'proven')
    """
    names, must, should, fine = as_list(covariates), listed(exact), listed(near_exact), listed(fine_balance)
    rules = Rules(distance, Ratio.of(controls, min_controls, max_controls), bool(full), caliper, bool(fine), tolerance)
    pool = Pool(table, treatment, treated, [*names, *must, *should, *fine], seed)
    strata = pool.strata(must)
    arms = by_stratum(strata, pool.treated)
    if not arms:
        raise InputError(
            "No treated person has a control with the same values of the exactly matched covariates. "
            "Match exactly on fewer, cut numeric ones into ranges, or make some near-exact."
        )
    progress = paced(progress)
    progress(0, "Measuring distances")
    costs, notes = _costs(pool, names, should, rules)
    solver, reasons = Solver(costs, rules), _reasons(pool.treated, arms, costs, rules)
    were_chosen, timed_out = False, False
    if tolerance is not None:
        # A column that is matched exactly, value by value, is balanced already.
        compared = [*names, *(c for c in must if isinstance(c, Cut)), *should]
        chosen = _balanced(pool, solver, arms, strata, _standardised(pool, compared), tolerance, progress)
        kept = [(some[chosen.people[some]], others[chosen.people[others]]) for some, others in arms]
        solved = solver.by_stratum([stratum for stratum in kept if len(stratum[0])], within(progress, 0.6, 1))
        reasons.insert(1, (_had_controls_to_spare(arms, chosen.people, rules.ratio.mean), FOR_BALANCE))
        were_chosen, timed_out = True, chosen.timed_out
    elif fine:
        solved, is_whole = solver.finely(arms, strata, pool.strata(fine), progress)
        were_chosen = not is_whole
    else:
        solved = solver.by_stratum(arms, progress)
    pairs = solved.pairs
    if not pairs.size:
        raise InputError("No treated person has a control within the caliper. Widen the caliper, or remove it.")
    notes += _shortfalls(pairs, costs, rules)
    if fine:
        notes.append(_fine_note(pairs, pool.strata(fine)))
    optimality, excess = _optimality(solved, costs, were_chosen)
    if optimality == "candidates":
        notes.append("The match is optimal among near candidates, and is not proven optimal among all.")
    if timed_out:
        notes.append("The choice of people for balance stopped at its time limit, so another run may differ.")
    found = pool.result(pairs, reasons, costs.distance(pairs), notes)
    return replace(found, optimality=optimality, excess=excess, timed_out=timed_out)


def _costs(pool: Pool, names: list[str], near_exact: list[str | Cut], rules: Rules) -> tuple[Costs, list[str]]:
    """With any note on the propensity model."""
    if rules.distance == "propensity" and not names:
        raise InputError("A propensity score needs covariates. Choose some, or use the Mahalanobis distance.")
    design, codes = design_matrix(pool.people, names), pool.codes(near_exact)
    if rules.distance == "mahalanobis" and rules.caliper is None:
        return Costs(rank_coordinates(design), codes), []
    logits, notes = propensity_logits(design, pool.treated)
    width = np.inf if rules.caliper is None else rules.caliper * float(logits.std(ddof=1))
    if rules.distance == "propensity":
        return Costs(logits[:, None], codes, logits, width, absolute=True), notes
    return Costs(rank_coordinates(design), codes, logits, width), notes


def _standardised(pool: Pool, compared: list[str | Cut]) -> Floats:
    """Shaped (covariate, person), in the units of `Balance`."""
    design = design_matrix(pool.people, [c.column if isinstance(c, Cut) else c for c in compared])
    balancing.check_size(*design.shape)
    return np.asarray((design / [pooled_spread(values, pool.treated) for values in design.T]).T)


def _balanced(
    pool: Pool, solver: Solver, arms: Arms, strata: Ints, means: Floats, tolerance: float, progress: Progress
) -> balancing.Chosen:
    reluctance = solver.reluctance(arms, within(progress, 0, 0.4))
    progress(0.4, "Choosing people so that the arms are balanced")
    each = solver.rules.ratio.mean
    chosen = balancing.choose(means, pool.treated, strata, reluctance, each, tolerance)
    if not chosen.people.any():
        fewer = ", ask for fewer controls" if each > 1 else ""
        raise InputError(
            f"No match was found with every standardised difference within {tolerance:g}: the arms overlap too "
            f"little. Allow larger differences{fewer}, match exactly on fewer covariates, or leave out one that all "
            "but decides treatment."
        )
    return chosen


def _had_controls_to_spare(arms: Arms, chosen: Bools, each: int) -> Bools:
    """The treated people in whose stratum another set could have been formed."""
    found = np.zeros(len(chosen), dtype=bool)
    for some, others in arms:
        found[some] = (~chosen[others]).sum() >= each
    return found


def _optimality(solved: Solved, costs: Costs, were_chosen: bool) -> tuple[Optimality, float | None]:
    total = costs.distance(solved.pairs)
    is_proven = solved.slack <= max(PROVEN_WITHIN * total, _NO_DISTANCE * solved.pairs.shape[1])
    # No distance is negative, so a total of none cannot be bettered either, unless by a priority above distance.
    is_proven |= total == 0 and solved.slack < 1
    if is_proven:
        return "selected" if were_chosen else "proven", 0.0
    is_bounded = solved.slack < total and not were_chosen
    return "candidates", solved.slack / (total - solved.slack) if is_bounded else None


def _shortfalls(pairs: Ints, costs: Costs, rules: Rules) -> list[str]:
    notes, ratio, loads = [], rules.ratio, np.unique(pairs[0], return_counts=True)[1]
    if short := int(np.count_nonzero(loads < ratio.fewest)):
        notes.append(f"{counted(short, 'set')} got fewer than {ratio.fewest} controls, because suitable ones ran out.")
    if ratio.varies and loads.sum() < ratio.mean * len(loads):
        notes.append(f"The sets average {loads.mean():.2f} controls, not {ratio.mean}, because suitable ones ran out.")
    if costs.near_exact:
        differ = np.any([codes[pairs[0]] != codes[pairs[1]] for codes in costs.near_exact], axis=0)
        if rules.full:
            notes.append(f"{differ.sum():,} of {len(differ):,} treated-control pairs differ on a near-exact covariate.")
        else:
            notes.append(
                f"{differ.sum():,} of {len(differ):,} controls differ from their match on a near-exact covariate."
            )
    return notes


def _fine_note(pairs: Ints, category: Ints) -> str:
    wanted, found = (np.bincount(category[arm], minlength=category.max() + 1) for arm in pairs)
    if astray := int(np.maximum(found - wanted, 0).sum()):
        return (
            f"{NEAR_FINE}: {astray:,} of {counted(pairs.shape[1], 'control')} had to come from "
            "other categories, because suitable ones ran out."
        )
    if np.ptp(np.unique(pairs[0], return_counts=True)[1]):
        return f"{NEAR_FINE}: the counts agreed, but the controls of smaller sets weighed more."
    return f"{FINE}: each category had the same share of the treated and of the controls."


def _reasons(treated: Bools, arms: Arms, costs: Costs, rules: Rules) -> list[tuple[Bools, str]]:
    alone, distant = np.ones(len(treated), dtype=bool), np.zeros(len(treated), dtype=bool)
    for some, others in arms:
        alone[some] = alone[others] = False
        distant[some] = ~costs.in_reach(some, others)
    return [
        (alone, NO_COUNTERPART),
        (distant, "no control is within the caliper"),
        (treated, "suitable controls ran out"),
        (~treated, "no treated person is within the caliper" if rules.full else "not needed"),
    ]
