"""A worker's process gives back what it computed, and ends when it is no longer wanted."""

import os
import subprocess
import sys
import time

import native_work
import numpy as np
import psutil
import pytest
from capped import TESTS

import sensitivity_core as sc
from sensitivity_core.progress import watched
from sensitivity_core.workers.worker import Worker


def process_of(worker):
    return psutil.Process(worker.run(native_work.echo, {})["pid"])


def test_arrays_and_plain_values_come_back_as_they_went_from_one_process():
    grid = np.arange(300_000.0).reshape(300, -1)
    arrays = {"grid": grid, "strided": grid.T[::2], "flags": grid[0] > 3, "empty": np.zeros((2, 0), np.int32)}
    plain = {"limit": np.inf, "count": np.int64(3), "nothing": None, "words": "Γ\n"}
    with Worker() as worker:
        process = process_of(worker)
        back = worker.run(native_work.echo, {**arrays, **plain})
    for name, array in arrays.items():
        np.testing.assert_array_equal(back.pop(name), array, strict=True)
    assert back == {**plain, "pid": process.pid}
    assert process.pid != os.getpid() and not process.is_running()


def test_a_stop_and_a_deadline_each_end_native_code():
    def stop():
        raise KeyboardInterrupt

    with Worker() as worker:
        stopped = process_of(worker)
        with pytest.raises(KeyboardInterrupt), watched(stop):
            worker.run(native_work.endless, {})
        assert not stopped.is_running()
        late = process_of(worker)
        with pytest.raises(TimeoutError):
            worker.run(native_work.endless, {}, deadline=time.monotonic())
        assert not late.is_running()


def test_a_process_that_fails_is_reported():
    with Worker() as worker:
        with pytest.raises(sc.InputError, match="out of memory, or the system ended it"):
            worker.run(native_work.crash, {})
        with pytest.raises(RuntimeError, match=r"fail failed.*wrong"):
            worker.run(native_work.fail, {})


def test_the_work_is_done_here_if_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    with Worker() as worker:
        assert process_of(worker).pid == os.getpid()


UNGUARDED = """
import native_work
from sensitivity_core.workers.worker import Worker
with Worker() as worker:
    print(worker.run(native_work.echo, {})["pid"], flush=True)
    worker.run(native_work.endless, {})
"""


@pytest.mark.sweep
def test_it_serves_an_unguarded_script_and_dies_when_that_is_killed(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(TESTS.parent), str(TESTS)])}
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, env=environment) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    psutil.wait_procs([child], timeout=5)
    left_running = child.is_running() and child.status() != psutil.STATUS_ZOMBIE
    if left_running:
        child.kill()
    assert not left_running
