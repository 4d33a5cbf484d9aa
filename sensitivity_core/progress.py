"""How long work reports its progress, and how it is stopped.

Work is stopped by an exception, from its `Progress` or from a check that `watched` has set. Loops call `checkpoint`
to give that check its turn. A long call into native code cannot, so it goes to a `workers.worker.Worker`.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

#: Called during long work with the share done and what is under way.
Progress: TypeAlias = Callable[[float, str], object]

_checks: ContextVar[tuple[Callable[[], object], ...]] = ContextVar("checks", default=())
_SECONDS_BETWEEN_REPORTS = 0.25


def silent(share: float, step: str) -> None:
    """Take a report of progress, and show nothing."""


@contextmanager
def watched(check: Callable[[], object]) -> Iterator[None]:
    """Call `check` at each of this thread's checkpoints. It raises to stop the work."""
    token = _checks.set((*_checks.get(), check))
    try:
        yield
    finally:
        _checks.reset(token)


def checkpoint() -> None:
    """Run this thread's checks, any of which may raise to stop the work. Call it where stopping is safe."""
    for check in _checks.get():
        check()


def within(progress: Progress, start: float, end: float) -> Progress:
    """Return the callback for a stage that takes the overall share from `start` to `end`."""
    return lambda share, step: progress(start + share * (end - start), step)


def paced(progress: Progress) -> Progress:
    """Return a callback for tight loops, which reports a few times a second, with a share that never falls."""
    reported, furthest = -float("inf"), 0.0

    def report(share: float, step: str) -> None:
        nonlocal reported, furthest
        checkpoint()
        furthest = max(furthest, float(share))
        if time.monotonic() - reported >= _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            progress(furthest, step)

    return report


@contextmanager
def timed(progress: Progress, seconds: float) -> Iterator[Callable[[str], None]]:
    """Report the share of `seconds` that has passed, and yield a function that names the step under way.

    It is for work with a time limit, and reports a few times a second.
    """
    start = reported = time.monotonic()
    under_way = ""

    def report(step: str) -> None:
        nonlocal reported, under_way
        reported, under_way = time.monotonic(), step
        progress(min((reported - start) / seconds, 1), step)

    def report_again() -> None:
        if time.monotonic() - reported >= _SECONDS_BETWEEN_REPORTS:
            report(under_way)

    with watched(report_again):
        yield report
