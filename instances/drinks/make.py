"""Writes orders.csv beside it: three weeks of an invented drinks wholesaler, with its routes as driven.

The firm drives five fixed districts on every day, each in the order of a route book. The real roads and times differ
from those that case.toml assumes, so that `fleetfit baseline` has something to find.
"""

import csv
import datetime as dt
import math
import random
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

DETOUR, SPEED_KMH, SERVICE_MINUTES = 1.42, 38, 14
DEPOT = (51.44, 5.48)
KM_A_DEGREE = 111.195
DISTRICTS = {"north": "truck 1", "east": "van 1", "south": "truck 2", "west": "van 2", "town": "truck 3"}
MOST_LOADED = {"van": 1250, "truck": 3500}
"""What the warehouse really puts on a vehicle. The rest goes on a further van."""
SHARE_ORDERING = (0.5, 0.4, 0.45, 0.6, 0.75)
"""By weekday."""
CUSTOMERS, WEEKS = 80, 3


class Customer(NamedTuple):
    """`east` and `north` are km from the depot, and `size` is its usual order in kg."""

    name: str
    east: float
    north: float
    size: float

    @property
    def district(self) -> str:
        """The town around the depot, or a quarter of the compass."""
        if math.hypot(self.east, self.north) < 6:
            return "town"
        return list(DISTRICTS)[round(math.atan2(self.east, self.north) / (math.pi / 2)) % 4]


Drop = tuple[Customer, int]


def route_book(customers: list[Customer]) -> list[Customer]:
    """From the depot, always on to the nearest."""
    at, left, book = (0.0, 0.0), list(customers), []
    while left:
        left.sort(key=lambda each: math.dist(at, (each.east, each.north)))
        book.append(left.pop(0))
        at = book[-1].east, book[-1].north
    return book


def loads(district: str, drops: list[Drop]) -> Iterator[tuple[str, str, list[Drop]]]:
    """The name, the vehicle and the drops of each route that a district takes."""
    name, vehicle, taken = district, DISTRICTS[district], list[Drop]()
    for drop in drops:
        if sum(kg for _, kg in (*taken, drop)) > MOST_LOADED[vehicle.split()[0]]:
            yield name, vehicle, taken
            name, vehicle, taken = f"{name} extra", "van", []
        taken.append(drop)
    if taken:
        yield name, vehicle, taken


def driven(rng: random.Random, drops: list[Drop]) -> tuple[list[str], float]:
    """The arrival at each drop, and the km of the route."""
    places = [(0.0, 0.0), *((customer.east, customer.north) for customer, _ in drops), (0.0, 0.0)]
    clock, km, arrivals = 7 * 60 + rng.uniform(0, 30), 0.0, []
    for origin, target in pairwise(places):
        leg = DETOUR * math.dist(origin, target) * rng.gauss(1, 0.1)
        km, clock = km + leg, clock + 60 * leg / SPEED_KMH * rng.gauss(1, 0.1)
        arrivals.append("{:d}:{:02d}".format(*divmod(round(clock), 60)))
        clock += SERVICE_MINUTES * rng.gauss(1, 0.2)
    return arrivals[:-1], km


def rows(rng: random.Random) -> Iterator[tuple[object, ...]]:
    """The table of orders."""
    yield "date", "route", "vehicle", "stop", "arrived", "route_km", "customer", "lat", "lon", "quantity"
    customers = []
    for number in range(1, CUSTOMERS + 1):
        km, bearing = rng.uniform(1.5, 24), rng.uniform(0, 2 * math.pi)
        name = f"{rng.choice(('bar', 'cafe', 'club', 'hotel'))}-{number:02d}"
        customers.append(Customer(name, km * math.sin(bearing), km * math.cos(bearing), rng.uniform(60, 220)))
    books = {name: route_book([each for each in customers if each.district == name]) for name in DISTRICTS}
    for week in range(WEEKS):
        for weekday, share in enumerate(SHARE_ORDERING):
            date = dt.date(2025, 9, 1) + dt.timedelta(7 * week + weekday)
            for district, book in books.items():
                ordered = [(c, 10 * round(c.size * rng.uniform(0.06, 0.14))) for c in book if rng.random() < share]
                for name, vehicle, drops in loads(district, ordered):
                    arrivals, km = driven(rng, drops)
                    for stop, ((customer, kg), arrived) in enumerate(zip(drops, arrivals, strict=True), 1):
                        lat = DEPOT[0] + customer.north / KM_A_DEGREE
                        lon = DEPOT[1] + customer.east / KM_A_DEGREE / math.cos(math.radians(DEPOT[0]))
                        yield (
                            date,
                            name,
                            vehicle,
                            stop,
                            arrived,
                            round(km),
                            customer.name,
                            f"{lat:.4f}",
                            f"{lon:.4f}",
                            kg,
                        )


if __name__ == "__main__":
    with Path(__file__).with_name("orders.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows(random.Random(1)))
