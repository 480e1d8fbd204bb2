"""Moves that rearrange whole trips and routes before customers are taken out. They leave the routes stale."""

import math

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.rich.kernels.fleet import price_change
from fleetfit.heuristics.engine.rich.kernels.links import free_reload, link, mark_stale, open_route, set_kind, take_out
from fleetfit.heuristics.engine.rich.kernels.routes import tally
from fleetfit.heuristics.engine.rich.kernels.segments import concatenate, prefix, suffix
from fleetfit.heuristics.engine.rich.kernels.state import NONE, Solution, Tables, start_of


@step
def any_route(sol: Solution, k: int) -> int:
    """A random route of kind k, or of any kind if k is -1. It is -1 if there is none."""
    offset = below(sol.state, sol.state.top)
    for turn in range(sol.state.top):
        r = (offset + turn) % sol.state.top
        if sol.routes[r].stops and (k < 0 or sol.routes[r].kind == k):
            return r
    return NONE


@step
def _recount(day: Tables, sol: Solution, first: int, second: int) -> None:
    """Renumbers two routes that have traded visits."""
    for r in (first, second):
        tally(day, sol, r)
        mark_stale(sol, r)


@step
def _new_route(day: Tables, sol: Solution) -> int:
    """An empty route of a random kind, or -1 if that kind is not on offer."""
    k = below(sol.state, len(day.kinds))
    if sol.state.routes >= len(sol.routes) - 1 or price_change(day, sol, NONE, k) == math.inf:
        return NONE
    return open_route(sol, k)


@step
def _cross(day: Tables, sol: Solution, visit: int, other: int, theirs: int) -> None:
    """Continues a visit's route with `theirs` and all that follows it, and gives route `other` the old ending."""
    visits, r = sol.visits, sol.visits[visit].route
    mine, before, end, other_end = visits[visit].next, visits[theirs].prev, start_of(r) + 1, start_of(other) + 1
    last = before if mine == end else visits[end].prev
    other_last = visit if theirs == other_end else visits[other_end].prev
    for origin, target in ((before, mine), (visit, theirs), (other_last, end), (last, other_end)):
        visits[origin].next, visits[target].prev = target, origin
    _recount(day, sol, r, other)


@step
def change_kind(day: Tables, sol: Solution, r: int) -> None:
    """Gives a route a random kind, often in exchange with another route."""
    state, old = sol.state, sol.routes[r].kind
    k = below(state, len(day.kinds))
    if k == old:
        return
    if price_change(day, sol, old, k) == math.inf or uniform(state) < state.exchange_rate:
        other = any_route(sol, k)
        if other < 0:
            return
        set_kind(sol, other, old)
        mark_stale(sol, other)
        sol.routes[other].shedding = 1
    set_kind(sol, r, k)
    mark_stale(sol, r)
    sol.routes[r].shedding = 1


@step
def move_trip(day: Tables, sol: Solution, trip: int) -> None:
    """Hands a whole trip to a random route or a new one, at a random point of its shift."""
    visits, state = sol.visits, sol.state
    source, target = visits[trip].route, any_route(sol, NONE)
    if target == source or sol.routes[target].trips >= day.kinds[sol.routes[target].kind].max_trips:
        target = _new_route(day, sol)
        if target < 0:
            return
        after = start_of(target)
    else:
        after, reload = start_of(target), free_reload(visits, day.first_reload)
        for _ in range(below(state, sol.routes[target].trips + 1)):
            after = visits[after].end
        last = after == start_of(target) + 1
        link(visits, visits[after].prev if last else after, reload)
        visits[reload].way = visits[after].way
        after = reload if last else after
    at, way_back = visits[trip].next, visits[visits[trip].end].way
    for _ in range(visits[trip].stops):
        following = visits[at].next
        take_out(visits, at, day.first_reload)
        link(visits, after, at)
        after, at = at, following
    visits[visits[after].next].way = way_back
    _recount(day, sol, source, target)


@inlined
def _in_time(day: Tables, sol: Solution, origin: int, target: int) -> bool:
    """Whether the end of one route, from `target` on, could follow the start of another with little more time warp."""
    first, second = sol.visits[origin], sol.visits[target]
    minutes = day.kinds[sol.routes[first.route].kind].pace * day.minutes[first.place * day.width + second.place]
    allowed = first.prefix_warp + second.suffix_warp + sol.state.tail_warp * day.time_step
    return bool(concatenate(prefix(first), minutes, suffix(second)).time_warp <= allowed)


@step
def swap_tails(day: Tables, sol: Solution, visit: int) -> None:
    """2-opt*: trades the rest of a visit's route for that of a neighbour, where the windows allow it."""
    visits = sol.visits
    mine = visits[visit].next
    for rank in range(1, min(sol.state.tail_partners, day.near.shape[1])):
        theirs = day.nodes[day.near[visits[visit].node, rank]].first_visit
        other, before = visits[theirs].route, visits[theirs].prev
        if other < 0 or other == visits[visit].route or uniform(sol.state) < sol.state.tail_skip_rate:
            continue
        empty_trip = visits[before].node + visits[mine].node == 0 and max(before, mine) >= day.first_reload
        if not empty_trip and _in_time(day, sol, visit, theirs) and _in_time(day, sol, before, mine):
            _cross(day, sol, visit, other, theirs)
            return


@step
def split_route(day: Tables, sol: Solution, visit: int) -> None:
    """Gives all that follows a visit to a new vehicle."""
    if sol.visits[sol.visits[visit].next].node:
        other = _new_route(day, sol)
        if other >= 0:
            _cross(day, sol, visit, other, start_of(other) + 1)


@step
def merge_routes(day: Tables, sol: Solution, visit: int) -> None:
    """Appends the whole route of the nearest neighbour that is on another. What then does not fit is shed."""
    visits, r = sol.visits, sol.visits[visit].route
    for rank in range(1, day.near.shape[1]):
        other = visits[day.nodes[day.near[visits[visit].node, rank]].first_visit].route
        if other >= 0 and other != r:
            _cross(day, sol, visits[start_of(r) + 1].prev, other, visits[start_of(other)].next)
            sol.routes[r].shedding = 1
            return
