"""The variables and rows that every compact model has: the fleet, the routes, and the limits on a route.

"M" equation numbers are those of Mardaneh, Lin and Loxton, and "L" those of Lai and Demirag.
"""

import math
from typing import Any

import pyomo.core as pyo

from fleetfit.core.budget import Budget
from fleetfit.core.errors import UnsupportedError
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_FLEET, PLAIN_ROUTING, Feature, features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.models.compact.network import MAX_BINARIES, Move, Network, count_binaries, driven, net_outflow, of_type
from fleetfit.models.parts.fleet_rows import add_fleet, add_labelled_rows, finite, labelled_cost, labelled_program

SUPPORTED = (
    PLAIN_ROUTING
    | PLAIN_FLEET
    | {Feature.ARCS, Feature.MISSING_LEGS, Feature.DIMENSIONS, Feature.HIRE_LIMIT, Feature.TRADE, Feature.FLEET_ROWS}
)
"""What the shared rows can express. A formulation may support less."""

VISITS = "#visits"
"""The load dimension that counts one for each visit with no quantity."""


def check_fit(name: str, problem: Problem, supported: frozenset[Feature]) -> None:
    """Raises UnsupportedError if the problem is too large for a formulation, or has a feature that it lacks."""
    if (size := count_binaries(problem)) > MAX_BINARIES:
        raise UnsupportedError(
            f"{name} would need about {size:,} binary variables, and the limit is {MAX_BINARIES:,}. "
            "Use the method auto, which is made for problems of this size."
        )
    refuse(name, features(problem), supported)


def routing_model(name: str, problem: Problem, *, tighten: bool, budget: Budget | None) -> Any:
    """A model with the fleet and the routes, but with no limit on quantity and no objective yet."""
    model = pyo.ConcreteModel(name=name)
    model.problem = problem
    model.tightened = tighten
    model.network = network = Network(problem, prune=tighten, budget=budget)
    model.days = pyo.Set(initialize=list(network.days))
    model.stops = pyo.Set(dimen=2, initialize=network.stops)
    model.legs = pyo.Set(dimen=3, initialize=list(network.between))
    model.moves = pyo.Set(dimen=5, initialize=[move[:5] for move in network.moves])
    add_fleet(model, problem)
    _add_routes(model, network)
    if any(vehicle.max_hours is not None for vehicle in problem.kinds):
        _add_shift_limits(model, network)
    _add_further_loads(model, network)
    return model


def limit_each_day(model: Any) -> None:
    """Bounds `hired`, if the model has it, and adds the daily rows. Each formulation prints its own `cover`."""
    program = labelled_program(model.problem)
    limits = dict(zip(model.types, program.terms.hire_limit, strict=True))
    for (_, k), hired in getattr(model, "hired", {}).items():
        hired.setub(finite(limits[k]))
    for day in model.days:
        program.add_daily_rows(day)
    add_labelled_rows(model, program.rows)


def set_objective(model: Any, dispatch_cost: Any) -> None:
    """Completes a model: minimise the costs of owning, of sending vehicles out, and of travel."""
    network = model.network
    travel = driven(model, network.moves, lambda move: move.cost)
    owning = labelled_cost(model, labelled_program(model.problem).add_owning())
    model.total_cost = pyo.Expression(expr=owning + dispatch_cost + travel)
    model.cost = pyo.Objective(expr=model.total_cost)
    network.budget = None


def largest_weight(model: Any) -> float:
    """The largest figure by which a row multiplies `drive`."""
    network = model.network
    figures = [*network.demand.values()] if model.tightened else [v.capacity for v in network.vehicles.values()]
    if hasattr(model, "elapsed"):
        figures += [move.minutes for move in network.moves]
    return float(max(figures, default=0.0))


def further_loads(day: Day) -> dict[str, dict[str, float]]:
    """Each customer's load in each dimension besides quantity that matters on a day.

    Only a load that is delivered keeps a customer off a subtour, so visits with no quantity get one of their own.
    """
    loads = {
        dimension: {customer: float(day.nodes.extra_demand[node, :, d].sum()) for customer, node in day.node_of.items()}
        for d, dimension in enumerate(day.dimensions)
    }
    loads[VISITS] = {stop.customer: float(stop.quantity == 0) for stop in day.stops}
    return {dimension: load for dimension, load in loads.items() if any(load.values())}


