"""Completion bounds from q-routes: walks that respect a rounded-down load and never turn straight back."""

import math

from fleetfit.core.travel import Floats
from fleetfit.decomposition.exact.kernels.arrays import Completions, Graph
from fleetfit.heuristics.jit import kernel


@kernel
def fill_completions(graph: Graph, cost: Floats, table: Completions, start: int, stop: int) -> None:
    """Fills the rows from `start` up to `stop`. Each needs the rows before it."""
    for left in range(start, stop):
        for node in range(len(graph.first) - 1):
            best, second, via = math.inf, math.inf, -1
            for way in range(graph.first[node], graph.first[node + 1]):
                target, value = graph.target[way], cost[way]
                if target:
                    rest = left - int(graph.use[way, 0] / graph.width)
                    if rest < 0:
                        continue
                    turns_back = node != 0 and table.via[rest, target] == node
                    value += table.second[rest, target] if turns_back else table.best[rest, target]
                if value < best:
                    if target != via:
                        second = best
                    best, via = value, target
                elif value < second and target != via:
                    second = value
            table.best[left, node], table.second[left, node], table.via[left, node] = best, second, via
