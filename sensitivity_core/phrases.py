"""Lists, counts and values, as messages give them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# Small letters before a capital or a digit, or a Greek letter that begins no Greek word.
_SYMBOL = re.compile(r"[a-z]+[A-Z\d]|[µα-ω](?![ά-ώ])")


def quoted(values: Iterable[object], most: int = 6) -> str:
    """List values for a message: '"a", "b" and 3 more'."""
    shown = [f'"{_shortened(str(value))}"' for value in values]
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return joined(shown)


def _shortened(text: str, most: int = 60) -> str:
    return f"{text[:most]}…" if len(text) > most else text


def joined(words: Iterable[str]) -> str:
    """'a', 'a and b', 'a, b and c'."""
    *first, last = [*words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """'1 row', '1,200 rows'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def capitalised(text: str) -> str:
    """Only the first letter changes, so that names keep theirs. Symbols such as pH, eGFR and β-blocker stay whole."""
    return text if _SYMBOL.match(text) else text[:1].upper() + text[1:]


def label(value: Any) -> str:
    """A value as the user would write it: 1.0 is "1"."""
    if isinstance(value, float | np.floating):
        whole = abs(float(value)) < 1e15 and value == int(value)
        return str(int(value)) if whole else f"{value:.12g}"
    return str(value).strip()
