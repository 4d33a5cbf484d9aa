"""Use a Dask cluster that may be absent, empty, out of date or dying.

Left to itself, Dask waits for ever in several of these cases. Here every wait has checkpoints, so that it can be
stopped, and every failure ends in a `ClusterError`.
"""

import hashlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from sensitivity_core.errors import InputError
from sensitivity_core.progress import checkpoint, watched
from sensitivity_core.workers.worker import in_a_thread

T = TypeVar("T")

SECONDS_TO_CONNECT = 10.0
#: Long enough for a busy worker to import GammaScope.
SECONDS_TO_ANSWER = 60.0
#: Long enough for a worker to be restarted.
SECONDS_WITHOUT_WORKERS = 5.0
_SECONDS_BETWEEN_CHECKS, _SECONDS_BETWEEN_ROLL_CALLS = 0.1, 1.0
_failed_clients: list[Any] = []
_INSTALL = "Install this version of GammaScope for the scheduler and every worker, and restart them."
_LOST = "The Dask scheduler has stopped, or no longer answers. Restart it and its workers, or check the network."


class ClusterError(InputError):
    """The cluster cannot do the work, which could still be done without it."""


@cache
def source_digest() -> str:
    """Return a hash of this package's source, which tells apart even two copies with the same version number."""
    # Read as text, so that the ends of lines do not count. Sorted as text, since systems sort paths differently.
    sources = sorted(path.read_text(encoding="utf-8") for path in Path(__file__).parents[1].rglob("[!.]*.py"))
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()


def _answer(future: Future[T]) -> T:
    """Return the future's result, waiting at checkpoints. Raise `TimeoutError` if it is too long in coming."""
    deadline = time.monotonic() + SECONDS_TO_ANSWER
    while not wait([future], _SECONDS_BETWEEN_CHECKS).done:
        checkpoint()
        if time.monotonic() > deadline:
            raise TimeoutError
    return future.result()


def _client(address: str) -> Any:
    """Return a new Dask client, or raise Dask's own error.

    One that fails to connect is closed here, and kept. If the garbage collector closed it, that could happen while
    another client is starting, and both need one lock.
    """
    kind = import_module("distributed").Client
    client = kind.__new__(kind)
    try:
        client.__init__(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except Exception:
        _failed_clients.append(client)
        with suppress(Exception):
            client.close(timeout=_SECONDS_BETWEEN_ROLL_CALLS)
        raise
    return client


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a Dask client for the scheduler at `address`, and close it afterwards without waiting."""

    def connect() -> Any:
        try:
            return _client(address)
        except ImportError as error:
            raise ClusterError('Dask is not installed. Install GammaScope with its extra "dask".') from error
        except Exception as error:
            raise ClusterError(
                f"No Dask scheduler could be reached at {address}. Start it, or correct the address."
            ) from error

    def close(opened: Future[Any]) -> None:
        if opened.exception() is None:
            in_a_thread(opened.result().close)

    opening = in_a_thread(connect)
    try:
        try:
            client = _answer(opening)
        except TimeoutError:
            raise ClusterError(_LOST) from None
        yield client
    finally:
        opening.add_done_callback(close)


def is_cancelled() -> bool:
    """On a worker, return whether the task under way is unwanted. Dask only marks such a task, and cannot end it."""
    worker = import_module("distributed").get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _if_same_source(digest: str, work: Callable[..., T], *arguments: Any) -> T:
    """On a worker, return the work's result. One that has only just joined may not have been checked yet."""
    if digest != source_digest():
        raise ClusterError(f"A Dask worker has another version of GammaScope. {_INSTALL}")
    return work(*arguments)


class Cluster:
    """Runs tasks through a Dask client, and keeps watch on its scheduler and workers while it waits for them."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._last_with_workers = time.monotonic()
        #: How many tasks the workers could run at once, at the start.
        self.threads = max(self._roll_call(), 1)
        self._executor = client.get_executor(pure=False)

    def _check_connection(self) -> None:
        """Raise `ClusterError` if the connection is lost. Dask might connect again, but would drop the tasks."""
        if self._client.status != "running":
            raise ClusterError(_LOST)

    def _ask(self, call: Callable[[], T]) -> T:
        """Return the result of a call to the scheduler."""

        def ask() -> T:
            try:
                return call()
            except Exception as error:
                raise ClusterError(_LOST) from error

        try:
            with watched(self._check_connection):
                return _answer(in_a_thread(ask))
        except TimeoutError:
            raise ClusterError(_LOST) from None

    def _roll_call(self) -> int:
        """Check that there are workers, and that new ones have this source. Return the number of their threads."""
        threads: dict[str, int] = self._ask(self._client.nthreads)
        if new := sorted(threads.keys() - self._checked):
            self._check_sources(new)
        self._last_roll_call = time.monotonic()
        if threads:
            self._last_with_workers = self._last_roll_call
        elif self._last_roll_call - self._last_with_workers >= SECONDS_WITHOUT_WORKERS:
            raise ClusterError(
                "The Dask scheduler has lost all its workers. Restart them; their logs may say why they stopped."
                if self._checked
                else "The Dask scheduler has no workers. Start at least one, with the command: dask worker ADDRESS."
            )
        return sum(threads.values())

    def _check_sources(self, workers: list[str]) -> None:
        replies = self._ask(partial(self._client.run, source_digest, workers=workers, on_error="return"))
        for worker, reply in replies.items():
            if isinstance(reply, OSError):
                continue  # It may have just left. If not, it is asked again.
            if isinstance(reply, Exception):
                raise ClusterError(f"The Dask worker at {worker} cannot load this version of GammaScope. {_INSTALL}")
            if reply != source_digest():
                raise ClusterError(f"The Dask worker at {worker} has another version of GammaScope. {_INSTALL}")
            self._checked.add(worker)

    def submit(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
        """Begin a task, and return its future, for `result`."""
        try:
            future: Future[T] = self._executor.submit(_if_same_source, source_digest(), work, *arguments)
        except Exception:
            self._check_connection()
            raise
        return future

    def result(self, future: Future[T]) -> T:
        """Wait for a task, for as long as the cluster is fit to finish it, and return its result."""
        while not wait([future], _SECONDS_BETWEEN_CHECKS).done:
            checkpoint()
            if time.monotonic() - self._last_roll_call >= _SECONDS_BETWEEN_ROLL_CALLS:
                self._roll_call()
        try:
            return future.result()
        except InputError:
            raise
        except CancelledError:
            raise ClusterError(_LOST) from None
        except Exception as error:
            self._check_connection()
            raise ClusterError(
                f"The work failed on the Dask cluster ({type(error).__name__}), whose logs may say why. "
                f"Check that the workers have enough memory. {_INSTALL}"
            ) from error

    def cancel(self) -> None:
        """Mark every unfinished task as unwanted."""
        with suppress(Exception):  # A scheduler that has gone has no tasks.
            self._check_connection()
            self._executor.shutdown(wait=False)
