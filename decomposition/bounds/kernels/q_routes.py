"""Labelling for q-routes with 2-cycle elimination and ng-sets, under one resource in whole units.

A q-route is a walk from the depot and back that respects the resource, and may repeat stops (Christofides, Mingozzi and
Toth 1981). Here it has no cycle i-j-i, and never returns to a stop in its ng-memory (Baldacci, Mingozzi and Roberti
2011). A label at node i is (cost, units q, memory M, predecessor). Over an arc (i, j) with j not in M and not the
predecessor, it becomes

    (cost + c[i, j],  max(q + t[i, j], opens[j]),  (M & N[i] & N[j]) | {j},  i)      if the units are <= closes[j]

c is `Arcs.cost`, t is folded into `Arcs.offset`, and `Arcs.kept` is the intersection of the ng-sets N. A label is
dominated by one that has no more cost, units and memory and has the same predecessor, or by two such with different
predecessors. The cheapest q-route through j joins a forward and a backward label at j.

Every elementary trip is a q-route, so the least cost found is a lower bound on theirs. A node keeps only so many
labels at a time. One more is merged into the dearest, which keeps the lower cost and only what both remember. That can
only admit more q-routes, so the bound holds, and the work has a limit whatever the multipliers.

Where deliveries are split, a q-route earns `Meeting.gain` for each whole delivery and that part of it for a part. The
best loading is a continuous knapsack, so each stop gets all or nothing, except the one where the two labels meet.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.heuristics.common.jit import inlined, kernel, signed, step


class Arcs(NamedTuple):
    """The arcs into node j are `first[j]` up to `first[j + 1]`. Each between two stops takes at least one unit.

    Attributes:
        offset: The bucket that the arc leads from, counted from the first bucket of the row that it leads to.
        kept: The bits of the stops in the ng-sets of both of its ends.
        idle: The q-route delivers nothing at its origin.
        opens: By node, the fewest units that a q-route has used there, and `closes` the most. Waiting uses them up.
        own: By node, its bit in a memory.
    """

    first: Ints
    origin: Any
    offset: Any
    kept: Ints
    idle: Flags
    cost: Floats
    opens: Ints
    closes: Ints
    own: Ints


class Labels(NamedTuple):
    """Paths from the depot. Those that reach a node with so many units are `first[bucket]` up to `first[bucket + 1]`.

    A bucket is `units * nodes + node`, and its labels are sorted by cost. Label 0 is the depot.

    Attributes:
        cheapest: By bucket.
        ceiling: By bucket. A further label that costs so much would have been dominated.
        memory: The bits of the stops that the q-route remembers, with its last.
        pred: The stop before the last if it is not remembered anyway, or 0.
        parent: Twice the label that it was made from, plus 1 if that was by an idle arc.
    """

    first: Any
    cheapest: Floats
    ceiling: Floats
    cost: Floats
    memory: Ints
    pred: Any
    node: Any
    parent: Any


class Front(NamedTuple):
    """[node, place]: the labels that no other dominates so far, sorted by cost. The last place is for one too many.

    A label is `fresh` until it is stored. None that costs its node's `ceiling` or more can get in. Unless the front
    `merges`, one too many is dropped, which finds q-routes quickly and proves nothing.
    """

    held: Ints
    ceiling: Floats
    cost: Floats
    memory: Ints
    pred: Ints
    parent: Ints
    fresh: Ints
    merges: bool


class Meeting(NamedTuple):
    """By stop: its bit and, where deliveries are split, the units that its whole load takes and what that gains."""

    own: Ints
    need: Floats
    gain: Floats


class QRoutes(NamedTuple):
    """By stop, the cheapest q-route through it: its reduced cost, its stops, and the part of each that it serves.

    A path has a 0 behind it. One that would not fit starts with a 0.
    """

    costs: Floats
    paths: Any
    parts: Any


@inlined
def _put(front: Front, node: int, place: int, cost: float, memory: int, pred: int, parent: int, fresh: int) -> None:
    front.cost[node, place], front.memory[node, place], front.pred[node, place] = cost, memory, pred
    front.parent[node, place], front.fresh[node, place] = parent, fresh


@inlined
def _shift(front: Front, node: int, at: int, to: int) -> None:
    cost, memory, pred = front.cost[node, at], front.memory[node, at], front.pred[node, at]
    _put(front, node, to, cost, memory, pred, front.parent[node, at], front.fresh[node, at])


@inlined
def _place(front: Front, node: int, cost: float, memory: int, pred: int) -> int:
    """A new label's place in the front, or -1 if it is dominated."""
    seen = 0
    for place in range(front.held[node]):
        if front.cost[node, place] > cost:
            return place
        if not front.memory[node, place] & ~memory:
            other = front.pred[node, place]
            if not other or other == pred or (seen and other != seen):
                return -1
            seen = other
    return front.held[node]


