"""Long horizons in the shape of Bertoli, Kilby and Urli: two products, and demand that follows week and season."""

import math

import numpy as np

from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import StraightLine
from fleetfit.generate import draws

_CATALOGUE = (
    (3000, None),
    (1200, "ambient"),
    (6000, "ambient"),
    (1500, "chilled"),
    (4500, None),
    (2200, "ambient"),
    (3500, "chilled"),
)
"""Each type's capacity, and its only product. The first can serve any stop."""
_WEEK = (1.15, 1.0, 0.95, 1.05, 1.3, 0.9, 0.65)
_LARGEST_ORDER = 1500
_WINDOWS = ((480, 720), (720, 960), (None, None))


def bertoli(
    days: int = 25, types: int = 7, seed: int = 0, *, stops: int = 40, hiring: bool = False, time_windows: bool = False
) -> Problem:
    """A fleet for many days. With the same seed, a case with more days or types extends one with fewer.

    Any number of vehicles may be owned, and the first type can serve any stop alone, so a plan always exists.

    Args:
        days: The number of days.
        types: The number of vehicle types.
        seed: The same seed and arguments give the same case.
        stops: The mean number of stops a day over a year.
        hiring: Whether vehicles can be hired. In the paper they cannot.
        time_windows: Whether two customers in three take deliveries in the morning only or the afternoon only.

    Returns:
        The problem.

    Raises:
        InputError: A size or the seed is not a whole number in its range.
    """
    draws.require_sizes("bertoli", days=days, types=types, stops=stops)
    return _seasonal("bertoli", days, types, seed, stops, hiring, time_windows)


def year(days: int = 365, stops: int = 300, types: int = 7, seed: int = 0) -> Problem:
    """A year of a large operation that can hire, from the `bertoli` family.

    Args:
        days: The number of days.
        stops: The mean number of stops a day over a year.
        types: The number of vehicle types.
        seed: The same seed and arguments give the same case.

    Returns:
        The problem.

    Raises:
        InputError: A size or the seed is not a whole number in its range.
    """
    draws.require_sizes("year", days=days, types=types, stops=stops)
    return _seasonal("year", days, types, seed, stops, hiring=True, time_windows=False)


def _seasonal(family: str, days: int, types: int, seed: int, stops: int, hiring: bool, time_windows: bool) -> Problem:
    rng = draws.stream(family, seed)
    known = 4 * stops
    points = draws.towns(rng, known, radius=40)
    sizes = rng.lognormal(math.log(260), 0.6, known)
    frequency = rng.uniform(0.3, 1.7, known)
    windows = rng.integers(len(_WINDOWS), size=known) if time_windows else np.full(known, -1)
    phase = rng.uniform(0, 2 * math.pi)
    orders = []
    for day in range(days):
        rng, date = draws.stream(family, seed, 1, day), draws.date(day)
        season = math.sin(phase + 2 * math.pi * day / 365)
        count = round(stops * _WEEK[day % 7] * (1 + 0.2 * season) * rng.uniform(0.85, 1.15))
        chilled = 0.35 + 0.1 * season + rng.uniform(-0.2, 0.2)
        level = rng.uniform(0.7, 1.3)
        for i in np.sort(rng.choice(known, max(1, count), replace=False, p=frequency / frequency.sum())).tolist():
            products = ["chilled" if rng.random() < chilled else "ambient"]
            earliest, latest = _WINDOWS[windows[i]]
            if rng.random() < 0.1:
                products = ["ambient", "chilled"]
            for product in products:
                quantity = min(_LARGEST_ORDER, math.ceil(sizes[i] * level * rng.uniform(0.6, 1.4)))
                orders.append(
                    Order(date, draws.customer(i), quantity, product=product, earliest=earliest, latest=latest)
                )
    ordering = {"depot", *(order.customer for order in orders)}
    return Problem(
        [_vehicle(draws.stream(family, seed, 2, k), k, hiring) for k in range(types)],
        orders,
        {place: at for place, at in draws.locations(points).items() if place in ordering},
        name=f"{family}-{days}x{types}-{seed}",
        travel=StraightLine(detour=1.25),
        speed_kmh=45,
        service_minutes=12,
        depot_opens=360 if time_windows else 0,
    )


def _vehicle(rng: np.random.Generator, index: int, hiring: bool) -> VehicleType:
    capacity, product = _CATALOGUE[index % len(_CATALOGUE)]
    if index >= len(_CATALOGUE):
        capacity = 50 * round(capacity * rng.uniform(0.7, 1.3) / 50)
    equipment = {"ambient": 1.0, "chilled": 1.12, None: 1.25}[product]
    scale = equipment * (capacity / 3000) ** 0.6
    fixed, use = 110 * scale * rng.uniform(0.92, 1.08), 15 * scale
    return VehicleType(
        f"{product or 'mixed'}-{index + 1}",
        capacity,
        fixed_cost=round(fixed, 2),
        use_cost=round(use, 2),
        cost_per_km=round(0.5 * scale * rng.uniform(0.92, 1.08), 3),
        hire_cost=round((fixed + use) * rng.uniform(1.5, 1.9), 2) if hiring else None,
        cost_per_hour=22,
        max_hours=9,
        products=product,
    )
