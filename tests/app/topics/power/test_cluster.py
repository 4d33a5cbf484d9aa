import pytest
from clusters import nobody_listening
from driver import choose, click, current, open_page, text_of

from sensitivity_core.planning import cluster


@pytest.mark.sweep
def test_without_its_cluster_a_simulation_runs_here_and_says_why(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    app = choose(open_page("power"), "Replicates", 100)
    settings = current(app).settings
    with nobody_listening() as address:
        monkeypatch.setenv("GAMMASCOPE_DASK_SCHEDULER", address)
        app = click(app, "Simulate")
    assert "100 simulated studies" in text_of(app) and current(app).settings == settings
    (warning,) = app.warning
    assert "went on without it" in warning.value and "No Dask scheduler could be reached" in warning.value
    monkeypatch.delenv("GAMMASCOPE_DASK_SCHEDULER")
    assert not click(choose(app, "Replicates", 200), "Continue").warning
