"""The routes as the data that the page's script draws. Stops are stored by column, so that a year stays small."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fleetfit.analysis.fill import trip_fills
from fleetfit.core.arrays import Floats
from fleetfit.core.plan.load_check import delivery
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import Route
from fleetfit.core.plan.route_check import route_nodes, split_arcs
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.wording import number
from fleetfit.report.rounding import apportioned
from fleetfit.report.route_files import is_mapped
from fleetfit.report.units import Units
from fleetfit.roads.streets import Streets


def route_data(problem: Problem, plan: Plan, streets: Streets | None = None) -> dict[str, Any]:
    """Places are numbered, depots first. `points` holds their positions as (north, east), or is None.

    `streets` holds the line of a leg under "from to", in steps of 0.00001 degrees from one point to the next.
    """
    entries = {entry.day: entry for entry in plan.days}
    places = {name: n for n, name in enumerate(problem.depot_names)}
    days, units = [], Units.of(problem)
    for day in problem.days:
        data: dict[str, Any] = {"name": day.name, "weight": day.weight, "routes": None}
        if entry := entries.get(day.name):
            data["routes"] = [_route(day, route, places, units) for route in entry.routes]
            costs = apportioned([route.figures.cost for route in entry.routes if route.figures], 2)
            for route, cost in zip(data["routes"], costs, strict=True):
                route["cost"] = cost
            stops = [day.stops[day.node_of[customer] - 1] for customer in entry.carried]
            data["carried"] = [(places.setdefault(s.customer, len(places)), s.quantity, s.carrier_cost) for s in stops]
        days.append(data)
    return {
        "places": list(places),
        "depots": len(problem.depot_names),
        "bases": bool(problem.depots),
        "geographic": problem.geographic,
        "points": [_point(problem, place) for place in places] if is_mapped(problem, plan) else None,
        "streets": {
            f"{places[a]} {places[b]}": _steps(problem, line)
            for (a, b), line in (streets.lines if streets else {}).items()
        },
        "units": {"currency": units.currency, "prefix": units.prefix, "load": units.load, "distance": units.distance},
        "days": days,
    }


def _point(problem: Problem, place: str) -> tuple[float, float]:
    a, b = problem.locations[place]
    return (round(a, 6), round(_near_depot(problem, b), 6)) if problem.geographic else (round(b, 6), round(a, 6))


def _near_depot(problem: Problem, longitude: Any) -> Any:
    """The same meridian, counted on past 180 degrees where that keeps a case in one piece."""
    home = problem.locations[problem.depot_names[0]][1]
    return home + (longitude - home + 180) % 360 - 180


def _steps(problem: Problem, line: Floats) -> list[int]:
    points = np.rint(1e5 * np.column_stack((line[:, 0], _near_depot(problem, line[:, 1])))).astype(np.int64)
    return np.diff(points, axis=0, prepend=0).ravel().tolist()


def _route(day: Day, route: Route, places: dict[str, int], units: Units) -> dict[str, Any]:
    kind = day.kind_of(route.vehicle, route.depot, route.hired)
    figures, vehicle, day = route.figures, day.vehicles[kind], day.driven_by(kind)
    assert figures is not None
    stops = [day.stops[day.node_of[visit.customer] - 1] for visit in route.stops]
    data: dict[str, Any] = {
        "vehicle": route.vehicle,
        "hired": route.hired,
        "ends": (places[day.start_depot], places[day.end_depot]),
        "distance": round(units.length(figures.km), 2),
        "fills": [(round(fill.share, 4), fill.limit) for fill in trip_fills(day, vehicle, route)],
        "opens": max(day.depot_opens, vehicle.shift_start) > 0,
        "departure": round(figures.departure),
        "back": round(figures.departure + 60 * figures.hours),
        "places": [places.setdefault(visit.customer, len(places)) for visit in route.stops],
        "arrivals": [round(minutes) for minutes in figures.arrivals],
        "quantities": [round(quantity, 3) for quantity in figures.delivered],
    }
    if figures.starts != figures.arrivals:
        data["starts"] = [round(minutes) for minutes in figures.starts]
    if any(stop.earliest or stop.latest < math.inf for stop in stops):
        data["windows"] = [
            [(round(a), None if b == math.inf else round(b)) for a, b in s.windows or [(s.earliest, s.latest)]]
            for s in stops
        ]
    if figures.collected:
        data["pickups"] = [round(quantity, 3) for quantity in figures.collected]
    if figures.break_start is not None:
        data["rest"] = (round(figures.break_start), round(figures.break_start + day.break_minutes))
    optional = {"overtime": figures.overtime_cost, "co2": figures.co2}
    data |= {key: round(value, 2) for key, value in optional.items() if value}
    if route.stops[-1].trip > 1:
        data["trips"] = [visit.trip for visit in route.stops]
        data["reloads"] = list(_reloads(day, vehicle, route))
    if day.products != ("",):
        given = (delivery(day, visit) for visit in route.stops)
        data["products"] = [next(iter(g)) if len(g) == 1 else ", ".join(map(_amount, g.items())) for g in given]
    if route.compartments:
        data["compartments"] = [list(_compartments(vehicle, trip)) for trip in route.compartments]
    if route.arcs:
        data["legs"] = [", ".join(arc.id for arc in p) for p in split_arcs(day, route_nodes(day, route), route.arcs)]
    return data


def _reloads(day: Day, vehicle: VehicleType, route: Route) -> Iterator[tuple[int, int]]:
    """When each reload starts and ends. Nobody waits at the depot, so it ends one drive before the next arrival."""
    assert route.figures is not None
    nodes = route_nodes(day, route)
    if route.arcs:
        minutes = [sum(arc.minutes for arc in path) for path in split_arcs(day, nodes, route.arcs)]
    else:
        minutes = legs.direct(day, np.array(nodes[:-1]), np.array(nodes[1:])).minutes.tolist()
    pace = day.speed_kmh / (vehicle.speed_kmh or day.speed_kmh)
    from_depot = [drive for node, drive in zip(nodes, minutes, strict=False) if node == 0]
    trips = [visit.trip for visit in route.stops]
    for trip, drive in enumerate(from_depot[1:], 2):
        leaves = route.figures.arrivals[trips.index(trip)] - pace * drive
        yield round(leaves - vehicle.reload_minutes), round(leaves)


def _compartments(vehicle: VehicleType, loading: Sequence[tuple[str, float] | None]) -> Iterator[str]:
    for n, content in enumerate(loading):
        if content is None:
            yield "empty"
        else:
            product, quantity = content
            yield f"{number(quantity)} of {_amount((product, vehicle.compartment_sizes(product)[n]))}"


def _amount(content: tuple[str, float]) -> str:
    return f"{number(content[1])} {content[0]}".strip()
