"""Dynamic programming over partitions: the least cost of a set of stops S with each mix m of vehicles.

    f(S, m) = min over kinds k, and subsets R of S with its lowest stop, of  route_cost[R, k] + f(S - R, m - one k)

with f(empty, none) = 0. Some route serves the lowest stop, so no partition is missed. f is `Partitions.cost`. A mix
that is no cheaper than a part of itself is dropped, which loses nothing where vehicles have no negative price.
"""

import math
from typing import NamedTuple

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import kernel, step


class Mixes(NamedTuple):
    """Vectors of vehicle counts, numbered in order of their sums."""

    more: Ints
    """[mix, kind]: the mix with one more vehicle of the kind."""
    fewer: Ints
    """[mix, kind]: the mix with one fewer, or -1."""
    up_to: Ints
    """[n]: how many mixes have at most n vehicles."""


class Partitions(NamedTuple):
    """The undominated partitions of set s are entries `first[s]` up to `first[s + 1]`."""

    first: Ints
    cost: Floats
    links: Ints
    """[entry]: its mix, the set and the kind of one of its routes, and the entry that serves the other stops."""
    best_cost: Floats
    """Scratch space by mix, as is `best_links`."""
    best_links: Ints


@kernel
def partition_sets(route_cost: Floats, mixes: Mixes, table: Partitions, start: int, effort: int) -> int:
    """Fills the table from set `start` on, for about `effort` steps or until it is full. Returns the next set.

    `route_cost[set, kind]` is infinite without a route. Each route takes the lowest stop left, so the only set with
    stop 1 that matters is the whole day.
    """
    for stops in range(start, len(route_cost)):
        if effort <= 0 or table.first[stops] + len(table.best_cost) > len(table.cost):
            return stops
        table.first[stops + 1] = table.first[stops]
        if not stops & 1 or stops == len(route_cost) - 1:
            size, bits = 0, stops
            while bits:
                size, bits = size + 1, bits & (bits - 1)
            effort -= _combine(route_cost, mixes, table, stops, mixes.up_to[size])
            _keep_undominated(mixes, table, stops, mixes.up_to[size])
    return len(route_cost)


@step
def _combine(route_cost: Floats, mixes: Mixes, table: Partitions, stops: int, count: int) -> int:
    for mix in range(count):
        table.best_cost[mix] = math.inf
    others = stops & (stops - 1)
    rest, work = others, count * route_cost.shape[1]
    while True:
        route = stops ^ rest
        for kind in range(route_cost.shape[1]):
            work += 1
            if route_cost[route, kind] == math.inf:
                continue
            work += table.first[rest + 1] - table.first[rest]
            for entry in range(table.first[rest], table.first[rest + 1]):
                mix, cost = mixes.more[table.links[entry, 0], kind], table.cost[entry] + route_cost[route, kind]
                if cost < table.best_cost[mix]:
                    table.best_cost[mix] = cost
                    table.best_links[mix, 1], table.best_links[mix, 2], table.best_links[mix, 3] = route, kind, entry
        if rest == 0:
            return int(work)
        rest = (rest - 1) & others


@step
def _keep_undominated(mixes: Mixes, table: Partitions, stops: int, count: int) -> None:
    """Drops each mix that is no cheaper than a part of itself."""
    for mix in range(count):
        with_fewer = math.inf
        for kind in range(mixes.fewer.shape[1]):
            if mixes.fewer[mix, kind] >= 0:
                with_fewer = min(with_fewer, table.best_cost[mixes.fewer[mix, kind]])
        if table.best_cost[mix] >= with_fewer:
            table.best_cost[mix] = with_fewer
            continue
        entry = table.first[stops + 1]
        table.first[stops + 1] += 1
        table.cost[entry], table.links[entry, 0] = table.best_cost[mix], mix
        for column in range(1, 4):
            table.links[entry, column] = table.best_links[mix, column]
