"""RVND: the descent through the inter-route neighbourhoods in random order (section 3.1.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetfit.core.arrays import Ints
from fleetfit.heuristics.common.chance import RandomState, random_state
from fleetfit.heuristics.common.jit import inlined, signed, step
from fleetfit.heuristics.papers.ils.kernels.between import (
    K_SHIFT,
    NEIGHBOURHOODS,
    Exchange,
    Run,
    best_between,
    make_exchange,
    no_exchange,
    priced_exchange,
)
from fleetfit.heuristics.papers.ils.kernels.fleet import group_has_room, update_fleet, vehicles_used
from fleetfit.heuristics.papers.ils.kernels.state import Instance, Nodes, Solution
from fleetfit.heuristics.papers.ils.kernels.within import pick_from, search_within

_SMALL = ("at", "length", "other_at", "other_length", "turns", "backwards")
_KNOWN = np.dtype([("pair", np.int64), ("delta", np.float64), *((name, np.uint16) for name in _SMALL)], align=True)

SLOTS = 1 << 12
PAUSE_AFTER = 4_000_000
"""Roughly how many moves are priced between two returns to Python."""


class Workspace(NamedTuple):
    """What one thread's searches keep between moves.

    Attributes:
        known: [neighbourhood, slot], the best move between two routes, under a hash of both. It holds for as long
            as they stay as they are, and whenever they return.
        effort: The moves priced since the last return to Python.
    """

    random: RandomState
    scratch: Nodes
    known: NDArray[np.void]
    effort: Ints


def new_workspace(longest: int) -> Workspace:
    """A workspace for routes of up to `longest` stops. It remembers moves, so it serves only one `Instance`."""
    return Workspace(
        random=random_state(0),
        scratch=np.zeros((2, longest + 2), np.uint32),
        known=np.zeros((NEIGHBOURHOODS, SLOTS), _KNOWN),
        effort=np.zeros(1, np.int64),
    )


@inlined
def _better_for_pair(
    day: Instance, s: Solution, work: Workspace, neighbourhood: int, r: int, t: int, best: Exchange
) -> Exchange:
    if s.key[t] < s.key[r]:
        r, t = t, r
    pair = 3 * s.key[r] + s.key[t]
    known = work.known[neighbourhood, pair & (SLOTS - 1)]
    if known["pair"] != pair:
        exchange = best_between(day, s, neighbourhood, r, t)
        known["pair"], known["delta"], known["turns"] = pair, exchange.delta, exchange.turns
        known["at"], known["length"], known["backwards"] = exchange.one.at, exchange.one.length, exchange.one.route == t
        known["other_at"], known["other_length"] = exchange.other.at, exchange.other.length
        work.effort[0] += (s.size[r] + 2) * (s.size[t] + 2)
    if known["delta"] >= best.delta:
        return best
    if known["backwards"]:
        r, t = t, r
    one = Run(r, signed(known["at"]), signed(known["length"]))
    other = Run(t, signed(known["other_at"]), signed(known["other_length"]))
    return Exchange(known["delta"], one, other, signed(known["turns"]))


@step
def _best_replacement(day: Instance, s: Solution, t: int, best: Exchange) -> Exchange:
    """At the day's max_fleet or max_hired, an empty vehicle can only take over a whole route of its own group."""
    for r in range(s.routes[0]):
        if s.size[r] > 0 and day.offers[s.offer[r]].group == day.offers[s.offer[t]].group:
            exchange = priced_exchange(day, s, Run(r, 1, s.size[r]), Run(t, 1, 0))
            if exchange.delta < best.delta:
                best = exchange
    return best


@step
def best_move(day: Instance, s: Solution, work: Workspace, neighbourhood: int) -> Exchange:
    """The move of a neighbourhood that saves most. The fleet must be up to date."""
    used, best = vehicles_used(s), no_exchange()
    for t in range(s.routes[0]):
        if t < used or group_has_room(day, s, s.offer[t]):
            for r in range(min(t, used)):
                best = _better_for_pair(day, s, work, neighbourhood, r, t, best)
        elif neighbourhood == K_SHIFT:
            best = _best_replacement(day, s, t, best)
    work.effort[0] += used * s.routes[0]
    return best


@step
def _descend_within(day: Instance, s: Solution, work: Workspace, r: int) -> int:
    each = 4 * (s.size[r] + 1) ** 2
    made = search_within(day, s, r, work.random, 1 + PAUSE_AFTER // each)
    work.effort[0] += each * (made + 1)
    return made


@step
def descend(day: Instance, s: Solution, work: Workspace) -> bool:
    """Improves `s` to a local optimum. Returns False if it paused first; calling it again goes on from there."""
    every = (1 << NEIGHBOURHOODS) - 1
    listed = every
    while listed:
        if listed == every and work.effort[0] > PAUSE_AFTER:
            return False
        neighbourhood = pick_from(work.random, listed)
        exchange = best_move(day, s, work, neighbourhood)
        if exchange.delta < -day.tolerance:
            make_exchange(day, s, exchange, work.scratch)
            _descend_within(day, s, work, exchange.one.route)
            _descend_within(day, s, work, exchange.other.route)
            update_fleet(day, s)
            listed = every
        else:
            listed -= 1 << neighbourhood
        for r in range(s.routes[0]):
            if not listed and s.size[r] > 1 and not s.locally_optimal[r] and _descend_within(day, s, work, r):
                listed = every
    return True
