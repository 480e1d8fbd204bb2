"""The vehicles in use, and what a route costs on each kind."""

import numpy as np

from fleetfit.heuristics.common.jit import inlined, signed, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State

SLACK = 1e-8
"""Overload and overtime up to this are rounding."""


@step
def count_vehicle(state: State, k: int, change: int) -> None:
    """Takes (`change` 1) or returns (-1) a vehicle of kind k. With 0 it only renews the prices at the margin."""
    kind, totals, prohibitive = state.kinds[k], state.totals[0], state.control[0].prohibitive
    group = state.groups[kind.group]
    totals.short -= max(0, kind.used - kind.count) + max(0, group.used - group.limit)
    totals.price += change * (kind.next_price + group.next_price if change > 0 else kind.last_price + group.last_price)
    totals.lacking -= change * kind.capacity
    kind.used += change
    group.used += change
    totals.short += max(0, kind.used - kind.count) + max(0, group.used - group.limit)
    kind.next_price = state.prices[k, kind.used]
    kind.last_price = state.prices[k, max(0, kind.used - 1)]
    group.next_price = prohibitive if group.used >= group.limit else group.fee * (group.used >= group.free)
    group.last_price = prohibitive if group.used > group.limit else group.fee * (group.used > group.free)


@inlined
def set_kind(state: State, route: Record, k: int) -> None:
    """Moves a route to kind k, which may be CLOSED."""
    if route.kind != k:
        if route.kind != CLOSED:
            count_vehicle(state, route.kind, -1)
        if k != CLOSED:
            count_vehicle(state, k, 1)
        route.kind = k


@inlined
def opening_price(state: State, k: int) -> float:
    """The price of one more vehicle of kind k."""
    return state.kinds[k].next_price + state.groups[state.kinds[k].group].next_price


@inlined
def switch_price(state: State, old: int, new: int) -> float:
    """The change in price when a route moves from one kind to another."""
    if old == new:
        return 0.0
    before, after = state.kinds[old], state.kinds[new]
    price = after.next_price - before.last_price
    if before.group != after.group:
        price += state.groups[after.group].next_price - state.groups[before.group].last_price
    return price


@inlined
def penalised(rates: Record, kind: Record, load: float, km: float, drive: float, service: float) -> float:
    """The running cost of a route on a kind, with overload and overtime penalised at a record's `rates`."""
    value = kind.per_km * km + kind.per_drive * drive + kind.per_service * service
    value += rates.load_penalty * max(0.0, load - kind.capacity)
    return value + rates.time_penalty * max(0.0, kind.pace * drive + service - kind.max_minutes)


@inlined
def value_on(kind: Record, route: Record) -> float:
    """`penalised` for a route as it stands."""
    return penalised(route, kind, route.load, route.km, route.drive, route.service)


@inlined
def total_value(state: State) -> float:
    """The penalised cost of the whole solution."""
    control, totals = state.control[0], state.totals[0]
    return totals.price + totals.cost + totals.penalty + control.lacking_penalty * max(0.0, totals.lacking)


@inlined
def update_cost(state: State, route: Record) -> None:
    """Renews a route's cost and excesses, and the totals with them."""
    totals = state.totals[0]
    cost = overload = overtime = 0.0
    if route.stops:
        kind = state.kinds[route.kind]
        cost = kind.per_km * route.km + kind.per_drive * route.drive + kind.per_service * route.service
        overload = max(0.0, route.load - kind.capacity)
        overtime = max(0.0, kind.pace * route.drive + route.service - kind.max_minutes)
    penalty = route.load_penalty * overload + route.time_penalty * overtime
    totals.cost += cost - route.cost
    totals.penalty += penalty - route.penalty
    totals.faults -= route.overloaded + route.late
    route.cost, route.penalty, route.overloaded, route.late = cost, penalty, overload > SLACK, overtime > SLACK
    totals.faults += route.overloaded + route.late


@step
def refit(state: State, route: Record) -> None:
    """Puts a route on its cheapest kind, or closes it if it is empty."""
    if not route.stops:
        set_kind(state, route, CLOSED)
        return
    control = state.control[0]
    best, chosen = np.inf, signed(CLOSED)
    lacking = state.totals[0].lacking + state.kinds[route.kind].capacity
    for k in range(len(state.kinds)):
        if route.kinds >> k & 1:
            value = switch_price(state, route.kind, k) + value_on(state.kinds[k], route)
            value += control.lacking_penalty * max(0.0, lacking - state.kinds[k].capacity)
            if value < best:
                best, chosen = value, k
    set_kind(state, route, chosen)
