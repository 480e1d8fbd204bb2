"""Finding the best place for one visit. The best so far is kept in the search's state.

A visit that takes only a share of what is left of its order competes on its cost divided by a power of that share.
"""

import math

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.rich.kernels.fleet import price_change
from fleetfit.heuristics.engine.rich.kernels.links import link, set_window, unlink
from fleetfit.heuristics.engine.rich.kernels.loads import excess, overload, portion
from fleetfit.heuristics.engine.rich.kernels.pickups import out_of_order, peak_excess
from fleetfit.heuristics.engine.rich.kernels.routes import drive, penalised, running_on
from fleetfit.heuristics.engine.rich.kernels.segments import concatenate, pause, prefix, shift, stay, suffix
from fleetfit.heuristics.engine.rich.kernels.state import (
    CARRIED,
    NONE,
    NOTHING,
    Solution,
    Tables,
    spare_route,
    start_of,
)
from fleetfit.heuristics.engine.rich.kernels.travel import detour, time_cost, way_cost

Position = tuple[float, int, tuple[int, int]]
"""A cost, the visit before, and the ways in and out."""


@inlined
def _note(state: Record, score: float, r: int, after: int, k: int, ways: tuple[int, int]) -> None:
    state.score, state.route, state.after, state.kind, state.new_trip = score, r, after, k, 0
    state.way_in, state.way_out = ways
    state.window = state.trying


@inlined
def _weight(day: Tables, sol: Solution, k: int, held: int, visit: int) -> float:
    """What the cost of an insertion is divided by. It is 0 if no part of the order fits."""
    if not sol.state.partial:
        return 1.0
    if not day.access[k, sol.visits[visit].node] or sol.load[held, 0] >= day.limit[k, 0]:
        return 0.0
    return portion(day, sol, k, held, visit) ** sol.state.exponent


@inlined
def _pickup_penalty(day: Tables, sol: Solution, route: Record, after: int, visit: int) -> float:
    """What the position adds to the penalties, beyond the trip's sums."""
    if not day.mixed:
        return route.fault_penalty if out_of_order(day, sol, after, visit) else 0.0
    sums = excess(day, sol, route.kind, sol.visits[after].trip, visit)
    return route.load_penalty * max(peak_excess(day, sol, route.kind, after, visit) - sums, 0.0)


@inlined
def _scan(day: Tables, sol: Solution, trip: int, visit: int, bound: float) -> Position:
    """The cheapest position in a trip for less than `bound`, apart from the sums of its loads."""
    visits, state = sol.visits, sol.state
    route = sol.routes[visits[trip].route]
    kind, node = day.kinds[route.kind], visits[visit].node
    here, row = stay(day, sol, kind, visit), node * day.width
    timed, simple = route.wages + route.time_penalty * route.late, day.metric and not len(day.toll)
    after, ways, ordered = NONE, (NONE, NONE), day.pickups > 0 and not day.mixed
    at = trip
    for _ in range(visits[trip].stops + 1):
        before = visits[at]
        following = visits[before.next]
        # Time warp that no drive could avoid: after this visit it only grows, and before the next it only shrinks.
        departure = before.prefix_earliest + before.prefix_duration - before.prefix_warp
        if simple and route.time_penalty * (departure - here.latest) > bound:
            break
        too_soon = simple and route.time_penalty * (here.earliest + here.duration - following.suffix_latest) > bound
        if too_soon or (ordered and out_of_order(day, sol, at, visit) and route.fault_penalty >= bound):
            cost, way_in, way_out = math.inf, NONE, NONE
        elif simple:
            way_in = row + before.place if day.symmetric else before.place * day.width + node
            way_out = row + following.place
            km = day.km[way_in] + day.km[way_out] - following.km
            cost = kind.per_km * km
            if cost < bound:
                there = concatenate(prefix(before), kind.pace * day.minutes[way_in], here)
                whole = concatenate(there, kind.pace * day.minutes[way_out], suffix(following))
                cost += time_cost(day, route, kind, whole, route.km + km, route.overdue) - timed
        else:
            saved = way_cost(day, route, kind, following.way)
            relief = route.time_penalty * route.late + kind.per_minute * following.drive
            segments = prefix(before), here, suffix(following)
            places, km = (before.place, node, following.place), route.km - following.km
            opening = at == start_of(before.route)
            cost, way_in, way_out = detour(day, route, kind, segments, places, km, bound + saved + relief, opening)
            cost -= saved + timed
        if cost < bound and day.pickups:
            cost += _pickup_penalty(day, sol, route, at, visit)
        if cost < bound and (bound == math.inf or uniform(state) > state.blink):
            bound, after, ways = cost, at, (way_in, way_out)
        at = before.next
    return bound, after, ways


