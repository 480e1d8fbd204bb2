"""What the records leave out: the order of a trip's stops, and the route of an order that has none.

Both are filled in as well as we can. That makes the routes as driven cheaper than they were, if anything, so no saving
is claimed on what nobody recorded.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fleetfit.analysis.driven import lenient
from fleetfit.analysis.driven.dispatch import Duty
from fleetfit.analysis.driven.shifts import Call, Shift, Trip
from fleetfit.analysis.driven.trials import Pricer
from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.offers import Offer, fleet_offers
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.order import Order
from fleetfit.core.travel.roads import Roads
from fleetfit.heuristics.common.pool import RoutePool

_ITERATIONS_A_STOP = 100
_PLACES_TRIED = 50
"""An order without a route is tried at this many places, those with the least detour."""


def in_good_order(pricer: Pricer, day: Day, shift: Shift) -> Shift:
    """The shift with a place for every call. The calls that have one keep their order."""
    if not any(trip.loose for trip in shift.trips):
        return shift
    kind = _nearest_kind(pricer, day, shift)
    trips = []
    for trip in shift.trips:
        own = pricer.own_day(day, replace(shift, trips=(trip,)), kind)
        searched = None if trip.calls or len(trip.loose) == 1 else _searched(own, kind, trip.loose)
        calls = searched or list(trip.calls)
        for call in () if searched else trip.loose:
            calls.insert(int(np.argmin(_detours(own, calls, call))), call)
        trips.append(Trip(tuple(calls)))
    return replace(shift, trips=tuple(trips), is_in_order=len(shift.calls) == 1)


def inserted(pricer: Pricer, duties: list[Duty], call: Call) -> bool:
    """Adds a call to the duty where it adds the least km and makes no fault worse. Returns whether one takes it."""
    places = [
        (detour, d, t, position)
        for d, duty in enumerate(duties)
        for t, trip in enumerate(duty.shift.trips)
        for position, detour in enumerate(_detours(duty.day.driven_by(duty.kind), trip.calls, call))
    ]
    for _, d, t, position in sorted(places)[:_PLACES_TRIED]:
        day, shift, kind, before = duties[d]
        calls = shift.trips[t].calls
        trips = (*shift.trips[:t], Trip((*calls[:position], call, *calls[position:])), *shift.trips[t + 1 :])
        longer = replace(shift, trips=trips, is_recorded=False)
        with suppress(InvalidPlanError):
            if set((trial := pricer.trial(day, longer, kind)).faults) <= set(before.faults):
                duties[d] = Duty(day, longer, kind, trial)
                return True
    return False


def routed(pricer: Pricer, day: Day, calls: Sequence[Call], idle: Sequence[int]) -> tuple[list[Shift], list[Call]]:
    """Our own routes for some calls, on the `idle` fleet and hires if they suffice, and the calls for a carrier."""
    own = lenient.day_of(pricer.problem, day, (order for call in calls for order in call.orders))
    own = replace(own, max_fleet=None)
    unlimited = [Offer(k, None, v.use_cost + v.fixed_cost) for k, v in enumerate(own.vehicles) if v.max_owned != 0]
    tours = _solved(own, fleet_offers(own, idle)) or _solved(own, unlimited)
    if tours is None:  # no valid routes exist, so each call shows its breach on a route of its own
        return [Shift(f"(added {n})", (Trip((call,)),), is_recorded=False) for n, call in enumerate(calls, 1)], []
    driven = [tour for tour in tours if tour.vehicle != CARRIER]
    shifts = [
        Shift(f"(added {n})", tuple(_trips(own, calls, tour)), "", own.vehicles[tour.vehicle].name, is_recorded=False)
        for n, tour in enumerate(driven, 1)
    ]
    return shifts, [calls[tour.nodes[0] - 1] for tour in tours if tour.vehicle == CARRIER]


def _solved(day: Day, offers: Sequence[Offer]) -> tuple[Tour, ...] | None:
    from fleetfit.decomposition.routing.day_solver import default_day_solver  # loads the kernels

    budget = Budget(iterations=_ITERATIONS_A_STOP * len(day.stops))
    return default_day_solver(day, offers, (), budget, RoutePool(capacity=0)).tours if offers else None


def _trips(day: Day, calls: Sequence[Call], tour: Tour) -> Iterator[Trip]:
    made: list[Call] = []
    for position, node in enumerate((*tour.nodes, 0)):
        if node == 0:
            yield Trip(tuple(made))
            made = []
        elif not tour.amounts:
            made.append(calls[node - 1])
        else:
            stop, given = day.stops[node - 1], dict(zip(day.products, tour.amounts[position], strict=True))
            collected = sum(given.values()) / stop.quantity if stop.quantity else 1.0
            shares = {p: given[p] / ordered if ordered else collected for p, ordered in stop.quantities.items()}
            parts = (_part(order, shares[order.product], collected) for order in calls[node - 1].orders)
            made.append(Call(tuple(part for part in parts if part.needs_visit)))


def _part(order: Order, delivered: float, collected: float) -> Order:
    return replace(
        order,
        quantity=delivered * order.quantity,
        loads={name: delivered * load for name, load in order.loads.items()},
        pickup=collected * order.pickup,
        pickup_loads={name: collected * load for name, load in order.pickup_loads.items()},
    )


def _nearest_kind(pricer: Pricer, day: Day, shift: Shift) -> int:
    """A kind of the shift's type at the depot that the most stops allow, and that is nearest to them."""

    def rank(kind: int) -> tuple[int, float]:
        own = pricer.own_day(day, shift, kind)
        refusals = sum(stop.depots is not None and own.start_depot not in stop.depots for stop in own.stops)
        return refusals, float(legs.matrices(own).km[0].sum())

    kinds = [kind for kind, vehicle in enumerate(day.vehicles) if shift.vehicle_type in ("", vehicle.name)]
    by_home = {day.roles[kind].home: kind for kind in reversed(kinds or range(len(day.vehicles)))}
    return min(by_home.values(), key=rank)