@step
def _insert(front: Front, node: int, own: int, place: int, cost: float, memory: int, pred: int, parent: int) -> None:
    """Inserts a label and drops those that it dominates. One label too many is merged or dropped."""
    count = place
    for at in range(place, front.held[node]):
        if memory & ~front.memory[node, at] or (pred and pred != front.pred[node, at]):
            _shift(front, node, at, count)
            count += 1
    for at in range(count, place, -1):
        _shift(front, node, at - 1, at)
    _put(front, node, place, cost, memory, pred, parent, 1)
    count, seen = count + 1, 0
    for at in range(count):
        if front.memory[node, at] == own:
            if not front.pred[node, at] or (seen and seen != front.pred[node, at]):
                count, front.ceiling[node] = at + 1, front.cost[node, at]
                break
            seen = front.pred[node, at]
    if count == front.cost.shape[1]:
        count -= 1
        if not front.merges:
            front.ceiling[node] = front.cost[node, count]
        elif front.fresh[node, count]:
            front.memory[node, count - 1] &= front.memory[node, count]
            if front.pred[node, count - 1] != front.pred[node, count]:
                front.pred[node, count - 1] = 0
            front.fresh[node, count - 1] = 1
    front.held[node] = count


@inlined
def _extend(arcs: Arcs, labels: Labels, front: Front, node: int, arc: int, bucket: int) -> None:
    own, kept, origin = arcs.own[node], arcs.kept[arc], arcs.origin[arc]
    pred = 0 if kept & arcs.own[origin] else origin
    for label in range(labels.first[bucket], labels.first[bucket + 1]):
        cost, memory = labels.cost[label] + arcs.cost[arc], labels.memory[label] & kept
        if cost >= front.ceiling[node]:
            break
        if labels.pred[label] != node and not memory & own:
            place = _place(front, node, cost, memory | own, pred)
            if place >= 0:
                _insert(front, node, own, place, cost, memory | own, pred, 2 * label + arcs.idle[arc])


@kernel
def fill_buckets(arcs: Arcs, labels: Labels, front: Front, start: int, stop: int) -> None:
    """Finds the labels that use from `start` up to `stop` units."""
    size = len(arcs.opens)
    for used in range(start, stop):
        labels.first[used * size + 1] = stored = labels.first[used * size] if used else 1  # after the depot's label
        labels.cheapest[used * size] = math.inf if used else 0.0
        for node in range(1, size):
            opens, ceiling = arcs.opens[node], front.ceiling[node]
            if opens <= used <= arcs.closes[node]:
                # When its window opens, a node also takes in all that arrived earlier and waited.
                for row in range(used if used > opens else 0, used + 1):
                    for arc in range(np.uint64(arcs.first[node]), np.uint64(arcs.first[node + 1])):
                        bucket = row * size + arcs.offset[arc]
                        if bucket >= 0 and labels.cheapest[np.uint64(bucket)] + arcs.cost[arc] < ceiling:
                            _extend(arcs, labels, front, node, signed(arc), bucket)
                            ceiling = front.ceiling[node]
            begin = stored
            for place in range(front.held[node]):
                if front.fresh[node, place]:
                    labels.cost[stored], labels.memory[stored] = front.cost[node, place], front.memory[node, place]
                    labels.pred[stored], labels.parent[stored] = front.pred[node, place], front.parent[node, place]
                    labels.node[stored], front.fresh[node, place], stored = node, 0, stored + 1
            labels.cheapest[used * size + node] = labels.cost[begin] if stored > begin else math.inf
            labels.first[used * size + node + 1], labels.ceiling[used * size + node] = stored, ceiling


class Profiles(NamedTuple):
    """By [node, units]: the cheapest label with at most so many units, and the ceiling for one that arrives so."""

    cheapest: Floats
    ceiling: Floats


