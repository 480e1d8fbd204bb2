"""The default method."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.ladder import CHEAP_SECONDS, CHEAP_SHARE, Ladder
from fleetfit.decomposition.fleet.horizon import Step
from fleetfit.decomposition.fleet.stability import unsettled
from fleetfit.decomposition.methods.exact import is_small, prove
from fleetfit.decomposition.methods.one_day import solve_one_day
from fleetfit.decomposition.methods.rmh import quick_rmh
from fleetfit.decomposition.routing.day_solver import slowness
from fleetfit.decomposition.runtime.checkpoint import Checkpoint
from fleetfit.heuristics.common.protocol import DaySolver

MANY_DAYS = ((9, 16, 36), (0.0, 0.35, 0.52))
ONE_DAY = ((60, 120, 600), (0.0, 0.05, 0.4))
"""By the milliseconds of processor time for each stop, the share of the time that the search can spare."""
FIRST_TURN = 0.08
"""With a gap to reach, search and bound take turns. The first is this share of the time, and each is twice the last."""


def auto(
    problem: Problem,
    run: Run,
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: Path | None = None,
    resume: bool = False,
    gap: float | None = None,
) -> Plan:
    """The day solver for one day, and the restricted master heuristic for many, and then a proven bound.

    A small problem gets only a short search, and the rest of the budget goes into a proof. A large one gets a cheap
    bound, and a better one with the time that the search can spare. A named day solver gets the whole budget.

    Args:
        gap: Stop once the plan is proven to within so many percent.
    """
    gap = None if gap is None else validate.amount("auto", "gap", gap)
    turns = _Turns(problem, run, {"day_solver": day_solver, "checkpoint": checkpoint, "resume": resume}, scheduler)
    if day_solver is not None and gap is None:
        return turns.finish(turns.search(run.budget))
    if day_solver is None and scheduler is None and is_small(problem):
        return turns.finish(turns.prove(gap))
    turns.ladder.cheap(run.budget.share(CHEAP_SHARE).within(CHEAP_SECONDS))
    if gap is not None and run.budget.timed:
        return turns.finish(turns.until(gap))
    share = _spare_share(problem, run)
    share *= turns.ladder.worth(share * run.budget.remaining()) if share else 0.0
    plan = turns.search(replace(run.budget.share(1 - share), iterations=run.budget.iterations))
    if share and plan.unsettled == "fleet":
        plan = turns.search(run.budget.share(0.6), plan)
    if share or gap is not None:
        turns.ladder.climb(plan, replace(run.budget, iterations=None), gap)
    if share and run.budget.iterations is None and run.budget.remaining() > 1 and not turns.ladder.reached(plan, gap):
        plan = turns.search(run.budget, plan)
    return turns.finish(plan)


class _Turns:
    """The search and the bound of one run."""

    def __init__(self, problem: Problem, run: Run, options: dict[str, Any], scheduler: Any) -> None:
        self._problem, self._run, self._options, self._scheduler = problem, run, options, scheduler
        self._file = None if options["checkpoint"] is None else Checkpoint(options["checkpoint"], problem)
        self._searched = False
        self.ladder = Ladder(problem, run, scheduler, self._keep)
        if self._file is not None and options["resume"]:
            self.ladder.raise_to(self._file.saved_bound())

    def search(self, budget: Budget, start: Plan | None = None) -> Plan:
        """A plan that is no worse than `start`."""
        problem, monitor = self._problem, self._run.monitor
        run = replace(self._run, budget=budget.reseeded(1) if start else budget, start=start or self._run.start)
        options: dict[str, Any] = {**self._options, "resume": self._options["resume"] and start is None}
        if len(problem.days) > 1 or self._scheduler is not None or problem.fleet_rows:
            plan = quick_rmh(problem, run, scheduler=self._scheduler, **options)
        else:
            known, seconds = len(monitor.history), budget.remaining()
            plan = solve_one_day(problem, run, **options)
            costs = [step for step in monitor.history[known:] if step.cost is not None]
            if costs and seconds < math.inf and plan.status != "optimal":
                trail = [Step((step.seconds - costs[0].seconds) / seconds, (), step.cost or 0.0) for step in costs]
                plan = replace(plan, unsettled=unsettled([*trail, Step(1.0, (), plan.cost)]))
        self._searched = True
        self._keep(self.ladder.bound)
        return plan

    def prove(self, gap: float | None) -> Plan:
        """A short search, and then the exact method. The plan keeps what the search estimated."""
        problem, run = self._problem, self._run
        seconds = 0.1 + sum(0.002 * len(day.stops) ** 2 for day in problem.days)
        try:
            plan = self.search(replace(run.budget.share(0.4).within(seconds), iterations=run.budget.iterations))
        except InfeasibleError:
            raise
        except NoPlanError:
            return prove(problem, None, run, self.ladder, gap)
        if plan.status == "optimal" or run.budget.expired():
            return plan
        proved = prove(problem, plan, run, self.ladder, gap)
        return (
            proved if proved.fleet == plan.fleet and proved.estimates else replace(proved, day_prices=plan.day_prices)
        )

    def until(self, gap: float) -> Plan:
        """Search and bound in ever longer turns."""
        budget, plan, seconds = self._run.budget, None, FIRST_TURN * self._run.budget.remaining()
        while plan is None or not (budget.expired() or self.ladder.reached(plan, gap)):
            last = budget.remaining() < 5 * seconds
            spare = self.ladder.worth(budget.remaining() / 2 if last else seconds)
            try:
                plan = self.search(budget.share(1 - spare / 2) if last else budget.within(seconds), plan)
            except NoPlanError as error:
                if last or isinstance(error, InfeasibleError):
                    raise
            if plan is not None:
                self.ladder.climb(plan, replace(budget if last else budget.within(seconds), iterations=None), gap)
                if last:
                    break
            seconds *= 2
        return plan

    def finish(self, plan: Plan) -> Plan:
        """The plan with its bound. What is proven optimal has settled."""
        plan = self.ladder.bounded(plan)
        return replace(plan, unsettled="") if plan.status == "optimal" else plan

    def _keep(self, bound: float) -> None:
        """Only once the search has written its checkpoint, as a run that starts afresh must not touch an older one."""
        if self._file is not None and self._searched:
            self._file.record_bound(bound)


def _spare_share(problem: Problem, run: Run) -> float:
    if not run.budget.timed:
        return 0.0
    ms_per_stop = 1000 * run.budget.remaining() * run.workers / max(1, sum(len(day.stops) for day in problem.days))
    points, shares = ONE_DAY if len(problem.days) == 1 else MANY_DAYS
    if ms_per_stop <= points[0]:
        return 0.0
    return float(np.interp(ms_per_stop / slowness(problem.days), points, shares))
