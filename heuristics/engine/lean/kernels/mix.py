"""Moves that change the fleet mix. They merge, split, retype and remove routes, and swap scarce vehicles."""

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.kernels.penalties import CHANGE
from fleetfit.heuristics.engine.lean.kernels.fleet import opening_price, set_kind, value_on
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State, Travel
from fleetfit.heuristics.engine.lean.kernels.routes import cut, measure, open_route, touch


@inlined
def _on_offer(state: State, k: int) -> bool:
    return opening_price(state, k) < 0.5 * state.control[0].prohibitive


@step
def _draw_kind(state: State, load: float, cover: bool) -> int:
    """A random kind that is on offer or, to `cover` a load, the smallest that does. CLOSED if there is none."""
    control = state.control[0]
    chosen, seen = CLOSED, 0
    for k in range(len(state.kinds)):
        if _on_offer(state, k):
            if cover and state.kinds[k].capacity >= load and uniform(control) < control.cover_rate:
                return k
            seen += 1
            if cover or below(control, seen) == 0:
                chosen = k
    return chosen


@step
def _fit_to_kind(travel: Travel, state: State, r: int) -> None:
    """Removes the customers that a route's new vehicle may not serve, then one end of the route until it fits."""
    route, control = state.routes[r], state.control[0]
    room = 0.0 if route.kind == CLOSED else state.kinds[route.kind].capacity
    backwards = uniform(control) < 0.5
    kept = 0
    for _ in range(route.stops):
        position = route.stops - kept if backwards else kept + 1
        node = state.nodes[state.stops[r, position]]
        if route.kind != CLOSED and node.kinds >> route.kind & 1 and node.demand <= room:
            room -= node.demand
            kept += 1
        else:
            if node.demand > room:
                room = -1.0  # from the first customer that does not fit, all go
            cut(state, r, position, 1)
    measure(travel, state, r)


@inlined
def _spare_capacity(state: State) -> float:
    spare = 0.0
    for r in range(state.control[0].top):
        route = state.routes[r]
        if route.kind != CLOSED:
            spare += state.kinds[route.kind].capacity - route.load
    return max(0.0, spare)


@step
def remix(travel: Travel, state: State, seed: int) -> None:
    """Gives up the vehicles of a few routes near the seed, and takes others that about carry their load.

    The new vehicles are paid for before the customers go back in, so their price does not put the insertion off.
    """
    control = state.control[0]
    wanted = 1 + int(control.mix_routes * uniform(control) ** control.mix_skew)
    load = 0.0
    for i in range(travel.near.shape[1]):
        r = state.nodes[travel.near[seed, i]].route
        if control.touched < wanted and not state.routes[r].touched:
            touch(state, r)
            load += state.routes[r].load
            set_kind(state, state.routes[r], CLOSED)
    given_up = control.touched
    if uniform(control) < control.spare_rate:
        load -= _spare_capacity(state) * uniform(control)
    most = max(1, given_up - 1 + below(control, control.mix_spread))
    for i in range(most):
        if load <= 0:
            break
        k = _draw_kind(state, load, i == most - 1)
        if k != CLOSED and state.kinds[k].capacity > load:
            k = _draw_kind(state, load, True)
        if k == CLOSED:
            break
        r = state.touched[i] if i < given_up else open_route(travel, state, k)
        set_kind(state, state.routes[r], k)
        state.routes[r].locked = 1
        load -= state.kinds[k].capacity
    for i in range(given_up):
        _fit_to_kind(travel, state, state.touched[i])


@step
def exchange_vehicles(travel: Travel, state: State, seed: int) -> None:
    """Makes the seed's route and a random other route exchange their vehicles, whatever no longer fits."""
    control = state.control[0]
    a = state.nodes[seed].route
    b = state.nodes[1 + below(control, control.customers)].route
    first, second = state.routes[a], state.routes[b]
    if first.kind != second.kind:
        touch(state, a)
        touch(state, b)
        first.kind, second.kind = second.kind, first.kind
        _fit_to_kind(travel, state, a)
        _fit_to_kind(travel, state, b)


@step
def trade_vehicle(state: State, r: int) -> None:
    """Exchanges a route's vehicle with that of the route where this saves the most."""
    control, route = state.control[0], state.routes[r]
    mine = state.kinds[route.kind]
    now = value_on(mine, route)
    best, partner = -CHANGE * control.archive_margin, CLOSED
    for s in range(control.top):
        other = state.routes[s]
        # Each route must admit the other's kind. One test of both bits spares a branch.
        if other.stops and other.kind != route.kind and route.kinds >> other.kind & other.kinds >> route.kind & 1:
            theirs = state.kinds[other.kind]
            change = value_on(theirs, route) - now
            change += value_on(mine, other) - value_on(theirs, other)
            if change < best:
                best, partner = change, s
    if partner != CLOSED:
        touch(state, partner)
        route.kind, state.routes[partner].kind = state.routes[partner].kind, route.kind
