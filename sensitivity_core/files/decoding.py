"""From bytes to text."""

import codecs
import re

from sensitivity_core.errors import InputError
from sensitivity_core.files import code_pages
from sensitivity_core.files.options import ChoiceError
from sensitivity_core.phrases import counted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = "This is not a text table, nor a format that can be read. Save the data as CSV or Excel."
_SAMPLE_BYTES, _SAMPLE_WORDS = 4_000_000, 300
# A reading that costs this much more than the best is some twenty times less likely, and is set aside.
_CLEAR_LEAD = 3.0
# The costs' own error grows with the text, so the lead must also be this share of the best cost.
_ROUGHNESS = 0.08
# What Turkish, Hungarian, Czech and Polish letters turn into under cp1252.
_SELDOM_WESTERN = re.compile(r"[ðþý]|õ(?!e)|[ìò]\w|\bè\B|[¹³¿](?=[a-z])", re.IGNORECASE)


def decode(content: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    """Return the text, its encoding, and a note if that had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = encoding or marked or _unmarked_utf16(content[:2000]) or "utf-8"
    notes: list[str] = []
    try:
        text = content.decode(chosen)
    except (LookupError, UnicodeError) as error:
        if isinstance(error, LookupError):
            raise InputError(f'There is no text encoding "{chosen}". Try utf-8 or cp1252.') from error
        if not encoding and chosen == "utf-8":
            if b"\0" in content.rstrip(b"\x1a\0"):
                raise InputError(_NOT_TEXT) from error
            chosen, notes = guess(content)
        elif not (codecs.lookup(chosen).name in ("utf-8", "utf-8-sig") and _is_mostly_utf8(content)):
            raise InputError(
                f"The file is not valid {chosen} text. Choose another encoding, or save it again."
            ) from error
        text = content.removeprefix(codecs.BOM_UTF8).decode(chosen, errors="replace")
        if "\ufffd" in text:
            notes.append(_stray_note(content, text, chosen))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, chosen, notes


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 5 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be" if even else None


def _sample(content: bytes) -> bytes:
    """Return the distinct words that are not plain ASCII. No encoding uses these separators inside a character."""
    non_ascii = re.search(rb"[\x80-\xff]", content)
    start = max(0, non_ascii.start() - 40) if non_ascii else 0
    words = dict.fromkeys(re.split(rb"[ ,;\t\"\r\n]", content[start : start + _SAMPLE_BYTES]))
    return b" ".join([word[:200] for word in words if not word.isascii()][:_SAMPLE_WORDS])


def _is_mostly_utf8(content: bytes) -> bool:
    """Return whether the bytes are mostly valid UTF-8, which other encodings give only now and then."""
    text = _sample(content).decode(errors="replace")
    stray = text.count("\ufffd")
    return sum(not sign.isascii() for sign in text) - stray >= 3 * max(stray, 1)


def _stray_note(content: bytes, text: str, encoding: str) -> str:
    line = text.count("\n", 0, text.index("\ufffd")) + 1
    stray = text.count("\ufffd") - content.count("\ufffd".encode())
    return f"{counted(stray, 'character')} could not be read as {encoding}, first in line {line}. Each shows as \ufffd."


def _preview(text: str) -> str:
    return " ".join(text.split(" ")[:4])[:40]


def guess(content: bytes) -> tuple[str, list[str]]:
    """Return the encoding of text that is not valid UTF-8, and a note. If several fit, raise `ChoiceError`."""
    if _is_mostly_utf8(content):
        return "utf-8", []
    readings = code_pages.ranked(_sample(content.removeprefix(codecs.BOM_UTF8)))
    lowest, best, text = readings[0]
    if best == "utf-8":
        return best, []
    is_suspect = best == "cp1252" and _SELDOM_WESTERN.search(text) is not None
    lead = 2 * _CLEAR_LEAD if is_suspect else max(_CLEAR_LEAD, _ROUGHNESS * lowest)
    close = {name: _preview(text) for cost, name, text in readings if cost < lowest + lead}
    # An accent or two seldom rules out every other Latin code page, and Western European is by far the commonest.
    if len(close) > 1 and (best != "cp1252" or is_suspect):
        previews = {name: _preview(text) for _, name, text in readings[: max(len(close), 6)]}
        options = " or ".join(f'"{preview}" ({name})' for name, preview in close.items())
        raise ChoiceError(
            f"The file does not say how its text is encoded, and it could read {options}. Choose the encoding that "
            "gives your words (in Python, encoding=).",
            "encoding",
            list(previews),
            previews,
        )
    return best, [
        f'The file is not UTF-8, and was read as {best}, which gives "{_preview(text)}". '
        "If that looks wrong, choose another encoding."
    ]
