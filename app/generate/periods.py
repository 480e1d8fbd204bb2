"""Cases in the shape of Mardaneh, Lin and Loxton: every customer orders in every period."""

import math
from itertools import combinations

import numpy as np

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import DEPOT, StraightLine
from fleetfit.core.travel.network import Arc, ArcNetwork
from fleetfit.generate import draws

_LARGEST = 150


def mardaneh(customers: int = 6, types: int = 6, periods: int = 6, seed: int = 0, *, density: float = 1.0) -> Problem:
    """Own or hire, with routing in every period. The paper gives sizes only, so the ranges are ours.

    Every type can be hired and every order fits the largest, so a plan always exists.

    Args:
        customers: The number of customers.
        types: The number of vehicle types.
        periods: The number of periods.
        seed: The same seed and arguments give the same case.
        density: The chance that two customers are linked. Below 1 the case has an arc table, in which every customer
            keeps its links with the depot.

    Returns:
        The problem.

    Raises:
        InputError: An argument is out of range.
    """
    draws.require_sizes("mardaneh", customers=customers, types=types, periods=periods)
    if validate.amount("mardaneh", "density", density) > 1:
        raise InputError(f"mardaneh: density is {density!r}; give a share from 0 to 1")
    rng = draws.stream("mardaneh", seed)
    places = draws.locations(rng.uniform(-50, 50, (customers, 2)).round(1))
    levels = rng.permutation(np.linspace(0.5, 1.5, periods)) if periods > 1 else np.ones(1)
    demand = (levels[:, None] * rng.uniform(20, 70, (periods, customers))).round()
    return Problem(
        [_vehicle(rng, k, _LARGEST - 100 * (types - 1 - k) / max(1, types - 1)) for k in range(types)],
        [Order(draws.date(t), draws.customer(i), demand[t, i]) for t in range(periods) for i in range(customers)],
        places,
        name=f"mardaneh-{customers}x{types}x{periods}-{seed}",
        travel=StraightLine() if density == 1 else _partial_network(rng, places, density),
        max_fleet=math.ceil(1.2 * demand.sum() / periods / _LARGEST),
    )


def _vehicle(rng: np.random.Generator, index: int, capacity: float) -> VehicleType:
    scale = (capacity / 100) ** 0.8
    fixed, use = 100 * scale * rng.uniform(0.85, 1.15), 40 * scale * rng.uniform(0.85, 1.15)
    return VehicleType(
        f"type-{index + 1}",
        round(capacity),
        fixed_cost=round(fixed, 2),
        use_cost=round(use, 2),
        hire_cost=round((fixed + use) * rng.uniform(1.3, 1.8), 2),
        cost_per_km=round(math.sqrt(capacity / 100) * rng.uniform(0.9, 1.1), 3),
    )


def _partial_network(rng: np.random.Generator, places: dict[str, tuple[float, float]], density: float) -> ArcNetwork:
    arcs = []
    for a, b in combinations(places, 2):
        if a == DEPOT or rng.random() < density:
            km = round(math.dist(places[a], places[b]), 3)
            arcs += [Arc(f"{a}-{b}", a, b, km, km), Arc(f"{b}-{a}", b, a, km, km)]
    return ArcNetwork(arcs)
