"""Take one column of a table as numbers, as levels, or as yes and no."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import label, quoted

_YES = frozenset("1 true t yes y oui ja si sí treated treatment exposed case event died dead death deceased".split())
_NO = frozenset(
    "0 false f no n non nein untreated control placebo unexposed referent censored alive living none survived".split()
)
_NEGATION = re.compile(r"(?:(?:not|no|non|never)[ _-]+|non|un)(.+)")
#: How laboratories write a value too low to measure: "<0.5", "ND", "BLQ".
BELOW_LIMIT = re.compile(
    r"(<|≤|less than|below|under).*|n\.?d\.?|b\.?(lq|ql|dl|ld|lo[dq])\.?|l?lo[dq]|(not |non-? ?|un)detect\w*|trace",
    re.IGNORECASE,
)


def spelled(table: pd.DataFrame, name: str) -> str:
    """Return the name as the table spells it, where that differs only in letter case."""
    if name in table.columns:
        return name
    alike = [other for other in table.columns if str(other).casefold() == str(name).strip().casefold()]
    return str(alike[0]) if len(alike) == 1 else name


def value_codes(table: pd.DataFrame, name: str) -> dict[str, Any]:
    """Return the code behind each of a column's value labels, or nothing if the file gave none."""
    return dict(table.attrs.get("codes", {}).get(spelled(table, name), {}))


def file_codes(table: pd.DataFrame, name: str) -> dict[str, float]:
    """Return the code of each value label, where the file gave numbers."""
    return {str(text): float(code) for text, code in value_codes(table, name).items() if not isinstance(code, str)}


def column(table: pd.DataFrame, name: str) -> pd.Series:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The table must be a pandas DataFrame, not {type(table).__name__}. Use read_table(path).")
    name = spelled(table, name)
    if name not in table.columns:
        names = [str(other) for other in table.columns]
        close = get_close_matches(str(name), names, n=1)
        remedy = f"Did you mean {quoted(close)}?" if close else f"Choose from {quoted(names, most=12)}."
        raise InputError(f'There is no column "{name}". {remedy}')
    values = table[name]
    if isinstance(values, pd.DataFrame):
        raise InputError(f'{values.shape[1]} columns share the duplicate name "{name}". Rename all but one.')
    return values


def row_numbers(table: pd.DataFrame, positions: Ints) -> Ints:
    """Return the rows' numbers as the user's own program shows them. A plain DataFrame's header is row 1."""
    original = table.index.to_numpy()[positions] if pd.api.types.is_integer_dtype(table.index) else positions
    skipped = np.searchsorted(np.array(table.attrs.get("blank_rows", "").split(), dtype=int), original, side="right")
    return np.asarray(original + skipped + table.attrs.get("first_row", 2))


def row_number(table: pd.DataFrame, position: int) -> int:
    return int(row_numbers(table, np.array([position]))[0])


def is_empty(values: pd.Series) -> Bools:
    """Return which rows have no entry, or only spaces."""
    if values.dtype.kind in "biufMm":
        return np.asarray(values.isna())
    codes, distinct = pd.factorize(values)
    return np.asarray(np.array([*(not str(value).strip() for value in distinct), True])[codes])


def are_compact_dates(values: Floats) -> bool:
    """Return whether numbers are dates written as 20201231. One value in ten may be a slip or a missing code."""
    known = np.unique(values[np.isfinite(values)])
    year, month, day = known // 10_000, known // 100 % 100, known % 100
    valid = (year >= 1850) & (year <= 2100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (day % 1 == 0)
    return bool(known.size and valid.mean() >= 0.9)


def is_ordered(table: pd.DataFrame, name: str) -> bool:
    dtype = column(table, name).dtype
    return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered)


def _parse(table: pd.DataFrame, name: str) -> tuple[Floats, Ints]:
    """Return the column's numbers, and the positions of entries that are neither a number nor empty."""
    values = column(table, name)
    if values.dtype.kind in "biuf":
        parsed = values.to_numpy(dtype=float, na_value=np.nan)
        return parsed, np.flatnonzero(np.isinf(parsed))
    codes, distinct = pd.factorize(values)
    text = pd.Series([str(int(v)) if isinstance(v, bool | np.bool_) else str(v) for v in distinct], dtype="str")
    if coded := value_codes(table, name):
        text = text.map(lambda entry: str(coded.get(entry, entry)))
    elif is_ordered(table, name) and pd.to_numeric(text, errors="coerce").isna().any():
        return np.where(values.isna(), np.nan, values.cat.codes + 1.0), np.zeros(0, dtype=int)
    parsed = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = ~np.isfinite(parsed) & (text.str.strip() != "").to_numpy()
    return np.append(parsed, np.nan)[codes], np.flatnonzero(np.append(wrong, False)[codes])


def numbers(table: pd.DataFrame, name: str) -> Floats:
    """Return the column as floats, NaN where empty. Ordered categories count as their codes, or as 1, 2, …."""
    parsed, wrong = _parse(table, name)
    if wrong.size:
        others = f" (and {wrong.size - 1:,} more rows are not numbers)" if wrong.size > 1 else ""
        entry = column(table, name).iloc[wrong[0]]
        raise InputError(
            f'Column "{name}" must hold numbers, but row {row_number(table, wrong[0])} has '
            f"{quoted([entry])}{others}. {_remedy(str(entry).strip())}"
        )
    return parsed


def _remedy(entry: str) -> str:
    if BELOW_LIMIT.fullmatch(entry):
        return "If that is below a detection limit, replace it with a low number, such as half the limit."
    return "Replace it with the number that it stands for, or mark it as missing if nothing is known of the value."


