"""Dask schedulers and workers on loopback, each in a process that a test can kill."""

import contextlib
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def nobody_listening():
    """Yield an address that is held, so that no other server can be at it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


@contextlib.contextmanager
def _process(part, arguments, prelude):
    program = f"import sys\n{prelude}\nfrom distributed.cli.dask_{part} import main\nmain()"
    process = subprocess.Popen([sys.executable, "-c", program, *arguments, *LOOPBACK], cwd=ROOT)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def scheduler(prelude=""):
    """Yield its address and its process, once it listens. `prelude` is Python that it runs first."""
    with nobody_listening() as address:
        port = address.rpartition(":")[2]
    with _process("scheduler", ["--port", port], prelude) as process:
        while True:
            assert process.poll() is None, "the scheduler stopped"
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", int(port))):
                break
            time.sleep(0.05)
        yield address, process


@contextlib.contextmanager
def worker(client, prelude=""):
    """Yield its process, once it has joined."""
    before = client.nthreads().keys()
    with _process("worker", [client.scheduler.address, "--no-nanny", "--nthreads", "1"], prelude) as process:
        while not client.nthreads().keys() - before:
            assert process.poll() is None, "the worker stopped"
            time.sleep(0.05)
        yield process
