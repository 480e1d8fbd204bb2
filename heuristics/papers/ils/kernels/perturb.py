"""The three perturbations (section 3.2). Each keeps a solution feasible."""

import math

from fleetfit.heuristics.common.chance import draw
from fleetfit.heuristics.common.jit import step
from fleetfit.heuristics.papers.ils.kernels.between import Run, make_exchange, priced_exchange
from fleetfit.heuristics.papers.ils.kernels.construct import random_offer
from fleetfit.heuristics.papers.ils.kernels.descent import Workspace
from fleetfit.heuristics.papers.ils.kernels.fleet import update_fleet, vehicles_used
from fleetfit.heuristics.papers.ils.kernels.state import Instance, Solution, copy_solution, open_route
from fleetfit.heuristics.papers.ils.kernels.within import OR_OPT_1, Reorder, better_or_opt, make_reorder

MULTIPLE_SWAP, MULTIPLE_SHIFT, SPLIT = range(3)

_FEWEST_TENTHS, _MOST_TENTHS = 5, 15
"""The paper's moves in one perturbation, in tenths of the v routes: 0.5 v for P1, and from 0.5 v to 1.5 v for P2."""


@step
def _reinsert(day: Instance, s: Solution, work: Workspace, r: int, i: int) -> None:
    """Moves the stop at position i to a random place in its route, if time allows."""
    move = better_or_opt(day, s, r, i, 1, draw(work.random, s.size[r] + 1), Reorder(math.inf, 0, 0))
    if move.delta < math.inf:
        make_reorder(day, s, OR_OPT_1, r, move)


@step
def random_swaps(day: Instance, s: Solution, work: Workspace, moves: int, shifting: bool) -> None:
    """P1, or P2 when `shifting`: pairs of stops change routes. Each move has 2v trials to be feasible."""
    used = vehicles_used(s)
    for _ in range(moves):
        for _ in range(2 * used):
            r = draw(work.random, used)
            i = 1 + draw(work.random, s.size[r])
            if used == 1:
                _reinsert(day, s, work, r, i)
                continue
            t = (r + 1 + draw(work.random, used - 1)) % used
            j = 1 + draw(work.random, s.size[t])
            exchange = priced_exchange(day, s, Run(r, i, 1), Run(t, j, 1))
            if exchange.delta < math.inf:
                make_exchange(day, s, exchange, work.scratch)
                if shifting:
                    _reinsert(day, s, work, r, i)
                    _reinsert(day, s, work, t, j)
                break


@step
def split(day: Instance, s: Solution, work: Workspace, r: int) -> bool:
    """P3: hands a route's stops, in order, to new and smaller vehicles. False if it got stuck part of the way."""
    t = -1
    while s.size[r] > 0:
        if t < 0:
            offer = random_offer(day, s, work.random, s.nodes[r, 1], day.offers[s.offer[r]].capacity, False)
            if offer < 0:
                return False
            t = open_route(day, s, offer)
        exchange = priced_exchange(day, s, Run(r, 1, 1), Run(t, s.size[t] + 1, 0))
        if exchange.delta < math.inf:
            make_exchange(day, s, exchange, work.scratch)
        elif s.size[t] == 0:
            return False
        else:
            t = -1
    update_fleet(day, s)
    return True


@step
def perturb(day: Instance, source: Solution, s: Solution, work: Workspace, mechanism: int) -> None:
    """Makes `s` a perturbed copy of `source`. After 2v splits have failed, P1 or P2 is used instead."""
    copy_solution(source, s)
    used = vehicles_used(s)
    if mechanism == SPLIT:
        for _ in range(2 * used):
            if split(day, s, work, draw(work.random, used)):
                return
            if s.routes[0] > source.routes[0]:
                copy_solution(source, s)
        mechanism = draw(work.random, 2)
    tenths = _FEWEST_TENTHS
    if mechanism == MULTIPLE_SHIFT:
        tenths += draw(work.random, _MOST_TENTHS - _FEWEST_TENTHS + 1)
    random_swaps(day, s, work, (tenths * used + 9) // 10, mechanism == MULTIPLE_SHIFT)
