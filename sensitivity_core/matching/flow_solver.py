"""The call to OR-Tools. A worker's process runs this file, so it imports nothing of the package."""

from typing import Any

import numpy as np


def min_cost_flow(*, tails: Any, heads: Any, capacities: Any, costs: Any, supplies: Any) -> dict[str, Any]:
    """Return the solver's "status" and, if that is "OPTIMAL", the "amounts" on the arcs. All numbers are integers."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    indices = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
    status = solver.solve()
    return {"status": status.name, "amounts": solver.flows(indices) if status == solver.OPTIMAL else None}
