"""The insertion heuristic (section 5.2)."""

import math

import numpy as np

from fleetfit.core.arrays import Ints
from fleetfit.heuristics.common.chance import draw
from fleetfit.heuristics.common.jit import inlined, kernel, step
from fleetfit.heuristics.papers.lai.kernels.routes import (
    Instance,
    Solution,
    Workspace,
    copy_solution,
    keep_if_better,
    list_vehicles,
    log_route,
    objective,
)
from fleetfit.heuristics.papers.lai.kernels.trial import adopt, rise, try_adding

_LEAST_COVER, _MOST_COVER = 70, 130
"""The percentages of the demand between which the seed vehicles' capacity is drawn, so that starts differ in fleet."""


@inlined
def _may_take(day: Instance, s: Solution, room: Ints, r: int, node: int) -> bool:
    return bool(day.allowed[day.vehicles[r].kind, node] and (s.size[r] > 0 or room[day.vehicles[r].group] > 0))


@step
def _random_idle(day: Instance, s: Solution, work: Workspace, listed: Ints, room: Ints, node: int) -> int:
    chosen, seen = -1, 0
    for index in range(list_vehicles(day, s, listed, room)):
        r = listed[index]
        if s.size[r] == 0 and _may_take(day, s, room, r, node) and day.demand[node] <= day.vehicles[r].capacity:
            seen += 1
            if draw(work.random, seen) == 0:
                chosen = r
    return chosen


@step
def _cheapest(day: Instance, s: Solution, work: Workspace, listed: Ints, room: Ints, node: int) -> int:
    chosen, least = -1, math.inf
    for index in range(list_vehicles(day, s, listed, room)):
        r = listed[index]
        if _may_take(day, s, room, r, node):
            cost = rise(day, s, work, r, 1, day.demand[node], try_adding(day, s, work, r, node))
            if cost < least:
                chosen, least = r, cost
    return chosen


@step
def _lay_down(day: Instance, s: Solution, work: Workspace, given: Ints) -> None:
    for r in range(len(s.size)):
        s.size[r], s.load[r], s.nodes[r, 1] = 0, 0.0, 0
        for part in range(3):
            s.parts[r, part] = 0.0
    r, size = -1, 0
    for entry in given:
        if r < 0:
            r, size = entry, 0
            continue
        work.trial[size + 1] = entry
        if entry > 0:
            size += 1
        else:
            adopt(day, s, work, r, size)
            r = -1


@step
def _build(day: Instance, s: Solution, work: Workspace, given: Ints, waiting: Ints, listed: Ints, room: Ints) -> bool:
    """One solution. Random vehicles get one customer each, until they could carry a drawn share of the demand."""
    _lay_down(day, s, work, given)
    uncovered = 0.0
    for i in range(len(waiting)):
        j = draw(work.random, i + 1)
        waiting[i], waiting[j] = waiting[j], waiting[i]
    if len(given) == 0:
        for node in waiting:
            uncovered += day.demand[node]
        uncovered *= (_LEAST_COVER + draw(work.random, _MOST_COVER - _LEAST_COVER + 1)) / 100
    for node in waiting:
        r = _random_idle(day, s, work, listed, room, node) if uncovered > 0 else -1
        if r >= 0:
            uncovered -= day.vehicles[r].capacity
        else:
            r = _cheapest(day, s, work, listed, room, node)
        if r < 0:
            return False
        try_adding(day, s, work, r, node)
        adopt(day, s, work, r, s.size[r] + 1)
    return True


@kernel
def insert_all(
    day: Instance,
    s: Solution,
    least: Solution,
    best: Solution,
    work: Workspace,
    given: Ints,
    waiting: Ints,
    starts: int,
) -> int:
    """Builds up to `starts` solutions in `s`, and returns how many. `least` keeps the one with the least z.

    `given` holds routes to begin with, one after another: the vehicle, the stops, and then 0.
    """
    listed, room, made = np.empty(len(s.size), np.int64), np.empty(2, np.int64), 0
    while made < starts and work.rows[0] + len(day.demand) <= len(work.logged):
        made += 1
        if _build(day, s, work, given, waiting, listed, room):
            keep_if_better(s, best)
            if objective(s, work) < objective(least, work):
                copy_solution(s, least)
            for r in range(len(s.size)):
                log_route(s, work, r)
    return made
