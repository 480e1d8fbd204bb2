"""Cases from Table 2 of Lai and Demirag: two vehicle types, and a free road and a toll road between any two places."""

import math
from itertools import combinations, count
from typing import NamedTuple

import numpy as np

from fleetfit.core import validate
from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.network import Arc, ArcNetwork
from fleetfit.generate import draws

REMOTE_RADIUS = 25.0
"""A customer further than this from the depot, in a straight line, is remote."""

_CAPACITIES = (150, 300)
_ATTEMPTS = 200


class _Sites(NamedTuple):
    """Figures by node. Node 0 is the depot."""

    points: Floats
    demand: Floats
    service: Floats
    manhattan: Floats


def lai(
    customers: int = 20,
    seed: int = 0,
    *,
    shift_minutes: float = 250.0,
    capacity_ratio: float = 1.0,
    small: int | None = None,
    large: int | None = None,
    drawn_for: tuple[float, float] | None = None,
) -> Problem:
    """One day with a limited fleet on a multigraph.

    Both roads between two places are as long as their Manhattan distance. The toll road takes that many minutes, and
    the free road 1.1 to 1.5 times as many. A customer out of reach is redrawn, and so is a whole case for which a
    greedy insertion finds no plan.

    Args:
        customers: The number of customers.
        seed: The same seed and arguments give the same case.
        shift_minutes: The longest route, from 100.
        capacity_ratio: Scales the capacities of 150 and 300.
        small: The number of small vehicles. None: the table's rule.
        large: The number of large vehicles. None: the table's rule.
        drawn_for: The tightest (shift_minutes, capacity_ratio) of a study. Cases that share it, the seed and the fleet
            have the same customers, roads and costs.

    Returns:
        The problem.

    Raises:
        InputError: An argument is out of range, or no draw had a plan.
    """
    draws.require_sizes("lai", customers=customers)
    draws.require_sizes("lai", least=0, small=small or 0, large=large or 0)
    validate.amount("lai", "shift_minutes", shift_minutes, positive=True)
    validate.amount("lai", "capacity_ratio", capacity_ratio, positive=True)
    shift, ratio = drawn_for or (shift_minutes, capacity_ratio)
    if shift > shift_minutes or ratio > capacity_ratio:
        raise InputError("lai: drawn_for is looser than shift_minutes or capacity_ratio; give the tightest of each")
    if shift < 100:
        raise InputError(f"lai: a shift of {shift:g} minutes is too short for remote customers; give 100 or more")
    for attempt in range(_ATTEMPTS):
        rng = draws.stream("lai", seed, attempt)
        sites = _draw_sites(rng, customers, shift)
        fleet = [
            max(3, math.ceil(sites.demand.sum() / capacity)) if given is None else given
            for given, capacity in zip((small, large), _CAPACITIES, strict=True)
        ]
        if _has_plan(sites, np.repeat(np.multiply(_CAPACITIES, ratio), fleet).tolist(), shift):
            break
    else:
        raise InputError(f"lai: none of {_ATTEMPTS} draws had a plan; allow more vehicles, capacity or time")
    vehicles = [
        VehicleType(
            name,
            round(capacity * capacity_ratio, 9),
            fixed_cost=round(rng.uniform(dispatch - 5, dispatch + 5), 2),
            cost_per_km=round(rng.uniform(least_fuel, least_fuel + 0.6), 3),
            max_hours=shift_minutes / 60,
            max_owned=most,
        )
        for name, capacity, dispatch, least_fuel, most in zip(
            ("small", "large"), _CAPACITIES, (100, 150), (0.5, 1.4), fleet, strict=True
        )
    ]
    places = draws.locations(sites.points[1:])
    orders = [
        Order(draws.date(0), draws.customer(i - 1), sites.demand[i], service_minutes=sites.service[i])
        for i in range(1, customers + 1)
    ]
    return Problem(vehicles, orders, places, name=f"lai-{customers}-{seed}", travel=_roads(rng, list(places), sites))


def _draw_sites(rng: np.random.Generator, customers: int, shift: float) -> _Sites:
    demand = rng.integers(5, 36, customers).astype(np.float64)
    service = (1 + 0.2 * demand + rng.random(customers)).round(2)
    points = [np.zeros(2)]
    for remote, minutes in zip(rng.permutation(customers) < round(0.2 * customers), service, strict=True):
        nearest, furthest = (REMOTE_RADIUS + 0.01, 100) if remote else (0, REMOTE_RADIUS - 0.01)
        candidates = (draws.polar(rng, rng.uniform(nearest, furthest, 1))[0] for _ in count())
        points.append(next(point for point in candidates if 2 * np.abs(point).sum() + minutes <= shift))
    at = np.array(points)
    return _Sites(at, np.r_[0, demand], np.r_[0, service], np.abs(at[:, None] - at).sum(axis=2).round(2))


def _has_plan(sites: _Sites, capacities: list[float], shift: float) -> bool:
    """Whether cheapest insertion on the toll roads, furthest customer first, serves everyone with these vehicles."""
    times = sites.manhattan
    routes = [[0, 0] for _ in capacities]
    minutes = [0.0] * len(routes)
    for node in (np.argsort(-times[0, 1:], kind="stable") + 1).tolist():
        options = []
        for r, route in enumerate(routes):
            added = times[route[:-1], node] + times[node, route[1:]] - times[route[:-1], route[1:]]
            longer = added.min() + sites.service[node]
            if sites.demand[node] <= capacities[r] and minutes[r] + longer <= shift:
                options.append((longer, r, int(added.argmin()) + 1))
        if not options:
            return False
        longer, r, position = min(options)
        routes[r].insert(position, node)
        minutes[r] += longer
        capacities[r] -= sites.demand[node]
    return True


def _roads(rng: np.random.Generator, places: list[str], sites: _Sites) -> ArcNetwork:
    arcs = []
    for i, j in combinations(range(len(places)), 2):
        km = float(sites.manhattan[i, j])
        slower = round(km * rng.uniform(1.1, 1.5), 3)
        small, large = (km * rng.uniform(0.2, 0.3, 2)).round(4).tolist()
        for a, b in ((places[i], places[j]), (places[j], places[i])):
            arcs.append(Arc(f"{a}-{b}-free", a, b, km, slower))
            arcs.append(Arc(f"{a}-{b}-toll", a, b, km, km, toll=small, tolls={"large": large}))
    return ArcNetwork(arcs)
