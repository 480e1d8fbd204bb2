"""SISR's greedy insertion with blinks. Each insertion chooses a route, a position and the route's vehicle together.

Here a blink makes a route offer a random position instead of its best.
"""

import numpy as np

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.lean.kernels.fleet import opening_price, penalised, set_kind, switch_price, value_on
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State, Travel
from fleetfit.heuristics.engine.lean.kernels.routes import detour, insert, open_route, touch

_RANDOM, _DEMAND, _FAR, _CLOSE = 4, 8, 10, 11
"""SISR's weights on its four orders of insertion, 4 : 4 : 2 : 1, as running sums."""


@inlined
def _order_removed(state: State) -> None:
    """Sorts at random, or by falling demand, or by falling or rising distance from the depot."""
    control = state.control[0]
    rule = uniform(control) * _CLOSE
    for i in range(control.removed):
        customer = state.removed[i]
        node = state.nodes[customer]
        if rule < _RANDOM:
            rank = uniform(control)
        elif rule < _DEMAND:
            rank = -node.demand
        else:
            rank = -node.radius if rule < _FAR else node.radius
        j = i
        while j and state.ranks[j - 1] > rank:
            state.ranks[j], state.removed[j] = state.ranks[j - 1], state.removed[j - 1]
            j -= 1
        state.ranks[j], state.removed[j] = rank, customer


@inlined
def _kind_after(state: State, route: Record, node: Record, discount: float) -> tuple[float, int]:
    """The best kind for a route with one more customer, and what that adds before any detour."""
    control, kind = state.control[0], state.kinds[route.kind]
    load, service = route.load + node.demand, route.service + node.service
    fits = node.kinds >> route.kind & 1
    if fits and load <= kind.capacity:
        return kind.per_service * node.service, route.kind
    now = value_on(kind, route)
    best, chosen = np.inf, route.kind
    if fits:
        best = penalised(route, kind, load, route.km, route.drive, service) - now
    if not route.locked:
        options = route.kinds & node.kinds
        for k in range(route.kind + 1 if fits else 0, len(state.kinds)):
            if options >> k & 1:
                other = state.kinds[k]
                price = switch_price(state, route.kind, k)
                value = penalised(route, other, load, route.km, route.drive, service) - now
                value += price * discount if price < 0.5 * control.prohibitive else price
                if value < best:
                    best, chosen = value, k
    return best, chosen


@inlined
def _best_position(travel: Travel, state: State, r: int, customer: int, stride: int) -> tuple[float, int]:
    """The shortest detour over every `stride`-th leg, and the position that it follows."""
    control = state.control[0]
    best, chosen = np.inf, 0
    row, column = np.uint64(r), np.uint64(customer)
    for position in range(0, state.routes[r].stops + 1, stride):
        at = np.uint64(position)
        length = travel.into[column, state.stops[row, at]] - state.legs[row, at]
        length += travel.out[column, state.stops[row, at + np.uint64(1)]]
        chosen = position if length < best else chosen  # a select, not a branch, in the hottest loop
        best = min(length, best)
    if uniform(control) < control.blink_rate:
        chosen = below(control, state.routes[r].stops + 1)
        best = travel.into[customer, state.stops[r, chosen]] + travel.out[customer, state.stops[r, chosen + 1]]
        best -= state.legs[r, chosen]
    return best, chosen


@inlined
def _best_opening(travel: Travel, state: State, customer: int, discount: float, limit: float) -> tuple[float, int]:
    """The best kind for a route to this customer alone, and its cost, if that is below `limit`."""
    control, node = state.control[0], state.nodes[customer]
    km = travel.km[0, customer] + travel.km[customer, 0]
    drive = km * control.minutes_per_km
    if not control.minutes_per_km:
        drive = travel.minutes[0, customer] + travel.minutes[customer, 0]
    best, chosen = limit, CLOSED
    for k in range(len(state.kinds)):
        price = opening_price(state, k)
        value = price * discount if price < 0.5 * control.prohibitive else price
        if value < best and node.kinds >> k & 1:
            value += penalised(control, state.kinds[k], node.demand, km, drive, node.service)
            if value < best:
                best, chosen = value, k
    return best, chosen


@inlined
def _place(travel: Travel, state: State, customer: int, discount: float) -> None:
    """Tries the routes of the customer's neighbours, the routes in the move, some others, and a new route."""
    control, node = state.control[0], state.nodes[customer]
    control.stamp += 1
    best, best_route, best_position, best_kind = np.inf, CLOSED, 0, CLOSED
    near, close = control.neighbours, control.neighbours + control.touched
    distant = min(control.top, control.distant)
    offset = below(control, control.top - distant + 1) - close
    for i in range(close + distant):
        if i < near:
            r = state.nodes[travel.near[customer, i + 1]].route
            if r == CLOSED:
                continue
        else:
            r = state.touched[i - near] if i < close else i + offset
        route = state.routes[r]
        if route.seen == control.stamp or route.kind == CLOSED or route.stops + 3 > state.stops.shape[1]:
            continue
        route.seen = control.stamp
        if i >= close and best < np.inf and route.load + node.demand > state.kinds[route.kind].capacity:
            continue
        least, k = _kind_after(state, route, node, discount)
        if least >= best:
            continue
        length, position = _best_position(travel, state, r, customer, 1 if i < close else max(1, route.stops))
        km, drive = detour(travel, state, r, position, customer, length)
        kind, load, service = state.kinds[k], route.load + node.demand, route.service + node.service
        value = penalised(route, kind, load, route.km + km, route.drive + drive, service)
        if k == route.kind:
            value -= value_on(kind, route)
        else:
            value += least - penalised(route, kind, load, route.km, route.drive, service)
        if value < best:
            best, best_route, best_position, best_kind = value, r, position, k
    _, opened = _best_opening(travel, state, customer, discount, best)
    if opened != CLOSED:
        best_route, best_position = open_route(travel, state, opened), 0
    else:
        if not state.routes[best_route].touched:
            touch(state, best_route)
        set_kind(state, state.routes[best_route], best_kind)
    insert(travel, state, best_route, best_position, customer)


@step
def recreate(travel: Travel, state: State, discount: float) -> None:
    """Reinserts every removed customer. New and larger vehicles seem to cost only `discount` times their price."""
    control = state.control[0]
    _order_removed(state)
    for i in range(control.removed):
        _place(travel, state, state.removed[i], discount)
    control.removed = 0
