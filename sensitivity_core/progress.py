"""How long work reports its progress, and how it is stopped.

Work is stopped by an exception, from its `Progress` or from the check that `watched` has set. Loops call `checkpoint`
to give that check its turn. A long call into native code cannot, so it goes to a `workers.worker.Worker`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

#: Called during long work with the share done and what is under way.
Progress: TypeAlias = Callable[[float, str], object]

_check: ContextVar[Callable[[], object] | None] = ContextVar("check", default=None)


def silent(share: float, step: str) -> None:
    """The `Progress` that shows nothing."""


@contextmanager
def watched(check: Callable[[], object]) -> Iterator[None]:
    """Call `check` at each of this thread's checkpoints, in place of any outer check. It raises to stop the work."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def checkpoint() -> None:
    """A place where the work may safely be stopped."""
    if check := _check.get():
        check()
