"""From the records on one day's orders to each vehicle's shift: its trips, and their calls in order."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import chain, groupby, pairwise
from typing import NamedTuple

from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.cases.register import are_plates

DAY_MINUTES = 24 * 60
_SIZE = re.compile(r"(?i)\d ?(t|to|tons?|tonnes?|tonner|kg|m3|ft|pal\w*)\b")
_MOST_ROUTES = 4
"""One vehicle hardly drives more routes in a day, unless the case allows a type more trips."""


class Event(Enum):
    """What was decided where the records are silent. Each is counted, and told in a note."""

    BY_STOP = auto()
    BY_TIME = auto()
    BY_SEARCH = auto()
    TIES = auto()
    UNNUMBERED = auto()
    RESTARTS = auto()
    NAMESAKES = auto()
    JOINED = auto()
    NOT_JOINED = auto()
    NO_PLATE = auto()
    INSERTED = auto()
    CARRIED = auto()
    ROUTED = auto()


Events = Counter[Event]


class Call(NamedTuple):
    """One visit, with the orders that it serves."""

    orders: tuple[Order, ...]

    @property
    def customer(self) -> str:
        """Who is visited."""
        return self.orders[0].customer

    @property
    def arrived(self) -> float | None:
        """The earliest arrival on record."""
        return min((order.arrived for order in self.orders if order.arrived is not None), default=None)


class Trip(NamedTuple):
    """One load.

    Attributes:
        calls: Those whose place in the trip is known, in order.
        loose: Those of which only the trip is known.
    """

    calls: tuple[Call, ...]
    loose: tuple[Call, ...] = ()

    @property
    def orders(self) -> list[Order]:
        """All that it carries."""
        return [order for call in (*self.calls, *self.loose) for order in call.orders]


@dataclass(frozen=True)
class Shift:
    """One vehicle's work on one day.

    Attributes:
        name: The route's name in the records.
        plate: What tells the vehicle from others of its type, or "".
        vehicle_type: The type on record, or "".
        is_recorded: Whether the records give all its calls, so that its real km and hours can be compared.
        is_in_order: Whether they give the order of all calls.
    """

    name: str
    trips: tuple[Trip, ...]
    plate: str = ""
    vehicle_type: str = ""
    is_recorded: bool = True
    is_in_order: bool = True

    @property
    def calls(self) -> list[Call]:
        """The calls of all trips, in order."""
        return [call for trip in self.trips for call in (*trip.calls, *trip.loose)]

    def recorded(self, field: str) -> float | None:
        """The real `route_km` or `route_hours`: one figure for the whole shift, or the sum of one for each trip."""
        figures = [{getattr(order, field) for order in trip.orders} - {None} for trip in self.trips]
        if len(distinct := set().union(*figures)) == 1 and (all(figures) or len(self.names) == 1):
            return float(distinct.pop())
        return sum(min(each) for each in figures) if all(len(each) == 1 for each in figures) else None

    @property
    def names(self) -> list[str]:
        """The names of the routes on record that it is made of."""
        return list(dict.fromkeys(o.route for trip in self.trips for o in trip.orders if o.route))


def may_reload(problem: Problem) -> bool:
    """Whether routes end where they start, which a further trip needs."""
    return bool(problem.depots) or len(problem.depot_names) == 1


def is_on_route(order: Order, types: Collection[str]) -> bool:
    """Whether an order's records tell its route from others."""
    return bool(order.route or order.trip or _plate(order, types))


def shifts_of(problem: Problem, orders: Sequence[Order], events: Events) -> tuple[list[Shift], list[Call]]:
    """The shifts on record among one day's orders, and the calls that are on none of them."""
    types = {vehicle.name for vehicle in problem.vehicles}
    routed = [order for order in orders if is_on_route(order, types)]
    beside = {order.customer: order for order in reversed(routed)}
    strays = []
    for order in (order for order in orders if not is_on_route(order, types)):
        if (first := beside.get(order.customer)) is None:
            strays.append(order)
        else:  # a further line of a stop, as where an export fills the cells only once
            routed.append(replace(order, route=first.route, trip=first.trip, vehicle=first.vehicle, stop=first.stop))
    names: dict[str, set[str]] = defaultdict(set)
    for order in (order for order in routed if order.route):
        names[_plate(order, types)].add(order.route)
    only_route = {plate: min(each) for plate, each in names.items() if plate and len(each) == 1}
    shifts = []
    for name, rows in _grouped(routed, lambda o: o.route or only_route.get(_plate(o, types), "")).items():
        parts = _apart(rows, types, is_named=bool(name))
        events[Event.NAMESAKES] += len(parts) > 1 and bool(name)
        shifts += [_shift(name, part, types, events) for part in parts]
    shifts.sort(key=lambda shift: _natural(shift.name))
    return list(_joined(problem, shifts, events)), list(_calls_by_customer(strays))


