"""A stopped simulation leaves no batch running."""

import time
from threading import Event

import pytest
from scipy.stats import norm

import sensitivity_core as sc
from sensitivity_core.planning.batches import Batches
from sensitivity_core.progress import checkpoint, watched

BEGUN, ENDED = Event(), Event()


def assert_stops(monkeypatch, **options):
    def long_batch(*arguments):
        BEGUN.set()
        try:
            for _ in range(2_000):
                checkpoint()
                time.sleep(0.01)
        except Exception:
            ENDED.set()
            raise

    def stop_once_begun():
        if BEGUN.is_set():
            raise KeyboardInterrupt

    BEGUN.clear()
    ENDED.clear()
    monkeypatch.setattr(Batches, "totals", long_batch)
    simulation = sc.Simulation(sc.Plan([norm(0.5)], 30), sc.Mean(), [1], ["single"])
    with pytest.raises(KeyboardInterrupt), watched(stop_once_begun):
        simulation.run(100, **options)
    assert ENDED.wait(15) and simulation.replicates == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_a_batch_under_way_on_a_thread_is_ended(workers, monkeypatch):
    assert_stops(monkeypatch, workers=workers)


@pytest.mark.sweep
def test_a_batch_under_way_on_dask_is_ended(monkeypatch):
    from distributed import Client, LocalCluster

    options = {"n_workers": 1, "processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    loopback = {"worker_dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(**options, **loopback) as cluster, Client(cluster) as client:
        assert_stops(monkeypatch, cluster=client)
