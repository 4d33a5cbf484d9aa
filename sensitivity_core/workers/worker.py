"""Call a function in another process, which is killed when the work is stopped or its time is up.

Neither Ctrl-C nor an exception can interrupt native code, and a solver may overrun its own time limit. The process is a
fresh interpreter: it is not forked, and it never imports the user's script. Data reach it through pipes alone.
"""

import inspect
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Thread
from typing import Any, Self, TypeVar

from sensitivity_core.errors import InputError
from sensitivity_core.progress import checkpoint
from sensitivity_core.workers import child

_SECONDS_BETWEEN_CHECKS = 0.1
_DIED = "The solver ran out of memory, or the system ended it. Close other programs, or use fewer people."

T = TypeVar("T")


class DiedError(InputError):
    """The worker's process ended before it answered."""


class OutOfMemoryError(InputError):
    """The worker's function was refused memory."""


class TaskError(RuntimeError):
    """The worker's function raised an exception. `kinds` names its class and bases, and `detail` is its message."""

    def __init__(self, function: str, kinds: list[str], detail: str) -> None:
        super().__init__(f"{function} failed in its own process: {kinds[0]}: {detail}")
        self.kinds, self.detail = kinds, detail


class Worker:
    """A process that starts at the first `run`, serves later ones too, and ends with the `with` block."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()

    @property
    def started(self) -> bool:
        return self._process is not None

    def run(
        self,
        function: Callable[..., Mapping[str, Any]],
        arguments: Mapping[str, Any],
        *,
        deadline: float = math.inf,
        memory: int | None = None,
    ) -> dict[str, Any]:
        """Return `function(**arguments)`, computed in the process, with a `checkpoint` here ten times a second.

        Arguments and results are arrays of numbers, or what JSON holds. `function` stands at the top level of its
        file, which should import little, since the process runs it. `TimeoutError` is raised at `deadline`, which is a
        time of `time.monotonic`. On Linux, the function may take `memory` bytes at most.
        """
        try:
            self._process = self._process or _start()
        except OSError:
            # Where no process may be started, the work is still done, though it cannot be cut short.
            return _run_here(function, arguments)
        process, task = self._process, {"file": inspect.getfile(function), "name": function.__name__, "memory": memory}
        answer = in_a_thread(lambda: _exchange(process, task, arguments))
        try:
            while not wait([answer], _SECONDS_BETWEEN_CHECKS).done:
                checkpoint()
                if time.monotonic() >= deadline:
                    raise TimeoutError
            return answer.result()
        except TaskError:
            # The process has answered, and can serve again.
            raise
        except BaseException:
            # This breaks the pipes, which ends the exchange.
            process.kill()
            wait([answer])
            self.close()
            raise

    def close(self) -> None:
        """End the process. A later `run` starts another."""
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            # Leaving the block closes the pipes and waits for the process.
            with suppress(OSError), process:
                pass
            process.wait()


def in_a_thread(work: Callable[[], T], afterwards: Callable[[T], object] = lambda _: None) -> Future[T]:
    """Return the future result of `work`. Its thread then goes on to `afterwards`, and never delays Python's exit."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
        else:
            afterwards(future.result())

    Thread(target=run, daemon=True).start()
    return future


def _start() -> subprocess.Popen[bytes]:
    # Linux ends the child with the thread that started it, so that thread must last as long as the child.
    return in_a_thread(_new_process, subprocess.Popen.wait).result()


def _new_process() -> subprocess.Popen[bytes]:
    # The child finds its libraries where this process does. -P keeps the child's own folder off that path.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
    return subprocess.Popen(
        [sys.executable or "", "-P", child.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _exchange(process: Any, task: Mapping[str, Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    try:
        child.send(process.stdin, task)
        child.send(process.stdin, arguments)
        if not (failure := child.receive(process.stdout)):
            return child.receive(process.stdout)
    except (EOFError, OSError):
        raise DiedError(_DIED) from None
    raise _error(task["name"], **failure)


def _run_here(function: Callable[..., Mapping[str, Any]], arguments: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return dict(function(**arguments))
    except Exception as error:
        raise _error(function.__name__, **child.described(error)) from error


def _error(function: str, kinds: list[str], detail: str) -> Exception:
    return OutOfMemoryError(_DIED) if "MemoryError" in kinds else TaskError(function, kinds, detail)
