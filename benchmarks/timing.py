"""Measure, and report against a target."""

import math
import re
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, after one run that is not counted."""
    work()
    return statistics.median(once(work) for _ in range(repeats))


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median processor time, after one run that is not counted."""
    work()
    return statistics.median(once(work, time.process_time) for _ in range(repeats))


def once(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def duration(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def report(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    print(f"| {work} | {measured} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)


def timed(work: str, value: float, limit: float | None = None) -> None:
    report(work, duration(value), duration(limit) if limit else "", value <= limit if limit else None)


def _with_peak(work: Callable[..., float], *args: object) -> tuple[float, float]:
    took = work(*args)
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if (status := Path("/proc/self/status")).exists() else None
    if peak is None:
        return took, math.nan
    import resource

    solvers = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return took, (int(peak[1]) + solvers) * 1024 / 1e9


def alone(work: Callable[..., float], *args: object) -> tuple[float, float]:
    """Run in a fresh process. Gives the seconds that `work` returns, and on Linux the peak memory in GB.

    The peak of any solver's process is added to it.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *args).result()
