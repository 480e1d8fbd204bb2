"""SISR's adjacent string removal, from neighbouring trips, and now and then a change to the fleet or the trips.

Customers are first queued, and then lose all of their visits at once.
"""

import math

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.kernels.strings import draw_length, draw_strings
from fleetfit.heuristics.engine.rich.kernels.clusters import enqueue_cluster
from fleetfit.heuristics.engine.rich.kernels.links import enqueue, enqueue_route, mark_stale, take_out
from fleetfit.heuristics.engine.rich.kernels.mix import change_kind, merge_routes, move_trip, split_route, swap_tails
from fleetfit.heuristics.engine.rich.kernels.routes import refresh
from fleetfit.heuristics.engine.rich.kernels.state import CARRIED, NONE, Solution, Tables, start_of


@step
def remove_queued(day: Tables, sol: Solution) -> bool:
    """Takes out every visit of the queued customers and refreshes the stale routes. Returns whether there were any."""
    state, changed = sol.state, False
    for i in range(state.queued):
        node = day.nodes[sol.queue[i].node]
        if sol.visits[node.first_visit].route == CARRIED:
            sol.visits[node.first_visit].route = NONE
            state.carried -= node.carrier
        for visit in range(node.first_visit, node.first_visit + node.visits):
            if sol.visits[visit].route < 0:
                break
            mark_stale(sol, sol.visits[visit].route)
            take_out(sol.visits, visit, day.first_reload)
    for i in range(state.touched):
        if sol.routes[sol.touched[i]].stale:
            changed = True
            refresh(day, sol, sol.touched[i])
    return changed


@step
def shed_load(sol: Solution) -> None:
    """Queues a random customer from an overloaded trip of each route that was merged or given another kind."""
    for i in range(sol.state.touched):
        route = sol.routes[sol.touched[i]]
        if route.overload == 0 or sol.state.queued > sol.state.most_shed:
            route.shedding = 0
        if route.shedding:
            at = start_of(sol.touched[i])
            while sol.visits[at].overload == 0:
                at = sol.visits[at].end
            for _ in range(1 + below(sol.state, sol.visits[at].stops)):
                at = sol.visits[at].next
            enqueue(sol, sol.visits[at].node)


@step
def shed_losses(day: Tables, sol: Solution) -> None:
    """Queues each customer of this step whose visit seems to cost more than its carrier."""
    for i in range(sol.state.changed):
        number = sol.queue[i].changed
        node = day.nodes[number]
        visit = sol.visits[node.first_visit]
        if visit.route >= 0 and node.carrier < math.inf:
            kind, following = day.kinds[sol.routes[visit.route].kind], sol.visits[visit.next]
            direct = sol.visits[visit.prev].place * day.width + following.place
            minutes = visit.drive + following.drive + node.service - kind.pace * day.minutes[direct]
            if kind.per_km * (visit.km + following.km - day.km[direct]) + kind.per_minute * minutes > node.carrier:
                enqueue(sol, number)


@inlined
def _any_visit(day: Tables, sol: Solution, node: int) -> int:
    first, count = day.nodes[node].first_visit, 1
    while count < day.nodes[node].visits and sol.visits[first + count].route >= 0:
        count += 1
    return first if count == 1 else first + below(sol.state, count)


@inlined
def _enqueue_string(sol: Solution, visit: int, longest: float) -> None:
    """Queues a string of a trip around a visit. A split string spares a run in its middle."""
    visits, state = sol.visits, sol.state
    size = visits[visits[visit].trip].stops
    length = min(size, int(1 + uniform(state) * min(size, longest)))
    spared = 0
    if 1 < length < size and uniform(state) < state.split_string_rate:
        spared = 1
        while length + spared < size and uniform(state) > state.split_depth:
            spared += 1
    span, rank, at = length + spared, 0, visits[visit].prev
    while visits[at].node:
        rank, at = rank + 1, visits[at].prev
    lowest = max(0, rank - span + 1)
    for _ in range(rank - lowest - below(state, min(rank, size - span) - lowest + 1)):
        visit = visits[visit].prev
    gap = 1 + below(state, length - 1)
    for i in range(span):
        if not gap <= i < gap + spared:
            enqueue(sol, visits[visit].node)
        visit = visits[visit].next


@inlined
def _enqueue_strings(day: Tables, sol: Solution, seed: int, carried: int) -> None:
    """Queues one string from each of a few trips near the seed, and so many of the carriers' customers there."""
    state, trips = sol.state, max(1, sol.state.trips)
    longest = min(draw_length(state), max(2.0, (len(day.nodes) - 1) / trips))
    strings = draw_strings(state, longest)
    strings = 1 + below(state, trips) if strings > trips else strings
    state.stamp += 1
    for rank in range(day.near.shape[1]):
        visit = _any_visit(day, sol, day.near[seed, rank])
        trip = sol.visits[sol.visits[visit].trip]
        if sol.visits[visit].route == CARRIED:
            if carried > 0:
                enqueue(sol, day.near[seed, rank])
            carried -= 1
        elif strings > 0 and trip.ruined != state.stamp:
            trip.ruined = state.stamp
            usual = uniform(state) < state.usual_string_rate
            _enqueue_string(sol, visit, longest if usual else state.long_string * state.longest_string)
            strings -= 1
        if strings == 0 and (carried <= 0 or rank > 4 * carried + 8):  # carriers' customers must be near too
            return


@step
def ruin(day: Tables, sol: Solution, seed: int) -> None:
    """Queues some customers around the seed, and sets how this step treats new routes, trips and carriers."""
    state = sol.state
    visit = _any_visit(day, sol, seed)
    routed, reloads = sol.visits[visit].route >= 0, day.first_reload < len(sol.visits)
    state.narrow = len(day.nodes) > state.large_day and uniform(state) < state.narrow_rate
    # A small day has few greedy outcomes, so it often overlooks many positions.
    state.blink = state.blink_rate if uniform(state) * len(day.nodes) > 2 else state.high_blink_rate
    draw, retype = uniform(state), len(day.kinds) > 1 and uniform(state) < state.change_kind_rate
    if routed and reloads and uniform(state) < state.move_trip_rate:
        move_trip(day, sol, sol.visits[visit].trip)
    elif routed and not day.splits:
        if draw < state.split_merge_rate / 2:
            split_route(day, sol, visit)
        elif draw < state.split_merge_rate and len(day.kinds) > 1:
            merge_routes(day, sol, visit)
            retype = True
        elif draw > 1 - state.tail_swap_rate:
            swap_tails(day, sol, visit)

    state.opening_fee = state.trip_bonus = 0.0
    carried = 1 + below(state, state.most_carried) if day.carriers else 0
    if day.carriers and uniform(state) < state.markup_rate:
        state.markup = 1 / (1 - uniform(state))
    if not routed and uniform(state) < state.cluster_rate:
        enqueue_cluster(day, sol, seed)
        if state.queued and uniform(state) >= state.cluster_string_rate:
            return
    elif uniform(state) < state.open_route_rate:
        state.forced_kind = below(state, len(day.kinds))
        carried *= 4  # enough to fill the new route
    _enqueue_strings(day, sol, seed, carried)
    r = sol.visits[visit].route
    if (
        routed
        and uniform(state) * max(sol.routes[r].stops, state.short_route) < state.close_route_rate * state.short_route
    ):
        enqueue_route(sol, r)
        if uniform(state) < 0.5:
            state.opening_fee = state.closing_fee * state.fault_unit
    if routed and retype:
        change_kind(day, sol, r)
    if reloads and uniform(state) < state.open_trip_rate:
        state.trip_bonus = uniform(state) * state.fault_unit
