"""The default method."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Parameters, Share
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.schedule import BoundSchedule
from fleetfit.decomposition.fleet.incumbent import Step
from fleetfit.decomposition.fleet.stability import unsettled
from fleetfit.decomposition.fleet.steering import Steering
from fleetfit.decomposition.methods.exact import ExactParameters, enumerate_days, is_small, take_turns
from fleetfit.decomposition.methods.one_day import solve_one_day
from fleetfit.decomposition.methods.provers import Benders
from fleetfit.decomposition.methods.rmh import quick_rmh
from fleetfit.decomposition.methods.turns import TurnParameters, Turns
from fleetfit.decomposition.runtime.checkpoint import Checkpoint
from fleetfit.heuristics.common.protocol import DaySolver


@dataclass(frozen=True, kw_only=True)
class AutoParameters(Parameters):
    """How `auto` shares its time between search and bound.

    Attributes:
        cheap_share: The most of the time for the cheap bound.
        first_search: The most of the time for the first search, which also measures what the search gains from time.
        turns: What the plan is worth against the bound. A small problem and a run with a `gap` use those of `exact`.
        exact: Those of proofs, and of the bound schedule.
    """

    cheap_share: Share = 0.04
    first_search: Share = 0.1
    turns: TurnParameters = TurnParameters(plan_weight=10, max_loss=0.002, least_proving=0.2, most_proving=0.72)
    exact: ExactParameters = ExactParameters()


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
    """The day solver for one day, and the restricted master heuristic for many, in turns with a proven bound.

    A small problem gets only a short search, and the rest of the budget goes into a proof. A large one gets a cheap
    bound, and a better one with the time that the search can spare. A named day solver gets the whole budget.

    Args:
        gap: Stop once the plan is proven to within so many percent.
    """
    gap = None if gap is None else validate.amount("auto", "gap", gap)
    p, budget, own_search = AutoParameters(), run.budget, day_solver is None and scheduler is None
    search = _Search(problem, run, {"day_solver": day_solver, "checkpoint": checkpoint, "resume": resume}, scheduler, p)
    small, schedule = own_search and is_small(problem, p.exact), search.schedule
    sharing, steering = p.exact.turns if small or gap is not None else p.turns, Steering(problem, run)
    turns = Turns(run, schedule, search, gap=gap, parameters=sharing)
    if day_solver is not None and gap is None:
        turns.search(budget)
    elif small:
        first = p.exact.first_plan_budget(problem, budget, p.exact.heuristic_share)
        turns.search(replace(first, iterations=budget.iterations))
        if turns.finished or enumerate_days(problem, run, turns, p.exact):
            turns.take_turns(())
        else:
            take_turns(problem, steering, schedule, turns, gap, p.exact)
    elif budget.iterations is not None or not budget.timed:  # they are the search's, which then has one turn
        schedule.cheap(budget, p.cheap_share)
        turns.search(budget)
        if turns.plan is not None and (budget.timed or gap is not None):
            schedule.improve(turns.plan, replace(budget, iterations=None), gap)
    else:
        schedule.cheap(budget, p.cheap_share)
        if gap is not None or schedule.can_improve(sharing.most_proving * budget.remaining()):
            turns.search(p.exact.first_plan_budget(problem, budget, p.first_search))
        if own_search and turns.plan is not None:
            take_turns(problem, steering, schedule, turns, gap, p.exact)
        else:
            turns.take_turns([Benders(schedule, gap)])
    return turns.answer()


class _Search:
    """The search of one run, with its checkpoint, which also keeps the bound."""

    def __init__(self, problem: Problem, run: Run, options: dict[str, Any], scheduler: Any, p: AutoParameters) -> None:
        self._problem, self._run, self._options, self._scheduler = problem, run, options, scheduler
        self._file = None if options["checkpoint"] is None else Checkpoint(options["checkpoint"], problem)
        self._turns = 0
        self.schedule = BoundSchedule(problem, run, scheduler, self._keep, p.exact.schedule)
        if self._file is not None and options["resume"]:
            self.schedule.raise_to(self._file.saved_bound())

    def __call__(self, budget: Budget, start: Plan | None) -> Plan:
        """A plan that is no worse than `start`."""
        problem, monitor = self._problem, self._run.monitor
        budget = budget.reseeded(self._turns) if self._turns else budget
        run = replace(self._run, budget=budget, start=start or self._run.start)
        options: dict[str, Any] = {**self._options, "resume": self._options["resume"] and start is None}
        if len(problem.days) > 1 or self._scheduler is not None or problem.fleet_rows:
            plan = quick_rmh(problem, run, scheduler=self._scheduler, **options)
        else:
            known, seconds = len(monitor.history), budget.remaining()
            plan = solve_one_day(problem, run, **options)
            costs = [step for step in monitor.history[known:] if step.cost is not None]
            if costs and 0 < seconds < math.inf and plan.status != "optimal":
                trail = [Step((step.seconds - costs[0].seconds) / seconds, (), step.cost or 0.0) for step in costs]
                plan = replace(plan, unsettled=unsettled([*trail, Step(1.0, (), plan.cost)]))
        self._turns += 1
        self._keep(self.schedule.bound)
        return plan

    def _keep(self, bound: float) -> None:
        """Saves the bound once the search has written its checkpoint: a fresh run must not touch an older file."""
        if self._file is not None and self._turns:
            self._file.record_bound(bound)
