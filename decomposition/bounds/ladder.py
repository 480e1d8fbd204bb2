"""A proven bound that rises with the time given.

The first rung is the cheap bound. The second bounds each day by its routes, ever more finely, at the prices or counts
that a small master over the fleet asks for. The third hands small days to branch, cut and price.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.check import OPTIMAL_WITHIN, cost_scale, with_bound
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.plan.fleets import fleet_counts
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import count_types
from fleetfit.core.plan.trace import Round
from fleetfit.core.problem.features import features
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.cheap import HONOURED, cheap_floors
from fleetfit.decomposition.bounds.levels import FEW_LEVELS, LEVELS
from fleetfit.decomposition.bounds.masters import MasterSolution, ProgramMaster, TableMaster, table_shapes
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.decomposition.runtime.effort import Effort
from fleetfit.decomposition.runtime.executor import open_executor
from fleetfit.decomposition.runtime.jobs import Job

CHEAP_SHARE, CHEAP_SECONDS = 0.04, 4.0
"""Beside a search, the cheap bound gets the smaller of these."""
MOST_STOPS = 3000
"""A larger day keeps its cheap bound: one pricing of all its arcs would take gigabytes."""
SECONDS_PER_STOP = 0.004
"""With less processor time than this, a day's route bound does not overtake the cheap one."""
FEW_ROUTES = 10
"""With at most so many routes a day, whole vehicles matter more than fine prices."""
FIRST_PRICED, DEFAULT_PASSES = 3, 12


