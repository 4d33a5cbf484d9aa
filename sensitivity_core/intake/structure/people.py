"""Check that nobody is in a table twice."""

from typing import Any

import numpy as np

from sensitivity_core.data.columns import spelled
from sensitivity_core.data.layouts import identifiers
from sensitivity_core.data.steps.categories import CombineLabels
from sensitivity_core.errors import InputError
from sensitivity_core.intake import names
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure import reuse
from sensitivity_core.intake.structure.answers import refusing, unchanged
from sensitivity_core.intake.structure.pointers import Links, chosen_links
from sensitivity_core.intake.structure.profile import Profile, constant_within, is_unique
from sensitivity_core.intake.structure.recurrence import Recurrence, find_recurrence
from sensitivity_core.phrases import counted, quoted

_KEY = "recurring people"
_DIFFERENT = "No, they are different people"


def report_reuse(draft: Draft, key: str, recurrence: Recurrence, ids: dict[str, Any] | None = None) -> Question:
    """Return the question of whether people recur or, if so, what to do. `ids` holds the roles that identify them."""
    confirmed = f"{key}: yes"
    if recurrence.certain or confirmed in draft.settled:
        return reuse.question(draft, recurrence.evidence, ids)
    text = (
        f"Some people may be in more than one set, as after matching with replacement: {recurrence.evidence}. "
        "Are they the same people?"
    )
    same = Option("Yes, the same people recur", lambda answered: answered.settling(confirmed))
    return Question(key, text, (same, unchanged(_DIFFERENT)))


def _repeated_rows(recurrence: Recurrence) -> Question:
    error = InputError(
        f"Some people have several rows, and would count more than once: {recurrence.evidence}. Keep one row for each "
        "person, such as one visit. If the rows come from matching with replacement, start from the table before it."
    )
    text = f"Some people may be in the table more than once: {recurrence.evidence}. Are they the same people?"
    return Question(_KEY, text, (refusing("Yes, the same people recur", error), unchanged(_DIFFERENT)))


def recurring_people(draft: Draft) -> Draft | Question:
    is_answered = _KEY in draft.settled and f"{_KEY}: yes" not in draft.settled
    if is_answered or draft.roles.reuse or "rows expanded" in draft.settled or draft.roles.layout in ("wide", "counts"):
        return draft
    profile, roles = Profile.of(draft), draft.roles
    arm = spelled(draft.table, roles.treatment) if roles.treatment and roles.layout != "differences" else None
    if arm is not None and arm not in profile.names:
        return draft
    if not draft.matched:
        recurrence = find_recurrence(profile, profile.names, arm)
        return _repeated_rows(recurrence) if recurrence else draft.settling(_KEY)
    if roles.layout == "differences":
        recurrence = find_recurrence(profile, profile.names)
        return report_reuse(draft, _KEY, recurrence) if recurrence else draft.settling(_KEY)
    if arm is None:
        return draft
    return _among_partners(draft, profile, arm) if roles.layout == "partners" else _among_sets(draft, profile, arm)


def _restarting(draft: Draft) -> list[str]:
    """Return the columns whose labels restart within strata, and so repeat without anyone recurring."""
    return [step.columns[-1] for step in draft.steps if isinstance(step, CombineLabels)]


def links_of(draft: Draft) -> Links | None:
    """Return who is matched to whom in a table of partners, or None if the chosen columns do not show it."""
    profile, arm = Profile.of(draft), spelled(draft.table, str(draft.roles.treatment))
    unit_id, *partners = (spelled(draft.table, str(name)) for name in (draft.roles.unit_id, *draft.roles.partners))
    is_readable = partners and {unit_id, arm, *partners} <= set(profile.names) and profile.distinct(arm) == 2
    if not is_readable or not is_unique(profile.codes(unit_id)):
        return None
    return chosen_links(profile, unit_id, partners, arm, None)


def _among_partners(draft: Draft, profile: Profile, arm: str) -> Draft | Question:
    if (links := links_of(draft)) is None:
        return draft
    unit_id, partners = links.unit_id, links.partners
    if links.reused:
        people = counted(links.reused, "person", "people")
        return reuse.question(draft, f"in {quoted(partners)}, {people} served as a match more than once", {})
    rows = np.flatnonzero(links.sets >= 0)
    taken = {unit_id, *partners, *_restarting(draft)}
    columns = [name for name in profile.names if name not in taken]
    recurrence = find_recurrence(profile.among(rows), columns, arm, links.sets[rows]) if len(rows) else None
    return report_reuse(draft, _KEY, recurrence) if recurrence else draft.settling(_KEY)


def _among_sets(draft: Draft, profile: Profile, arm: str) -> Draft | Question:
    roles = draft.roles
    if roles.set_id is None:
        return draft
    sets = identifiers(draft.table, roles.set_id, roles.unmatched or None)[0]
    rows = np.flatnonzero(sets >= 0)
    taken = {spelled(draft.table, roles.set_id), *_restarting(draft)}
    columns = [name for name in profile.names if name not in taken]
    recurrence = find_recurrence(profile.among(rows), columns, arm, sets[rows]) if len(rows) else None
    if recurrence is None:
        return _with_person_id(draft, profile).settling(_KEY)
    if constant_within(sets[rows], recurrence.people):
        return _repeated_rows(recurrence)
    return report_reuse(draft, _KEY, recurrence, None if recurrence.column is None else {"unit_id": recurrence.column})


def _with_person_id(draft: Draft, profile: Profile) -> Draft:
    """Return the draft with a column that is named as an ID, and never repeats, as its `unit_id`."""
    if draft.by_hand or draft.roles.unit_id is not None:
        return draft
    taken = draft.roles.names()
    free = [name for name in profile.names if name not in taken]
    ids = [name for name in names.named(free, r"\b(id|mrn|seqn)$") if profile.distinct(name) == len(draft.table)]
    return draft.with_roles(unit_id=ids[0]) if ids else draft
