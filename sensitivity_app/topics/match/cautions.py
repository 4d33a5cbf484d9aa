"""Cautions about the study itself, whatever is tested: poor balance, and treated people who were lost."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from sensitivity_app.findings.description_calls import sources_of_roles
from sensitivity_app.topics.match import uneven, within
from sensitivity_app.topics.match.balance import POOR_LIMIT, USUAL_LIMIT, BalanceView
from sensitivity_app.topics.match.words import listed
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.loading import rows_call
from sensitivity_core import Balance, InputError, Study
from sensitivity_core.cautions import Caution
from sensitivity_core.data import columns
from sensitivity_core.data.covariates import encode
from sensitivity_core.data.sets import REPEAT
from sensitivity_core.description.variables import MOST_VARIABLES, likely_characteristics
from sensitivity_core.matching.pool import Match
from sensitivity_core.phrases import joined

#: Losing more than this share of the treated changes whom the finding is about.
LARGE_LOSS = 0.1
_MOST_SCREENED = 200
_UNMATCHED = "not in any matched set"
_MATCH_CLOSER = "Match more closely."
_NAME_THEM = "Name the true covariates on the Match page."


def _poor_balance(balance: Balance, remedy: str) -> list[Caution]:
    """For covariates that the user has named, and so vouches were measured before treatment."""
    sizes = balance.table.after.abs().astype(float)
    poor, notable = sizes[sizes > POOR_LIMIT], sizes[sizes > USUAL_LIMIT]
    if len(poor):
        text = (
            f"Balance is poor: the standardised difference between the arms exceeds {POOR_LIMIT:g} for "
            f"{listed(poor)}. Γ = 1 assumes that no such difference matters, so the result may be biased before any "
            "hidden bias is counted."
        )
        return [Caution("poor-balance", "weighty", text, remedy)]
    if len(notable):
        text = f"The standardised difference between the arms exceeds the usual {USUAL_LIMIT:g} for {listed(notable)}."
        return [Caution("imperfect-balance", "minor", text, remedy)]
    return []


def _poor_ranks(balance: Balance, remedy: str) -> list[Caution]:
    """A few extreme values can make the means agree though the distributions do not."""
    ranks = balance.in_ranks.table.after.abs().astype(float)
    hidden = ranks[(ranks > POOR_LIMIT) & (balance.table.after.abs()[ranks.index] <= POOR_LIMIT)]
    if hidden.empty:
        return []
    text = (
        f"Balance is poor in the ranks of {listed(hidden)}. The means are closer, but a few extreme values can make "
        "them so. The result may be biased before any hidden bias is counted."
    )
    return [Caution("poor-rank-balance", "weighty", text, remedy)]


def _emptied(analysis: Analysis, match: Match | None) -> list[Caution]:
    if match is None or not (text := within.emptied_levels(analysis, match)):
        return []
    return [Caution("level-lost", "weighty", text, "To keep them, loosen the match.")]


def _could_be_covariate(study: Study, name: str) -> bool:
    """Not an identifier, a matching weight, or something recorded for one arm only."""
    values = study.covariates[name]
    known = values.notna().to_numpy()
    if not (known[study.treated].any() and known[~study.treated].any()):
        return False
    distinct = values.nunique()
    if not columns.is_numeric(study.source, name):
        return bool(distinct <= known.sum() / 2)
    numbers = columns.numbers(study.source, name)[study.source_rows]
    is_identifier = distinct == len(values) and np.all(numbers % 1 == 0)
    is_weight = distinct > 2 and np.all(numbers[study.treated] == 1)
    return not (is_identifier or is_weight)


def _characteristics(study: Study, candidates: list[str]) -> set[str]:
    """Those that Table 1 would pick if it had no limit: not a matching program's own, nor a form of the outcome."""
    found: set[str] = set()
    others = set(study.source.columns) - set(candidates)
    while True:
        picked = likely_characteristics(study, others | found)
        found.update(picked)
        if len(picked) < MOST_VARIABLES:
            return found


