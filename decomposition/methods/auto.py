"""The default method."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.parameters import Parameters, Positive, Share
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.schedule import BoundSchedule
from fleetfit.decomposition.fleet.incumbent import Step
from fleetfit.decomposition.fleet.stability import unsettled
from fleetfit.decomposition.methods.exact import ExactParameters, is_small, prove
from fleetfit.decomposition.methods.one_day import solve_one_day
from fleetfit.decomposition.methods.rmh import quick_rmh
from fleetfit.decomposition.routing.day_solver import slowness
from fleetfit.decomposition.runtime.checkpoint import Checkpoint
from fleetfit.heuristics.common.protocol import DaySolver


@dataclass(frozen=True, kw_only=True)
class AutoParameters(Parameters):
    """How `auto` shares its time between search and bound.

    Attributes:
        many_days: Milliseconds of processor time a stop, and the share of the time that the search can spare at each.
            It is linear in between.
        one_day: The same for one day.
        cheap_share: The share of the time for the cheap bound.
        unsettled_share: The share of the bound's time that goes back to a search whose fleet has not settled.
        min_last_search: The seconds that the bound must leave over for the search to go on.
        before_proof: The most of the time for the search on a small problem.
        first_turn: With a gap to reach, search and bound take turns. The first is this share of the time.
        turn_growth: Each turn is so many times as long as the last.
        last_turn: A turn is the last if less than so many times its length is left.
        last_bound_share: The share of the last turn for the bound.
        exact: Those of proofs, and of the bound schedule.
    """

    many_days: tuple[tuple[float, ...], tuple[float, ...]] = ((9, 16, 36), (0.0, 0.35, 0.52))
    one_day: tuple[tuple[float, ...], tuple[float, ...]] = ((60, 120, 600), (0.0, 0.05, 0.4))
    cheap_share: Share = 0.04
    unsettled_share: Share = 0.6
    min_last_search: float = 1.0
    before_proof: Share = 0.4
    first_turn: Positive = 0.08
    turn_growth: Positive = 2
    last_turn: Positive = 5
    last_bound_share: Share = 0.5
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
    """The day solver for one day, and the restricted master heuristic for many, and then a proven bound.

    A small problem gets only a short search, and the rest of the budget goes into a proof. A large one gets a cheap
    bound, and a better one with the time that the search can spare. A named day solver gets the whole budget.

    Args:
        gap: Stop once the plan is proven to within so many percent.
    """
    gap = None if gap is None else validate.amount("auto", "gap", gap)
    p, options = AutoParameters(), {"day_solver": day_solver, "checkpoint": checkpoint, "resume": resume}
    turns = _Turns(problem, run, options, scheduler, p)
    if day_solver is not None and gap is None:
        return turns.finish(turns.search(run.budget))
    if day_solver is None and scheduler is None and is_small(problem, p.exact):
        return turns.finish(turns.prove(gap))
    turns.schedule.cheap(run.budget, p.cheap_share)
    if gap is not None and run.budget.timed:
        return turns.finish(turns.alternate(gap))
    share = _spare_share(problem, run, p)
    if share and not turns.schedule.can_improve(share * run.budget.remaining()):
        share = 0.0
    plan = turns.search(replace(run.budget.share(1 - share), iterations=run.budget.iterations))
    if share and plan.unsettled == "fleet":
        plan = turns.search(run.budget.share(p.unsettled_share), plan)
    if share or gap is not None:
        turns.schedule.improve(plan, replace(run.budget, iterations=None), gap)
    time_left = run.budget.iterations is None and run.budget.remaining() > p.min_last_search
    if share and time_left and not turns.schedule.reached(plan, gap):
        plan = turns.search(run.budget, plan)
    return turns.finish(plan)


class _Turns:
    """The search and the bound of one run."""

    def __init__(self, problem: Problem, run: Run, options: dict[str, Any], scheduler: Any, p: AutoParameters) -> None:
        self._problem, self._run, self._options, self._scheduler = problem, run, options, scheduler
        self._file = None if options["checkpoint"] is None else Checkpoint(options["checkpoint"], problem)
        self._parameters, self._searched = p, False
        self.schedule = BoundSchedule(problem, run, scheduler, self._keep, p.exact.schedule)
        if self._file is not None and options["resume"]:
            self.schedule.raise_to(self._file.saved_bound())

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
            if costs and 0 < seconds < math.inf and plan.status != "optimal":
                trail = [Step((step.seconds - costs[0].seconds) / seconds, (), step.cost or 0.0) for step in costs]
                plan = replace(plan, unsettled=unsettled([*trail, Step(1.0, (), plan.cost)]))
        self._searched = True
        self._keep(self.schedule.bound)
        return plan

    def prove(self, gap: float | None) -> Plan:
        """A short search, and then the exact method. The plan keeps what the search estimated."""
        problem, run, p = self._problem, self._run, self._parameters
        short = p.exact.first_plan_budget(problem, run.budget, p.before_proof)
        try:
            plan = self.search(replace(short, iterations=run.budget.iterations))
        except InfeasibleError:
            raise
        except NoPlanError:
            return prove(problem, None, run, self.schedule, gap, p.exact)
        if plan.status == "optimal" or run.budget.expired():
            return plan
        proved = prove(problem, plan, run, self.schedule, gap, p.exact)
        if proved.fleet == plan.fleet and proved.estimates:
            return proved
        return replace(proved, day_prices=plan.day_prices)

    def alternate(self, gap: float) -> Plan:
        """Searches and bounds in ever longer turns, until the gap is reached or the time is up."""
        p, budget = self._parameters, self._run.budget
        plan, seconds = None, p.first_turn * budget.remaining()
        while plan is None or not (budget.expired() or self.schedule.reached(plan, gap)):
            last = budget.remaining() < p.last_turn * seconds
            spare = p.last_bound_share if self.schedule.can_improve(p.last_bound_share * budget.remaining()) else 0.0
            try:
                plan = self.search(budget.share(1 - spare) if last else budget.within(seconds), plan)
            except NoPlanError as error:
                if last or isinstance(error, InfeasibleError):
                    raise
            if plan is not None:
                self.schedule.improve(plan, replace(budget if last else budget.within(seconds), iterations=None), gap)
                if last:
                    break
            seconds *= p.turn_growth
        return plan

    def finish(self, plan: Plan) -> Plan:
        """The plan with its bound. What is proven optimal has settled."""
        plan = self.schedule.bounded(plan)
        return replace(plan, unsettled="") if plan.status == "optimal" else plan

    def _keep(self, bound: float) -> None:
        """Saves the bound once the search has written its checkpoint: a fresh run must not touch an older file."""
        if self._file is not None and self._searched:
            self._file.record_bound(bound)


def _spare_share(problem: Problem, run: Run, p: AutoParameters) -> float:
    """The share of the time that the search can spare for the bound."""
    if not run.budget.timed:
        return 0.0
    ms_per_stop = 1000 * run.budget.remaining() * run.workers / max(1, sum(len(day.stops) for day in problem.days))
    points, shares = p.one_day if len(problem.days) == 1 else p.many_days
    if ms_per_stop <= points[0]:
        return 0.0
    return float(np.interp(ms_per_stop / slowness(problem.days), points, shares))
