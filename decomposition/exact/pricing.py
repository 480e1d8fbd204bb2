"""Finds the routes of one day and one vehicle type that are cheap at given prices."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.compartments import load_compartments
from fleetfit.core.day import Day
from fleetfit.core.travel import Floats, Ints
from fleetfit.decomposition.exact.graph import build_graph, mirrored, thinned
from fleetfit.decomposition.exact.kernels import arrays as at
from fleetfit.decomposition.exact.kernels.arrays import Completions, Fronts, Graph, Labels, Prices
from fleetfit.decomposition.exact.kernels.completion import fill_completions
from fleetfit.decomposition.exact.kernels.labelling import label_routes
from fleetfit.decomposition.exact.kernels.subsets import COST, DEPARTURE, enumerate_routes
from fleetfit.decomposition.exact.routes import Routes

MOST_ENUMERATED_STOPS = 2 * at.WORD

_SLICE = 4_000_000
"""The work of one kernel call."""
_MOST_LABELS = 4_000_000
_NEAREST = 10
_TIME_BUCKETS = 24


class Effort(IntEnum):
    """How thoroughly to price. Only EXACT gives a bound."""

    ROUGH = 0
    THIN = 1
    EXACT = 2


class Charges(NamedTuple):
    """What duals do to a route: its reduced cost is `weight * cost`, less `gain[from, to]` on each leg, plus the
    penalties of subset-row cuts (see `Prices`)."""

    weight: float
    gain: Floats
    threshold: float
    member: Ints
    remembered: Ints
    penalty: Floats

    def on(self, graph: Graph) -> Prices:
        """The reduced costs of a graph's ways."""
        cost = self.weight * graph.cost - self.gain[graph.origin, graph.target]
        return Prices(cost, float(self.threshold), self.member, self.remembered, self.penalty)


class Priced(NamedTuple):
    """Routes below the threshold, the best first. After exact pricing, no route has a reduced cost below `least`."""

    routes: Routes
    least: float
    work: int
    finished: bool


@dataclass
class Pricer:
    """Prices type number `kind` on a day. The routes that it returns belong to day number 0."""

    day: Day
    kind: int
    memory: int = 8

    @cached_property
    def graph(self) -> Graph:
        """All that the type can drive."""
        return build_graph(self.day, self.kind, self.memory)

    @cached_property
    def _thin(self) -> Graph:
        return thinned(self.graph, _NEAREST) if len(self.day.stops) > 2.5 * _NEAREST else self.graph

    def price(self, charges: Charges, effort: Effort, count: int, most_work: float, budget: Budget) -> Priced:
        """Up to `count` ng-routes. If the labelling is cut short, `least` falls back on the completion bound."""
        graph = self.graph if effort == Effort.EXACT else self._thin
        prices = charges.on(graph)
        ahead = _completions(graph, prices, budget)
        if ahead is None:
            return Priced(Routes.of(0, ()), -math.inf, 0, False)
        if ahead.best[-1, 0] >= prices.threshold:
            return Priced(Routes.of(0, ()), prices.threshold, 0, True)
        labels, fronts, finished = _label(graph, prices, ahead, effort == Effort.ROUGH, most_work, budget)
        ends = np.argsort(fronts.route_cost, kind="stable")[:count]
        ends = ends[fronts.route_label[ends] >= 0]
        routes = self._traced(graph, labels, fronts.route_label[ends], fronts.route_way[ends])
        least = fronts.route_cost.min() if finished else ahead.best[-1, 0]
        return Priced(routes, float(least), int(labels.progress[at.WORK]), finished)

    def within(self, charges: Charges, most_routes: int, most_work: float, budget: Budget) -> Routes | None:
        """For each set of stops, its cheapest valid route below the threshold. None if a limit is passed."""
        prices = charges.on(self.graph)
        ahead = self._homeward(prices, most_work, budget)
        return None if ahead is None else self._enumerate(prices, ahead, most_routes, most_work, budget)

    def all_routes(self, budget: Budget) -> Routes | None:
        """The cheapest valid route for each set of stops, or None if they do not fit in time or memory."""
        size = len(self.day.stops) + 1
        no_cuts = np.zeros(size, dtype=np.int64)
        prices = Prices(self.graph.cost, math.inf, no_cuts, no_cuts, np.zeros((0, 256)))
        return self._enumerate(prices, np.zeros((size, 1, 1)), _MOST_LABELS, math.inf, budget)

    def _homeward(self, prices: Prices, most_work: float, budget: Budget) -> Floats | None:
        """Completion bounds by load and time, from ng-routes labelled backwards."""
        graph, order = mirrored(self.graph)
        prices = prices._replace(cost=prices.cost[order])
        if (ahead := _completions(graph, prices, budget)) is None:
            return None
        labels, _, finished = _label(graph, prices, ahead, False, most_work, budget)
        if not finished:
            return None
        used = labels.progress[at.USED]
        values, nodes = labels.values[1:used], labels.links[1:used, at.NODE]
        timed = graph.use.shape[1] > 1 and graph.upper[0, 1] > 0
        table = np.full((len(graph.lower), len(ahead.best), _TIME_BUCKETS + 1 if timed else 1), np.inf)
        load = (values[:, 1] / graph.width).astype(np.int64)
        time = (values[:, 2] / self.graph.upper[0, 1] * _TIME_BUCKETS).astype(np.int64) if timed else 0
        np.minimum.at(table, (nodes, load, time), values[:, 0])
        return np.minimum.accumulate(np.minimum.accumulate(table, axis=1), axis=2)

    def _enumerate(
        self, prices: Prices, ahead: Floats, most_routes: int, most_work: float, budget: Budget
    ) -> Routes | None:
        graph = self.graph
        slots = min(len(graph.lower) << min(len(graph.lower), 20), 1_000_000) | 1
        labels = _first_label(graph, 2, at.BEATEN + 1, slots)
        labels.values[0, DEPARTURE] = math.inf
        while (status := enumerate_routes(graph, prices, ahead, labels, labels.progress[at.WORK] + _SLICE)) != at.DONE:
            if labels.progress[at.FOUND] > most_routes or _must_stop(labels, most_work, budget):
                return None
            labels = _grown(labels) if status == at.FULL else labels
        if labels.progress[at.FOUND] > most_routes:
            return None
        links = labels.links[: labels.progress[at.USED]]
        ends = np.flatnonzero((links[:, at.NODE] == 0) & (links[:, at.BEATEN] == 0))[1:]
        routes = self._traced(graph, labels, links[ends, at.PARENT], links[ends, at.WAY])
        routes.cost[:] = labels.values[ends, COST]
        return self._stowable(routes)

    def _stowable(self, routes: Routes) -> Routes:
        vehicle = self.day.vehicles[self.kind]
        if not vehicle.compartments:
            return routes
        loads, which = np.unique(self.day.nodes.product_demand[routes.nodes].sum(axis=1), axis=0, return_inverse=True)
        wanted = (dict(zip(self.day.products, load, strict=True)) for load in loads.tolist())
        fits = np.array([load_compartments(vehicle, load) is not None for load in wanted], dtype=np.bool_)
        return routes[fits[which.ravel()]]

    def _traced(self, graph: Graph, labels: Labels, ends: Ints, ways_home: Ints) -> Routes:
        steps = [ways_home]
        while ends.any():
            steps.append(labels.links[ends, at.WAY])
            ends = labels.links[ends, at.PARENT]
        backwards = np.column_stack(steps)
        place = (backwards >= 0).sum(axis=1, keepdims=True) - 1 - np.arange(len(steps))
        ways, real = np.take_along_axis(backwards, np.maximum(place, 0), axis=1), place >= 0
        nodes, choices = (graph.target[ways] * real).astype(np.int16), (graph.choice[ways] * real).astype(np.int16)
        cost = (graph.cost[ways] * real).sum(axis=1)
        return Routes(np.zeros(len(ways), dtype=np.int64), np.full(len(ways), self.kind), cost, nodes, choices)


