"""The minimum-cost flow through a network, and the dual prices that prove it optimal."""

from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.errors import InputError
from sensitivity_core.matching.flow_solver import min_cost_flow
from sensitivity_core.progress import Progress
from sensitivity_core.workers.worker import Worker

# The solver multiplies costs by the number of nodes, and adds several together, within 64 bits.
_HEADROOM = 2.0**59
_STEPS_AT_ONCE = 10
# The solver cannot be interrupted, so a network with more arcs than this is solved in a process that can be ended.
_FEW_ARCS = 50_000


class Arcs(NamedTuple):
    """A network's arcs: each runs from its tail node to its head node, with a capacity and a cost per unit of flow."""

    tails: Ints
    heads: Ints
    capacities: Ints
    costs: Floats


def arcs(tails: Ints | int, heads: Ints | int, capacities: Ints | int, costs: Floats | float = 0.0) -> Arcs:
    """Return arcs with these fields, where a single number serves for every arc."""
    tail, head, capacity, cost = np.broadcast_arrays(tails, heads, capacities, costs)
    return Arcs(tail, head, capacity, cost)


def together(*parts: Arcs) -> Arcs:
    return Arcs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def finest_unit(largest_cost: float, nodes: int) -> float:
    """Return the smallest unit to which costs can be rounded without overflow in the solver."""
    return largest_cost * (nodes + 1) / _HEADROOM


class Flow(NamedTuple):
    """The amount on each arc of a flow that is optimal for `costs`, the arcs' costs as whole numbers of `unit`."""

    amounts: Ints
    costs: Ints
    unit: float


def has_flow_solver() -> bool:
    """Return whether OR-Tools is installed."""
    return find_spec("ortools") is not None


def least_flow(network: Arcs, supplies: Ints, unit: float, worker: Worker) -> Flow:
    """Return the minimum-cost flow, which must exist. Costs are rounded up to `unit`, or coarser if sums overflow."""
    if not has_flow_solver():
        raise InputError(
            "This match needs the library OR-Tools, which GammaScope installs on Python 3.11 to 3.14 only. Install it "
            "(pip install ortools), or match a fixed number of controls on the propensity score, with no fine balance."
        )
    costs = np.ceil(network.costs / unit).astype(np.int64)
    arguments = {**network._asdict(), "costs": costs, "supplies": supplies}
    solution = min_cost_flow(**arguments) if len(costs) <= _FEW_ARCS else worker.run(min_cost_flow, arguments)
    if solution["status"] == "BAD_COST_RANGE":
        return least_flow(network, supplies, 16 * unit, worker)
    if solution["status"] != "OPTIMAL":
        raise RuntimeError(f"The flow solver found a network {solution['status']} that was built around a match.")
    return Flow(solution["amounts"], costs, unit)


def potentials(network: Arcs, flow: Flow, nodes: int, progress: Progress, share: float) -> Floats:
    """Return the nodes' highest prices p ≤ 0 with cost + p[tail] - p[head] ≥ 0 on each arc whose flow could change.

    They are shortest distances in the residual network, found by Bellman and Ford's method. An arc that was left out
    of the network can improve the flow only if it breaks that inequality.
    """
    spare, used = flow.amounts < network.capacities, flow.amounts > 0
    tails = np.concatenate([network.tails[spare], network.heads[used]])
    order = np.argsort(tails, kind="stable")
    heads = np.concatenate([network.heads[spare], network.tails[used]])[order]
    costs = np.concatenate([flow.costs[spare], -flow.costs[used]])[order]
    degrees = np.bincount(tails, minlength=nodes)
    firsts = np.cumsum(degrees) - degrees
    distances, changed, steps = np.zeros(nodes, dtype=np.int64), np.arange(nodes), 0
    while changed.size:
        if (steps := steps + 1) % _STEPS_AT_ONCE == 0:
            progress(share, "Checking whether a closer match exists")
        counts = degrees[changed]
        leaving = np.repeat(firsts[changed] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        offers, ends = np.repeat(distances[changed], counts) + costs[leaving], heads[leaving]
        lower = offers < distances[ends]
        np.minimum.at(distances, ends[lower], offers[lower])
        changed = np.unique(ends[lower])
    return distances * flow.unit
