"""The macOS launcher, with the real app. Its libraries are borrowed from the Python that runs the tests."""

import contextlib
import os
import signal
import socket
import sysconfig
import time

import pytest
from browsing import settled
from installing import ROOT, Checkout
from playwright.sync_api import expect

USUAL_PORT = 8501


@pytest.mark.sweep
def test_the_browser_is_opened_on_a_free_port(page, tmp_path):
    checkout, opened = Checkout(tmp_path), tmp_path / "opened"
    (checkout.modules / "sensitivity_app.py").unlink()
    for opener in ("open", "xdg-open"):
        checkout.add_program(opener, f'echo "$1" > "{opened}"')
    modules = os.pathsep.join(map(str, [checkout.modules, ROOT, sysconfig.get_path("purelib")]))
    with socket.socket() as other_program:
        other_program.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with contextlib.suppress(OSError):  # It may be busy already.
            other_program.bind(("127.0.0.1", USUAL_PORT))
            other_program.listen()
        process = checkout.launch(PYTHONPATH=modules, HOME=tmp_path)
        try:
            for _ in range(2400):
                assert process.poll() is None, process.stdout.read()
                if opened.exists() and opened.read_text():
                    break
                time.sleep(0.05)
            url = opened.read_text().strip()
            assert url.startswith("http://127.0.0.1:") and not url.endswith(str(USUAL_PORT))
            page.goto(url)
            expect(page.locator(".gs-lead, .gs-reading").first).to_be_visible()
            settled(page)
            assert page.get_by_test_id("stException").count() == 0
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
