"""Simulate on the Dask cluster that whoever started the app has named, or here if it fails."""

import os

import streamlit as st

from sensitivity_app.shell import display
from sensitivity_app.workspace.settings import PowerOptions
from sensitivity_core import Simulation
from sensitivity_core.planning.cluster import ClusterError, connected
from sensitivity_core.progress import Progress

_FAILURE = "cluster failure"


def simulate(simulation: Simulation, options: PowerOptions, progress: Progress) -> None:
    """Run the replicates that remain. A study's own differences never go to the cluster."""
    st.session_state.pop(_FAILURE, None)
    address = os.environ.get("GAMMASCOPE_DASK_SCHEDULER")
    if not address or options.own:
        simulation.run(options.replicates, progress=progress)
        return
    progress(simulation.replicates / options.replicates, "Connecting to the cluster")
    try:
        with connected(address) as client:
            simulation.run(options.replicates, cluster=client, progress=progress)
    except ClusterError as error:
        st.session_state[_FAILURE] = str(error)
        simulation.run(options.replicates, progress=lambda share, step: progress(share, f"{step}, without the cluster"))


def show_failure() -> None:
    """Say why the last simulation left the cluster, if it did."""
    if cause := st.session_state.get(_FAILURE):
        words = (
            "The cluster could not be used, so the last simulation went on without it. That changes only its speed. "
            f"For whoever runs the cluster: {cause}"
        )
        st.warning(display.plain(words))
