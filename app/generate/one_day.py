"""One-day fleet size and mix in the style of the Golden instances, which Subramanian et al. solve."""

import math
from collections import Counter

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.generate import draws

_DAY_MINUTES = 600
_SERVICE_MINUTES = 10


def golden(
    customers: int = 50,
    seed: int = 0,
    *,
    types: int = 5,
    limited: bool = False,
    time_windows: bool = False,
    reloads: bool = False,
) -> Problem:
    """Customers in a square of 100 km, and types whose fixed and distance costs grow with capacity.

    Fleet limits and windows are laid around the routes of a sweep, so a plan always exists.

    Args:
        customers: The number of customers.
        seed: The same seed and arguments give the same case.
        types: The number of vehicle types.
        limited: Whether each type has a `max_owned`.
        time_windows: Whether each customer has a window of one to four hours in a ten-hour day.
        reloads: Whether vehicles are half as large, and may make three trips in a ten-hour shift.

    Returns:
        The problem.

    Raises:
        InputError: A size or the seed is not a whole number in its range.
    """
    draws.require_sizes("golden", customers=customers, types=types)
    rng = draws.stream("golden", seed)
    points = rng.uniform(-50, 50, (customers, 2)).round(2)
    demand = rng.integers(3, 36, customers)
    sizes = np.geomspace(250, 50, types)[::-1]
    capacities = (sizes / 2 if reloads else sizes).round()
    fixed = (100 * (sizes / 100) ** 1.1 * rng.uniform(0.9, 1.1, types)).round()
    per_km = ((sizes / 50) ** 0.35 * rng.uniform(0.97, 1.03, types)).round(2)
    timed = time_windows or reloads
    routes = _sweep(rng, points, demand.tolist(), capacities.tolist(), _DAY_MINUTES if timed else math.inf)
    used = Counter(k for k, _ in routes)
    windows = _windows(rng, points, [route for _, route in routes]) if time_windows else {}
    vehicles = [
        VehicleType(
            f"type-{k + 1}",
            capacities[k],
            fixed_cost=fixed[k],
            cost_per_km=per_km[k],
            max_owned=max(1, used[k]) if limited else None,
            max_hours=_DAY_MINUTES / 60 if reloads else None,
            max_trips=3 if reloads else 1,
            reload_minutes=20 if reloads else 0,
        )
        for k in range(types)
    ]
    orders = []
    for i, quantity in enumerate(demand.tolist()):
        earliest, latest = windows.get(i, (None, None))
        orders.append(Order(draws.date(0), draws.customer(i), quantity, earliest=earliest, latest=latest))
    return Problem(
        vehicles,
        orders,
        draws.locations(points),
        name=f"golden-{customers}-{seed}",
        service_minutes=_SERVICE_MINUTES if timed else 0,
        depot_closes=_DAY_MINUTES if time_windows else None,
    )


def _sweep(
    rng: np.random.Generator, points: Floats, demand: list[int], capacities: list[float], minutes: float
) -> list[tuple[int, list[int]]]:
    """(type, customers) for routes that take customers in order of angle, and visit them from the inside out."""
    radius = np.hypot(points[:, 0], points[:, 1]).tolist()
    routes: list[tuple[int, list[int]]] = []
    for i in np.argsort(np.arctan2(points[:, 1], points[:, 0]), kind="stable").tolist():
        if routes:
            k, route = routes[-1]
            longer = sorted([*route, i], key=radius.__getitem__)
            if sum(demand[j] for j in longer) <= capacities[k] and _arrivals(points, longer)[-1] <= minutes:
                routes[-1] = k, longer
                continue
        routes.append((int(rng.choice([k for k, capacity in enumerate(capacities) if capacity >= demand[i]])), [i]))
    return routes


def _arrivals(points: Floats, route: list[int]) -> Floats:
    """The minutes from departure to each customer and back to the depot, at a kilometre a minute."""
    steps = np.diff(points[route], axis=0, prepend=0.0, append=0.0)
    return np.asarray(np.hypot(steps[:, 0], steps[:, 1]).cumsum() + _SERVICE_MINUTES * np.arange(len(route) + 1))


def _windows(rng: np.random.Generator, points: Floats, routes: list[list[int]]) -> dict[int, tuple[int, int]]:
    """A window for each customer that holds its arrival on `routes`, each driven either way at a random time."""
    windows = {}
    for route in routes:
        route = route[:: rng.choice([1, -1])]
        arrivals = _arrivals(points, route)
        arrivals += rng.random() * (_DAY_MINUTES - arrivals[-1])
        for i, arrival in zip(route, arrivals.tolist(), strict=False):
            width = rng.uniform(60, 240)
            opens = arrival - width * rng.random()
            windows[i] = max(0, math.floor(opens)), min(_DAY_MINUTES, math.ceil(opens + width))
    return windows
