"""Measuring one route."""

import math

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.kernels.penalties import CHANGE
from fleetfit.heuristics.engine.rich.kernels.fleet import price_change, recount
from fleetfit.heuristics.engine.rich.kernels.links import set_kind, touch
from fleetfit.heuristics.engine.rich.kernels.loads import excess, overload
from fleetfit.heuristics.engine.rich.kernels.pickups import peak_excess, trace_order, trace_peaks
from fleetfit.heuristics.engine.rich.kernels.segments import concatenate, pause, prefix, shift, stay, suffix
from fleetfit.heuristics.engine.rich.kernels.state import (
    AFTER,
    BEFORE,
    NONE,
    NOTHING,
    SLACK,
    Solution,
    Tables,
    spare_route,
    start_of,
)
from fleetfit.heuristics.engine.rich.kernels.travel import (
    overdue_after,
    time_cost,
    toll_of,
    usable_way,
    wages_and_lateness,
)


@inlined
def penalised(rates: Record, route: Record) -> float:
    """The running cost of `route`, plus its penalties at the rates of another record or its own."""
    penalties = rates.load_penalty * route.overload + rates.time_penalty * route.late
    return route.cost + penalties + rates.fault_penalty * route.faults


@inlined
def is_valid(route: Record) -> bool:
    """Whether the route keeps every rule."""
    return bool(route.overload + route.late + route.faults == 0)


@step
def tally(day: Tables, sol: Solution, r: int) -> None:
    """Counts a route's visits and trips, adds up the load of each trip, and takes its break away."""
    route, visits, load = sol.routes[r], sol.visits, sol.load
    stops = trips = key = 0
    at = trip = start_of(r)
    while at != start_of(r) + 1:
        visit = visits[at]
        if visit.node == 0:
            trip, visit.stops = at, 0
            trips += 1
            for column in range(load.shape[1]):
                load[trip, column] = 0.0
        else:
            visits[trip].stops += 1
            stops += 1
            key += day.nodes[visit.node].key
            for column in range(load.shape[1]):
                load[trip, column] += load[at, column]
        visit.trip, visit.route, visit.rest = trip, r, 0
        at = visits[trip].end = visit.next
    route.stops, route.trips, route.key = stops, trips, key
    route.rested = route.disorder = 0
    route.overdue = 0.0
    if not day.pickups:
        return
    trip = start_of(r)
    for _ in range(trips):
        if day.mixed:
            trace_peaks(day, sol, trip)
        else:
            route.disorder += trace_order(day, sol, trip)
        trip = visits[trip].end


@step
def drive(day: Tables, sol: Solution, r: int, k: int, trip: int, added: int, out: Record) -> float:
    """Measures route r on kind k into `out`, where the visit `added` has been linked into `trip` but not tallied.

    Returns the penalised cost. If `out` is the route's own record, its visits get their legs, overloads and segments
    from the start. With `spare_route` as `out`, the route is left as it is.
    """
    kind, visits, route = day.kinds[k], sol.visits, sol.routes[r]
    keep = out.kind >= 0
    km = tolls = over = 0.0
    overdue = route.overdue
    faults = max(route.trips - kind.max_trips, 0) + max(route.stops + (trip >= 0) - kind.max_stops, 0) + route.disorder
    at, segment, place = start_of(r), shift(kind), kind.home
    while at != start_of(r) + 1:
        visit = visits[at]
        if visit.node == 0:
            more = added if at == trip else NOTHING
            here = overload(day, sol, k, at, more)
            if day.mixed:
                here = max(here, peak_excess(day, sol, k, visits[added].prev if at == trip else at, more))
            over += here
            if keep:
                visit.overload = here
        elif not day.access[k, visit.node]:
            faults += 1
        at = visit.next
        following = visits[at]
        origin, place = place, following.node if following.node else kind.home
        way = usable_way(day, kind, origin, place, following.way)
        minutes = kind.pace * day.minutes[way]
        if keep:
            visit.prefix_duration, visit.prefix_warp, visit.prefix_earliest, visit.prefix_latest = segment
            visit.place, following.place = origin, place
            following.way, following.km, following.drive = way, day.km[way], minutes
        elif following.prev == start_of(r):
            overdue = overdue_after(day, kind, way)
        toll = toll_of(day, kind, way)
        if toll < math.inf:
            tolls += toll
        else:
            faults += 1
        km += day.km[way]
        segment = concatenate(segment, minutes, stay(day, sol, kind, at))
    out.wages, out.late = wages_and_lateness(day, route, kind, segment, km, overdue)
    out.km, out.minutes, out.cost = km, segment.duration, kind.per_km * km + out.wages + tolls
    out.overload, out.faults = over, faults
    return penalised(route, out)


