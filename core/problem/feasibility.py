"""Quick proofs that no plan exists, each naming its order or day and the reason.

Every test here is a relaxation: a problem that has a plan always passes, and one that passes may still have none.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats
from fleetfit.core.errors import InfeasibleError
from fleetfit.core.problem.compartments import load_compartments
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.reach import Drives, Reach
from fleetfit.core.problem.vehicle import at_most
from fleetfit.core.validate import TOLERANCE

MOST_LISTED = 100
_SLACK = 10 * TOLERANCE
"""Looser than the checker, so that nothing that it would pass is called impossible."""


class _Supply(NamedTuple):
    """The most vehicles of each kind that can be owned, and hired on one day."""

    own: Floats
    hire: Floats


class _Trips(NamedTuple):
    """By kind and node: the drives in minutes at the kind's own speed, and the km there and back."""

    out: Floats
    back: Floats
    km: Floats


class _Times(NamedTuple):
    """By kind and node: the earliest arrival, the earliest return, and the shortest duration of a route."""

    arrival: Floats
    home: Floats
    duration: Floats


class _RoundTrips:
    """The trips to each stop and back, on the days of one problem. Km are measured only where a kind has a range."""

    def __init__(self) -> None:
        self._minutes, self._km = Reach("minutes"), Reach("km")

    def direct(self, day: Day) -> _Trips:
        return self._measured(day, Reach.direct)

    def shortest(self, day: Day) -> _Trips:
        return self._measured(day, Reach.shortest)

    def _measured(self, day: Day, drives: Callable[[Reach, Day], Drives]) -> _Trips:
        out, back = (day.types.pace[:, None] * minutes for minutes in drives(self._minutes, day))
        ranged = np.isfinite(day.types.max_km).any()
        return _Trips(out, back, np.add(*drives(self._km, day)) if ranged else np.zeros_like(out))


def require_feasible(problem: Problem) -> None:
    """Raises InfeasibleError, with a line for each order or day that is proven impossible."""
    least = sum(vehicle.min_owned for vehicle in problem.vehicles)
    if problem.max_fleet is not None and least > problem.max_fleet:
        raise InfeasibleError(f"min_owned adds up to {least}, but max_fleet is {problem.max_fleet}; change one of them")
    if reasons := [reason for found in obstacles(problem).values() for reason in found]:
        more = [f"and {len(reasons) - MOST_LISTED} more"] if len(reasons) > MOST_LISTED else []
        reasons[0] = "; ".join([reasons[0], *_ways_out(problem)])
        raise InfeasibleError("\n".join(reasons[:MOST_LISTED] + more))


def unservable(problem: Problem) -> dict[tuple[str, str], str]:
    """The reason for each stop, by day and customer, that is proven impossible to serve with any fleet."""
    supply, reach = _supply(problem), _RoundTrips()
    faults = ((day, _order_faults(day, supply.own + supply.hire > 0, reach)) for day in problem.days if day.stops)
    return {(day.name, customer): reason for day, found in faults for customer, reason in found}


def _ways_out(problem: Problem) -> Iterator[str]:
    if reasons := unservable(problem).values():
        if not problem.split_deliveries and any("is over its capacity of" in reason for reason in reasons):
            yield "to let several vehicles share an order, set split_deliveries = true"
        yield "to plan without such orders, add --skip-bad-rows"


def obstacles(problem: Problem, fleet: Sequence[int] | None = None) -> dict[str, list[str]]:
    """The days that are proven impossible to serve, with `fleet` or else with any fleet, each with its reasons."""
    supply, reach = _supply(problem), _RoundTrips()
    if fleet is not None:
        supply = supply._replace(own=np.where(_lacks_crew(problem.days[0]), 0.0, fleet))
    available = supply.own + supply.hire > 0
    found = {
        day.name: [why for _, why in _order_faults(day, available, reach)] or list(_shortfalls(day, supply))
        for day in problem.days
        if day.stops
    }
    return {name: reasons for name, reasons in found.items() if reasons}


