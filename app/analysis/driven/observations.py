"""The real km and times on record, each beside the case's own figure for the same stretch of a route."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetfit.analysis.driven.dispatch import Duty
from fleetfit.analysis.driven.shifts import DAY_MINUTES, Call
from fleetfit.core.plan.route_check import route_nodes, split_arcs
from fleetfit.core.problem import legs
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.roads import Roads

_WAITS = 1.0
"""So many minutes of waiting hide how long the driving took."""


class Distance(NamedTuple):
    """The km of one route: on record, and by the case."""

    real: float
    ours: float


class Duration(NamedTuple):
    """The minutes of a whole route, or from one stop to the next.

    Attributes:
        driving: The case's driving time.
        stops: How many stops take the case's `service_minutes`.
        other: All other time: the stops' own service, that by quantity, reloads and the break.
        legs: How many legs it spans.
    """

    real: float
    driving: float
    stops: int
    other: float
    legs: int


class Observations(NamedTuple):
    """What the records offer. `waiting` counts the routes whose real hours are of no use, because they wait."""

    distances: list[Distance]
    routes: list[Duration]
    legs: list[Duration]
    waiting: int


def has_figures(duty: Duty) -> bool:
    """Whether the records give all calls of a duty, and some real km or time."""
    orders = (order for trip in duty.shift.trips for order in trip.orders)
    return duty.shift.is_recorded and any(o.route_km or o.route_hours or o.leg_km or o.arrived for o in orders)


def observed(problem: Problem, duties: Sequence[Duty]) -> Observations:
    """The observations on some duties."""
    distances, routes, between, waiting = [], [], list[Duration](), 0
    for duty in duties:
        km, minutes, into = _legs(duty)
        calls, figures = duty.shift.calls, duty.trial.figures
        real_legs = [max((o.leg_km for o in call.orders if o.leg_km is not None), default=None) for call in calls]
        if real := duty.shift.recorded("route_km"):
            distances.append(Distance(real, figures.km))
        elif duty.shift.is_in_order:
            known = [(real, km[leg]) for real, leg in zip(real_legs, into, strict=True) if real is not None]
            distances.append(Distance(sum(real for real, _ in known), sum(ours for _, ours in known)))
        if hours := duty.shift.recorded("route_hours"):
            if sum(figures.starts) - sum(figures.arrivals) > _WAITS + problem.break_minutes * _rests_first(duty):
                waiting += 1
            else:
                routes.append(_whole_route(problem, duty, 60 * hours, minutes))
        if duty.shift.is_in_order:
            between += _between_stops(problem, duty, [minutes[leg] for leg in into])
    return Observations([each for each in distances if each.real and each.ours], routes, between, waiting)


def _legs(duty: Duty) -> tuple[list[float], list[float], list[int]]:
    """The km and the minutes of each leg, and the number of the leg that leads to each call."""
    day, route = duty.day.driven_by(duty.kind), duty.trial.route
    nodes = route_nodes(day, route)
    if isinstance(day.travel, Roads):
        paths = split_arcs(day, nodes, route.arcs or ())
        km, minutes = [sum(a.km for a in path) for path in paths], [sum(a.minutes for a in path) for path in paths]
    else:
        km, minutes = (each.tolist() for each in legs.direct(day, np.array(nodes[:-1]), np.array(nodes[1:])))
    pace = day.speed_kmh / (day.vehicles[duty.kind].speed_kmh or day.speed_kmh)
    return km, [pace * each for each in minutes], [leg for leg, node in enumerate(nodes[1:]) if node]


def _rests_first(duty: Duty) -> bool:
    """Whether the break is taken between an arrival and the start of service, where it looks like waiting."""
    return duty.trial.figures.break_start in duty.trial.figures.arrivals


def _stay(problem: Problem, call: Call) -> tuple[int, float]:
    """1 if the call takes the case's service time, and its other minutes."""
    own = [order.service_minutes for order in call.orders if order.service_minutes is not None]
    by_quantity = problem.service_minutes_per_unit * sum(order.quantity for order in call.orders)
    return 0 if own else 1, max(own, default=0.0) + by_quantity


def _whole_route(problem: Problem, duty: Duty, real: float, driving: Sequence[float]) -> Duration:
    stays = [_stay(problem, call) for call in duty.shift.calls]
    other = sum(minutes for _, minutes in stays)
    if len(duty.shift.names) == 1:  # the hours of several routes leave out the time between them
        other += (len(duty.shift.trips) - 1) * duty.day.vehicles[duty.kind].reload_minutes
    other += problem.break_minutes if real > duty.day.break_after else 0.0
    return Duration(real, sum(driving), sum(usual for usual, _ in stays), other, len(driving))


def _between_stops(problem: Problem, duty: Duty, driving: Sequence[float]) -> Iterator[Duration]:
    """From each arrival to the next on the same trip, unless the vehicle may have waited for a window at either."""
    visits = zip(duty.shift.calls, duty.trial.route.stops, driving, strict=True)
    for (call, visit, _), (following, next_visit, minutes) in pairwise(visits):
        start, end = call.arrived, following.arrived
        if start is None or end is None or visit.trip != next_visit.trip:
            continue
        end += DAY_MINUTES if end < start - DAY_MINUTES / 2 else 0
        if end > start and _is_open(duty, call, start) and _is_open(duty, following, end):
            yield Duration(end - start, minutes, *_stay(problem, call), legs=1)


def _is_open(duty: Duty, call: Call, time: float) -> bool:
    """Whether a window was open for a while by then, or all were over."""
    windows = duty.trial.windows[call.customer]
    opens = next((opens for opens, closes in windows if time <= closes), 0.0)
    return not opens or time > opens + _WAITS