def _completions(graph: Graph, prices: Prices, budget: Budget) -> Completions | None:
    shape = int(graph.upper[0, 0] / graph.width) + 1, len(graph.lower)
    table = Completions(np.empty(shape), np.empty(shape, dtype=np.int64), np.empty(shape))
    rows = max(1, 2 * _SLICE // max(1, len(graph.cost)))
    for start in range(0, shape[0], rows):
        if budget.expired():
            return None
        fill_completions(graph, prices.cost, table, start, min(start + rows, shape[0]))
    return table


def _label(
    graph: Graph, prices: Prices, ahead: Completions, rough: bool, most_work: float, budget: Budget
) -> tuple[Labels, Fronts, bool]:
    size = len(graph.lower)
    labels = _first_label(graph, 0, at.NEXT + 1, ahead.best.size)
    labels.heads[0] = 0
    ceiling = np.full((size, 1 << graph.neighbours.shape[1]), np.inf)
    fronts = Fronts(np.full(size, -1), ceiling, np.full(size, prices.threshold), np.full(size, -1), np.full(size, -1))
    while True:
        status = label_routes(graph, prices, ahead, labels, fronts, rough, labels.progress[at.WORK] + _SLICE)
        if status == at.DONE or _must_stop(labels, most_work, budget):
            return labels, fronts, status == at.DONE
        labels = _grown(labels) if status == at.FULL else labels


def _first_label(graph: Graph, more_values: int, links: int, lists: int) -> Labels:
    """Room for labels, with the empty path in row 0."""
    rows, resources = 128 * len(graph.lower), graph.use.shape[1]
    labels = Labels(
        np.empty((rows, 1 + resources + more_values)),
        np.empty((rows, links), dtype=np.int64),
        np.zeros(4, dtype=np.int64),
        np.full(lists, -1),
    )
    labels.values[0], labels.links[0], labels.progress[at.USED] = 0.0, 0, 1
    labels.values[0, 1 : 1 + resources] = graph.lower[0]
    labels.links[0, at.WAY] = labels.links[0, at.NEXT] = -1
    return labels


def _grown(labels: Labels) -> Labels:
    rows = len(labels.values)
    values = np.empty((4 * rows, labels.values.shape[1]))
    links = np.empty((4 * rows, labels.links.shape[1]), dtype=np.int64)
    values[:rows], links[:rows] = labels.values, labels.links
    return labels._replace(values=values, links=links)


def _must_stop(labels: Labels, most_work: float, budget: Budget) -> bool:
    return bool(labels.progress[at.WORK] > most_work or labels.progress[at.USED] > _MOST_LABELS or budget.expired())
