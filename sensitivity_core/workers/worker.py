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
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Self

from sensitivity_core.errors import InputError
from sensitivity_core.progress import checkpoint
from sensitivity_core.workers import child

_SECONDS_BETWEEN_CHECKS = 0.1
_DIED = "The solver ran out of memory, or the system ended it. Close other programs, or use fewer people."


class Worker:
    """Its process starts at the first `run`, serves later ones too, and ends with the `with` block."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self._close()

    @property
    def started(self) -> bool:
        return self._process is not None

    def run(
        self, function: Callable[..., Mapping[str, Any]], arguments: Mapping[str, Any], *, deadline: float = math.inf
    ) -> dict[str, Any]:
        """`function(**arguments)`, with a `checkpoint` ten times a second.

        Arguments and results are arrays of numbers, or what JSON holds. `function` stands at the top level of its
        file, which should import little, since the process runs it. `TimeoutError` is raised at `deadline`, which is a
        time of `time.monotonic`.
        """
        try:
            self._process = self._process or _start()
        except OSError:
            # Where no process may be started, the work is still done, though it cannot be cut short.
            return dict(function(**arguments))
        task = {"file": inspect.getfile(function), "name": function.__name__}
        try:
            with ThreadPoolExecutor(1) as courier:
                try:
                    answer = courier.submit(_exchange, self._process, task, arguments)
                    while not wait([answer], _SECONDS_BETWEEN_CHECKS).done:
                        checkpoint()
                        if time.monotonic() >= deadline:
                            raise TimeoutError
                    return answer.result()
                except BaseException:
                    # This breaks the pipes, which releases the courier.
                    self._process.kill()
                    raise
        except BaseException:
            self._close()
            raise

    def _close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            # Leaving the block closes the pipes and waits for the process.
            with suppress(OSError), process:
                pass
            process.wait()


def _start() -> subprocess.Popen[bytes]:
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


def _exchange(process: Any, task: Mapping[str, str], arguments: Mapping[str, Any]) -> dict[str, Any]:
    try:
        child.send(process.stdin, task)
        child.send(process.stdin, arguments)
        if not (failure := child.receive(process.stdout)):
            return child.receive(process.stdout)
    except (EOFError, OSError):
        raise InputError(_DIED) from None
    if failure["out_of_memory"]:
        raise InputError(_DIED)
    raise RuntimeError(f"{task['name']} failed in its own process: {failure['error']}")
