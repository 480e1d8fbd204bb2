"""Checks one route against the rules of its day, and prices it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.load_check import check_compartments, check_pickups, check_trip, delivery
from fleetfit.core.plan.route import Route, RouteFigures
from fleetfit.core.plan.schedule import Call, Rest, Timetable, timetable
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.route_rule import Itinerary, surcharge
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.roads import Path, Roads
from fleetfit.core.validate import TOLERANCE


def price_route(day: Day, route: Route) -> RouteFigures:
    """The route's figures at its best departure time. Raises InvalidPlanError if it breaks a rule."""
    try:
        return _price(day, route)
    except InvalidPlanError as fault:
        via = ", ".join(visit.customer for visit in route.stops[:3]) + (", ..." if len(route.stops) > 3 else "")
        raise InvalidPlanError(f"day {day.name}, {route.vehicle} route via {via}: {fault}") from None


def route_nodes(day: Day, route: Route) -> list[int]:
    """The nodes from depot to depot, with 0 for each reload."""
    nodes, trip = [0], 1
    for visit in route.stops:
        if visit.customer not in day.node_of:
            raise InvalidPlanError(f"{visit.customer!r} has no order on this day")
        if visit.trip == trip + 1 and len(nodes) > 1:
            nodes.append(0)
        elif visit.trip != trip:
            raise InvalidPlanError("its trips are not numbered 1, 2, 3 in order")
        trip = visit.trip
        nodes.append(day.node_of[visit.customer])
    return [*nodes, 0]


def split_arcs(day: Day, nodes: Sequence[int], arc_ids: Sequence[str]) -> list[Path]:
    """The arcs of each leg. A leg ends when it first reaches its target."""
    assert isinstance(day.travel, Roads)
    known, remaining, found = day.travel.network.by_id, iter(arc_ids), []
    for origin, target in pairwise(nodes):
        at, end, path = legs.place(day, origin), legs.place(day, target, end=True), []
        while at != end:
            arc = known.get(next(remaining, ""))
            if arc is None or arc.origin != at or (arc.target != end and not day.travel.has_junctions):
                raise InvalidPlanError(f"its arcs do not lead from {at!r} to {end!r}")
            path.append(arc)
            at = arc.target
        found.append(tuple(path))
    if next(remaining, None) is not None:
        raise InvalidPlanError("its arcs go on past the depot")
    return found


def _price(day: Day, route: Route) -> RouteFigures:
    kind = day.kind_of(route.vehicle, route.depot, route.hired)
    day, vehicle = day.driven_by(kind), day.vehicles[kind]
    dispatch = vehicle.hire_cost if route.hired else vehicle.use_cost
    if dispatch is None:
        raise InvalidPlanError("this type cannot be hired")
    if not route.stops:
        raise InvalidPlanError("it has no stops")
    nodes = route_nodes(day, route)
    trips = route.stops[-1].trip
    if trips > vehicle.max_trips:
        raise InvalidPlanError(f"it makes {trips} trips, and the limit is {vehicle.max_trips}")
    if vehicle.max_stops is not None and len(route.stops) > vehicle.max_stops:
        raise InvalidPlanError(f"it makes {len(route.stops)} stops, and max_stops is {vehicle.max_stops}")
    collected: list[float] = []
    for trip in range(trips):
        visits = [visit for visit in route.stops if visit.trip == trip + 1]
        carried = check_trip(day, vehicle, visits)
        if day.has_pickups:
            collected += check_pickups(day, vehicle, visits)
        if vehicle.compartments:
            if route.compartments is None or len(route.compartments) != trips:
                raise InvalidPlanError("it does not say what each compartment holds on each trip")
            check_compartments(vehicle, route.compartments[trip], carried)
    km, driving, tolls = _drive(day, route, nodes)
    delivered = tuple(sum(delivery(day, visit).values()) for visit in route.stops)
    if vehicle.max_km is not None and km > vehicle.max_km + TOLERANCE:
        raise InvalidPlanError(f"it drives {km:.3f} km, and max_km is {vehicle.max_km:g}")
    departure, arrivals, starts, minutes, break_start = _schedule(day, vehicle, nodes, driving, delivered)
    if vehicle.max_hours is not None and minutes > 60 * vehicle.max_hours + TOLERANCE:
        raise InvalidPlanError(f"it takes {minutes / 60:.3f} h, and the shift limit is {vehicle.max_hours:g} h")
    emission_rate = day.co2_price * vehicle.co2_per_km
    figures = RouteFigures(
        km=km,
        hours=minutes / 60,
        load=sum(delivered),
        departure=departure,
        delivered=delivered,
        arrivals=arrivals,
        starts=starts,
        dispatch_cost=dispatch,
        distance_cost=km * (vehicle.cost_per_km - emission_rate),
        time_cost=max(minutes / 60, vehicle.min_paid_hours) * vehicle.cost_per_hour,
        tolls=tolls,
        overtime_cost=max(0.0, minutes / 60 - (vehicle.overtime_after_hours or 0.0)) * vehicle.overtime_per_hour,
        emission_cost=km * emission_rate,
        co2=km * vehicle.co2_per_km,
        collected=tuple(collected) if any(collected) else (),
        break_start=break_start,
    )
    if day.route_rule is None:
        return figures
    if (extra := surcharge(day.route_rule, _itinerary(day, route, figures))) == math.inf:
        raise InvalidPlanError("the route_rule vetoes it")
    return replace(figures, surcharge=extra)


