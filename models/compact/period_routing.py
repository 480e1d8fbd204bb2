"""Constraints (1)-(14) of Mardaneh, Lin and Loxton, which their two MILPs share.

The fleet and the routes, (1)-(3) and (7), are in `rows`. This file adds the flow of goods.
"""

from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Var

from fleetfit.core.budget import Budget
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.models.compact.network import Move, driven, legs_of, net_outflow
from fleetfit.models.compact.rows import SUPPORTED, check_fit, routing_model
from fleetfit.models.compact.tightening import add_covers, useful_capacities


def period_model(name: str, problem: Problem, *, tighten: bool, budget: Budget | None) -> Any:
    """A model with (1)-(14), and no objective yet."""
    check_fit(name, problem, SUPPORTED)
    model = routing_model(name, problem, tighten=tighten, budget=budget)
    _add_cargo(model)
    if tighten:
        add_covers(model)
    return model


def hire_price(vehicle: VehicleType) -> float:
    """Gamma. A type that cannot be hired has its hires bounded to 0, so any price will do."""
    return vehicle.use_cost if vehicle.hire_cost is None else vehicle.hire_cost


def _add_cargo(model: Any) -> None:
    """`cargo` is y, with (11): the quantity on board along a leg."""
    network, end = model.network, model.problem.depot_names[-1]
    model.cargo = Var(model.legs, within=NonNegativeReals)
    useful = useful_capacities(model)

    def room(move: Move) -> float:
        delivered = network.demand[move.day, move.origin] if model.tightened else 0.0
        return useful[move.day, move.vehicle] - delivered

    @model.Constraint(model.stops)
    def demand(m: Any, t: str, i: str) -> Any:
        """(4): each customer's order comes off the vehicle."""
        return -net_outflow(network, m.cargo, t, i) == network.demand[t, i]

    @model.Constraint(model.legs)
    def capacity(m: Any, t: str, i: str, j: str) -> Any:
        """(6), and (5) for legs from the depot: cargo fits its vehicle. Tightened: beside the order just delivered."""
        return m.cargo[t, i, j] <= driven(m, network.between[t, i, j], room)

    @model.Constraint(model.days)
    def return_empty(m: Any, t: str) -> Any:
        """(8): nothing reaches the end depot."""
        last = legs_of(network.into[t, end])
        return sum(m.cargo[leg] for leg in last) == 0 if last else Constraint.Skip

    if model.tightened:

        @model.Constraint([(t, i, j) for t, i, j in model.legs if network.demand[t, j]])
        def cargo_floor(m: Any, t: str, i: str, j: str) -> Any:
            """A vehicle brings at least the order of its next customer."""
            return m.cargo[t, i, j] >= network.demand[t, j] * driven(m, network.between[t, i, j])
