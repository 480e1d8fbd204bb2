"""The five intra-route neighbourhoods and their random descent (sections 3.1.2 and 3.1.4)."""

from typing import NamedTuple

from fleetfit.core.arrays import Floats
from fleetfit.heuristics.common.chance import RandomState, draw
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.papers.ils.kernels.state import Instance, Nodes, Solution, duration, refresh

REORDERINGS = 5
OR_OPT_1, OR_OPT_2, OR_OPT_3, TWO_OPT, EXCHANGE = range(REORDERINGS)


class Reorder(NamedTuple):
    """A move and its change in cost. Or-opt puts the stops from position i after position j; the rest have i < j."""

    delta: float
    i: int
    j: int


@step
def pick_from(random: RandomState, listed: int) -> int:
    """One of the set bits of `listed`, at random."""
    while True:
        bit = draw(random, 8)
        if listed >> bit & 1:
            return bit


@inlined
def _or_opt(legs: Floats, row: Nodes, i: int, length: int, j: int) -> float:
    before, first, last, after = row[i - 1], row[i], row[i + length - 1], row[i + length]
    closed = legs[before, after] - legs[before, first] - legs[last, after]
    return float(closed + legs[row[j], first] + legs[last, row[j + 1]] - legs[row[j], row[j + 1]])


@inlined
def _ends_swapped(legs: Floats, row: Nodes, i: int, j: int) -> float:
    """The change on the leg into position i and the leg out of position j, when their stops change places."""
    before, after = row[i - 1], row[j + 1]
    return float(legs[before, row[j]] + legs[row[i], after] - legs[before, row[i]] - legs[row[j], after])


@inlined
def _turned(legs: Floats, row: Nodes, j: int) -> float:
    return float(legs[row[j], row[j - 1]] - legs[row[j - 1], row[j]])


@inlined
def _exchange(legs: Floats, row: Nodes, i: int, j: int) -> float:
    if j == i + 1:
        return _ends_swapped(legs, row, i, j) + _turned(legs, row, j)
    one, other, after, before = row[i], row[j], row[i + 1], row[j - 1]
    inner = legs[other, after] + legs[before, one] - legs[one, after] - legs[before, other]
    return float(_ends_swapped(legs, row, i, j) + inner)


@inlined
def _better(day: Instance, s: Solution, r: int, km: float, driving: float, i: int, j: int, best: Reorder) -> Reorder:
    o = s.offer[r]
    minutes = day.offers[o].pace * driving
    delta = day.offers[o].per_km * km + day.offers[o].per_minute * minutes
    if delta < best.delta and duration(day, s, r) + minutes <= day.offers[o].max_minutes:
        return Reorder(delta, i, j)
    return best


@inlined
def better_or_opt(day: Instance, s: Solution, r: int, i: int, length: int, j: int, best: Reorder) -> Reorder:
    """The move of `length` stops from position i to after position j if it beats `best`, or else `best`."""
    if i - 1 <= j < i + length:
        return best
    driving = _or_opt(day.minutes, s.nodes[r], i, length, j) if day.timed else 0.0
    return _better(day, s, r, _or_opt(day.km, s.nodes[r], i, length, j), driving, i, j, best)


@step
def best_within(day: Instance, s: Solution, neighbourhood: int, r: int) -> Reorder:
    """The move of a neighbourhood that saves most within a route."""
    best, row, size = Reorder(0.0, 0, 0), s.nodes[r], s.size[r]
    if neighbourhood == TWO_OPT:
        for i in range(1, size):
            turned_km = turned_driving = 0.0
            for j in range(i + 1, size + 1):
                turned_km += _turned(day.km, row, j)
                turned_driving += _turned(day.minutes, row, j) if day.timed else 0.0
                driving = turned_driving + _ends_swapped(day.minutes, row, i, j) if day.timed else 0.0
                best = _better(day, s, r, turned_km + _ends_swapped(day.km, row, i, j), driving, i, j, best)
    elif neighbourhood == EXCHANGE:
        for i in range(1, size):
            for j in range(i + 1, size + 1):
                driving = _exchange(day.minutes, row, i, j) if day.timed else 0.0
                best = _better(day, s, r, _exchange(day.km, row, i, j), driving, i, j, best)
    else:
        length = neighbourhood - OR_OPT_1 + 1
        for i in range(1, size - length + 2):
            for j in range(size + 1):
                best = better_or_opt(day, s, r, i, length, j, best)
    return best


@step
def _reverse(row: Nodes, i: int, j: int) -> None:
    while i < j:
        row[i], row[j] = row[j], row[i]
        i, j = i + 1, j - 1


@step
def make_reorder(day: Instance, s: Solution, neighbourhood: int, r: int, move: Reorder) -> None:
    """Carries out a move."""
    row, i, j = s.nodes[r], move.i, move.j
    if neighbourhood == TWO_OPT:
        _reverse(row, i, j)
    elif neighbourhood == EXCHANGE:
        row[i], row[j] = row[j], row[i]
    else:
        last = i + neighbourhood - OR_OPT_1
        low, middle, high = (i, last, j) if j > i else (j + 1, i - 1, last)
        _reverse(row, low, middle)
        _reverse(row, middle + 1, high)
        _reverse(row, low, high)
    refresh(day, s, r)


@step
def search_within(day: Instance, s: Solution, r: int, random: RandomState, moves: int) -> int:
    """Descends through the neighbourhoods in random order, for at most `moves` moves. Returns how many it made."""
    listed, made = (1 << REORDERINGS) - 1, 0
    while listed and made < moves:
        neighbourhood = pick_from(random, listed)
        move = best_within(day, s, neighbourhood, r)
        if move.delta < -day.tolerance:
            make_reorder(day, s, neighbourhood, r, move)
            listed, made = (1 << REORDERINGS) - 1, made + 1
        else:
            listed -= 1 << neighbourhood
    s.locally_optimal[r] = listed == 0
    return made