def _supply(problem: Problem) -> _Supply:
    kinds = problem.kinds
    spare = at_most(problem.max_fleet) - sum(v.min_owned for v in kinds)
    own = [min(at_most(v.max_owned), v.min_owned + max(spare, 0)) for v in kinds]
    hire = [min(at_most(v.max_hired), at_most(problem.max_hired)) if v.can_hire else 0 for v in kinds]
    lacks_crew, brings_crew = _lacks_crew(problem.days[0]), np.array([v.hire_with_driver for v in kinds])
    return _Supply(np.where(lacks_crew, 0.0, own), np.where(lacks_crew & ~brings_crew, 0.0, hire))


def _most_drivers(day: Day) -> float:
    """How many can work on one day."""
    return at_most(day.drivers.max) if day.drivers and day.drivers.agency_per_day is None else math.inf


def _lacks_crew(day: Day) -> Flags:
    """By kind, whether one route alone needs more drivers than there can be."""
    return np.array([v.crew > _most_drivers(day) for v in day.vehicles])


def _order_faults(day: Day, available: Flags, reach: _RoundTrips) -> Iterator[tuple[str, str]]:
    """Tries a trip straight there and back first. Detours can be quicker, so a failure is tried on shortest paths."""
    carriers = available[:, None] & day.types.access
    carriers &= _pickup_fits(day)
    if not day.split_deliveries:
        carriers &= day.types.allowed & _fits(day, day.nodes.demand, day.nodes.extra_demand.sum(axis=1))
    if not _unserved(day, carriers & _within_limits(day, reach.direct(day))):
        return
    trips = reach.shortest(day)
    for node, product in _unserved(day, carriers & _within_limits(day, trips)):
        stop = day.stops[node - 1]
        products = [product] if product is not None else [] if day.split_deliveries else list(stop.quantities)
        reasons: dict[str, list[str]] = {}
        for k, role in enumerate(day.roles):
            reason = _reason(day, k, node, products, trips) if available[k] else _why_unavailable(day, k)
            reasons.setdefault(reason, []).append(role.label)
        why = "; ".join(f"{', '.join(names)}: {reason}" for reason, names in reasons.items())
        yield stop.customer, f"no vehicle can serve the order of {stop.customer!r} on {day.name} ({why})"


def _why_unavailable(day: Day, kind: int) -> str:
    if _lacks_crew(day)[kind]:
        return f"needs a crew of {day.vehicles[kind].crew}, and drivers.max is {_most_drivers(day)}, with no agency"
    return "can be neither owned nor hired"


def _fits(day: Day, quantity: Floats, further: Floats) -> Flags:
    """[kind, node]: whether the node's quantity, and its loads in further dimensions, are within the capacities."""
    fits = quantity <= day.types.capacity[:, None] + _SLACK
    return np.asarray(fits & (further <= day.types.extra_capacity[:, None, :] + _SLACK).all(axis=2))


def _pickup_fits(day: Day) -> Flags:
    """[kind, node]. A pickup is split only along with a delivery."""
    return _fits(day, day.nodes.pickup, day.nodes.extra_pickup) | (day.split_deliveries & (day.nodes.demand > 0))


def _service(day: Day) -> Floats:
    """The least minutes of one visit."""
    return day.nodes.base_service if day.split_deliveries else day.nodes.service


def _times(day: Day, trips: _Trips, rest_before: float = 0.0, rest_after: float = 0.0) -> _Times:
    """The times with so many minutes of rest somewhere before the node's service, and somewhere after it."""
    arrival = day.types.opens[:, None] + trips.out + rest_before
    start = np.maximum(arrival, day.nodes.earliest)
    for node, stop in enumerate(day.stops, 1):
        for (_, closes), (opens, _) in pairwise(stop.windows or ()):
            start[(closes + _SLACK < start[:, node]) & (start[:, node] < opens), node] = opens
    onward = _service(day) + rest_after + trips.back
    return _Times(arrival, start + onward, trips.out + rest_before + onward)


def _in_time(day: Day, times: _Times) -> Flags:
    """[kind, node]"""
    return (
        np.isfinite(times.duration)
        & (times.arrival <= day.nodes.latest + _SLACK)
        & (times.home <= day.types.closes[:, None] + _SLACK)
        & (times.duration <= day.types.max_minutes[:, None] + _SLACK)
    )


