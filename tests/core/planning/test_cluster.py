"""A cluster that fails ends in a message, loses no replicate, and can be stopped meanwhile.

A limit on waiting is shortened only where no answer can ever come, so that no outcome depends on the machine's speed.
"""

import contextlib
import gc
import math
import signal
import sys
import time

import pytest
from clusters import nobody_listening, scheduler, worker
from scipy.stats import norm

import sensitivity_core as sc
from sensitivity_core.planning import cluster
from sensitivity_core.progress import watched

pytestmark = pytest.mark.sweep

WITHOUT_GAMMASCOPE = "sys.modules['sensitivity_core'] = None"
#: The worker reads every source file as a line longer.
ANOTHER_VERSION = """
from pathlib import Path
read = Path.read_text
Path.read_text = lambda path, *more, **named: read(path, *more, **named) + "#" * (path.suffix == ".py")
"""


def simulation():
    return sc.Simulation(sc.Plan([norm(0.3)], 40), sc.Mean(), [1, 1.5], ["single"])


def stop():
    raise KeyboardInterrupt


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 600)
    monkeypatch.setattr(cluster, "SECONDS_TO_ANSWER", 600)
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0)


@pytest.fixture(scope="module")
def shared():
    with scheduler() as started:
        yield started


@pytest.fixture
def empty(shared):
    """A client of a scheduler with no workers, and the scheduler's process."""
    address, process = shared
    with cluster.connected(address) as client:
        while client.nthreads():  # An earlier test's worker may not have been missed yet.
            time.sleep(0.05)
        yield client, process
        process.send_signal(signal.SIGCONT)


def assert_survives_the_death_of(process, client, message):
    """It dies after the first batch. At most two more have been begun, so the rest can never be done there."""
    interrupted = simulation()

    def kill_after_a_batch(share, step):
        if share > 0:
            process.kill()
            process.wait()

    with pytest.raises(sc.InputError, match=message):
        interrupted.run(1000, cluster=client, progress=kill_after_a_batch)
    assert 100 <= interrupted.replicates < 1000
    assert interrupted.run(1000).table.equals(simulation().run(1000).table)


def test_an_absent_scheduler_a_bad_address_and_a_missing_library(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with nobody_listening() as absent:
        for address in (absent, "tcp://127.0.0.1:port", absent.replace("tcp", "tpc")):
            with pytest.raises(sc.InputError, match=f"reached at {address}. Start it"), cluster.connected(address):
                pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(sc.InputError, match="Dask is not installed"), cluster.connected(absent):
            pass


def test_a_client_that_could_not_connect_is_not_left_to_the_garbage_collector(monkeypatch):
    """Its finaliser takes the lock that a starting client holds, and a collection can come at any time."""
    from distributed import Client

    finalised = []
    gc.collect()
    monkeypatch.setattr(Client, "__del__", lambda client: finalised.append(client.status))
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with nobody_listening() as absent, contextlib.suppress(sc.InputError), cluster.connected(absent):
        pytest.fail("Nobody was listening.")
    gc.collect()
    assert set(finalised) <= {"closed"}


def test_a_scheduler_dies_midway():
    with scheduler() as (address, process), cluster.connected(address) as client, worker(client):
        assert_survives_the_death_of(process, client, "scheduler has stopped")
        with pytest.raises(sc.InputError, match="scheduler has stopped"):
            simulation().run(100, cluster=client)


def test_no_workers_and_then_all_lost_midway(empty, monkeypatch):
    client, _ = empty
    with pytest.raises(sc.InputError, match=r"has no workers\. Start"):
        simulation().run(100, cluster=client)
    with worker(client) as process:
        assert_survives_the_death_of(process, client, "lost all its workers")
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", math.inf)
    with pytest.raises(KeyboardInterrupt), watched(stop):
        simulation().run(100, cluster=client)


def test_a_scheduler_that_hangs_can_be_stopped_and_is_given_up(empty, monkeypatch):
    client, process = empty
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(KeyboardInterrupt), watched(stop):
        simulation().run(100, cluster=client)
    with pytest.raises(KeyboardInterrupt), watched(stop), cluster.connected(client.scheduler.address):
        pass
    monkeypatch.setattr(cluster, "SECONDS_TO_ANSWER", 0)
    with pytest.raises(sc.InputError, match="no longer answers"):
        simulation().run(100, cluster=client)


@pytest.mark.parametrize(
    ("prelude", "message"), [(WITHOUT_GAMMASCOPE, "cannot load this version"), (ANOTHER_VERSION, "another version")]
)
def test_an_unfit_worker_is_named_and_computes_nothing(empty, prelude, message):
    client, _ = empty
    refused = simulation()
    with worker(client, prelude), pytest.raises(sc.InputError, match=rf"worker at tcp://127.*{message}.*Install"):
        refused.run(100, cluster=client)
    assert refused.replicates == 0


def test_a_worker_of_another_version_that_joins_late_returns_no_result(empty, monkeypatch):
    client, _ = empty
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", math.inf)
    tasks = cluster.Cluster(client)
    with worker(client, ANOTHER_VERSION), pytest.raises(sc.InputError, match="another version"):
        tasks.submit(abs, -1).result()


def test_a_scheduler_without_gammascope():
    refusal = pytest.raises(sc.InputError, match="GammaScope for the scheduler")
    with scheduler(WITHOUT_GAMMASCOPE) as (address, _), cluster.connected(address) as client, worker(client), refusal:
        simulation().run(100, cluster=client)