class Ladder:
    """The bound of one problem. `climb` may be called again, with a better plan.

    Attributes:
        bound: The best that is proven so far.
        exhausted: More time would not raise it.
    """

    def __init__(
        self, problem: Problem, run: Run, scheduler: Any = None, on_bound: Callable[[float], None] | None = None
    ) -> None:
        self._problem, self._run, self._scheduler, self._on_bound = problem, run, scheduler, on_bound
        self.bound, self.exhausted = -math.inf, bool(features(problem, beyond=HONOURED))
        self._days = [d for d, day in enumerate(problem.days) if 0 < len(day.stops) <= MOST_STOPS]
        self._floors: list[list[OptimalityCut]] | None = None
        self._master: ProgramMaster | TableMaster | None = None
        self._verdict: MasterSolution | None = None
        self._standings: dict[Any, Any] = {}
        self._asked: set[tuple[int, ...]] = set()
        self._level = self._passes = self._priced = 0
        self._cells: Any = None

    def cheap(self, budget: Budget) -> None:
        """The first rung, which needs no plan and no compiled code."""
        self._run.monitor.report("bounding")
        bound, self._floors = cheap_floors(self._problem, budget)
        self.raise_to(bound)

    def raise_to(self, bound: float | None) -> None:
        """Takes in a proven bound."""
        if bound is not None and self.bound < bound < math.inf:
            self.bound = bound
            self._run.monitor.report(bound=bound)
            if self._on_bound is not None:
                self._on_bound(bound)

    def worth(self, seconds: float) -> bool:
        """Whether so much time would raise the bound."""
        stops = sum(len(self._problem.days[d].stops) for d in self._days) * max(1, len(self._problem.kinds) // 10)
        enough = self._scheduler is not None or seconds * self._run.workers >= SECONDS_PER_STOP * stops
        return bool(self._days) and enough and not self.exhausted

    def reached(self, plan: Plan, gap: float | None) -> bool:
        """Whether the plan is proven to within `gap` percent, or else optimal."""
        return plan.cost - self.bound <= max((gap or 0.0) / 100 * abs(plan.cost), OPTIMAL_WITHIN * cost_scale(plan))

    def climb(self, plan: Plan, budget: Budget, gap: float | None = None, *, hand_over: bool = True) -> None:
        """Raises the bound until the budget ends or `gap` is reached. An iteration is one pass over the days."""
        if self._floors is None:
            self.cheap(budget.share(0.1).within(CHEAP_SECONDS) if self.worth(budget.remaining()) else budget)
        if self.reached(plan, gap) or budget.expired() or not self.worth(budget.remaining()):
            return
        self._run.monitor.report("bounding by routes")
        self._prepare(plan)
        least = 0.04 * budget.remaining() if budget.timed else 1.0
        passes = budget.iterations or (None if budget.timed else DEFAULT_PASSES)
        untold = replace(budget, iterations=None if budget.timed else 1)
        with open_executor(self._problem.days, default_day_solver, self._run.workers, self._scheduler) as executor:
            for _ in count() if passes is None else range(passes):
                if budget.remaining() < least or self.reached(plan, gap) or self.exhausted:
                    break
                self._take_pass(Effort(self._problem.days, untold.share(0.96), executor), hand_over)
                self._add_up(plan, budget)

    def bounded(self, plan: Plan) -> Plan:
        """The plan with the bound, and with the fleets that are proven worse."""
        plan, problem = with_bound(plan, self.bound), self._problem
        if self._master is None or self._verdict is None or self._run.budget.stop.is_set():
            return plan
        ranges = self._master.ranges(plan.cost, Budget.of(0.3 if self._run.budget.timed else None))
        named = {problem.vehicles[family].name: ends for family, ends in ranges.items()}
        telling = {name: (low, high) for name, (low, high) in named.items() if low or high <= 2 * plan.fleet[name] + 4}
        return replace(plan, fleet_ranges=telling)

    def _prepare(self, plan: Plan) -> None:
        from fleetfit.decomposition.bounds.goals import Goals  # loads Numba's kernels

        problem, typical = self._problem, cost_scale(plan) or 1.0
        self._tours = tours_of(problem, plan)
        self._counts = np.array([count_types(day, t) for day, t in zip(problem.days, self._tours, strict=True)])
        if self._master is not None:
            return
        self._fleet = np.array(fleet_counts(problem, plan), dtype=np.float64)
        self._few = self._counts.sum(axis=1).mean() <= FEW_ROUTES
        self._goals = Goals(FleetTerms.of(problem), typical / min(day.weight for day in problem.days))
        if self._few and table_shapes(problem):
            self._master = TableMaster(problem, typical)
        else:
            self._master = ProgramMaster(problem, typical, whole=self._counts.size <= 60 or self._few)
        for day, floors in enumerate(self._floors or ()):
            self._master.add(day, floors)

    def _take_pass(self, effort: Effort, hand_over: bool) -> None:
        self._passes += 1
        # Counts alone are slow to cover many kinds, so without tables the first passes are by prices.
        priced = isinstance(self._master, ProgramMaster) and len(self._problem.days) > 1
        if self._few and priced and self._passes <= FIRST_PRICED:
            self._price_days(effort)
        elif self._few or (len(self._problem.days) == 1 and self._passes % 4 != 1):
            self._by_counts(effort, hand_over)
        else:
            self._level = min(len(LEVELS) - 1, (self._passes - 1) // (4 if len(self._problem.days) == 1 else 3))
            self.exhausted = self._passes > 12 * len(LEVELS)
            self._price_days(effort)

    def _price_days(self, effort: Effort) -> None:
        """By turns, at the fleet that seems cheapest and at prices that pay for it."""
        if len(self._problem.days) == 1:
            self._ascend(effort, {0: self._goals.alone()}, 1.0 if self._is_last(effort, 3) else 0.5)
        elif self._passes % 2 == 0 and not self._is_last(effort, 1.5):
            if self._verdict is not None:
                self._fleet = self._fleet + 0.5 * (self._verdict.fleet - self._fleet)
            goal = self._goals.at_fleet(self._fleet)
            self._ascend(effort, dict.fromkeys(self._days, goal), 0.55 if self._is_last(effort, 5) else 0.3)
        else:
            self._by_prices(effort, 1.0 if self._is_last(effort, 2) else 0.5)

    def _by_prices(self, effort: Effort, share: float) -> None:
        days = range(len(self._problem.days))
        cheap = [-floors[0].slopes if floors else self._goals.guess for floors in self._floors or ()]
        latest = [self._standings[d].prices.vehicles if d in self._standings else cheap[d] for d in days]
        goals = self._goals.at_prices(latest, self._fleet)
        self._ascend(effort, {d: goals[d] for d in self._days}, share)

    def _is_last(self, effort: Effort, passes: float) -> bool:
        """Whether the time left is too short for so many more passes at this level."""
        return effort.ms_per_stop < passes * 2000 * SECONDS_PER_STOP * LEVELS[self._level].work / LEVELS[0].work

    def _by_counts(self, effort: Effort, hand_over: bool) -> None:
        """Asks each day about the counts that the master leans on. When all have been asked, it looks closer."""
        counts = self._counts if self._verdict is None else self._verdict.counts.round(6)
        if self._cells is not None:
            self.exhausted = not self._cells.refine(counts, effort.budget)
            return
        asked = {d: (d, self._level, *counts[d].tolist()) for d in self._days}
        fresh = {d: self._goals.at_counts(counts[d]) for d, key in asked.items() if key not in self._asked}
        self._asked.update(asked.values())
        if fresh:
            self._ascend(effort, fresh, 0.5 if len(self._problem.days) > 1 else 0.2, counted=True)
        elif hand_over and isinstance(self._master, TableMaster) and self._level and self._can_branch():
            from fleetfit.decomposition.bounds.cells import Cells

            self._cells = Cells(self._problem.days, self._master, self._tours, self._run.workers)
        elif self._few:
            self.exhausted, self._level = self._level == len(FEW_LEVELS) - 1, min(len(FEW_LEVELS) - 1, self._level + 1)

    def _can_branch(self) -> bool:
        from fleetfit.decomposition.bounds.cells import can_branch

        return all(can_branch(day, tours) for day, tours in zip(self._problem.days, self._tours, strict=True))

    def _ascend(self, effort: Effort, goals: Mapping[int, Any], share: float, *, counted: bool = False) -> None:
        from fleetfit.decomposition.bounds.ascent import Ascend

        assert self._master is not None
        level = (FEW_LEVELS if self._few and counted else LEVELS)[self._level]
        jobs = []
        for day, goal in goals.items():
            # Counts that are too few drive prices up without end, so only the same counts go on from such a standing.
            own = self._standings.get((day, *goal.counts.tolist())) if counted else None
            standing = own or self._standings.get(day)
            suited = level.on(self._problem.days[day], int(self._counts[day].sum()))
            task = Ascend(goal, suited, self._goals.guess, standing, () if standing else self._tours[day])
            if counted and standing:
                running = sum(tour.cost for tour in self._tours[day])
                task = replace(task, bold=not own, enough=running + self._goals.worth(self._counts[day] - goal.counts))
            jobs.append(Job(day=day, offers=(), task=task))
        for job, answer in effort.run(jobs, 1e3, share):
            standing, floors = answer.value
            self._standings.setdefault(job.day, standing)
            self._standings[(job.day, *goals[job.day].counts.tolist()) if counted else job.day] = standing
            self._master.add(job.day, floors)
        self._priced = len(jobs)

    def _add_up(self, plan: Plan, budget: Budget) -> None:
        assert self._master is not None
        seconds = max(0.3, 0.03 * budget.remaining()) if budget.timed else None
        if (verdict := self._master.solve(replace(Budget.of(seconds), stop=budget.stop))) is not None:
            self._verdict = verdict
            self.raise_to(verdict.bound)
            self._run.monitor.record(
                Round(objective=plan.cost, bound=self.bound, proven=True, days_priced=self._priced)
            )