@inlined
def _undercuts(profiles: Profiles, origin: int, target: int, taken: int, cost: float) -> bool:
    cheapest, ceiling, found = profiles.cheapest[origin], profiles.ceiling[target, taken:], False
    for used in range(len(ceiling)):  # without an early exit, this is vectorised
        found |= cheapest[used] + cost < ceiling[used]
    return found


@kernel
def open_arcs(reduced: Floats, taken: Any, fine: Profiles, coarse: Profiles, block: int, used: Flags) -> None:
    """Marks as `used` each arc between stops over which some label may get below the ceiling of its target.

    `coarse` has the lowest label and the highest ceiling of each `block` of units, and rules out most arcs at once.
    """
    for origin in range(1, len(used)):
        for target in range(1, len(used)):
            cost, units = reduced[origin, target], taken[origin, target]
            if (
                not used[origin, target]
                and cost < math.inf
                and _undercuts(coarse, origin, target, units // block, cost)
            ):
                used[origin, target] = _undercuts(fine, origin, target, units, cost)


@step
def _join(
    forward: Labels, backward: Labels, meeting: Meeting, node: int, within: Floats
) -> tuple[float, int, int, float]:
    """The cheapest pair of labels that meet at a node with no known stop in common, and the part delivered there."""
    own, need, gain = meeting.own[node], meeting.need[node], max(meeting.gain[node], 0.0)
    size, last, cheapest = len(meeting.own), len(within) - 1, math.inf
    for used in range(last + 1):
        within[used] = cheapest = min(cheapest, backward.cheapest[used * size + node])
    least, best = math.inf, (0, 0, 0.0)
    for used in range(last + 1):
        bucket = used * size + node
        for out in range(forward.first[bucket], forward.first[bucket + 1]):
            rest, pred = last - used, forward.pred[out]
            while rest >= 0 and forward.cost[out] + within[rest] - gain < least:
                part = 1.0 if last - used - rest >= need else (last - used - rest) / need
                cost = forward.cost[out] - part * gain
                for home in range(backward.first[rest * size + node], backward.first[rest * size + node + 1]):
                    if cost + backward.cost[home] >= least:
                        break
                    if forward.memory[out] & backward.memory[home] == own and (not pred or pred != backward.pred[home]):
                        least, best = cost + backward.cost[home], (out, home, part)
                rest -= 1
    return least, best[0], best[1], best[2]


@kernel
def join_labels(forward: Labels, backward: Labels, meeting: Meeting, found: QRoutes, within: Floats) -> None:
    """Finds the cheapest q-route through each stop. `backward` is for the arcs reversed, and `within` is scratch."""
    paths, parts = found.paths, found.parts
    for node in range(1, len(found.costs)):
        found.costs[node], out, home, part = _join(forward, backward, meeting, node, within)
        middle, link = 0, forward.parent[out]
        while link > 1:
            middle, link = middle + 1, forward.parent[link // 2]
        end, link = middle + 1, backward.parent[home]
        while link > 1 and end < paths.shape[1]:
            paths[node, end], parts[node, end] = backward.node[link // 2], 1 - link % 2
            end, link = end + 1, backward.parent[link // 2]
        if out and end < paths.shape[1]:
            paths[node, middle], parts[node, middle], link = node, part, forward.parent[out]
            for place in range(middle - 1, -1, -1):
                paths[node, place], parts[node, place] = forward.node[link // 2], 1 - link % 2
                link = forward.parent[link // 2]


@kernel
def mark_ng_feasible(first: Ints, arcs: Any, kept: Ints, reached: Ints, allowed: Flags) -> None:
    """Marks the q-routes that never return to a stop that they remember. `reached` is the bit of each arc's end."""
    for route in range(len(allowed)):
        memory, allowed[route] = 0, True
        for place in range(first[route], first[route + 1]):
            memory &= kept[arcs[place]]
            allowed[route] &= not memory & reached[arcs[place]]
            memory |= reached[arcs[place]]


@kernel
def clear_late(first: Ints, taken: Ints, opens: Ints, closes: Ints, allowed: Flags) -> None:
    """Clears the mark of each q-route that reaches a node after it closes. The arrays of units are by visit."""
    for route in range(len(allowed)):
        used = 0
        for place in range(first[route], first[route + 1]):
            used = max(used + taken[place], opens[place])
            allowed[route] &= used <= closes[place]
