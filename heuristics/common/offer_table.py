"""Offers as arrays, and what a search can honour that knows only a route's load, length and duration."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.plan.offers import Offer, take_offers
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_ROUTING, Feature
from fleetfit.core.problem.vehicle import at_most
from fleetfit.heuristics.common.records import Array, record

SLACK = 1e-7
"""Added to capacities and time limits against rounding. It is well inside the checker's tolerance."""

ROUTING = PLAIN_ROUTING
"""The features that need only a route's load, length and duration."""


OFFER = record("price capacity max_minutes pace per_km per_minute per_load", "offer kind most group")
"""An offer with its kind's figures. `offer` is its number, `most` its count, and `group` 0 for owned and 1 for hired.
`per_load` is a price on each unit carried, which no real offer has."""


def offer_table(day: Day, offers: Sequence[Offer]) -> tuple[Array, Ints]:
    """The offers as `OFFER` records, and the most routes in each group.

    Every count is finite, since no day needs more vehicles than it has stops.
    """

    def finite(*limits: int | None) -> Ints:
        return np.array([min(at_most(limit), len(day.stops)) for limit in limits], dtype=np.int64)

    table, kinds = np.zeros(len(offers), OFFER), [offer.vehicle for offer in offers]
    table["offer"], table["kind"] = np.arange(len(offers)), kinds
    table["most"], table["group"] = finite(*(offer.count for offer in offers)), [offer.hired for offer in offers]
    table["price"] = [offer.price for offer in offers]
    table["capacity"], table["max_minutes"] = day.types.capacity[kinds] + SLACK, longest_shifts(day)[kinds] + SLACK
    for name in ("pace", "per_km", "per_minute"):
        table[name] = getattr(day.types, name)[kinds]
    return table, finite(day.max_fleet, day.max_hired)


def marginal_prices(offers: Sequence[Offer], length: int) -> tuple[Floats, Flags]:
    """The price of each further vehicle when the cheapest come first, or infinity, and whether it is hired."""
    prices, hired, first = np.full(length, math.inf), np.zeros(length, dtype=np.bool_), 0
    for offer in sorted(offers, key=lambda offer: (offer.price, offer.hired)):
        last = length if offer.count is None else min(length, first + offer.count)
        prices[first:last], hired[first:last], first = offer.price, offer.hired, last
    return prices, hired


def longest_shifts(day: Day) -> Floats:
    """By kind, the most minutes from departure to return."""
    return np.minimum(day.types.max_minutes, day.types.closes - day.types.opens)


def windows_bind(day: Day) -> bool:
    """Whether the stops' windows can matter. They cannot if each kind has a whole shift during which all are open."""
    departure = np.maximum(day.types.opens, day.nodes.earliest[1:].max(initial=0.0))
    end = np.minimum(day.types.closes, day.nodes.latest[1:].min(initial=math.inf))
    return bool((departure + longest_shifts(day) > end + SLACK / 10).any())


def honoured(day: Day, features: Collection[Feature]) -> frozenset[Feature]:
    """`features`, and time windows too if they do no more than limit a duration."""
    return frozenset(features if windows_bind(day) else {*features, Feature.TIME_WINDOWS})


def place_start(day: Day, offers: Sequence[Offer], start: Sequence[Tour]) -> list[tuple[int, Tour]]:
    """The longest tours of a warm start that the offers cover and that share no stop, each with its offer."""
    kept: list[Tour] = []
    served: set[int] = set()
    for tour in sorted(start, key=lambda tour: -len(tour.nodes)):
        if served.isdisjoint(tour.nodes) and take_offers(day, offers, count_types(day, [*kept, tour])) is not None:
            kept.append(tour)
            served.update(tour.nodes)
    taken = take_offers(day, offers, count_types(day, kept)) or ()
    places = sorted((offers[offer].vehicle, offer) for offer, count in enumerate(taken) for _ in range(count))
    return [(offer, tour) for (_, offer), tour in zip(places, sorted(kept), strict=True)]