@step
def _estimate_kinds(day: Tables, sol: Solution, trip: int, visit: int, ceiling: float) -> float:
    """Estimates what each other kind would add to the route's cost, detour aside. Returns the least."""
    r = sol.visits[trip].route
    route, least = sol.routes[r], math.inf
    now = day.kinds[route.kind].per_km * route.km + route.wages
    now += route.load_penalty * route.overload + route.fault_penalty * route.faults
    for k in range(len(day.kinds)):
        cost = math.inf
        if k != route.kind and day.access[k, sol.visits[visit].node] and route.stops < day.kinds[k].max_stops:
            cost = running_on(day, sol, r, k) - now + route.load_penalty * excess(day, sol, k, trip, visit)
            cost += price_change(day, sol, route.kind, k)
        sol.fleet[k].estimate = cost if cost < ceiling else math.inf
        least = min(least, sol.fleet[k].estimate)
    return least


@step
def _try_kinds(
    day: Tables, sol: Solution, trip: int, visit: int, added: float, after: int, ways: tuple[int, int]
) -> None:
    """Prices one position exactly on each other kind whose estimate could make it the best."""
    visits, state = sol.visits, sol.state
    r = visits[trip].route
    route, following = sol.routes[r], visits[visits[after].next]
    taken, now = following.way, penalised(route, route)
    if day.pickups and not day.mixed:
        now -= _pickup_penalty(day, sol, route, after, visit)
    link(visits, after, visit)
    visits[visit].way, following.way = ways
    for k in range(len(day.kinds)):
        if sol.fleet[k].estimate + added < state.score:
            cost = drive(day, sol, r, k, trip, visit, spare_route(sol)) - now + price_change(day, sol, route.kind, k)
            if cost < state.score:
                _note(state, cost, r, after, k, ways)
    unlink(visits, visit)
    following.way = taken


@inlined
def _try_trip(day: Tables, sol: Solution, trip: int, visit: int) -> None:
    """Tries each position in a trip, on the route's kind and, if the load does not suit that, on the others."""
    state, r = sol.state, sol.visits[trip].route
    route = sol.routes[r]
    k, node = route.kind, day.nodes[sol.visits[visit].node]
    for placed in range(node.first_visit, visit):
        if sol.visits[placed].trip == trip:
            return
    weight = _weight(day, sol, k, trip, visit)
    if weight == 0:
        return
    ceiling = state.score * weight
    relief = 0.0
    if not day.metric:
        relief = route.cost / route.stops + route.time_penalty * route.late + route.fault_penalty * route.faults
    extra, other = route.fault_penalty if route.stops >= day.kinds[k].max_stops else 0.0, math.inf
    if not state.partial:
        extra += 0.0 if day.access[k, sol.visits[visit].node] else route.fault_penalty
        base = extra - route.load_penalty * sol.visits[trip].overload
        extra = base + route.load_penalty * excess(day, sol, k, trip, visit)
        if len(day.layouts) and extra - relief < ceiling:
            extra = base + route.load_penalty * overload(day, sol, k, trip, visit)
        if extra > 0 and len(day.kinds) > 1:
            other = _estimate_kinds(day, sol, trip, visit, min(extra, ceiling + relief))
    if min(extra, other) - relief >= ceiling:
        return
    added, after, ways = _scan(day, sol, trip, visit, ceiling - min(extra, other))
    if after >= 0:
        if added + extra < ceiling:
            _note(state, (added + extra) / weight, r, after, k, ways)
        if added + other < state.score:
            _try_kinds(day, sol, trip, visit, added, after, ways)


@inlined
def _trip_penalty(day: Tables, sol: Solution, rates: Record, k: int, visit: int) -> float:
    """The penalties of a trip of kind k that makes only this visit."""
    barred = 0.0 if day.access[k, sol.visits[visit].node] else rates.fault_penalty
    return barred + rates.load_penalty * overload(day, sol, k, NOTHING, visit)


