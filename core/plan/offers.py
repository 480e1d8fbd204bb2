"""Offers: the vehicles that a day may use, and what each costs."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import add, le
from typing import NamedTuple

from fleetfit.core.plan.daily_rows import DailyRow, daily_rows
from fleetfit.core.plan.staffing import wages
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most

EVERY_BASE = -1
"""The `base` of a roster whose drivers may go to any depot."""


class Roster(NamedTuple):
    """The drivers of one base on one day: `free` cost nothing more, and each further one costs `price`.

    The price is infinite where there are no further ones.
    """

    base: int
    free: int
    price: float

    def cost(self, needed: float) -> float:
        """What so many drivers cost."""
        return self.price * (needed - self.free) if needed > self.free else 0.0


@dataclass(frozen=True)
class Offer:
    """Vehicles of one kind that a day may use, at a price each.

    Hired offers share the day's `max_hired`, and the limits of its `hire_groups`. The others share its `max_fleet`.

    Attributes:
        vehicle: The number of the kind, in `Day.vehicles`.
        count: The most that may be taken. None: any number.
        price: What each costs for the day, on top of its driving.
        hired: Whether they are hired rather than owned.
        crew: The drivers that each takes from `roster`.
        roster: The drivers that the offers of one base, or of all, share: `roster.free` of them cost nothing, and each
            further one `roster.price`. None where drivers are no concern, or are in the price already.
    """

    vehicle: int
    count: int | None
    price: float
    hired: bool = False
    crew: int = field(default=0, repr=False)
    roster: Roster | None = field(default=None, repr=False)


def hire_offers(day: Day) -> list[Offer]:
    """What can be hired."""
    return [
        Offer(number, vehicle.max_hired, vehicle.hire_cost, hired=True)
        for number, vehicle in enumerate(day.vehicles)
        if vehicle.hire_cost is not None and vehicle.can_hire and day.max_hired != 0
    ]


def fleet_offers(day: Day, fleet: Sequence[int]) -> list[Offer]:
    """A given fleet at its use cost, and what can be hired. Both take the fleet's drivers, if it has counts of them."""
    own = [Offer(k, int(fleet[k]), v.use_cost) for k, v in enumerate(day.vehicles) if fleet[k] > 0]
    if day.drivers is None or len(fleet) == len(day.vehicles):
        return own + hire_offers(day)
    return with_rosters(day, own + hire_offers(day), fleet[len(day.vehicles) :], day.drivers.agency_price)


def with_rosters(day: Day, offers: Sequence[Offer], free: Sequence[int] | int, price: float) -> list[Offer]:
    """The offers with `free` drivers at each base, or in all, and more at `price`. Those with too few are left out."""
    result = []
    for offer in offers:
        base, crew = day.roles[offer.vehicle].home, day.vehicles[offer.vehicle].drivers(hired=offer.hired)
        roster = Roster(EVERY_BASE, free, price) if isinstance(free, int) else Roster(base, int(free[base]), price)
        if roster.cost(crew) < math.inf:
            result.append(replace(offer, crew=crew, roster=roster) if crew else offer)
    return result


def with_wages(day: Day, offers: Sequence[Offer], daily: Sequence[float]) -> list[Offer]:
    """The offers with their drivers in the price, at the `daily` wage of each base."""
    crews = [day.vehicles[offer.vehicle].drivers(hired=offer.hired) for offer in offers]
    return [
        replace(offer, price=offer.price + crew * daily[day.roles[offer.vehicle].home])
        for offer, crew in zip(offers, crews, strict=True)
    ]


def with_drivers_by_the_day(problem: Problem, offers: Sequence[Offer]) -> list[Offer]:
    """The offers with drivers priced as if every day needed as many at each base. For one day, that is exact."""
    day, drivers = problem.days[0], problem.drivers
    if drivers is None:
        return list(offers)
    wage = min(daily_wage(problem), drivers.agency_price)
    offers = with_wages(day, offers, [wage] * day.bases)
    if drivers.max is None or wage == drivers.agency_price:
        return offers
    return with_rosters(day, offers, drivers.max, drivers.agency_price - wage)


def daily_wage(problem: Problem) -> float:
    """What an employed driver costs for each day that is planned."""
    return wages(problem, [1]) / sum(day.weight for day in problem.days)


def rosters(offers: Sequence[Offer]) -> list[Roster]:
    """The rosters that the offers draw on."""
    return list(dict.fromkeys(offer.roster for offer in offers if offer.roster is not None))


