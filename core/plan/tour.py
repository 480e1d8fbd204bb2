"""A route in a day's own numbers, as solvers pass it around, and its conversion to and from a plan's route."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.check import carrier_cost, check_deliveries
from fleetfit.core.plan.load_check import delivery
from fleetfit.core.plan.route import Route, Visit
from fleetfit.core.plan.route_check import price_route, route_nodes, split_arcs
from fleetfit.core.problem import legs
from fleetfit.core.problem.compartments import load_compartments
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.roads import Path, Roads

CARRIER = -1
"""The `vehicle` of a tour that stands for one stop sent by carrier. It takes no offer and has no route."""

_ROUNDING = 1e-9
"""Two paths whose times or lengths differ by less are alike in that: the difference is rounding in their sums."""


class Tour(NamedTuple):
    """One vehicle's work, before it is settled whether the vehicle is owned or hired.

    Attributes:
        vehicle: The kind, which is an index into `Day.vehicles`, or -1 for one stop that goes by carrier.
        nodes: The nodes visited, without the depot at either end. A 0 between them is a reload.
        cost: Distance, time, tolls, overtime, emissions and any surcharge. The price of the vehicle is not included.
        ways: For each of the `len(nodes) + 1` legs, which of the ways between its ends is taken, from 0. Empty: 0.
        amounts: For each node, the quantity of each of the day's products delivered. Empty: all that was ordered.
    """

    vehicle: int
    nodes: tuple[int, ...]
    cost: float
    ways: tuple[int, ...] = ()
    amounts: tuple[tuple[float, ...], ...] = ()


def make_tour(
    day: Day, vehicle: int, nodes: Iterable[int], ways: Iterable[int] = (), amounts: Iterable[Iterable[float]] = ()
) -> Tour:
    """Builds a tour, and has the checker price it.

    Args:
        day: The tour's day.
        vehicle: The kind, as in `Offer.vehicle`, or -1 for one stop that goes by carrier.
        nodes: As in `Tour`.
        ways: As in `Tour`.
        amounts: As in `Tour`.

    Returns:
        The tour with its cost.

    Raises:
        InvalidPlanError: It breaks a rule of the day.
    """
    if vehicle == CARRIER:
        return carrier_tour(day, *nodes)
    quantities = tuple(tuple(map(float, row)) for row in amounts)
    tour = Tour(int(vehicle), tuple(map(int, nodes)), 0.0, tuple(map(int, ways)), quantities)
    return tour._replace(cost=price_route(day, to_route(day, tour)).running_cost)


def carrier_tour(day: Day, *nodes: int) -> Tour:
    """One stop sent by carrier. Raises InvalidPlanError if no carrier takes it."""
    if len(nodes) != 1 or not 0 < nodes[0] <= len(day.stops):
        raise InvalidPlanError(f"day {day.name}: a carrier's tour holds exactly one stop")
    return Tour(CARRIER, (int(nodes[0]),), carrier_cost(day, day.stops[nodes[0] - 1].customer))


def carried_by(day: Day, tours: Iterable[Tour]) -> list[str]:
    """The customers whose stops the tours send by carrier."""
    return [day.stops[node - 1].customer for node in sorted(t.nodes[0] for t in tours if t.vehicle == CARRIER)]


def check_cover(day: Day, tours: Sequence[Tour]) -> None:
    """Raises InvalidPlanError unless the tours serve the whole day, and no stop too often."""
    check_deliveries(day, [to_route(day, tour) for tour in tours if tour.vehicle != CARRIER], carried_by(day, tours))


def count_types(day: Day, tours: Iterable[Tour]) -> tuple[int, ...]:
    """How many tours use each kind."""
    counts = [0] * len(day.vehicles)
    for tour in tours:
        if tour.vehicle != CARRIER:
            counts[tour.vehicle] += 1
    return tuple(counts)


def to_route(day: Day, tour: Tour, *, hired: bool = False) -> Route:
    """The tour under the names of its customers and arcs, with its compartments loaded."""
    if tour.vehicle == CARRIER:
        raise InvalidPlanError(f"day {day.name}: a stop that goes by carrier has no route")
    day, vehicle = day.driven_by(tour.vehicle), day.vehicles[tour.vehicle]
    hired, depot = hired or day.roles[tour.vehicle].hired_only, day.start_depot if day.depots else None
    visits, trip = [], 1
    for position, node in enumerate(tour.nodes):
        if node == 0:
            trip += 1
            continue
        stop = day.stops[node - 1]
        quantities = stop.quantities if day.split_deliveries else None
        if tour.amounts:
            given = zip(day.products, tour.amounts[position], strict=True)
            quantities = {p: q for p, q in given if q > 0 or (stop.quantities.get(p) == 0 and vehicle.carries(p))}
        visits.append(Visit(stop.customer, quantities=quantities, trip=trip))
    route = Route(vehicle.name, visits, hired=hired, arcs=_arc_ids(day, tour), depot=depot)
    if not vehicle.compartments:
        return route
    carried: list[dict[str, float]] = [defaultdict(float) for _ in range(trip)]
    for visit in visits:
        for product, quantity in delivery(day, visit).items():
            carried[visit.trip - 1][product] += quantity
    loadings = [loading for load in carried if (loading := load_compartments(vehicle, load)) is not None]
    if len(loadings) < trip:
        raise InvalidPlanError(f"day {day.name}: a load does not fit the compartments of {vehicle.name}")
    return replace(route, compartments=loadings)


def from_route(day: Day, route: Route) -> Tour:
    """A valid route as a tour. A path that is not one of the day's ways gives way to one that is no worse."""
    if not route.stops:
        raise InvalidPlanError(f"day {day.name}: a {route.vehicle} route has no stops")
    nodes = route_nodes(day, route)
    kind = day.kind_of(route.vehicle, route.depot, route.hired)
    day = day.driven_by(kind)
    ways: list[int] = []
    if isinstance(day.travel, Roads):
        taken = split_arcs(day, nodes, route.arcs or ())
        for ends, path in zip(pairwise(nodes), taken, strict=True):
            ways.append(_matching_way(day, kind, legs.paths(day, *ends), path))
    amounts: list[list[float]] = []
    if day.split_deliveries:
        visits = iter(route.stops)
        for node in nodes[1:-1]:
            given = delivery(day, next(visits)) if node else {}
            amounts.append([given.get(product, 0.0) for product in day.products])
    return make_tour(day, kind, nodes[1:-1], ways, amounts)