def _is_word(entry: object) -> bool:
    """Return whether an entry is text that cannot be a number, which settles its column without parsing the rest."""
    if not isinstance(entry, str) or not entry.strip():
        return False
    try:
        float(entry)
    except ValueError:
        return True
    return False


def is_numeric(table: pd.DataFrame, name: str) -> bool:
    """Return whether the column holds quantities. Labelled codes and true or false are levels."""
    values = column(table, name)
    if isinstance(values.dtype, pd.CategoricalDtype) or values.dtype.kind in "bMm":
        return False
    if values.dtype.kind in "iuf":
        return True
    if len(values) and _is_word(values.iloc[0]) and not value_codes(table, name):
        return False
    return not _parse(table.head(200), name)[1].size and not _parse(table, name)[1].size


def _natural_order(text: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def levels(table: pd.DataFrame, name: str) -> tuple[Ints, list[str]]:
    """Return each row's level (-1 where empty) and the labels, ordered in a way that ignores the order of the rows."""
    values = column(table, name)
    if values.dtype.kind not in "iuf" and is_numeric(table, name):
        values = pd.Series(numbers(table, name))
    own_order = values.dtype.kind in "biufM" or isinstance(values.dtype, pd.CategoricalDtype)
    codes, distinct = pd.factorize(values, sort=own_order)
    names = [label(value) for value in distinct]
    labels = [text for text in dict.fromkeys(names) if text]
    if not own_order:
        labels.sort(key=_natural_order)
    place = {text: index for index, text in enumerate(labels)}
    return np.array([*(place.get(text, -1) for text in names), -1])[codes], labels


@dataclass(frozen=True)
class YesNo:
    """A two-level column: 1, 0 or NaN for each row, and the labels of 1 and 0."""

    values: Floats
    yes: str
    no: str


def _sense(text: str) -> bool | None:
    """Return True for a word that conventionally means yes, False for no ("not exposed"), and otherwise None."""
    word = text.casefold()
    if word in _YES | _NO:
        return word in _YES
    negated = _NEGATION.fullmatch(word)
    if negated and negated[1] in _YES | _NO and len(negated[1]) > 1:
        return negated[1] in _NO
    return None


def means_no(text: str) -> bool:
    return _sense(text) is False


def firm_yes(labels: list[str]) -> str | None:
    """Return the label that conventionally means yes, "" if the only label means no, or None if neither is so."""
    yes = [text for text in labels if _sense(text)]
    no = [text for text in labels if means_no(text)]
    if len(yes) == 1 and len(yes) + len(no) == len(labels):
        return yes[0]
    if len(no) == 1 and (len(labels) == 1 or no[0].casefold() == "control"):
        return next((text for text in labels if text not in no), "")
    return None


def usual_yes(table: pd.DataFrame, name: str, labels: list[str]) -> str | None:
    """Return the label that means yes by its words or, unless they disagree, by the file's code 1; else "" or None."""
    if (yes := firm_yes(labels)) is not None:
        return yes
    coded = value_codes(table, name)
    by_code = {label(coded.get(text, text)): text for text in labels}
    contradicted = any(_sense(text) not in (None, _sense(code)) for code, text in by_code.items())
    yes = None if contradicted else firm_yes(list(by_code))
    return by_code[yes] if yes else yes


def two_levels(table: pd.DataFrame, name: str) -> tuple[Ints, list[str]]:
    """Return each row's level and the labels. Of more than two spellings, those that differ only in case are one."""
    codes, labels = levels(table, name)
    folded = [text.casefold() for text in labels]
    if len(labels) <= 2 and not (len(set(folded)) == 1 and folded[0] in _YES | _NO):
        return codes, labels
    first = {word: index for index, word in enumerate(dict.fromkeys(folded))}
    spelling = dict(zip(reversed(folded), reversed(labels), strict=True))
    return np.array([*(first[word] for word in folded), -1])[codes], [spelling[word] for word in first]


def yes_no(table: pd.DataFrame, name: str, yes: object, *, meaning: str, option: str) -> YesNo:
    """Return a two-level column as 1 and 0. `yes` is the value for `meaning`; `option` is the argument that sets it."""
    codes, labels = two_levels(table, name)
    if not labels:
        raise InputError(f'Column "{name}" is empty. Choose the column that says {meaning} or not.')
    if len(labels) > 2:
        rarest = int(np.argmin(np.bincount(codes[codes >= 0])))
        raise InputError(
            f'Column "{name}" must have two values, {meaning} or not, but has {len(labels):,}: {quoted(labels)}. '
            f"Row {row_number(table, int(np.argmax(codes == rarest)))} has {quoted([labels[rarest]])}. "
            "Correct or remove the rows with a third value, or choose another column."
        )
    chosen = usual_yes(table, name, labels) if yes is None else _find_label(table, name, labels, yes)
    if chosen is None:
        problem = f"Say which means {meaning}" if yes is None else f'"{yes}" is not among them. Choose one'
        raise InputError(f'Column "{name}" holds {quoted(labels)}. {problem} (in Python, {option}=).')
    values = np.array([*(float(text == chosen) for text in labels), np.nan])[codes]
    return YesNo(values, chosen or "yes", next((text for text in labels if text != chosen), "no"))


def _find_label(table: pd.DataFrame, name: str, labels: list[str], value: object) -> str | None:
    wanted = label(value)
    if wanted in labels:
        return wanted
    coded = value_codes(table, name)
    same = {"true": "1", "false": "0"}
    word = same.get(wanted.casefold(), wanted.casefold())
    for text in labels:
        if word in (same.get(text.casefold(), text.casefold()), label(coded.get(text, text))):
            return text
    # A column in which everyone has the other value.
    opposites = {_sense(word), _sense(labels[0])} == {True, False}
    return "" if len(labels) == 1 and opposites else None
