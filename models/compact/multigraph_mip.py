"""The MIP of Lai and Demirag: one day, a limited mixed fleet, parallel arcs and a shift limit.

Rows (2), (3) and (7)-(9) are in `rows`. This file adds the fleet limit and the flow of goods.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Var

from fleetfit.core.budget import Budget
from fleetfit.core.problem.features import Feature
from fleetfit.core.problem.problem import Problem
from fleetfit.models.compact.network import Move, driven, legs_of, net_outflow, of_type
from fleetfit.models.compact.rows import SUPPORTED as ROUTING
from fleetfit.models.compact.rows import check_fit, limit_each_day, routing_model, set_objective
from fleetfit.models.compact.tightening import add_covers, useful_capacities

SUPPORTED = ROUTING - {Feature.MANY_DAYS, Feature.HIRING}


def multigraph_model(
    problem: Problem,
    *,
    tighten: bool = True,
    valid_inequalities: bool = True,
    flow_per_type: bool = False,
    fleet_limits: bool = True,
    budget: Budget | None = None,
) -> Any:
    """The Pyomo model that minimises (1) subject to (2)-(11). `delivered` is y: what a route has delivered so far.

    Args:
        tighten: False gives the printed rows.
        valid_inequalities: Adds (12)-(14).
        flow_per_type: The variant of Baldacci et al., with (15) and (16) in place of (6).
        fleet_limits: False leaves out (4), so that the model sizes the fleet freely. `model.problem`, and so every
            plan read from the model, is then the problem without `max_owned`.
        budget: Building stops with NoPlanError when it expires.
    """
    if not fleet_limits:
        problem = replace(problem, vehicles=[replace(vehicle, max_owned=None) for vehicle in problem.vehicles])
    check_fit("multigraph-mip", problem, SUPPORTED)
    model = routing_model("multigraph-mip", problem, tighten=tighten, budget=budget)

    @model.Constraint(model.days, model.types)
    def available(m: Any, t: str, k: str) -> Any:
        """(4): each route needs an owned vehicle, and `owned` is at most m_k."""
        return m.required[t, k] <= m.owned[k]

    limit_each_day(model)
    if flow_per_type:
        _add_flow_per_type(model)
    else:
        _add_flow(model)
    if valid_inequalities:
        _add_valid_inequalities(model)
    if tighten:
        add_covers(model)
    (day,) = problem.days
    set_objective(model, sum(day.weight * v.use_cost * model.required[day.name, v.name] for v in problem.vehicles))
    return model


def _room(model: Any) -> Callable[[Move], float]:
    """The function that gives Q_k - d_j for a move."""
    capacity, demand = useful_capacities(model), model.network.demand
    return lambda move: capacity[move.day, move.vehicle] - demand[move.day, move.target]


def _add_flow(model: Any) -> None:
    network, room = model.network, _room(model)
    model.delivered = Var(model.legs, within=NonNegativeReals)

    @model.Constraint(model.stops)
    def demand(m: Any, t: str, i: str) -> Any:
        """(5): each customer's order adds to what was delivered."""
        return net_outflow(network, m.delivered, t, i) == network.demand[t, i]

    @model.Constraint(model.legs)
    def capacity(m: Any, t: str, i: str, j: str) -> Any:
        """(6): the next customer's order still fits."""
        return m.delivered[t, i, j] <= driven(m, network.between[t, i, j], room)

    if model.tightened:

        @model.Constraint([(t, i, j) for t, i, j in model.legs if network.demand[t, i]])
        def delivered_floor(m: Any, t: str, i: str, j: str) -> Any:
            """(12) for each leg alone."""
            return m.delivered[t, i, j] >= network.demand[t, i] * driven(m, network.between[t, i, j])


def _add_flow_per_type(model: Any) -> None:
    network, room = model.network, _room(model)
    keys = list(dict.fromkeys((*move[:3], move.vehicle) for move in network.moves))
    model.delivered = Var(keys, within=NonNegativeReals)

    @model.Constraint(model.stops, model.types)
    def demand(m: Any, t: str, i: str, k: str) -> Any:
        """(5) for each type: the order adds to the flow of the type that serves it."""
        if not (leaving := of_type(network.out_of[t, i], k)):
            return Constraint.Skip
        return net_outflow(network, m.delivered, t, i, k) == network.demand[t, i] * driven(m, leaving)

    @model.Constraint(keys)
    def capacity(m: Any, t: str, i: str, j: str, k: str) -> Any:
        """(15), on the type's own flow: one flow under every type's bound could only be 0."""
        return m.delivered[t, i, j, k] <= driven(m, of_type(network.between[t, i, j], k), room)

    @model.Constraint(keys)
    def delivered_floor(m: Any, t: str, i: str, j: str, k: str) -> Any:
        """(16), with d_i for the printed d_j: it is the order at i that has been delivered by now."""
        return m.delivered[t, i, j, k] >= network.demand[t, i] * driven(m, of_type(network.between[t, i, j], k))


def _add_valid_inequalities(model: Any) -> None:
    network, end = model.network, model.problem.depot_names[-1]
    flows: dict[tuple[str, ...], list[Any]] = {}
    for key, flow in model.delivered.items():
        flows.setdefault(key[:3], []).append(flow)

    def delivered_along(moves: list[Move]) -> Any:
        return sum(flow for leg in legs_of(moves) for flow in flows[leg])

    @model.Constraint(model.stops)
    def onward_load(m: Any, t: str, i: str) -> Any:
        """(12): a vehicle that goes on from a customer has delivered that customer's order."""
        if not (onward := [move for move in network.out_of[t, i] if move.target != end]):
            return Constraint.Skip
        return delivered_along(onward) >= network.demand[t, i] * driven(m, onward)

    if not network.stops:
        return

    @model.Constraint(model.days)
    def all_delivered(m: Any, t: str) -> Any:
        """(13): the routes end with the whole demand delivered."""
        return delivered_along(network.into[t, end]) == float(network.days[t].nodes.demand.sum())

    @model.Constraint(model.days)
    def fresh_start(m: Any, t: str) -> Any:
        """(14): the routes start with nothing delivered and no time gone."""
        first = network.out_of[t, network.depot]
        elapsed = [m.elapsed[leg] for leg in legs_of(first)] if hasattr(m, "elapsed") else []
        return delivered_along(first) + sum(elapsed) == 0
