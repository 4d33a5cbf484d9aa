"""Turn columns of text into numbers, missing values and labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensitivity_core.arrays import Bools, Ints
from sensitivity_core.files.coded import Coded
from sensitivity_core.files.notes import abridged
from sensitivity_core.files.options import ChoiceError, Options
from sensitivity_core.files.spellings import NO_NUMBER, OTHER_MARK, Spellings, Texts, as_texts
from sensitivity_core.phrases import quoted
from sensitivity_core.progress import checkpoint

SPACES = " \t\n\u00a0\u202f\u2007\u2009\u200b\ufeff\u3000"
_BATCH = 50_000
_TEXT = pd.StringDtype(na_value=np.nan)
_CASE_FREE_WORDS = frozenset({"no", "m", "f", "y", "n", "t", "ja", "si"})
_FEW_LABELS = 60
_MOST_CATEGORIES = 12
_FEWEST_ROWS_PER_SPELLING = 5


def is_placeholder(cell: str) -> bool:
    return cell.lower() in NO_NUMBER


def _is_mostly(these: Bools, others: Bools, codes: Ints) -> bool:
    """Return whether more rows have one of `these` spellings than one of the `others`."""
    if not (these.any() and others.any()):
        return bool(these.any())
    rows = np.bincount(codes, minlength=len(these))
    return bool(rows[these].sum() > rows[others].sum())


class _Column:
    """A column's distinct spellings, which are `part` of a batch, and under which decimal mark each is a number."""

    def __init__(self, codes: Ints, batch: Spellings, part: slice) -> None:
        self.codes, self.batch, self.part = codes, batch, part
        self.spellings = batch.texts[part]
        number, missing = batch.number[part], batch.missing[part]
        self.numeric = _is_mostly(number, ~(number | missing | batch.no_number[part]), codes)
        self.missing: Bools = missing | batch.vague[part] if self.numeric else missing
        self.valid = {mark: valid[part] & ~self.missing for mark, valid in batch.valid.items()}
        self._only = {mark: np.count_nonzero(self.valid[mark] > self.valid[OTHER_MARK[mark]]) for mark in ".,"}

    def evidence(self, mark: str) -> int:
        """Return how many spellings are numbers under this decimal mark only."""
        return int(self._only[mark]) if self.numeric else 0

    def ambiguous(self) -> str | None:
        either = self.batch.ambiguous[self.part] & ~self.missing
        return str(self.batch.signed[self.part][either.argmax()]) if self.numeric and either.any() else None

    def words(self) -> Texts:
        return pc.if_else(self.missing, None, self.spellings) if self.missing.any() else self.spellings


def _batches(columns: Iterable[Coded]) -> Iterator[list[Coded]]:
    """Yield the columns in groups that are large enough to be worth a pass."""
    batch, size = [], 0
    for column in columns:
        checkpoint()
        batch.append(column)
        size += len(column.spellings)
        if size >= _BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _parsed(columns: Iterable[Coded], extra_missing: tuple[str, ...]) -> Iterator[_Column]:
    for group in _batches(columns):
        batch, start = Spellings(pa.concat_arrays([coded.spellings for coded in group]), extra_missing), 0
        for coded in group:
            yield _Column(coded.codes, batch, slice(start, start + len(coded.spellings)))
            start += len(coded.spellings)


def convert(
    names: list[str], columns: Iterable[Coded], options: Options, separator: str | None
) -> tuple[dict[str, Any], str | None, list[str]]:
    """Return the typed columns, the decimal mark if one was seen, and remarks on what was assumed."""
    parsed = dict(zip(names, _parsed(columns, options.missing), strict=True))
    seen = [mark for mark in ".," if any(column.evidence(mark) for column in parsed.values())]
    typed, remarks, missing = {}, [], set[str]()
    for name in names:
        checkpoint()
        column = parsed.pop(name)
        if column.missing.any():
            missing.update(column.spellings.filter(column.missing).to_pylist())
        if column.numeric:
            mark = options.decimal or _decimal_mark(name, column, seen, separator)
            distinct = _numbers(column, mark, either=options.decimal is not None or separator is None)
        else:
            distinct, remark = tidy_labels(name, column.words(), column.codes)
            remarks += remark
        cells = distinct.take(column.codes)
        typed[name] = cells if isinstance(cells, np.ndarray) else pd.array(cells, dtype=_TEXT)
    remarks = abridged(remarks)
    if spelled := sorted(missing - {""}):
        remarks.append(f"Read as missing: {quoted(spelled)}.")
    return typed, options.decimal or (seen[-1] if seen else None), remarks


def _settles_decimal_mark(seen: list[str], separator: str | None) -> bool:
    """Return whether a text file shows one decimal mark only, and its separator does not suggest the other."""
    only_commas = seen == [","] and separator != ","
    only_points = seen == ["."] and separator != ";"
    return separator is not None and (only_commas or only_points)


