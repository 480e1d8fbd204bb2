"""The pricing problem of one day and one kind: the routes of least reduced cost under the master's duals.

    reduced cost of r = weight * cost[r] - sum over its legs (i, j) of gain[i, j] + its subset-row penalties

`gain[i, j]` is the dual of stop j, plus those of the `Entries` rows that the leg enters. A route improves the master if
this is below `threshold`, the dual of its count. Exact pricing minimises over ng-routes (`kernels.labelling`), and
leaves out compartments and the cost of waiting. That only adds routes and lowers costs, so `Priced.least` is a lower
bound for all valid routes.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.plan.tour import CARRIER
from fleetfit.core.problem.compartments import load_compartments
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.exact.graph import build_graph, mirrored, thinned
from fleetfit.decomposition.exact.kernels import arrays as at
from fleetfit.decomposition.exact.kernels.arrays import Graph, Labels, ReducedCosts
from fleetfit.decomposition.exact.kernels.subsets import COST, DEPARTURE, enumerate_routes
from fleetfit.decomposition.exact.labels import SLICE, buckets, first_label, grown, is_timed, label_all, must_stop
from fleetfit.decomposition.exact.parameters import PricingParameters
from fleetfit.decomposition.exact.routes import Routes

MOST_ENUMERATED_STOPS = 2 * at.WORD


class PricingLevel(IntEnum):
    """Heuristic dominance, exact dominance on a sparse graph, or exact on all of it. Only EXACT gives a bound."""

    HEURISTIC = 0
    SPARSE = 1
    EXACT = 2


class PricingDuals(NamedTuple):
    """The duals as the routes of one day and kind see them. `ReducedCosts` explains the last four."""

    weight: float
    gain: Floats
    threshold: float
    member: Ints
    remembered: Ints
    penalty: Floats
    primed: int

    def on(self, graph: Graph) -> ReducedCosts:
        """The reduced costs of a graph's ways."""
        cost = self.weight * graph.cost - self.gain[graph.origin, graph.target]
        return ReducedCosts(cost, float(self.threshold), self.member, self.remembered, self.penalty, self.primed)


class Priced(NamedTuple):
    """Routes below the threshold, the best first. After exact pricing, no route has a reduced cost below `least`."""

    routes: Routes
    least: float
    work: int
    finished: bool


