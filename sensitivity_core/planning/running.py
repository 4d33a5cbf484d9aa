"""Run batches side by side, on threads or on a Dask cluster, and leave none running after a stop."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from threading import Event
from typing import Any

from sensitivity_core.planning.batches import Batches, Totals
from sensitivity_core.planning.cluster import Cluster, is_cancelled
from sensitivity_core.progress import checkpoint, watched

#: A batch's number, and how many of its studies count.
Piece = tuple[int, int]
_SECONDS_BETWEEN_CHECKS = 0.1


class _UnwantedError(Exception):
    """Ends a batch whose result nobody will read."""


def _totals(batches: Batches, is_unwanted: Callable[[], bool], piece: Piece) -> Totals:
    def check() -> None:
        if is_unwanted():
            raise _UnwantedError

    with watched(check):
        return batches.totals(*piece)


def _on_threads(batches: Batches, pieces: Iterable[Piece], workers: int) -> Generator[Totals, None, None]:
    from joblib import effective_n_jobs

    stopped, threads = Event(), effective_n_jobs(workers)
    executor = ThreadPoolExecutor(threads)
    try:
        for future in _ahead((executor.submit(_totals, batches, stopped.is_set, piece) for piece in pieces), threads):
            while not wait([future], _SECONDS_BETWEEN_CHECKS).done:
                checkpoint()
            yield future.result()
    finally:
        stopped.set()
        executor.shutdown(wait=False)


def _on_dask(batches: Batches, pieces: Iterable[Piece], client: Any) -> Generator[Totals, None, None]:
    cluster, work = Cluster(client), partial(_totals, batches, is_cancelled)
    try:
        for future in _ahead((cluster.submit(work, piece) for piece in pieces), cluster.threads):
            yield cluster.result(future)
    finally:
        cluster.cancel()


def _ahead(begun: Iterator[Future[Totals]], threads: int) -> Iterator[Future[Totals]]:
    """Yield the futures in order, with enough later ones begun to keep every thread busy."""
    waiting = deque(islice(begun, 2 * threads))
    while waiting:
        yield waiting.popleft()
        waiting.extend(islice(begun, 1))


def in_order(batches: Batches, pieces: Iterable[Piece], workers: int, cluster: Any) -> Generator[Totals, None, None]:
    """Return a generator of each piece's totals. Closing it ends the batches under way at their next checkpoint."""
    return _on_threads(batches, pieces, workers) if cluster is None else _on_dask(batches, pieces, cluster)
