"""Offers: the vehicles that a day may use, and what each costs."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

from fleetfit.core.plan.daily_rows import DailyRow, daily_rows
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most


@dataclass(frozen=True)
class Offer:
    """Vehicles of one kind that a day may use, at a price each.

    Hired offers share the day's `max_hired`, and the limits of its `hire_groups`. The others share its `max_fleet`.

    Attributes:
        vehicle: The number of the kind, in `Day.vehicles`.
        count: The most that may be taken. None: any number.
        price: What each costs for the day, on top of its driving.
        hired: Whether they are hired rather than owned.
    """

    vehicle: int
    count: int | None
    price: float
    hired: bool = False


def hire_offers(day: Day) -> list[Offer]:
    """What can be hired."""
    return [
        Offer(number, vehicle.max_hired, vehicle.hire_cost, hired=True)
        for number, vehicle in enumerate(day.vehicles)
        if vehicle.hire_cost is not None and vehicle.can_hire and day.max_hired != 0
    ]


def fleet_offers(day: Day, fleet: Sequence[int]) -> list[Offer]:
    """A given fleet at its use cost, and what can be hired."""
    own = [Offer(k, int(fleet[k]), v.use_cost) for k, v in enumerate(day.vehicles) if fleet[k] > 0]
    return own + hire_offers(day)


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
    return offers + hire_offers(day)


def offer_rows(day: Day, offers: Sequence[Offer]) -> Iterator[tuple[dict[int, float], float]]:
    """The day's limits as rows over the numbers taken of each offer: weights by its position, and the most."""
    rows = list(daily_rows(day))
    if day.max_fleet is not None:
        rows.insert(0, DailyRow("max_fleet", dict.fromkeys(range(len(day.vehicles)), 1), {}, day.max_fleet))
    for row in rows:
        weights = [(row.hired if offer.hired else row.owned).get(offer.vehicle, 0) for offer in offers]
        if any(weights):
            yield {o: weight for o, weight in enumerate(weights) if weight}, row.most


def take_offers(day: Day, offers: Sequence[Offer], counts: Sequence[int]) -> list[int] | None:
    """How many of each offer give `counts` vehicles of each kind most cheaply, or None if they cannot."""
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

    None if the offers do not cover the counts.
    """
    if (taken := take_offers(day, offers, counts)) is None:
        return None
    own = [0] * len(day.vehicles)
    for offer, count in zip(offers, taken, strict=True):
        if not offer.hired:
            own[offer.vehicle] += count
    return tuple(max(count, kind.min_owned) for count, kind in zip(own, day.vehicles, strict=True))


def day_cost(day: Day, offers: Sequence[Offer], tours: Sequence[Tour]) -> float:
    """The tours' costs plus their vehicles' prices: infinite if the offers do not cover them."""
    taken = take_offers(day, offers, count_types(day, tours))
    if taken is None:
        return math.inf
    return sum(tour.cost for tour in tours) + sum(n * offer.price for n, offer in zip(taken, offers, strict=True))
