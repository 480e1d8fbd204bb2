"""ILS-RVND (Algorithm 2): restarts of the iterated local search, and the pool of routes that they leave."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Count, Parameters
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.threads import Threads
from fleetfit.heuristics.common.chance import random_state
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.heuristics.common.offer_table import place_start
from fleetfit.heuristics.papers.ils.archive import Archive
from fleetfit.heuristics.papers.ils.instance import build_instance, longest_route, read_tours
from fleetfit.heuristics.papers.ils.kernels.construct import Recipe, construct
from fleetfit.heuristics.papers.ils.kernels.descent import new_workspace
from fleetfit.heuristics.papers.ils.kernels.iterate import ITERATIONS, LOGGED, iterate, new_log
from fleetfit.heuristics.papers.ils.kernels.state import new_solution
from fleetfit.heuristics.papers.solver import OnBetter

_UNLIMITED = 2**62


@dataclass(frozen=True, kw_only=True)
class IlsParameters(Parameters):
    """The paper's settings for one restart.

    Attributes:
        patience_from_start: MaxIterILS when a solution is given. From a constructed one it is n + v.
        gammas: The weight gamma of the insertion criterion is drawn from so many values: 0, 0.05, 0.10 and so on.
    """

    patience_from_start: Count = 1000
    gammas: Count = 35


class _Restart(NamedTuple):
    tours: tuple[Tour, ...] | None
    iterations: int
    routes: Archive


class IteratedLocalSearch(Incumbent):
    """ILS-RVND on one day under given offers. It keeps the best tours over all of its calls.

    Attributes:
        tours: s*, or None while no solution is known.
        cost: f(s*).
        routes: RoutePool.
        restarts: How many restarts have been made.
    """

    def __init__(
        self, day: Day, offers: Sequence[Offer], on_better: OnBetter = None, parameters: IlsParameters = IlsParameters()
    ) -> None:
        super().__init__(day, offers, on_better)
        self.routes = Archive()
        self.restarts = 0
        self._parameters = parameters
        self._instance = build_instance(day, offers)
        self._longest = longest_route(self._instance)
        self._threads = threading.local()
        self._improvements = 0

    def restart_until(self, restarts: int, budget: Budget, start: Sequence[Tour] = (), workers: int = 1) -> None:
        """Makes restarts until there have been `restarts`, or the budget ends. The very first begins from `start`.

        Each restart has a random stream of its own, so the result does not depend on `workers`.
        """
        left = _UNLIMITED if budget.iterations is None else budget.iterations

        def attempt(number: int) -> _Restart | None:
            if number > 0 and (left <= 0 or budget.expired()):
                return None
            return self._restart((budget.seed, 0, number), () if number else start, budget, left)

        with Threads(workers) as threads:
            each = threads.map if workers > 1 and budget.iterations is None else map
            for found in each(attempt, range(self.restarts, restarts)):
                if found is not None:
                    self.restarts += 1
                    left -= found.iterations
                    self.routes.absorb(found.routes)
                    self.consider(found.tours)

    def improve(self, tours: Sequence[Tour], budget: Budget) -> None:
        """One run from a given solution, which leaves the pool as it is (Algorithm 1, lines 15 to 20)."""
        self._improvements += 1
        self.consider(tours)
        most = _UNLIMITED if budget.iterations is None else budget.iterations
        self.consider(self._restart((budget.seed, 1, self._improvements), tours, budget, most).tours)

    def _restart(self, keys: tuple[int, ...], start: Sequence[Tour], budget: Budget, most: int) -> _Restart:
        instance, stops, routes = self._instance, len(self.day.stops), Archive()
        if not hasattr(self._threads, "arrays"):
            rows = stops + len(instance.offers) + 1
            solutions = (new_solution(rows, self._longest) for _ in range(2))
            self._threads.arrays = (*solutions, new_workspace(self._longest), new_log(rows + 4096, self._longest))
        current, best, work, log = self._threads.arrays
        work.random[:] = random_state(*keys)
        work.known["pair"] = 0  # what is remembered decides when a search pauses, and so must not depend on the thread

        placed = place_start(self.day, self.offers, start)
        given = np.array([entry for offer, tour in placed for entry in (offer, *tour.nodes, 0)], dtype=np.int64)
        waiting = ~np.isin(np.arange(stops + 1), [0, *(node for _, tour in placed for node in tour.nodes)])
        random = np.random.default_rng(work.random)
        nearest, parallel, twentieths = random.integers((2, 2, self._parameters.gammas)).tolist()
        recipe = Recipe(bool(nearest), bool(parallel), twentieths / 20)
        construct(instance, current, given, waiting, recipe, work.random)
        if waiting.any():
            return _Restart(None, 1, routes)

        vehicles = int(np.count_nonzero(current.size[: current.routes[0]]))
        patience = self._parameters.patience_from_start if placed else stops + vehicles
        counters, done = np.zeros(3, np.int64), False
        while not done:
            done = iterate(instance, current, best, work, log, counters, patience, most) or budget.expired()
            routes.add(log, counters[LOGGED])
        tours = read_tours(instance, best if counters[ITERATIONS] else current)
        return _Restart(tours, int(counters[ITERATIONS]), routes)
