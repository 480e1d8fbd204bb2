"""Dynamic programming over (set of stops, last stop) under pickups, breaks, several windows and reloads.

A label is a start of a route, with one choice of its ways, windows, reloads and break. Leaving the depot at any time t
up to its latest departure, it ends at `max(t + busy, ready)`. Every column of a label is stored so that less is better,
and every extension is nondecreasing in every column. So a label that is no greater than another in any column has every
completion of the other, at no more travel cost and in no more time. That is the only dominance rule. Time is never
traded against money, so it holds whatever a route's duration costs.

The columns of `Fronts.values`:

    COST        of distance and tolls
    BUSY        the least duration so far, with the waiting that no departure avoids
    READY       the earliest end
    EARLINESS   minus the latest departure
    BREAK_DUE   1 until the break is taken
    KM, RELOADS so far
    COLLECTING  1 once the trip has collected something, where pickups come last
    LOADS       and on, two for each dimension: the trip's peak load if it ended here, and what it has collected

A delivery is on board from the start of its trip, so a stop makes `peak = max(peak + delivered, all collected)`.
"""

import math
from typing import NamedTuple

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.heuristics.common.jit import inlined, kernel, step

COST, BUSY, READY, EARLINESS, BREAK_DUE, KM, RELOADS, COLLECTING, LOADS = range(9)
NODE, PARENT, WAY, TRIP = range(4)
"""The columns of `Fronts.links`. TRIP is the set of stops of the current trip."""
START, USED, WORK, FULL = range(4)
"""The entries of `Fronts.progress`. The labels from START up to USED are the front that is being filled."""

_ARRIVED, _RESTED, _SERVED = range(3)
"""The rows of `Fronts.draft`."""
_TIE, _COST_TIE = 1e-10, 1e-13
"""Smaller differences are rounding: in a resource, and as a share of a cost."""


class Rules(NamedTuple):
    """What one kind may do on one day. Limits include their tolerance, and a set of stops is a bit mask."""

    first_way: Ints
    """The ways from a to b are `first_way[a * nodes + b]` up to the next entry."""
    cost: Floats
    """By way, as are `minutes` and `km`. Infinite where it is closed."""
    minutes: Floats
    km: Floats
    first_window: Ints
    """The rows of `windows` for node i are `first_window[i]` up to the next entry."""
    windows: Floats
    service: Floats
    delivered: Floats
    """[node, dimension], as is `collected`."""
    collected: Floats
    capacity: Floats
    delivers: Flags
    """By node: whether it may not follow a node that `collects` on one trip."""
    collects: Flags
    may_serve: Flags
    """By set: whether one route may hold it. `may_load` says the same of one trip."""
    may_load: Flags
    last_opening: Floats
    """By set: when the last window of any other stop opens."""
    closes: float
    max_minutes: float
    max_km: float
    max_reloads: float
    reload_minutes: float
    break_after: float
    break_minutes: float
    tolerance: float


class Fronts(NamedTuple):
    """The undominated labels. Those of set s at place p are rows `first[s * (nodes + 1) + p]` up to the next entry.

    The places are the stops in order, then the depot before a trip, and then the depot at the end of the route.
    """

    first: Ints
    values: Floats
    links: Ints
    progress: Ints
    draft: Floats


@kernel
def label_sets(rules: Rules, fronts: Fronts, start: int, until: int) -> int:
    """Fills the fronts from set `start` on, until the work reaches `until` or they are full. Returns the next set."""
    nodes, progress = len(rules.service), fronts.progress
    for stops in range(start, len(rules.may_serve)):
        if progress[WORK] >= until:
            return stops
        base = stops * (nodes + 1)
        progress[USED] = fronts.first[base]
        for place in range(nodes + 1):
            progress[START] = progress[USED]
            if rules.may_serve[stops] and place >= nodes - 1:
                _return(rules, fronts, stops, place == nodes)
            elif rules.may_serve[stops] and stops >> place & 1:
                _visit(rules, fronts, stops, place + 1)
            fronts.first[base + place + 1] = progress[USED]
        if progress[FULL]:
            return stops
    return len(rules.may_serve)


@step
def _visit(rules: Rules, fronts: Fronts, stops: int, node: int) -> None:
    """Extends to `node` every label of the other stops, with the break before its service, after it, or not here."""
    nodes, bit, draft = len(rules.service), 1 << (node - 1), fronts.draft
    base = (stops ^ bit) * (nodes + 1)
    for label in range(fronts.first[base], fronts.first[base + nodes]):
        trip, pair = fronts.links[label, TRIP] | bit, fronts.links[label, NODE] * nodes + node
        if not rules.may_load[trip]:
            continue
        for way in range(rules.first_way[pair], rules.first_way[pair + 1]):
            if not _drive(rules, fronts, label, way) or not _load(rules, draft, node):
                continue
            _copy(draft, _ARRIVED, draft, _RESTED)
            last_row = _RESTED if _rest(rules, draft, _RESTED) else _ARRIVED
            for row in range(_ARRIVED, last_row + 1):
                for window in range(rules.first_window[node], rules.first_window[node + 1]):
                    _copy(draft, row, draft, _SERVED)
                    if _serve(rules, draft, stops, node, window):
                        _keep(rules, fronts, _SERVED, node, label, way, trip)
                        if _rest(rules, draft, _SERVED):
                            _keep(rules, fronts, _SERVED, node, label, way, trip)