@step
def _try_new_trip(day: Tables, sol: Solution, r: int, visit: int) -> None:
    """Tries a trip of its own, before each trip of a route and after the last."""
    visits, state, route = sol.visits, sol.state, sol.routes[r]
    kind, end, node = day.kinds[route.kind], start_of(r) + 1, visits[visit].node
    there_and_back = kind.per_km * (day.km[kind.home * day.width + node] + day.km[node * day.width + kind.home])
    if not len(day.other) and not state.partial and there_and_back >= state.score + state.trip_bonus:
        return
    weight = _weight(day, sol, route.kind, NOTHING, visit)
    if weight == 0:
        return
    extra = _trip_penalty(day, sol, route, route.kind, visit) - state.trip_bonus
    extra += route.fault_penalty if route.stops >= kind.max_stops else 0.0
    timed = route.wages + route.time_penalty * route.late
    here, at, places = stay(day, sol, kind, visit), start_of(r), (kind.home, node, kind.home)
    for _ in range(route.trips + 1):
        if at == end:
            segments = (
                concatenate(prefix(visits[visits[end].prev]), visits[end].drive, pause(kind.reload)),
                here,
                shift(kind),
            )
        else:
            following = visits[visits[at].next]
            segments = prefix(visits[at]), here, concatenate(pause(kind.reload), following.drive, suffix(following))
        bound, opening = state.score * weight - extra, at == start_of(r)
        cost, way_in, way_out = detour(day, route, kind, segments, places, route.km, bound, opening)
        cost = (cost + extra - timed) / weight
        if cost < state.score and (state.score == math.inf or uniform(state) > state.blink):
            _note(state, cost, r, at, route.kind, (way_in, way_out))
            state.new_trip = 1
        at = visits[at].end


@inlined
def _try_new_route(day: Tables, sol: Solution, k: int, visit: int) -> None:
    state, kind, mean, node = sol.state, day.kinds[k], spare_route(sol), sol.visits[visit].node
    least = 0.0 if len(day.other) else kind.per_km * day.km[node * day.width + kind.home]
    if least >= state.score:
        return
    price = price_change(day, sol, NONE, k) + state.opening_fee
    if price + least >= state.score:
        return
    weight = _weight(day, sol, k, NOTHING, visit)
    if weight > 0:
        segments, places = (shift(kind), stay(day, sol, kind, visit), shift(kind)), (kind.home, node, kind.home)
        cost, way_in, way_out = detour(day, mean, kind, segments, places, 0.0, state.score * weight - price, True)
        if (cost + price) / weight < state.score:
            cost = (cost + price + _trip_penalty(day, sol, mean, k, visit)) / weight
            if cost < state.score:
                _note(state, cost, NONE, NONE, k, (way_in, way_out))


@inlined
def _try_routes(day: Tables, sol: Solution, visit: int) -> None:
    """First the routes that this step has touched, which give the tightest bound, and then those nearby or all.

    Beyond the first few neighbours, it goes on only while a place beside the next could still be the cheapest.
    """
    state, node = sol.state, sol.visits[visit].node
    state.stamp += 1
    for turn in range(state.touched + (day.near.shape[1] if state.narrow else state.top)):
        r = turn - state.touched
        if r < 0:
            r = sol.touched[turn]
        elif state.narrow:
            other = day.near[node, r]
            if r > state.neighbours and state.reach * day.km[node * day.width + other] > state.score:
                return
            r = sol.visits[day.nodes[other].first_visit].route
        if r >= 0 and sol.routes[r].stops and sol.routes[r].seen != state.stamp:
            route, trip = sol.routes[r], start_of(r)
            route.seen = state.stamp
            for _ in range(route.trips):
                _try_trip(day, sol, trip, visit)
                trip = sol.visits[trip].end
            if route.trips < day.kinds[route.kind].max_trips:
                _try_new_trip(day, sol, r, visit)


@step
def find_position(day: Tables, sol: Solution, allowance: float) -> None:
    """Finds the best place for the state's visit: for its load as it stands or, if partial, for what fits of row LEFT.

    The state's `kind` is NONE if no place costs less than `allowance`, and CARRIED if a carrier is cheapest.
    """
    state = sol.state
    visit, node = state.visit, day.nodes[sol.visits[state.visit].node]
    forced, state.forced_kind = state.forced_kind, NONE
    state.score, state.kind = allowance, NONE
    if forced == NONE and visit == node.first_visit and node.carrier * state.markup < allowance:
        state.score, state.kind = node.carrier * state.markup, CARRIED
    first, last = 0, node.windows
    if last > 1 and not state.building and uniform(state) < state.one_window_rate:
        first = below(state, last)
        last = first + 1
    for window in range(first, last):
        state.trying = window
        set_window(day, sol, visit, window)
        if forced < 0:
            _try_routes(day, sol, visit)
        if state.routes < len(sol.routes) - 1:
            for k in range(len(day.kinds)):
                if forced < 0 or k == forced:
                    _try_new_route(day, sol, k, visit)
