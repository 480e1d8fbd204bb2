"""Solutions, and the penalised objective z(x) = c(x) + alpha q(x) + beta t(x) of section 5.1.

c is the cost, q the load beyond the capacities and t the time beyond the limits, each summed over routes.
"""

from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.heuristics.common.chance import RandomState
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Array
from fleetfit.heuristics.papers.lai.kernels.arcs import TOLERANCE, Network, Nodes, Scratch

COST, OVERLOAD, OVERTIME = range(3)
"""c(P), q(P) and t(P)."""

ALPHA, BETA = range(2)


class Instance(NamedTuple):
    """One day, with a row for each vehicle on offer. Those of one offer are adjacent.

    Attributes:
        allowed: [kind, node]
        vehicles: The `OFFER` record of each vehicle.
    """

    net: Network
    demand: Floats
    allowed: Flags
    vehicles: Array
    group_limit: Ints


class Solution(NamedTuple):
    """A route for each vehicle, which may be empty and may break its limits.

    Attributes:
        ways: [vehicle, leg], counted from the first way of that leg.
        parts: [vehicle, COST to OVERTIME]
    """

    nodes: Nodes
    ways: Nodes
    size: Ints
    load: Floats
    parts: Floats


class Workspace(NamedTuple):
    """What a search works with.

    Attributes:
        weights: alpha and beta.
        trial: The route that was last tried.
        log: Feasible routes met since the last return to Python. Its `size` is the stops, and `logged` the vehicle.
        rows: How many rows of the log are in use.
    """

    random: RandomState
    weights: Floats
    trial: Nodes
    arcs: Scratch
    log: Solution
    logged: Ints
    rows: Ints


def new_solution(vehicles: int, stops: int) -> Solution:
    """Empty routes."""
    rows = np.zeros((2, vehicles, stops + 2), np.uint32)
    return Solution(rows[0], rows[1], np.zeros(vehicles, np.int64), np.zeros(vehicles), np.zeros((vehicles, 3)))


def new_workspace(stops: int, random: RandomState) -> Workspace:
    """A workspace with both weights at 1."""
    arcs = Scratch(np.zeros(stops + 1, np.int64), np.zeros(stops + 1, np.int64), np.zeros(stops + 1))
    rows, trial = stops + 512, np.zeros(stops + 2, np.uint32)
    log = new_solution(rows, stops)
    return Workspace(random, np.ones(2), trial, arcs, log, np.zeros(rows, np.int64), np.zeros(1, np.int64))


@inlined
def overload(day: Instance, r: int, load: float) -> float:
    """q(P)."""
    return float(max(0.0, load - day.vehicles[r].capacity))


@step
def total(s: Solution, part: int) -> float:
    """The sum of one part over all routes."""
    result = 0.0
    for r in range(len(s.size)):
        result += s.parts[r, part]
    return result


@step
def copy_route(source: Solution, r: int, target: Solution, t: int) -> None:
    """Makes route t of `target` the same as route r of `source`."""
    for p in range(source.size[r] + 2):
        target.nodes[t, p], target.ways[t, p] = source.nodes[r, p], source.ways[r, p]
    for part in range(3):
        target.parts[t, part] = source.parts[r, part]
    target.size[t], target.load[t] = source.size[r], source.load[r]


@step
def copy_solution(source: Solution, target: Solution) -> None:
    """Makes `target` the same as `source`."""
    for r in range(len(source.size)):
        copy_route(source, r, target, r)


@step
def objective(s: Solution, work: Workspace) -> float:
    """z(x)."""
    return float(total(s, COST) + work.weights[ALPHA] * total(s, OVERLOAD) + work.weights[BETA] * total(s, OVERTIME))


@step
def violation(s: Solution) -> float:
    """q(x) + t(x), which is 0 for a feasible solution."""
    return total(s, OVERLOAD) + total(s, OVERTIME)


@step
def keep_if_better(s: Solution, best: Solution) -> bool:
    """Copies `s` to `best` if it breaks its limits by less or, failing a difference there, costs less."""
    fault, known = violation(s), violation(best)
    if fault > known or (fault == known and total(s, COST) >= total(best, COST) - TOLERANCE):
        return False
    copy_solution(s, best)
    return True


@step
def log_route(s: Solution, work: Workspace, r: int) -> None:
    """Notes a route for the pool, if it is feasible."""
    if s.size[r] > 0 and s.parts[r, OVERLOAD] == 0 and s.parts[r, OVERTIME] == 0:
        copy_route(s, r, work.log, work.rows[0])
        work.logged[work.rows[0]] = r
        work.rows[0] += 1


@step
def list_vehicles(day: Instance, s: Solution, listed: Ints, room: Ints) -> int:
    """Lists the vehicles in use and the first idle one of each offer, and notes each group's room for more."""
    count, idle_offer = 0, -1
    room[0], room[1] = day.group_limit[0], day.group_limit[1]
    for r in range(len(s.size)):
        if s.size[r] > 0:
            room[day.vehicles[r].group] -= 1
        elif day.vehicles[r].offer == idle_offer:
            continue
        else:
            idle_offer = day.vehicles[r].offer
        listed[count] = r
        count += 1
    return count
