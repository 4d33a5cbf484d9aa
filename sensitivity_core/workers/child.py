"""The program that a worker's process runs, and the messages that it exchanges with its parent.

A message is a line of JSON, followed by the bytes of the arrays that the line describes. This file is run by its path
and imports nothing of the package, so that the process starts quickly.
"""

import ctypes
import json
import os
import runpy
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any

import numpy as np

# From Linux's <sys/prctl.h>.
_PR_SET_PDEATHSIG, _PR_SET_DUMPABLE = 1, 4
# From Windows's <winbase.h>: SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX.
_NO_ERROR_REPORTS = 0x1 | 0x2


def send(pipe: IO[bytes], message: Mapping[str, Any]) -> None:
    """Write a message to the pipe. Each of its values is an array of numbers, or something that JSON holds."""
    arrays = {name: value for name, value in message.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in message.items() if name not in arrays}
    layouts = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    pipe.write(json.dumps([plain, layouts], default=lambda number: number.item()).encode() + b"\n")
    for array in arrays.values():
        pipe.write(np.ravel(array).view(np.uint8).data)
    pipe.flush()


def receive(pipe: Any) -> dict[str, Any]:
    """Return the next message from the pipe. Raise `EOFError` if the other process has gone."""
    line = pipe.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    message, layouts = json.loads(line)
    for name, (kind, shape) in layouts.items():
        message[name] = array = np.empty(shape, kind)
        if pipe.readinto(array.reshape(-1).view(np.uint8)) != array.nbytes:
            raise EOFError
    return dict(message)


def _listen(pipe: IO[bytes], inbox: SimpleQueue[dict[str, Any]]) -> None:
    """Put each message in the `inbox`, and end this process when the pipe closes, as it does when the parent ends."""
    try:
        while True:
            inbox.put(receive(pipe))
    finally:
        os._exit(0)


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Return the incoming and outgoing pipes, taken off the standard streams, where a solver may print."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return pipes


def _forbid_core_dumps() -> None:
    """Keep a crash from writing this process's memory, which holds the user's data, to the disk."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(_NO_ERROR_REPORTS)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        # The limit does not apply where dumps are piped to a crash reporter.
        ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, 0)


@contextmanager
def _memory_limit(further_bytes: int | None) -> Iterator[None]:
    """Refuse the block more than `further_bytes` beyond what the process has already. Only Linux can."""
    if sys.platform != "linux" or further_bytes is None or not (sizes := Path("/proc/self/statm")).exists():
        yield
    else:
        import resource

        limits = resource.getrlimit(resource.RLIMIT_DATA)
        wanted = int(sizes.read_text().split()[5]) * resource.getpagesize() + further_bytes
        lowest = min(limit for limit in (wanted, *limits) if limit != resource.RLIM_INFINITY)
        resource.setrlimit(resource.RLIMIT_DATA, (lowest, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_DATA, limits)


def described(error: BaseException) -> dict[str, Any]:
    """Return an exception as plain values: the names of its class and of that class's bases, and its message."""
    return {"kinds": [kind.__name__ for kind in type(error).__mro__], "detail": str(error)}


def _serve(task: Mapping[str, Any], arguments: Mapping[str, Any], outgoing: IO[bytes]) -> None:
    """Send an empty message and then the task's results, or else a description of its exception."""
    try:
        with _memory_limit(task["memory"]):
            results = runpy.run_path(task["file"])[task["name"]](**arguments)
    except BaseException as error:
        # A Rust panic is not an Exception.
        send(outgoing, described(error))
    else:
        send(outgoing, {})
        send(outgoing, results)


def main() -> None:
    """Serve the parent's tasks, one after another, until the parent ends."""
    # Ctrl-C is for the parent to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        # This works even while a solver holds the interpreter's lock, when `_listen` cannot run.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    _forbid_core_dumps()
    incoming, outgoing = _private_pipes()
    inbox: SimpleQueue[dict[str, Any]] = SimpleQueue()
    Thread(target=_listen, args=(incoming, inbox), daemon=True).start()
    while True:
        _serve(inbox.get(), inbox.get(), outgoing)


if __name__ == "__main__":
    main()
