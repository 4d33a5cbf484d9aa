"""Every use of a private name of Streamlit's or Starlette's. Each prevents lost work or exposed data.

Ruff keeps such imports out of all other modules. tests/browser/test_streamlit_internals.py lists the test
of each assumption, so run `make sweep` before allowing another version of Streamlit.
"""

import asyncio
import sys
from collections.abc import AsyncGenerator
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

# Starlette's usual limit is 1 MB.
_TRIAL_BYTES = 2**21
_sessions_seen: WeakValueDictionary[str, Any] = WeakValueDictionary()


def connection() -> str | None:
    """Return Streamlit's name for this tab's session, or None if no browser is at the other end."""
    context = get_script_run_ctx()
    return context.session_id if context is not None and st.context.url else None


def is_connected(connection: str) -> bool:
    """Return whether the browser of a session is still connected."""
    return runtime.exists() and runtime.get_instance().is_active_session(connection)


def drop_uploads() -> None:
    """Drop Streamlit's own copy of each file that this tab has sent."""
    if (context := get_script_run_ctx()) is not None:
        context.uploaded_file_mgr.remove_session_files(context.session_id)


@cache
def keep_uploads_in_memory() -> bool:
    """Stop Starlette from writing large uploads to the temporary folder, and return whether a trial upload shows it.

    Streamlit still caps an upload's size.
    """
    try:
        from starlette.formparsers import MultiPartParser

        MultiPartParser.spool_max_size = sys.maxsize
        return asyncio.run(_trial_stays_in_memory())
    except Exception:
        return False


async def _trial_stays_in_memory() -> bool:
    from starlette.datastructures import Headers
    from starlette.formparsers import MultiPartParser

    async def body() -> AsyncGenerator[bytes]:
        yield b'--x\r\nContent-Disposition: form-data; name="file"; filename="trial"\r\n\r\n'
        yield bytes(_TRIAL_BYTES) + b"\r\n--x--\r\n"

    form = await MultiPartParser(Headers({"Content-Type": "multipart/form-data; boundary=x"}), body()).parse()
    upload: Any = form["file"]
    with upload.file as spooled:
        # A spooled file gets a name when it moves to the disk.
        return spooled.name is None


def empty_expired_sessions() -> bool:
    """Empty the sessions that have expired since the last call, and return whether there were any.

    Streamlit lets go of an expired session, with its study and uploads, only once other visitors have come and gone.
    """
    loop = runtime.get_instance()._get_async_objs().eventloop
    return asyncio.run_coroutine_threadsafe(_empty_expired_sessions(), loop).result()


async def _empty_expired_sessions() -> bool:
    from streamlit.runtime.state import SessionState

    manager: Any = runtime.get_instance()._session_mgr
    present = {info.session.id: info.session for info in manager.list_sessions()}
    expired = [_sessions_seen.pop(name) for name, _ in list(_sessions_seen.items()) if name not in present]
    _sessions_seen.update(present)
    for session in expired:
        session.shutdown()
        session._session_state = SessionState()
    return bool(expired)