@step
def _renew_suffixes(day: Tables, sol: Solution, r: int, at: int) -> None:
    """Renews the segments to the end of the route, for the visits before `at`."""
    visits, kind = sol.visits, day.kinds[sol.routes[r].kind]
    segment = suffix(visits[at])
    while at != start_of(r):
        minutes, at = visits[at].drive, visits[at].prev
        segment = concatenate(stay(day, sol, kind, at), minutes, segment)
        visit = visits[at]
        visit.suffix_duration, visit.suffix_warp, visit.suffix_earliest, visit.suffix_latest = segment


@step
def _place_break(day: Tables, sol: Solution, r: int) -> None:
    """Puts the break where it costs least. The earliest such place leaves most room for later insertions."""
    route, visits = sol.routes[r], sol.visits
    kind, rest = day.kinds[route.kind], pause(day.break_minutes)
    route.rested = 1
    least, chosen, side, overdue = math.inf, NONE, 0, 0.0
    at = visits[start_of(r)].next
    while at != start_of(r) + 1:
        visit, following = visits[at], visits[visits[at].next]
        for where in range(BEFORE, AFTER + 1):
            if visit.node == 0:  # a reload takes no break
                break
            head, tail = (
                concatenate(prefix(visits[visit.prev]), visit.drive, pause(0.0)),
                concatenate(rest, 0.0, suffix(visit)),
            )
            if where == AFTER:
                head, tail = prefix(visit), concatenate(rest, following.drive, suffix(following))
            whole = concatenate(head, 0.0, tail)
            delay = max(head.duration + max(head.earliest - whole.latest, 0.0) - day.break_after, 0.0)
            # The tiny term breaks ties towards the shorter route, and the factor below towards the earlier place.
            cost = time_cost(day, route, kind, whole, route.km, delay) + 1e-9 * route.time_penalty * whole.duration
            if cost < least * (1 - 1e-12):
                least, chosen, side, overdue = cost, at, where, delay
        at = visit.next
    visits[chosen].rest, route.overdue = side, overdue


@step
def refresh(day: Tables, sol: Solution, r: int) -> None:
    """Brings every figure of an edited route up to date. An empty route gives up its vehicle."""
    route, end = sol.routes[r], sol.visits[start_of(r) + 1]
    touch(sol, r)
    tally(day, sol, r)
    route.stale = 0
    if route.stops == 0:
        recount(sol, route.kind, NONE)
        route.kind = NONE
        route.cost = route.overload = route.late = route.faults = 0.0
        return
    end.suffix_duration, end.suffix_warp, end.suffix_earliest, end.suffix_latest = shift(day.kinds[route.kind])
    while True:
        drive(day, sol, r, route.kind, NONE, NOTHING, route)
        _renew_suffixes(day, sol, r, start_of(r) + 1)
        if route.rested or route.minutes <= day.break_after + SLACK:
            return
        _place_break(day, sol, r)


