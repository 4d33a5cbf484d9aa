"""What every step of preparing a table is."""

from collections.abc import Iterable

import pandas as pd
from msgspec import Struct

from sensitivity_core.errors import InputError


class Step(Struct, frozen=True, forbid_unknown_fields=True, tag_field="step", tag=True, repr_omit_defaults=True):
    """One change to a table, held as data so that it can be saved, printed in a script and told in Methods."""

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a new table with this step applied. The one given is left as it is."""
        raise NotImplementedError

    def describe(self) -> str:
        """Return a sentence in the past tense that tells this step, for Methods."""
        raise NotImplementedError

    def alike(self) -> tuple[str, ...]:
        """Return the columns that hold the same information after this step, so none is a covariate for another."""
        return ()


def prepare(table: pd.DataFrame, steps: Iterable[Step]) -> pd.DataFrame:
    """Return `table` after `steps`, from `sensitivity_core.steps`, have been applied in order.

    The result is a new table. Its `attrs["notes"]` counts the rows and values that were set aside or replaced.

    >>> import sensitivity_core as sc
    >>> people = pd.DataFrame({"smoking": ["never", "daily", "weekly"]})
    >>> smokes = sc.steps.YesOrNo("smoking", yes=("daily", "weekly"), no=("never",), into="smokes")
    >>> prepare(people, [smokes])["smokes"].tolist()
    [0.0, 1.0, 1.0]
    """
    for step in steps:
        if not isinstance(step, Step):
            raise InputError(f"{step!r} is not a step. Give a list of steps from sensitivity_core.steps.")
        table = step.apply(table)
    return table


def stand_ins(steps: Iterable[Step], names: Iterable[str]) -> set[str]:
    """Return the other columns that repeat these, such as an outcome before its logarithm was taken."""
    given = set(names)
    linked, groups = set(given), [set(step.alike()) for step in steps]
    while further := {name for group in groups if group & linked for name in group} - linked:
        linked |= further
    return linked - given
