"""Rows that each stand for several sets or people."""

from functools import partial

import numpy as np

from sensitivity_core.data.columns import spelled
from sensitivity_core.data.layouts import identifiers
from sensitivity_core.data.steps.rows import ExpandCounts, ExpandSets
from sensitivity_core.data.steps.step import Step
from sensitivity_core.intake import names
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure.answers import unchanged
from sensitivity_core.intake.structure.profile import Profile, constant_within

KEY = "row counts"
_PROGRAM_WEIGHTS = ("weights", "cem_weights")
_MOST_PATTERNS = 200
_MOST_LEVELS = 6
_MOST_COLUMNS = 12


def could_count(profile: Profile, name: str) -> bool:
    values = profile.table[name]
    if values.dtype.kind not in "iuf" or values.isna().any():
        return False
    counts = values.to_numpy(dtype=float)
    return bool(np.isfinite(counts).all() and counts.min() >= 0 and counts.max() > 1 and (counts % 1 == 0).all())


def _tabulates(profile: Profile, name: str, set_id: str | None) -> bool:
    """Return whether the other columns list each combination of a few values once, as a table of counts does."""
    others = [other for other in profile.names if other not in (name, set_id)]
    if not others or len(profile.table) > _MOST_PATTERNS or max(map(profile.distinct, others)) > _MOST_LEVELS:
        return False
    rows = list(zip(*(profile.codes(other).tolist() for other in others), strict=True))
    if set_id is None:
        return len(set(rows)) == len(rows)
    patterns: dict[int, list[tuple[int, ...]]] = {}
    for code, row in zip(profile.codes(set_id).tolist(), rows, strict=True):
        patterns.setdefault(code, []).append(row)
    return len({tuple(sorted(pattern)) for pattern in patterns.values()}) == len(patterns)


def expand(step: Step, draft: Draft) -> Draft:
    """Return the draft with its counted rows repeated, and with no ID, since a row stood for several people."""
    return draft.with_step(step).with_roles(unit_id=None).settling("rows expanded")


def is_named_as_count(profile: Profile, name: str) -> bool:
    """Return whether a column's name suggests a count. "weight" does only with a 1 or 2, which nobody weighs."""
    is_weight = names.hints(name, r"^(weights?|wt)$")
    return names.hints(name, names.COUNT) and (not is_weight or profile.table[name].min() <= 2)


def row_counts(draft: Draft) -> Draft | Question:
    roles = draft.roles
    if KEY in draft.settled or (draft.matched and roles.layout in ("partners", "counts")):
        return draft
    profile = Profile.of(draft)
    is_long = draft.matched and roles.layout == "long" and not roles.strata
    set_id = spelled(draft.table, roles.set_id) if is_long and roles.set_id else None
    if is_long and set_id not in profile.names:
        return draft
    used = {*roles.names(), *(name for _, group in roles.member_covariates for name in group)}
    could_tabulate = len(draft.table) <= _MOST_PATTERNS and len(profile.names) <= _MOST_COLUMNS
    possible = profile.names if could_tabulate else names.named(profile.names, names.COUNT)
    counters = [name for name in possible if name not in used and could_count(profile, name)]
    counters = [name for name in counters if is_named_as_count(profile, name) or _tabulates(profile, name, set_id)]
    if set_id is not None:
        sets = identifiers(draft.table, set_id, roles.unmatched or None)[0]
        counters = [name for name in counters if constant_within(profile.codes(name), sets)]
    elif roles.strata:
        counters = [name for name in counters if name not in _PROGRAM_WEIGHTS]
    if not counters:
        return draft.settling(KEY)
    return _question(draft, counters, set_id)


def _question(draft: Draft, counters: list[str], set_id: str | None) -> Question:
    """Return the question of whether a column counts rows or, if `set_id` is given, whole sets."""
    are_people = not draft.matched or draft.roles.strata
    unit, plural = ("person", "people") if are_people else ("matched set", "matched sets")
    options = []
    for name in counters:
        step: Step = ExpandCounts(name)
        counts = draft.table[name]
        if set_id is not None:
            step = ExpandSets(name, set_id, draft.roles.unmatched)
            sets = identifiers(draft.table, set_id, draft.roles.unmatched or None)[0]
            counts = counts[sets >= 0].groupby(sets[sets >= 0]).first()
        options.append(
            Option(f'Yes: "{name}" counts them, {int(counts.sum()):,} {plural} in all', partial(expand, step))
        )
    each = f'label in "{set_id}"' if set_id else "row"
    text = f'"{counters[0]}" could be a count. Does each {each} stand for several {plural} that are alike?'
    return Question(KEY, text, (*options, unchanged(f"No: each {each} is one {unit}")))
