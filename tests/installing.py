"""A copy of the launchers, with stand-ins for pip, uv and the app, so that installing needs no index and no time."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: Stands in for pip or uv. It notes each installation, which fails, is killed or waits as the environment says.
INSTALLER = """
import json, os, signal, sys, time
tool, arguments = os.path.basename(__file__)[:-3], sys.argv[1:]
if "config" in arguments:
    print(os.environ.get("PIP_LISTING", ""))
elif "install" in arguments:
    with open(os.environ["CALLS"], "a") as calls:
        print(json.dumps({"tool": tool, "arguments": arguments, "variables": dict(os.environ)}), file=calls)
    if os.environ.get("INTERRUPT"):
        os.kill(os.getppid(), getattr(signal, os.environ["INTERRUPT"]))
    while os.path.exists(os.environ.get("WAIT_WHILE", "")):
        time.sleep(0.01)
    pinned = "constraints.txt" in [*arguments, *os.environ.get("UV_CONSTRAINT", "").split()]
    sys.exit(tool in os.environ.get("FAILING", "") or (pinned and "PINS_MISSING" in os.environ))
sys.exit(tool in os.environ.get("ABSENT", ""))
"""
APP = "import sys; print('The app got', sys.argv[1:])"


class Checkout:
    def __init__(self, scratch):
        self.folder, self.modules, self.programs = scratch / "Étude 研究 (1)", scratch / "modules", scratch / "bin"
        self.log = scratch / "calls"
        shutil.copytree(ROOT / "launcher", self.folder / "launcher")
        for name in ("GammaScope.command", "requirements.txt", "constraints.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, self.folder)
        self.modules.mkdir()
        for name, source in {"pip": INSTALLER, "uv": INSTALLER, "sensitivity_app": APP}.items():
            (self.modules / f"{name}.py").write_text(source)
        self.programs.mkdir()
        (self.programs / "dirname").symlink_to(shutil.which("dirname"))
        self.add_program("python3", f'exec "{sys.executable}" "$@"')

    def add_program(self, name, script):
        (self.programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.programs / name).chmod(0o755)

    def launch(self, *arguments, **variables):
        """As a double-click does: from another folder, with a keyboard to wait on."""
        environment = {"PATH": self.programs, "PYTHONPATH": self.modules, "CALLS": self.log, **variables}
        return subprocess.Popen(
            [self.folder / "GammaScope.command", *arguments],
            cwd=self.programs,
            env={name: os.fspath(value) for name, value in environment.items()},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
            # A test run in the background inherits a deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def start(self, *arguments, **variables):
        """The exit status, and all that was printed."""
        process = self.launch(*arguments, **variables)
        printed, _ = process.communicate("\n", timeout=120)
        return process.returncode, printed

    def installations(self):
        """Those since this was last asked."""
        calls = [json.loads(line) for line in self.log.read_text().splitlines()] if self.log.exists() else []
        self.log.unlink(missing_ok=True)
        return calls
