"""Bounds on a day's cost at single vectors of vehicle counts, by branch, cut and price.

A search with at most m[k] vehicles of each kind k, all free of charge, has a lower bound L at any time. Routes that use
fewer vehicles are among its solutions, so

    Q(n) >= L      for all n <= m

This is a logic-based Benders cut (Hooker and Ottosson 2003). It is not affine, so only the `TableMaster` takes it. m is
`counts`, and L is the search's `waiting_bound`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fleetfit.core.arrays import Floats
from fleetfit.core.audit import Audit, Claim
from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Count, Parameters
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.threads import Threads
from fleetfit.decomposition.bounds.masters import TableMaster
from fleetfit.decomposition.exact.day_solver import labels_suit, unsupported
from fleetfit.decomposition.exact.parameters import SearchParameters
from fleetfit.decomposition.exact.pricing import pricers_of
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.search import BranchAndCut, day_scope
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.heuristics.common.pool import RoutePool


@dataclass(frozen=True, kw_only=True)
class SubproblemParameters(Parameters):
    """The numbers that steer the exact subproblems.

    Attributes:
        iterations_per_stop: Those of the heuristic that gives a search its incumbent.
        first_routes: The most of that heuristic's routes that the search starts with.
        search: Tighter than usual, as a labelling that runs away would hold up all other days.
    """

    iterations_per_stop: Count = 200
    first_routes: Count = 200
    search: SearchParameters = SearchParameters(max_stops=100, max_work=2e8)

    def suit(self, day: Day, tours: Sequence[Tour]) -> bool:
        """Whether branching could add to the Lagrangian bound of a day with such routes."""
        small = len(day.stops) <= self.search.max_stops
        return small and labels_suit(day, [len(tour.nodes) for tour in tours], self.search) and not unsupported(day)


class ExactSubproblems:
    """One search for each day and vector of counts that the master has chosen."""

    def __init__(
        self, days: Sequence[Day], tours: Sequence[Sequence[Tour]], audit: Audit, parameters: SubproblemParameters
    ) -> None:
        self._days, self._tours, self._audit, self._parameters = days, tours, audit, parameters
        # The counts include hired vehicles, so the limit on owning is the master's concern.
        self._unlimited = [replace(day, max_fleet=None) for day in days]
        self._pricers = [pricers_of(day, parameters.search.pricing) for day in self._unlimited]
        self._searches: dict[tuple[int, tuple[int, ...]], BranchAndCut] = {}

    def refine(self, master: TableMaster, counts: Floats, budget: Budget, workers: int) -> bool:
        """Takes one more node in each day's search at its `counts`, and tells the master. False if none can go on."""
        points = [(d, tuple(round(n) for n in row)) for d, row in enumerate(counts.tolist()) if self._days[d].stops]
        points = [point for point in points if point not in self._searches or self._searches[point].active]
        with Threads(workers) as threads:
            bounds = threads.map(lambda point: self._step(point[0], point[1], budget), points)
            for (number, most), bound in zip(points, bounds, strict=True):
                master.add_count_bound(number, most, bound)
                self._audit.claim(self._days[number], [Claim.up_to(most, bound)])
        return bool(points)

    def _step(self, number: int, counts: tuple[int, ...], budget: Budget) -> float:
        if budget.expired():
            return -math.inf
        if (search := self._searches.get((number, counts))) is None:
            day, offers = self._unlimited[number], [Offer(k, n, 0.0) for k, n in enumerate(counts) if n]
            p, pool = self._parameters, RoutePool(capacity=self._parameters.first_routes)
            quick = replace(budget, iterations=p.iterations_per_stop * len(day.stops)).reseeded(number)
            tours = default_day_solver(day, offers, self._tours[number], quick, pool).tours
            scope = day_scope(self._pricers[number], offers, tours, p.search)
            search = self._searches[number, counts] = BranchAndCut(scope, Routes.of(0, [*pool, *self._tours[number]]))
        search.step(budget)
        if search.scope.best is not None:
            self._audit.know(self._days[number], search.scope.best.tours)
        return math.inf if search.proven and search.scope.best is None else search.waiting_bound
