"""Putting a solution aside and back, and the archive of routes that good solutions used."""

import math

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.rich.kernels.fleet import price_change, recount
from fleetfit.heuristics.engine.rich.kernels.links import (
    enqueue,
    enqueue_route,
    link,
    list_changed,
    open_route,
    set_kind,
    set_window,
    touch,
)
from fleetfit.heuristics.engine.rich.kernels.routes import cheapest_kind, is_valid, refresh, tally
from fleetfit.heuristics.engine.rich.kernels.state import CARRIED, NONE, Solution, Store, Tables, start_of


@inlined
def _choice(day: Tables, way: int) -> int:
    """A way's place among those between the same two places."""
    choice, other = 0, day.pair[way] if len(day.other) else way
    while other != way:
        choice, other = choice + 1, day.other[other]
    return choice


@step
def save(day: Tables, sol: Solution, store: Store) -> None:
    """Writes the solution into the store's rows."""
    end = 0
    for r in range(sol.state.top):
        route, at = sol.routes[r], start_of(r)
        while route.stops and at != start_of(r) + 1:
            at = sol.visits[at].next
            visit, row = sol.visits[at], store.rows[end]
            row.node, row.choice, row.cost = visit.node, _choice(day, visit.way), route.cost
            row.ends = route.kind if at == start_of(r) + 1 else NONE
            for column in range(store.loads.shape[1]):
                store.loads[end, column] = sol.load[at, column]
            end += 1
    if day.carriers:
        for node in range(1, len(day.nodes)):
            if sol.visits[day.nodes[node].first_visit].route == CARRIED:
                row = store.rows[end]
                row.node, row.ends, row.cost = node, CARRIED, day.nodes[node].carrier
                end += 1
    store.rows[end].node = NONE


@step
def _link_route(day: Tables, sol: Solution, store: Store, first: int, last: int, reload: int) -> int:
    """Opens the route in the rows from `first` to `last`. Returns the next reload visit that is free."""
    r = open_route(sol, store.rows[last].ends)
    home, at = day.kinds[sol.routes[r].kind].home, start_of(r)
    origin = home
    for i in range(first, last + 1):
        row = store.rows[i]
        if i == last:
            visit = start_of(r) + 1
        elif row.node:
            visit = day.nodes[row.node].first_visit
        else:
            visit, reload = reload, reload + 1
        while row.node and sol.visits[visit].route >= 0:
            visit += 1
        if i < last:
            link(sol.visits, at, visit)
        if row.node:
            set_window(day, sol, visit, row.window)
            for column in range(sol.load.shape[1]):
                sol.load[visit, column] = store.loads[i, column] if day.splits else day.demand[row.node, column]
        target = row.node if row.node else home
        way = origin * day.width + target
        for _ in range(row.choice):
            way = day.other[way]
        sol.visits[visit].way, at, origin = way if row.choice >= 0 else NONE, visit, target
    tally(day, sol, r)
    recount(sol, sol.routes[r].kind, NONE)
    return reload


@step
def restore(day: Tables, sol: Solution, store: Store) -> None:
    """Fills an empty solution from the store's rows, and queues the customers that `waiting` marks.

    A route whose kind is no longer on offer takes another. One that no vehicle on offer can run is dissolved.
    """
    state, first, reload = sol.state, 0, day.first_reload
    for node in range(1, len(day.nodes)):
        if sol.queue[node].waiting:
            sol.queue[node].waiting = 0
            enqueue(sol, node)
    for last in range(len(store.rows)):
        row = store.rows[last]
        if row.node == NONE:
            break
        if row.ends == CARRIED:
            sol.visits[day.nodes[row.node].first_visit].route = CARRIED
            state.carried += day.nodes[row.node].carrier
            list_changed(sol, row.node)
        elif row.ends >= 0:
            reload = _link_route(day, sol, store, first, last, reload)
        first = first if row.ends == NONE else last + 1
    for r in range(state.top):
        if price_change(day, sol, NONE, sol.routes[r].kind) < math.inf:
            recount(sol, NONE, sol.routes[r].kind)
        else:
            sol.routes[r].kind = NONE
    for r in range(state.top):
        touch(sol, r)
        if sol.routes[r].kind < 0:
            set_kind(sol, r, cheapest_kind(day, sol, r))
        if sol.routes[r].kind >= 0:
            refresh(day, sol, r)
        if sol.routes[r].kind < 0 or not is_valid(sol.routes[r]):
            enqueue_route(sol, r)


@step
def archive(day: Tables, sol: Solution, store: Store, r: int, score: float) -> None:
    """Files a valid route that delivers whole orders. It displaces one that was part of worse solutions."""
    route = sol.routes[r]
    length = route.stops + route.trips
    if route.stops == 0 or length > store.nodes.shape[1] or not is_valid(route):
        return
    key = route.key + 7919 * route.kind
    row = key % len(store.entries)
    entry = store.entries[row]
    known = entry.length and entry.key == key
    if known:
        entry.score = min(entry.score, score)
    if entry.length and (entry.cost <= route.cost if known else entry.score <= score):
        return
    if day.splits:
        at = start_of(r)
        for _ in range(length):
            at = sol.visits[at].next
            node = day.nodes[sol.visits[at].node]
            if node.visits > 1 and sol.visits[node.first_visit + 1].route >= 0:
                return
    entry.score = entry.score if known else score
    entry.key, entry.kind, entry.length, entry.cost = key, route.kind, length, route.cost
    at = start_of(r)
    for i in range(length):
        at = sol.visits[at].next
        store.nodes[row, i], store.choices[row, i] = sol.visits[at].node, _choice(day, sol.visits[at].way)
