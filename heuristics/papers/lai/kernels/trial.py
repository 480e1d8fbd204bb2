"""Trial routes: what it costs to add a stop to a route or take one out (section 5.2)."""

import math

from fleetfit.heuristics.common.jit import inlined, signed, step
from fleetfit.heuristics.papers.lai.kernels.arcs import Drive, Shift, best_position, put, resequence, select_arcs, take
from fleetfit.heuristics.papers.lai.kernels.routes import (
    ALPHA,
    BETA,
    COST,
    OVERLOAD,
    OVERTIME,
    Instance,
    Solution,
    Workspace,
    overload,
)


@inlined
def _shift(day: Instance, work: Workspace, r: int) -> Shift:
    return Shift(day.vehicles[r].kind, day.vehicles[r].max_minutes, work.weights[BETA])


@inlined
def rise(day: Instance, s: Solution, work: Workspace, r: int, stops: int, load: float, drive: Drive) -> float:
    """The change in z when route r gains `stops` stops and `load`, and is then driven so."""
    cost = (day.vehicles[r].price + drive.cost if s.size[r] + stops > 0 else 0.0) - s.parts[r, COST]
    cost += work.weights[ALPHA] * (overload(day, r, s.load[r] + load) - s.parts[r, OVERLOAD])
    return float(cost + work.weights[BETA] * (drive.overtime - s.parts[r, OVERTIME]))


@step
def _try(s: Solution, work: Workspace, r: int) -> None:
    for p in range(s.size[r] + 2):
        work.trial[p] = s.nodes[r, p]


@step
def try_adding(day: Instance, s: Solution, work: Workspace, r: int, node: int) -> Drive:
    """Route r with a stop at its best position and then resequenced, as `work.trial`."""
    _try(s, work, r)
    shift, size = _shift(day, work, r), s.size[r]
    position, drive = best_position(day.net, shift, work.trial, size, node, 0, Drive(math.inf, 0.0, False), work.arcs)
    put(work.trial, size, position, node)
    return resequence(day.net, shift, work.trial, size + 1, drive, work.arcs)


@step
def try_removing(day: Instance, s: Solution, work: Workspace, r: int, node: int) -> Drive:
    """Route r without a stop and then resequenced, as `work.trial`."""
    _try(s, work, r)
    shift, size, position = _shift(day, work, r), s.size[r], 1
    while work.trial[position] != node:
        position += 1
    take(work.trial, size, position)
    if size == 1:
        return Drive(0.0, 0.0, False)
    drive = select_arcs(day.net, shift, work.trial, size - 1, work.arcs)
    return resequence(day.net, shift, work.trial, size - 1, drive, work.arcs)


@step
def adopt(day: Instance, s: Solution, work: Workspace, r: int, size: int) -> None:
    """Makes `work.trial`, which has `size` stops, the route of vehicle r, and selects its arcs."""
    drive = select_arcs(day.net, _shift(day, work, r), work.trial, size, work.arcs)
    s.size[r], s.load[r] = size, 0.0
    for leg in range(size + 1):
        origin, target = signed(work.trial[leg]), signed(work.trial[leg + 1])
        s.nodes[r, leg + 1] = target
        s.ways[r, leg] = work.arcs.ways[leg] - day.net.first[origin * len(day.demand) + target]
        s.load[r] += day.demand[target]
    s.parts[r, COST] = day.vehicles[r].price + drive.cost if size > 0 else 0.0
    s.parts[r, OVERLOAD] = overload(day, r, s.load[r])
    s.parts[r, OVERTIME] = drive.overtime if size > 0 else 0.0
