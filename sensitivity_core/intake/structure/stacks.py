"""Tables that stack several of something: imputations, visits, or matches made within strata."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import compress

import numpy as np

from sensitivity_core.data.checks import imputation_column
from sensitivity_core.data.columns import levels, spelled
from sensitivity_core.data.steps.categories import CombineLabels
from sensitivity_core.data.steps.rows import KeepRows
from sensitivity_core.data.steps.step import Step
from sensitivity_core.data.steps.visits import KeepVisit
from sensitivity_core.intake import names
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure import sets
from sensitivity_core.intake.structure.answers import free_name, unchanged
from sensitivity_core.intake.structure.profile import Profile, constant_within, first_rows, is_unique, unique_together
from sensitivity_core.phrases import counted

_MOST_PEOPLE_COLUMNS = 8
_MOST_VISIT_COLUMNS = 30
_SCREENED_ROWS = 100


def _taking(text: str, step: Step) -> Option:
    return Option(text, lambda draft: draft.with_step(step))


def imputations(draft: Draft) -> Draft | Question:
    if not (name := imputation_column(draft.table)):
        return draft
    codes, labels = levels(draft.table, name)
    options = []
    for value, rows in zip(labels[:200], np.bincount(codes[codes >= 0]), strict=False):
        kind = "The data before imputation, 0" if value == "0" else f"Imputation {value}"
        options.append(_taking(f"{kind} ({counted(int(rows), 'row')})", KeepRows(name, (value,))))
    text = (
        f'Column "{name}" shows {len(labels):,} stacked imputations, so each person is in the table several times. '
        "Which one should be analysed? Repeat the analysis for the others."
    )
    return Question("imputation", text, tuple(options))


def _visit_columns(profile: Profile, matched: bool) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each ID and visit column that together name every row once, with the columns fixed for each person."""
    rows = len(profile.table)
    possible = [name for name in profile.names if max(3, rows / 24) <= profile.distinct(name) <= 0.8 * rows]
    possible = [name for name in possible if (profile.codes(name) >= 0).all() and profile.is_label(name)]
    possible.sort(key=lambda name: (not names.hints(name, names.PERSON), -sets.regularity(profile.codes(name))))
    for person in possible[:_MOST_PEOPLE_COLUMNS]:
        people, most = profile.codes(person), profile.counts(person).max()
        occasions = [name for name in profile.few if profile.distinct(name) >= most and name != person]
        possible_visits = [
            visit
            for visit in names.named_first(occasions, names.VISIT)[:_MOST_VISIT_COLUMNS]
            if (profile.codes(visit) >= 0).all() and unique_together(people, profile.codes(visit))
        ]
        if not possible_visits:
            continue
        fixed = _fixed_columns(profile, person)
        shown = cache(partial(_shows_people, profile, person, fixed, matched))
        for visit in possible_visits:
            is_named = names.hints(visit, names.VISIT) and not names.hints(visit, names.TREATMENT)
            if is_named or shown():
                yield person, visit, fixed


def _fixed_columns(profile: Profile, person: str) -> list[str]:
    """Return the columns in which no person has two different values."""
    people = profile.codes(person)
    first = first_rows(people)
    # One look at some rows of every column rules out most of them.
    later = np.flatnonzero(first != np.arange(len(first)))[:_SCREENED_ROWS]
    rows = np.array([later, first[later]])
    seen = np.array([profile.codes(name).take(rows) for name in profile.names])
    differs = ((seen[:, 0] != seen[:, 1]) & (seen >= 0).all(axis=1)).any(axis=1)
    fixed = []
    for name in compress(profile.names, ~differs):
        known = profile.codes(name) >= 0
        if name != person and known.any() and constant_within(profile.codes(name)[known], people[known]):
            fixed.append(name)
    return fixed


def _shows_people(profile: Profile, person: str, fixed: list[str], matched: bool) -> bool:
    """Return whether an ID's fixed columns show it to name people with visits, and not pairs with two arms."""
    arms = set(fixed) & set(profile.binary)
    if not matched:
        return bool(arms) and not names.hints(person, names.SET) and profile.distinct(person) >= 10
    if not arms:
        return False
    one_each = Profile(profile.table[fixed].groupby(profile.codes(person)).first())
    return any(split.fit >= 0.9 and split.beyond_chance for split in sets.plain_splits(one_each))


