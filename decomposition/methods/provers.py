"""The three ways to raise a problem's lower bound, each of which works in turns: enumeration, a tree, and Benders."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Protocol

from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.check import cost_scale
from fleetfit.core.plan.fleets import fleet_counts
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import count_types
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.core.threads import Threads
from fleetfit.decomposition.bounds.schedule import BoundSchedule
from fleetfit.decomposition.exact.column_master import choose_columns
from fleetfit.decomposition.exact.day_columns import enumerate_columns
from fleetfit.decomposition.exact.parameters import SearchParameters
from fleetfit.decomposition.exact.pricing import pricers_of
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Incumbent, Scope
from fleetfit.decomposition.exact.search import BranchAndCut
from fleetfit.decomposition.exact.supply import fleet_supply
from fleetfit.decomposition.exact.tracer import Tracer
from fleetfit.decomposition.fleet.steering import Steering

_AGREE, _MET = 1e-6, 1e-9
"""As shares of a cost: how far checker and master may differ, and a gap that is only noise."""


class Prover(Protocol):
    """Raises the bound, and may meet a better plan on the way."""

    def can_go_on(self, plan: Plan | None, seconds: float) -> bool:
        """Whether so much time could raise its bound."""

    def take_turn(self, plan: Plan | None, budget: Budget, seconds: float) -> tuple[Plan | None, float]:
        """Works for about `seconds`, and never beyond the budget.

        Returns `plan` or a cheaper one, and a proven bound, which is infinite if no plan exists.
        """


class Enumeration:
    """Lists each day's columns, and chooses among them by one integer program. It has a single turn.

    Attributes:
        complete: All days were listed.
    """

    def __init__(self, problem: Problem, run: Run, share: float) -> None:
        self._problem, self._run, self._share = problem, run, share
        self._tried = self.complete = False

    def can_go_on(self, plan: Plan | None, seconds: float) -> bool:
        """Until it has had its turn."""
        return not self._tried

    def take_turn(self, plan: Plan | None, budget: Budget, seconds: float) -> tuple[Plan | None, float]:
        """Takes its share of the budget, however long the turn. There is no bound unless all days are listed."""
        problem, run, self._tried = self._problem, self._run, True
        budget = replace(budget.share(self._share), iterations=None)
        run.monitor.report("enumerating each day")
        with Threads(run.workers) as threads:
            found = list(threads.map(lambda day: enumerate_columns(day, budget), problem.days))
        complete = [day for day in found if day is not None]
        if len(complete) < len(found):
            return plan, -math.inf
        self.complete = True
        run.monitor.report("choosing the fleet")
        best, bound = choose_columns(fleet_supply(problem), complete, budget, run.workers)
        if best is None:
            return plan, bound
        new = _plan_of(problem, best)
        proven = bound >= best.cost - _MET * cost_scale(new) and math.isclose(new.cost, best.cost, rel_tol=_AGREE)
        return cheaper(plan, new), new.cost if proven else bound


class Tree:
    """Branch, cut and price over all days. A turn ends between two nodes, and the next goes on from there."""

    def __init__(
        self,
        problem: Problem,
        steering: Steering,
        parameters: SearchParameters,
        *,
        suits: Callable[[Plan | None], bool] = lambda _: True,
        threads: Executor | None = None,
        gap: float | None = None,
    ) -> None:
        """`suits` tells from a plan's routes whether labelling will finish. It stops at a `gap` in percent."""
        self._problem, self._steering, self._parameters = problem, steering, parameters
        self._suits, self._threads, self._gap = suits, threads, (gap or 0.0) / 100
        self._search: BranchAndCut | None = None

    @property
    def started(self) -> bool:
        """Whether it has had a turn."""
        return self._search is not None

    def can_go_on(self, plan: Plan | None, seconds: float) -> bool:
        """While a node is open."""
        return self._suits(plan) if self._search is None else self._search.active

    def take_turn(self, plan: Plan | None, budget: Budget, seconds: float) -> tuple[Plan | None, float]:
        """An iteration is one node. A user who steers the tree gets it in one turn."""
        problem = self._problem
        search = self._search = self._search or self._root(plan)
        scope = search.scope
        if plan is not None:
            scope.consider(Incumbent(plan.cost, tours_of(problem, plan), fleet_counts(problem, plan)))
        start = scope.best
        self._steering.run.monitor.report("proving")
        if budget.timed and budget.iterations is None and not self._steering.steered:
            search.run(budget, self._gap, pause=now() + seconds)
        else:
            search.run(budget, self._gap)
        if scope.best is None:
            return None, math.inf if search.proven else search.waiting_bound
        return plan if scope.best is start else cheaper(plan, _plan_of(problem, scope.best)), search.waiting_bound

    def _root(self, plan: Plan | None) -> BranchAndCut:
        problem, monitor = self._problem, self._steering.run.monitor
        pricers = [pricers_of(day, self._parameters.pricing) for day in problem.days]
        supply = fleet_supply(problem, totals=len(problem.days) == 1, carriers=True)
        scope = Scope(supply, pricers, self._parameters, self._threads, monitor, tracer := Tracer(self._steering))
        tours = [] if plan is None else tours_of(problem, plan)
        search = BranchAndCut(scope, Routes.joined(Routes.of(number, part) for number, part in enumerate(tours)))
        self._steering.on_tours = lambda number, added: tracer.keep(problem.days[number], added)
        scope.on_bound = lambda bound: monitor.report(
            bound=min(bound, search.waiting_bound) if scope.best is not None else None
        )
        return search


class Benders:
    """The bound schedule. Under a deadline, a turn is one pass over the days."""

    def __init__(self, schedule: BoundSchedule, gap: float | None) -> None:
        self._schedule, self._gap = schedule, gap

    def can_go_on(self, plan: Plan | None, seconds: float) -> bool:
        """It starts from a plan's routes."""
        return plan is not None and self._schedule.can_improve(seconds)

    def take_turn(self, plan: Plan | None, budget: Budget, seconds: float) -> tuple[Plan | None, float]:
        """An iteration is one pass."""
        assert plan is not None
        one_pass = budget.timed and budget.iterations is None
        self._schedule.improve(plan, replace(budget, iterations=1) if one_pass else budget, self._gap)
        return plan, self._schedule.bound


def cheaper(first: Plan | None, second: Plan | None) -> Plan | None:
    """The cheaper of two plans that may be missing, or the first if they cost the same."""
    return min((plan for plan in (first, second) if plan is not None), key=lambda plan: plan.cost, default=None)


def _plan_of(problem: Problem, found: Incumbent) -> Plan:
    """A solution's plan, without vehicles that never go out and that are owned only because they cost nothing."""
    needed = map(max, zip(*(count_types(d, t) for d, t in zip(problem.days, found.tours, strict=True)), strict=True))
    fleet = [
        min(owned, max(most, v.min_owned, v.owned))
        for v, owned, most in zip(problem.kinds, found.fleet, needed, strict=True)
    ]
    return assemble(problem, found.tours, found.fleet if problem.fleet_rows else fleet)