def _matching_way(day: Day, kind: int, ways: Sequence[Path], path: Path) -> int:
    """The path's own number, or that of the cheapest way that is no slower and, under a range, no longer."""
    if path in ways:
        return ways.index(path)
    vehicle = day.vehicles[kind]
    minutes = sum(arc.minutes for arc in path)
    km = math.inf if vehicle.max_km is None else sum(arc.km for arc in path)
    return min(
        range(len(ways)),
        key=lambda way: (
            sum(arc.minutes for arc in ways[way]) > minutes + _ROUNDING,
            sum(arc.km for arc in ways[way]) > km + _ROUNDING,
            sum(arc.km * vehicle.cost_per_km + arc.toll_for(vehicle.name) for arc in ways[way]),
        ),
    )


def _arc_ids(day: Day, tour: Tour) -> list[str] | None:
    if not isinstance(day.travel, Roads):
        return None
    ids: list[str] = []
    for leg, (origin, target) in enumerate(pairwise((0, *tour.nodes, 0))):
        paths, way = legs.paths(day, origin, target), tour.ways[leg] if tour.ways else 0
        if not 0 <= way < len(paths):
            ends = legs.place(day, origin), legs.place(day, target, end=True)
            raise InvalidPlanError(f"day {day.name}: there is no such way from {ends[0]!r} to {ends[1]!r}")
        ids.extend(arc.id for arc in paths[way])
    return ids
