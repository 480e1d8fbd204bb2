"""Completion bounds from q-routes with 2-cycle elimination (Christofides, Mingozzi and Toth 1981).

With q buckets of load and t ticks of time left, the way home from node i has a reduced cost of at least

    best[q, t, i] = min over ways (i, j) of  cost[way] + best[q - units[way, 0], t - units[way, 1], j]

where the last term is 0 at the depot, and is `second` if j's best way leads straight back to i. Units are rounded
down and stops may repeat, so every elementary completion is among these.
"""

import math

from fleetfit.core.arrays import Floats, Ints
from fleetfit.decomposition.exact.kernels.arrays import Completions, Graph
from fleetfit.heuristics.common.jit import kernel


@kernel
def fill_completions(graph: Graph, cost: Floats, units: Ints, table: Completions, start: int, stop: int) -> None:
    """Fills the table for loads from `start` up to `stop`. `units[way]` holds the buckets and ticks that it takes."""
    for left in range(start, stop):
        for time in range(table.best.shape[1]):
            for node in range(len(graph.first) - 1):
                best, second, via = math.inf, math.inf, -1
                for way in range(graph.first[node], graph.first[node + 1]):
                    target, value = graph.target[way], cost[way]
                    load_then, time_then = left - units[way, 0], time - units[way, 1]
                    if load_then < 0 or time_then < 0:
                        continue
                    if target:
                        then = load_then, time_then, target
                        value += table.second[then] if node != 0 and table.via[then] == node else table.best[then]
                    if value < best:
                        if target != via:
                            second = best
                        best, via = value, target
                    elif value < second and target != via:
                        second = value
                here = left, time, node
                table.best[here], table.second[here], table.via[here] = best, second, via
