"""Routes for other programs: GeoJSON for maps, and the solution files of routing benchmarks."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import Route
from fleetfit.core.plan.tables import TIME_COLUMNS, route_table
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.direct import DEPOT
from fleetfit.report.spreadsheets import clock
from fleetfit.roads.streets import CREDIT, Streets

_MOST_SLOTS = 100_000


def is_mapped(problem: Problem, plan: Plan) -> bool:
    """Whether every place in the plan has coordinates."""
    visited = {visit.customer for day in plan.days for route in day.routes for visit in route.stops}
    return visited.union(problem.depot_names, *(day.carried for day in plan.days)) <= problem.locations.keys()


def geojson_text(problem: Problem, plan: Plan, streets: Streets | None = None) -> str | None:
    """A point for each depot and customer, and a line for each route. None unless the case is geographic."""
    if not (problem.geographic and is_mapped(problem, plan)):
        return None
    routes = [route for day in plan.days for route in day.routes]
    visits = Counter(visit.customer for route in routes for visit in route.stops)
    carried = Counter(customer for day in plan.days for customer in day.carried)
    at = {place: (lon, lat) for place, (lat, lon) in problem.locations.items()}
    features = [_feature("Point", at[depot], kind="depot", name=depot) for depot in problem.depot_names]
    for name in visits + carried:
        counts = {"visits": visits[name]} | ({"carried": carried[name]} if carried else {})
        features.append(_feature("Point", at[name], kind="customer", name=name, **counts))
    table = route_table(plan)
    for route, row in zip(routes, table.rows, strict=True):
        cells = {
            column: clock(cell) if column in TIME_COLUMNS else round(cell, 4) if isinstance(cell, float) else cell
            for column, cell in zip(table.columns, row, strict=True)
            if cell is not None
        }
        legs = list(pairwise(route_places(problem, route)))
        line = [at[legs[0][0]]]
        for leg in legs:
            if streets and leg in streets.lines:
                line += streets.lines[leg][:, ::-1].tolist()
            line.append(at[leg[1]])
        if streets:
            cells["follows_streets"] = all(leg in streets.lines for leg in legs)
        parts = _cut_at_antimeridian(line)
        shape = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        features.append(_feature(*shape, kind="route", **cells))
    about: dict[str, Any] = {"attribution": CREDIT, "note": streets.note} if streets else {}
    about |= {"left_out": plan.left_out, "draft": plan.draft}
    collection = {"type": "FeatureCollection", **{key: value for key, value in about.items() if value}}
    return json.dumps({**collection, "features": features}, separators=(",", ":")).replace("<", "\\u003c") + "\n"


def solution_text(problem: Problem, plan: Plan) -> str | None:
    """The VRPLIB solution of a benchmark: one day named "1", with numbered customers and types. Otherwise None.

    Where several types all have limits, route n belongs to vehicle n, in order of type, and unused vehicles have
    empty routes. `Types` gives the type of each line. A 0 is a reload at the depot.
    """
    names = [vehicle.name for vehicle in problem.vehicles]
    if [day.day for day in plan.days] != ["1"] or len(problem.days) > 1:
        return None
    if not all(name.isascii() and name.isdigit() for name in (*names, *problem.days[0].node_of)):
        return None
    limits = [vehicle.max_owned or 0 for vehicle in problem.vehicles]
    slots = len(names) > 1 and all(v.max_owned is not None for v in problem.vehicles) and sum(limits) <= _MOST_SLOTS
    lines: list[tuple[str, list[str]]] = []
    for name, limit in zip(names, limits, strict=True):
        routes = [route_places(problem, route)[1:-1] for route in plan.days[0].routes if route.vehicle == name]
        lines += [(name, ["0" if place == DEPOT else place for place in places]) for places in routes]
        if slots:
            lines += [(name, [])] * (limit - len(routes))
    text = "".join(" ".join([f"Route #{n}:", *places]) + "\n" for n, (_, places) in enumerate(lines, 1))
    if len(names) > 1:
        text += f"Types: {' '.join(name for name, _ in lines)}\n"
    return text + f"Cost {plan.cost:.2f}\n"


def route_places(problem: Problem, route: Route) -> list[str]:
    """Each place at which a route calls, from its depot to its end, with the depot at each reload."""
    home = route.depot or problem.depot_names[0]
    if route.depot is None and problem.depots:  # a type with one depot need not name it
        day = problem.days[0]
        home = day.driven_by(day.kind_of(route.vehicle, None, route.hired)).start_depot
    places, trip = [home], 1
    for visit in route.stops:
        places += [home, visit.customer] if visit.trip > trip else [visit.customer]
        trip = visit.trip
    return [*places, home if problem.depots else problem.end_depot]


def _cut_at_antimeridian(line: Sequence[Sequence[float]]) -> list[list[Sequence[float]]]:
    """RFC 7946 draws a line straight in longitude, so one that crosses 180 degrees is cut there."""
    parts = [[line[0]]]
    for (lon, lat), point in pairwise(line):
        if abs(point[0] - lon) > 180:
            edge = math.copysign(180, lon)
            span = point[0] + 2 * edge - lon
            crossing = round(lat + (point[1] - lat) * ((edge - lon) / span if span else 0.0), 7)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append(point)
    return parts


def _feature(shape: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}