def _itinerary(day: Day, route: Route, figures: RouteFigures) -> Itinerary:
    return Itinerary(
        day=day.name,
        vehicle=route.vehicle,
        depot=day.start_depot,
        customers=tuple(visit.customer for visit in route.stops),
        trips=tuple(visit.trip for visit in route.stops),
        delivered=figures.delivered,
        arcs=tuple(route.arcs or ()),
        km=figures.km,
        hours=figures.hours,
        departure=figures.departure,
        starts=figures.starts,
    )


def _drive(day: Day, route: Route, nodes: Sequence[int]) -> tuple[float, list[float], float]:
    """The distance, the minutes of each leg at the problem's speed, and the tolls."""
    if isinstance(day.travel, Roads):
        paths = split_arcs(day, nodes, route.arcs or ())
        arcs = [arc for path in paths for arc in path]
        if closed := [arc.id for arc in arcs if route.vehicle in arc.closed_to]:
            raise InvalidPlanError(f"arc {closed[0]!r} is closed to this type")
        driving = [sum(arc.minutes for arc in path) for path in paths]
        return sum(arc.km for arc in arcs), driving, sum(arc.toll_for(route.vehicle) for arc in arcs)
    if route.arcs:
        raise InvalidPlanError("it names arcs, but the problem has no arc table")
    km, minutes = legs.direct(day, np.array(nodes[:-1]), np.array(nodes[1:]))
    if math.isinf(total := float(km.sum())):
        leg = int(np.argmax(km))
        ends = legs.place(day, nodes[leg]), legs.place(day, nodes[leg + 1], end=True)
        raise InvalidPlanError(f"there is no way from {ends[0]!r} to {ends[1]!r}")
    return total, minutes.tolist(), 0.0


def _schedule(
    day: Day, vehicle: VehicleType, nodes: Sequence[int], driving: Sequence[float], delivered: Sequence[float]
) -> Timetable:
    pace = day.speed_kmh / (vehicle.speed_kmh or day.speed_kmh)
    calls, quantities = [], iter(delivered)
    for node, minutes in zip(nodes[1:-1], driving, strict=False):
        if node == 0:
            calls.append(Call(None, pace * minutes, ((0.0, math.inf),), vehicle.reload_minutes))
            continue
        stop = day.stops[node - 1]
        stay = stop.service_minutes + day.service_minutes_per_unit * next(quantities)
        calls.append(Call(stop.customer, pace * minutes, stop.windows or ((stop.earliest, stop.latest),), stay))
    calls.append(Call(None, pace * driving[-1], ((0.0, min(day.depot_closes, vehicle.shift_end or math.inf)),), 0.0))
    rest = Rest(day.break_after, day.break_minutes) if day.break_after < math.inf else None
    return timetable(max(day.depot_opens, vehicle.shift_start), calls, rest)
