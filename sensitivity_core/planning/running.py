"""Run batches side by side, on threads or on a Dask cluster, and leave none running after a stop."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from importlib import import_module
from itertools import islice
from threading import Event
from typing import Any

from sensitivity_core.planning.batches import Batches, Totals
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


def _is_cancelled_on_dask() -> bool:
    """Dask cannot end a task that has begun. It only marks it."""
    worker = import_module("distributed").get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _result(future: Future[Totals]) -> Totals:
    while not wait([future], _SECONDS_BETWEEN_CHECKS).done:
        checkpoint()
    return future.result()


def in_order(batches: Batches, pieces: Iterable[Piece], workers: int, cluster: Any) -> Generator[Totals, None, None]:
    """Each piece's totals. Once the generator is closed, the batches under way end at their next checkpoint."""
    from joblib import effective_n_jobs

    stopped = Event()
    executor: Executor
    if cluster is None:
        threads = effective_n_jobs(workers)
        executor, work = ThreadPoolExecutor(threads), partial(_totals, batches, stopped.is_set)
    else:
        threads = max(sum(cluster.nthreads().values()), 1)
        executor, work = cluster.get_executor(pure=False), partial(_totals, batches, _is_cancelled_on_dask)
    begun = (executor.submit(work, piece) for piece in pieces)
    try:
        waiting = deque(islice(begun, 2 * threads))
        while waiting:
            yield _result(waiting.popleft())
            waiting.extend(islice(begun, 1))
    finally:
        stopped.set()
        executor.shutdown(wait=False)
