"""Tables as files for a spreadsheet, in which text stays text."""

import re

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d[\d,]*\.?\d*|\.\d+)([eE][+-]?\d+)?[*%]?")


def inert(value: object) -> object:
    """Return the value, with an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return the table as a CSV file in UTF-8, with the byte-order mark that Excel needs."""
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for position, kind in safe.dtypes.items():
        if kind.kind not in "biufMm":
            safe[position] = safe[position].astype(object).map(inert)
    return str(safe.to_csv(index=False, header=[inert(str(name)) for name in table.columns])).encode("utf-8-sig")
