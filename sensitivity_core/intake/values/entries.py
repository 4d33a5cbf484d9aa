"""Entries that are not what they seem: words among numbers, and codes that stand for no answer."""

import re
from functools import partial

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.data.columns import BELOW_LIMIT, file_codes, numbers
from sensitivity_core.data.steps import BelowLimit
from sensitivity_core.errors import InputError
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure.answers import unchanged
from sensitivity_core.intake.values.answers import listed, outcome_columns, replacing, tally, with_count
from sensitivity_core.intake.values.profiles import FEW, Profile
from sensitivity_core.phrases import label

_BOUND = re.compile(r"(?P<side>[<>]=?|[≤≥])\s*(?P<limit>\d*[.,]?\d+)")
_MISSING_CODE = re.compile(r"-[1-9]|-?(9+[6-9]|8{2,}|7{2,}|6{3,})|-?9+\.9+|[789]")
_NO_ANSWER = re.compile(
    r"refus|declin|do(n.?t| not) know|unknown|missing|no answer|not (applicable|asked|stated|answered)|prefer not",
    re.IGNORECASE,
)


def odd_entries(draft: Draft) -> Draft | Question:
    groups = [outcome_columns(draft), *((name,) for name in draft.covariates if name in draft.table.columns)]
    for columns in filter(None, groups):
        if question := _words(draft, columns) or _codes(draft, columns):
            return question
    return draft


def _word_counts(table: pd.DataFrame, columns: tuple[str, ...]) -> dict[str, int]:
    """Return the count of each entry that is neither a number nor a value label."""
    totals: dict[str, int] = {}
    for name in columns:
        if table[name].dtype.kind in "biufM":
            continue
        counts, labelled = table[name].value_counts(sort=False), file_codes(table, name)
        text = counts.index.astype("str").str.strip()
        is_word = pd.isna(pd.to_numeric(text.str.replace(",", "."), errors="coerce")) & (counts.to_numpy() > 0)
        for word, count in zip(text[is_word], counts[is_word], strict=True):
            if word and word not in labelled:
                totals[word] = totals.get(word, 0) + int(count)
    return dict(sorted(totals.items()))


def _is_below(word: str) -> bool:
    return _BOUND.fullmatch(word) is not None and word[0] in "<≤"


def _words(draft: Draft, columns: tuple[str, ...]) -> Question | None:
    profiles = [Profile.of(draft.table, name) for name in columns]
    # Ranges such as "<20", "20-50" and ">50" are categories, and have no plain number among them.
    if not any(p.is_measured and len(p.numbers) and not p.ordered for p in profiles):
        return None
    counts = _word_counts(draft.table, columns)
    bounds = [word for word in counts if _is_below(word)]
    words = sorted((word for word in counts if word not in bounds), key=lambda w: bool(BELOW_LIMIT.fullmatch(w)))
    if len(words) > FEW or not counts:
        return None
    if words:
        return _word_question(columns, counts, words)
    text = f'"{columns[0]}" has values below a limit of detection: {listed(bounds[:6], counts)}. How should they count?'
    fractions = {"As half the limit": 0.5, "As the limit": 1.0, "As 0": 0.0}
    options = tuple(Option(t, partial(_below_limit, columns, (), fraction)) for t, fraction in fractions.items())
    return Question(f"limit:{columns[0]}", text, options)


def _word_question(columns: tuple[str, ...], counts: dict[str, int], words: list[str]) -> Question:
    """Return the question of what the first word among numbers means; or all, if all mark a low value."""
    asked = tuple(words) if BELOW_LIMIT.fullmatch(words[0]) else (words[0],)
    options = []
    if bound := _BOUND.fullmatch(asked[0]):
        limit = float(bound["limit"].replace(",", "."))
        options.append(
            Option(f"Too high to measure: count as {label(limit)}", partial(replacing, columns, asked, limit))
        )
    else:
        if len(asked) == len(words):
            text = "Below the limit of detection: count as half the limit, taken as the smallest measured value"
            options.append(Option(text, partial(_below_limit, columns, asked, 0.5)))
        options.append(Option("None at all: count as 0", partial(replacing, columns, asked, 0.0)))
    options.append(Option("Never measured: nothing is known of the value", partial(replacing, columns, asked, None)))
    text = f'"{columns[0]}" holds numbers, and also {listed(asked, counts)}. What does that mean?'
    return Question(f"word:{columns[0]}:{asked[0]}", text, tuple(options))


def _below_limit(columns: tuple[str, ...], marks: tuple[str, ...], fraction: float, draft: Draft) -> Draft:
    # The members of a set share one limit, or the arms would be given different values for the same result.
    limit = _smallest(draft.table, columns) if marks and len(columns) > 1 else None
    for name in columns:
        words = _word_counts(draft.table, (name,))
        held = tuple(mark for mark in marks if mark in words)
        if held or any(map(_is_below, words)):
            draft = draft.with_step(BelowLimit(name, fraction, held, limit if held else None))
    return draft


def _smallest(table: pd.DataFrame, columns: tuple[str, ...]) -> float:
    written = pd.concat([table[name].astype("str").str.replace(",", ".") for name in columns])
    return float(pd.to_numeric(written, errors="coerce").min())


def _stray_codes(values: Floats) -> list[float]:
    """Return the values, such as -99 or 999, that look like codes for missing and lie apart from the others."""
    distinct = np.unique(values[~np.isnan(values)])
    strays: list[float] = []
    for ordered in (distinct, distinct[::-1]):
        for count in range(min(4, len(ordered) - 2), 0, -1):
            ends, rest = ordered[:count], ordered[count:]
            is_low = ends[0] < rest[0]
            if not all(_MISSING_CODE.fullmatch(label(end)) and (end < 0) == is_low for end in ends):
                continue
            gap, spread = abs(rest[0] - ends[-1]), abs(rest[-1] - rest[0])
            recurs = np.count_nonzero(np.isin(values, ends)) > 1
            only_negatives = is_low and rest[0] >= 0 and (recurs or ends[0] <= -9) and (gap > 1 or ends[-1] == -1)
            heaped = recurs and abs(ends[0]) >= 99 and gap > spread / 10
            if (gap > 1 and gap >= spread / 2) or only_negatives or heaped:
                strays += ends.tolist()
                break
    return strays


def _codes(draft: Draft, columns: tuple[str, ...]) -> Question | None:
    table, key = draft.table, f"codes:{columns[0]}"
    if key in draft.settled:
        return None
    is_outcome = columns == outcome_columns(draft)
    labels = {code: text for name in columns for text, code in file_codes(table, name).items()}
    if not is_outcome and table[columns[0]].dtype.kind not in "iuf":
        return None
    try:
        values = np.concatenate([numbers(table, name) for name in columns])
    except InputError:
        return None
    strays = _stray_codes(values)
    if draft.roles.layout == "differences":
        strays = [code for code in strays if abs(code) > 9]
    counts = {labels.get(code, label(code)): int(np.sum(values == code)) for code in strays}
    if any(isinstance(table[name].dtype, pd.CategoricalDtype) for name in columns) or labels:
        counts |= {text: count for text, count in tally(table, columns).items() if _NO_ANSWER.search(text)}
    if not counts:
        return None
    shown = " and ".join(with_count(value, counts) for value in counts)
    options = (
        Option("No answer: count as missing", partial(replacing, columns, tuple(counts), None)),
        unchanged("A real value: keep it"),
    )
    return Question(key, f'"{columns[0]}" has {shown}, which may be a code for no answer. What is it?', options)
