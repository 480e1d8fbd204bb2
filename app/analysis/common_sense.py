"""Answers that follow from the input, but that no planner would expect. Each points to a rule that was left unsaid."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import RouteFigures
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.wording import abridged, number

_USUAL_SHIFT_HOURS, _LONG_SHIFT_HOURS = 8.0, 12.0
_SHORT_SHARE = 0.2
"""A route this short beside its shift leaves time for several more loads."""


def surprises(problem: Problem, plan: Plan) -> Iterator[str]:
    """What is odd about a priced plan, unless the case's setting `confirmed` lists it."""
    confirmed = problem.inspection.confirmed if problem.inspection else ()
    for name, check in (("short-routes", _short_routes), ("idle-depot", _idle_depots)):
        if name not in confirmed and (message := check(problem, plan)):
            yield f'{message} If it is meant, set confirmed = ["{name}"].'


def _short_routes(problem: Problem, plan: Plan) -> str | None:
    """Several vehicles of a type on its busiest day, each soon back, where one could have reloaded."""
    routes: dict[str, dict[str, list[RouteFigures]]] = defaultdict(lambda: defaultdict(list))
    for day in plan.days:
        for route in day.routes:
            routes[route.vehicle][day.day] += [route.figures] if route.figures else []
    for vehicle in (vehicle for vehicle in problem.vehicles if vehicle.max_trips == 1 and vehicle.name in routes):
        figures = max(routes[vehicle.name].values(), key=len)
        busiest, shift = [each.hours for each in figures], _shift_hours(problem, vehicle)
        load = sum(max(each.load, sum(each.collected)) for each in figures)
        is_full = load > vehicle.capacity or vehicle.capacities or vehicle.compartments
        if is_full and len(busiest) > 1 and 0 < fmean(busiest) < _SHORT_SHARE * shift:
            minutes = number(round(60 * fmean(busiest)))
            return (
                f"{len(busiest)} vehicles of the type {vehicle.name!r} are each out for only about {minutes} minutes, "
                "and none may come back for another load. To allow that, give the vehicles a column max_trips, or set "
                f"max_trips = {{ value = {min(len(busiest), int(shift / fmean(busiest)))} }} under [columns.vehicles]."
            )
    return None


def _shift_hours(problem: Problem, vehicle: VehicleType) -> float:
    """The stated shift, or else a usual one. Distances on a flat map are often invented, so it has none."""
    end = vehicle.shift_end or problem.depot_closes
    stated = vehicle.max_hours or (end and (end - max(vehicle.shift_start, problem.depot_opens)) / 60)
    if stated:
        return min(stated, _LONG_SHIFT_HOURS)
    return _USUAL_SHIFT_HOURS if problem.geographic else 0.0


def _idle_depots(problem: Problem, plan: Plan) -> str | None:
    used = {route.depot for day in plan.days for route in day.routes}
    idle = [depot.name for depot in problem.depots if depot.name not in used]
    if not idle or not used:
        return None
    names = abridged(list(map(repr, idle)), 3)
    if any(order.depots is not None and not set(idle) <= set(order.depots) for order in problem.orders):
        cause = "The column of depots in the orders ties them to others; to free them, list it under ignore."
    elif all(vehicle.depots is not None and set(idle).isdisjoint(vehicle.depots) for vehicle in problem.vehicles):
        cause = "No vehicle type may be based there; see the column of depots in the vehicles."
    else:
        cause = "Check the position and the opening hours."
    return f"No route starts from the depot{'s' if len(idle) > 1 else ''} {names}. {cause}"
