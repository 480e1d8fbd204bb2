"""Pricing over ng-routes: a path may return to a stop only after it has left that stop's neighbourhood.

Labels wait in cells, one for each bucket of load and node. Buckets are settled in order, and every stop moves a
label to a later one, so a settled label never carries more than one that it is compared with.
"""

from fleetfit.core.travel import Floats, Ints
from fleetfit.decomposition.exact.kernels.arrays import (
    CURSOR,
    DONE,
    FULL,
    MEMORY,
    NEXT,
    NODE,
    ODD,
    PARENT,
    PAUSED,
    USED,
    WAY,
    WORK,
    Completions,
    Fronts,
    Graph,
    Labels,
    Prices,
    penalty_of,
    spend,
)
from fleetfit.heuristics.jit import kernel, step


@kernel
def label_routes(
    graph: Graph, prices: Prices, ahead: Completions, labels: Labels, fronts: Fronts, rough: bool, until: int
) -> int:
    """Extends labels until the work done reaches `until`. `rough` compares costs alone, so it may miss routes."""
    progress, nodes = labels.progress, len(graph.first) - 1
    while progress[CURSOR] < len(labels.heads):
        cell = progress[CURSOR]
        if labels.heads[cell] < 0:
            progress[CURSOR] += 1
            continue
        node = cell % nodes
        if progress[WORK] >= until:
            return PAUSED
        if progress[USED] + graph.first[node + 1] - graph.first[node] >= len(labels.values):
            return FULL
        label = _pop_lightest(labels, cell)
        if _settle(prices.penalty, labels, fronts, label, rough):
            _extend(graph, prices, ahead, labels, fronts, label, rough)
    return DONE


@step
def _pop_lightest(labels: Labels, cell: int) -> int:
    values, links = labels.values, labels.links
    lightest, before, label = labels.heads[cell], -1, labels.heads[cell]
    while links[label, NEXT] >= 0:
        if values[links[label, NEXT], 1] < values[lightest, 1]:
            lightest, before = links[label, NEXT], label
        label = links[label, NEXT]
    if before < 0:
        labels.heads[cell] = links[lightest, NEXT]
    else:
        links[before, NEXT] = links[lightest, NEXT]
    return int(lightest)


@step
def _dominates(values: Floats, links: Ints, penalty: Floats, a: int, b: int) -> bool:
    """Whether label `a` is as good as `b` in everything but load."""
    if values[a, 0] > values[b, 0] or links[a, MEMORY] & ~links[b, MEMORY]:
        return False
    for column in range(2, values.shape[1]):
        if values[a, column] > values[b, column]:
            return False
    return bool(values[a, 0] + penalty_of(penalty, links[a, ODD] & ~links[b, ODD]) <= values[b, 0])


@step
def _settle(penalty: Floats, labels: Labels, fronts: Fronts, label: int, rough: bool) -> bool:
    """Records a label at its node, unless an earlier one dominates it."""
    values, links = labels.values, labels.links
    node, memory, cost = links[label, NODE], links[label, MEMORY], values[label, 0]
    if cost >= fronts.ceiling[node, 0 if rough else memory]:
        return False
    if rough:
        fronts.ceiling[node, 0] = cost
        return True
    load_only = values.shape[1] == 2
    if not load_only or len(penalty):
        before, other = -1, fronts.settled[node]
        while other >= 0:
            labels.progress[WORK] += 1
            if values[other, 1] <= values[label, 1] and _dominates(values, links, penalty, other, label):
                return False
            if not _dominates(values, links, penalty, label, other):
                before = other
            elif before < 0:
                fronts.settled[node] = links[other, NEXT]
            else:
                links[before, NEXT] = links[other, NEXT]
            other = links[other, NEXT]
        links[label, NEXT], fronts.settled[node] = fronts.settled[node], label
    if load_only:
        worst, superset = cost + penalty_of(penalty, links[label, ODD]), memory
        while superset < fronts.ceiling.shape[1]:
            fronts.ceiling[node, superset] = min(fronts.ceiling[node, superset], worst)
            superset = (superset + 1) | memory
    return True


@step
def _extend(
    graph: Graph, prices: Prices, ahead: Completions, labels: Labels, fronts: Fronts, label: int, rough: bool
) -> None:
    values, links = labels.values, labels.links
    node, memory, odd = links[label, NODE], links[label, MEMORY], links[label, ODD]
    so_far, room = values[label, 0], graph.upper[0, 0] - values[label, 1]
    labels.progress[WORK] += graph.first[node + 1] - graph.first[node]
    for way in range(graph.first[node], graph.first[node + 1]):
        target, cost, new = graph.target[way], so_far + prices.cost[way], labels.progress[USED]
        if target == 0:
            if cost < fronts.route_cost[node] and spend(graph, values, label, way, new):
                fronts.route_cost[node], fronts.route_label[node], fronts.route_way[node] = cost, label, way
            continue
        if graph.use[way, 0] > room or memory & graph.bit[node, target]:
            continue
        left = int((room - graph.use[way, 0]) / graph.width)
        turns_back = node != 0 and ahead.via[left, target] == node
        wanted = prices.threshold - (ahead.second[left, target] if turns_back else ahead.best[left, target])
        if cost >= wanted or cost >= fronts.ceiling[target, 0]:
            continue
        cost += penalty_of(prices.penalty, odd & prices.member[target])
        kept = graph.bit[target, node]
        for place in range(graph.neighbours.shape[1]):
            if memory >> place & 1:
                kept |= graph.bit[target, graph.neighbours[node, place]]
        if cost >= wanted or cost >= fronts.ceiling[target, kept] or not spend(graph, values, label, way, new):
            continue
        values[new, 0] = cost
        links[new, NODE], links[new, MEMORY], links[new, PARENT], links[new, WAY] = target, kept, label, way
        links[new, ODD] = (odd & prices.remembered[target]) ^ prices.member[target]
        cell = int(values[new, 1] / graph.width) * (len(graph.first) - 1) + target
        _enqueue(prices.penalty, labels, cell, new, rough)


@step
def _enqueue(penalty: Floats, labels: Labels, cell: int, new: int, rough: bool) -> None:
    """Puts a label into its cell unless it is dominated there, in the row of one that it dominates if there is one."""
    values, links = labels.values, labels.links
    spare, before, other = -1, -1, labels.heads[cell]
    while other >= 0:
        labels.progress[WORK] += 1
        if rough:
            if values[other, 0] <= values[new, 0]:
                return
        elif values[other, 1] <= values[new, 1] and _dominates(values, links, penalty, other, new):
            return
        if rough or (values[new, 1] <= values[other, 1] and _dominates(values, links, penalty, new, other)):
            spare = other
            if before < 0:
                labels.heads[cell] = links[other, NEXT]
            else:
                links[before, NEXT] = links[other, NEXT]
        else:
            before = other
        other = links[other, NEXT]
    if spare < 0:
        spare = new
        labels.progress[USED] += 1
    else:
        for column in range(values.shape[1]):
            values[spare, column] = values[new, column]
        for column in range(links.shape[1]):
            links[spare, column] = links[new, column]
    links[spare, NEXT], labels.heads[cell] = labels.heads[cell], spare