def _add_routes(model: Any, network: Network) -> None:
    """`drive` is x, with M(14) and L(11). `required` is r, with M(10) and M(13)."""
    model.drive = pyo.Var(model.moves, within=pyo.Binary)
    model.required = pyo.Var(model.days, model.types, within=pyo.NonNegativeIntegers)

    @model.Constraint(model.stops)
    def visit_once(m: Any, t: str, i: str) -> Any:
        """M(2), L(2): one vehicle calls at each customer."""
        return driven(m, network.into[t, i]) == 1

    @model.Constraint(model.stops, model.types)
    def continuity(m: Any, t: str, i: str, k: str) -> Any:
        """M(3), L(3): the type that arrives at a customer also leaves. The depot's balance follows."""
        arriving, leaving = of_type(network.into[t, i], k), of_type(network.out_of[t, i], k)
        return driven(m, arriving) == driven(m, leaving) if arriving or leaving else pyo.Constraint.Skip

    @model.Constraint(model.days, model.types)
    def departures(m: Any, t: str, k: str) -> Any:
        """M(7): each departure from the depot takes a vehicle."""
        return driven(m, of_type(network.out_of[t, network.depot], k)) == m.required[t, k]


def _add_shift_limits(model: Any, network: Network) -> None:
    """`elapsed` is w, with L(9): the minutes since a route began, as it starts a leg."""
    model.elapsed = pyo.Var(model.legs, within=pyo.NonNegativeReals)
    slowest = dict.fromkeys(network.days, 0.0)
    for (t, i), moves in list(network.out_of.items()):
        slowest[t] += network.service[t, i] + max((move.minutes for move in moves), default=0.0)

    def latest_start(move: Move) -> float:
        hours = network.vehicles[move.vehicle].max_hours
        limit = slowest[move.day] if hours is None else 60 * hours
        return limit - (move.to_go if model.tightened else network.service[move.day, move.target] + move.minutes)

    @model.Constraint(model.stops)
    def time_balance(m: Any, t: str, i: str) -> Any:
        """L(7): the drive to a customer and its service add to the time."""
        arrival = driven(m, network.into[t, i], lambda move: move.minutes)
        return net_outflow(network, m.elapsed, t, i) == network.service[t, i] + arrival

    @model.Constraint(model.legs)
    def shift_limit(m: Any, t: str, i: str, j: str) -> Any:
        """L(8): a leg starts early enough to end within the shift. Tightened: early enough to get home."""
        return m.elapsed[t, i, j] <= driven(m, network.between[t, i, j], latest_start)

    if model.tightened:
        for t, i, j in model.legs:
            if i == network.depot:
                model.elapsed[t, i, j].setub(0)


def _add_further_loads(model: Any, network: Network) -> None:
    """`further_load` is what has been delivered in a dimension as a leg starts. Its rows follow L(5) and L(6)."""
    loads = {t: further_loads(day) for t, day in network.days.items()}
    totals = {(t, d): sum(load.values()) for t in loads for d, load in loads[t].items()}
    if not totals:
        return
    keys = [(*leg, d) for leg in model.legs for d in loads[leg[0]]]
    model.further_load = pyo.Var(keys, within=pyo.NonNegativeReals)

    @model.Constraint([(t, i, d) for t, i in model.stops for d in loads[t]])
    def further_balance(m: Any, t: str, i: str, d: str) -> Any:
        return net_outflow(network, m.further_load, t, i, d) == loads[t][d][i]

    @model.Constraint(keys)
    def further_capacity(m: Any, t: str, i: str, j: str, d: str) -> Any:
        def room(move: Move) -> float:
            limit = network.vehicles[move.vehicle].capacities.get(d, math.inf)
            return min(limit, totals[t, d]) - loads[t][d].get(j, 0.0)

        return m.further_load[t, i, j, d] <= driven(m, network.between[t, i, j], room)
