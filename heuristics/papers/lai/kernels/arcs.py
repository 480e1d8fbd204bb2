"""The three-step arc selection for a fixed sequence of stops, and vertex sequencing on top of it (section 5.2).

A row holds a route's stops at positions 1 to `size`, between two zeros. Leg p leads from position p to p + 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import inlined, signed, step

Nodes = NDArray[np.uint32]

TOLERANCE = 1e-9
"""A smaller saving is rounding."""


class Network(NamedTuple):
    """The multigraph as each kind sees it. A way's time and cost include the service at its end.

    Attributes:
        first: The ways from a to b are `first[a * nodes + b]` up to the next entry. There is always at least one.
        cost: [kind, way]
        time: [kind, way]
        least_cost: [kind, a, b]
        slow_time: [kind, a, b], the time of the cheapest way.
        least_time: [kind, a, b]
    """

    first: Ints
    cost: Floats
    time: Floats
    least_cost: Floats
    slow_time: Floats
    least_time: Floats


class Shift(NamedTuple):
    """A kind, its time limit L, and the weight beta on overtime."""

    kind: int
    limit: float
    beta: float


class Drive(NamedTuple):
    """A route's travel cost and overtime. `depends_on_beta`: its cheapest ways are too slow, so beta had a say."""

    cost: float
    overtime: float
    depends_on_beta: bool


class Scratch(NamedTuple):
    """By leg: the way selected last, and the candidates of step 3 with their ratios."""

    ways: Ints
    slower: Ints
    ratios: Floats


@inlined
def penalised(drive: Drive, shift: Shift) -> float:
    """The part of z that depends on the sequence and the arcs."""
    return drive.cost + shift.beta * drive.overtime


@inlined
def _pair(net: Network, row: Nodes, leg: int) -> int:
    return int(signed(row[leg]) * net.least_cost.shape[1] + signed(row[leg + 1]))


@step
def _choose_each(net: Network, shift: Shift, row: Nodes, size: int, weight: float, ways: Ints) -> tuple[float, float]:
    """Takes on each leg the way with the least cost + weight x time, or the fastest if the weight is infinite."""
    k, cost, time = shift.kind, 0.0, 0.0
    for leg in range(size + 1):
        pair = _pair(net, row, leg)
        best = net.first[pair]
        for way in range(best + 1, net.first[pair + 1]):
            dearer, slower = net.cost[k, way] - net.cost[k, best], net.time[k, way] - net.time[k, best]
            worse = dearer + weight * slower if slower != 0 else dearer
            if worse < 0 or (worse == 0 and slower < 0):
                best = way
        ways[leg] = best
        cost += net.cost[k, best]
        time += net.time[k, best]
    return cost, time


@step
def _spend_slack(net: Network, shift: Shift, row: Nodes, size: int, cost: float, time: float, work: Scratch) -> Drive:
    """Step 3: from the fastest ways, takes slower ones by cost saved per added minute, largest first, while z falls."""
    k = shift.kind
    for leg in range(size + 1):
        pair, now = _pair(net, row, leg), work.ways[leg]
        work.ratios[leg] = 0.0
        for way in range(net.first[pair], net.first[pair + 1]):
            if net.cost[k, way] < net.cost[k, now]:
                ratio = (net.cost[k, now] - net.cost[k, way]) / (net.time[k, way] - net.time[k, now])
                if ratio > work.ratios[leg]:
                    work.ratios[leg], work.slower[leg] = ratio, way
    drive = Drive(cost, 0.0, True)
    while True:
        leg = 0
        for other in range(1, size + 1):
            if work.ratios[other] > work.ratios[leg]:
                leg = other
        if work.ratios[leg] == 0:
            return drive
        now, way = work.ways[leg], work.slower[leg]
        time += net.time[k, way] - net.time[k, now]
        trial = Drive(drive.cost + net.cost[k, way] - net.cost[k, now], max(0.0, time - shift.limit), True)
        if penalised(trial, shift) >= penalised(drive, shift):
            return drive
        drive, work.ways[leg], work.ratios[leg] = trial, way, 0.0


@step
def select_arcs(net: Network, shift: Shift, row: Nodes, size: int, work: Scratch) -> Drive:
    """Chooses a way for each leg, into `work.ways`. Steps 1 and 2 are exact, and step 3 is greedy."""
    cost, time = _choose_each(net, shift, row, size, 0.0, work.ways)
    if time <= shift.limit:
        return Drive(cost, 0.0, False)
    cost, time = _choose_each(net, shift, row, size, math.inf, work.ways)
    if time < shift.limit:
        return _spend_slack(net, shift, row, size, cost, time, work)
    cost, time = _choose_each(net, shift, row, size, shift.beta, work.ways)
    return Drive(cost, time - shift.limit, True)


@inlined
def _detour(legs: Floats, k: int, row: Nodes, position: int, node: int) -> float:
    before, after, stop = row[position - 1], row[position], np.uint32(node)
    return float(legs[k, before, stop] + legs[k, stop, after] - legs[k, before, after])


@step
def put(row: Nodes, size: int, position: int, node: int) -> None:
    """Inserts a stop into a row of `size` stops."""
    for p in range(size + 1, position - 1, -1):
        row[p + 1] = row[p]
    row[position] = node


@step
def take(row: Nodes, size: int, position: int) -> None:
    """Removes a stop from a row of `size` stops."""
    for p in range(position, size + 1):
        row[p] = row[p + 1]


@step
def best_position(
    net: Network, shift: Shift, row: Nodes, size: int, node: int, skip: int, best: Drive, work: Scratch
) -> tuple[int, Drive]:
    """Where a stop, put anywhere but at `skip`, gives the least z, and that drive. (`skip`, `best`) if none beats it.

    The cheapest ways bound the cost and the fastest bound the overtime, so few positions need an arc selection.
    """
    k, cost, slow, fast, chosen = shift.kind, 0.0, 0.0, 0.0, skip
    for leg in range(size + 1):
        cost += net.least_cost[k, row[leg], row[leg + 1]]
        slow += net.slow_time[k, row[leg], row[leg + 1]]
        fast += net.least_time[k, row[leg], row[leg + 1]]
    beat, has_parallel_ways = penalised(best, shift) * (1 - TOLERANCE), net.cost.shape[1] >= len(net.first)
    for position in range(1, size + 2):
        least = cost + _detour(net.least_cost, k, row, position, node)
        if least >= beat or position == skip:
            continue
        drive = Drive(least, 0.0, False)
        if slow + _detour(net.slow_time, k, row, position, node) > shift.limit:
            drive = Drive(least, max(0.0, fast + _detour(net.least_time, k, row, position, node) - shift.limit), True)
            if penalised(drive, shift) < beat and has_parallel_ways:
                put(row, size, position, node)
                drive = select_arcs(net, shift, row, size + 1, work)
                take(row, size + 1, position)
        if penalised(drive, shift) < beat:
            chosen, best, beat = position, drive, penalised(drive, shift) * (1 - TOLERANCE)
    return chosen, best


@step
def resequence(net: Network, shift: Shift, row: Nodes, size: int, drive: Drive, work: Scratch) -> Drive:
    """Reinserts each stop in turn at its best position, until a whole round no longer lowers z."""
    position, unchanged = 0, 0
    while unchanged < size and size > 1:
        position = position % size + 1
        node = signed(row[position])
        take(row, size, position)
        chosen, drive = best_position(net, shift, row, size - 1, node, position, drive, work)
        put(row, size - 1, chosen, node)
        unchanged = unchanged + 1 if chosen == position else 0
    return drive
