"""One day's valid routes of least reduced cost, under any costs on arcs and every rule that the checker knows.

    reduced cost of r = weight * cost[r] + the sum of `arcs[kind, i, j]` over its legs

Labelling solves a relaxation: it admits ng-routes, and leaves out compartments, pickups, waiting, overtime, breaks, the
gaps between windows, `min_paid_hours` and any `route_rule`. The checker prices what it finds. Where the relaxation's
least reduced cost stays below the best valid route's, a depth-first search over elementary routes closes the gap.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.parameters import Count, Parameters, Positive
from fleetfit.core.plan.tour import CARRIER, Tour, make_tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import Feature, day_features
from fleetfit.core.travel.roads import Roads
from fleetfit.decomposition.exact.graph import with_ways
from fleetfit.decomposition.exact.honoured import LABELLED
from fleetfit.decomposition.exact.kernels import arrays as at
from fleetfit.decomposition.exact.kernels.paths import next_route
from fleetfit.decomposition.exact.kernels.subsets import DEPARTURE
from fleetfit.decomposition.exact.labels import SLICE, first_label
from fleetfit.decomposition.exact.parameters import PricingParameters
from fleetfit.decomposition.exact.pricing import MOST_ENUMERATED_STOPS, Pricer, PricingDuals, PricingLevel

HONOURED = LABELLED | {
    Feature.PICKUPS,
    Feature.OVERTIME,
    Feature.BREAKS,
    Feature.SEVERAL_WINDOWS,
    Feature.MIN_PAID,
    Feature.ROUTE_RULE,
}

_NEED_EVERY_PATH = frozenset({Feature.BREAKS, Feature.ROUTE_RULE})


@dataclass(frozen=True, kw_only=True)
class RouteSearchParameters(Parameters):
    """The numbers that steer this search. Work is in labelling steps, and is limited only without a deadline.

    Attributes:
        max_work: The work at which one kind's labelling, or its depth-first search, is given up.
        work_with_routes: The same for the depth-first search once there are routes to return.
        checker_work: The work that one call of the checker counts as.
        pricing: Those of labelling.
    """

    max_work: Positive = 1.5e9
    work_with_routes: Positive = 5e7
    checker_work: Count = 20_000
    pricing: PricingParameters = PricingParameters()


class RouteCosts(NamedTuple):
    """What is added to a tour's weighted cost. Infinity forbids.

    Attributes:
        arcs: By [kind, from node, to node].
        carrier: By node, for sending the stop by carrier.
    """

    arcs: Floats
    carrier: Floats

    def of(self, tour: Tour) -> float:
        """What they add to one tour."""
        if tour.vehicle == CARRIER:
            return float(self.carrier[tour.nodes[0]])
        return float(sum(self.arcs[tour.vehicle, i, j] for i, j in pairwise((0, *tour.nodes, 0))))


def needing_more_paths(day: Day) -> frozenset[Feature]:
    """The features under which a route may need a path through junctions that is no quicker, cheaper or shorter.

    The day's ways lack such paths, so no search over them proves anything.
    """
    junctions = isinstance(day.travel, Roads) and day.travel.has_junctions
    return day_features(day, beyond=set(Feature) - _NEED_EVERY_PATH) & _NEED_EVERY_PATH if junctions else frozenset()


class RouteSearch:
    """Collects tours whose reduced cost is below `-tolerance`, other than those to `skip`.

    Attributes:
        found: The reduced cost of each.
        least: No elementary route that is wanted has a lower reduced cost, to within the tolerance. At most 0.
    """

    def __init__(
        self,
        day: Day,
        costs: RouteCosts,
        tolerance: float,
        skip: Callable[[Tour], bool],
        budget: Budget,
        *,
        elementary: bool = True,
        parameters: RouteSearchParameters = RouteSearchParameters(),
    ) -> None:
        self._day, self._costs, self._tolerance, self._skip = day, costs, tolerance, skip
        self._budget, self._elementary, self._parameters = budget, elementary, parameters
        self._max_work = math.inf if budget.timed else parameters.max_work
        self.found: dict[Tour, float] = {}
        self.least = -math.inf

    @property
    def best(self) -> float:
        """The least reduced cost found, or 0."""
        return min(self.found.values(), default=0.0)

    @property
    def proven(self) -> bool:
        """Whether no elementary route has a lower reduced cost than `best`."""
        return self.least >= self.best

    def run(self, *, exact: bool) -> None:
        """Labels heuristically and then, if `exact`, goes on to a proof."""
        for node in np.flatnonzero(np.isfinite(self._day.nodes.carrier)).tolist():
            self._consider(CARRIER, [node], ())
        pricers = [self._pricer(kind) for kind in range(len(self._day.vehicles)) if self._day.stops]
        for pricer in pricers:
            self._label(pricer, PricingLevel.HEURISTIC)
        if exact:
            bounds = [self._label(pricer, PricingLevel.EXACT) for pricer in pricers]
            by_promise = sorted(zip(bounds, pricers, strict=True), key=lambda pair: pair[0])
            still_open = [bound for bound, pricer in by_promise if not self._closes(bound, pricer)]
            self.least = min([self.best, *still_open])
        elif not self.found:
            for pricer in pricers:
                self._label(pricer, PricingLevel.SPARSE)

    def _pricer(self, kind: int) -> Pricer:
        """A pricer without the forbidden arcs, which tries the cheapest way out of a node first."""
        pricer = Pricer(self._day, kind, self._parameters.pricing)
        graph = pricer.graph
        cost = self._day.weight * graph.cost + self._costs.arcs[kind, graph.origin, graph.target]
        order = np.lexsort((cost, graph.origin))
        pricer.graph = with_ways(graph, order[np.isfinite(cost[order])])
        return pricer

    def _duals(self, kind: int) -> PricingDuals:
        """Only routes that beat the best so far by the tolerance are below their threshold."""
        no_cuts = np.zeros(len(self._day.stops) + 1, dtype=np.int64)
        threshold = self.best - self._tolerance
        return PricingDuals(
            self._day.weight, -self._costs.arcs[kind], threshold, no_cuts, no_cuts, np.zeros((0, 256)), 0
        )

    def _label(self, pricer: Pricer, level: PricingLevel) -> float:
        """Considers the best route for each last stop. At the exact level, returns a bound on the kind's routes."""
        duals = self._duals(pricer.kind)._replace(threshold=-self._tolerance)
        priced = pricer.price(duals, level, len(self._day.stops), self._max_work, self._budget)
        for nodes, ways in zip(priced.routes.nodes.tolist(), priced.routes.ways.tolist(), strict=True):
            visits = [node for node in nodes if node]
            if self._elementary and len(set(visits)) < len(visits):
                self._consider(pricer.kind, list(dict.fromkeys(visits)), ())
            else:
                self._consider(pricer.kind, visits, ways[: len(visits) + 1])
        return priced.least

    def _closes(self, bound: float, pricer: Pricer) -> bool:
        """Whether the kind has no route that beats the best, by its bound or after a search of all that might."""
        duals, p = self._duals(pricer.kind), self._parameters
        if bound >= duals.threshold:
            return True
        if len(self._day.stops) > MOST_ENUMERATED_STOPS:
            return False
        graph = pricer.graph
        reduced = duals.on(graph)
        if (ahead := pricer.homeward(reduced, self._max_work, self._budget)) is None:
            return False
        graph = graph._replace(cost=np.zeros_like(graph.cost), per_minute=self._day.weight * graph.per_minute)
        labels = first_label(graph, reduced, 2, at.BEATEN + 1, 0)
        labels.values[0, DEPARTURE], labels.links[0, at.NEXT] = math.inf, 0
        progress = labels.progress
        while (status := next_route(graph, reduced, ahead, labels, progress[at.WORK] + SLICE)) != at.DONE:
            if status == at.FULL:
                ways = labels.links[1 : progress[at.USED] + 1, at.WAY]
                self._consider(pricer.kind, graph.target[ways[:-1]].tolist(), graph.choice[ways].tolist())
                reduced = reduced._replace(threshold=self.best - self._tolerance)
                progress[at.WORK] += p.checker_work
            most = p.work_with_routes if self.found and not self._budget.timed else self._max_work
            if progress[at.WORK] > most or self._budget.expired():
                return False
        return True

    def _consider(self, kind: int, nodes: Sequence[int], ways: Sequence[int]) -> None:
        """Keeps a route if the checker accepts it, and its reduced cost at the checker's price is negative."""
        if self._skip(Tour(kind, tuple(nodes), 0.0, tuple(ways))):
            return
        has_ways = isinstance(self._day.travel, Roads)
        with suppress(InvalidPlanError):
            tour = make_tour(self._day, kind, nodes, (ways or [0] * (len(nodes) + 1)) if has_ways else ())
            if (reduced := self._day.weight * tour.cost + self._costs.of(tour)) < -self._tolerance:
                self.found[tour] = reduced