def _within_limits(day: Day, trips: _Trips) -> Flags:
    """[kind, node]: whether the range and the times allow the trip, with a break if it is long enough to need one."""
    times = _times(day, trips)
    able = _in_time(day, times) & (trips.km <= day.types.max_km[:, None] + _SLACK)
    if math.isinf(day.break_after):
        return able
    due = day.break_after + _SLACK
    before = _has_resting_place(day, trips) & _in_time(day, _times(day, trips, rest_before=day.break_minutes))
    after = (trips.out + _service(day) <= due) & _in_time(day, _times(day, trips, rest_after=day.break_minutes))
    return able & ((times.duration <= due) | before | after)


def _has_resting_place(day: Day, trips: _Trips) -> Flags:
    """[kind, node]: whether the node, or another stop that could share its route, is reached before a break is due."""
    types, demand = day.types, day.nodes.demand
    near = (types.access if day.split_deliveries else types.allowed) & (trips.out <= day.break_after + _SLACK)
    near[:, 0] = False
    lightest = np.where(near, demand, math.inf).min(axis=1, keepdims=True)
    apart = np.array([[day.split_deliveries or vehicle.max_trips > 1] for vehicle in day.vehicles])
    fits = apart | (lightest + demand <= types.capacity[:, None] + _SLACK)
    return np.asarray(near | (np.isfinite(lightest) & fits & (types.max_stops[:, None] > 1)))


def _unserved(day: Day, able: Flags) -> list[tuple[int, str | None]]:
    """The nodes that none of the `able` kinds can serve. Where deliveries may be split, with the product at fault."""
    served = np.asarray(able.any(axis=0))
    found: list[tuple[int, str | None]] = []
    if day.split_deliveries:
        missing = (day.nodes.product_demand > _SLACK) & ~(able.T @ day.types.carries) & served[:, None]
        found += [(int(node), day.products[product]) for node, product in np.argwhere(missing)]
    else:
        plain = np.array([not vehicle.compartments for vehicle in day.vehicles])
        for node in (np.flatnonzero(served[1:] & ~able[plain, 1:].any(axis=0)) + 1).tolist():
            served[node] = any(_stows(day, k, node) for k in np.flatnonzero(able[:, node]).tolist())
    found = [(int(node) + 1, None) for node in np.flatnonzero(~served[1:])] + found
    return [(node, product) for node, product in found if math.isinf(day.nodes.carrier[node])]


def _stows(day: Day, k: int, node: int) -> bool:
    vehicle = day.vehicles[k]
    return not vehicle.compartments or load_compartments(vehicle, day.stops[node - 1].quantities) is not None


def _reason(day: Day, k: int, node: int, products: Sequence[str], trips: _Trips) -> str:
    """Why kind `k` cannot serve a node."""
    vehicle, stop = day.vehicles[k], day.stops[node - 1]
    if not day.types.access[k, node]:
        return "the customer does not admit it" + (" or its depot" if stop.depots else "")
    if not _pickup_fits(day)[k, node]:
        return "the pickup is over its capacity"
    if day.types.max_km[k] + _SLACK < (km := trips.km[k, node]) < math.inf:
        return f"the round trip is {km:.1f} km, over its range of {vehicle.max_km:g} km"
    for product in products:
        if not vehicle.carries(product):
            return f"cannot carry the product {product!r}" if product else "cannot carry an order with no product"
    if not day.split_deliveries:
        if stop.quantity > vehicle.capacity + _SLACK:
            return f"the quantity {stop.quantity:.10g} is over its capacity of {vehicle.capacity:.10g}"
        loads = day.nodes.extra_demand[node].sum(axis=0)
        for dimension, load, limit in zip(day.dimensions, loads, day.types.extra_capacity[k], strict=True):
            if load > limit + _SLACK:
                return f"the {dimension} {load:.10g} is over its capacity of {limit:.10g}"
        if not _stows(day, k, node):
            return "the order does not fit its compartments"
    if math.isinf(trips.out[k, node]):
        return "cannot reach it from the depot"
    if math.isinf(trips.back[k, node]):
        return "cannot reach the depot from it"
    if not _in_time(day, times := _times(day, trips))[k, node]:
        return _lateness(day, k, node, times)
    rest = f"break of {day.break_minutes:g} minutes"
    if not _has_resting_place(day, trips)[k, node]:
        return (
            f"it is {trips.out[k, node] / 60:.2f} h away, but the {rest} is due within {day.break_after / 60:g} h "
            "(break_after_hours) and is taken at a stop, and no nearer stop can share its route"
        )
    return f"with the {rest}, {_lateness(day, k, node, _times(day, trips, rest_before=day.break_minutes))}"


