"""Fuel delivery in the shape of the case study of Bertoli, Kilby and Urli. Quantities are litres."""

import math

import numpy as np

from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import StraightLine
from fleetfit.generate import draws

_TANKERS = (
    # name, litres of petrol in each compartment, fixed cost, cost per km, cost per hour, km/h, reload minutes
    ("rigid-s", (4000, 3000, 3000), 190, 0.65, 42, 80, 25),
    ("rigid-m", (5000, 4000, 4000, 3000), 250, 0.80, 42, 78, 30),
    ("rigid-l", (6000, 6000, 5000, 5000), 310, 0.95, 44, 75, 35),
    ("semi-s", (8000, 8000, 7000, 7000), 390, 1.10, 47, 72, 40),
    ("semi-l", (9000, 8000, 8000, 7000, 6000), 460, 1.25, 47, 70, 45),
    ("b-double", (10000, 10000, 9000, 9000, 8000, 8000), 610, 1.55, 52, 66, 55),
    ("road-train", (14000, 14000, 12000, 12000, 10000, 10000), 780, 1.90, 56, 62, 70),
)
_DIESEL_FILL = 0.88
"""Diesel is denser than petrol, so a compartment reaches its weight limit with less of it."""
_WINDOWS = ((360, 720), (720, 1080), (360, 1080))
_SITES = 110
_MINES = 3


def fuel(seed: int = 0, *, days: int = 25, hiring: bool = False) -> Problem:
    """20 to 60 requests a day for petrol and diesel, and seven types of tanker.

    It has morning, afternoon and all-day windows, compartments whose capacity depends on the product, split
    deliveries, orders larger than any tanker, reloads, sites that large tankers cannot enter, speeds by type, and
    service that grows with quantity. Every site is within reach of the smallest tanker and any number may be owned,
    so a plan always exists.

    Args:
        seed: The same seed and arguments give the same case.
        days: The number of days.
        hiring: Whether tankers can be hired. In the paper they cannot.

    Returns:
        The problem.

    Raises:
        InputError: A size or the seed is not a whole number in its range.
    """
    draws.require_sizes("fuel", days=days)
    rng = draws.stream("fuel", seed)
    points = draws.towns(rng, _SITES, radius=120)
    points[:_MINES] = draws.polar(rng, rng.uniform(80, 120, _MINES))
    sizes = rng.lognormal(math.log(5000), 0.6, _SITES)
    windows = rng.choice(len(_WINDOWS), _SITES, p=[0.25, 0.2, 0.55])
    service = rng.integers(8, 21, _SITES)
    admitted = rng.choice([3, 5, len(_TANKERS)], _SITES, p=[0.2, 0.3, 0.5])
    windows[:_MINES], admitted[:_MINES] = 2, len(_TANKERS)
    orders = []
    for day in range(days):
        rng = draws.stream("fuel", seed, day)
        visited = _MINES + rng.choice(_SITES - _MINES, rng.integers(20, 61), replace=False)
        if day % 4 == 1:
            visited[0] = rng.integers(_MINES)
        level = rng.uniform(0.7, 1.3)
        for site in np.sort(visited).tolist():
            earliest, latest = _WINDOWS[windows[site]]
            tankers = [name for name, *_ in _TANKERS[: admitted[site]]] if admitted[site] < len(_TANKERS) else None
            litres = {"diesel": rng.uniform(75_000, 110_000)} if site < _MINES else _request(rng, sizes[site] * level)
            orders += [
                Order(
                    draws.date(day + day // 6),
                    draws.customer(site),
                    100 * math.ceil(quantity / 100),
                    product=product,
                    earliest=earliest,
                    latest=latest,
                    service_minutes=int(service[site]),
                    vehicles=tankers,
                )
                for product, quantity in litres.items()
            ]
    ordering = {"depot", *(order.customer for order in orders)}
    return Problem(
        _vehicles(hiring),
        orders,
        {place: at for place, at in draws.locations(points).items() if place in ordering},
        name=f"fuel-{seed}",
        travel=StraightLine(detour=1.2),
        speed_kmh=70,
        service_minutes_per_unit=0.001,
        depot_opens=300,
        depot_closes=1260,
        split_deliveries=True,
    )


def _request(rng: np.random.Generator, usual: float) -> dict[str, float]:
    litres = usual * rng.uniform(0.6, 1.4)
    diesel = float(rng.choice([1.0, 0.0, rng.uniform(0.3, 0.7)], p=[0.45, 0.15, 0.4]))
    return {product: litres * share for product, share in (("diesel", diesel), ("petrol", 1 - diesel)) if share}


def _vehicles(hiring: bool) -> list[VehicleType]:
    return [
        VehicleType(
            name,
            sum(compartments),
            fixed_cost=fixed,
            hire_cost=2 * fixed if hiring else None,
            cost_per_km=per_km,
            cost_per_hour=per_hour,
            max_hours=12,
            speed_kmh=speed,
            compartments=[{"diesel": round(_DIESEL_FILL * litres), "petrol": litres} for litres in compartments],
            max_trips=3,
            reload_minutes=reload,
        )
        for name, compartments, fixed, per_km, per_hour, speed, reload in _TANKERS
    ]
