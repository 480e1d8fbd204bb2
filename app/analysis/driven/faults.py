"""The rules that a driven route can break, and by how much it breaks those on its load."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleetfit.analysis.driven.shifts import Call, Trip
from fleetfit.core.problem.compartments import Loading, load_compartments
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.validate import TOLERANCE
from fleetfit.formats.wording import abridged, number

RULES = {
    "capacity": "Over capacity",
    "products": "Goods that the vehicle may not carry",
    "compartments": "Loads that do not fit the compartments",
    "vehicles": "Stops that do not admit the vehicle",
    "depot": "Stops served from another depot",
    "pickups_last": "Deliveries after a pickup",
    "window": "Late at a stop",
    "max_hours": "Shift too long",
    "shift_end": "Back too late",
    "break": "No room for the break",
    "max_km": "Too many km",
    "max_stops": "Too many stops",
    "max_trips": "Too many trips",
    "closed_to": "Roads closed to the vehicle",
    "split_deliveries": "Stops served in several visits",
    "owned": "More vehicles than are owned or for hire",
    "max_hired": "More hires than allowed",
    "drivers": "More drivers than may be employed",
    "route_rule": "Vetoed by the route rule",
    "other": "Other rules",
}
"""The title of each rule, by the column or the setting that states it. There is also "capacity_NAME"."""

_NAMED = 3


class Fault(NamedTuple):
    """A broken rule. `value` is what the route has, and `limit` what the rule allows, where those are figures."""

    rule: str
    message: str
    value: float | None = None
    limit: float | None = None


def title(rule: str) -> str:
    """A rule in a planner's words."""
    return RULES.get(rule) or f"Over capacity in {rule.removeprefix('capacity_')}"


def listed(names: Sequence[str]) -> str:
    """The first few of some names, quoted."""
    return abridged([repr(name) for name in dict.fromkeys(names)], _NAMED)


def over(rule: str, value: float, limit: float | None, what: str) -> Iterator[Fault]:
    """The fault of a figure above its limit. `what` has a place for the figure, as in "drives {} km"."""
    if limit is not None and value > limit + TOLERANCE:
        shown = number(value) if number(value) != number(limit) else f"{value:.9g}"
        yield Fault(rule, f"{what.replace('{}', shown, 1)}, and the limit is {number(limit)}", value, limit)


def delivered(calls: Sequence[Call]) -> dict[str, float]:
    """The quantity of each product."""
    quantities: dict[str, float] = defaultdict(float)
    for order in (order for call in calls for order in call.orders):
        quantities[order.product] += order.quantity
    return dict(quantities)


def peak_loads(trips: Sequence[Trip]) -> dict[str, float]:
    """The most that is on board at once, under the name of each capacity."""
    peaks: dict[str, float] = defaultdict(float)
    for trip in trips:
        on_board: dict[str, float] = defaultdict(float)
        steps = [[(o.quantity, o.loads, 1) for o in trip.orders]]
        for call in trip.calls:
            steps.append([(o.quantity, o.loads, -1) for o in call.orders])
            steps[-1] += [(o.pickup, o.pickup_loads, 1) for o in call.orders]
        for step in steps:
            for quantity, loads, sign in step:
                on_board["capacity"] += sign * quantity
                for name, load in loads.items():
                    on_board[f"capacity_{name}"] += sign * load
            for name, load in on_board.items():
                peaks[name] = max(peaks[name], load)
    return peaks


def loadings(vehicle: VehicleType, trips: Sequence[Trip]) -> list[Loading] | None:
    """What each compartment holds on each trip. None if the type has none, or a load does not fit."""
    if not vehicle.compartments:
        return None
    found = [loading for trip in trips if (loading := load_compartments(vehicle, delivered(trip.calls))) is not None]
    return found if len(found) == len(trips) else None


def load_faults(day: Day, vehicle: VehicleType, trips: Sequence[Trip]) -> Iterator[Fault]:
    """What is wrong with the goods and the stops of some trips, whatever the roads and the times."""
    peaks = peak_loads(trips)
    overloads = list(over("capacity", peaks["capacity"], vehicle.capacity, "carries {}"))
    yield from overloads
    for name, limit in vehicle.capacities.items():
        yield from over(f"capacity_{name}", peaks[f"capacity_{name}"], limit, "carries {} in " + name)
    if refused := [product for stop in day.stops for product in stop.quantities if not vehicle.carries(product)]:
        yield Fault("products", f"carries {listed(refused)}, which this type may not")
    elif vehicle.compartments and not overloads and loadings(vehicle, trips) is None:
        yield Fault("compartments", "carries a load that does not fit its compartments")
    if closed := [s.customer for s in day.stops if s.vehicles is not None and vehicle.name not in s.vehicles]:
        yield Fault("vehicles", f"serves {listed(closed)}, where this type is not admitted")
    if foreign := [s.customer for s in day.stops if s.depots is not None and day.start_depot not in s.depots]:
        yield Fault("depot", f"serves {listed(foreign)}, which may not be served from {day.start_depot!r}")
    if day.pickups_last and (late := [call.customer for trip in trips for call in _after_a_pickup(trip)]):
        yield Fault("pickups_last", f"delivers to {listed(late)} after a pickup")
    yield from over("max_trips", len(trips), vehicle.max_trips, "makes {} trips")
    yield from over("max_stops", sum(len(trip.calls) for trip in trips), vehicle.max_stops, "makes {} stops")


def split_faults(calls: Sequence[Call], visits: Counter[str]) -> Iterator[Fault]:
    """The fault of a route whose customers get further `visits` that day, where deliveries may not be split."""
    if shared := [call.customer for call in calls if visits[call.customer] > 1]:
        yield Fault("split_deliveries", f"serves {listed(shared)} in one of several visits that day")


def _after_a_pickup(trip: Trip) -> Iterator[Call]:
    has_collected = False
    for call in trip.calls:
        if has_collected and any(order.quantity or any(order.loads.values()) for order in call.orders):
            yield call
        has_collected |= any(order.pickup or any(order.pickup_loads.values()) for order in call.orders)
