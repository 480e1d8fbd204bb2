"""One shift on one kind of vehicle: what it costs, and which rules it breaks.

The checker prices it. If the checker refuses it, the limits are lifted and it is priced again. Only the windows that it
cannot meet are lifted, so it still pays for waiting at the others.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fleetfit.analysis.driven import lenient
from fleetfit.analysis.driven.faults import Fault, delivered, listed, load_faults, loadings, over
from fleetfit.analysis.driven.shifts import Shift
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.route import Route, RouteFigures, Visit
from fleetfit.core.plan.route_check import price_route, route_nodes
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.route_rule import Itinerary, surcharge
from fleetfit.core.problem.stop import Stop, Window
from fleetfit.core.travel.roads import Path, Roads
from fleetfit.core.validate import TOLERANCE
from fleetfit.formats.wording import number


class Trial(NamedTuple):
    """A priced route.

    Attributes:
        windows: By customer, the windows under which it is priced.
        takes_break: False if it is priced without the break that the case asks for.
    """

    route: Route
    figures: RouteFigures
    faults: tuple[Fault, ...]
    windows: Mapping[str, Sequence[Window]]
    takes_break: bool = True


class Pricer:
    """Tries the shifts of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._closing = tuple(map(lenient.lenient_type, problem.kinds))
        self._open_ended = tuple(replace(kind, shift_end=None) for kind in self._closing)
        self._roads = None
        if isinstance(roads := problem.days[0].travel, Roads):
            stops = frozenset() if roads.has_junctions else roads.network.places
            self._roads = Roads(lenient.open_network(roads.network), stops, [])

    def trial(self, day: Day, shift: Shift, kind: int) -> Trial:
        """The shift on a kind. Among parallel ways it takes the cheapest, or the fastest if that breaks fewer rules.

        Raises InvalidPlanError if the case has no way between two of its stops.
        """
        own = self.own_day(day, shift, kind)
        route = self._route(own, shift, kind)
        found = self._tried(own, shift, kind, route)
        if found.faults and isinstance(own.travel, Roads):
            fastest = self._tried(own, shift, kind, self._route(own, shift, kind, fastest=True))
            return min(found, fastest, key=lambda trial: len(trial.faults))
        return found

    def own_day(self, day: Day, shift: Shift, kind: int) -> Day:
        """The day of the shift's orders alone, from the kind's depot."""
        orders = (order for trip in shift.trips for order in trip.orders)
        return lenient.day_of(self.problem, day.driven_by(kind), orders)

    def _route(self, day: Day, shift: Shift, kind: int, *, fastest: bool = False) -> Route:
        vehicle = day.vehicles[kind]
        visits = [
            Visit(call.customer, quantities=delivered([call]), trip=position)
            for position, trip in enumerate(shift.trips, 1)
            for call in trip.calls
        ]
        route = Route(
            vehicle.name,
            visits,
            hired=day.roles[kind].hired_only,
            depot=day.start_depot if day.depots else None,
            compartments=loadings(vehicle, shift.trips),
        )
        if not isinstance(day.travel, Roads):
            return route

        def rank(path: Path) -> tuple[bool, float, float]:
            minutes = sum(arc.minutes for arc in path)
            cost = sum(arc.km * vehicle.cost_per_km + arc.toll_for(vehicle.name) for arc in path)
            return math.isinf(cost), minutes if fastest else cost + minutes * vehicle.cost_per_hour / 60, minutes

        arcs = []
        for origin, target in pairwise(route_nodes(day, route)):
            if not (paths := legs.paths(day, origin, target)):
                ends = legs.place(day, origin), legs.place(day, target, end=True)
                raise InvalidPlanError(f"there is no way from {ends[0]!r} to {ends[1]!r}")
            arcs += [arc.id for arc in min(paths, key=rank)]
        return replace(route, arcs=arcs)

    def _tried(self, day: Day, shift: Shift, kind: int, route: Route) -> Trial:
        try:
            return Trial(route, price_route(day, route), (), {stop.customer: _windows(stop) for stop in day.stops})
        except InvalidPlanError as error:
            refusal = str(error).rpartition(": ")[2]
        vehicle = day.vehicles[kind]
        free = replace(
            day,
            vehicles=self._open_ended,
            stops=tuple(replace(stop, vehicles=None, depots=None) for stop in day.stops),
            travel=self._roads or day.travel,
            depot_closes=math.inf,
            pickups_last=False,
            route_rule=lenient.lenient_rule(day.route_rule),
        )
        timed = self._timed(day, free, route)
        figures, faults = timed.figures, [*load_faults(day, vehicle, shift.trips), *timed.faults]
        faults += over("max_km", figures.km, vehicle.max_km, "drives {} km")
        faults += over("max_hours", figures.hours, vehicle.max_hours, "takes {} hours")
        back, closes = figures.departure + 60 * figures.hours, min(day.depot_closes, vehicle.shift_end or math.inf)
        if back > closes + TOLERANCE:
            message = f"is back {number(back - closes)} minutes after its shift ends or the depot closes"
            faults.append(Fault("shift_end", message, back, closes))
        faults += _road_faults(day, route)
        faults += _vetoes(day, free, route, timed.windows) if timed.takes_break else ()
        # The checker spreads a stop's pickup evenly over its visits, where the orders say what each one collects.
        if not faults and len(route.stops) == len(day.stops):
            faults.append(Fault("other", refusal))
        return timed._replace(faults=tuple(faults))

    def _timed(self, day: Day, free: Day, route: Route) -> Trial:
        """The route under as many of the rules on its times as it can keep."""
        untimed = _with_windows(replace(free, break_after=math.inf), dict.fromkeys(day.node_of, ((0.0, math.inf),)))
        late = _lateness(day, route, price_route(untimed, route))
        faults = []
        if late:
            message = f"reaches {listed(sorted(late, key=lambda name: -late[name]))} late"
            worst = max(late.values())
            faults.append(Fault("window", f"{message}, by up to {number(worst)} minutes", worst, 0.0))
        windows = {s.customer: _unending(s) if s.customer in late else _windows(s) for s in day.stops}
        for rules in (replace(free, vehicles=self._closing, depot_closes=day.depot_closes), free):
            with suppress(InvalidPlanError):
                return Trial(route, price_route(_with_windows(rules, windows), route), tuple(faults), windows)
        faults.append(Fault("break", f"has no room for its break of {number(day.break_minutes)} minutes"))
        windows = {stop.customer: _unending(stop) for stop in day.stops}
        with suppress(InvalidPlanError):
            return Trial(route, price_route(_with_windows(free, windows), route), tuple(faults), windows)
        restless = _with_windows(replace(free, break_after=math.inf), windows)
        return Trial(route, price_route(restless, route), tuple(faults), windows, takes_break=False)


