"""What is known of a table so far, and a question about what is not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import pandas as pd
from msgspec import structs

from sensitivity_core.data.steps.step import Step
from sensitivity_core.errors import InputError
from sensitivity_core.files.notes import lightened
from sensitivity_core.intake.roles import Roles


@dataclass(frozen=True, eq=False)
class Draft:
    """A study in the making. `table` is the user's, after `steps`."""

    table: pd.DataFrame
    roles: Roles = field(default_factory=Roles)
    steps: tuple[Step, ...] = ()
    #: False for people who are still to be matched, and so have no sets.
    matched: bool = True
    #: Whether the user picked the layout, the design and the columns in `roles`, which then stand.
    by_hand: bool = False
    #: The columns that are about to be used as covariates.
    covariates: tuple[str, ...] = ()
    #: The keys of the questions that have been answered, and of the matters that evidence has settled.
    settled: frozenset[str] = frozenset()
    #: The evidence for what was settled without asking, in sentences.
    reasons: tuple[str, ...] = ()
    #: Why no study can come of the answers given.
    problem: InputError | None = None
    #: Costly facts about `table`, kept by the stages for one another.
    worked_out: dict[str, Any] = field(default_factory=dict, repr=False)

    def with_roles(self, **roles: Any) -> Self:
        return replace(self, roles=structs.replace(self.roles, **roles))

    def with_step(self, step: Step) -> Self:
        return replace(self, table=lightened(step.apply(self.table)), steps=(*self.steps, step), worked_out={})

    def settling(self, key: str) -> Self:
        return replace(self, settled=self.settled | {key})

    def because(self, reason: str) -> Self:
        return replace(self, reasons=tuple(dict.fromkeys([*self.reasons, reason])))


@dataclass(frozen=True)
class Option:
    """One answer. `apply` may raise an `InputError` that says why no study can come of it."""

    text: str
    apply: Callable[[Draft], Draft] = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Question:
    """A question in plain words. No option is a default.

    Where several options may be chosen together, such as the values that mean treated, `combine` makes one of them.
    """

    key: str
    text: str
    options: tuple[Option, ...]
    combine: Callable[[Sequence[Option]], Option] | None = field(default=None, compare=False, repr=False)


#: Settles what it can, or asks. It runs again after each answer, so it must pass over what is already settled.
Stage: TypeAlias = Callable[[Draft], Draft | Question]


class NotMatchedError(InputError):
    """The table shows no matched sets, so the remedy is to match its people."""
