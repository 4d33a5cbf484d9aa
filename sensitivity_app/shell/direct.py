"""Answer the slider's release over HTTP, without running the page.

Any run, even of an empty fragment, makes the browser redraw the whole page several times. So the browser first asks
here, with a secret that is good until the tab's next run. If that fails in any way, it tells Streamlit instead.
"""

import asyncio
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Lock
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlencode
from weakref import WeakValueDictionary

import msgspec
import streamlit as st
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from streamlit import runtime
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.scriptrunner import ScriptRunContext, add_script_run_ctx, get_script_run_ctx

from sensitivity_app.shell import privacy
from sensitivity_core.errors import MAX_GAMMA
from sensitivity_core.progress import watched

_ENTRY = "direct line"
_MOST_BYTES = 1_000
_REFUSED = 409


class _Release(msgspec.Struct):
    secret: str
    #: It rises with each release, since requests can overtake each other.
    number: int
    follows: str
    gamma: Annotated[float, msgspec.Meta(ge=1, le=MAX_GAMMA)]


class Reply(NamedTuple):
    """What the browser is sent, and the parameters of the address that it should now show."""

    content: dict[str, Any]
    address: dict[str, str]


class _OutdatedError(Exception):
    """A later release, or a run of the page, has taken over."""


class _Line:
    """`store` sets a Γ. `reply` then gives what has changed, or None if the page must be run after all."""

    def __init__(
        self, context: ScriptRunContext, store: Callable[[str, float], None], reply: Callable[[], Reply | None]
    ) -> None:
        self.context, self._store, self._reply = context, store, reply
        self._lock, self._latest, self._is_open = Lock(), 0, True

    def close(self) -> None:
        with self._lock:
            self._is_open = False

    def answer(self, release: _Release) -> Reply | None:
        def check() -> None:
            if not self._is_open or release.number < self._latest:
                raise _OutdatedError

        try:
            with self._lock:
                check()
                self._latest = release.number
                self._store(release.follows, release.gamma)
            with watched(check):
                found = self._reply()
            check()
        except _OutdatedError:
            return None
        return found


# A line lives only as long as its tab's state holds it.
_lines: WeakValueDictionary[str, _Line] = WeakValueDictionary()


def close() -> None:
    """Call it before a run reads any Γ. After it, no release can change one behind the run's back."""
    if (line := st.session_state.pop(_ENTRY, None)) is not None:
        line.close()


def open_line(store: Callable[[str, float], None], reply: Callable[[], Reply | None]) -> dict[str, str] | None:
    """The "path" and the "secret" for the browser, or None where there is no way to listen."""
    context = get_script_run_ctx()
    if context is None or privacy.connection() is None or (path := _route(context.session_id)) is None:
        return None
    secret = secrets.token_urlsafe(32)
    # The copy outlives the run. Without a coordinator it does not mind whether the run ended in a stop.
    lasting = replace(context, parallel_coordinator=None)
    st.session_state[_ENTRY] = _lines[secret] = _Line(lasting, store, reply)
    return {"path": path, "secret": secret}


def _route(session: str) -> str | None:
    """Streamlit offers no public way to add a route under `streamlit run`, so it is reached through the websocket."""
    socket = getattr(runtime.get_instance().get_client(session), "_websocket", None)
    if socket is None:
        return None
    path, routes = f"{socket.url.path}-gamma", socket.app.router.routes
    if all(getattr(route, "path", None) != path for route in routes):
        routes.insert(0, Route(path, _released, methods=["POST"]))
    return path


async def _released(request: Request) -> Response:
    if int(request.headers.get("content-length", _MOST_BYTES + 1)) > _MOST_BYTES:
        return Response(status_code=_REFUSED)
    try:
        release = msgspec.json.decode(await request.body(), type=_Release)
        line = _lines[release.secret]
    except (msgspec.MsgspecError, KeyError, RecursionError):
        return Response(status_code=_REFUSED)
    # A thread of its own, which reads the tab's state and then ends, so that no other holds on to that state.
    thread = ThreadPoolExecutor(1, initializer=add_script_run_ctx, initargs=(None, line.context))
    answered = thread.submit(line.answer, release)
    thread.shutdown(wait=False)
    if (reply := await asyncio.wrap_future(answered)) is None:
        return Response(status_code=_REFUSED)
    _show_address(line.context.session_id, reply.address)
    return JSONResponse(reply.content, headers={"Cache-Control": "no-store"})


def _show_address(session: str, parameters: dict[str, str]) -> None:
    """Through Streamlit, which sends its own copy of the address with the next run."""
    if (client := runtime.get_instance().get_client(session)) is not None:
        message = ForwardMsg()
        message.page_info_changed.query_string = urlencode(parameters)
        client.write_forward_msg(message)