def _unnamed_covariates(analysis: Analysis) -> tuple[str, ...]:
    """For a match made elsewhere, until the user says which columns are covariates: those that could be."""
    if analysis.match is not None or analysis.recipe.covariates(analysis.settings.subgroups.compared):
        return ()
    study = analysis.study
    named = (*analysis.recipe.modifier_names, *sorted(analysis.settings.yardsticks.outcome_columns()))
    named += tuple(sorted(sources_of_roles(analysis)))

    def screen() -> tuple[str, ...]:
        found = []
        for name in [name for name in study.source.columns if name not in named][:_MOST_SCREENED]:
            # A column that cannot be read as a covariate, such as free text, is not one.
            with suppress(InputError):
                if _could_be_covariate(study, name) and encode(study.source, [name]):
                    found.append(name)
        likely = _characteristics(study, found)
        return tuple(name for name in found if name in likely or not columns.is_numeric(study.source, name))

    return analysis.memo.remember(("unnamed covariates", analysis.recipe.study, named), screen)


def _unchecked(analysis: Analysis, unnamed: Balance) -> list[Caution]:
    """Strata are formed on few columns, so a large difference in another is weighty even if chance could give it."""
    beyond = " beyond the modifiers" if analysis.recipe.modifier_names else ""
    text = f"Balance was not checked{beyond}, because no covariates were named."
    sizes = unnamed.table.after.abs().astype(float)
    if (large := sizes[sizes > POOR_LIMIT]).empty:
        return [Caution("unchecked-balance", "minor", text, _NAME_THEM)]
    text += f" Among the other columns, the arms differ, in standard deviations, on {listed(large)}."
    return [Caution("unchecked-balance", "weighty" if analysis.study.shape == "strata" else "minor", text, _NAME_THEM)]


def _unnamed_imbalance(analysis: Analysis) -> list[Caution]:
    """Any of these columns may have been measured after treatment."""
    unnamed = _unnamed_covariates(analysis)
    key = ("unnamed balance", analysis.recipe.study, unnamed)
    balance = analysis.memo.remember(key, lambda: Balance.of_study(analysis.study, unnamed))
    by_size = uneven.cautions(analysis, balance, named=False) if unnamed else []
    if (differences := within.beyond_chance(balance)).empty:
        return [*by_size, *_unchecked(analysis, balance)] if unnamed else []
    what = "treatment" if analysis.study.design == "cohort" else "exposure"
    arms = "Within strata, the arms" if analysis.study.shape == "strata" else "The matched arms"
    text = (
        f"{arms} differ, in standard deviations, on {listed(differences)}. A difference in something "
        f"measured before {what} may bias the result; one in something measured later may be an effect."
    )
    return [Caution("unnamed-imbalance", "weighty", text, _NAME_THEM), *by_size]


def unnamed_differences(analysis: Analysis) -> str:
    """What is known of the other columns, if the user has named no covariates."""
    found = [] if analysis.study.differences_only else _unnamed_imbalance(analysis)
    return next((caution.text for caution in found if caution.kind in ("unchecked-balance", "unnamed-imbalance")), "")


def _balance(analysis: Analysis) -> list[Caution]:
    if analysis.study.differences_only:
        return []
    closer = "Use finer strata" if analysis.settings.columns.strata else "Match more closely"
    remedy = f"{closer}."
    if adjusted := analysis.recipe.adjusted_for:
        remedy = f"The test adjusts for {joined(adjusted)}, but a closer match is safer."
    elif analysis.recipe.adjustable:
        remedy = f"{closer}, or adjust for these covariates in the test's options."
    try:
        balance = BalanceView.of(analysis).everyone
        named = [*_poor_balance(balance, remedy), *_poor_ranks(balance, remedy), *uneven.cautions(analysis, balance)]
        named += _emptied(analysis, analysis.match)
    except InputError as error:
        named = [Caution("unchecked-balance", "minor", "Balance could not be checked.", str(error))]
    return [*named, *_unnamed_imbalance(analysis)]


def _treated_lost(analysis: Analysis, total: int, reasons: Mapping[str, int]) -> list[Caution]:
    """`reasons` counts those lost, of `total` treated people, by cause."""
    if not (lost := sum(reasons.values())):
        return []
    who = "treated people" if analysis.settings.columns.design == "cohort" else "cases"
    causes = "; ".join(f"{count:,} {reason}" for reason, count in Counter(reasons).most_common())
    text = (
        f"Of {total:,} {who}, {lost:,} ({lost / total:.1%}) could not be analysed ({causes}). The result "
        f"describes the other {total - lost:,}, who may differ from them."
    )
    remedy = "Compare those left out with those kept."
    if _UNMATCHED in reasons:
        remedy = "Compare those left out with those kept, or loosen the match."
    return [Caution("treated-lost", "weighty" if lost > LARGE_LOSS * total else "minor", text, remedy)]


