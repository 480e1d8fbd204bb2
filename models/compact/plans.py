"""From a plan to the values of a compact model's variables, and back."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from fleetfit.core.errors import InvalidPlanError, NoPlanError
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan, Route
from fleetfit.core.plan.tour import Tour, from_route, to_route
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.models.compact.network import Move
from fleetfit.models.compact.rows import further_loads

_ROUTE_VARIABLES = ("drive", "cargo", "delivered", "elapsed", "further_load")


def set_start(model: Any, plan: Plan) -> None:
    """Gives every variable that is not fixed its value in `plan`, which must serve `model.problem`."""
    plan = priced(model.problem, plan)
    values: dict[str, dict[Any, float]] = {name: {} for name in (*_ROUTE_VARIABLES, "required", "hired", "idle")}
    values["owned"] = dict(plan.fleet)
    values["bought"] = {k: max(0, n - model.network.vehicles[k].owned) for k, n in plan.fleet.items()}
    for day, entry in zip(model.problem.days, plan.days, strict=True):
        used = Counter((route.vehicle, route.hired) for route in entry.routes)
        for k, owned in plan.fleet.items():
            values["required"][day.name, k] = used[k, False] + used[k, True]
            values["hired"][day.name, k] = used[k, True]
            values["idle"][day.name, k] = owned - used[k, False]
        loads = further_loads(day)
        for route in entry.routes:
            for name, key, value in _along(model, _moves_of(model, day, from_route(day, route)), loads):
                values[name][key] = value
    for name, given in values.items():
        for key, variable in getattr(model, name, {}).items():
            if not variable.fixed:
                variable.set_value(given.get(key, 0), skip_validation=True)


def plan_from_model(model: Any) -> Plan:
    """The plan that a compact model's variables hold, checked and priced from its routes.

    It keeps the model's fleet and hires, so that it honours any constraint that was added to them.
    """
    if any(variable.value is None for variable in model.required.values()):
        raise NoPlanError("the model holds no solution; solve it first")
    fleet = {k: round(model.owned[k].value or v.min_owned) for k, v in model.network.vehicles.items()}
    days = [DayPlan(day.name, list(_routes(model, day, fleet))) for day in model.problem.days]
    bases = {depot.name: fleet for depot in model.problem.depots}  # there is at most one
    return priced(model.problem, Plan(fleet=fleet, bases=bases, days=days, cost=0.0, method=model.name))


def _moves_of(model: Any, day: Day, tour: Tour) -> list[Move]:
    moves, vehicle = [], day.vehicles[tour.vehicle].name
    for leg, (i, j) in enumerate(pairwise((0, *tour.nodes, 0))):
        wanted = (tour.ways[leg] if tour.ways else 0, vehicle)
        parallel = model.network.between[day.name, legs.place(day, i), legs.place(day, j, end=True)]
        moves.append(next(move for move in parallel if (move.way, move.vehicle) == wanted))
    return moves


def _along(model: Any, moves: list[Move], loads: dict[str, dict[str, float]]) -> Iterator[tuple[str, Any, float]]:
    """The (variable, index, value) that one route sets, for every variable that some formulation has."""
    demand, service = model.network.demand, model.network.service
    total = sum(demand[move.day, move.target] for move in moves)
    delivered, elapsed, further = 0.0, 0.0, dict.fromkeys(loads, 0.0)
    for move in moves:
        leg = move[:3]
        yield "drive", move[:5], 1
        yield "cargo", leg, total - delivered
        yield "delivered", leg, delivered
        yield "delivered", (*leg, move.vehicle), delivered
        yield "elapsed", leg, elapsed
        for dimension, load in loads.items():
            yield "further_load", (*leg, dimension), further[dimension]
            further[dimension] += load.get(move.target, 0.0)
        delivered += demand[move.day, move.target]
        elapsed += move.minutes + service[move.day, move.target]


def _routes(model: Any, day: Day, fleet: dict[str, int]) -> Iterator[Route]:
    def taken(place: str) -> list[Move]:
        return [move for move in model.network.out_of[day.name, place] if (model.drive[move[:5]].value or 0) > 0.5]

    starts = taken(day.start_depot)
    own = {k: n - _hires(model, day.name, k, n, fleet[k]) for k, n in Counter(e.vehicle for e in starts).items()}
    for first in starts:
        moves = [first]
        while moves[-1].target != day.end_depot:
            onward = taken(moves[-1].target)
            if len(onward) != 1 or len(moves) > len(day.stops):
                raise InvalidPlanError(f"day {day.name}: the model's values are no route at {moves[-1].target!r}")
            moves += onward
        nodes = tuple(day.node_of[move.target] for move in moves[:-1])
        own[first.vehicle] -= 1
        tour = Tour(day.type_of[first.vehicle], nodes, 0.0, tuple(move.way for move in moves))
        yield to_route(day, tour, hired=own[first.vehicle] < 0)


def _hires(model: Any, day: str, k: str, required: int, owned: int) -> int:
    """An unfinished search of (24) may overstate its continuous `hired`, so a fraction of a hire is dropped."""
    stated = int((model.hired[day, k].value or 0) + 1e-4) if hasattr(model, "hired") else 0
    return min(required, max(stated, required - owned))
