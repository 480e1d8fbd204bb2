"""The arrays that ILS-RVND works on, and the upkeep of routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.heuristics.common.jit import inlined, signed, step
from fleetfit.heuristics.common.records import Array

Nodes = NDArray[np.uint32]

LOAD, KM, DRIVING, SERVICE = range(4)
"""The running sums along a route."""

OVERFLOW = 2
"""The group of imaginary vehicles that take, at a steep price, what a limited fleet has no room for so far."""


class Instance(NamedTuple):
    """One day under given offers.

    Attributes:
        allowed: [offer, node]
        offers: `OFFER` records.
        timed: Whether any cost or limit depends on time.
        tolerance: The least saving that counts as one.
    """

    km: Floats
    minutes: Floats
    demand: Floats
    service: Floats
    allowed: Flags
    offers: Array
    group_limit: Ints
    timed: bool
    tolerance: float


class Solution(NamedTuple):
    """The first `routes[0]` rows are routes. A route's stops are at positions 1 to `size`, between two zeros.

    Attributes:
        sums: [route, position, LOAD to SERVICE], up to and including the position.
        key: A hash of the offer and the stops in order.
        locally_optimal: Whether the intra-route search has been run since the route last changed.
    """

    routes: Ints
    nodes: Nodes
    size: Ints
    offer: Ints
    sums: Floats
    cost: Floats
    key: Ints
    locally_optimal: Flags


def new_solution(routes: int, longest: int) -> Solution:
    """Room for `routes` routes of up to `longest` stops."""
    return Solution(
        routes=np.zeros(1, np.int64),
        nodes=np.zeros((routes, longest + 2), np.uint32),
        size=np.zeros(routes, np.int64),
        offer=np.zeros(routes, np.int64),
        sums=np.zeros((routes, longest + 2, 4)),
        cost=np.zeros(routes),
        key=np.zeros(routes, np.int64),
        locally_optimal=np.zeros(routes, np.bool_),
    )


@inlined
def mix(value: int) -> int:
    """Scrambles the bits of a number."""
    bits = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return signed(bits ^ (bits >> np.uint64(32)))


@inlined
def duration(day: Instance, s: Solution, r: int) -> float:
    """The minutes of a route."""
    end = s.size[r] + 1
    return float(day.offers[s.offer[r]].pace * s.sums[r, end, DRIVING] + s.sums[r, end, SERVICE])


@inlined
def running_cost(day: Instance, s: Solution, r: int) -> float:
    """The cost of a route's distance and time."""
    offer = day.offers[s.offer[r]]
    return float(offer.per_km * s.sums[r, s.size[r] + 1, KM] + offer.per_minute * duration(day, s, r))


@step
def refresh(day: Instance, s: Solution, r: int) -> None:
    """Recomputes all that follows from a route's offer and stops."""
    o, end = s.offer[r], s.size[r] + 1
    s.nodes[r, end] = 0
    key = mix(o + 1)
    for p in range(1, end + 1):
        before, node = s.nodes[r, p - 1], s.nodes[r, p]
        s.sums[r, p, LOAD] = s.sums[r, p - 1, LOAD] + day.demand[node]
        s.sums[r, p, KM] = s.sums[r, p - 1, KM] + day.km[before, node]
        s.sums[r, p, DRIVING] = s.sums[r, p - 1, DRIVING] + day.minutes[before, node]
        s.sums[r, p, SERVICE] = s.sums[r, p - 1, SERVICE] + day.service[node]
        key = mix(key + signed(node))
    s.key[r], s.locally_optimal[r] = key, False
    price = day.offers[o].price + day.offers[o].per_load * s.sums[r, end, LOAD]
    s.cost[r] = price + running_cost(day, s, r) if end > 1 else 0.0


@step
def open_route(day: Instance, s: Solution, offer: int) -> int:
    """Adds an empty route, and returns its number."""
    r = int(s.routes[0])
    s.routes[0] += 1
    s.offer[r], s.size[r] = offer, 0
    refresh(day, s, r)
    return r


@step
def insert(day: Instance, s: Solution, r: int, position: int, node: int) -> None:
    """Puts a stop at a position of a route."""
    for p in range(s.size[r], position - 1, -1):
        s.nodes[r, p + 1] = s.nodes[r, p]
    s.nodes[r, position] = node
    s.size[r] += 1
    refresh(day, s, r)


@step
def copy_route(source: Solution, r: int, target: Solution, t: int) -> None:
    """Makes route t of `target` the same as route r of `source`."""
    for p in range(source.size[r] + 2):
        target.nodes[t, p] = source.nodes[r, p]
        for field in range(4):
            target.sums[t, p, field] = source.sums[r, p, field]
    target.size[t], target.offer[t], target.cost[t] = source.size[r], source.offer[r], source.cost[r]
    target.key[t], target.locally_optimal[t] = source.key[r], source.locally_optimal[r]


@step
def copy_solution(source: Solution, target: Solution) -> None:
    """Makes `target` the same as `source`."""
    target.routes[0] = source.routes[0]
    for r in range(source.routes[0]):
        copy_route(source, r, target, r)


@step
def total_cost(s: Solution) -> float:
    """f(s)."""
    total = 0.0
    for r in range(s.routes[0]):
        total += s.cost[r]
    return total
