"""The routes as the data that the page's script draws. Stops are stored by column, so that a year stays small."""

import math
from typing import Any

import numpy as np

from fleetfit.analysis.usage import trip_loads
from fleetfit.core.arrays import Floats
from fleetfit.core.plan.load_check import delivery
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import Route
from fleetfit.core.plan.route_check import route_nodes, split_arcs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import number
from fleetfit.report.route_files import is_mapped
from fleetfit.roads.streets import Streets


def route_data(problem: Problem, plan: Plan, streets: Streets | None = None) -> dict[str, Any]:
    """Places are numbered, depots first. `points` holds their positions as (north, east), or is None.

    `streets` holds the line of a leg under "from to", in steps of 0.00001 degrees from one point to the next.
    """
    entries = {entry.day: entry for entry in plan.days}
    places = {name: n for n, name in enumerate(problem.depot_names)}
    days = []
    for day in problem.days:
        data: dict[str, Any] = {"name": day.name, "weight": day.weight, "routes": None}
        if entry := entries.get(day.name):
            data["routes"] = [_route(day, route, places) for route in entry.routes]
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


def _route(day: Day, route: Route, places: dict[str, int]) -> dict[str, Any]:
    kind = day.kind_of(route.vehicle, route.depot, route.hired)
    figures, vehicle, day = route.figures, day.vehicles[kind], day.driven_by(kind)
    assert figures is not None
    stops = [day.stops[day.node_of[visit.customer] - 1] for visit in route.stops]
    trips = route.stops[-1].trip
    data: dict[str, Any] = {
        "vehicle": route.vehicle,
        "hired": route.hired,
        "ends": (places[day.start_depot], places[day.end_depot]),
        "km": round(figures.km, 2),
        "cost": round(figures.cost, 2),
        "fill": round(trip_loads(route) / (trips * vehicle.capacity), 3),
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
    if trips > 1:
        data["trips"] = [visit.trip for visit in route.stops]
    if day.products != ("",):
        given = (delivery(day, visit) for visit in route.stops)
        data["products"] = [next(iter(g)) if len(g) == 1 else ", ".join(map(_amount, g.items())) for g in given]
    if route.compartments:
        data["compartments"] = [[_amount(c) if c else "empty" for c in trip] for trip in route.compartments]
    if route.arcs:
        data["legs"] = [", ".join(arc.id for arc in p) for p in split_arcs(day, route_nodes(day, route), route.arcs)]
    return data


def _amount(content: tuple[str, float]) -> str:
    return f"{number(content[1])} {content[0]}".strip()
