"""What a day's demand alone says about the vehicles that it needs."""

import math
from collections.abc import Sequence

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.plan.offers import Offer
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.vehicle import at_most

NOTHING = 1e-6
"""A quantity below this is left over from rounding."""
CAPACITY_SLACK = 1e-4
"""More than the checker lets a vehicle be overloaded by, so that rounding cannot prove a day infeasible."""


def daily_capacity(day: Day) -> Floats:
    """The most that one vehicle of each kind delivers in a day."""
    return np.array([vehicle.capacity * vehicle.max_trips for vehicle in day.vehicles])


def own_demand(day: Day) -> float:
    """The quantity that no carrier takes."""
    return float(day.nodes.demand[np.isinf(day.nodes.carrier)].sum())


def demand_groups(day: Day) -> list[tuple[tuple[int, ...], float]]:
    """Sets of kinds, each with the demand that no carrier and no other kind can deliver. The last has all kinds."""
    nodes, kinds = day.nodes, day.types
    ours = np.isinf(nodes.carrier)
    able, demand = kinds.allowed.T[1:], np.where(ours, nodes.demand, 0.0)[1:]
    if day.split_deliveries:
        stop, product = np.nonzero(nodes.product_demand * ours[:, None])
        able, demand = kinds.access.T[stop] & kinds.carries.T[product], nodes.product_demand[stop, product]
    sets = sorted({*map(tuple, able.tolist()), (True,) * len(day.vehicles)}, key=lambda row: (sum(row), row))
    return [
        (tuple(np.flatnonzero(row).tolist()), float(demand[~(able & ~np.array(row)).any(axis=1)].sum())) for row in sets
    ]


def forced_vehicles(day: Day) -> Ints:
    """By kind, about how many vehicles the stops call for that no other kind, and no carrier, can take."""
    demand, capacity = day.nodes.demand, day.types.capacity[:, None]
    able = day.types.allowed & ((demand <= capacity) | day.split_deliveries)
    alone = able & (able.sum(axis=0) == 1) & np.isinf(day.nodes.carrier)
    loads = np.maximum(np.ceil((alone * demand / capacity).sum(axis=1)), (alone & (2 * demand > capacity)).sum(axis=1))
    return np.ceil(loads / [vehicle.max_trips for vehicle in day.vehicles]).astype(np.int64)


def lacks_capacity(day: Day, groups: Sequence[tuple[Sequence[int], float]], offers: Sequence[Offer]) -> bool:
    """Whether the offered vehicles are provably too few for one of the day's `demand_groups`."""
    capacity = daily_capacity(day) + CAPACITY_SLACK
    return any(
        sum(capacity[o.vehicle] * at_most(o.count) for o in offers if o.vehicle in kinds) < demand
        for kinds, demand in groups
    )


def cheapest_cover(
    prices: Sequence[float], capacities: Sequence[float], demand: float, most_nodes: int = 2000
) -> float:
    """min sum_k price_k F_k over whole F_k with sum_k capacity_k F_k >= demand, by branch and bound.

    After `most_nodes` nodes it gives the value of the linear relaxation, which is a lower bound.
    """
    kinds = sorted(zip(prices, capacities, strict=True), key=lambda kind: kind[0] / kind[1])
    if demand <= NOTHING or not kinds or kinds[0][0] <= 0:
        return 0.0
    best, nodes = math.inf, 0

    def search(position: int, left: float, cost: float) -> None:
        nonlocal best, nodes
        nodes += 1
        if left <= NOTHING:
            best = min(best, cost)
        elif position < len(kinds) and nodes < most_nodes:
            price, capacity = kinds[position]
            if cost + left * price / capacity < best:
                for count in range(math.ceil(left / capacity), -1, -1):
                    search(position + 1, left - count * capacity, cost + count * price)

    search(0, demand, 0.0)
    return best if nodes < most_nodes else demand * kinds[0][0] / kinds[0][1]
