"""Enumerates elementary routes by dynamic programming over (set of stops, last stop) (Held and Karp 1962).

    labels(S | {j}, j) = the undominated extensions of labels(S, i) over the ways (i, j), for j not in S

A label dominates only one with the same set and last stop: by true cost, by every resource and, where waiting counts,
by its latest departure from the depot. So each set keeps its cheapest route under every rule of time. A label is
dropped if its reduced cost with its completion bound reaches the threshold.

S is in `MEMORY` and `MORE_MEMORY`. After the resources, a label's `values` hold its true cost and its latest departure.
A finished route is a label at node 0.
"""

from fleetfit.core.arrays import Floats
from fleetfit.decomposition.exact.kernels.arrays import (
    BEATEN,
    CURSOR,
    DONE,
    FOUND,
    FULL,
    MEMORY,
    MORE_MEMORY,
    NEXT,
    NODE,
    ODD,
    PARENT,
    PAUSED,
    USED,
    WAY,
    WORD,
    WORK,
    Graph,
    Labels,
    ReducedCosts,
    penalty_of,
    spend,
)
from fleetfit.heuristics.common.jit import kernel, step

COST, DEPARTURE = -2, -1
_CLOCK, _BUSY = 2, 3
_TIE = 1e-9


@kernel
def enumerate_routes(graph: Graph, costs: ReducedCosts, ahead: Floats, labels: Labels, until: int) -> int:
    """Extends labels, shortest first, until the work done reaches `until`.

    `ahead[node, load left, time left]` bounds the reduced cost from a node home, in buckets. The load includes the
    node's own.
    """
    progress, links = labels.progress, labels.links
    while progress[CURSOR] < progress[USED]:
        label = progress[CURSOR]
        node = links[label, NODE]
        if progress[WORK] >= until:
            return PAUSED
        if progress[USED] + graph.first[node + 1] - graph.first[node] >= len(links):
            return FULL
        if not links[label, BEATEN] and (node != 0 or label == 0):
            progress[WORK] += graph.first[node + 1] - graph.first[node]
            for way in range(graph.first[node], graph.first[node + 1]):
                if take_way(graph, costs, ahead, labels, label, way):
                    _file(graph, labels, progress[USED])
        progress[CURSOR] += 1
    return DONE


@step
def take_way(graph: Graph, costs: ReducedCosts, ahead: Floats, labels: Labels, label: int, way: int) -> bool:
    """Writes the label after `way` into the first free row. False if it is infeasible or cannot end cheaply enough."""
    values, links, new, target = labels.values, labels.links, labels.progress[USED], graph.target[way]
    low = 1 << (target - 1) if 0 < target <= WORD else 0
    high = 1 << (target - 1 - WORD) if target > WORD else 0
    if links[label, MEMORY] & low or links[label, MORE_MEMORY] & high or not spend(graph, values, label, way, new):
        return False
    reduced, cost = values[label, 0] + costs.cost[way], values[label, COST] + graph.cost[way]
    if graph.waits:
        values[new, DEPARTURE] = min(values[label, DEPARTURE], graph.upper[target, 1] - values[new, _BUSY])
        waited = max(0.0, values[new, _CLOCK] - values[new, DEPARTURE] - values[new, _BUSY])
        if values[new, _BUSY] + waited > graph.upper[target, 2]:
            return False
        if target == 0:
            cost += graph.per_minute * waited
    rest = 0.0
    if target:
        load = min(int((graph.upper[0, 0] - values[label, 1]) / graph.width), ahead.shape[1] - 1)
        time = 0
        if ahead.shape[2] > 1:
            time = int((1 - values[new, 2] / graph.upper[0, 1]) * (ahead.shape[2] - 1))
        rest = ahead[target, load, time]
    if reduced + rest >= costs.threshold:
        return False
    values[new, 0] = reduced + penalty_of(costs.penalty, links[label, ODD] & costs.member[target])
    values[new, COST] = cost
    links[new, NODE], links[new, PARENT], links[new, WAY], links[new, BEATEN] = target, label, way, 0
    links[new, MEMORY], links[new, MORE_MEMORY] = links[label, MEMORY] | low, links[label, MORE_MEMORY] | high
    links[new, ODD] = (links[label, ODD] & costs.remembered[target]) ^ costs.member[target]
    return True


@step
def _file(graph: Graph, labels: Labels, new: int) -> None:
    """Keeps a label unless one with the same stops and the same last stop beats it."""
    links = labels.links
    node, low, high = links[new, NODE], links[new, MEMORY], links[new, MORE_MEMORY]
    slot = (low % 1_000_000_007 * 1_000_003 + high % 998_244_353 * 7_919 + node * 15_485_863) % len(labels.heads)
    other, first_of_its_set = labels.heads[slot], True
    while other >= 0:
        labels.progress[WORK] += 4
        same = links[other, MEMORY] == low and links[other, MORE_MEMORY] == high and links[other, NODE] == node
        if same and not links[other, BEATEN]:
            first_of_its_set = False
            if _beats(graph, labels, other, new):
                return
            links[other, BEATEN] = _beats(graph, labels, new, other)
        other = links[other, NEXT]
    links[new, NEXT], labels.heads[slot] = labels.heads[slot], new
    labels.progress[USED] += 1
    if node == 0 and first_of_its_set:
        labels.progress[FOUND] += 1


@step
def _beats(graph: Graph, labels: Labels, a: int, b: int) -> bool:
    """At equal cost the winner must also be no nearer to the threshold, or both could be lost."""
    values = labels.values
    saving = values[b, COST] - values[a, COST]
    if labels.links[a, NODE] == 0:
        return bool(saving >= 0)
    for column in range(2, values.shape[1] + COST):
        if values[a, column] > values[b, column] + _TIE:
            return False
    if graph.waits:
        if values[a, DEPARTURE] < values[b, DEPARTURE] - _TIE:
            return False
        saving -= graph.per_minute * (values[b, _BUSY] - values[a, _BUSY])  # time saved may be spent waiting
    tie = 1e-12 * values[b, COST]
    if abs(saving) > tie:
        return bool(saving > 0)
    return bool(values[a, 0] <= values[b, 0] + tie and not labels.links[a, ODD] & ~labels.links[b, ODD])
