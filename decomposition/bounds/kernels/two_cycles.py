"""The q-routes of `q_routes` without ng-sets or split deliveries, several times as fast.

With no memory, a stop j needs only two labels for each number of units q: the cheapest path that has used at most q,
and the cheapest with another predecessor (Christofides, Mingozzi and Toth 1981). They are the two least, over the arcs
(i, j), of

    c[i, j] + (the cheapest label of i at q - t[i, j] whose predecessor is not j)        if opens[j] <= q <= closes[j]

After `closes[j]`, the labels of j stay as they are. No list of labels is kept.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.decomposition.bounds.kernels.q_routes import Arcs, QRoutes
from fleetfit.heuristics.common.jit import inlined, kernel, step


class Table(NamedTuple):
    """By bucket, which is `units * nodes + node`. They follow a row of infinite costs, for fewer than 0 units.

    Attributes:
        costs: Two for each bucket: the cheapest label, and the cheapest with another predecessor.
        pred: The predecessor of the cheapest.
    """

    costs: Floats
    pred: Any


@inlined
def _extended(arcs: Arcs, table: Table, row_start: int, node: int, arc: int) -> float:
    bucket = np.uint64(max(row_start + arcs.offset[arc], 0))
    return table.costs[bucket + bucket + np.uint64(table.pred[bucket] == node)] + arcs.cost[arc]


@kernel
def fill_table(arcs: Arcs, table: Table, start: int, stop: int) -> None:
    """Finds the labels that use from `start` up to `stop` units."""
    size, costs = len(arcs.opens), table.costs.reshape(-1, 2)
    if not start:
        costs[:size], table.pred[:size] = math.inf, 0
    for used in range(start, stop):
        row_start = (used + 1) * size
        costs[row_start, 0], costs[row_start, 1], table.pred[row_start] = 0.0, 0.0, 0
        for node in range(1, size):
            bucket, best, second = np.uint64(row_start + node), math.inf, math.inf
            if arcs.opens[node] <= used <= arcs.closes[node]:
                pred = np.int32(0)
                for arc in range(np.uint64(arcs.first[node]), np.uint64(arcs.first[node + 1])):
                    cost = _extended(arcs, table, row_start, node, arc)
                    pred = arcs.origin[arc] if cost < best else pred
                    dearer = best if best > cost else cost  # `max` would look for NaN
                    second = dearer if dearer < second else second
                    best = cost if cost < best else best
            else:
                before = np.uint64(row_start + node - size)
                best, second, pred = costs[before, 0], costs[before, 1], table.pred[before]
            costs[bucket, 0], costs[bucket, 1], table.pred[bucket] = best, second if pred else best, pred


@step
def _trace(arcs: Arcs, table: Table, node: int, used: int, barred: int, path: Any) -> int:
    """Writes the stops before `node` on its cheapest label whose predecessor is not `barred`, from the last backwards.

    Returns their number, which is that of `path` if they do not fit.
    """
    size = len(arcs.opens)
    for length in range(len(path)):
        used = min(used, arcs.closes[node])
        least, chosen = math.inf, 0
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            cost = _extended(arcs, table, (used + 1) * size, node, arc)
            if cost < least and (not barred or arcs.origin[arc] != barred):
                least, chosen = cost, arc
        if not arcs.origin[chosen]:
            return length
        barred, node, used = node, arcs.origin[chosen], used + arcs.offset[chosen] // size
        path[length] = node
    return len(path)


@kernel
def join_tables(out: Arcs, forward: Table, home: Arcs, backward: Table, found: QRoutes, meets: Any) -> None:
    """Finds the cheapest q-route through each stop. `home` has the arcs reversed, and `meets` is scratch by node."""
    size, to, fro = len(found.costs), forward.costs.reshape(-1, 2), backward.costs.reshape(-1, 2)
    last = len(forward.pred) // size - 2
    for used in range(last + 1):
        for node in range(1, size):
            ahead, behind = np.uint64((used + 1) * size + node), np.uint64((last - used + 1) * size + node)
            clash = np.uint64(forward.pred[ahead] == backward.pred[behind])
            cost = min(
                to[ahead, clash] + fro[behind, 0],
                to[ahead, 0] + fro[behind, clash],
            )
            if cost < found.costs[node]:
                found.costs[node], meets[node] = cost, used
    for node in range(1, size):
        if found.costs[node] < math.inf:
            used, path = meets[node], found.paths[node]
            ahead, behind = (used + 1) * size + node, (last - used + 1) * size + node
            if to[ahead, 0] + fro[behind, 1] <= found.costs[node]:
                not_before, not_after = 0, forward.pred[ahead]
            else:
                not_before, not_after = backward.pred[behind], 0
            middle = _trace(out, forward, node, used, not_before, path[:-1])
            for place in range(middle // 2):
                path[place], path[middle - 1 - place] = path[middle - 1 - place], path[place]
            path[middle], rest = node, path[middle + 1 :]
            if _trace(home, backward, node, last - used, not_after, rest) == len(rest):
                path[0] = 0