@step
def refresh_inserted(day: Tables, sol: Solution, at: int) -> None:
    """`refresh` on a plain day, for a route that has only had this visit linked into one of its trips.

    Where pickups come last, the route has only that trip.
    """
    visits, visit = sol.visits, sol.visits[at]
    r, before, following = visit.route, visits[visit.prev], visits[visit.next]
    route, trip = sol.routes[r], before.trip
    kind = day.kinds[route.kind]
    touch(sol, r)
    visit.trip, visit.place = trip, visit.node
    visits[trip].stops += 1
    route.stops += 1
    route.key += day.nodes[visit.node].key
    route.faults += int(route.stops > kind.max_stops) + int(not day.access[route.kind, visit.node])
    for column in range(sol.load.shape[1]):
        sol.load[trip, column] += sol.load[at, column]
    over = overload(day, sol, route.kind, trip, NOTHING)
    if day.mixed:
        trace_peaks(day, sol, trip)
        over = max(over, peak_excess(day, sol, route.kind, trip, NOTHING))
    elif day.pickups:
        disorder = trace_order(day, sol, trip)
        route.faults, route.disorder = route.faults + disorder - route.disorder, disorder
    route.overload, visits[trip].overload = route.overload - visits[trip].overload + over, over

    way_out = visit.node * day.width + following.place
    way_in = visit.node * day.width + before.place if day.symmetric else before.place * day.width + visit.node
    route.km += day.km[way_in] + day.km[way_out] - following.km
    visit.way, visit.km, visit.drive = way_in, day.km[way_in], kind.pace * day.minutes[way_in]
    following.way, following.km, following.drive = way_out, day.km[way_out], kind.pace * day.minutes[way_out]
    _renew_suffixes(day, sol, r, visit.next)
    segment = prefix(before)
    while at != start_of(r) + 1:
        visit = visits[at]
        segment = concatenate(segment, visit.drive, stay(day, sol, kind, at))
        visit.prefix_duration, visit.prefix_warp, visit.prefix_earliest, visit.prefix_latest = segment
        at = visit.next
    whole = suffix(visits[start_of(r)])
    route.wages, route.late = wages_and_lateness(day, route, kind, whole, route.km, 0.0)
    route.minutes, route.cost = whole.duration, kind.per_km * route.km + route.wages


@inlined
def running_on(day: Tables, sol: Solution, r: int, k: int) -> float:
    """About what a route's distance and time would cost on kind k, from that kind's own depot."""
    route, kind = sol.routes[r], day.kinds[k]
    own, km = day.kinds[route.kind], route.km
    if kind.home != own.home:
        first, end = sol.visits[sol.visits[start_of(r)].next], sol.visits[start_of(r) + 1]
        km += day.km[kind.home * day.width + first.node] - first.km
        km += day.km[sol.visits[end.prev].node * day.width + kind.home] - end.km
    quicker = min(kind.pace / own.pace, km / route.km if km < route.km else 1.0)
    return kind.per_km * km + kind.per_minute * max(route.minutes * quicker, kind.min_paid)


@step
def cheapest_kind(day: Tables, sol: Solution, r: int) -> int:
    """The kind on offer that runs a route most cheaply. It is -1 if the route has no vehicle and none is left."""
    route = sol.routes[r]
    chosen = route.kind
    least = penalised(route, route) - CHANGE * sol.state.archive_margin if chosen >= 0 else math.inf
    for k in range(len(day.kinds)):
        if k != route.kind:
            price = price_change(day, sol, route.kind, k)
            bound = route.load_penalty * excess(day, sol, k, start_of(r), NOTHING)
            if route.kind >= 0:
                bound += running_on(day, sol, r, k)
            if price + bound < least:
                cost = price + drive(day, sol, r, k, NONE, NOTHING, spare_route(sol))
                if cost < least:
                    chosen, least = k, cost
    return chosen


@step
def improve_kind(day: Tables, sol: Solution, r: int) -> None:
    """Gives a route its cheapest kind. The change is undone if the break, once placed anew, makes it a loss."""
    route, old, k = sol.routes[r], sol.routes[r].kind, cheapest_kind(day, sol, r)
    if k == old:
        return
    most = penalised(route, route) - price_change(day, sol, old, k)
    set_kind(sol, r, k)
    refresh(day, sol, r)
    if route.rested and penalised(route, route) > most:
        set_kind(sol, r, old)
        refresh(day, sol, r)
