"""Routes a day that has a `route_rule`, which the compiled engines cannot call.

An engine routes the day without the rule. The checker then prices the routes that it met, and drops the vetoed ones.
Ruin and recreate goes on from there with every insertion priced by the checker, and set partitioning recombines all
the routes. The checker is slow, so this suits small days, and rules that leave most good routes alone.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import count

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.offers import day_cost
from fleetfit.core.plan.tour import CARRIER, Tour, make_tour
from fleetfit.decomposition.routing.parameters import RoutingParameters
from fleetfit.decomposition.routing.recombine import recombine
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.heuristics.common.pool import RoutePool

_REMEMBERED = 100_000
"""The most routes whose prices are kept."""


def improve_under_rule(
    best: Incumbent,
    start: Sequence[Tour],
    budget: Budget,
    pool: RoutePool,
    engine: Callable[[Incumbent, Sequence[Tour], Budget, RoutePool], None],
    p: RoutingParameters,
) -> None:
    """Searches for better tours than `best` holds. `engine` does the same for a day without a rule."""
    day, offers, search = best.day, best.offers, _Search(best, budget)
    relaxed, met = Incumbent(replace(day, route_rule=None), offers), RoutePool(capacity=p.rule_tours)
    engine(relaxed, start, budget.share(p.rule_engine_share), met)
    current = search.allowed(relaxed.tours or start)
    current = search.recreated(current, search.unserved(current))
    best.consider(current)
    search.allowed(tour for tour in met if not budget.expired())
    part = budget.share(p.rule_insertion_share)
    for _ in count() if budget.iterations is None else range(math.ceil(budget.iterations / p.rule_slowness)):
        if part.expired():
            break
        tours, removed = search.ruined(best.tours or current, p.rule_removed)
        best.consider(current := search.recreated(tours, removed))
    best.consider(recombine(day, offers, search.routes, best.tours, budget, p))
    pool.update([*search.routes, *(best.tours or ())])


class _Search:
    """The moves of ruin and recreate. `routes` gets every valid route that they look at."""

    def __init__(self, best: Incumbent, budget: Budget) -> None:
        self._day, self._offers, self._budget = best.day, best.offers, budget
        self._rng = random.Random(budget.seed)
        self._kinds = sorted({offer.vehicle for offer in best.offers if offer.count != 0})
        self._priced = lru_cache(_REMEMBERED)(self._price)
        self.routes = RoutePool()

    def allowed(self, tours: Iterable[Tour]) -> list[Tour]:
        """The tours that keep every rule, with their surcharges."""
        return [found for tour in tours if (found := self._priced(tour._replace(cost=0.0))) is not None]

    def unserved(self, tours: Sequence[Tour]) -> set[int]:
        """The stops that no tour visits."""
        return set(range(1, len(self._day.stops) + 1)).difference(*(tour.nodes for tour in tours))

    def ruined(self, tours: Sequence[Tour], most: int) -> tuple[list[Tour], set[int]]:
        """The tours without up to `most` random stops, and all stops that are then unserved."""
        stops = range(1, len(self._day.stops) + 1)
        removed = set(self._rng.sample(stops, self._rng.randint(1, min(most, len(stops)))))
        kept = [tour for tour in tours if removed.isdisjoint(tour.nodes)]
        for tour in tours:
            rest = tuple(node for node in tour.nodes if node not in removed)
            if any(rest) and rest != tour.nodes and not tour.amounts:
                kept += self.allowed([Tour(tour.vehicle, rest, 0.0)])
        return kept, self.unserved(kept)

    def recreated(self, tours: Sequence[Tour], missing: set[int]) -> list[Tour]:
        """Inserts each stop where it costs least, in random order. A stop that fits nowhere stays unserved."""
        tours = list(tours)
        for node in self._rng.sample(sorted(missing), len(missing)):
            choices = list(self._insertions(tours, node))
            tours = min(choices, key=lambda each: day_cost(self._day, self._offers, each), default=tours)
        return tours

    def _insertions(self, tours: Sequence[Tour], node: int) -> Iterator[list[Tour]]:
        """The stop on a tour of its own, and at its best place in each tour, on each kind."""
        for alone in self.allowed(Tour(kind, (node,), 0.0) for kind in (*self._kinds, CARRIER)):
            yield [*tours, alone]
        for at, tour in enumerate(tours):
            if self._budget.expired():
                return
            if tour.vehicle == CARRIER or tour.amounts:
                continue
            orders = [(*tour.nodes[:place], node, *tour.nodes[place:]) for place in range(len(tour.nodes) + 1)]
            for kind in self._kinds:
                if longer := self.allowed(Tour(kind, order, 0.0) for order in orders):
                    yield [*tours[:at], min(longer, key=lambda each: each.cost), *tours[at + 1 :]]

    def _price(self, tour: Tour) -> Tour | None:
        with suppress(InvalidPlanError):
            self.routes.add(found := make_tour(self._day, tour.vehicle, tour.nodes, tour.ways, tour.amounts))
            return found
        return None
