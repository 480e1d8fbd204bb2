"""Editing routes, with a journal so that a move can be undone."""

import numpy as np

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.lean.kernels.fleet import set_kind, update_cost
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State, Travel


@inlined
def _copy_route(state: State, source: int, target: int) -> None:
    state.routes[target] = state.routes[source]
    for i in range(state.routes[source].stops + 2):
        state.stops[target, i] = state.stops[source, i]
        state.legs[target, i] = state.legs[source, i]


@step
def touch(state: State, r: int) -> None:
    """Copies a route aside before its first change in a move."""
    control = state.control[0]
    if not state.routes[r].touched:
        _copy_route(state, r, len(state.touched) + control.touched)
        state.touched[control.touched] = r
        control.touched += 1
        state.routes[r].touched = 1


@step
def commit(state: State) -> None:
    """Keeps the move."""
    control = state.control[0]
    for i in range(control.touched):
        route = state.routes[state.touched[i]]
        route.touched = route.locked = 0
    control.touched = 0
    while control.top and state.routes[control.top - 1].kind == CLOSED:
        control.top -= 1
    state.totals[1] = state.totals[0]


@step
def undo(state: State) -> None:
    """Takes the move back."""
    control = state.control[0]
    for i in range(control.touched):
        r, saved = state.touched[i], len(state.touched) + i
        set_kind(state, state.routes[r], state.routes[saved].kind)
        _copy_route(state, saved, r)
        for position in range(1, state.routes[r].stops + 1):
            state.nodes[state.stops[r, position]].route = r
    control.touched = control.removed = 0
    state.totals[0] = state.totals[1]


@step
def measure(travel: Travel, state: State, r: int) -> None:
    """Recomputes a route's legs and sums from its stops."""
    route, control = state.routes[r], state.control[0]
    load = km = drive = service = 0.0
    kinds, key, previous = -1, np.uint64(0), 0
    state.stops[r, route.stops + 1] = 0
    for position in range(route.stops + 1):
        stop = state.stops[r, position + 1]
        node = state.nodes[stop]
        state.legs[r, position] = length = travel.out[previous, stop]
        if control.minutes_per_km:
            km += length
        else:
            km += travel.km[previous, stop]
            drive += travel.minutes[previous, stop]
        load += node.demand
        service += node.service
        kinds &= node.kinds
        key += node.key
        previous = stop
    route.load, route.km, route.drive, route.service = load, km, drive + km * control.minutes_per_km, service
    route.kinds, route.key = kinds, key


@step
def open_route(travel: Travel, state: State, k: int) -> int:
    """An empty route on a vehicle of kind k. There are more slots than customers, so one is closed or empty."""
    control = state.control[0]
    r, full = 0, control.top == len(state.touched)
    while r < control.top and (state.routes[r].stops or not (full or state.routes[r].kind == CLOSED)):
        r += 1
    control.top = max(control.top, r + 1)
    touch(state, r)
    set_kind(state, state.routes[r], k)
    state.routes[r].load_penalty, state.routes[r].time_penalty = control.load_penalty, control.time_penalty
    measure(travel, state, r)
    return r


@step
def cut(state: State, r: int, first: int, length: int) -> None:
    """Removes `length` customers of a route from position `first` on. The caller measures the route afterwards."""
    route, control = state.routes[r], state.control[0]
    touch(state, r)
    for position in range(first, first + length):
        customer = state.stops[r, position]
        state.nodes[customer].route = CLOSED
        state.removed[control.removed] = customer
        control.removed += 1
    for position in range(first + length, route.stops + 1):
        state.stops[r, position - length] = state.stops[r, position]
    route.stops -= length


@inlined
def detour(travel: Travel, state: State, r: int, after: int, customer: int, length: float) -> tuple[float, float]:
    """The added kilometres and minutes of an insertion that adds `length`."""
    ratio = state.control[0].minutes_per_km
    if ratio:
        return length, length * ratio
    a, b = state.stops[r, after], state.stops[r, after + 1]
    km = travel.km[a, customer] + travel.km[customer, b] - travel.km[a, b]
    return km, travel.minutes[a, customer] + travel.minutes[customer, b] - travel.minutes[a, b]


@inlined
def insert(travel: Travel, state: State, r: int, after: int, customer: int) -> None:
    """Puts a customer behind position `after`."""
    route, node = state.routes[r], state.nodes[customer]
    inward, outward = travel.into[customer, state.stops[r, after]], travel.out[customer, state.stops[r, after + 1]]
    km, drive = detour(travel, state, r, after, customer, inward + outward - state.legs[r, after])
    for position in range(route.stops + 1, after, -1):
        state.stops[r, position + 1] = state.stops[r, position]
        state.legs[r, position + 1] = state.legs[r, position]
    state.stops[r, after + 1] = customer
    state.legs[r, after], state.legs[r, after + 1] = inward, outward
    route.stops += 1
    route.load += node.demand
    route.km += km
    route.drive += drive
    route.service += node.service
    route.kinds &= node.kinds
    route.key += node.key
    node.route = r


@step
def update_touched(state: State) -> None:
    """Brings the totals up to date with the move."""
    for i in range(state.control[0].touched):
        update_cost(state, state.routes[state.touched[i]])