def visits(draft: Draft) -> Draft | Question:
    key = "visits"
    is_per_person = draft.roles.layout in ("long", "partners")
    if key in draft.settled or not is_per_person or "layout" in draft.settled:
        return draft.settling(key)
    profile = Profile.of(draft)
    for person, visit, fixed in _visit_columns(profile, draft.matched):
        if draft.by_hand and visit == draft.roles.treatment:
            continue
        options = [
            _taking(
                f'Yes: use "{value}" ({counted(int(rows), "row")})',
                KeepVisit(person, visit, value, tuple(_carried(profile, person, fixed))),
            )
            for value, rows in zip(profile.labels(visit), profile.counts(visit), strict=True)
        ]
        text = (
            f'Each of the {profile.distinct(person):,} values of "{person}" has up to {profile.counts(person).max()} '
            f'rows, one for each "{visit}". Are these the same person\'s visits, or copies of them? If so, which '
            "holds the outcome?"
        )
        return Question(key, text, (*options, unchanged("No: these rows are not repeats of one person")))
    return draft.settling(key)


def _carried(profile: Profile, person: str, fixed: list[str]) -> Iterator[str]:
    """Yield the columns that are filled in at every visit or at one alone, and so belong to the person."""
    people = profile.codes(person)
    for name in fixed:
        known = profile.codes(name) >= 0
        if known.all() or is_unique(people[known]):
            yield name


def _combine(split: sets.Split, draft: Draft) -> Draft:
    into = free_name(draft.table, f"{split.set_id} within {split.stratum}")
    combined = draft.with_step(CombineLabels((str(split.stratum), split.set_id), into))
    return combined.with_roles(layout="long", set_id=into, treatment=split.treatment).settling("layout")


def restart_question(profile: Profile, splits: list[sets.Split]) -> Question:
    options: dict[str, Option] = {}
    arm = f"{names.FIRM_TREATMENT}|{names.FIRM_TREATMENT_SYMBOL}|{names.CASE}"
    # Sets that restart in two places also "restart" in two arms. Nobody is matched, or seen again, within one arm.
    splits = [split for split in splits if not names.hints(split.stratum or "", arm)] or splits
    for split in splits[:4]:
        stratum = str(split.stratum)
        text = (
            f'Different people: "{split.set_id}" restarts within each "{stratum}", and "{split.treatment}" gives '
            "the arms"
        )
        options[text] = Option(text, partial(_combine, split))
    for stratum in dict.fromkeys(str(split.stratum) for split in splits[:4]):
        for value, rows in zip(profile.labels(stratum), profile.counts(stratum), strict=True):
            text = f"The same people again: keep only {stratum} = {value} ({counted(int(rows), 'row')})"
            options[text] = _taking(text, KeepRows(stratum, (value,)))
    first = splits[0]
    text = (
        f'The {profile.distinct(first.set_id):,} labels in "{first.set_id}" form matched sets only within each value '
        f'of "{first.stratum}". Do rows with the same label and another "{first.stratum}" belong to different people, '
        "who were matched separately, or to the same people again?"
    )
    return Question("restart", text, (*options.values(), unchanged("Neither")))


def chosen_sets(draft: Draft) -> Draft | Question:
    """Return the draft, or a question if the labels of the sets that the user picked restart within another column."""
    roles = draft.roles
    is_chosen = draft.by_hand and draft.matched and roles.layout == "long" and not roles.strata
    if "restart" in draft.settled or not is_chosen or roles.set_id is None or roles.treatment is None:
        return draft
    profile = Profile.of(draft)
    set_id, treatment = spelled(draft.table, roles.set_id), spelled(draft.table, roles.treatment)
    if set_id not in profile.names or treatment not in profile.few:
        return draft
    splits = sets.stacked_splits(profile, [set_id], [treatment], profile.few)
    return restart_question(profile, splits) if splits else draft
