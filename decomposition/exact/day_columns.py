"""Every undominated column of a small day: its least routing cost Q(n) with each vector n of vehicle counts.

`kernels.subsets` finds each kind's cheapest route for every set of stops, and `kernels.partition` the best partition
of the day for every n. A column is dropped only if one with no more vehicles of any kind costs no more. So whatever
vehicles cost, from 0 up, a best way to serve the day is among those left.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from weakref import WeakKeyDictionary

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.parameters import Count, Parameters
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.roads import Roads
from fleetfit.decomposition.exact.kernels.partition import Mixes, Partitions, partition_sets
from fleetfit.decomposition.exact.parameters import PricingParameters
from fleetfit.decomposition.exact.pricing import pricers_of
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.supply import has_carriers

_SLICE = 10_000_000
"""The work of one kernel call."""


@dataclass(frozen=True, kw_only=True)
class EnumerationParameters(Parameters):
    """The limits within which days are enumerated.

    Attributes:
        max_stops: The most stops of a day.
        max_mixes: The most vehicle mixes of a day, times its kinds.
        max_day_work: The most steps of work on one day.
        max_work: The most on all days.
        road_labels: About the labels of each set where parallel arcs trade cost against time.
    """

    max_stops: int = 16
    max_mixes: int = 400_000
    max_day_work: float = 4e8
    max_work: float = 4e9
    road_labels: Count = 15


@dataclass(frozen=True)
class DayColumns:
    """Column j sends out `counts[j, k]` vehicles of kind k, on the rows `chosen[j]` of `routes`, for `cost[j]`."""

    counts: Ints
    cost: Floats
    chosen: list[list[int]]
    routes: Routes

    def tours(self, column: int, day: Day) -> tuple[Tour, ...]:
        """The tours of one column."""
        tours = tuple(tour for row in self.chosen[column] if (tour := self.routes.tour(row, day)) is not None)
        if len(tours) < len(self.chosen[column]):
            raise InvalidPlanError(f"day {day.name}: an enumerated route breaks a rule")
        return tours


_known: WeakKeyDictionary[Day, DayColumns] = WeakKeyDictionary()


def can_enumerate(days: Sequence[Day], parameters: EnumerationParameters) -> bool:
    """Whether the columns of these days can be had within the limits."""
    work = [_work(day, parameters) for day in days]
    return max(work) <= parameters.max_day_work and sum(work) <= parameters.max_work


def _work(day: Day, parameters: EnumerationParameters) -> float:
    """Roughly the steps of `enumerate_columns`: subsets of subsets by their mixes, then sets by mixes and labels."""
    stops, kinds = len(day.stops), len(day.vehicles) + has_carriers(day)
    mixes, typical = math.comb(stops + kinds, kinds), math.comb(stops // 3 + kinds, kinds)
    if stops > parameters.max_stops or mixes * kinds > parameters.max_mixes:
        return math.inf
    labels = parameters.road_labels if isinstance(day.travel, Roads) else 1
    return float(kinds * (3**stops * typical / 6 + 2**stops * (mixes / 8 + 10 * labels * stops**2)))


def enumerate_columns(day: Day, budget: Budget) -> DayColumns | None:
    """The day's undominated columns, or None if time or memory runs out. They are cached."""
    if day not in _known and (found := _compute(day, budget)) is not None:
        _known[day] = found
    return _known.get(day)


def _compute(day: Day, budget: Budget) -> DayColumns | None:
    stops, kinds = len(day.stops), len(day.vehicles) + has_carriers(day)
    if not stops:
        return DayColumns(np.zeros((1, kinds), dtype=np.int64), np.zeros(1), [[]], Routes.of(0, ()))
    parts = []
    for pricer in pricers_of(day, PricingParameters(ng_size=0))[:kinds]:
        if budget.expired() or (part := pricer.all_routes(budget)) is None:
            return None
        parts.append(part)
    routes = Routes.joined(parts)
    sets = ((1 << routes.nodes.astype(np.int64)) >> 1).sum(axis=1)
    route_cost, route_row = np.full((1 << stops, kinds), np.inf), np.zeros((1 << stops, kinds), dtype=np.int64)
    route_cost[sets, routes.kind], route_row[sets, routes.kind] = routes.cost, np.arange(len(routes))
    counts, mixes = _mixes(stops, kinds)
    if (table := _partitions(route_cost, mixes, budget)) is None:
        return None
    entries = np.arange(table.first[-2], table.first[-1])
    chosen: list[list[int]] = []
    for entry in entries.tolist():
        chosen.append([])
        while entry:
            _, served, kind, entry = table.links[entry].tolist()
            chosen[-1].append(int(route_row[served, kind]))
    used = {row: place for place, row in enumerate(sorted({row for rows in chosen for row in rows}))}
    chosen = [[used[row] for row in rows] for rows in chosen]
    return DayColumns(
        counts[table.links[entries, 0], : len(day.vehicles)], table.cost[entries], chosen, routes[list(used)]
    )


def _partitions(route_cost: Floats, mixes: Mixes, budget: Budget) -> Partitions | None:
    count = len(mixes.more)
    first = np.zeros(len(route_cost) + 1, dtype=np.int64)
    first[1] = 1
    links = np.zeros((count, 4), dtype=np.int64)
    table, done = Partitions(first, np.zeros(count), links, np.zeros(count), links.copy()), 1
    while done < len(route_cost):
        if budget.expired():
            return None
        if first[done] + count > len(table.cost):
            table = table._replace(cost=np.tile(table.cost, 2), links=np.tile(table.links, (2, 1)))
        done = partition_sets(route_cost, mixes, table, done, _SLICE)
    return table


@lru_cache(maxsize=16)
def _mixes(stops: int, kinds: int) -> tuple[Ints, Mixes]:
    listed = [mix for size in range(stops + 1) for mix in combinations_with_replacement(range(kinds), size)]
    number = {mix: place for place, mix in enumerate(listed)}
    counts = np.zeros((len(listed), kinds), dtype=np.int64)
    more, fewer = np.full_like(counts, -1), np.full_like(counts, -1)
    for place, mix in enumerate(listed):
        for kind in set(mix):
            at = mix.index(kind)
            smaller = number[mix[:at] + mix[at + 1 :]]
            counts[place, kind], fewer[place, kind], more[smaller, kind] = mix.count(kind), smaller, place
    return counts, Mixes(more, fewer, np.array([math.comb(size + kinds, kinds) for size in range(stops + 1)]))
