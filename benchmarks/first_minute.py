"""From `make run` in a new clone to the first page in Chromium. It installs from the index that pip is set to use."""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser

from benchmarks.browser import _chromium
from benchmarks.timing import timed
from sensitivity_app.workspace.locations import HOME

_PATIENCE = 600


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _wait_for(port: int, process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.perf_counter() + _PATIENCE
    while process.poll() is None and time.perf_counter() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.05)
    raise SystemExit(f"make run did not start the app:\n{log.read_text()}")


def _start(browser: Browser, clone: Path) -> tuple[float, float]:
    """The seconds until a first line is printed, and until the first page is drawn."""
    caches = {name: str(clone.parent / name) for name in ("UV_CACHE_DIR", "PIP_CACHE_DIR", "MPLCONFIGDIR")}
    environment = {**os.environ, **caches}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    port, log = _free_port(), clone.parent / "log"
    command = ["make", "--no-print-directory", "run", f"ARGS=--no-browser --port {port}"]
    began = time.perf_counter()
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=clone, env=environment, stdout=output, stderr=output, process_group=0)
    try:
        while not log.stat().st_size and process.poll() is None:
            time.sleep(0.01)
        spoke = time.perf_counter()
        _wait_for(port, process, log)
        with browser.new_page() as page:
            page.goto(f"http://127.0.0.1:{port}", timeout=1000 * _PATIENCE)
            page.locator(".gs-lead, .gs-reading").first.wait_for(timeout=1000 * _PATIENCE)
            page.locator("[data-test-script-state=notRunning]").wait_for(timeout=1000 * _PATIENCE)
            return spoke - began, time.perf_counter() - began
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def first_minute() -> None:
    with _chromium() as browser, TemporaryDirectory() as scratch:
        if browser is None:
            return
        clone = Path(scratch) / "clone"
        subprocess.run(["git", "clone", "--quiet", HOME, clone], check=True)
        spoke, drawn = _start(browser, clone)
        timed("`make run` in a new clone, to its first line of progress", spoke, 1)
        timed("`make run` in a new clone with empty caches, to the first page", drawn, 45)
        timed("`make run` a second time, to the first page", _start(browser, clone)[1])
