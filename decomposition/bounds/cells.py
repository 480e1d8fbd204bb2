"""The top rung: branch, cut and price on one day with given counts of vehicles."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.threads import Threads
from fleetfit.decomposition.bounds.masters import TableMaster
from fleetfit.decomposition.exact.day_solver import labels_suit, unsupported
from fleetfit.decomposition.exact.pricing import Pricer, pricers_of
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Limits, Scope
from fleetfit.decomposition.exact.search import BranchAndCut, consider_tours
from fleetfit.decomposition.exact.supply import offer_supply
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.heuristics.common.pool import RoutePool

MOST_STOPS = 100
LIMITS = Limits(most_work=2e8)
"""A labelling that runs away would hold up all other days."""


def can_branch(day: Day, tours: Sequence[Tour]) -> bool:
    """Whether branching could add to the route bound of a day with such routes."""
    return (
        len(day.stops) <= MOST_STOPS and labels_suit(day, [len(tour.nodes) for tour in tours]) and not unsupported(day)
    )


class Cells:
    """One search for each day and counts that the master has leant on."""

    def __init__(self, days: Sequence[Day], master: TableMaster, tours: Sequence[Sequence[Tour]], workers: int) -> None:
        self._days, self._master, self._tours, self._workers = days, master, tours, workers
        self._pricers: dict[int, list[Pricer]] = {}
        self._searches: dict[tuple[int, tuple[int, ...]], BranchAndCut] = {}

    def refine(self, counts: Floats, budget: Budget) -> bool:
        """Takes one more node in each day's cell. False if no cell can go further."""
        cells = [(d, tuple(round(n) for n in row)) for d, row in enumerate(counts.tolist()) if self._days[d].stops]
        cells = [cell for cell in cells if cell not in self._searches or self._searches[cell].active]
        with Threads(self._workers) as threads:
            for cell, bound in zip(
                cells, threads.map(lambda cell: self._step(cell[0], cell[1], budget), cells), strict=True
            ):
                self._master.add_count_bound(*cell, bound)
        return bool(cells)

    def _step(self, number: int, counts: tuple[int, ...], budget: Budget) -> float:
        if budget.expired():
            return -math.inf
        if (search := self._searches.get((number, counts))) is None:
            day, offers = self._days[number], [Offer(k, n, 0.0) for k, n in enumerate(counts) if n]
            quick = replace(budget, iterations=200 * len(day.stops)).reseeded(number)
            tours = default_day_solver(day, offers, self._tours[number], quick, pool := RoutePool(capacity=200)).tours
            pricers = self._pricers.setdefault(number, pricers_of(day, LIMITS.memory))
            consider_tours(scope := Scope(offer_supply(day, offers), [pricers], LIMITS), offers, tours)
            search = self._searches[number, counts] = BranchAndCut(scope, Routes.of(0, [*pool, *self._tours[number]]))
        search.step(budget)
        return math.inf if search.proven and search.scope.best is None else search.waiting_bound
