"""The seven inter-route neighbourhoods (section 3.1.3).

Each of their moves exchanges a run of stops of one route for a run of another. A run may be empty, and a run of two
may be turned round on its way. Running sums price a move in constant time.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.papers.ils.kernels.state import DRIVING, KM, LOAD, SERVICE, Instance, Nodes, Solution, refresh

NEIGHBOURHOODS = 7
SHIFT_1_0, SWAP_1_1, SHIFT_2_0, SWAP_2_1, SWAP_2_2, CROSS, K_SHIFT = range(NEIGHBOURHOODS)


class Run(NamedTuple):
    """`length` stops of a route from position `at`. An empty run is the gap before that position."""

    route: int
    at: int
    length: int


class Exchange(NamedTuple):
    """A move, and its change in cost. Bit 0 of `turns` turns the run `one` round, and bit 1 the run `other`."""

    delta: float
    one: Run
    other: Run
    turns: int


class _Side(NamedTuple):
    """What the innermost loops need of one route, read once."""

    route: int
    size: int
    offer: int
    nodes: Nodes
    sums: Floats
    room: float
    price: float
    per_km: float
    per_load: float


@inlined
def no_exchange() -> Exchange:
    """What stands for the best move until one saves something."""
    return Exchange(0.0, Run(0, 0, 0), Run(0, 0, 0), 0)


@inlined
def _side(day: Instance, s: Solution, r: int) -> _Side:
    size, offer = s.size[r], day.offers[s.offer[r]]
    room = offer.capacity - s.sums[r, size, LOAD]
    return _Side(r, size, s.offer[r], s.nodes[r], s.sums[r], room, offer.price, offer.per_km, offer.per_load)


@inlined
def _span(side: _Side, start: int, end: int, field: int) -> float:
    """Unsigned positions spare the test for counting from the end."""
    return float(side.sums[np.uint64(end), field] - side.sums[np.uint64(start), field])


@inlined
def _carried(side: _Side, run: Run, field: int) -> float:
    return _span(side, run.at - 1, run.at + run.length - 1, field) if run.length else 0.0


@inlined
def _travel_change(legs: Floats, field: int, a: _Side, out: Run, b: _Side, new: Run, turned: bool) -> float:
    before, after = a.nodes[np.uint64(out.at - 1)], a.nodes[np.uint64(out.at + out.length)]
    removed, end = _span(a, out.at - 1, out.at + out.length, field), new.at + new.length - 1
    if new.length == 0:
        return float(legs[before, after] - removed)
    first, last = b.nodes[np.uint64(new.at)], b.nodes[np.uint64(end)]
    if turned:
        return float(legs[before, last] + legs[last, first] + legs[first, after] - removed)
    inside = _span(b, new.at, end, field) if new.length > 1 else 0.0
    return float(legs[before, first] + inside + legs[last, after] - removed)


@inlined
def _route_change(day: Instance, a: _Side, out: Run, b: _Side, new: Run, turned: bool) -> float:
    """The change in the distance and time costs of route a: infinite if it would take too long."""
    delta = a.per_km * _travel_change(day.km, KM, a, out, b, new, turned)
    if day.timed:
        pace = day.offers[a.offer].pace
        minutes = pace * _travel_change(day.minutes, DRIVING, a, out, b, new, turned)
        minutes += _carried(b, new, SERVICE) - _carried(a, out, SERVICE)
        so_far = pace * _span(a, 0, a.size + 1, DRIVING) + _span(a, 0, a.size + 1, SERVICE)
        if so_far + minutes > day.offers[a.offer].max_minutes:
            return math.inf
        delta += day.offers[a.offer].per_minute * minutes
    return float(delta)


@inlined
def _price_change(side: _Side, out: Run, new: Run) -> float:
    if new.length == 0:
        return -side.price if 0 < out.length == side.size else 0.0
    return side.price if out.length == 0 and side.size == 0 else 0.0


@inlined
def _admits(day: Instance, a: _Side, b: _Side, run: Run) -> bool:
    p = run.at
    while p < run.at + run.length and day.allowed[a.offer, b.nodes[p]]:
        p += 1
    return p == run.at + run.length


@inlined
def _better(day: Instance, a: _Side, one: Run, b: _Side, other: Run, may_turn: bool, best: Exchange) -> Exchange:
    """The exchange of two runs if it is feasible and cheaper than `best`, or else `best`."""
    load = _carried(b, other, LOAD) - _carried(a, one, LOAD)
    if max(load - a.room, -load - b.room) > 0:
        return best
    here, there = _route_change(day, a, one, b, other, False), _route_change(day, b, other, a, one, False)
    here_turned = _route_change(day, a, one, b, other, True) if may_turn and other.length == 2 else here
    there_turned = _route_change(day, b, other, a, one, True) if may_turn and one.length == 2 else there
    delta = min(here, here_turned) + min(there, there_turned) + load * (a.per_load - b.per_load)
    delta += _price_change(a, one, other) + _price_change(b, other, one)
    if delta < best.delta and _admits(day, a, b, other) and _admits(day, b, a, one):
        return Exchange(delta, one, other, int(there_turned < there) + 2 * int(here_turned < here))
    return best


@step
def priced_exchange(day: Instance, s: Solution, one: Run, other: Run) -> Exchange:
    """The exchange of two runs as they are. Its delta is infinite if it is not feasible."""
    a, b = _side(day, s, one.route), _side(day, s, other.route)
    return _better(day, a, one, b, other, False, Exchange(math.inf, one, other, 0))


@inlined
def _best_shift(day: Instance, a: _Side, b: _Side, length: int, best: Exchange) -> Exchange:
    for i in range(1, a.size - length + 2):
        if _carried(a, Run(a.route, i, length), LOAD) <= b.room:
            for j in range(1, b.size + 2):
                best = _better(day, a, Run(a.route, i, length), b, Run(b.route, j, 0), True, best)
    return best


@inlined
def _best_swap(day: Instance, a: _Side, b: _Side, given: int, taken: int, best: Exchange) -> Exchange:
    for i in range(1, a.size - given + 2):
        for j in range(1, b.size - taken + 2):
            best = _better(day, a, Run(a.route, i, given), b, Run(b.route, j, taken), True, best)
    return best


@inlined
def _best_cross(day: Instance, a: _Side, b: _Side, best: Exchange) -> Exchange:
    """A later cut leaves route a less room, so the earliest cut of b whose tail still fits never moves back."""
    first = 1
    for i in range(1, a.size + 2):
        one = Run(a.route, i, a.size + 1 - i)
        given = _span(a, i - 1, a.size, LOAD)
        while first <= b.size and _span(b, first - 1, b.size, LOAD) - given > a.room:
            first += 1
        for j in range(first, b.size + 2):
            if given - _span(b, j - 1, b.size, LOAD) > b.room:
                break
            best = _better(day, a, one, b, Run(b.route, j, b.size + 1 - j), False, best)
    return best


@inlined
def _best_k_shift(day: Instance, a: _Side, b: _Side, best: Exchange) -> Exchange:
    if b.price < a.price or b.per_km < a.per_km or day.offers[b.offer].per_minute < day.offers[a.offer].per_minute:
        for i in range(1, a.size + 1):
            for length in range(1, a.size - i + 2):
                if _carried(a, Run(a.route, i, length), LOAD) > b.room:
                    break
                best = _better(day, a, Run(a.route, i, length), b, Run(b.route, b.size + 1, 0), False, best)
    return best


@inlined
def best_between(day: Instance, s: Solution, neighbourhood: int, r: int, t: int) -> Exchange:
    """The move of a neighbourhood that saves most between two routes, in either direction."""
    a, b, best = _side(day, s, r), _side(day, s, t), no_exchange()
    if neighbourhood == SWAP_1_1:
        return _best_swap(day, a, b, 1, 1, best)
    if neighbourhood == SWAP_2_2:
        return _best_swap(day, a, b, 2, 2, best)
    if neighbourhood == CROSS:
        return _best_cross(day, a, b, best)
    for _ in range(2):
        if neighbourhood == SWAP_2_1:
            best = _best_swap(day, a, b, 2, 1, best)
        elif neighbourhood == K_SHIFT:
            best = _best_k_shift(day, a, b, best)
        else:
            best = _best_shift(day, a, b, 1 if neighbourhood == SHIFT_1_0 else 2, best)
        a, b = b, a
    return best


@step
def _spliced(s: Solution, out: Run, new: Run, turned: bool, row: Nodes) -> int:
    size = s.size[out.route] - out.length + new.length
    for p in range(1, size + 1):
        if p < out.at:
            row[p] = s.nodes[out.route, p]
        elif p < out.at + new.length:
            row[p] = s.nodes[new.route, new.at + (new.length - 1 - (p - out.at) if turned else p - out.at)]
        else:
            row[p] = s.nodes[out.route, p - new.length + out.length]
    return int(size)


@step
def make_exchange(day: Instance, s: Solution, exchange: Exchange, scratch: Nodes) -> None:
    """Carries out a move. `scratch` has two rows as long as a route's."""
    sizes = (
        _spliced(s, exchange.one, exchange.other, exchange.turns & 2 > 0, scratch[0]),
        _spliced(s, exchange.other, exchange.one, exchange.turns & 1 > 0, scratch[1]),
    )
    for side in range(2):
        r = exchange.other.route if side else exchange.one.route
        s.size[r] = sizes[side]
        for p in range(1, sizes[side] + 1):
            s.nodes[r, p] = scratch[side, p]
        refresh(day, s, r)
