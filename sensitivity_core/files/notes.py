"""What a table records beside its values. pandas copies all of it whenever a column is taken, so it is kept light."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

_MOST_REMARKS = 40


class ByColumn(dict[str, Any]):
    """An entry for each column, such as its label. Entries are replaced and never changed, so copies share them."""

    def __deepcopy__(self, memo: object) -> "ByColumn":
        return ByColumn(self)


def lightened(table: pd.DataFrame) -> pd.DataFrame:
    """Return the same table, with its labels and codes in the form that is quick to copy."""
    heavy = {key: ByColumn(table.attrs[key]) for key in ("codes", "labels") if type(table.attrs.get(key)) is dict}
    if not any(heavy.values()):
        return table
    light = table.copy(deep=False)
    light.attrs = {**table.attrs, **heavy}
    return light


def abridged(remarks: Sequence[str]) -> list[str]:
    """Return the first remarks on single columns, of which there could be thousands, and a count of the rest."""
    if len(remarks) <= _MOST_REMARKS:
        return list(remarks)
    return [*remarks[:_MOST_REMARKS], f"Further remarks of these kinds, not shown: {len(remarks) - _MOST_REMARKS:,}."]
