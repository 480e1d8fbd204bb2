"""Depth-first search over elementary routes, with no dominance.

It meets every route whose reduced cost is below the threshold, in every order of its stops. So the caller may reject
or surcharge any of them, which dominance would not survive. Paths are pruned by the completion bounds of `subsets`.

Row d of the labels is the path's label at depth d, and its NEXT is the next way to try from there. CURSOR is the depth.
"""

from fleetfit.core.arrays import Floats
from fleetfit.decomposition.exact.kernels.arrays import (
    CURSOR,
    DONE,
    FULL,
    NEXT,
    NODE,
    PAUSED,
    USED,
    WORK,
    Graph,
    Labels,
    ReducedCosts,
)
from fleetfit.decomposition.exact.kernels.subsets import COST, take_way
from fleetfit.heuristics.common.jit import kernel


@kernel
def next_route(graph: Graph, costs: ReducedCosts, ahead: Floats, labels: Labels, until: int) -> int:
    """Searches on until the work done reaches `until`. FULL says that rows 1 to USED hold a route.

    The graph's own costs must be 0, so that a label's true cost is that of its waiting, which the reduced cost lacks.
    """
    progress, links, values = labels.progress, labels.links, labels.values
    while progress[CURSOR] >= 0:
        if progress[WORK] >= until:
            return PAUSED
        depth = progress[CURSOR]
        way, new = links[depth, NEXT], depth + 1
        if way >= graph.first[links[depth, NODE] + 1]:
            progress[CURSOR] -= 1
            continue
        links[depth, NEXT], progress[USED] = way + 1, new
        progress[WORK] += 1
        if not take_way(graph, costs, ahead, labels, depth, way):
            continue
        if links[new, NODE] != 0:
            links[new, NEXT], progress[CURSOR] = graph.first[links[new, NODE]], new
        elif values[new, 0] + values[new, COST] < costs.threshold:
            return FULL
    return DONE
