"""Follow-up from two dates."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.data.columns import is_empty
from sensitivity_core.data.steps import AmbiguousDatesError, FollowUp
from sensitivity_core.errors import InputError
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure.answers import free_name
from sensitivity_core.intake.values.answers import noted, noting
from sensitivity_core.intake.values.profiles import Profile
from sensitivity_core.phrases import counted, label

_MOST_DATE_COLUMNS = 8
_SAMPLE = 200
_ORIGIN = np.datetime64("1800-01-01")
_START, _ORDER, _CLOSING = "start of follow-up", "order of dates", "end of study"
_UNKNOWN, _LATEST = "(unknown)", "(latest date)"


@dataclass(frozen=True)
class Span:
    """Two columns of dates. If `open_ended`, some people have no end, which may then be the date of the event."""

    start: str
    end: str
    open_ended: bool


def _days(values: pd.Series, day_first: bool | None) -> Floats:
    """Return dates as days since a fixed origin, read just as the step will read them."""
    table = pd.DataFrame({"origin": str(_ORIGIN), "date": values.array})
    return np.asarray(FollowUp("origin", "date", "days", day_first).apply(table)["days"], dtype=float)


def _readings(profile: Profile) -> dict[bool, Floats]:
    days = {}
    for day_first in (True, False):
        try:
            days[day_first] = _days(profile.whole.head(_SAMPLE), day_first)
        except InputError:
            continue
    return days


def spans(columns: list[Profile]) -> list[Span]:
    """Return a span for every two columns of dates, with the one that tends to come first as the start."""
    dated = [profile for profile in columns if profile.is_date][:_MOST_DATE_COLUMNS]
    if len(dated) < 2:
        return []
    readings = {profile.name: _readings(profile) for profile in dated}
    intervals = []
    for first, second in combinations(dated, 2):
        one, other = readings[first.name], readings[second.name]
        lead = sum(np.nansum(np.sign(other[order] - one[order])) for order in one.keys() & other.keys())
        start, end = (first, second) if lead >= 0 else (second, first)
        intervals.append(Span(start.name, end.name, bool(is_empty(end.whole).any())))
    return intervals


def choosing(span: Span, draft: Draft) -> Draft:
    return noting(draft, _START, [span.start]).with_roles(outcome=span.end)


def _noting(key: str, value: str, draft: Draft) -> Draft:
    return noting(draft, key, [value])


def follow_up(draft: Draft) -> Draft | Question:
    """Return the draft with a follow-up time in place of an outcome that is a date; or ask what that needs."""
    roles, end = draft.roles, draft.roles.outcome
    if end is None or roles.design != "cohort" or roles.layout not in ("long", "partners"):
        return draft
    if not Profile.of(draft.table, end).is_date:
        return draft
    others = [str(name) for name in draft.table.columns if name != end and Profile.of(draft.table, name).is_date]
    if not others:
        raise InputError(f'"{end}" holds dates, but no column has the date on which follow-up began. Add that date.')
    if not (starts := noted(draft, _START, others)):
        options = tuple(Option(f'"{name}"', partial(_noting, _START, name)) for name in others)
        return Question(_START, f'"{end}" holds dates. On which date did follow-up begin?', options)
    start = starts[0]
    closings = [name for name in others if name != start]
    closing = next(iter(noted(draft, _CLOSING, [*closings, _LATEST, _UNKNOWN])), None)
    order = noted(draft, _ORDER, ["day", "month"])
    day_first = order[0] == "day" if order else None
    try:
        if closing is None and is_empty(draft.table[end]).any():
            return _closing_question(draft, end, closings, _latest(draft, [start, end], day_first))
        last = _latest(draft, [start, end], day_first) if closing == _LATEST else closing
        return _followed(draft, start, end, day_first, None if closing == _UNKNOWN else last)
    except AmbiguousDatesError as error:
        options = tuple(Option(f"The {part} comes first", partial(_noting, _ORDER, part)) for part in ("day", "month"))
        return Question(_ORDER, f'In a date such as "{error.example}", does the day or the month come first?', options)


def _latest(draft: Draft, columns: list[str], day_first: bool | None) -> str:
    written = pd.concat([draft.table[name].dropna().drop_duplicates().map(label) for name in columns])
    return str(_ORIGIN + np.timedelta64(int(np.ceil(np.nanmax(_days(written, day_first)))), "D"))


def _closing_question(draft: Draft, end: str, closings: list[str], latest: str) -> Question:
    answers = {f'They had no event, and were followed until "{name}"': name for name in closings}
    answers[f"They had no event, and the study ended on {latest}, the latest date here"] = _LATEST
    answers["Their date is unknown: leave them out"] = _UNKNOWN
    blank = counted(int(is_empty(draft.table[end]).sum()), "row")
    text = (
        f'"{end}" is empty in {blank}. What happened to those people? '
        "If the study ended on another date, give it when preparing the columns."
    )
    return Question(_CLOSING, text, tuple(Option(t, partial(_noting, _CLOSING, v)) for t, v in answers.items()))


def _followed(draft: Draft, start: str, end: str, day_first: bool | None, closing: str | None) -> Draft:
    into = free_name(draft.table, "follow-up days")
    event = free_name(draft.table, f"event on {end}") if closing and draft.roles.event is None else None
    draft = draft.with_step(FollowUp(start, end, into, day_first, closing, event)).settling(f"entry:{into}")
    if noted(draft, _CLOSING, [_UNKNOWN]):
        draft = draft.settling(f"empty:{into}")
    if f"censoring:{end}" in draft.settled:
        draft = draft.settling(f"censoring:{into}")
    return draft.with_roles(outcome=into, event=event, event_value="1") if event else draft.with_roles(outcome=into)
