"""Optimal matching without replacement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.covariates import design_matrix, pooled_spread, ranked
from sensitivity_core.data.subgroups import Cut
from sensitivity_core.errors import InputError, as_list
from sensitivity_core.matching import tolerance as balancing
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.matching.distance import combined, propensity_logits, rank_coordinates
from sensitivity_core.matching.facts import FineBalance, PropensityModel
from sensitivity_core.matching.grid import on_grid
from sensitivity_core.matching.pool import Match, Optimality, Pool, by_stratum, listed
from sensitivity_core.matching.pricing import Solved
from sensitivity_core.matching.rules import MOST_PARTNERS, Distance, Ratio, Rules, most_partners
from sensitivity_core.matching.solving import Arms, Solver
from sensitivity_core.phrases import counted
from sensitivity_core.progress import Progress, paced, silent, within

#: A match is called proven if its total distance is certainly within this share of the least, rounding included.
PROVEN_WITHIN = 1e-4
# A total distance this small for each pair is taken for none.
_NO_DISTANCE = 1e-9
# A held column joins the propensity model with so many levels at most, and so many of the smaller arm for each.
_MOST_LEVELS, _PEOPLE_A_LEVEL = 30, 10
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
    balance_squares: bool = False,
    complete: Sequence[str] = (),
    treated: object = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Match:
    """Return a match that gives each treated person `controls` controls, at the least total distance.

    The `distance` on `covariates` is the rank-based "mahalanobis" (Rosenbaum 2010, §8.3), or the absolute difference in
    the logit of the "propensity" score, whose model then also has the exact, near-exact and finely balanced columns of
    few levels. The "combined" distance is the Mahalanobis one, plus 1,000 for each standard deviation by which those
    logits are more than 0.2 standard deviations apart. It loses nobody, and leaves less bias than the Mahalanobis
    distance alone (after Rosenbaum and Rubin 1985). Matched people agree on `exact`, and as often as possible on
    `near_exact`. With a `caliper`, their logits differ by at most that many standard deviations.
    Where controls run short, everyone
    gets one before anyone gets a second. Only the columns named here are read.
    Anyone who lacks a covariate named in `complete` is left unmatched, and takes no part in the distance.

    With `max_controls`, sets have from `min_controls` (or 1) to that many, and `controls` is their average. A `full`
    match uses everyone it can, in sets with one treated person or one control, and at most `max_controls` (or 999) of
    the other arm. `fine_balance` gives both arms the same count in each cell of those columns, as nearly as can be,
    whoever is paired with whom. A `tolerance` keeps every standardised difference below it, in means and in mean ranks,
    by choosing other controls and, if it must, by leaving treated people out. It holds within the levels of `exact`
    too, more loosely in small ones. With `balance_squares`, it also holds for each number's squared distance from the
    treated people's mean, so that the arms have like variances.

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
    ratio = Ratio.of(controls, None, None) if full else Ratio.of(controls, min_controls, max_controls)
    most = most_partners(min_controls, max_controls) if full else MOST_PARTNERS
    rules = Rules(distance, ratio, bool(full), caliper, bool(fine), tolerance, most)
    if balance_squares and tolerance is None:
        raise InputError("balance_squares extends the limit on the differences. Give a tolerance too, such as 0.1.")
    pool = Pool(table, treatment, treated, [*names, *must, *should, *fine], seed, complete)
    strata = pool.strata(must)
    arms = by_stratum(strata, pool.treated)
    if not arms:
        raise InputError(
            "No treated person has a control with the same values of the exactly matched covariates. "
            "Match exactly on fewer, cut numeric ones into ranges, or make some near-exact."
        )
    progress = paced(progress)
    progress(0, "Measuring distances")
    costs, model = _costs(pool, names, should, listed([*must, *should, *fine]), rules)
    solver, reasons = Solver(costs, rules), _reasons(pool.treated, arms, costs, rules)
    were_chosen, timed_out, spared = False, False, np.zeros(len(strata), dtype=bool)
    if tolerance is not None:
        # A column that is matched exactly, value by value, is balanced already.
        compared = [*names, *(c for c in must if isinstance(c, Cut)), *should]
        levels = [codes == code for codes in pool.codes(must) for code in balancing.few_levels(codes, pool.treated)]
        means = _standardised(pool, compared, balance_squares)
        chosen = _balanced(pool, solver, arms, strata, levels, means, tolerance, progress)
        kept = [(some[chosen.people[some]], others[chosen.people[others]]) for some, others in arms]
        solved = solver.by_stratum([stratum for stratum in kept if len(stratum[0])], within(progress, 0.6, 1))
        spared = _had_controls_to_spare(arms, chosen.people, rules.ratio.mean)
        reasons.insert(1, (spared, FOR_BALANCE))
        were_chosen, timed_out = True, chosen.timed_out
    elif fine:
        solved, were_chosen = solver.finely(arms, strata, pool.strata(fine), progress)
    else:
        solved = solver.by_stratum(arms, progress)
    pairs = solved.pairs
    if not pairs.size:
        raise InputError("No treated person has a control within the caliper. Widen the caliper, or remove it.")
    notes = model.notes(has_caliper=caliper is not None, is_the_distance=distance == "propensity")
    notes += _unmet_rule_notes(pairs, costs, rules)
    optimality, excess = _optimality(solved, costs, were_chosen)
    fine_outcome = None
    if fine:
        # A bound on the excess distance is smaller than the penalty for one control from another category.
        is_best = excess is not None and not were_chosen
        ranges = tuple(column.column for column in fine if isinstance(column, Cut))
        fine_outcome = _fine_balance(pairs, pool.strata(fine), is_best, ranges)
        notes.append(fine_outcome.note())
    if optimality == "candidates":
        notes.append("The match is optimal among near candidates, and is not proven optimal among all.")
    if timed_out:
        notes.append("The choice of people for balance stopped at its time limit, so another run may differ.")
    matched = pool.result(pairs, reasons, costs.distance(pairs), notes)
    lost = pool.treated.copy()
    lost[pairs[0]] = False
    alone = int(pool.treated.sum()) - sum(len(some) for some, _ in arms)
    return replace(
        matched,
        losses=replace(matched.losses, without_counterpart=alone, for_balance=int((lost & spared).sum())),
        optimality=optimality,
        excess=excess,
        timed_out=timed_out,
        propensity_model=model,
        fine_balance=fine_outcome,
    )


