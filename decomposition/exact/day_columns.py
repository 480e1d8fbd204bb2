"""Every undominated column of a small day: its least routing cost Q(n) with each vector n of vehicle counts.

`kernels.subsets` finds each kind's cheapest route for every set of stops, and `kernels.partition` the best partition
of the day for every n. A column is dropped only if one with no more vehicles of any kind costs no more. So whatever
vehicles cost, from 0 up, a best way to serve the day is among those left. Under rules that `kernels.subsets` does not
know, the routes come from `rich_routes`.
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
from fleetfit.core.plan.tour import CARRIER, Tour, make_tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import Feature, day_features
from fleetfit.core.travel.roads import Roads
from fleetfit.decomposition.exact.honoured import ENUMERATED, LABELLED
from fleetfit.decomposition.exact.kernels.partition import Mixes, Partitions, partition_sets
from fleetfit.decomposition.exact.parameters import PricingParameters
from fleetfit.decomposition.exact.pricing import Pricer
from fleetfit.decomposition.exact.rich_routes import Candidates, rich_routes
from fleetfit.decomposition.exact.supply import has_carriers
from fleetfit.heuristics.common.offer_table import windows_bind

_SAME_COST = 1e-9
"""The share by which the checker's price may differ from an estimate through rounding."""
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
        reload_labels: Reloads multiply the labels by about so much.
        window_labels: So do time windows, under any rule that needs `rich_routes`.
    """

    max_stops: int = 16
    max_mixes: int = 400_000
    max_day_work: float = 4e8
    max_work: float = 4e9
    road_labels: Count = 15
    reload_labels: Count = 4
    window_labels: Count = 4


@dataclass(frozen=True)
class DayColumns:
    """Column j sends out `counts[j, k]` vehicles of kind k, on the rows `chosen[j]` of `routes`, for `cost[j]`."""

    counts: Ints
    cost: Floats
    chosen: list[list[int]]
    routes: list[Tour]

    def tours(self, column: int, day: Day) -> tuple[Tour, ...]:
        """The tours of one column, as the checker prices them."""
        return tuple(_checked(day, self.routes[row]) for row in self.chosen[column])


_known: WeakKeyDictionary[Day, DayColumns] = WeakKeyDictionary()


def can_enumerate(days: Sequence[Day], parameters: EnumerationParameters) -> bool:
    """Whether the columns of these days can be had within the limits."""
    work = [_work(day, parameters) for day in days]
    return max(work) <= parameters.max_day_work and sum(work) <= parameters.max_work


def _work(day: Day, parameters: EnumerationParameters) -> float:
    """Roughly the steps of `enumerate_columns`: subsets of subsets by their mixes, then sets by mixes and labels."""
    stops, kinds = len(day.stops), len(day.vehicles) + has_carriers(day)
    mixes, typical = math.comb(stops + kinds, kinds), math.comb(stops // 3 + kinds, kinds)
    if stops > parameters.max_stops or mixes * kinds > parameters.max_mixes or day_features(day, beyond=ENUMERATED):
        return math.inf
    labels = parameters.road_labels if isinstance(day.travel, Roads) else 1
    rich = day_features(day, beyond=LABELLED)
    if Feature.RELOADS in rich:
        labels *= parameters.reload_labels
    if rich and windows_bind(day):
        labels *= parameters.window_labels
    return float(kinds * (3**stops * typical / 6 + 2**stops * (mixes / 8 + 10 * labels * stops**2)))


def enumerate_columns(day: Day, budget: Budget) -> DayColumns | None:
    """The day's undominated columns, or None if time or memory runs out. They are cached."""
    if day not in _known and (found := _compute(day, budget)) is not None:
        _known[day] = found
    return _known.get(day)


def _compute(day: Day, budget: Budget) -> DayColumns | None:
    kinds = [*range(len(day.vehicles)), CARRIER] if has_carriers(day) else list(range(len(day.vehicles)))
    if not day.stops:
        return DayColumns(np.zeros((1, len(kinds)), dtype=np.int64), np.zeros(1), [[]], [])
    rich, parts = bool(day_features(day, beyond=LABELLED)), []
    for kind in kinds:
        find = rich_routes if rich and kind != CARRIER else _plain_routes
        if budget.expired() or (part := find(day, kind, budget)) is None:
            return None
        parts.append(part)
    columns = _columns(day, parts, budget)
    if columns is None or not rich:
        return columns
    try:
        # No estimate is above the checker's price, so columns that cost their estimates are the best.
        if all(math.isclose(_checked(day, tour).cost, tour.cost, rel_tol=_SAME_COST) for tour in columns.routes):
            return columns
        priced = [found for part in parts if (found := part.priced(day, budget)) is not None]
    except InvalidPlanError:
        return None  # a route that the checker rejects may have dominated a valid one, so nothing is proven
    return _columns(day, priced, budget) if len(priced) == len(parts) else None


def _checked(day: Day, tour: Tour) -> Tour:
    return make_tour(day, tour.vehicle, tour.nodes, tour.ways)


def _plain_routes(day: Day, kind: int, budget: Budget) -> Candidates | None:
    if (routes := Pricer(day, kind, PricingParameters(ng_size=0)).all_routes(budget)) is None:
        return None
    nodes = routes.nodes.astype(np.int64)
    driven = np.arange(nodes.shape[1]) <= np.count_nonzero(nodes, axis=1)[:, None]
    sets = ((1 << nodes) >> 1).sum(axis=1)
    return Candidates(kind, sets, routes.cost, np.where(driven, nodes, -1), routes.ways.astype(np.int64))


def _columns(day: Day, parts: Sequence[Candidates], budget: Budget) -> DayColumns | None:
    """The undominated columns at the routes' estimates. `parts` is by kind, with any carrier last."""
    stops, kinds = len(day.stops), len(parts)
    route_cost, route_row = np.full((1 << stops, kinds), np.inf), np.zeros((1 << stops, kinds), dtype=np.int64)
    for kind, part in enumerate(parts):
        by_cost = np.argsort(part.estimate, kind="stable")
        sets, cheapest = np.unique(part.sets[by_cost], return_index=True)
        route_cost[sets, kind], route_row[sets, kind] = part.estimate[by_cost[cheapest]], by_cost[cheapest]
    counts, mixes = _mixes(stops, kinds)
    if (table := _partitions(route_cost, mixes, budget)) is None:
        return None
    entries = np.arange(table.first[-2], table.first[-1])
    chosen: list[list[int]] = []
    used: dict[tuple[int, int], int] = {}
    for entry in entries.tolist():
        chosen.append([])
        while entry:
            _, served, kind, entry = table.links[entry].tolist()
            chosen[-1].append(used.setdefault((served, kind), len(used)))
    routes = [parts[kind].tour(route_row[served, kind]) for served, kind in used]
    return DayColumns(counts[table.links[entries, 0], : len(day.vehicles)], table.cost[entries], chosen, routes)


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