def _decimal_mark(name: str, column: _Column, seen: list[str], separator: str | None) -> str:
    own = max(".,", key=column.evidence)
    # In a sheet, true numbers are never ambiguous and say nothing about how text was typed.
    if (column.evidence(own) and separator is not None) or (example := column.ambiguous()) is None:
        return own
    has_point = "." in example
    if has_point and "," not in seen:
        # Beside small whole numbers, 1.234 may well be a count in the thousands.
        lone_integers = column.batch.small_integer[column.part].mean() > 1 / 20
        may_mark_thousands = separator == ";" or lone_integers
        if separator in (",", None) or seen or not may_mark_thousands:
            return "."
    elif _settles_decimal_mark(seen, separator):
        return seen[0]
    elif has_point and separator == ",":
        return "."
    whole, fraction = example.replace(",", "").replace(".", ""), float(example.replace(",", "."))
    raise ChoiceError(
        f'Column "{name}" has "{example}", which could mean {whole} or about {fraction:.1f}, and nothing in the file '
        "says which. Choose the decimal mark: a point or a comma (in Python, decimal=).",
        "decimal",
        ".,",
    )


def _numbers(column: _Column, mark: str, *, either: bool) -> Any:
    """Return the spellings as numbers; or, where that would lose something, as text with the numbers spelled plainly.

    A column that mixes decimal marks is suspect, so only `mark` is read, unless `either` or it has none of that kind.
    """
    marks = (mark, OTHER_MARK[mark]) if either or not column.evidence(mark) else (mark,)
    plain, part = column.words(), column.part
    numbers, readable = np.full(len(plain), np.nan), np.zeros(len(plain), dtype=bool)
    readings = []
    for point in marks:
        if (these := column.valid[point] & ~readable).any():
            reading = column.batch.numbers(point)
            plain = reading.plain[part] if these.all() else pc.if_else(these, reading.plain[part], plain)
            numbers[these], readable = reading.values[part][these], readable | these
            readings.append((reading, these))
    if not (readable | column.missing).all():
        return plain
    is_whole = np.concatenate([np.zeros(0, dtype=bool), *(reading.whole[part][these] for reading, these in readings)])
    known, whole = numbers[readable], is_whole.all()
    # Labels such as 1.1 and 1.10, or 01 and 1, or IDs too long for a float, would merge as numbers.
    if whole and np.abs(known).max(initial=0) >= 2**53:
        return plain
    n_numbers = len(np.unique(known))
    if n_numbers < len(known) and (whole or not is_whole.any()):
        like_labels = all(reading.like_label[part][these].all() for reading, these in readings)
        if like_labels and n_numbers < pc.count_distinct(plain).as_py():
            return plain
    return numbers.astype(np.int64) if whole and not column.missing.any() else numbers


def _is_small_category(words: set[str], rows: list[int]) -> bool:
    """Return whether labels with these counts are a category. Those of sets are many, rare or equally common."""
    if len(words) <= 2:
        return True
    equally_common = max(Counter(rows).values()) > max(4, len(rows) / 2)
    are_common = sum(rows) >= _FEWEST_ROWS_PER_SPELLING * len(rows)
    return len(words) <= _MOST_CATEGORIES and are_common and not equally_common


def tidy_labels(name: str, spellings: Texts, codes: Ints) -> tuple[Texts, list[str]]:
    """Return a small category's labels with case variants given their commonest spelling, and a note of any change.

    Short ones, such as Aa and aa, stay. So do all those of a column that could name sets or people.
    """
    if len(spellings) > _FEW_LABELS:
        return spellings, []
    labels = {
        place: re.sub("[ \t\n\f\r\u00a0]+", " ", unicodedata.normalize("NFC", text))
        for place, text in enumerate(spellings.to_pylist())
        if text is not None
    }
    rows = np.bincount(codes, minlength=len(spellings)).tolist()
    words = {text.casefold() for text in labels.values()}
    if not _is_small_category(words, [rows[place] for place in labels]):
        return spellings, []
    # F and f are one sex beside M, but two labels among A to H.
    short = {word for word in words if len(word) <= 2}
    case_free = _CASE_FREE_WORDS if len(short - _CASE_FREE_WORDS) <= 1 else frozenset()
    usual: dict[str, str] = {}
    for place in sorted(labels, key=lambda k: (-rows[k], labels[k].isupper(), labels[k])):
        word = labels[place].casefold()
        if len(word) > 2 or word in case_free:
            usual.setdefault(word, labels[place])
    merged = {place: usual.get(text.casefold(), text) for place, text in labels.items()}
    tidied = as_texts([merged.get(place) for place in range(len(spellings))])
    if not (changed := [text for place, text in labels.items() if merged[place] != text]):
        return tidied, []
    return tidied, [f'In "{name}", {quoted(changed)} differ only in letter case from other labels, and were merged.']
