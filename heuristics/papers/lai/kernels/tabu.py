"""The tabu search (section 5.3)."""

import math
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import inlined, kernel, signed, step
from fleetfit.heuristics.papers.lai.kernels.arcs import TOLERANCE, Drive
from fleetfit.heuristics.papers.lai.kernels.routes import (
    ALPHA,
    BETA,
    COST,
    OVERLOAD,
    OVERTIME,
    Instance,
    Solution,
    Workspace,
    keep_if_better,
    list_vehicles,
    log_route,
    overload,
    total,
    violation,
)
from fleetfit.heuristics.papers.lai.kernels.trial import adopt, rise, try_adding, try_removing

LEAST_WEIGHT, GREATEST_WEIGHT = 1e-4, 1e9
"""The limits on alpha and beta, which would otherwise reach 0 or overflow in a long search."""

DRIFT = 8.0
"""An estimate that depended on beta is made again once beta has changed by this factor, or its move is chosen."""

_COST, _OVERTIME, _MADE_AT = range(3)
_UNKNOWN, _ANY_BETA = 0.0, -1.0


class Rules(NamedTuple):
    """lambda, delta and theta of Table 1."""

    diversification: float
    weight_step: float
    tenure: int


class Memory(NamedTuple):
    """What one search remembers.

    Attributes:
        tabu_until: [vehicle, node], the first iteration at which the customer may return.
        frequency: [vehicle, node], how often the customer was moved there.
        estimates: [vehicle, node], the drive with the customer added or, if it is there, removed, and beta then.
    """

    iteration: Ints
    tabu_until: Ints
    frequency: Ints
    estimates: Floats


class Move(NamedTuple):
    """A customer's move between two vehicles. Its score is the change in z, plus phi."""

    score: float
    node: int
    source: int
    target: int


def new_memory(vehicles: int, stops: int) -> Memory:
    """The memory of a search that has not begun."""
    counts = np.zeros((2, vehicles, stops + 1), np.int64)
    return Memory(np.zeros(1, np.int64), counts[0], counts[1], np.zeros((vehicles, stops + 1, 3)))


@inlined
def _estimate(day: Instance, s: Solution, work: Workspace, memory: Memory, r: int, node: int, adding: bool) -> Drive:
    known, beta = memory.estimates, work.weights[BETA]
    made_at = known[r, node, _MADE_AT]
    if made_at != _ANY_BETA and not made_at / DRIFT < beta < made_at * DRIFT:
        drive = try_adding(day, s, work, r, node) if adding else try_removing(day, s, work, r, node)
        known[r, node, _COST], known[r, node, _OVERTIME] = drive.cost, drive.overtime
        known[r, node, _MADE_AT] = beta if drive.depends_on_beta else _ANY_BETA
    return Drive(known[r, node, _COST], known[r, node, _OVERTIME], False)


@inlined
def _is_move(day: Instance, s: Solution, room: Ints, node: int, r: int, t: int) -> bool:
    if t == r or not day.allowed[day.vehicles[t].kind, node]:
        return False
    if s.size[t] > 0:
        return True
    if s.size[r] == 1 and day.vehicles[r].group == day.vehicles[t].group:
        return bool(day.vehicles[r].offer != day.vehicles[t].offer)
    return bool(room[day.vehicles[t].group] > 0)


@inlined
def _is_faulty(s: Solution, r: int) -> int:
    return int(s.parts[r, OVERLOAD] > 0 or s.parts[r, OVERTIME] > 0)


@step
def best_move(
    day: Instance, s: Solution, work: Workspace, memory: Memory, rules: Rules, record: float, listed: Ints, room: Ints
) -> Move:
    """The move with the least z + phi. A tabu move counts only if it gives a feasible solution below `record`."""
    count, cost, faults = list_vehicles(day, s, listed, room), total(s, COST), 0
    for index in range(count):
        faults += _is_faulty(s, listed[index])
    best, intensity = Move(math.inf, 0, 0, 0), rules.diversification * math.sqrt(len(day.demand) - 1)
    for index in range(count):
        r = listed[index]
        for position in range(1, s.size[r] + 1):
            node = signed(s.nodes[r, position])
            load, left = day.demand[node], _estimate(day, s, work, memory, r, node, False)
            leaving = rise(day, s, work, r, -1, -load, left)
            rest = cost - s.parts[r, COST] + (day.vehicles[r].price + left.cost if s.size[r] > 1 else 0.0)
            for other in range(count):
                t = listed[other]
                if not _is_move(day, s, room, node, r, t):
                    continue
                joined = _estimate(day, s, work, memory, t, node, True)
                after = rest - s.parts[t, COST] + day.vehicles[t].price + joined.cost
                if memory.iteration[0] < memory.tabu_until[t, node]:
                    excess = overload(day, r, s.load[r] - load) + overload(day, t, s.load[t] + load)
                    elsewhere = faults - _is_faulty(s, r) - _is_faulty(s, t)
                    if after >= record - TOLERANCE or elsewhere + excess + left.overtime + joined.overtime > 0:
                        continue
                phi = intensity * abs(after) * memory.frequency[t, node]
                score = leaving + rise(day, s, work, t, 1, load, joined) + phi
                if score < best.score:
                    best = Move(score, node, r, t)
    return best


@step
def _forget_if_stale(work: Workspace, memory: Memory, move: Move) -> bool:
    """Drops the move's estimates if they were made under another beta, and says whether any was."""
    stale = False
    for r in (move.source, move.target):
        made_at = memory.estimates[r, move.node, _MADE_AT]
        if made_at != _ANY_BETA and made_at != work.weights[BETA]:
            memory.estimates[r, move.node, _MADE_AT], stale = _UNKNOWN, True
    return stale


@step
def _make(day: Instance, s: Solution, work: Workspace, memory: Memory, rules: Rules, move: Move) -> None:
    try_removing(day, s, work, move.source, move.node)
    adopt(day, s, work, move.source, s.size[move.source] - 1)
    try_adding(day, s, work, move.target, move.node)
    adopt(day, s, work, move.target, s.size[move.target] + 1)
    memory.tabu_until[move.source, move.node] = memory.iteration[0] + rules.tenure
    memory.frequency[move.target, move.node] += 1
    for r in (move.source, move.target):
        log_route(s, work, r)
        for node in range(len(day.demand)):
            memory.estimates[r, node, _MADE_AT] = _UNKNOWN


@step
def _adjusted(weight: float, excess: float, rules: Rules) -> float:
    factor = 1 + rules.weight_step
    return min(weight * factor, GREATEST_WEIGHT) if excess > 0 else max(weight / factor, LEAST_WEIGHT)


@kernel
def search(
    day: Instance, s: Solution, best: Solution, work: Workspace, memory: Memory, rules: Rules, until: int
) -> None:
    """Moves on from `s` up to iteration `until`, or until the log is full."""
    listed, room = np.empty(len(s.size), np.int64), np.empty(2, np.int64)
    while memory.iteration[0] < until and work.rows[0] + 2 <= len(work.logged):
        record = total(best, COST) if violation(best) == 0 else math.inf
        move = best_move(day, s, work, memory, rules, record, listed, room)
        if move.node > 0:
            if _forget_if_stale(work, memory, move):
                continue
            _make(day, s, work, memory, rules, move)
            keep_if_better(s, best)
        work.weights[ALPHA] = _adjusted(work.weights[ALPHA], total(s, OVERLOAD), rules)
        work.weights[BETA] = _adjusted(work.weights[BETA], total(s, OVERTIME), rules)
        memory.iteration[0] += 1