def roster_rows(offers: Sequence[Offer]) -> Iterator[tuple[dict[int, int], Roster]]:
    """Each roster, with the drivers that one vehicle takes from it by the position of the offer."""
    for roster in rosters(offers):
        yield {o: offer.crew for o, offer in enumerate(offers) if offer.roster == roster}, roster


def offers_price(offers: Sequence[Offer], taken: Sequence[int]) -> float:
    """What so many of each offer cost, with their drivers."""
    return sum(n * offer.price for n, offer in zip(taken, offers, strict=True)) + _driver_price(offers, taken)


def _driver_price(offers: Sequence[Offer], taken: Sequence[int]) -> float:
    return sum(roster.cost(sum(c * taken[o] for o, c in crews.items())) for crews, roster in roster_rows(offers))


def priced_offers(day: Day, prices: Sequence[float], most: Sequence[int | None] | None = None) -> list[Offer]:
    """Own vehicles at their use cost plus `prices`, up to `most` (default: max_owned), and what can be hired."""
    most = [vehicle.max_owned for vehicle in day.vehicles] if most is None else most
    own = [Offer(k, most[k], v.use_cost + float(prices[k])) for k, v in enumerate(day.vehicles) if most[k] != 0]
    return own + hire_offers(day)


def standalone_offers(problem: Problem, day: Day) -> list[Offer]:
    """Vehicles priced as if every day were like this one. For one day and no `fleet_rows` these are the true prices."""
    weight = sum(each.weight for each in problem.days)
    offers = []
    for number, v in enumerate(day.vehicles):
        daily = v.use_cost + problem.horizon * v.fixed_cost / weight
        most = at_most(v.max_owned)
        kept = max(v.min_owned, min(v.owned, most))
        tiers = [
            (v.min_owned, v.use_cost),
            (kept - v.min_owned, daily + v.sale_value / weight),
            (most - kept, daily + v.buying_price / weight),
        ]
        offers += [Offer(number, None if n == math.inf else int(n), price) for n, price in tiers if n > 0]
    return with_drivers_by_the_day(problem, offers + hire_offers(day))


def offer_rows(day: Day, offers: Sequence[Offer]) -> Iterator[tuple[dict[int, float], float]]:
    """The day's limits as rows over the numbers taken of each offer: weights by its position, and the most.

    Drivers are in `roster_rows`.
    """
    rows = [row for row in daily_rows(day) if row.base is None]
    if day.max_fleet is not None:
        rows.insert(0, DailyRow("max_fleet", dict.fromkeys(range(len(day.vehicles)), 1), {}, day.max_fleet))
    for row in rows:
        weights = [(row.hired if offer.hired else row.owned).get(offer.vehicle, 0) for offer in offers]
        if any(weights):
            yield {o: weight for o, weight in enumerate(weights) if weight}, row.most


def take_offers(day: Day, offers: Sequence[Offer], counts: Sequence[int]) -> list[int] | None:
    """How many of each offer give `counts` vehicles of each kind most cheaply, or None if they cannot."""
    taken = _take_without_drivers(day, offers, counts)
    if taken is None or day.drivers is None or not _driver_price(offers, taken):
        return taken
    return _take_with_drivers(day, offers, counts)


def _take_with_drivers(day: Day, offers: Sequence[Offer], counts: Sequence[int]) -> list[int] | None:
    """Dynamic programming over the kinds, roster by roster. Crews of several sizes make the choice a knapsack problem.

    A state is the drivers needed so far from the present roster, and the use of each of the day's `offer_rows`.
    """
    rows = list(offer_rows(day, offers))
    limits, staff = [most for _, most in rows], {offer.vehicle: offer.roster for offer in offers if offer.roster}
    states: dict[tuple[float, ...], tuple[float, dict[int, int]]] = {(0,) * (1 + len(rows)): (0.0, {})}
    for roster in (None, *rosters(offers)):
        for kind in (k for k, count in enumerate(counts) if count and staff.get(k) == roster):
            before, states = states, {}
            for take in _splits(offers, kind, counts[kind]):
                price = sum(n * offers[o].price for o, n in take.items())
                use = [sum(n * offers[o].crew for o, n in take.items()), *_row_use(rows, take)]
                for state, (cost, taken) in before.items():
                    new = tuple(map(add, state, use))
                    if all(map(le, new[1:], limits)) and (new not in states or cost + price < states[new][0]):
                        states[new] = cost + price, taken | take
        before, states = states, {}
        for (needed, *used), (cost, taken) in before.items():
            cost += roster.cost(needed) if roster else 0.0
            if cost < states.get((0, *used), (math.inf,))[0]:
                states[0, *used] = cost, taken
    if not states:
        return None
    _, best = min(states.values(), key=lambda found: found[0])
    return [best.get(o, 0) for o in range(len(offers))]


