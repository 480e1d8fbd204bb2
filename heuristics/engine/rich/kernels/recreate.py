"""SISR's greedy insertion with blinks: the waiting customers go back one at a time, each where it costs least."""

import math

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Array, Record
from fleetfit.heuristics.engine.rich.kernels.links import free_reload, link, open_route, set_kind, set_window
from fleetfit.heuristics.engine.rich.kernels.loads import overload, portion, weigh
from fleetfit.heuristics.engine.rich.kernels.routes import refresh, refresh_inserted
from fleetfit.heuristics.engine.rich.kernels.state import CARRIED, LEFT, NONE, NOTHING, Solution, Tables, start_of

_RANDOM, _DEMAND, _FAR, _CLOSE, _NARROW, _EARLY, _LATE = 4, 8, 10, 11, 12, 13, 14
"""The weights on the orders of insertion, as running sums: SISR's 4 : 4 : 2 : 1, and 1 for each order by windows."""


@step
def begin_recreate(nodes: Array, queue: Array, state: Record) -> None:
    """Orders the queue, last first, by a rule drawn at random: no rule, size, distance from the depot, or window."""
    state.visit, state.failures = NONE, 0
    state.split_chance, rule = 1.0, _RANDOM  # a first solution splits freely, and goes by demand
    if not state.building:
        state.split_chance = uniform(state) if uniform(state) < 0.5 else 0.0
        rule = below(state, _LATE)
    for i in range(state.queued):
        number = queue[i].node
        node = nodes[number]
        if _RANDOM <= rule < _DEMAND:
            key = -node.bulk * (1 + 0.1 * uniform(state))  # the noise reorders similar demands
        elif _DEMAND <= rule < _CLOSE:
            key = -node.remoteness if rule < _FAR else node.remoteness
        elif _CLOSE <= rule < _NARROW and node.latest < math.inf:
            key = node.latest - node.earliest + uniform(state)
        elif rule >= _NARROW and node.latest < math.inf:
            key = (node.earliest if rule < _EARLY else -node.latest) + uniform(state)
        else:
            key = 1e9 * uniform(state)
        while i > 0 and queue[i - 1].key < key:
            queue[i].node, queue[i].key = queue[i - 1].node, queue[i - 1].key
            i -= 1
        queue[i].node, queue[i].key = number, key


@inlined
def _fits_whole(day: Tables, sol: Solution, node: int) -> bool:
    """Whether some kind on offer can carry all that is left of an order."""
    for k in range(len(day.kinds)):  # noqa: SIM110
        if day.access[k, node] and overload(day, sol, k, NOTHING, LEFT) == 0:
            return True
    return False


@inlined
def _insert(day: Tables, sol: Solution, visit: int) -> int:
    """Links a visit in at the position found. Returns its route, which the caller refreshes."""
    state, visits = sol.state, sol.visits
    r, after = state.route, state.after
    if r < 0:
        r = open_route(sol, state.kind)
        after = start_of(r)
    set_kind(sol, r, state.kind)
    if state.new_trip:
        state.trip_bonus = 0.0
        reload = free_reload(visits, day.first_reload)
        if after == start_of(r) + 1:
            visits[reload].way = visits[after].way
            link(visits, visits[after].prev, reload)
            after = reload
        else:
            link(visits, after, reload)
    link(visits, after, visit)
    set_window(day, sol, visit, state.window)
    visits[visit].way, visits[visits[visit].next].way = state.way_in, state.way_out
    return r


@inlined
def _shorten(day: Tables, sol: Solution, visit: int, minutes: float) -> bool:
    """Delivers less at a visit, to save `minutes` of service. Returns whether that is possible."""
    service = day.minutes_per_unit * sol.load[visit, 0]
    if not 0 < minutes < 0.99 * service:
        return False
    for column in range(day.dimensions, len(day.scale)):
        sol.load[visit, column] *= 1 - minutes / service
    weigh(day, sol, sol.visits[visit].node, visit)
    return True


@inlined
def _begin_order(day: Tables, sol: Solution) -> None:
    """Turns to the last customer in the queue, and draws whether and how its order is split."""
    state = sol.state
    node = sol.queue[state.queued - 1].node
    for column in range(len(day.scale)):
        sol.load[LEFT, column] = day.demand[node, column]
    state.visit = day.nodes[node].first_visit
    if day.splits:
        state.splitting = uniform(state) < state.split_chance
        state.exponent = 1.0 if state.building else state.least_exponent + state.exponent_range * uniform(state)
        state.first_product = below(state, len(day.scale) - day.dimensions)


@step
def next_visit(day: Tables, sol: Solution) -> None:
    """Sets the visit to place next. It may take a part of its order if this step or the order's size calls for it."""
    state = sol.state
    if state.visit < 0:
        _begin_order(day, sol)
    number = sol.visits[state.visit].node
    node = day.nodes[number]
    for column in range(sol.load.shape[1]):
        sol.load[state.visit, column] = sol.load[LEFT, column]
    divisible = state.visit + 1 < node.first_visit + node.visits and sol.load[LEFT, 0] > 0 and state.failures < 2
    state.partial = divisible and (state.splitting > 0 or not _fits_whole(day, sol, number))


@step
def settle_visit(day: Tables, sol: Solution) -> None:
    """Puts the visit where it was found to fit best, and moves on to the rest of its order or the next customer.

    If there was no place, the next attempt looks at every route, and the one after it may overload a trip. If even
    that fails, every trip already calls at this customer, and the last of them takes the rest.
    """
    state, load = sol.state, sol.load
    visit = state.visit
    node = sol.visits[visit].node
    r, quick = NONE, False
    if state.kind == CARRIED:
        sol.visits[visit].route, state.partial = CARRIED, 0
        state.carried += day.nodes[node].carrier
    elif state.kind == NONE:
        state.narrow, state.failures = 0, state.failures + 1
        if state.failures < 3:
            return
        for column in range(day.dimensions, len(day.scale)):
            load[visit - 1, column] += load[LEFT, column]
        weigh(day, sol, node, visit - 1)
        r = sol.visits[visit - 1].route
    else:
        if state.partial:
            held = NOTHING if state.route < 0 or state.new_trip else sol.visits[state.after].trip
            portion(day, sol, state.kind, held, visit)
        quick = day.plain and state.route >= 0 and sol.routes[state.route].kind == state.kind and not state.new_trip
        quick = quick and (day.mixed or not day.pickups or sol.routes[state.route].trips == 1)
        r = _insert(day, sol, visit)
    if r >= 0:
        late = max(sol.routes[r].late, day.time_step)
        if quick:
            refresh_inserted(day, sol, visit)
        else:
            refresh(day, sol, r)
        if state.partial and _shorten(day, sol, visit, sol.routes[r].late - late):
            refresh(day, sol, r)
    state.failures = 0
    if state.partial:
        for column in range(day.dimensions, len(day.scale)):
            load[LEFT, column] -= load[visit, column]
        weigh(day, sol, node, LEFT)
        if load[LEFT, 0] > 0:
            state.visit += 1
            return
    state.visit, state.queued, sol.queue[node].waiting = NONE, state.queued - 1, 0
