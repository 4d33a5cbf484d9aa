"""Keep uploads off the disk, and a departed tab's data in memory for no longer than is promised."""

import gc
import logging
import threading
import time

from sensitivity_app.shell import streamlit_internals
from sensitivity_app.workspace.keeper import Keeper

SWEEP_SECONDS = 60.0
_keeper = Keeper(streamlit_internals.is_connected)
_not_yet_sweeping = threading.Lock()


def upload_warning() -> str | None:
    """Keep uploads in memory from now on. Return None if that works, and otherwise what the user must be told."""
    if streamlit_internals.keep_uploads_in_memory():
        return None
    return (
        "With the libraries installed here, a file over 1 MB that you open may be written, unencrypted, to the "
        "temporary folder of the computer that runs GammaScope. Before opening patient data, start GammaScope by its "
        "launcher or by make run, which install the versions that were tested."
    )


def keeper() -> Keeper:
    """Return the server's one keeper. A thread sweeps it, so that work expires though nobody visits."""
    if _not_yet_sweeping.acquire(blocking=False):
        threading.Thread(target=_sweep_forever, name="gammascope-sweeper", daemon=True).start()
    return _keeper


def _sweep_forever() -> None:
    while True:
        time.sleep(SWEEP_SECONDS)
        try:
            has_let_go = _keeper.sweep()
            if streamlit_internals.empty_expired_sessions() or has_let_go:
                # Sessions and studies hold cycles, and an idle server would never collect them.
                gc.collect()
        except Exception:
            logging.getLogger(__name__).exception("Expired studies could not all be cleared from memory.")