def _row_use(rows: Sequence[tuple[dict[int, float], float]], take: dict[int, int]) -> list[float]:
    return [sum(n * weights.get(o, 0.0) for o, n in take.items()) for weights, _ in rows]


def _splits(offers: Sequence[Offer], kind: int, count: int) -> Iterator[dict[int, int]]:
    """For each number of hired ones, from 0, the cheapest way to take `count` vehicles of a kind."""
    mine = sorted((o for o, offer in enumerate(offers) if offer.vehicle == kind), key=lambda o: offers[o].price)
    for hired in range(count + 1):
        left, take = [count - hired, hired], {}
        for o in mine:
            take[o] = int(min(left[offers[o].hired], at_most(offers[o].count)))
            left[offers[o].hired] -= take[o]
        if not any(left):
            yield take


def _take_without_drivers(day: Day, offers: Sequence[Offer], counts: Sequence[int]) -> list[int] | None:
    taken = [0] * len(offers)
    by_price = sorted(range(len(offers)), key=lambda o: (offers[o].price, offers[o].hired))

    def spare(o: int) -> float:
        return at_most(offers[o].count) - taken[o]

    needed = list(counts)
    for o in by_price:
        taken[o] = int(min(spare(o), needed[offers[o].vehicle]))
        needed[offers[o].vehicle] -= taken[o]
    if any(needed):
        return None

    def excess(hired: bool, kinds: Container[int], most: int) -> int:
        """By how many the hired, or the owned, vehicles of some kinds exceed a limit."""
        used = sum(n for n, offer in zip(taken, offers, strict=True) if offer.hired == hired and offer.vehicle in kinds)
        return used - most

    def shift(hired: bool, kinds: Container[int]) -> bool:
        """Makes the cheapest change of one vehicle from hired to owned, or the other way."""
        full = {k for group, most in day.hire_groups if not hired and excess(True, group, most) >= 0 for k in group}
        moves = [
            (offers[b].price - offers[a].price, a, b)
            for a in by_price
            if taken[a] and offers[a].hired == hired and offers[a].vehicle in kinds and offers[a].vehicle not in full
            for b in by_price
            if offers[b].vehicle == offers[a].vehicle and offers[b].hired != hired and spare(b) > 0
        ]
        if moves:
            _, source, target = min(moves)
            taken[source] -= 1
            taken[target] += 1
        return bool(moves)

    every_kind = range(len(counts))
    limits: list[tuple[bool, Container[int], int | None]] = [(True, group, most) for group, most in day.hire_groups]
    limits += [(False, every_kind, day.max_fleet), (True, every_kind, day.max_hired)]
    for hired, kinds, most in limits:
        while most is not None and excess(hired, kinds, most) > 0:
            if not shift(hired, kinds):
                return None
    # Keeping to max_hired may have taken more owned vehicles again.
    return None if day.max_fleet is not None and excess(False, every_kind, day.max_fleet) > 0 else taken


def owned_fleet(day: Day, offers: Sequence[Offer], counts: Sequence[int]) -> tuple[int, ...] | None:
    """By kind, the vehicles owned when `counts` go out under the offers, and no fewer than `min_owned`.

    With drivers, those that the routes need follow by base, as far as they may be employed. None if the offers do not
    cover the counts.
    """
    if (taken := take_offers(day, offers, counts)) is None:
        return None
    own, drivers, room = [0] * len(day.vehicles), [0] * day.bases, at_most(day.drivers.max) if day.drivers else 0
    for offer, count in zip(offers, taken, strict=True):
        if not offer.hired:
            own[offer.vehicle] += count
        if needed := int(min(room, count * day.vehicles[offer.vehicle].drivers(hired=offer.hired))):
            drivers[day.roles[offer.vehicle].home] += needed
            room -= needed
    return (*(max(count, kind.min_owned) for count, kind in zip(own, day.vehicles, strict=True)), *drivers)


def day_cost(day: Day, offers: Sequence[Offer], tours: Sequence[Tour]) -> float:
    """The tours' costs plus their vehicles' prices: infinite if the offers do not cover them."""
    taken = take_offers(day, offers, count_types(day, tours))
    if taken is None:
        return math.inf
    return sum(tour.cost for tour in tours) + offers_price(offers, taken)
