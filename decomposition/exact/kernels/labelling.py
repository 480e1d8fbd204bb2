"""Bucket labelling for the shortest ng-route with resources (Baldacci, Mingozzi and Roberti 2011).

A label is a path from the depot: its reduced cost c, its resources R, its ng-memory M, and the set S of subset-row cuts
whose stops it has visited an odd number of times. Over a way (i, j) with j not in M, it becomes

    c + cost[way] + penalty(S & member[j]),   max(R + use[way], lower[j]),   (M & N[j]) | {j},
    (S & remembered[j]) ^ member[j]

if the resources stay within `upper[j]`, and the cost with its completion bound is below the threshold. A label a
dominates b at the same node (Jepsen et al. 2008) if

    c[a] + penalty(S[a] - S[b]) <= c[b],      R[a] <= R[b],      M[a] is a subset of M[b]

because a can then take every completion of b at no greater cost. c and R are `values`, M is `MEMORY`, S is `ODD`, and
the ng-sets N are `Graph.neighbours`. Every elementary route is an ng-route, so the least cost found bounds theirs.

Labels wait in buckets by load and node. Buckets are settled in order, and every stop moves a label to a later one, so a
settled label never carries more than one that it is compared with.
"""

from fleetfit.core.arrays import Floats, Ints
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
    SORTED,
    USED,
    WAY,
    WORK,
    Completions,
    Fronts,
    Graph,
    Labels,
    ReducedCosts,
    penalty_of,
    spend,
)
from fleetfit.heuristics.common.jit import inlined, kernel, step

_COMPARED = 12
"""How many of a bucket's newest labels a new one is compared with. The rest meet it when they are settled."""


@kernel
def label_routes(
    graph: Graph, reduced: ReducedCosts, ahead: Completions, labels: Labels, fronts: Fronts, heuristic: bool, until: int
) -> int:
    """Extends labels until the work done reaches `until`. `heuristic` dominance ignores memory and cuts."""
    progress, nodes = labels.progress, len(graph.first) - 1
    while progress[CURSOR] < len(labels.heads):
        bucket = progress[CURSOR]
        if labels.heads[bucket] < 0:
            progress[CURSOR] += 1
            continue
        node = bucket % nodes
        if progress[WORK] >= until:
            return PAUSED
        if progress[USED] + graph.first[node + 1] - graph.first[node] >= len(labels.values):
            return FULL
        if progress[SORTED] < bucket:
            labels.heads[bucket], progress[SORTED] = _sorted(labels.values, labels.links, labels.heads[bucket]), bucket
        label = labels.heads[bucket]
        labels.heads[bucket] = labels.links[label, NEXT]
        if _settle(reduced.penalty, labels, fronts, label, heuristic):
            _extend(graph, reduced, ahead, labels, fronts, label, heuristic)
    return DONE


@step
def _sorted(values: Floats, links: Ints, head: int) -> int:
    """Merge-sorts a linked list by load and then cost, and returns its new head."""
    run, merges = 1, 2
    while merges > 1:
        left, tail, merges = head, -1, 0
        while left >= 0:
            right, lefts, rights, merges = left, 0, run, merges + 1
            while lefts < run and right >= 0:
                right, lefts = links[right, NEXT], lefts + 1
            while lefts or (rights and right >= 0):
                if lefts and (not rights or right < 0 or _in_order(values, left, right)):
                    taken, left, lefts = left, links[left, NEXT], lefts - 1
                else:
                    taken, right, rights = right, links[right, NEXT], rights - 1
                if tail < 0:
                    head = taken
                else:
                    links[tail, NEXT] = taken
                tail = taken
            left = right
        links[tail, NEXT], run = -1, 2 * run
    return head


@inlined
def _in_order(values: Floats, a: int, b: int) -> bool:
    return bool(values[a, 1] < values[b, 1] or (values[a, 1] == values[b, 1] and values[a, 0] <= values[b, 0]))


@inlined
def _dominates(values: Floats, links: Ints, penalty: Floats, a: int, b: int, heuristic: bool) -> bool:
    """Whether label `a` is as good as `b` in everything but load."""
    if values[a, 0] > values[b, 0] or (not heuristic and links[a, MEMORY] & ~links[b, MEMORY]):
        return False
    for column in range(2, values.shape[1]):
        if values[a, column] > values[b, column]:
            return False
    return bool(heuristic or values[a, 0] + penalty_of(penalty, links[a, ODD] & ~links[b, ODD]) <= values[b, 0])


@inlined
def _tick(fronts: Fronts, values: Floats, label: int) -> int:
    """Where a label's time falls on the last axis of the ceiling, rounded down."""
    return int(values[label, 2] * fronts.ticks_a_unit) if fronts.ticks_a_unit else 0


