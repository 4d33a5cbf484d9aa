"""Search a table with a row per person for a column of sets and a column of arms that splits them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.intake import names
from sensitivity_core.intake.structure.profile import FEW_LEVELS, Profile, crossed
from sensitivity_core.progress import checkpoint

#: How rarely chance may give a pattern for it to count as evidence.
RARELY = 1e-3
_MOST_GROUPINGS = 30
_MOST_STRATA = 12
_MOST_ARMS = 8
_MOST_SCREENED = 12
_SAMPLED_SETS = 400


@dataclass(frozen=True)
class Split:
    """How well `treatment` splits the groups of `set_id`, or of `set_id` within `stratum`."""

    set_id: str
    treatment: str
    #: The share of groups that have a lone member in one arm.
    fit: float
    beyond_chance: bool
    #: The code of the treatment's level that was set against all its others.
    level: int
    stratum: str | None = None


def group_sizes(codes: Ints) -> Ints:
    return np.bincount(codes + 1, minlength=2)[1:]


def regularity(codes: Ints) -> float:
    """Return the share of groups that have the commonest size; 0 if most rows are in no group."""
    sizes = group_sizes(codes)
    shared = sizes[sizes > 1]
    if len(shared) < 2 or shared.sum() < 0.5 * sizes.sum():
        return 0.0
    return float(np.bincount(shared).max() / len(shared))


def groupings(profile: Profile) -> list[str]:
    """Return the columns that could name sets, the likeliest first."""
    scores = {name: regularity(profile.codes(name)) for name in profile.names}
    possible = [name for name in profile.names if scores[name] and profile.distinct(name) > 2]
    possible += [name for name in names.named(profile.binary, names.SET) if scores[name]]
    possible.sort(key=lambda name: (not names.hints(name, names.SET), -scores[name] * np.log(profile.distinct(name))))
    return possible[:_MOST_GROUPINGS]


def arm_columns(profile: Profile) -> list[str]:
    return [name for name in profile.few if profile.distinct(name) <= _MOST_ARMS]


def arm_counts(codes: Ints, marked: Bools, known: Bools) -> tuple[Ints, Ints]:
    """Return each group's number of marked rows, and its number of other rows."""
    groups = int(codes.max(initial=0)) + 1
    inside = known & (codes >= 0)
    return np.bincount(codes[inside & marked], minlength=groups), np.bincount(codes[inside & ~marked], minlength=groups)


def _fit(codes: Ints, arm: Ints, level: int) -> tuple[float, bool]:
    ones, others = arm_counts(codes, arm == level, arm >= 0)
    sizes = ones + others
    ones, others, sizes = ones[sizes > 1], others[sizes > 1], sizes[sizes > 1]
    if len(sizes) < 2:
        return 0.0, False
    share = np.clip(ones.sum() / sizes.sum(), 1e-9, 1 - 1e-9)
    # The binomial probabilities of exactly one marked member, and of exactly one other, if arms were dealt at random.
    lone_one = sizes * share * (1 - share) ** (sizes - 1)
    lone_other = sizes * (1 - share) * share ** (sizes - 1)
    patterns = [(ones == 1, lone_one), (others == 1, lone_other)]
    either_way = np.minimum(ones, others) == 1
    if either_way.mean() >= 0.95:
        patterns.append((either_way, np.where(sizes == 2, lone_one, lone_one + lone_other)))
    fits, probabilities = max(patterns, key=lambda pattern: pattern[0].sum())
    if fits.mean() < 0.5:
        return float(fits.mean()), False
    return float(fits.mean()), bool(bdtrc(fits.sum() - 1, len(fits), min(probabilities.mean(), 1)) < RARELY)


