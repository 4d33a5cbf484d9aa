"""Tables that count people, as a cross-tabulation does. Their cells look like matched sets, so they are asked first."""

from functools import partial
from itertools import permutations
from math import prod

from sensitivity_core.data.columns import spelled
from sensitivity_core.data.steps import ExpandCounts, Stratify
from sensitivity_core.errors import InputError
from sensitivity_core.intake import names
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure import row_counts
from sensitivity_core.intake.structure.answers import MOST_OPTIONS, free_name, none_of_these, refusing, unchanged
from sensitivity_core.intake.structure.profile import Profile
from sensitivity_core.phrases import quoted

_CELLS, _COUNTED, _TOTALS = "counted cells", "counted cells: yes", "events of a total"
_MOST_COLUMNS = 12
_MOST_ROWS = 5_000
_MOST_LEVELS = 6


def _factors(profile: Profile, count: str | None = None) -> list[str]:
    return [name for name in profile.names if name != count and profile.distinct(name) > 1]


def _counts_cells(profile: Profile, name: str) -> bool:
    """Return whether a column counts people in a cross-tabulation of strata, arms and a response.

    Pairs with a yes/no outcome fill only half of the combinations.
    """
    factors = _factors(profile, name)
    if len(factors) < 3 or set(factors).isdisjoint(profile.binary) or not row_counts.could_count(profile, name):
        return False
    sizes = [profile.distinct(factor) for factor in factors]
    if max(sizes) > _MOST_LEVELS and not row_counts.is_named_as_count(profile, name):
        return False
    return 2 * len(profile.table) > prod(sizes) and not profile.table.duplicated(factors).any()


def _is_small(draft: Draft) -> bool:
    return len(draft.table) <= _MOST_ROWS and draft.table.shape[1] <= _MOST_COLUMNS


def _expanding(name: str, draft: Draft) -> Draft:
    return row_counts.expand(ExpandCounts(name), draft).settling(_COUNTED).settling(row_counts.KEY)


def cells(draft: Draft) -> Draft | Question:
    """Return the draft, or ask whether its rows count people by stratum, arm and response, and what they compare."""
    if draft.by_hand or not draft.matched or "layout" in draft.settled:
        return draft
    if _COUNTED in draft.settled:
        return _comparison(Profile.of(draft))
    if _CELLS in draft.settled or not _is_small(draft):
        return draft
    profile = Profile.of(draft)
    if not (counters := [name for name in profile.names if _counts_cells(profile, name)]):
        return draft.settling(_CELLS)
    options = [
        Option(f'Yes: "{name}" counts them, {int(draft.table[name].sum()):,} people in all', partial(_expanding, name))
        for name in counters
    ]
    text = f'"{counters[0]}" could be a count. Does each row stand for several people who are alike?'
    return Question(_CELLS, text, (*options, unchanged("No: each row is one person, or one matched set")))


def _comparing(arm: str, response: str, by: list[str], draft: Draft) -> Draft:
    set_id = by[0]
    if len(by) > 1:
        set_id = free_name(draft.table, "stratum")
        draft = draft.with_step(Stratify(tuple(by), set_id))
    chosen = draft.with_roles(layout="long", set_id=set_id, treatment=arm, outcome=response, strata=True)
    return chosen.settling("layout")


def _comparison(profile: Profile) -> Question:
    factors = sorted(_factors(profile), key=profile.distinct)
    options = []
    for arm, response in permutations(names.named_first(factors, names.ARMS), 2):
        by = [name for name in factors if name not in (arm, response)]
        could_respond = profile.distinct(response) <= _MOST_LEVELS and not names.hints(response, names.SET)
        if by and arm in profile.binary and could_respond:
            text = f'The arms of "{arm}" are compared on "{response}", within strata of {quoted(by)}'
            options.append(Option(text, partial(_comparing, arm, response, by)))
    text = (
        "Which comparison does the table hold? The arms are the treated and the untreated, or the cases and the "
        "controls. Strata group people who were alike before treatment."
    )
    return Question("counted comparison", text, (*options[:MOST_OPTIONS], none_of_these()))


def _is_part(profile: Profile, part: str, total: str) -> bool:
    are_named = names.hints(total, names.FIRM_TOTAL) or (
        names.hints(total, names.TOTAL) and names.hints(part, names.TALLY)
    )
    if not are_named or names.hints(part, f"{names.SET}|{names.PERSON}|{names.FIRM_BASELINE}"):
        return False
    are_counts = row_counts.could_count(profile, part) and row_counts.could_count(profile, total)
    return are_counts and bool((profile.table[part] <= profile.table[total]).all())


def events_of_totals(draft: Draft) -> Draft | Question:
    """Return the draft, or ask whether a column counts events out of a total, and so is not one person's outcome."""
    if _TOTALS in draft.settled or not draft.matched or not _is_small(draft):
        return draft
    profile = Profile.of(draft)
    parts = names.named_first(profile.names, names.TALLY)
    if draft.by_hand:
        parts = [name for name in parts if name == spelled(draft.table, draft.roles.outcome or "")]
    fractions = [(a, b) for a in parts for b in profile.names if a != b and _is_part(profile, a, b)]
    if not fractions:
        return draft
    part, total = fractions[0]
    error = InputError(
        f'"{part}" counts people out of "{total}", so it cannot be analysed as one person\'s outcome. Give each arm of '
        f'each stratum two rows: one with the event 1 and the count "{part}", and one with the event 0 and the count '
        f'"{total}" minus "{part}". Name the four columns stratum, treated, event and count, and open that file.'
    )
    text = f'"{part}" is never above "{total}". Is each row a group of people, "{part}" out of "{total}"?'
    options = (refusing("Yes: they count people", error), unchanged("No: they are not counts of people"))
    return Question(_TOTALS, text, options)
