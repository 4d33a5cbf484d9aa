"""Tables with a row for each matched set: a column for each member, or a pair's difference."""

import re
from functools import partial

import numpy as np

from sensitivity_core.data.columns import is_numeric
from sensitivity_core.intake import names
from sensitivity_core.intake.questions import Draft, NotMatchedError, Option, Question
from sensitivity_core.intake.structure.answers import MOST_OPTIONS, none_of_these, not_matched, setting
from sensitivity_core.intake.structure.profile import Profile, serial_step
from sensitivity_core.intake.structure.recurrence import by_id
from sensitivity_core.phrases import counted, quoted

#: What each member's columns measure, and the columns: the treated person's first.
Members = dict[str, tuple[str, ...]]

_FIRM = re.compile(
    r"\b(?:(treated|treatment|treat|trt|exposed|cases?)|(?:controls?|ctrl|ctl|unexposed|untreated)\b ?(\d*))\b"
)
#: Tried second, since "fall" in "fall_treated" is English.
_FIRM_ABROAD = re.compile(r"\b(?:(fall|cas|caso|behandelt)|(?:kontrolle|t[eé]moin|controle?|controllo)\b ?(\d*))\b")
_MOST_WORDS = 6


def firm_members(profile: Profile) -> Members:
    """Return the groups of columns whose names differ only in a word for the arm, as bp_treated and bp_control1."""
    stems: dict[str, dict[int, str]] = {}
    for name in profile.names:
        text = names.words(name)
        if member := _FIRM.search(text) or _FIRM_ABROAD.search(text):
            stem = " ".join((text[: member.start()] + text[member.end() :]).split())
            place = -1 if member[1] else int(member[2] or 0)
            stems.setdefault(stem, {}).setdefault(place, name)
    groups = {stem: tuple(by_place[k] for k in sorted(by_place)) for stem, by_place in stems.items() if -1 in by_place}
    return {
        stem or "value": group for stem, group in groups.items() if len(group) > 1 and not _opposites(profile, group)
    }


def _opposites(profile: Profile, group: tuple[str, ...]) -> bool:
    """Return whether two columns are opposite flags, such as treated and control, which describe one person."""
    first, second = group[:2]
    both_binary = profile.distinct(first) == profile.distinct(second) == 2
    return both_binary and bool((profile.codes(first) + profile.codes(second) == 1).all()) and len(profile.table) > 4


def _loose_members(profile: Profile) -> dict[tuple[str, ...], Members]:
    """Return groups of columns whose names differ in the first or last word, as bp_a and bp_b, by those words."""
    by_marks: dict[tuple[str, ...], Members] = {}
    for end in (-1, 0):
        stems: dict[str, dict[str, str]] = {}
        for name in profile.names:
            parts = names.words(name).split()
            if len(parts) > 1:
                word = parts.pop(end)
                stems.setdefault(" ".join(parts), {})[word] = name
        for stem, columns in stems.items():
            marks = tuple(sorted(columns))
            if 1 < len(marks) <= _MOST_WORDS:
                by_marks.setdefault(marks, {})[stem] = tuple(columns[mark] for mark in marks)
    return by_marks


def _as_wide(members: Members, draft: Draft) -> Draft:
    size = max(map(len, members.values()))
    whole = tuple((stem, group) for stem, group in members.items() if len(group) == size or not is_id(stem))
    return draft.with_roles(layout="wide", member_covariates=whole)


def is_id(stem: str) -> bool:
    return names.hints(stem, names.PERSON) and not names.hints(stem, r"\w index\b|\bindex \w")


def _lead_with(members: Members, place: int) -> Members:
    return {stem: (group[place], *group[:place], *group[place + 1 :]) for stem, group in members.items()}


def _wide_option(members: Members) -> Option:
    treated, *controls = next(
        (group for stem, group in members.items() if not is_id(stem)), next(iter(members.values()))
    )
    text = f'A matched set: "{treated}" is the treated person or case, and {quoted(controls)} the control'
    return Option(f"{text}s" if len(controls) > 1 else text, partial(_as_wide, members))


