"""Share one bar of progress among the stages of a match."""

import time

from sensitivity_core.progress import Progress, checkpoint

_SECONDS_BETWEEN_REPORTS = 0.2


def within(progress: Progress, start: float, end: float) -> Progress:
    """For a stage that takes the whole from `start` to `end`."""
    return lambda share, step: progress(start + share * (end - start), step)


def paced(progress: Progress) -> Progress:
    """It may be called in a tight loop. It reports a few times a second, and the share never falls."""
    reported, furthest = -float("inf"), 0.0

    def report(share: float, step: str) -> None:
        nonlocal reported, furthest
        checkpoint()
        furthest = max(furthest, float(share))
        if time.monotonic() - reported >= _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            progress(furthest, step)

    return report
