"""Keep one worker's process for a while, so that a run of short tasks starts only one."""

import atexit
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, Timer

from sensitivity_core.workers.worker import Worker

_IDLE_SECONDS = 60.0


class Spare:
    """Lends each thread a worker of its own, so that no task waits for another, or is ended with it."""

    def __init__(self) -> None:
        self._start_empty()
        atexit.register(self.close)
        if sys.platform != "win32":
            # A forked copy of this process must not use its parent's pipes.
            os.register_at_fork(after_in_child=self._start_empty)

    def _start_empty(self) -> None:
        self._lock = Lock()
        self._idle: tuple[Worker, Timer] | None = None

    @contextmanager
    def borrowed(self) -> Iterator[Worker]:
        """Yield the idle worker, or else a new one. Close it within the block if its process should not be kept."""
        worker = self._exchanged(None) or Worker()
        try:
            yield worker
        finally:
            if worker.started and (displaced := self._exchanged(worker)):
                displaced.close()

    def close(self) -> None:
        """End the idle worker's process, if there is one."""
        if worker := self._exchanged(None):
            worker.close()

    def _exchanged(self, worker: Worker | None) -> Worker | None:
        """Make `worker` the idle one, and return the one that was."""
        with self._lock:
            before, self._idle = self._idle, None
            if worker is not None:
                timer = Timer(_IDLE_SECONDS, self.close)
                timer.daemon = True
                timer.start()
                self._idle = worker, timer
        if before is None:
            return None
        before[1].cancel()
        return before[0]