def _lateness(day: Day, k: int, node: int, times: _Times) -> str:
    """The limit on time that kind `k` misses at a node."""
    arrival, home, duration = (each[k, node] for each in times)
    latest, closes, hours = day.nodes.latest[node], day.types.closes[k], day.vehicles[k].max_hours
    if arrival > latest + _SLACK:
        return f"cannot arrive before {_clock(arrival)}, and the time window closes at {_clock(latest)}"
    if home > closes + _SLACK:
        return f"cannot be back before {_clock(home)}, and must be by {_clock(closes)}"
    return f"the round trip takes at least {duration / 60:.2f} h, over its shift limit of {hours:g} h"


def _clock(minutes: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(minutes), 60))


def _shortfalls(day: Day, supply: _Supply) -> Iterator[str]:
    """Compares the day's total, each product and each load dimension with the largest fleet that is allowed."""
    nodes, types = day.nodes, day.types
    ours = np.isinf(nodes.carrier)
    needs = [
        ("a quantity of", nodes.demand[ours].sum(), types.capacity),
        ("pickups of", nodes.pickup[ours].sum(), types.capacity),
    ]
    needs += [
        (f"{product!r} in a quantity of", nodes.product_demand[ours, p].sum(), types.capacity * types.carries[:, p])
        for p, product in enumerate(day.products)
    ]
    needs += [
        (f"a {dimension} of", nodes.extra_demand[ours, :, d].sum(), types.extra_capacity[:, d])
        for d, dimension in enumerate(day.dimensions)
    ]
    trips = np.array([vehicle.max_trips for vehicle in day.vehicles])
    for what, needed, capacity in needs:
        each = capacity * trips
        most = _most_carried(each, supply.own, day.max_fleet) + _most_carried(each, supply.hire, day.max_hired)
        if needed > most * (1 + 1e-9) + _SLACK * len(nodes.demand):
            yield (
                f"day {day.name} needs {what} {needed:.10g}, but all the vehicles that may be owned and hired "
                f"have a capacity of {most:.10g}"
            )
            return
        if needed > (most := _most_staffed(day, each, supply)) * (1 + 1e-9) + _SLACK * len(nodes.demand):
            yield (
                f"day {day.name} needs {what} {needed:.10g}, but there are drivers for a capacity of only {most:.10g}; "
                "raise drivers.max, or give drivers.agency_per_day"
            )
            return


def _most_staffed(day: Day, each: Floats, supply: _Supply) -> float:
    """No less than what the vehicles carry that can be given a crew, with those that bring their own."""
    if (drivers := _most_drivers(day)) == math.inf:
        return math.inf
    crew, brings = np.array([v.crew for v in day.vehicles]), np.array([v.hire_with_driver for v in day.vehicles])
    by_drivers = _most_carried(each / crew, crew * (supply.own + np.where(brings, 0, supply.hire)), int(drivers))
    return by_drivers + _most_carried(each, np.where(brings, supply.hire, 0), day.max_hired)


def _most_carried(each: Floats, counts: Floats, limit: int | None) -> float:
    total, room = 0.0, at_most(limit)
    for k in np.argsort(-each):
        if (taken := min(counts[k], room)) > 0 and each[k] > 0:
            if math.isinf(taken):
                return math.inf
            total, room = total + taken * each[k], room - taken
    return total
