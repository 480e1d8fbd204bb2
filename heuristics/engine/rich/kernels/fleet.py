"""What the vehicles in use cost under the offers. The price depends only on how many there are of each kind."""

import math

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Array
from fleetfit.heuristics.engine.rich.kernels.state import NONE, Solution, Tables

OWN, HIRED, MIXED = range(3)


@step
def _group_room(day: Tables, fleet: Array, k: int) -> int:
    """How many more may be hired of the kinds that share a limit with kind k."""
    room = day.kinds[k].group_limit
    for other in range(len(fleet)):
        if day.kinds[other].group == day.kinds[k].group:
            room -= fleet[other].hired
    return room


@step
def _shift(day: Tables, fleet: Array, change: int, group: int) -> float:
    """Hires one more, or one fewer, where that costs least: in one group or, with NONE, in any. Returns that cost."""
    least, chosen = math.inf, 0
    for k in range(len(fleet)):
        rented, own = fleet[k].hired, fleet[k].count - fleet[k].hired
        if rented + change >= 0 and own - change >= 0 and (group < 0 or day.kinds[k].group == group):
            extra = day.prices[OWN, k, own - change] + day.prices[HIRED, k, rented + change]
            extra -= day.prices[OWN, k, own] + day.prices[HIRED, k, rented]
            if extra < least and (change < 0 or _group_room(day, fleet, k) > 0):
                least, chosen = extra, k
    fleet[chosen].hired += change
    return least


@step
def _driver_price(day: Tables, fleet: Array, leader: int, hired: int) -> float:
    """What the drivers of one roster cost beyond the free ones, given that so many vehicles are hired in all.

    A vehicle that comes with its crew is hired in place of an owned one while that is the cheapest way to a driver.
    That is exact where all crews are of one size and hiring has no shared limit, and otherwise may be too high.
    """
    total, lacking = 0.0, -day.kinds[leader].free_drivers
    for k in range(len(fleet)):
        if day.kinds[k].roster == leader:
            own = fleet[k].count - fleet[k].hired
            lacking += day.kinds[k].crew * own + day.kinds[k].hired_crew * fleet[k].hired
    while lacking > 0:
        least, chosen, relieved = day.kinds[leader].driver_price, len(fleet), 0
        for k in range(len(fleet) if hired < day.max_hired else 0):
            kind, rented, own = day.kinds[k], fleet[k].hired, fleet[k].count - fleet[k].hired
            if kind.roster == leader and own > 0 and kind.crew > kind.hired_crew:
                extra = day.prices[OWN, k, own - 1] + day.prices[HIRED, k, rented + 1]
                extra -= day.prices[OWN, k, own] + day.prices[HIRED, k, rented]
                drivers = min(kind.crew - kind.hired_crew, lacking)
                if extra < least * drivers and _group_room(day, fleet, k) > 0:
                    least, chosen, relieved = extra / drivers, k, drivers
        if not relieved:
            return total + least * lacking
        fleet[chosen].hired += 1
        total, lacking, hired = total + least * relieved, lacking - relieved, hired + 1
    return total


@step
def fleet_price(day: Tables, fleet: Array) -> float:
    """The cheapest way to have these vehicles and their drivers within all limits, or infinity."""
    total, routes, hired = 0.0, 0, 0
    for k in range(len(fleet)):
        fleet[k].hired = day.hires[k, fleet[k].count]
        total += day.prices[MIXED, k, fleet[k].count]
        routes += fleet[k].count
        hired += fleet[k].hired
    if routes <= day.unbound:
        return total
    if routes > day.max_fleet + day.max_hired:
        return math.inf
    for k in range(len(fleet)):
        while total < math.inf and day.kinds[k].group == k and _group_room(day, fleet, k) < 0:
            total += _shift(day, fleet, -1, k)
            hired -= 1
    while total < math.inf and (hired > day.max_hired or routes - hired > day.max_fleet):
        change = -1 if hired > day.max_hired else 1
        total += _shift(day, fleet, change, NONE)
        hired += change
    for k in range(len(fleet) if day.staffed else 0):
        if day.kinds[k].roster == k and total < math.inf:
            total += _driver_price(day, fleet, k, hired)
            hired = 0
            for other in range(len(fleet)):
                hired += fleet[other].hired
    return total


@inlined
def recount(sol: Solution, old: int, new: int) -> None:
    """Counts one vehicle of kind `new` in place of one of kind `old`. Either may be -1, for none."""
    if old >= 0:
        sol.fleet[old].count -= 1
        sol.state.routes -= 1
    if new >= 0:
        sol.fleet[new].count += 1
        sol.state.routes += 1


@step
def price_change(day: Tables, sol: Solution, old: int, new: int) -> float:
    """What one more vehicle of kind `new` adds to the price, if it replaces one of another kind `old` (-1: none)."""
    count = sol.fleet[new].count
    change = day.prices[MIXED, new, count + 1] - day.prices[MIXED, new, count]
    if change < math.inf and sol.state.routes >= day.unbound:
        before = fleet_price(day, sol.fleet)
        recount(sol, old, new)
        change = fleet_price(day, sol.fleet) - before
        recount(sol, new, old)
    elif old >= 0:
        count = sol.fleet[old].count
        change -= day.prices[MIXED, old, count] - day.prices[MIXED, old, count - 1]
    return change