def _sampled_rows(codes: Ints) -> Ints:
    """Return the rows of some whole groups from all over the table, but for any group far larger than the rest."""
    sizes = group_sizes(codes)
    shared = np.flatnonzero(sizes > 1)
    wanted = np.zeros(len(sizes) + 1, dtype=bool)
    if len(shared):
        usual = shared[sizes[shared] <= max(50, 5 * np.median(sizes[shared]))]
        wanted[usual[:: max(1, len(usual) // _SAMPLED_SETS)]] = True
    return np.flatnonzero(wanted[codes])[: 50 * _SAMPLED_SETS]


def _screened(profile: Profile, arms: list[str], rows: Ints, groups: Ints) -> list[str]:
    """Return the candidate arms, cut down if there are very many to those that best split a sample of the groups."""
    if len(arms) <= _MOST_SCREENED:
        return arms
    few = np.flatnonzero((groups >= 0) & (groups < 60))
    few = few[np.argsort(groups[few], kind="stable")]
    starts = np.flatnonzero(np.diff(groups[few], prepend=-1))
    block, sizes = profile.block(arms, rows[few]), np.diff(starts, append=len(few))
    lone = np.zeros(len(arms))
    for level in range(3):
        marked = np.add.reduceat((block == level).astype(int), starts, axis=1)
        lone = np.maximum(lone, (np.minimum(marked, sizes - marked) == 1).sum(axis=1))
    best = np.argsort(-lone, kind="stable")[:_MOST_SCREENED]
    # Among thousands of columns, many split a few sets by chance. They must not crowd out one named as the arms.
    as_good = np.flatnonzero(lone >= lone[best[-1]])
    named = [place for place in as_good if names.hints(arms[place], names.ARMS)]
    return [arms[place] for place in sorted({*best, *named[:_MOST_SCREENED]})]


def splits_of(profile: Profile, set_id: str, arms: list[str], stratum: str | None = None) -> list[Split]:
    checkpoint()
    codes = profile.codes(set_id)
    rows = _sampled_rows(codes)
    groups = crossed(codes[rows], profile.codes(stratum)[rows] if stratum else np.zeros(len(rows), dtype=int))
    if not regularity(groups):
        return []
    splits = []
    for name in _screened(profile, arms, rows, groups):
        if name not in (set_id, stratum):
            arm = profile.codes(name)[rows]
            levels = [1] if profile.distinct(name) == 2 else range(profile.distinct(name))
            (fit, beyond_chance), level = max((_fit(groups, arm, level), level) for level in levels)
            if fit >= 0.5:
                splits.append(Split(set_id, name, fit, beyond_chance, level, stratum))
    return splits


def plain_splits(profile: Profile) -> list[Split]:
    """Return the pairs of columns that could be the sets and the arms."""
    arms = arm_columns(profile)
    splits = [split for set_id in groupings(profile) for split in splits_of(profile, set_id, arms)]
    strong = [split for split in splits if split.fit >= 0.8 and split.beyond_chance]
    hinted = [split for split in splits if is_conventional(split) or (split.fit == 1 and not strong)]
    if strong:
        hinted = [split for split in hinted if split.beyond_chance or split.fit >= 0.8]
    return list(dict.fromkeys([*strong, *hinted]))


def is_conventional(split: Split) -> bool:
    arms_named = names.hints(split.treatment, names.ARMS)
    return arms_named and names.hints(split.set_id, names.SET)


def _possible_strata(profile: Profile, set_id: str, strata: list[str]) -> list[str]:
    """Return the candidate strata, cut down if there are many to those that cut the groups into the most even parts."""
    if len(strata) <= _MOST_STRATA:
        return strata
    rows = _sampled_rows(profile.codes(set_id))
    rows = rows[np.argsort(profile.codes(set_id)[rows], kind="stable")][:300]
    groups = profile.codes(set_id)[rows] * (FEW_LEVELS + 1)
    parts = np.sort(groups + profile.block(strata, rows) + 1, axis=1)
    differs = np.diff(parts, axis=1) != 0
    left_alone = (differs[:, 1:] & differs[:, :-1]).sum(axis=1)
    cuts = differs.sum(axis=1) >= 1.2 * len(np.unique(groups))
    return [strata[place] for place in np.argsort(left_alone, kind="stable") if cuts[place]][:3]


def stacked_splits(profile: Profile, set_ids: list[str], arms: list[str], strata: list[str]) -> list[Split]:
    """Return the splits that hold only within each level of a third column, such as a visit or a stratum."""
    splits = []
    for set_id in set_ids[:_MOST_STRATA]:
        alone = {split.treatment for split in splits_of(profile, set_id, arms) if split.fit >= 0.9}
        usual_size = np.median(group_sizes(profile.codes(set_id)))
        for stratum in _possible_strata(profile, set_id, strata) if usual_size > 2 or len(strata) == 1 else []:
            within = splits_of(profile, set_id, [arm for arm in arms if arm not in alone], stratum)
            splits += [split for split in within if split.fit >= 0.9 and split.beyond_chance and stratum != set_id]
    return splits
