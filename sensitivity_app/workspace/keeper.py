"""Hold each tab's work in memory under a secret key, for a limited time and in a limited space."""

import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from threading import RLock
from typing import Literal

from sensitivity_app.workspace.work import Work, size

HOURS = 24
MAX_TABS = 100
MAX_GIGABYTES = 2
#: So that no one study can push out all the others.
MAX_GIGABYTES_EACH = 1
#: For this long after a tab has gone its results stay too, so that a refresh computes nothing again.
RESULTS_SECONDS = 120
_LOSSES_REMEMBERED = 10_000

#: Why a key leads to no work. A key that is "unknown" was given out before the server was last started.
Loss = Literal["expired", "crowded out", "too big", "forgotten", "unknown"]


def new_key() -> str:
    return secrets.token_urlsafe(32)


@dataclass
class _Entry:
    work: Work
    #: The connection that may change it.
    holder: str
    last_open: float
    #: Of each table and file of `work`, by its identity.
    sizes: dict[int, int]
    has_results: bool = True


class Keeper:
    """The store of every tab's work, which is safe to share between threads.

    `is_open` says whether a connection is still there. `clock` is the time of day, because the monotonic clock stands
    still while most laptops sleep.
    """

    def __init__(
        self,
        is_open: Callable[[str], bool],
        *,
        clock: Callable[[], float] = time.time,
        max_tabs: int = MAX_TABS,
        max_bytes: int = MAX_GIGABYTES * 10**9,
        max_bytes_each: int = MAX_GIGABYTES_EACH * 10**9,
    ) -> None:
        self._is_open, self._clock = is_open, clock
        self._max_tabs, self._max_bytes, self._max_bytes_each = max_tabs, max_bytes, max_bytes_each
        #: The one that was used longest ago comes first.
        self._entries: OrderedDict[str, _Entry] = OrderedDict()
        self._losses: OrderedDict[str, Loss] = OrderedDict()
        self._has_let_go = False
        self._lock = RLock()

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def bytes_held(self) -> int:
        with self._lock:
            return sum(sum(entry.sizes.values()) for entry in self._entries.values())

    def is_taken(self, key: str, holder: str) -> bool:
        """Return whether another connection has claimed this key."""
        entry = self._entries.get(key)
        return entry is not None and entry.holder != holder

    def keep(self, key: str, holder: str, work: Work) -> bool:
        """Store a tab's work, and return False if it is too big. A table is measured only the first time."""
        earlier = self._entries.get(key)
        known = {} if earlier is None else earlier.sizes
        sizes = {name: known[name] if name in known else size(part) for name, part in work.bulk().items()}
        with self._lock:
            if sum(sizes.values()) > self._max_bytes_each:
                self._drop(key, "too big")
                return False
            self._entries[key] = _Entry(work, holder, self._clock(), sizes)
            self._entries.move_to_end(key)
            self._losses.pop(key, None)
            while len(self._entries) > self._max_tabs or self.bytes_held > self._max_bytes:
                self._drop(self._oldest(), "crowded out")
        return True

    def claim(self, key: str, holder: str) -> tuple[str, Work] | Loss:
        """Return the key under which `holder` is to keep the work, and the work; or why there is none.

        A duplicated tab brings the key of a tab that is still open. It gets a copy and a new key.
        """
        with self._lock:
            entry = self._entries.get(key)
            if entry is not None and self._has_expired(entry):
                self._drop(key, "expired")
                entry = None
            if entry is None:
                return self._losses.get(key, "unknown")
            if entry.holder == holder or not self._is_open(entry.holder):
                entry.holder, entry.last_open = holder, self._clock()
                return key, entry.work
        return new_key(), entry.work.without_results()

    def forget(self, key: str) -> None:
        with self._lock:
            if key in self._entries:
                self._drop(key, "forgotten")

    def sweep(self) -> bool:
        """Renew open tabs' work and drop what has expired; return whether any was let go since the last sweep."""
        with self._lock:
            idle = []
            for key, entry in list(self._entries.items()):
                if self._is_open(entry.holder):
                    entry.last_open = self._clock()
                elif self._has_expired(entry):
                    self._drop(key, "expired")
                elif entry.has_results and self._clock() - entry.last_open > RESULTS_SECONDS:
                    idle.append(entry)
            has_let_go, self._has_let_go = self._has_let_go, False
        for entry in idle:
            entry.has_results = False
            entry.work = entry.work.without_results()
        return has_let_go or bool(idle)

    def _has_expired(self, entry: _Entry) -> bool:
        return self._clock() - entry.last_open > HOURS * 3600 and not self._is_open(entry.holder)

    def _oldest(self) -> str:
        """Return the key of the tab that closed longest ago or, if all are open, was used longest ago."""
        closed = [key for key, entry in self._entries.items() if not self._is_open(entry.holder)]
        return min(closed, key=lambda key: self._entries[key].last_open) if closed else next(iter(self._entries))

    def _drop(self, key: str, loss: Loss) -> None:
        if self._entries.pop(key, None) is not None:
            self._has_let_go = True
        self._losses[key] = loss
        while len(self._losses) > _LOSSES_REMEMBERED:
            self._losses.popitem(last=False)
