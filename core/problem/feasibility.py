"""Quick proofs that no plan exists, each naming its order or day and the reason.

Every test here is a relaxation: a problem that has a plan always passes, and one that passes may still have none.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats
from fleetfit.core.errors import InfeasibleError
from fleetfit.core.problem import legs
from fleetfit.core.problem.compartments import load_compartments
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.reach import Drives, Reach
from fleetfit.core.problem.vehicle import at_most
from fleetfit.core.travel.direct import StraightLine
from fleetfit.core.validate import TOLERANCE

MOST_LISTED = 100
_SLACK = 10 * TOLERANCE
"""Looser than the checker, so that nothing that it would pass is called impossible."""


class _Supply(NamedTuple):
    """The most vehicles of each kind that can be owned, and hired on one day."""

    own: Floats
    hire: Floats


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
    supply, reach = _supply(problem), Reach()
    faults = ((day, _order_faults(day, supply.own + supply.hire > 0, reach)) for day in problem.days if day.stops)
    return {(day.name, customer): reason for day, found in faults for customer, reason in found}


def _ways_out(problem: Problem) -> Iterator[str]:
    if reasons := unservable(problem).values():
        if not problem.split_deliveries and any("is over its capacity of" in reason for reason in reasons):
            yield "to let several vehicles share an order, set split_deliveries = true"
        yield "to plan without such orders, add --skip-bad-rows"


def obstacles(problem: Problem, fleet: Sequence[int] | None = None) -> dict[str, list[str]]:
    """The days that are proven impossible to serve, with `fleet` or else with any fleet, each with its reasons."""
    supply, reach = _supply(problem), Reach()
    if fleet is not None:
        supply = supply._replace(own=np.array(fleet, dtype=np.float64))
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
    return _Supply(np.array(own, dtype=np.float64), np.array(hire, dtype=np.float64))


def _order_faults(day: Day, available: Flags, reach: Reach) -> Iterator[tuple[str, str]]:
    """Tries a trip straight there and back first. Detours can be quicker, so a failure is tried on shortest paths."""
    carriers = available[:, None] & day.types.access
    carriers &= _round_trip_km(day) <= day.types.max_km[:, None] + _SLACK
    carriers &= _pickup_fits(day)
    if not day.split_deliveries:
        carriers &= day.types.allowed & _fits(day, day.nodes.demand, day.nodes.extra_demand.sum(axis=1))
    if not _unserved(day, carriers & _in_time(day, reach.direct(day))):
        return
    drives = reach.shortest(day)
    for node, product in _unserved(day, carriers & _in_time(day, drives)):
        stop = day.stops[node - 1]
        products = [product] if product is not None else [] if day.split_deliveries else list(stop.quantities)
        reasons: dict[str, list[str]] = {}
        for k, role in enumerate(day.roles):
            reason = _reason(day, k, node, products, drives) if available[k] else "can be neither owned nor hired"
            reasons.setdefault(reason, []).append(role.label)
        why = "; ".join(f"{', '.join(names)}: {reason}" for reason, names in reasons.items())
        yield stop.customer, f"no vehicle can serve the order of {stop.customer!r} on {day.name} ({why})"


def _fits(day: Day, quantity: Floats, further: Floats) -> Flags:
    """[kind, node]: whether the node's quantity, and its loads in further dimensions, are within the capacities."""
    fits = quantity <= day.types.capacity[:, None] + _SLACK
    return np.asarray(fits & (further <= day.types.extra_capacity[:, None, :] + _SLACK).all(axis=2))


def _pickup_fits(day: Day) -> Flags:
    """[kind, node]. A pickup is split only along with a delivery."""
    return _fits(day, day.nodes.pickup, day.nodes.extra_pickup) | (day.split_deliveries & (day.nodes.demand > 0))


def _round_trip_km(day: Day) -> Floats:
    """[kind, node]: a distance that no route to the node can beat. It is 0 where a detour could be shorter."""
    km, nodes = np.zeros(day.types.access.shape), np.arange(len(day.stops) + 1)
    if isinstance(day.travel, StraightLine) and not day.travel.rounded:
        for k in np.flatnonzero(np.isfinite(day.types.max_km)).tolist():
            based, depot = day.driven_by(k), np.zeros_like(nodes)
            km[k] = legs.direct(based, depot, nodes).km + legs.direct(based, nodes, depot).km
    return km


def _times(day: Day, drives: Drives) -> tuple[Floats, Floats, Floats]:
    """By kind and node: the earliest arrival, the earliest return, and the shortest duration of a route."""
    nodes, types = day.nodes, day.types
    service = nodes.base_service if day.split_deliveries else nodes.service
    out, back = types.pace[:, None] * drives.out, types.pace[:, None] * drives.back
    arrival = types.opens[:, None] + out
    return arrival, np.maximum(arrival, nodes.earliest) + service + back, out + service + back


def _in_time(day: Day, drives: Drives) -> Flags:
    """[kind, node]"""
    arrival, home, duration = _times(day, drives)
    return (
        np.isfinite(duration)
        & (arrival <= day.nodes.latest + _SLACK)
        & (home <= day.types.closes[:, None] + _SLACK)
        & (duration <= day.types.max_minutes[:, None] + _SLACK)
    )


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


def _reason(day: Day, k: int, node: int, products: Sequence[str], drives: Drives) -> str:
    """Why kind `k` cannot serve a node."""
    vehicle, stop = day.vehicles[k], day.stops[node - 1]
    if not day.types.access[k, node]:
        return "the customer does not admit it" + (" or its depot" if stop.depots else "")
    if not _pickup_fits(day)[k, node]:
        return "the pickup is over its capacity"
    if (km := _round_trip_km(day)[k, node]) > day.types.max_km[k] + _SLACK:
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
    if math.isinf(drives.out[k, node]):
        return "cannot reach it from the depot"
    if math.isinf(drives.back[k, node]):
        return "cannot reach the depot from it"
    arrival, home, duration = (times[k, node] for times in _times(day, drives))
    if arrival > stop.latest + _SLACK:
        return f"cannot arrive before {_clock(arrival)}, and the time window closes at {_clock(stop.latest)}"
    if home > day.types.closes[k] + _SLACK:
        return f"cannot be back before {_clock(home)}, and must be by {_clock(day.types.closes[k])}"
    return f"the round trip takes at least {duration / 60:.2f} h, over its shift limit of {vehicle.max_hours:g} h"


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


def _most_carried(each: Floats, counts: Floats, limit: int | None) -> float:
    total, room = 0.0, at_most(limit)
    for k in np.argsort(-each):
        if (taken := min(counts[k], room)) > 0 and each[k] > 0:
            if math.isinf(taken):
                return math.inf
            total, room = total + taken * each[k], room - taken
    return total