def _costs(
    pool: Pool, names: list[str], near_exact: list[str | Cut], held: list[str | Cut], rules: Rules
) -> tuple[Costs, PropensityModel]:
    """Return the costs of pairing, and the propensity model. `held`: exact, near-exact and fine columns."""
    if rules.distance == "propensity" and not names:
        raise InputError("A propensity score needs covariates. Choose some, or use the Mahalanobis distance.")
    design, codes = design_matrix(pool.people, names), pool.codes(near_exact)
    uses_score = rules.distance != "mahalanobis" and bool(names)
    if not uses_score and rules.caliper is None:
        return Costs(rank_coordinates(design), codes), PropensityModel()
    by_score = rules.distance == "propensity"
    indicators, model = _indicators(pool, names, held if uses_score else [])
    logits, ridge = propensity_logits(
        np.column_stack([design, *indicators]), pool.treated, shrink_extremes=not by_score
    )
    model = replace(model, ridge=ridge, constant=not np.ptp(logits))
    width = np.inf if rules.caliper is None or model.constant else rules.caliper * float(logits.std(ddof=1))
    if by_score:
        return Costs(logits[:, None], codes, logits, width, absolute=True), model
    costs = Costs(rank_coordinates(design), codes, logits, width)
    return combined(costs, logits) if uses_score else costs, model


