"""Delayed entry is refused: every test and curve takes people to be at risk from time 0."""

import numpy as np
import pandas as pd

from sensitivity_core.data.columns import numbers, spelled
from sensitivity_core.errors import InputError
from sensitivity_core.phrases import counted


def check_followed_from_zero(table: pd.DataFrame, time: str) -> None:
    """Raise `InputError` if Stata's stset, or R's counting-process Surv, records delayed entry for `time`."""
    starts = {stop: start[0] for stop, _, *start in table.attrs.get("survival", ()) if start}
    entry = spelled(table, "_t0") if str(time).casefold() == "_t" else starts.get(spelled(table, time))
    if entry is not None and entry in table.columns and np.any(numbers(table, entry) > 0):
        raise delayed_entry_error(table, entry, time)


def delayed_entry_error(table: pd.DataFrame, entry: str, time: str) -> InputError:
    late = counted(int(np.sum(numbers(table, entry) > 0)), "person", "people")
    return InputError(
        f'"{entry}" shows delayed entry (left truncation) for {late}, and these tests need everyone to be followed '
        f'from time 0. If the matching was done at entry, subtract "{entry}" from "{time}" and choose '
        "the result as the follow-up time."
    )
