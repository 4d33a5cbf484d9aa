"""Lists, counts and values, as messages give them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# Small letters before a capital or a digit, or a Greek letter that begins no Greek word.
_SYMBOL = re.compile(r"[a-z]+[A-Z\d]|[µα-ω](?![ά-ώ])")


def quoted(values: Iterable[object], most: int = 6) -> str:
    """Return values in quotation marks for a message, such as '"a", "b" and 3 more'."""
    shown = [f'"{_shortened(str(value))}"' for value in values]
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return joined(shown)


def _shortened(text: str, most: int = 60) -> str:
    return f"{text[:most]}…" if len(text) > most else text


def joined(words: Iterable[str]) -> str:
    """Return words as a list in prose: 'a', 'a and b', or 'a, b and c'."""
    *first, last = [*words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as '1 row' or '1,200 rows'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def capitalised(text: str) -> str:
    """Return the text with its first letter a capital, unless it opens with a symbol such as pH, eGFR or β-blocker."""
    return text if _SYMBOL.match(text) else text[:1].upper() + text[1:]


def label(value: Any) -> str:
    """Return a value as the user would write it: 1.0 is "1"."""
    if isinstance(value, float | np.floating):
        whole = abs(float(value)) < 1e15 and value == int(value)
        return str(int(value)) if whole else f"{value:.12g}"
    return str(value).strip()