def _indicators(pool: Pool, names: list[str], held: list[str | Cut]) -> tuple[list[Bools], PropensityModel]:
    """Return indicator columns for the propensity model, of each `held` column with few levels, and which those are."""
    smaller_arm = min(int(pool.treated.sum()), int((~pool.treated).sum()))
    most = min(_MOST_LEVELS, max(2, 1 + smaller_arm // _PEOPLE_A_LEVEL))
    indicators: list[Bools] = []
    included, too_many = [], []
    for column, codes in zip(held, pool.codes(held), strict=True):
        name, levels = column.column if isinstance(column, Cut) else column, np.unique(codes)
        if name in names or len(levels) == 1:
            continue
        if len(levels) > most:
            too_many.append(name)
        else:
            included.append(name)
            indicators += [codes == level for level in levels[1:]]
    return indicators, PropensityModel(tuple(included), tuple(too_many))


def _standardised(pool: Pool, compared: list[str | Cut], with_squares: bool) -> Floats:
    """Return the covariates, their ranks and any squares, a row each, centred and in pooled standard deviations."""
    names = [c.column if isinstance(c, Cut) else c for c in compared]
    design = design_matrix(pool.people, names)
    numbers = [values for values in design.T if with_squares and len(np.unique(values)) > 2]
    squares = [(values - values[pool.treated].mean()) ** 2 for values in numbers]
    design = np.column_stack([design, *ranked(pool.people, names).values(), *squares])
    return on_grid((design - design.mean(axis=0)) / [pooled_spread(values, pool.treated) for values in design.T]).T


def _balanced(
    pool: Pool,
    solver: Solver,
    arms: Arms,
    strata: Ints,
    levels: list[Bools],
    means: Floats,
    tolerance: float,
    progress: Progress,
) -> balancing.Chosen:
    """Return the most people who can be matched with every standardised mean difference within `tolerance`."""
    balancing.check_size(means, levels)
    reluctance = solver.reluctance(arms, within(progress, 0, 0.4))
    progress(0.4, "Choosing people so that the arms are balanced")
    each = solver.rules.ratio.mean
    chosen = balancing.choose(means, pool.treated, strata, levels, reluctance, each, tolerance)
    if not chosen.people.any():
        fewer = ", ask for fewer controls" if each > 1 else ""
        raise InputError(
            f"No match was found with every standardised difference within {tolerance:g}: the arms overlap too "
            f"little. Allow larger differences{fewer}, match exactly on fewer covariates, or leave out one that all "
            "but decides treatment."
        )
    return chosen


def _had_controls_to_spare(arms: Arms, chosen: Bools, each: int) -> Bools:
    """Return whether each person is treated and in a stratum with enough unchosen controls for another set."""
    had_spare = np.zeros(len(chosen), dtype=bool)
    for some, others in arms:
        had_spare[some] = (~chosen[others]).sum() >= each
    return had_spare


def _optimality(solved: Solved, costs: Costs, were_chosen: bool) -> tuple[Optimality, float | None]:
    """Return how far the match is proven optimal, and the most by which its distance exceeds the least, if known."""
    total = costs.distance(solved.pairs)
    is_proven = solved.slack <= max(PROVEN_WITHIN * total, _NO_DISTANCE * solved.pairs.shape[1])
    # No distance is negative, so a total of none cannot be bettered either, unless by a priority above distance.
    is_proven |= total == 0 and solved.slack < 1
    if is_proven:
        return "selected" if were_chosen else "proven", 0.0
    is_bounded = solved.slack < total and not were_chosen
    return "candidates", solved.slack / (total - solved.slack) if is_bounded else None


def _unmet_rule_notes(pairs: Ints, costs: Costs, rules: Rules) -> list[str]:
    """Return notes on what the match could not give: enough controls, unlimited sets, or near-exact agreement."""
    notes, ratio, loads = [], rules.ratio, np.unique(pairs[0], return_counts=True)[1]
    if short := int(np.count_nonzero(loads < ratio.fewest)):
        notes.append(f"{counted(short, 'set')} got fewer than {ratio.fewest} controls, because suitable ones ran out.")
    if ratio.varies and loads.sum() < ratio.mean * len(loads):
        notes.append(f"The sets average {loads.mean():.2f} controls, not {ratio.mean}, because suitable ones ran out.")
    if rules.full and np.bincount(pairs.ravel()).max() == MOST_PARTNERS:
        notes.append(
            f"Sets were held to {MOST_PARTNERS + 1:,} people, the most that can be analysed. So large a set means that "
            "the arms overlap little there: consider a caliper, or a lower limit."
        )
    if costs.near_exact:
        differ = np.any([codes[pairs[0]] != codes[pairs[1]] for codes in costs.near_exact], axis=0)
        who = "treated-control pairs differ" if rules.full else "controls differ from their match"
        notes.append(f"{differ.sum():,} of {len(differ):,} {who} on a near-exact covariate.")
    return notes


def _fine_balance(pairs: Ints, category: Ints, is_best: bool, ranges: tuple[str, ...]) -> FineBalance:
    """Return whether the pairs are finely balanced and, if not, why."""
    wanted, supplied = (np.bincount(category[arm], minlength=category.max() + 1) for arm in pairs)
    if astray := int(np.maximum(supplied - wanted, 0).sum()):
        return FineBalance("ran_out" if is_best else "unproven", astray, pairs.shape[1], ranges)
    is_uneven = np.ptp(np.unique(pairs[0], return_counts=True)[1])
    return FineBalance("uneven" if is_uneven else "reached", ranges=ranges)


def _reasons(treated: Bools, arms: Arms, costs: Costs, rules: Rules) -> list[tuple[Bools, str]]:
    """Return the reasons for being unmatched in order of precedence, each with whom it could apply to."""
    alone, distant = np.ones(len(treated), dtype=bool), np.zeros(len(treated), dtype=bool)
    for some, others in arms:
        alone[some] = alone[others] = False
        distant[some] = ~costs.in_reach(some, others)
        if rules.full:
            distant[others] = ~costs.in_reach(others, some)
    reasons = [(alone, NO_COUNTERPART), (distant & treated, "no control is within the caliper")]
    if not rules.full:
        return [*reasons, (treated, "suitable controls ran out"), (~treated, "not needed")]
    no_room = f"no suitable set has room, with at most {rules.most_partners + 1:,} people in each"
    return [*reasons, (distant, "no treated person is within the caliper"), (~alone, no_room)]
