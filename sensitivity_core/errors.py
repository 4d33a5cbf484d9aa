"""The error for bad input, and the checks and phrases that its messages share."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from sensitivity_core.arrays import Floats
from sensitivity_core.phrases import joined, quoted

MAX_GAMMA = 1e9


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy.

    It is a `ValueError`, and its one argument is the message, which is fit to show to the user.

    >>> import sensitivity_core as sc
    >>> try:
    ...     sc.Cut("age", at=[])
    ... except sc.InputError as error:
    ...     print(error)
    No cut point was given for "age". Give at least one number.
    """


def check_choice(name: str, value: object, allowed: Iterable[str]) -> None:
    if value not in (choices := tuple(allowed)):
        raise InputError(f'{name} is "{value}", but must be one of {quoted(choices, most=12)}.')


def check_range(name: str, value: Any, low: float, high: float, *, ends: str = "[]") -> None:
    """Raise `InputError` unless the value is a number in an interval, whose brackets are `ends`, such as "(]"."""
    includes_low, includes_high = ends[0] == "[", ends[1] == "]"
    if isinstance(value, Real):
        number = float(value)
        high_enough = low <= number if includes_low else low < number
        low_enough = number <= high if includes_high else number < high
        if high_enough and low_enough:
            return
    limits = []
    if np.isfinite(low):
        limits.append(f"at least {low:g}" if includes_low else f"above {low:g}")
    if np.isfinite(high):
        limits.append(f"at most {high:g}" if includes_high else f"below {high:g}")
    raise InputError(f"{name} is {value}, but must be a number {joined(limits) or 'that is finite'}.")


def check_whole(name: str, value: Any, low: int, high: float = np.inf) -> None:
    check_range(name, value, low, high, ends="[]" if np.isfinite(high) else "[)")
    if value != int(value):
        raise InputError(f"{name} is {value}, but must be a whole number.")


def check_alpha(alpha: float) -> None:
    check_range("alpha", alpha, 1e-8, 0.5, ends="[)")


def as_gammas(gammas: Any) -> Floats:
    """Return one or several values of Γ, as a checked vector."""
    try:
        values = np.asarray(gammas, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"Γ must be a number, but is {gammas!r}. Give a gamma of 1 or more.") from None
    if not values.size:
        raise InputError("No value of Γ was given. Give at least one gamma, of 1 or more.")
    if (bad := values[~((values >= 1) & (values <= MAX_GAMMA))]).size:
        raise InputError(
            f"Γ is {bad[0]:g}, but gamma must be at least 1 (and at most {MAX_GAMMA:g}). "
            "Γ = 1 means no hidden bias; Γ = 2 lets matched people differ twofold in their odds of treatment."
        )
    return values


def as_list(names: str | Sequence[str] | None) -> list[str]:
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(names)
