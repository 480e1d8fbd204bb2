"""Cuts that keep a compact model's relaxation from serving far customers on a loop of their own.

The flow rows forbid subtours only weakly where orders are small, and there are too many cuts to state them all. With
x_k(in S) the flow of kind k into a set S of customers, they are x_k(in S) >= x_k(in {i}) for i in S, and the rounded
capacity inequality x(in S) >= ceil(demand of S / largest capacity). The sets are the sinks of minimum cuts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConstraintList
from scipy.sparse import csgraph, csr_array

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Count, Parameters, Positive
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE
from fleetfit.models.compact.network import Move, driven, of_type
from fleetfit.models.solvers.link import Link

_SCALE = 10**6
"""The maximum flow needs whole numbers, so flows are counted in millionths."""


@dataclass(frozen=True, kw_only=True)
class ConnectivityParameters(Parameters):
    """How long cuts are sought.

    Attributes:
        rounds: The most times that the relaxation is solved.
        least_violation: In vehicles. A cut that is violated by less is passed over.
    """

    rounds: Count = 15
    least_violation: Positive = 0.05


def add_connectivity_cuts(
    model: Any, link: Link, budget: Budget, parameters: ConnectivityParameters = ConnectivityParameters()
) -> float:
    """Adds the cuts that the relaxation violates to `model.connectivity` and the link. Returns a proven bound."""
    if not hasattr(model, "connectivity"):
        model.connectivity = ConstraintList()
    bound = -math.inf
    for _ in range(parameters.rounds):
        outcome = link.program.relax(budget)
        if outcome.values is None:
            break
        bound = outcome.bound
        cuts = []
        for day in model.problem.days:
            if not budget.expired():
                flows = _flows(model, link, day, outcome.values)
                for cut in _violated(model, day, flows, parameters.least_violation):
                    cuts.append(model.connectivity.add(cut))
        if not cuts:
            break
        link.add_constraints(cuts)
    return bound


def _flows(model: Any, link: Link, day: Day, values: Floats) -> Floats:
    """[type, from node, to node], for the moves into customers."""
    flows = np.zeros((len(day.vehicles), len(day.stops) + 1, len(day.stops) + 1))
    for customer, j in day.node_of.items():
        for move in model.network.into[day.name, customer]:
            drive = model.drive[move[:5]]
            if level := drive.value if drive.fixed else values[link.column(drive)]:
                flows[day.type_of[move.vehicle], day.node_of.get(move.origin, 0), j] += level
    return flows


def _violated(model: Any, day: Day, flows: Floats, violation: float) -> Iterator[Any]:
    """A type enters a set of customers if it serves one of them, and enough vehicles enter to carry its demand."""

    def entering(nodes: tuple[int, ...]) -> list[Move]:
        inside = dict.fromkeys(day.stops[node - 1].customer for node in nodes)
        return [move for i in inside for move in model.network.into[day.name, i] if move.origin not in inside]

    sets: dict[tuple[int, ...], None] = {}
    for vehicle, flow in zip(day.vehicles, flows, strict=True):
        for node, nodes in _cut_off(flow, violation):
            sets[nodes] = None
            visits = of_type(model.network.into[day.name, day.stops[node - 1].customer], vehicle.name)
            yield driven(model, of_type(entering(nodes), vehicle.name)) >= driven(model, visits)
    total = flows.sum(axis=0)
    for nodes in sets:
        inside = list(nodes)
        needed = math.ceil(day.nodes.demand[inside].sum() / (day.types.capacity.max() + TOLERANCE) - 1e-9)
        if total[:, inside].sum() - total[np.ix_(inside, inside)].sum() < needed - violation:
            yield driven(model, entering(nodes)) >= needed


def _cut_off(flow: Floats, violation: float) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each node that is visited more than the depot can reach it, with the nodes behind a minimum cut."""
    visits, seen = flow.sum(axis=0), set()
    graph = csr_array((np.maximum(flow, 0) * _SCALE).astype(np.int32))
    for node in np.argsort(-visits, kind="stable").tolist():
        if node in seen or visits[node] - flow[0, node] <= violation:
            continue
        found = csgraph.maximum_flow(graph, 0, node)
        if found.flow_value < (visits[node] - violation) * _SCALE:
            behind = csgraph.breadth_first_order((graph - found.flow > 0).T, node, return_predecessors=False).tolist()
            seen.update(behind)
            yield node, tuple(sorted(behind))
