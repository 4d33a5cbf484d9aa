"""Read a table from a file."""

from pathlib import Path
from typing import IO

import pandas as pd

from sensitivity_core.errors import InputError


def read_table(source: str | Path | IO[bytes]) -> pd.DataFrame:
    """Read a CSV file."""
    try:
        return pd.read_csv(source)
    except (OSError, ValueError) as error:
        raise InputError(f"The file could not be read as CSV ({error}). Save it as CSV and try again.") from error
