"""Run code in a process of its own, under a cap on memory and on time.

The caps catch work that runs away. They are set at several times what the work needs, and measure no speed.
"""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
_CAPS = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, ({memory}, {memory}))
resource.setrlimit(resource.RLIMIT_CPU, ({seconds}, {seconds}))
"""


def capped(code, *arguments, gigabytes=2, seconds=30):
    """What `code` prints. It reads `arguments` from `sys.argv[1:]`, and may import the tests' own modules.

    `seconds` are of processor time, so a busy machine does not use them up. Ten times as many on the clock end a
    process that only waits.
    """
    pytest.importorskip("resource", reason="This system cannot cap a process's memory.")
    program = _CAPS.format(memory=int(gigabytes * 2**30), seconds=seconds) + textwrap.dedent(code)
    done = subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(TESTS.parent), str(TESTS)])},
        capture_output=True,
        text=True,
        timeout=10 * seconds,
    )
    assert done.returncode == 0, f"It ended with {done.returncode} under {gigabytes} GB and {seconds} s.\n{done.stderr}"
    return done.stdout