def _plate(order: Order, types: Collection[str]) -> str:
    return "" if order.vehicle in types and not are_plates([order.vehicle]) else order.vehicle


def _type(order: Order, types: Collection[str]) -> str:
    """The type on record. A name such as "van 3" gives it too."""
    if order.vehicle_type or order.vehicle in types:
        return order.vehicle_type or order.vehicle
    stem = re.sub(r"[ _#-]*\d+$", "", order.vehicle).casefold()
    return next((name for name in types if stem and name.casefold() == stem), "")


def _may_be_plate(name: str) -> bool:
    """Whether a name could be one vehicle's. "Sprinter" and "7.5t" are the export's own types."""
    return are_plates([name]) or (any(map(str.isdigit, name)) and not _SIZE.search(name))


def _grouped(orders: Iterable[Order], by: Callable[[Order], str]) -> dict[str, list[Order]]:
    groups: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        groups[by(order)].append(order)
    return groups


def _filled(orders: Sequence[Order], by: Callable[[Order], str]) -> list[list[Order]]:
    """The orders by a record. An empty one takes the value of the order before it, or else the first."""
    last = next(filter(None, map(by, orders)), "")
    groups: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        last = by(order) or last
        groups[last].append(order)
    return list(groups.values())


def _apart(orders: Sequence[Order], types: Collection[str], *, is_named: bool) -> list[list[Order]]:
    """The routes that share one name: those of different vehicles, types or depots."""
    parts = _filled(orders, lambda order: _plate(order, types))
    if not is_named:  # without a route or a plate, the trip names the route
        parts = [
            each
            for plate, part in _grouped(orders, lambda order: _plate(order, types)).items()
            for each in ([part] if _may_be_plate(plate) else _grouped(part, lambda order: order.trip).values())
        ]
    found = []
    for part in parts:
        if any(_plate(order, types) for order in part):
            found.append(part)
            continue
        for alike in _filled(part, lambda order: _type(order, types)):
            by_depot = _filled(alike, lambda o: min(o.depots) if o.depots and len(o.depots) == 1 else "")
            numbers = [{order.stop for order in each} for each in by_depot]
            is_one_sequence = sum(map(len, numbers)) == len(set().union(*numbers))
            found += [alike] if is_one_sequence else by_depot
    return found


def _shift(name: str, orders: Sequence[Order], types: Collection[str], events: Events) -> Shift:
    loads = sorted(_filled(orders, lambda order: order.trip), key=lambda load: _natural(max(o.trip for o in load)))
    trips = [_trip(run, events) for load in loads for run in _runs(load, events)]
    plate = next(filter(None, (_plate(order, types) for order in orders)), "")
    named = Counter(filter(None, (_type(order, types) for order in orders)))
    name = name or (plate if _may_be_plate(plate) else orders[0].trip or plate)
    return Shift(name, _by_time(trips), plate, max(named, key=named.__getitem__, default=""))


def _runs(orders: Sequence[Order], events: Events) -> list[list[Order]]:
    """Stop numbers that count up, and then start again with other customers, are a further trip."""
    numbered = [(order.stop, order) for order in orders if order.stop is not None]
    if len(numbered) < len(orders):
        return [list(orders)]
    runs = [[orders[0]]]
    for (before, _), (number, order) in pairwise(numbered):
        if number < before:
            runs.append([])
        runs[-1].append(order)
    customers = [{(order.stop, order.customer) for order in run} for run in runs]
    is_restart = len({run[0].stop for run in runs}) == 1 and sum(map(len, customers)) == len(set().union(*customers))
    if len(runs) == 1 or not is_restart:
        return [list(orders)]
    events[Event.RESTARTS] += 1
    return runs


