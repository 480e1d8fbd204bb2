"""A problem's prices without its limits, so that the checker can price routes that break them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from fleetfit.analysis.driven.shifts import may_reload
from fleetfit.core.plan.fleets import named_fleet
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.route_rule import Itinerary, RouteRule, surcharge
from fleetfit.core.problem.stop import Window, merge_orders
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.network import ArcNetwork
from fleetfit.core.validate import LARGEST

_ANY_TRIPS = 1_000_000


def lenient_type(vehicle: VehicleType) -> VehicleType:
    """The type with no limit on a route but the end of its shift."""
    return replace(
        vehicle,
        capacity=LARGEST,
        capacities=dict.fromkeys(vehicle.capacities, LARGEST),
        products=None,
        compartments=(),
        max_hours=None,
        max_km=None,
        max_stops=None,
        max_trips=_ANY_TRIPS,
    )


def lenient_rule(rule: RouteRule | None) -> RouteRule | None:
    """The rule with its surcharges, and without its vetoes."""
    return None if rule is None else partial(_surcharge_only, rule)


def open_network(network: ArcNetwork) -> ArcNetwork:
    """The network with every arc open to every type."""
    if not any(arc.closed_to for arc in network.arcs):
        return network
    return ArcNetwork([replace(arc, closed_to=()) for arc in network.arcs])


def day_of(problem: Problem, day: Day, orders: Iterable[Order]) -> Day:
    """The day with only these of its orders, so that a stop on two routes binds each by its own orders alone."""
    grouped: dict[str, list[Order]] = {}
    for order in orders:
        grouped.setdefault(order.customer, []).append(order)
    stops = tuple(merge_orders(each, problem.service_minutes, problem.carrier) for each in grouped.values())
    points = day.points[[0, *map(day.node_of.__getitem__, grouped), -1]] if day.points.size else day.points
    return replace(day, stops=stops, points=points)


def lenient_problem(
    problem: Problem, fleet: Sequence[int], windows: Mapping[tuple[str, str], Sequence[Window]], *, breaks: bool
) -> Problem:
    """The problem that owns `fleet` today, and allows any route that meets `windows`, by day and customer."""
    totals, bases = named_fleet(problem, fleet)
    trips = _ANY_TRIPS if may_reload(problem) else 1
    vehicles = []
    for vehicle in problem.vehicles:
        based = {depot: counts[vehicle.name] for depot, counts in bases.items() if vehicle.name in counts}
        free = replace(lenient_type(vehicle), shift_end=None, max_trips=trips, max_hired=None)
        vehicles.append(replace(free, min_owned=0, max_owned=None, owned=totals[vehicle.name], owned_at=based))
    drivers = problem.drivers
    if drivers is not None and drivers.agency_per_day is None:  # with an agency, the limit only sets the price
        drivers = replace(drivers, max=None)
    return replace(
        problem,
        vehicles=vehicles,
        drivers=drivers,
        orders=[_lenient_order(order, windows.get((order.day, order.customer), ())) for order in problem.orders],
        travel=open_network(problem.travel) if isinstance(problem.travel, ArcNetwork) else problem.travel,
        depots=[replace(depot, closes=None) for depot in problem.depots],
        depot_closes=None,
        max_fleet=None,
        max_hired=None,
        fleet_limits=(),
        split_deliveries=True,
        pickups_last=False,
        break_after_hours=problem.break_after_hours if breaks else None,
        break_minutes=problem.break_minutes if breaks else 0.0,
        route_rule=lenient_rule(problem.route_rule),
    )


def _lenient_order(order: Order, windows: Sequence[Window]) -> Order:
    if order.earliest is order.latest is order.vehicles is order.depots is None and not order.windows:
        return order
    finite = [(opens, min(closes, LARGEST)) for opens, closes in windows]
    return replace(order, earliest=None, latest=None, windows=finite, vehicles=None, depots=None)


def _surcharge_only(rule: RouteRule, route: Itinerary) -> float:
    extra = surcharge(rule, route)
    return 0.0 if extra == math.inf else extra
