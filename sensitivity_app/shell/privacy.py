"""Keep uploads off the disk, and a departed tab's data in memory for no longer than is promised."""

import asyncio
import gc
import logging
import sys
import threading
import time
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState

from sensitivity_app.workspace.keeper import Keeper

SWEEP_SECONDS = 60.0
_keeper = Keeper(lambda connection: runtime.exists() and runtime.get_instance().is_active_session(connection))
_not_yet_sweeping = threading.Lock()


def keep_uploads_in_memory() -> None:
    """Starlette writes any upload over 1 MB to the temporary folder, in clear text. Streamlit still caps its size."""
    from starlette.formparsers import MultiPartParser

    MultiPartParser.spool_max_size = sys.maxsize


def connection() -> str | None:
    """Streamlit's name for this tab's session, or None if no browser is at the other end."""
    context = get_script_run_ctx()
    return context.session_id if context is not None and st.context.url else None


def drop_uploads() -> None:
    """Streamlit holds a copy of each file that this tab has sent."""
    if (context := get_script_run_ctx()) is not None:
        context.uploaded_file_mgr.remove_session_files(context.session_id)


def keeper() -> Keeper:
    """The server's one keeper. A thread sweeps it, so that work expires though nobody visits."""
    if _not_yet_sweeping.acquire(blocking=False):
        threading.Thread(target=_sweep_forever, name="gammascope-sweeper", daemon=True).start()
    return _keeper


def _sweep_forever() -> None:
    sessions: WeakValueDictionary[str, Any] = WeakValueDictionary()
    while True:
        time.sleep(SWEEP_SECONDS)
        try:
            has_let_go = _keeper.sweep()
            loop = runtime.get_instance()._get_async_objs().eventloop
            has_emptied = asyncio.run_coroutine_threadsafe(_empty_expired(sessions), loop).result()
            if has_let_go or has_emptied:
                # Sessions and studies hold cycles, and an idle server would never collect them.
                gc.collect()
        except Exception:
            logging.getLogger(__name__).exception("Expired studies could not all be cleared from memory.")


async def _empty_expired(known: WeakValueDictionary[str, Any]) -> bool:
    """Empty those of Streamlit's sessions that have expired since they were noted in `known`, and say if any had.

    Streamlit lets go of an expired session, with its study and uploads, only once other visitors have come and gone.
    It has no public way to do so sooner.
    """
    manager: Any = runtime.get_instance()._session_mgr
    present = {info.session.id: info.session for info in manager.list_sessions()}
    expired = [known.pop(name) for name, _ in list(known.items()) if name not in present]
    known.update(present)
    for session in expired:
        session.shutdown()
        session._session_state = SessionState()
        session._fragment_storage.clear()
    return bool(expired)
