"""Putting solutions aside and back, and the archive of routes that good solutions used."""

import numpy as np

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Array
from fleetfit.heuristics.engine.lean.kernels.fleet import count_vehicle
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State, Store, Travel
from fleetfit.heuristics.engine.lean.kernels.routes import commit, measure, open_route, update_touched


@step
def save(state: State, row: Array) -> None:
    """Writes the current solution. Each route's penalties stay with its first customer, for `restore`."""
    end = 0
    for r in range(state.control[0].top):
        route = state.routes[r]
        if route.stops:
            row[end], row[end + 1] = route.stops, route.kind
            first = state.nodes[state.stops[r, 1]]
            first.load_penalty, first.time_penalty = route.load_penalty, route.time_penalty
            for position in range(route.stops):
                row[end + 2 + position] = state.stops[r, position + 1]
            end += route.stops + 2
    row[end] = 0


@inlined
def _clear(state: State) -> None:
    control, totals = state.control[0], state.totals[0]
    for r in range(control.top):
        route = state.routes[r]
        route.stops, route.kind = 0, CLOSED
        route.cost = route.penalty = 0.0
        route.overloaded = route.late = 0
    control.top = state.groups[0].used = state.groups[1].used = 0
    for k in range(len(state.kinds)):
        state.kinds[k].used = 0
        count_vehicle(state, k, 0)
    totals.price = totals.cost = totals.penalty = 0.0
    totals.lacking, totals.faults, totals.short = control.demand, 0, 0
    for customer in range(len(state.nodes)):
        state.nodes[customer].route = CLOSED


@step
def restore(travel: Travel, state: State, row: Array) -> None:
    """Makes a saved solution the current one. Customers that it lacks are left as removed."""
    control = state.control[0]
    _clear(state)
    end = 0
    while row[end]:
        r = open_route(travel, state, row[end + 1])
        state.routes[r].stops = row[end]
        for position in range(row[end]):
            state.stops[r, position + 1] = row[end + 2 + position]
            state.nodes[row[end + 2 + position]].route = r
        route, first = state.routes[r], state.nodes[row[end + 2]]
        if first.load_penalty:
            route.load_penalty, route.time_penalty = first.load_penalty, first.time_penalty
        measure(travel, state, r)
        end += row[end] + 2
    update_touched(state)
    commit(state)
    for customer in range(1, len(state.nodes)):
        if state.nodes[customer].route == CLOSED:
            state.removed[control.removed] = customer
            control.removed += 1


@step
def archive(state: State, store: Store, r: int, quality: float) -> None:
    """Notes a feasible route of a solution of value `quality`, keeping the best order for its customers and kind."""
    control, route = state.control[0], state.routes[r]
    if not route.stops or route.overloaded or route.late:
        return
    key = route.key + state.kinds[route.kind].key
    last = len(store.slots) - 1
    slot = np.int64(key >> np.uint64(20)) & last
    while store.slots[slot] and store.entries[store.slots[slot] - 1].key != key:
        slot = (slot + 1) & last
    if not store.slots[slot]:
        if control.archived == len(store.entries) or control.archive_end + route.stops > len(store.nodes):
            return
        entry = store.entries[control.archived]
        entry.key, entry.kind, entry.start, entry.stops = key, route.kind, control.archive_end, route.stops
        entry.cost = entry.quality = np.inf
        control.archived += 1
        control.archive_end += route.stops
        store.slots[slot] = control.archived
    entry = store.entries[store.slots[slot] - 1]
    entry.quality = min(entry.quality, quality)
    if route.cost < entry.cost * (1 - 1e-12) and entry.stops == route.stops:
        entry.cost = route.cost
        for position in range(route.stops):
            store.nodes[entry.start + position] = state.stops[r, position + 1]
