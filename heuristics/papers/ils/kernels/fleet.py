"""The vehicles in use, and the empty routes that stand for those still on offer."""

from fleetfit.heuristics.common.jit import step
from fleetfit.heuristics.papers.ils.kernels.state import OVERFLOW, Instance, Solution, copy_route, open_route


@step
def vehicles_used(s: Solution) -> int:
    """v: the routes with stops."""
    used = 0
    for r in range(s.routes[0]):
        used += s.size[r] > 0  # here and below, counted without a branch
    return used


@step
def offer_has_room(day: Instance, s: Solution, offer: int) -> bool:
    """Whether the offer has a vehicle left."""
    used = 0
    for r in range(s.routes[0]):
        used += s.size[r] > 0 and s.offer[r] == offer
    return bool(used < day.offers[offer].most)


@step
def group_has_room(day: Instance, s: Solution, offer: int) -> bool:
    """Whether the day's max_fleet or max_hired admits one more vehicle of the offer."""
    group, used = day.offers[offer].group, 0
    for r in range(s.routes[0]):
        used += s.size[r] > 0 and day.offers[s.offer[r]].group == group
    return bool(used < day.group_limit[group])


@step
def update_fleet(day: Instance, s: Solution) -> None:
    """Leaves exactly one empty route for each offer with a vehicle left. They follow the routes with stops."""
    for r in range(s.routes[0] - 1, -1, -1):
        if s.size[r] == 0:
            s.routes[0] -= 1
            copy_route(s, s.routes[0], s, r)
    for offer in range(len(day.offers)):
        if day.offers[offer].group != OVERFLOW and offer_has_room(day, s, offer):
            open_route(day, s, offer)