def differences(profile: Profile, columns: list[str]) -> list[str]:
    return [name for name in columns if profile.distinct(name) > 2 and is_numeric(profile.table, name)]


def difference_option(name: str) -> Option:
    text = f'A pair: "{name}" is its difference, treated minus control'
    return setting(text, layout="differences", outcome=name, member_covariates=())


def _numbers_rows(profile: Profile, name: str) -> bool:
    if serial_step(profile.table[name]) == 1:
        return True
    if profile.distinct(name) < len(profile.table) or profile.table[name].dtype.kind not in "iuf":
        return False
    return profile.is_label(name) and bool(np.ptp(profile.table[name].to_numpy()) == len(profile.table) - 1)


def unnamed_options(profile: Profile, among: list[str]) -> list[Option]:
    """Return an option for each way in which a few columns, whatever their names, could be members or differences."""
    columns = [name for name in among if profile.distinct(name) > 1 and not _numbers_rows(profile, name)]
    measured, offered = differences(profile, columns), set(among)
    options = []
    for kind in (measured[:6], [name for name in profile.binary if name in offered][:3]):
        pairs = [(first, second) for first in kind for second in kind if first != second]
        options += [_wide_option({"value": pair}) for pair in pairs]
        if 2 < len(kind) <= _MOST_WORDS:
            options += [_wide_option(_lead_with({"value": tuple(kind)}, place)) for place in range(len(kind))]
    return [*options, *map(difference_option, measured[:MOST_OPTIONS])]


def layout(draft: Draft, profile: Profile) -> Draft | Question:
    """Return the draft with each row as a set or a pair's difference, if the names show it; or ask what a row is."""
    members = firm_members(profile)
    in_members = {name for group in members.values() for name in group}
    arms = [name for name in names.named(profile.binary, names.ARMS) if name not in in_members]
    named = differences(profile, names.named(profile.names, names.DIFFERENCE))
    if members and not arms:
        return (
            _as_wide(members, draft)
            .because("Each row has columns for a treated person and a control.")
            .settling("layout")
        )
    plain = len(named) == 1 and names.hints(named[0], r"\b(diff|differences?)\b|^(d|delta)$")
    # A change within one person is a difference too, and then some yes/no column may be the treatment.
    if plain and not members and not profile.binary:
        reason = f'"{named[0]}" is named as a difference, and no column could be a treatment.'
        return draft.with_roles(layout="differences", outcome=named[0]).because(reason).settling("layout")
    options = [_wide_option(members)] if members else []
    if not arms:
        options += [*map(difference_option, named), *_guessed_options(profile)]
    if not options:
        raise _no_sets_error(profile)
    distinct: dict[str, Option] = {}
    for option in options:
        distinct.setdefault(option.text, option)
    text = f"No column groups the {counted(len(profile.table), 'row')} into matched sets. What is each row?"
    return Question("layout", text, (*distinct.values(), none_of_these()))


def _guessed_options(profile: Profile) -> list[Option]:
    """Return the ways to read a row as a set whose members' columns have like names, or no telling names at all."""
    options = []
    for marks, loose in sorted(_loose_members(profile).items(), key=lambda item: -len(item[1]))[:4]:
        if len(loose) > 1 or _could_be_one_set(profile, marks):
            options += [_wide_option(_lead_with(loose, place)) for place in range(len(marks))]
    if not profile.binary or len(profile.names) <= 4:
        options += unnamed_options(profile, profile.names)
    return options


def _no_sets_error(profile: Profile) -> NotMatchedError:
    recurrence = by_id(profile, profile.names)
    if recurrence is None or not recurrence.certain:
        return not_matched()
    return NotMatchedError(
        f"{not_matched()} Some people have several rows, as after matching with replacement: {recurrence.evidence}."
    )


def _could_be_one_set(profile: Profile, marks: tuple[str, ...]) -> bool:
    """Return whether name endings could mark a set's members, and not years, as in earnings74 and earnings75."""
    return len(profile.names) <= 8 or not any(mark.isdigit() and int(mark) > _MOST_WORDS for mark in marks)