@dataclass
class Pricer:
    """Prices kind number `kind`, or CARRIER, on a day. The routes that it returns belong to day number 0."""

    day: Day
    kind: int
    parameters: PricingParameters = PricingParameters()

    @cached_property
    def graph(self) -> Graph:
        """All that the kind can drive."""
        return build_graph(self.day, self.kind, self.parameters)

    @cached_property
    def _sparse(self) -> Graph:
        p = self.parameters
        return thinned(self.graph, p.nearest if len(self.day.stops) > p.small_day else p.small_nearest)

    def price(self, duals: PricingDuals, level: PricingLevel, count: int, max_work: float, budget: Budget) -> Priced:
        """Up to `count` ng-routes. If the labelling is cut short, `least` falls back on the completion bound."""
        if budget.expired():
            return Priced(Routes.of(0, ()), -math.inf, 0, False)
        heuristic, small = level == PricingLevel.HEURISTIC, len(self.day.stops) <= self.parameters.small_day
        graph = self.graph if level == PricingLevel.EXACT or (heuristic and small) else self._sparse
        reduced = duals.on(graph)
        bound, labels, fronts, finished = label_all(graph, reduced, heuristic, max_work, budget, self.parameters)
        if labels is None or fronts is None:
            return Priced(Routes.of(0, ()), min(bound, reduced.threshold), 0, finished)
        ends = np.argsort(fronts.route_cost, kind="stable")[:count]
        ends = ends[fronts.route_label[ends] >= 0]
        routes = self._traced(graph, labels, fronts.route_label[ends], fronts.route_way[ends])
        least = fronts.route_cost.min() if finished else bound
        return Priced(routes, float(least), int(labels.progress[at.WORK]), finished)

    def within(self, duals: PricingDuals, max_routes: int, max_work: float, budget: Budget) -> Routes | None:
        """For each set of stops, its cheapest valid route below the threshold. None if a limit is passed."""
        reduced = duals.on(self.graph)
        ahead = self.homeward(reduced, max_work, budget)
        return None if ahead is None else self._enumerate(reduced, ahead, max_routes, max_work, budget)

    def all_routes(self, budget: Budget) -> Routes | None:
        """The cheapest valid route for each set of stops, or None if they do not fit in time or memory."""
        size = len(self.day.stops) + 1
        no_cuts = np.zeros(size, dtype=np.int64)
        reduced = ReducedCosts(self.graph.cost, math.inf, no_cuts, no_cuts, np.zeros((0, 256)), 0)
        return self._enumerate(reduced, np.zeros((size, 1, 1)), self.parameters.max_labels, math.inf, budget)

    def homeward(self, reduced: ReducedCosts, max_work: float, budget: Budget) -> Floats | None:
        """Completion bounds by load and time, from ng-routes labelled backwards."""
        graph, order = mirrored(self.graph)
        reduced = reduced._replace(cost=reduced.cost[order], primed=0)  # the way out has paid for priming
        _, labels, _, finished = label_all(graph, reduced, False, max_work, budget, self.parameters)
        if not finished:
            return None
        if labels is None:
            return np.full((len(graph.lower), 1, 1), np.inf)
        used = labels.progress[at.USED]
        values, nodes = labels.values[1:used], labels.links[1:used, at.NODE]
        ticks = self.parameters.enumeration_ticks if is_timed(graph) else 0
        table = np.full((len(graph.lower), buckets(graph), ticks + 1), np.inf)
        load = (values[:, 1] / graph.width).astype(np.int64)
        time = (values[:, 2] / self.graph.upper[0, 1] * ticks).astype(np.int64) if ticks else np.zeros_like(load)
        np.minimum.at(table, (nodes, load, time), values[:, 0])
        return np.minimum.accumulate(np.minimum.accumulate(table, axis=1), axis=2)

    def _enumerate(
        self, reduced: ReducedCosts, ahead: Floats, max_routes: int, max_work: float, budget: Budget
    ) -> Routes | None:
        graph, max_labels = self.graph, self.parameters.max_labels
        slots = min(len(graph.lower) << min(len(graph.lower), 20), 1_000_000) | 1  # an odd size for the hash table
        labels = first_label(graph, reduced, 2, at.BEATEN + 1, slots)
        labels.values[0, DEPARTURE] = math.inf
        while (status := enumerate_routes(graph, reduced, ahead, labels, labels.progress[at.WORK] + SLICE)) != at.DONE:
            if labels.progress[at.FOUND] > max_routes or must_stop(labels, max_work, max_labels, budget):
                return None
            if status == at.FULL:
                labels = grown(labels)
        if labels.progress[at.FOUND] > max_routes:
            return None
        links = labels.links[: labels.progress[at.USED]]
        ends = np.flatnonzero((links[:, at.NODE] == 0) & (links[:, at.BEATEN] == 0))[1:]
        routes = self._traced(graph, labels, links[ends, at.PARENT], links[ends, at.WAY])
        routes.cost[:] = labels.values[ends, COST]
        return self._stowable(routes)

    def _stowable(self, routes: Routes) -> Routes:
        vehicle = self.day.vehicles[self.kind]
        if self.kind == CARRIER or not vehicle.compartments:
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


def pricers_of(day: Day, parameters: PricingParameters = PricingParameters()) -> list[Pricer]:
    """One for each kind, and then one for carriers. None does any work until it is asked."""
    return [Pricer(day, kind, parameters) for kind in (*range(len(day.vehicles)), CARRIER)]