def _losses(analysis: Analysis) -> list[Caution]:
    """Counted in the study as loaded: a planning sample is set aside at random, and is no loss."""
    chosen = analysis.settings.columns
    if chosen.layout == "counts":
        return []
    study = analysis.run(analysis.recipe.loaded)
    if study.left_out.empty:
        return []
    rows = analysis.table if analysis.match else analysis.run(rows_call(analysis.settings))
    if chosen.layout in ("wide", "differences"):
        # Each row is one treated person's set, but for repeats of those in joined sets.
        total = len(rows)
        if chosen.reuse == "join" and len(chosen.member_ids) > len(chosen.controls):
            total -= int(columns.column(rows, chosen.member_ids[0]).dropna().duplicated().sum())
        return _treated_lost(analysis, total, {"with missing data": total - int(study.treated.sum())})
    arm = columns.yes_no(rows, str(chosen.treatment), chosen.treated, meaning="treated", option="treated").values
    treated_rows = columns.row_numbers(rows, np.flatnonzero(arm == 1))
    left_rows, why = study.left_out.iloc[:, 0], study.left_out.iloc[:, 1]
    reasons = Counter(why[left_rows.isin(treated_rows)])
    repeats = reasons.pop(REPEAT, 0)
    return _treated_lost(analysis, len(treated_rows) - repeats, reasons)


def _claimed_subgroups(analysis: Analysis, covariates: tuple[str, ...]) -> dict[str, Balance]:
    """In the Match page's units: after a match made here, those are of the people before matching."""
    study, match = analysis.study, analysis.match
    if match is None or len(study.source) != len(match.table):
        everyone, rows = Balance.of_study(study, covariates), np.arange(study.n_subjects)
    else:
        everyone = Balance.of_match(match, covariates, analysed=study)
        # It holds only the rows whose arm is known.
        rows = np.cumsum(~np.isnan(match.arm))[study.source_rows] - 1
    claimed = set(analysis.summary().sensitivity_value.dropna().index) - {"All"}
    found: dict[str, Balance] = {}
    for split in analysis.splits:
        # A tree that cannot grow has no leaves to claim.
        with suppress(InputError):
            grouping = analysis.grouping(split)
            codes = np.full(len(everyone.people), -1)
            codes[rows] = study.per_subject(grouping.codes)
            found |= {label: everyone.among(codes == k) for k, label in enumerate(grouping.labels) if label in claimed}
    return found


def of_claimed_subgroups(analysis: Analysis) -> list[Caution]:
    study = analysis.study
    if study.differences_only:
        return []
    named, unnamed = BalanceView.of(analysis).everyone.covariates, _unnamed_covariates(analysis)
    if not (text := within.poor(_claimed_subgroups(analysis, (*analysis.recipe.covariates(named), *unnamed)))):
        return []
    text += " A finding there may come from those standardised differences, before any hidden bias is counted."
    remedy = "Match more closely within the subgroups. If they are matched exactly, limit the standardised differences."
    if unnamed:
        what = "treatment" if study.design == "cohort" else "exposure"
        text += f" A difference in something measured after {what} may instead be an effect."
        remedy = _NAME_THEM
    return [Caution("poor-subgroup-balance", "weighty", text, remedy)]


def of_study(analysis: Analysis) -> list[Caution]:
    reuse = analysis.study.reuse
    assumed = [] if reuse is None else [reuse.caution]
    return [*assumed, *_balance(analysis), *_losses(analysis)]


def of_match(pool: Analysis, match: Match) -> list[Caution]:
    """For a match that has not yet become the study."""
    treated, unmatched = int((match.arm == 1).sum()), int((match.unmatched.arm == "treated").sum())
    balance = BalanceView.of(pool).everyone
    lost = _treated_lost(pool, treated, {_UNMATCHED: unmatched})
    poor = [*_poor_balance(balance, _MATCH_CLOSER), *_poor_ranks(balance, _MATCH_CLOSER)]
    return [*poor, *uneven.cautions(pool, balance), *lost, *_emptied(pool, match)]
