"""ILS-RVND-SP (Subramanian, Penna, Uchoa and Ochi, Algorithm 1): iterated local search, then set partitioning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fleetfit.core import validate
from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.day_alone import plan_with
from fleetfit.decomposition.routing.ils_partitioning import Partitioning
from fleetfit.decomposition.routing.parameters import IlsParameters
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.offer_table import ROUTING
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.papers.ils.search import IteratedLocalSearch
from fleetfit.heuristics.papers.solver import OnBetter, PaperSolver, Tours


@dataclass(frozen=True, kw_only=True)
class IlsSolver(PaperSolver):
    """ILS-RVND-SP as a day solver. An iteration is one descent to a local optimum.

    Attributes:
        restarts: MaxIter.
        mip_seconds: MaxTime, for each of the two solves.
        max_root_gap: MaxRootGap, as a fraction.
        workers: How many restarts run at once.
        parameters: What the paper leaves open.
    """

    name = "ils-rvnd-sp"
    features = ROUTING

    restarts: int = 30
    mip_seconds: float = 60.0
    max_root_gap: float = 0.02
    workers: int = 1
    parameters: IlsParameters = IlsParameters()

    def __post_init__(self) -> None:
        validate.settle(
            self,
            restarts=validate.count(self.name, "restarts", self.restarts, positive=True),
            **{f: validate.amount(self.name, f, getattr(self, f)) for f in ("mip_seconds", "max_root_gap")},
        )

    def _search(
        self,
        day: Day,
        offers: Sequence[Offer],
        start: Sequence[Tour],
        budget: Budget,
        pool: RoutePool | None,
        on_better: OnBetter,
    ) -> Tours | None:
        search = IteratedLocalSearch(day, offers, on_better)
        if serves(day, start):
            search.consider(start)
        while True:
            restarts_budget = replace(budget.share(self.parameters.restart_share), iterations=budget.iterations)
            search.restart_until(self.restarts, restarts_budget, start, self.workers)
            cut_short, began = restarts_budget.expired() and search.restarts < self.restarts, now()
            self._partition(search, budget)
            if not cut_short or budget.remaining() <= max(self.parameters.least_seconds, 2 * (now() - began)):
                break
        if pool is not None:
            room = int(self.parameters.pool_share * pool.capacity)
            most = min(room, self.parameters.pooled_per_stop * len(day.stops))
            pool.update([*reversed(search.routes.tours(most)), *(search.tours or ())])
        return search.tours

    def _partition(self, search: IteratedLocalSearch, budget: Budget) -> None:
        """Set partitioning, first with a free fleet and then with the best one: lines 4 to 11 of Algorithm 1."""
        if budget.expired() or self.mip_seconds == 0:
            return
        most = int(self.parameters.routes_a_second * budget.remaining()) if budget.timed else None
        routes = RoutePool([*search.routes.tours(most), *(search.tours or ())], capacity=10**9)
        if not routes:
            return
        if search.tours is not None:
            search.improve(search.tours, budget.share(self.parameters.start_share))  # s* is the first incumbent
        model = Partitioning(search, list(routes), self.parameters)
        first = replace(budget.share(self.parameters.free_fleet_share), iterations=budget.iterations)
        if model.solve(first, self.mip_seconds, self.max_root_gap) != "optimal" and search.tours is not None:
            model.fix_fleet()
            model.solve(budget, self.mip_seconds, math.inf)


ils_day_solver = IlsSolver()


def ils_rvnd_sp(
    problem: Problem,
    run: Run,
    *,
    restarts: int = IlsSolver.restarts,
    mip_seconds: float = IlsSolver.mip_seconds,
    max_root_gap: float = IlsSolver.max_root_gap,
) -> Plan:
    """The method. Its restarts run on all workers. The options are those of `IlsSolver`."""
    solver = IlsSolver(restarts=restarts, mip_seconds=mip_seconds, max_root_gap=max_root_gap, workers=run.workers)
    return plan_with(solver, problem, run)