def _detours(day: Day, calls: Sequence[Call], call: Call) -> list[float]:
    """The km that a call adds before each of some calls, and after the last."""
    nodes = np.array([0, *(day.node_of[each.customer] for each in calls), 0])
    before, after, node = nodes[:-1], nodes[1:], np.full(len(calls) + 1, day.node_of[call.customer])
    replaced = np.nan_to_num(_km(day, before, after), posinf=0)
    return list((_km(day, before, node) + _km(day, node, after) - replaced).tolist())


def _km(day: Day, origins: Ints, targets: Ints) -> Floats:
    """Without arcs no matrix is built, as that of a large day takes gigabytes."""
    if isinstance(day.travel, Roads):
        return legs.matrices(day).km[origins, targets]
    return legs.direct(day, origins, targets).km


def _searched(day: Day, kind: int, calls: Sequence[Call]) -> list[Call] | None:
    """The day solver's order for all of a day's stops on one vehicle: within their windows, if it finds one."""
    stops = [
        replace(stop, loads={}, pickup_loads={}, vehicles=None, depots=None, carrier_cost=math.inf)
        for stop in day.stops
    ]
    vehicle = lenient.lenient_type(day.vehicles[kind])
    per_km = vehicle.cost_per_km if vehicle.cost_per_km or vehicle.cost_per_hour else 1.0
    room = 1 + sum(stop.quantity + stop.pickup for stop in stops)
    vehicle = replace(vehicle, capacity=room, capacities={}, max_trips=1, shift_end=None, cost_per_km=per_km)
    alone = replace(
        day,
        vehicles=(vehicle,),
        roles=(day.roles[kind],),
        dimensions=(),
        depot_closes=math.inf,
        split_deliveries=False,
        max_fleet=None,
        break_after=math.inf,
        break_minutes=0.0,
        route_rule=None,
    )
    untimed = [replace(stop, earliest=0.0, latest=math.inf, windows=()) for stop in stops]
    for tried in (stops, untimed) if untimed != stops else (stops,):
        if tours := _solved(replace(alone, stops=tuple(tried)), [Offer(0, 1, 0.0)]):
            return [calls[node - 1] for node in tours[0].nodes]
    return None