@step
def _settle(penalty: Floats, labels: Labels, fronts: Fronts, label: int, heuristic: bool) -> bool:
    """Records a label at its node, unless an earlier one dominates it."""
    values, links, ceiling = labels.values, labels.links, fronts.ceiling
    node, memory, tick = links[label, NODE], 0 if heuristic else links[label, MEMORY], _tick(fronts, values, label)
    if values[label, 0] >= ceiling[node, memory, tick]:
        return False
    if not heuristic and (values.shape[1] > 2 or len(penalty)) and not _join_front(penalty, labels, fronts, label):
        return False
    if heuristic or values.shape[1] <= 3:
        worst = values[label, 0] + (0.0 if heuristic else penalty_of(penalty, links[label, ODD]))
        superset = memory
        while superset < ceiling.shape[1]:
            later = (
                tick + 1 if fronts.ticks_a_unit > 0 and not heuristic else tick
            )  # its own tick has earlier times too
            while later < ceiling.shape[2] and worst < ceiling[node, superset, later]:
                ceiling[node, superset, later] = worst
                later += 1
            superset = (superset + 1) | memory
    return True


@step
def _join_front(penalty: Floats, labels: Labels, fronts: Fronts, label: int) -> bool:
    """Compares a label with the settled ones whose memory is a subset of its own, and lists it if it survives."""
    values, links = labels.values, labels.links
    node, memory = links[label, NODE], links[label, MEMORY]
    subset = 0
    while True:
        before, other = -1, fronts.settled[node, subset]
        while other >= 0:
            labels.progress[WORK] += 1
            if _dominates(values, links, penalty, other, label, False):
                return False
            if subset != memory or not _dominates(values, links, penalty, label, other, False):
                before = other
            elif before < 0:
                fronts.settled[node, subset] = links[other, NEXT]
            else:
                links[before, NEXT] = links[other, NEXT]
            other = links[other, NEXT]
        if subset == memory:
            links[label, NEXT], fronts.settled[node, memory] = fronts.settled[node, memory], label
            return True
        subset = (subset - memory) & memory


@step
def _extend(
    graph: Graph, reduced: ReducedCosts, ahead: Completions, labels: Labels, fronts: Fronts, label: int, heuristic: bool
) -> None:
    values, links = labels.values, labels.links
    node, memory, odd = links[label, NODE], links[label, MEMORY], links[label, ODD]
    so_far, room = values[label, 0], graph.upper[0, 0] - values[label, 1]
    time_left = graph.upper[0, 1] - values[label, 2] if ahead.ticks_a_unit else 0.0
    labels.progress[WORK] += graph.first[node + 1] - graph.first[node]
    for way in range(graph.first[node], graph.first[node + 1]):
        target, cost, new = graph.target[way], so_far + reduced.cost[way], labels.progress[USED]
        if target == 0:
            if cost < fronts.route_cost[node] and spend(graph, values, label, way, new):
                fronts.route_cost[node], fronts.route_label[node], fronts.route_way[node] = cost, label, way
            continue
        if graph.use[way, 0] > room or memory & graph.bit[node, target]:
            continue
        time = int((time_left - graph.use[way, 1]) * ahead.ticks_a_unit) if ahead.ticks_a_unit else 0
        then = int((room - graph.use[way, 0]) / graph.width), max(time, 0), target
        wanted = reduced.threshold - (ahead.second[then] if node != 0 and ahead.via[then] == node else ahead.best[then])
        if cost >= wanted or cost >= fronts.ceiling[target, 0, 0]:
            continue
        cost += penalty_of(reduced.penalty, odd & reduced.member[target])
        kept = graph.bit[target, node]
        for place in range(graph.neighbours.shape[1]):
            if memory >> place & 1:
                kept |= graph.bit[target, graph.neighbours[node, place]]
        if cost >= wanted or not spend(graph, values, label, way, new):
            continue
        if cost >= fronts.ceiling[target, 0 if heuristic else kept, _tick(fronts, values, new)]:
            continue
        values[new, 0] = cost
        links[new, NODE], links[new, MEMORY], links[new, PARENT], links[new, WAY] = target, kept, label, way
        links[new, ODD] = (odd & reduced.remembered[target]) ^ reduced.member[target]
        bucket = int(values[new, 1] / graph.width) * (len(graph.first) - 1) + target
        _enqueue(reduced.penalty, labels, bucket, new, heuristic)


@step
def _enqueue(penalty: Floats, labels: Labels, bucket: int, new: int, heuristic: bool) -> None:
    """Puts a label into its bucket unless it is dominated there, in the row of any that it dominates."""
    values, links = labels.values, labels.links
    spare, before, other = -1, -1, labels.heads[bucket]
    for _ in range(_COMPARED):
        if other < 0:
            break
        labels.progress[WORK] += 1
        if (heuristic or values[other, 1] <= values[new, 1]) and _dominates(
            values, links, penalty, other, new, heuristic
        ):
            return
        if (heuristic or values[new, 1] <= values[other, 1]) and _dominates(
            values, links, penalty, new, other, heuristic
        ):
            spare = other
            if before < 0:
                labels.heads[bucket] = links[other, NEXT]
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
    links[spare, NEXT], labels.heads[bucket] = labels.heads[bucket], spare
