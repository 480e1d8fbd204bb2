"""Loads against capacities and compartments, and the part of an order that fits. Loads are named by their row."""

import math

from fleetfit.core.arrays import Floats
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.rich.kernels.state import LAYOUT, LEFT, ROOM, SLACK, TRIAL, Solution, Tables

_SLIVER, _HELD_FIRST = 1e-3, 1e6
"""The least share of an order or a vehicle that is worth a visit, and the priority that keeps a held load stowed."""


@step
def stow(layouts: Floats, kind: Record, load: Floats, held: int, added: int, priority: float) -> float:
    """The least quantity of two loads that finds no compartment. A shortage of `held` counts `priority` times more.

    Row LAYOUT receives the room for each product that achieves it. Every ready layout is tried, and loose
    compartments go one by one to the product that they help most.
    """
    products = layouts.shape[1]
    offset = load.shape[1] - products
    least = math.inf
    for layout in range(kind.first_layout, kind.first_loose):
        for p in range(products):
            load[TRIAL, p] = layouts[layout, p]
        for loose in range(kind.first_loose, kind.last_loose):
            most, taker = -math.inf, 0
            for p in range(products):
                size, lacking = layouts[loose, p], load[held, offset + p] - load[TRIAL, p]
                gain = min(size, max(lacking + load[added, offset + p], 0.0)) + priority * min(size, max(lacking, 0.0))
                if gain > most:
                    most, taker = gain, p
            load[TRIAL, taker] += layouts[loose, taker]
        short = 0.0
        for p in range(products):
            lacking = load[held, offset + p] - load[TRIAL, p]
            short += max(lacking + load[added, offset + p], 0.0) + priority * max(lacking, 0.0)
        if short < least:
            least = short
            for p in range(products):
                load[LAYOUT, offset + p] = load[TRIAL, p]
            if short <= SLACK:
                return 0.0
    return least


@inlined
def excess(day: Tables, sol: Solution, k: int, held: int, added: int) -> float:
    """By how much two loads exceed the limits of kind k, leaving compartments aside."""
    total = 0.0
    for column in range(len(day.scale)):
        over = sol.load[held, column] + sol.load[added, column] - day.limit[k, column]
        if over > SLACK:
            total += over * day.scale[column]
    return total + day.load_step if total > 0 else 0.0


@inlined
def overload(day: Tables, sol: Solution, k: int, held: int, added: int) -> float:
    """By how much two loads exceed what one trip of kind k carries. It is never below `excess`."""
    total = excess(day, sol, k, held, added)
    kind = day.kinds[k]
    if kind.first_layout < kind.first_loose:
        short = stow(day.layouts, kind, sol.load, held, added, 0.0)
        if short > 0:
            return max(total, short + day.load_step)
    return total


@step
def weigh(day: Tables, sol: Solution, node: int, row: int) -> None:
    """Sets the dimensions of a load from its products."""
    products = len(day.scale) - day.dimensions
    for d in range(day.dimensions):
        total = day.unit[node, products, d]
        for p in range(products):
            total += day.unit[node, p, d] * sol.load[row, day.dimensions + p]
        sol.load[row, d] = total


@step
def portion(day: Tables, sol: Solution, k: int, held: int, visit: int) -> float:
    """Loads `visit` with as much of row LEFT as kind k can add to `held`. Returns that share, or 0 for a sliver."""
    load, kind, node = sol.load, day.kinds[k], sol.visits[visit].node
    products = len(day.scale) - day.dimensions
    sliver = _SLIVER * min(load[LEFT, 0], day.limit[k, 0])
    for d in range(day.dimensions):
        load[ROOM, d] = day.limit[k, d] - load[held, d] - day.unit[node, products, d]
        if load[ROOM, d] < -SLACK or load[ROOM, 0] < sliver:
            return 0.0
    divided = kind.first_layout < kind.first_loose
    if divided:
        stow(day.layouts, kind, load, held, LEFT, _HELD_FIRST)
    for turn in range(products):
        p = (turn + sol.state.first_product) % products
        column = day.dimensions + p
        room = (load[LAYOUT, column] if divided else day.limit[k, column]) - load[held, column]
        if room < -SLACK:
            return 0.0
        room = min(room, day.limit[k, column])
        for d in range(day.dimensions):
            if day.unit[node, p, d] > 0:
                room = min(room, load[ROOM, d] / day.unit[node, p, d])
        amount = load[LEFT, column]
        if amount > room + SLACK / 2:
            amount = room if room > SLACK else 0.0
        load[visit, column] = amount
        for d in range(day.dimensions):
            load[ROOM, d] -= amount * day.unit[node, p, d]
    weigh(day, sol, node, visit)
    return load[visit, 0] / load[LEFT, 0] if load[visit, 0] >= sliver else 0.0
