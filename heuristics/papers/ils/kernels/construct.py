"""The constructive procedure (section 3.1.1): two insertion criteria and two strategies."""

import math
from typing import NamedTuple

from fleetfit.core.arrays import Flags, Ints
from fleetfit.heuristics.common.chance import RandomState, draw
from fleetfit.heuristics.common.jit import inlined, kernel, signed, step
from fleetfit.heuristics.papers.ils.kernels.fleet import group_has_room, offer_has_room, update_fleet
from fleetfit.heuristics.papers.ils.kernels.state import (
    LOAD,
    OVERFLOW,
    Instance,
    Solution,
    duration,
    insert,
    open_route,
)


class Recipe(NamedTuple):
    """How to build a solution.

    Attributes:
        nearest: The criterion NFIC (6), and not MCFIC (5).
        parallel: The strategy PIS, and not SIS.
        gamma: The weight in (5) of a customer's way to the depot and back.
    """

    nearest: bool
    parallel: bool
    gamma: float


class Insertion(NamedTuple):
    """Where a customer goes, and g(k) there."""

    score: float
    node: int
    position: int


@step
def _serves_alone(day: Instance, offer: int, node: int) -> bool:
    minutes = day.offers[offer].pace * (day.minutes[0, node] + day.minutes[node, 0]) + day.service[node]
    fits = day.demand[node] <= day.offers[offer].capacity and minutes <= day.offers[offer].max_minutes
    return bool(fits and day.allowed[offer, node])


@step
def _is_available(day: Instance, s: Solution, offer: int) -> bool:
    return offer_has_room(day, s, offer) and group_has_room(day, s, offer)


@step
def random_offer(day: Instance, s: Solution, random: RandomState, node: int, below: float, overflow: bool) -> int:
    """An available offer, real or else `overflow`, that can serve `node` and has a capacity under `below`, or -1."""
    chosen, seen = -1, 0
    for offer in range(len(day.offers)):
        wanted = (day.offers[offer].group == OVERFLOW) == overflow and day.offers[offer].capacity < below
        if wanted and _serves_alone(day, offer, node) and _is_available(day, s, offer):
            seen += 1
            if draw(random, seen) == 0:
                chosen = offer
    return chosen


@inlined
def _leg_cost(day: Instance, o: int, a: int, b: int) -> float:
    return float(
        day.offers[o].per_km * day.km[a, b] + day.offers[o].per_minute * day.offers[o].pace * day.minutes[a, b]
    )


@step
def best_insertion(day: Instance, s: Solution, r: int, waiting: Flags, recipe: Recipe) -> Insertion:
    """The feasible insertion into route r with the least g(k). Its node is 0 if there is none."""
    o, best = s.offer[r], Insertion(math.inf, 0, 0)
    room = day.offers[o].capacity - s.sums[r, s.size[r], LOAD]
    spare = day.offers[o].max_minutes - duration(day, s, r)
    for k in range(1, len(waiting)):
        if waiting[k] and day.demand[k] <= room and day.allowed[o, k]:
            remote = recipe.gamma * (_leg_cost(day, o, 0, k) + _leg_cost(day, o, k, 0))
            for p in range(1, s.size[r] + 2):
                i, j = signed(s.nodes[r, p - 1]), signed(s.nodes[r, p])
                score = _leg_cost(day, o, i, k)
                if not recipe.nearest:
                    score += _leg_cost(day, o, k, j) - _leg_cost(day, o, i, j) - remote
                if score < best.score:
                    detour = day.minutes[i, k] + day.minutes[k, j] - day.minutes[i, j]
                    if day.offers[o].pace * detour + day.service[k] <= spare:
                        best = Insertion(score, k, p)
    return best


@step
def _fill(day: Instance, s: Solution, first: int, waiting: Flags, recipe: Recipe) -> None:
    """Inserts customers into the routes from `first` on, until none fits."""
    while True:
        best, into, inserted = Insertion(math.inf, 0, 0), -1, False
        for r in range(first, s.routes[0]):
            found = best_insertion(day, s, r, waiting, recipe)
            if found.score < best.score:
                best, into = found, r
            if best.node > 0 and (not recipe.parallel or r == s.routes[0] - 1):
                insert(day, s, into, best.position, best.node)
                waiting[best.node] = False
                best, inserted = Insertion(math.inf, 0, 0), True
        if not inserted:
            return


@step
def _seed_route(day: Instance, s: Solution, offer: int, waiting: Flags, random: RandomState) -> bool:
    """Opens a route with a random waiting customer: on `offer`, or on a random one if that is -1."""
    shift = draw(random, len(waiting))
    for attempt in range(len(waiting) * (2 if offer < 0 else 1)):
        k = (attempt + shift) % len(waiting)
        if waiting[k]:
            chosen = offer if offer >= 0 else random_offer(day, s, random, k, math.inf, attempt >= len(waiting))
            if chosen >= 0 and _serves_alone(day, chosen, k):
                insert(day, s, open_route(day, s, chosen), 1, k)
                waiting[k] = False
                return True
    return False


@kernel
def construct(day: Instance, s: Solution, given: Ints, waiting: Flags, recipe: Recipe, random: RandomState) -> None:
    """Builds `s` from the `waiting` customers. Those that no vehicle can take are left waiting.

    `given` holds routes to keep, one after another: the offer, the stops, and then 0.
    """
    s.routes[0], r = 0, -1
    for entry in given:
        if r < 0:
            r = open_route(day, s, entry)
        elif entry == 0:
            r = -1
        else:
            insert(day, s, r, s.size[r] + 1, entry)
    if len(given) == 0:
        shift = draw(random, len(day.offers))
        for turn in range(len(day.offers)):
            offer = (turn + shift) % len(day.offers)
            if day.offers[offer].group != OVERFLOW and _is_available(day, s, offer):
                _seed_route(day, s, offer, waiting, random)
    _fill(day, s, 0, waiting, recipe)
    while _seed_route(day, s, -1, waiting, random):
        _fill(day, s, s.routes[0] - 1, waiting, recipe)
    update_fleet(day, s)
