"""The main loop of one restart of ILS-RVND (Algorithm 2, lines 10 to 20)."""

from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.chance import draw
from fleetfit.heuristics.common.jit import kernel, signed, step
from fleetfit.heuristics.papers.ils.kernels.descent import Workspace, descend
from fleetfit.heuristics.papers.ils.kernels.perturb import perturb
from fleetfit.heuristics.papers.ils.kernels.state import (
    Instance,
    Nodes,
    Solution,
    copy_solution,
    mix,
    running_cost,
    total_cost,
)

ITERATIONS, FAILURES, LOGGED = range(3)
"""The counters of a restart: local optima reached, those in a row that were no better, and rows in the log."""


class RouteLog(NamedTuple):
    """Routes of local optima, one a row.

    Attributes:
        key: A hash of the kind and the set of stops.
        nodes: The stops, padded with zeros.
        cost: The route's cost without its kind's price.
        quality: The cost of the solution that it was part of.
    """

    key: Ints
    kind: Ints
    nodes: Nodes
    cost: Floats
    quality: Floats


def new_log(rows: int, longest: int) -> RouteLog:
    """Room for `rows` routes of up to `longest` stops."""
    whole = np.zeros((2, rows), np.int64)
    return RouteLog(whole[0], whole[1], np.zeros((rows, longest), np.uint32), np.zeros(rows), np.zeros(rows))


@step
def _log_routes(day: Instance, s: Solution, log: RouteLog, row: int) -> int:
    quality = total_cost(s)
    for r in range(s.routes[0]):
        if s.size[r] > 0:
            kind = day.offers[s.offer[r]].kind
            key = mix(-1 - kind)
            for p in range(log.nodes.shape[1]):
                node = signed(s.nodes[r, p + 1]) if p < s.size[r] else 0
                log.nodes[row, p] = node
                key += mix(node)
            log.key[row], log.kind[row], log.cost[row], log.quality[row] = key, kind, running_cost(day, s, r), quality
            row += 1
    return row


@kernel
def iterate(
    day: Instance, s: Solution, best: Solution, work: Workspace, log: RouteLog, counters: Ints, patience: int, most: int
) -> bool:
    """Descends from `s`, then from perturbations of `best`. False if it paused, and must be called again.

    It ends after `patience` failures in a row, or after `most` iterations.
    """
    work.effort[0], counters[LOGGED] = 0, 0
    while counters[FAILURES] < patience and counters[ITERATIONS] < most:
        if not descend(day, s, work):
            return False
        counters[LOGGED] = _log_routes(day, s, log, counters[LOGGED])
        counters[FAILURES] += 1
        if counters[ITERATIONS] == 0 or total_cost(s) < total_cost(best) - day.tolerance:
            copy_solution(s, best)
            counters[FAILURES] = 0
        counters[ITERATIONS] += 1
        perturb(day, best, s, work, draw(work.random, 3))
        if counters[LOGGED] + len(s.size) > len(log.key):
            return False
    return True