def _trip(orders: Sequence[Order], events: Events) -> Trip:
    """By `stop` if every customer has one, or else by the times if every customer has one, or else as far as known."""
    customers = {order.customer for order in orders}
    numbered = {o.customer: o.stop for o in reversed(orders) if o.stop is not None}
    times = _clock({call.customer: call.arrived for call in _calls_by_customer(orders) if call.arrived is not None})
    if len(times) > len(numbered):
        events[Event.BY_TIME] += 1
        known = sorted((order for order in orders if order.customer in times), key=lambda o: times[o.customer])
        calls = tuple(_calls_by_customer(known))
    else:
        events[Event.BY_STOP if numbered else Event.BY_SEARCH] += 1
        known = [order for order in orders if order.customer in numbered]
        places: dict[int, list[Order]] = defaultdict(list)
        for order in known:
            places[numbered[order.customer] if order.stop is None else order.stop].append(order)
        tied = [list(_calls_by_customer(places[number])) for number in sorted(places)]
        events[Event.TIES] += any(len(each) > 1 for each in tied)
        for each in (each for each in tied if all(call.customer in times for call in each)):
            each.sort(key=lambda call: times[call.customer])
        in_turn = (order for call in chain(*tied) for order in call.orders)
        calls = tuple(Call(tuple(same)) for _, same in groupby(in_turn, key=lambda order: order.customer))
    placed = {call.customer for call in calls}
    events[Event.UNNUMBERED] += len(customers - placed) if placed else 0
    return Trip(calls, tuple(_calls_by_customer(order for order in orders if order.customer not in placed)))


def _clock(times: dict[str, float]) -> dict[str, float]:
    """Times with a gap of over half a day between them belong to a night, so the early ones come last."""
    for before, after in pairwise(sorted(times.values())):
        if after - before > DAY_MINUTES / 2 and max(times.values()) < DAY_MINUTES:
            return {name: time + DAY_MINUTES if time <= before else time for name, time in times.items()}
    return times


def _calls_by_customer(orders: Iterable[Order]) -> Iterator[Call]:
    return (Call(tuple(same)) for same in _grouped(orders, lambda order: order.customer).values())


def _by_time(trips: Sequence[Trip]) -> tuple[Trip, ...]:
    """The trips by their first arrivals if all have one, and else as they are."""
    starts = [next((call.arrived for call in trip.calls if call.arrived is not None), None) for trip in trips]
    if None in starts:
        return tuple(trips)
    return tuple(trips[i] for i in sorted(range(len(trips)), key=lambda i: starts[i] or 0.0))


def _joined(problem: Problem, shifts: Sequence[Shift], events: Events) -> Iterator[Shift]:
    """One shift for all routes of one vehicle. Where routes end away from the depot, each trip stays a shift."""
    by_plate: dict[str | int, list[Shift]] = defaultdict(list)
    for number, shift in enumerate(shifts):
        by_plate[shift.plate or number].append(shift)
    for parts in by_plate.values():
        if len(parts) > 1 and not _is_one_vehicle(problem, parts):
            events[Event.NO_PLATE] += len(parts)
            yield from _joined(problem, [replace(part, plate="") for part in parts], events)
            continue
        trips = _by_time([trip for part in parts for trip in part.trips])
        if len(trips) > 1 and not may_reload(problem):
            events[Event.NOT_JOINED] += 1
            yield from (replace(part, trips=(trip,), plate="") for part in parts for trip in part.trips)
            continue
        events[Event.JOINED] += len(parts) > 1
        vehicle_type = next(filter(None, (part.vehicle_type for part in parts)), "")
        yield Shift(" + ".join(part.name for part in parts), trips, parts[0].plate, vehicle_type)


def _is_one_vehicle(problem: Problem, routes: Sequence[Shift]) -> bool:
    """Whether one vehicle can have driven all routes that have its name."""
    if not _may_be_plate(routes[0].plate):
        return False
    times = ([call.arrived for call in route.calls if call.arrived is not None] for route in routes)
    spans = sorted((each[0], each[-1]) for each in times if each)
    most = max(_MOST_ROUTES, *(vehicle.max_trips for vehicle in problem.vehicles))
    return len(routes) <= most and all(end <= start for (_, end), (start, _) in pairwise(spans))


def _natural(name: str) -> list[tuple[int, str]]:
    """A key under which "route 9" comes before "route 10"."""
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if part.isdigit() else (-1, part) for part in re.split(r"(\d+)", name)
    ]
