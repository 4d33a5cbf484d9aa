"""Run a native reader in another process, because a damaged file can make it crash, hang or take all the memory."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from sensitivity_core.workers.spare import Spare
from sensitivity_core.workers.worker import DiedError, OutOfMemoryError, TaskError, Worker

# A reader's allowances are many times what a sound file needs: a fixed part, and a part for each byte to be handled.
_SECONDS, _SECONDS_PER_BYTE = 60.0, 1 / 4e6
_MEMORY, _MEMORY_PER_BYTE = 2 * 2**30, 4
# A process keeps much of the memory that it has used, so after more bytes than this it is not used again.
_MOST_BYTES_BEFORE_REUSE = 16 * 2**20
# The exceptions that callers tell apart, each before its base.
_PASSED_ON = (UnicodeError, ValueError, OverflowError, EOFError)

_spare = Spare()


class RefusedError(Exception):
    """The reader raised an exception of its own, whose message this has."""


class BreakdownError(Exception):
    """The reader crashed, hung or ran out of memory. The message is a clause that says which."""

    def __init__(self, clause: str, *, out_of_memory: bool = False) -> None:
        super().__init__(clause)
        self.out_of_memory = out_of_memory


def run(
    function: Callable[..., Mapping[str, Any]], content: bytes, /, *, unpacked: int = 0, **arguments: Any
) -> dict[str, Any]:
    """Return what a function of `native.py` makes of the file, with any "table" as an Arrow table.

    `unpacked` is the most bytes that the data it reads could come to, which sets its allowances of time and memory.
    Raises `BreakdownError`; or for the reader's own exception, its nearest base in `_PASSED_ON` or else `RefusedError`.
    """
    arguments["content"] = np.frombuffer(content, np.uint8)
    with _spare.borrowed() as worker:
        answer = _answer(worker, function, arguments, len(content) + unpacked)
        if len(answer.get("table", ())) > _MOST_BYTES_BEFORE_REUSE:
            worker.close()
    if "table" in answer:
        answer["table"] = pa.ipc.open_stream(pa.py_buffer(answer["table"])).read_all()
        # Arrow trusts a table's offsets and codes, so false ones would crash this process later.
        answer["table"].validate(full=True)
    return answer


def _answer(
    worker: Worker, function: Callable[..., Mapping[str, Any]], arguments: Mapping[str, Any], size: int
) -> dict[str, Any]:
    is_reused, seconds = worker.started, _SECONDS + _SECONDS_PER_BYTE * size
    try:
        return worker.run(
            function, arguments, deadline=time.monotonic() + seconds, memory=_MEMORY + _MEMORY_PER_BYTE * size
        )
    except DiedError:
        if is_reused:
            # An earlier file may be to blame, or the process may have been ended while it was idle.
            return _answer(worker, function, arguments, size)
        raise BreakdownError("its reader crashed") from None
    except TimeoutError:
        raise BreakdownError(f"its reader had not finished after {seconds:.0f} seconds") from None
    except OutOfMemoryError:
        raise BreakdownError("its reader ran out of memory", out_of_memory=True) from None
    except TaskError as error:
        kind = next((kind for kind in _PASSED_ON if kind.__name__ in error.kinds), RefusedError)
        if kind is RefusedError:
            # A damaged file may have harmed the process without ending it.
            worker.close()
        raise kind(error.detail or error.kinds[0]) from None
