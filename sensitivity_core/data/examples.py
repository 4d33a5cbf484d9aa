"""The tables of the bundled examples."""

from functools import cache
from pathlib import Path

import pandas as pd

from sensitivity_core.errors import check_choice
from sensitivity_core.files.read import read_table

_ROOT = Path(__file__).resolve().parents[2]
_INSTALLED = _ROOT / "sensitivity_app" / "bundled" / "datasets"
FOLDER = _INSTALLED if _INSTALLED.exists() else _ROOT / "datasets"


def example_table(name: str) -> pd.DataFrame:
    """Return a bundled table, such as "nhefs-quit-smoking". One named "…-simulated" describes no real person.

    The result is the table as `read_table` reads it. An unknown `name` raises an `InputError` that lists names.

    >>> example_table("nhefs-quit-smoking")["pair"].nunique()
    403
    """
    check_choice("The example table", name, sorted(path.stem for path in FOLDER.glob("*.csv")))
    return _read(name).copy()


@cache
def _read(name: str) -> pd.DataFrame:
    return read_table(FOLDER / f"{name}.csv")
