"""The best ways, windows and break for a route whose visits are fixed, by a forward labelling algorithm.

Choosing the ways alone is the fixed sequence arc selection problem, a shortest path problem with resources. A label
here is one choice for the route so far that keeps every rule: its cost without wages, its distance, its duration
segment, and whether the break has been taken. The result is optimal unless a visit has more than `most_labels`
undominated labels.
"""

import math

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Array, Record
from fleetfit.heuristics.engine.rich.kernels.links import set_window
from fleetfit.heuristics.engine.rich.kernels.segments import Segment, concatenate, pause, service_minutes, shift, stay
from fleetfit.heuristics.engine.rich.kernels.state import AFTER, BEFORE, NONE, SLACK, Solution, Tables, start_of
from fleetfit.heuristics.engine.rich.kernels.travel import next_way, toll_of, wages_for

_ROUNDING = 1e-9
"""A smaller share of a route's cost is no saving."""


@inlined
def _dominates(label: Record, other: Record) -> bool:
    """Whether a label costs no more, and ends no later for every departure that the other allows."""
    return bool(
        label.rested == other.rested
        and label.cost <= other.cost
        and label.km <= other.km
        and label.duration <= other.duration
        and label.earliest + label.duration <= other.earliest + other.duration
        and label.latest >= other.latest
    )


@step
def _admit(labels: Array, first: int, end: int, room: int) -> int:
    """Adds the label at `end` to those from `first` on, unless one dominates it. Returns their new end.

    Where that leaves more than `room`, the one with the highest bound goes.
    """
    for i in range(end - 1, first - 1, -1):
        if _dominates(labels[i], labels[end]):
            return end
        if _dominates(labels[end], labels[i]):
            labels[i] = labels[end - 1]
            labels[end - 1] = labels[end]
            end -= 1
    if end - first < room:
        return end + 1
    worst = end
    for i in range(first, end):
        if labels[i].bound > labels[worst].bound:
            worst = i
    labels[worst] = labels[end]
    return end


@inlined
def _first_way(day: Tables, visit: Record) -> int:
    return day.pair[visit.way] if len(day.other) else visit.way


@step
def _least_cost(day: Tables, sol: Solution, kind: Record, at: int) -> float:
    """The least that the leg into a visit and its service add to the route's cost. Time that is paid anyway is free."""
    least, way = math.inf, _first_way(day, sol.visits[at])
    per_minute = 0.0 if kind.min_paid else kind.per_minute
    while way >= 0:
        cost = kind.per_km * day.km[way] + per_minute * kind.pace * day.minutes[way] + toll_of(day, kind, way)
        least, way = min(least, cost), next_way(day, way)
    return least + per_minute * service_minutes(day, sol, at) if sol.visits[at].node else least


@step
def _extend(day: Tables, kind: Record, parent: Record, way: int, here: Segment, rest: int, label: Record) -> bool:
    """Writes into `label` what `parent` becomes by a way and a stay, with the break if `rest` says where.

    Returns whether that keeps every rule.
    """
    segment = Segment(parent.duration, 0.0, parent.earliest, parent.latest)
    segment = concatenate(segment, kind.pace * day.minutes[way], pause(0.0))
    unbroken = segment.duration
    if rest == BEFORE:
        segment = concatenate(segment, 0.0, pause(day.break_minutes))
    segment = concatenate(segment, 0.0, here)
    if rest != BEFORE:
        unbroken = segment.duration
    if rest == AFTER:
        segment = concatenate(segment, 0.0, pause(day.break_minutes))
    label.duration, label.earliest, label.latest = segment.duration, segment.earliest, segment.latest
    label.cost = parent.cost + kind.per_km * day.km[way] + toll_of(day, kind, way)
    label.km = parent.km + day.km[way] if kind.max_km < math.inf else 0.0
    label.way, label.rested = way, parent.rested or rest > 0
    return bool(
        segment.time_warp <= SLACK
        and segment.duration <= kind.max_minutes + SLACK
        and label.km <= kind.max_km + SLACK
        and (parent.rested or unbroken <= day.break_after + SLACK)
    )


@step
def _label_visit(
    day: Tables, sol: Solution, kind: Record, at: int, labels: Array, span: tuple[int, int, int], ceiling: float
) -> int:
    """Extends the labels of the visit before. Those with a bound below `ceiling` follow them. Returns their end.

    `span` is the first of those labels, their end, and the most labels to keep.
    """
    visit, node = sol.visits[at], day.nodes[sol.visits[at].node]
    parents, first, room = span
    end = first
    for window in range(node.windows if visit.node else 1):
        here = stay(day, sol, kind, at)
        if visit.node:
            row = node.window + window
            here = Segment(service_minutes(day, sol, at), 0.0, day.windows[row, 0], day.windows[row, 1])
        for parent in range(parents, first):
            may_rest = visit.node > 0 and day.break_after < math.inf and not labels[parent].rested
            way = _first_way(day, visit)
            while way >= 0:
                for rest in range(AFTER + 1 if may_rest else 1):
                    label = labels[end]
                    if _extend(day, kind, labels[parent], way, here, rest, label):
                        label.parent, label.window = parent, window
                        label.bound = label.cost + wages_for(kind, label.duration)
                        if label.bound < ceiling:
                            end = _admit(labels, first, end, room)
                way = next_way(day, way)
    return end


@step
def choose_by_labels(day: Tables, sol: Solution, labels: Array, r: int) -> bool:
    """Gives a route its cheapest valid ways and windows, if they differ from its own. The caller refreshes it."""
    route, visits = sol.routes[r], sol.visits
    kind, last = day.kinds[route.kind], start_of(r) + 1
    room = min(sol.state.most_labels, (len(labels) - 2) // (route.stops + route.trips))
    # The ceiling on a label's bound is the cost to beat, less the least that the visits still to come will add.
    ceiling = route.cost * (1 - _ROUNDING) if route.late + route.faults == 0 else math.inf
    at = start_of(r)
    while at != last:
        at = visits[at].next
        least = _least_cost(day, sol, kind, at)
        if least == math.inf:
            return False
        ceiling -= least

    root = labels[0]
    root.cost, root.km, root.rested, root.parent = 0.0, 0.0, 0, NONE
    root.duration, _, root.earliest, root.latest = shift(kind)
    at, first, end = start_of(r), 0, 1
    while at != last:
        at = visits[at].next
        ceiling += _least_cost(day, sol, kind, at)
        first, end = end, _label_visit(day, sol, kind, at, labels, (first, end, room), ceiling)
        if first == end:
            return False

    best = first
    for i in range(first, end):
        if labels[i].bound < labels[best].bound:
            best = i
    while best:
        visits[at].way = labels[best].way
        if visits[at].node:
            set_window(day, sol, at, labels[best].window)
        at, best = visits[at].prev, labels[best].parent
    return True