@step
def _return(rules: Rules, fronts: Fronts, stops: int, for_good: bool) -> None:
    """Extends every label of these stops to the depot: to reload, or to end with only its cost and duration left."""
    nodes, draft = len(rules.service), fronts.draft
    base = stops * (nodes + 1)
    for label in range(fronts.first[base], fronts.first[base + nodes - 1]):
        if not for_good and fronts.values[label, RELOADS] >= rules.max_reloads:
            continue
        pair = fronts.links[label, NODE] * nodes
        for way in range(rules.first_way[pair], rules.first_way[pair + 1]):
            if not _drive(rules, fronts, label, way):
                continue
            if not for_good:
                draft[_ARRIVED, RELOADS] += 1
                _spend(draft, _ARRIVED, rules.reload_minutes)
            for column in range(READY if for_good else COLLECTING, draft.shape[1]):
                draft[_ARRIVED, column] = 0.0
            _keep(rules, fronts, _ARRIVED, 0, label, way, 0)


@inlined
def _drive(rules: Rules, fronts: Fronts, label: int, way: int) -> bool:
    draft = fronts.draft
    fronts.progress[WORK] += draft.shape[1]
    _copy(fronts.values, label, draft, _ARRIVED)
    draft[_ARRIVED, COST] += rules.cost[way]
    draft[_ARRIVED, KM] += rules.km[way]
    _spend(draft, _ARRIVED, rules.minutes[way])
    return bool(rules.cost[way] < math.inf and draft[_ARRIVED, KM] <= rules.max_km and _in_time(rules, draft, _ARRIVED))


@inlined
def _load(rules: Rules, draft: Floats, node: int) -> bool:
    if draft[_ARRIVED, COLLECTING] and rules.delivers[node]:
        return False
    if rules.collects[node]:
        draft[_ARRIVED, COLLECTING] = 1.0
    for dimension in range(len(rules.capacity)):
        peak, collected = LOADS + 2 * dimension, LOADS + 2 * dimension + 1
        draft[_ARRIVED, collected] += rules.collected[node, dimension]
        draft[_ARRIVED, peak] = max(
            draft[_ARRIVED, peak] + rules.delivered[node, dimension], draft[_ARRIVED, collected]
        )
        if draft[_ARRIVED, peak] > rules.capacity[dimension]:
            return False
    return True


@inlined
def _serve(rules: Rules, draft: Floats, stops: int, node: int, window: int) -> bool:
    opens, closes = rules.windows[window, 0], rules.windows[window, 1]
    ready, busy = draft[_SERVED, READY], draft[_SERVED, BUSY]
    if ready > closes + rules.tolerance:
        return False
    latest = min(-draft[_SERVED, EARLINESS], max(closes, ready) - busy)
    ready = max(ready, opens)
    draft[_SERVED, READY], draft[_SERVED, BUSY] = ready, max(busy, ready - latest)
    _spend(draft, _SERVED, rules.service[node])
    # A latest departure that can cause no further waiting is as good as any, and forgetting it merges labels.
    harmless = latest + draft[_SERVED, BUSY] >= rules.last_opening[stops]
    draft[_SERVED, EARLINESS] = -math.inf if harmless else -latest
    return True


@inlined
def _rest(rules: Rules, draft: Floats, row: int) -> bool:
    """Takes the break, if it is due and can still start in time."""
    if not draft[row, BREAK_DUE] or draft[row, BUSY] > rules.break_after:
        return False
    draft[row, BREAK_DUE] = 0.0
    _spend(draft, row, rules.break_minutes)
    return True


@inlined
def _in_time(rules: Rules, draft: Floats, row: int) -> bool:
    longest = min(rules.max_minutes, rules.break_after) if draft[row, BREAK_DUE] else rules.max_minutes
    return bool(draft[row, BUSY] <= longest and draft[row, READY] <= rules.closes)


@inlined
def _spend(draft: Floats, row: int, minutes: float) -> None:
    draft[row, BUSY] += minutes
    draft[row, READY] += minutes


@step
def _keep(rules: Rules, fronts: Fronts, row: int, node: int, parent: int, way: int, trip: int) -> None:
    """Adds a row of the draft to the current front unless it is dominated, and drops the labels that it dominates."""
    values, links, progress, draft = fronts.values, fronts.links, fronts.progress, fronts.draft
    if not _in_time(rules, draft, row):
        return
    for other in range(progress[START], progress[USED]):
        if _dominates(values, other, draft, row):
            progress[WORK] += other - progress[START]
            return
    progress[WORK] += 2 * (progress[USED] - progress[START])
    for other in range(progress[USED] - 1, progress[START] - 1, -1):
        if _dominates(draft, row, values, other):
            progress[USED] -= 1
            _copy(values, progress[USED], values, other)
            for column in range(links.shape[1]):
                links[other, column] = links[progress[USED], column]
    new = progress[USED]
    if new == len(values):
        progress[FULL] = 1
        return
    _copy(draft, row, values, new)
    links[new, NODE], links[new, PARENT], links[new, WAY], links[new, TRIP] = node, parent, way, trip
    progress[USED] += 1


@inlined
def _dominates(mine: Floats, a: int, theirs: Floats, b: int) -> bool:
    if mine[a, COST] > theirs[b, COST] * (1 + _COST_TIE):
        return False
    column = COST + 1
    while column < mine.shape[1] and mine[a, column] <= theirs[b, column] + _TIE:
        column += 1
    return bool(column == mine.shape[1])


@inlined
def _copy(source: Floats, row: int, target: Floats, to: int) -> None:
    for column in range(source.shape[1]):
        target[to, column] = source[row, column]