def _windows(stop: Stop) -> tuple[Window, ...]:
    return stop.windows or ((stop.earliest, stop.latest),)


def _unending(stop: Stop) -> tuple[Window, ...]:
    *earlier, (opens, _) = _windows(stop)
    return (*earlier, (opens, math.inf))


def _with_windows(day: Day, windows: Mapping[str, Sequence[Window]]) -> Day:
    stops = []
    for stop in day.stops:
        own = tuple(windows[stop.customer])
        stops.append(replace(stop, earliest=own[0][0], latest=own[-1][1], windows=own if len(own) > 1 else ()))
    return replace(day, stops=tuple(stops))


def _lateness(day: Day, route: Route, untimed: RouteFigures) -> dict[str, float]:
    """By customer, the minutes by which the route is late even if it leaves as early as it may."""
    late, waited = {}, 0.0
    for visit, arrival in zip(route.stops, untimed.arrivals, strict=True):
        windows, clock = _windows(day.stops[day.node_of[visit.customer] - 1]), arrival + waited
        opens = next((opens for opens, closes in windows if clock <= closes + TOLERANCE), None)
        if opens is None:
            late[visit.customer] = clock - windows[-1][1]
        else:
            waited += max(0.0, opens - clock)
    return late


def _road_faults(day: Day, route: Route) -> Iterator[Fault]:
    if isinstance(day.travel, Roads):
        arcs = day.travel.network.by_id
        if closed := [name for name in route.arcs or () if route.vehicle in arcs[name].closed_to]:
            yield Fault("closed_to", f"needs the road {listed(closed)}, which is closed to this type")


def _vetoes(day: Day, free: Day, route: Route, windows: Mapping[str, Sequence[Window]]) -> Iterator[Fault]:
    if (rule := day.route_rule) is None:
        return
    answers = []

    def asked(itinerary: Itinerary) -> None:
        answers.append(surcharge(rule, itinerary))

    price_route(_with_windows(replace(free, route_rule=asked), windows), route)
    if math.inf in answers:
        yield Fault("route_rule", "is vetoed by the route_rule")
