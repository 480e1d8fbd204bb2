"""Algorithms 3.3 and 3.4: from drawn paths to routes, and from routes to kinds."""

import math

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import kernel, step
from fleetfit.heuristics.papers.cross_entropy.kernels.arrays import DRAWN, OVERLOADED, STRANDED, Kinds, Network, Routes

SLACK = 1e-7
"""Added to capacities and time limits against rounding. It is well inside the checker's tolerance."""


@kernel
def split_paths(network: Network, kinds: Kinds, before: Ints, after: Ints, routes: Routes) -> None:
    """Steps 4 to 10 of Algorithm 3.3: cuts each path into the longest routes that some kind can drive.

    A customer with whom no route can begin is counted as stranded.
    """
    for sample in range(len(before)):
        tally = routes.tally[sample]
        tally[DRAWN] = tally[OVERLOADED] = tally[STRANDED] = 0
        for day in range(len(network.weight)):
            low, high = network.first[day], network.first[day + 1]
            path, route = after[sample, low:high], low
            for start in range(1, high - low):
                if before[sample, low + start]:
                    continue
                head, pieces = start, 0
                while head:
                    length = _cut(network, kinds, day, path, head, routes.price[sample, route])
                    routes.head[sample, route], routes.length[sample, route], load = head, length, 0.0
                    for _ in range(max(1, length)):
                        load += network.demand[low + head]
                        head = path[head]
                    routes.load[sample, route] = load
                    route += length > 0
                    tally[STRANDED] += length == 0
                    pieces += 1
                tally[DRAWN] += 1
                tally[OVERLOADED] += pieces > 1
            routes.per_day[sample, day] = route - low


@step
def _cut(network: Network, kinds: Kinds, day: int, path: Ints, head: int, price: Floats) -> int:
    """The length of the longest route along `path` from `head`. `price` receives each kind's cost of driving it."""
    longest = 0
    for k in range(len(price)):
        length, price[k] = _reach(network, kinds, day, path, head, k)
        if length > longest:
            longest = length
            for shorter in range(k):
                price[shorter] = math.inf
        elif length < longest:
            price[k] = math.inf
    return longest


@step
def _reach(network: Network, kinds: Kinds, day: int, path: Ints, head: int, k: int) -> tuple[int, float]:
    """The length and cost of kind k's longest route from `head`.

    A load may equal the capacity. A route ends only at a customer with a way to the end depot, and only if the next
    customer has a way from the start depot.
    """
    low, square, layer = network.first[day], network.square[day], kinds.layer[k]
    nodes = network.first[day + 1] - low
    km, minutes, toll = network.km[layer, square:], network.minutes[layer, square:], network.toll[layer, square:]
    last, node, length, load, clock, cost = 0, head, 0, 0.0, 0.0, 0.0
    longest, price = 0, math.inf
    while node:
        leg, home = last * nodes + node, node * nodes
        load += network.demand[low + node]
        if load > kinds.capacity[k] + SLACK or not network.allowed[k, low + node] or km[leg] == math.inf:
            break
        clock += kinds.pace[k] * minutes[leg] + network.service[low + node]
        if clock > kinds.max_minutes[k] + SLACK:
            break
        cost += kinds.per_km[k] * km[leg] + toll[leg]
        last, node, length = node, path[node], length + 1
        back = clock + kinds.pace[k] * minutes[home]
        if km[home] < math.inf and back <= kinds.max_minutes[k] + SLACK and _has_start(network, square, node):
            longest, price = length, cost + kinds.per_km[k] * km[home] + toll[home] + kinds.per_minute[k] * back
    return longest, price


@step
def _has_start(network: Network, square: int, node: int) -> bool:
    for layer in range(len(network.km)):  # noqa: SIM110 - Numba has no generators
        if node == 0 or network.km[layer, square + node] < math.inf:
            return True
    return False


@kernel
def assign_kinds(
    network: Network, kinds: Kinds, routes: Routes, owned: Ints, kind: Ints, needed: Ints, travel: Floats
) -> None:
    """Algorithm 3.4 for the fleets `owned[sample, kind]`. With none owned, it is step 8 of Algorithm 3.3.

    Fills in `kind[sample, route]`, `needed[sample, kind, day]` and each sample's travel cost. Heavier routes choose
    first, since fewer kinds can take them.
    """
    for sample in range(len(owned)):
        travel[sample] = 0.0
        for day in range(len(network.weight)):
            low, high = network.first[day], network.first[day] + routes.per_day[sample, day]
            used, chosen, load = needed[sample, :, day], kind[sample], routes.load[sample]
            for k in range(len(used)):
                used[k] = 0
            for route in range(low, high):
                chosen[route] = -1
            for _ in range(low, high):
                heaviest = -1
                for route in range(low, high):
                    if chosen[route] < 0 and (heaviest < 0 or load[route] > load[heaviest]):
                        heaviest = route
                k = _cheapest(kinds, routes.price[sample, heaviest], owned[sample], used)
                chosen[heaviest] = k
                used[k] += 1
                travel[sample] += network.weight[day] * routes.price[sample, heaviest, k]


@step
def _cheapest(kinds: Kinds, price: Floats, owned: Ints, used: Ints) -> int:
    """The kind of lowest rank that can drive a route, among the idle ones if any can. Travel cost breaks ties."""
    chosen, lowest = -1, (True, math.inf, math.inf)
    for k in range(len(price)):
        key = (used[k] >= owned[k], kinds.rank[k], price[k])
        if price[k] < math.inf and key < lowest:
            chosen, lowest = k, key
    return chosen
