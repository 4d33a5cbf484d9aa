"""The gammascope command."""

import argparse
import socket
import sys
from collections.abc import Sequence

from sensitivity_app.locations import HOME


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; give a number from 1 to 65535")
    return int(text)


def _in_use(port: int) -> bool:
    with socket.socket() as probe:
        if sys.platform != "win32":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return True
    return False


def serve(port: int | None, browser: bool) -> None:
    from streamlit.web import cli

    if port is not None and _in_use(port):
        raise SystemExit(f"gammascope: port {port} is in use or not allowed. Choose another with --port.")
    options = ["--server.headless", str(not browser).lower(), *(["--server.port", str(port)] if port else [])]
    cli.main(["run", str(HOME / "app.py"), *options], prog_name="gammascope")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="gammascope", description="Open the GammaScope dashboard.")
    parser.add_argument("--port", type=_port, help="the port to serve on (default: the first free one from 8501)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser window")
    args = parser.parse_args(arguments)
    serve(args.port, not args.no_browser)
