"""Keep uploads off the disk, and a departed tab's data in memory for no longer than is promised."""

import asyncio
import gc
import logging
import sys
import threading
import time
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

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
    had_closed_sessions = False
    while True:
        time.sleep(SWEEP_SECONDS)
        try:
            has_let_go = _keeper.sweep()
            has_closed_sessions = _reap_sessions() > 0
            if has_let_go or had_closed_sessions:
                # Sessions and studies hold cycles, and an idle server would never collect them.
                gc.collect()
            had_closed_sessions = has_closed_sessions
        except Exception:
            logging.getLogger(__name__).exception("Expired studies could not all be cleared from memory.")


def _reap_sessions() -> int:
    """Drop Streamlit's expired sessions, and count the closed ones that are left.

    Streamlit drops a session, with its study and uploads, only when another closes after it has expired. It has no
    public way to do so sooner. Taking the length of its cache does.
    """
    sessions: Any = runtime.get_instance()._session_mgr

    async def count() -> int:
        return len(sessions._session_storage._cache)

    loop = runtime.get_instance()._get_async_objs().eventloop
    return asyncio.run_coroutine_threadsafe(count(), loop).result(timeout=60)
