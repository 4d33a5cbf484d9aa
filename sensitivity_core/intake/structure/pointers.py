"""Search for columns that hold the ID, or the row number, of each person's match."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Ints
from sensitivity_core.data.tables import keys, look_up
from sensitivity_core.intake import names
from sensitivity_core.intake.structure.profile import FEW_LEVELS, Profile, is_unique, unique_together

_MOST_IDS = 6
_MOST_POINTERS = 30
_SAMPLED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Links:
    """Who is matched to whom: `partners` point across `treatment` to `unit_id` or, if it is None, to row numbers."""

    unit_id: str | None
    partners: tuple[str, ...]
    treatment: str
    #: The column within whose levels the IDs restart.
    stratum: str | None
    #: Each row's set, as the position of its hub; -1 for the unmatched.
    sets: Ints
    #: How many people are in more than one set.
    reused: int
    #: Whether the columns can hardly be anything else.
    firm: bool


def _targets(profile: Profile, unit_id: str | None, pointer: str, stratum: str | None, rows: Ints) -> Ints:
    """Return the row that each of `rows` points to, or -1."""
    table = profile.table
    place, used = pd.factorize(profile.codes(pointer)[rows])
    wanted = pd.Index(profile.labels(pointer))[used]
    numeric = pd.to_numeric(wanted, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if unit_id is None:
        is_row = (numeric >= 1) & (numeric <= len(table))
        return np.asarray(np.where(is_row, numeric - 1, -1)[place], dtype=int)
    ids = profile.labels(unit_id)
    ids = ids if isinstance(ids, pd.Index) else pd.Index(ids)
    if len(ids) <= FEW_LEVELS and profile.column(unit_id).dtype == np.int64:
        ids = ids.astype(np.int64)
    if ids.dtype.kind in "iuf":
        is_whole = ids.dtype == np.int64 and (np.abs(numeric) < 2**53).all() and (numeric % 1 == 0).all()
        id_codes = ids.get_indexer(pd.Index(numeric.astype(np.int64) if is_whole else numeric))[place]
    else:
        id_codes = look_up(keys(pd.DataFrame({"id": ids}), "id"), keys(pd.DataFrame({"to": wanted}), "to"))[place]
    within = profile.codes(stratum) if stratum else np.zeros(len(table), dtype=int)
    row_of = np.full((len(ids) + 1, int(within.max()) + 2), -1)
    row_of[profile.codes(unit_id), within] = np.arange(len(table))
    row_of[-1] = -1
    return np.asarray(row_of[id_codes, within[rows]])


def _crossed_arms(profile: Profile, unit_id: str | None, pointer: str, stratum: str | None) -> list[str]:
    """Return the two-level columns in which a pointer always leads to the other level."""
    rows = np.flatnonzero(profile.codes(pointer) >= 0)
    rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
    targets = _targets(profile, unit_id, pointer, stratum, rows)
    hits = targets >= 0
    enough = 2 if names.hints(pointer, names.POINTER) else 8
    if hits.sum() < enough or hits.mean() < 0.9:
        return []
    rows, targets = rows[hits], targets[hits]
    arms = profile.binary
    crossing = (profile.block(arms, rows) + profile.block(arms, targets) == 1).mean(axis=1)
    return [
        name for name, share in zip(arms, crossing, strict=True) if share >= 0.98 and name not in (pointer, unit_id)
    ]


def chosen_links(
    profile: Profile, unit_id: str | None, partners: list[str], treatment: str, stratum: str | None
) -> Links:
    size, arm = len(profile.table), profile.codes(treatment)
    rows = [np.flatnonzero(profile.codes(name) >= 0) for name in partners]
    ends = np.concatenate(
        [_targets(profile, unit_id, name, stratum, at) for name, at in zip(partners, rows, strict=True)]
    )
    starts, ends = np.concatenate(rows)[ends >= 0], ends[ends >= 0]
    pairs = np.where(arm[starts] == 1, starts * size + ends, ends * size + starts)
    ones, others = np.divmod(pd.unique(pairs), size)
    is_mutual = 2 * len(ones) == len(pairs)
    shared_ones, shared_others = (int((np.bincount(side) > 1).sum()) for side in (ones, others))
    # Several links to one treated person are a larger set. Several to one control are reuse.
    yes = profile.yes_code(treatment)
    ones_are_hubs = shared_others <= shared_ones if yes is None else yes == 1
    hubs, spokes, reused = (ones, others, shared_others) if ones_are_hubs else (others, ones, shared_ones)
    sets = np.full(size, -1)
    sets[hubs] = sets[spokes] = hubs
    one_arm_points = len(np.unique(arm[starts])) == 1
    one_kind = len({names.words(name).rstrip("0123456789 ") for name in partners}) == 1
    by_structure = unit_id is not None and not reused and (is_mutual or one_arm_points) and len(hubs) >= 10
    by_name = all(names.hints(name, names.POINTER) for name in partners)
    return Links(unit_id, tuple(partners), treatment, stratum, sets, reused, one_kind and (by_structure or by_name))


def _id_columns(profile: Profile, labels: list[str]) -> list[tuple[str | None, str | None]]:
    """Return each (ID, stratum or None) that names every row once, and last (None, None) for the row numbers."""
    full = [name for name in labels if (profile.codes(name) >= 0).mean() > 0.95]
    full = sorted(names.named_first(full, names.PERSON), key=lambda name: name != "_id")
    id_columns: list[tuple[str | None, str | None]] = [(name, None) for name in full if is_unique(profile.codes(name))]
    restarting = [name for name in full if 1 < profile.counts(name).max() <= 24 and profile.distinct(name) > 4]
    for name in restarting[:_MOST_IDS]:
        most = profile.counts(name).max()
        strata = [other for other in profile.few if profile.distinct(other) >= most]
        within = (other for other in strata[:_MOST_POINTERS] if (profile.codes(other) >= 0).all())
        id_columns += [(name, s) for s in within if unique_together(profile.codes(name), profile.codes(s))][:2]
    return [*sorted(id_columns, key=lambda pair: pair[0] != "_id")[:_MOST_IDS], (None, None)]


def find_links(profile: Profile) -> list[Links]:
    labels = [name for name in profile.names if profile.distinct(name) and profile.is_label(name)]
    pointers = [name for name in labels if profile.distinct(name) > 2 or names.hints(name, names.POINTER)]
    pointers.sort(key=lambda name: (not names.hints(name, names.POINTER), -profile.distinct(name)))
    linkings: list[Links] = []
    places = {name: place for place, name in enumerate(labels)}
    for unit_id, stratum in _id_columns(profile, labels) if profile.binary else []:
        if unit_id is None and linkings:
            break
        by_arm: dict[str, list[str]] = {}
        for pointer in pointers[:_MOST_POINTERS]:
            for arm in _crossed_arms(profile, unit_id, pointer, stratum) if pointer != unit_id else []:
                by_arm.setdefault(arm, []).append(pointer)
        for arm, partners in by_arm.items():
            chosen = names.named(partners, names.POINTER) or partners
            linkings.append(chosen_links(profile, unit_id, sorted(chosen, key=places.__getitem__), arm, stratum))
        if unit_id == "_id" and any("_n1" in links.partners for links in linkings):
            break
    return linkings
