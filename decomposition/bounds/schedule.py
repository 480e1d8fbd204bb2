"""The bound schedule: a Benders decomposition whose relaxations get stronger with the time given.

The master minimises `F(n) + sum_d weight[d] * theta[d]` over the vehicle counts n, where F is the cost of owning and
hiring, and theta[d] lies above every optimality cut of day d. No cut exceeds the day's true cost, so the master's
optimum is a lower bound after any pass. The cuts come from three relaxations, in this order:

1. The assignment relaxation of `cheap`.
2. The Lagrangian relaxation of `dual_ascent`, at ever finer resolutions, and at trial points that follow the master.
3. For small days with few routes, the branch, cut and price of `exact_subproblems`.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.audit import Claim
from fleetfit.core.budget import Budget, now
from fleetfit.core.parameters import Count, Parameters, Positive, Share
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
from fleetfit.decomposition.bounds.cheap import HONOURED, CheapParameters, cheap_cuts
from fleetfit.decomposition.bounds.dual_ascent import AscentParameters, DualAscent, DualState
from fleetfit.decomposition.bounds.exact_subproblems import ExactSubproblems, SubproblemParameters
from fleetfit.decomposition.bounds.kernels.subgradient import TrialPoint
from fleetfit.decomposition.bounds.masters import (
    MasterParameters,
    MasterSolution,
    ProgramMaster,
    TableMaster,
    table_shapes,
)
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.bounds.resolution import Resolution
from fleetfit.decomposition.bounds.trial_points import TrialParameters, TrialPoints
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.decomposition.runtime.effort import UNLIMITED, Effort
from fleetfit.decomposition.runtime.executor import open_executor
from fleetfit.decomposition.runtime.jobs import Job

_WIDE_FACTOR, _WIDE_MARGIN = 2, 4
"""A range from 0 to more than `2 * owned + 4` tells a planner nothing, and is not reported."""


@dataclass(frozen=True, kw_only=True)
class ScheduleParameters(Parameters):
    """The numbers that steer the bound schedule.

    Attributes:
        cheap_share: The share of the time for the cheap bound, where a stronger one follows.
        max_stops: A larger day keeps its cheap bound: one pricing of all its arcs would take gigabytes.
        stops: Sizes of a day, between which the next field is linear.
        seconds_per_stop: With less processor time, the route bound does not overtake the cheap one.
        split_factor: Split deliveries need so many times as long.
        kinds_covered: That time is needed once for every so many kinds.
        least_pass: A later pass needs at least this share of the time that the last one took.
        few_routes: With at most so many routes a day, whole vehicles matter more than fine multipliers.
        few_routes_stops: That holds up to so many stops a day. Larger days have no time for a cut at many counts.
        max_integer_counts: With at most so many days times kinds, the master's counts are whole in any case.
        default_passes: The passes of a budget with neither a deadline nor iterations.
        min_time_left: No pass starts with less than this share of the time.
        days_share: The share of the remaining time that the days may use.
        master_share: The share of the remaining time for the master.
        master_seconds: The least time for the master, and the time for the fleet's ranges.
        visits_before_branching: With few routes, the visits to each day's counts before exact subproblems take over.
        one_day_cycle: With many routes on one day, the passes at each resolution. All but the first go by counts.
        many_days_cycle: With many routes on many days, the passes at each resolution.
        patience: With many routes, the schedule ends after so many passes for each resolution.
        fleet_step: How far the trial fleet moves towards the master's.
        fleet_reserve: The passes that there must be time for, to take one at the trial fleet.
        resolutions: Ever finer, as time allows.
        count_resolutions: With few routes, for each visit to the same counts of a day.
        cheap: Those of the cheap bound.
        trial: Those of the trial points.
        ascent: Those of the dual ascent.
        subproblems: Those of the exact subproblems.
        master: Those of the master.
    """

    cheap_share: Share = 0.1
    max_stops: int = 3000
    stops: tuple[int, int] = (40, 150)
    seconds_per_stop: tuple[float, float] = (0.004, 0.0015)
    split_factor: Positive = 3
    kinds_covered: Count = 10
    least_pass: Share = 0.3
    few_routes: float = 10
    few_routes_stops: int = 130
    max_integer_counts: int = 60
    default_passes: Count = 12
    min_time_left: Share = 0.04
    days_share: Share = 0.96
    master_share: Share = 0.03
    master_seconds: Positive = 0.3
    visits_before_branching: Count = 3
    one_day_cycle: Count = 2
    many_days_cycle: Count = 3
    patience: Count = 12
    fleet_step: Share = 0.5
    fleet_reserve: float = 1.5
    resolutions: tuple[Resolution, ...] = (
        Resolution(160, 32),
        Resolution(256, 60, 6),
        Resolution(384, 120, 16),
        Resolution(512, 200, 32),
        Resolution(768, 300, 64),
    )
    count_resolutions: tuple[Resolution, ...] = (
        Resolution(96, 36),
        Resolution(192, 48),
        Resolution(256, 70, 48),
        Resolution(512, 100, 128),
        Resolution(768, 200, 256),
    )
    cheap: CheapParameters = CheapParameters()
    trial: TrialParameters = TrialParameters()
    ascent: AscentParameters = AscentParameters()
    subproblems: SubproblemParameters = SubproblemParameters()
    master: MasterParameters = MasterParameters()


class BoundSchedule:
    """The bound of one problem. `improve` may be called again, with a better plan.

    Every cut, plan and column goes to the run's audit. After a contradiction there is no bound, and no more work.

    Attributes:
        exhausted: More time would not raise it.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        scheduler: Any = None,
        on_bound: Callable[[float], None] | None = None,
        parameters: ScheduleParameters = ScheduleParameters(),
    ) -> None:
        self._problem, self._run, self._scheduler, self._on_bound = problem, run, scheduler, on_bound
        self._parameters, self._one_day = parameters, len(problem.days) == 1
        self._audit, self._bound = run.monitor.audit, -math.inf
        self.exhausted = bool(features(problem, beyond=HONOURED))
        self._days = [d for d, day in enumerate(problem.days) if 0 < len(day.stops) <= parameters.max_stops]
        self._cheap_cuts: list[list[OptimalityCut]] | None = None
        self._master: ProgramMaster | TableMaster | None = None
        self._solution: MasterSolution | None = None
        self._states: dict[int | tuple[float, ...], DualState] = {}  # by day, and by day and counts
        self._visits: Counter[tuple[float, ...]] = Counter()  # by day and counts
        self._level = self._passes = self._priced = 0
        self._pass_seconds = 0.0
        self._subproblems: ExactSubproblems | None = None

    @property
    def bound(self) -> float:
        """The best that is proven so far."""
        return self._bound if self._audit.contradiction is None else -math.inf

    def cheap(self, budget: Budget, share: float | None = None) -> None:
        """Takes the cheap bound once. It needs no plan, and at most a `share` of the budget.

        By default that is `cheap_share` where a stronger bound can follow.
        """
        if self._cheap_cuts is not None:
            return
        if share is None:
            share = self._parameters.cheap_share if self.can_improve(budget.remaining()) else 1.0
        self._run.monitor.report("bounding")
        bound, self._cheap_cuts = cheap_cuts(self._problem, budget.share(share), self._parameters.cheap)
        for day, cuts in zip(self._problem.days, self._cheap_cuts, strict=True):
            self._audit.claim(day, [Claim.cut(*cut) for cut in cuts])
        self.raise_to(bound)

    def raise_to(self, bound: float | None) -> None:
        """Takes in a proven bound."""
        if bound is not None and self._bound < bound < math.inf and self._audit.contradiction is None:
            self._bound = bound
            self._run.monitor.report(bound=bound)
            if self._on_bound is not None:
                self._on_bound(bound)

    def can_improve(self, seconds: float) -> bool:
        """Whether so much time would raise the bound."""
        p, problem = self._parameters, self._problem
        stops = np.array([len(problem.days[d].stops) for d in self._days])
        needed = float(stops @ np.interp(stops, p.stops, p.seconds_per_stop)) / self._run.workers
        needed *= max(1, len(problem.kinds) // p.kinds_covered) * (p.split_factor if problem.split_deliveries else 1)
        if self._passes:
            needed = min(needed, p.least_pass * self._pass_seconds)
        enough = self._scheduler is not None or seconds >= needed
        return bool(self._days) and enough and not self.exhausted and self._audit.contradiction is None

    def reached(self, plan: Plan, gap: float | None) -> bool:
        """Whether the plan is proven to within `gap` percent, or else optimal."""
        self._audit.hold_bound(self.bound, plan)
        return plan.cost - self.bound <= max((gap or 0.0) / 100 * abs(plan.cost), OPTIMAL_WITHIN * cost_scale(plan))

    def improve(self, plan: Plan, budget: Budget, gap: float | None = None) -> None:
        """Raises the bound until the budget ends or `gap` is reached. An iteration is one pass over the days."""
        self.cheap(budget)
        if self.reached(plan, gap) or budget.expired() or not self.can_improve(budget.remaining()):
            return
        self._run.monitor.report("bounding by routes")
        p, master = self._parameters, self._prepare(plan)
        least = p.min_time_left * budget.remaining() if budget.timed else 1.0
        passes = budget.iterations or (None if budget.timed else p.default_passes)
        one_pass = replace(budget, iterations=None if budget.timed else 1)
        with open_executor(self._problem.days, default_day_solver, self._run.workers, self._scheduler) as executor:
            for _ in count() if passes is None else range(passes):
                if budget.remaining() <= least or self.reached(plan, gap) or not self.can_improve(math.inf):
                    break
                self._take_pass(Effort(self._problem.days, one_pass.share(p.days_share), executor))
                seconds = max(p.master_seconds, p.master_share * budget.remaining()) if budget.timed else None
                if (solution := master.solve(replace(Budget.of(seconds), stop=budget.stop))) is not None:
                    self._solution = solution
                    self.raise_to(solution.bound)
                    done = Round(objective=plan.cost, bound=self._bound, proven=True, days_priced=self._priced)
                    self._run.monitor.record(done)

    def bounded(self, plan: Plan) -> Plan:
        """The plan with the bound, and with the fleets that are proven worse."""
        self._audit.hold_bound(self.bound, plan)
        plan, budget = with_bound(plan, self.bound), self._run.budget
        if self._master is None or self._solution is None or budget.stop.is_set() or plan.lower_bound is None:
            return plan
        ranges, seconds = {}, self._parameters.master_seconds if budget.timed else None
        for family, (low, high) in self._master.ranges(plan.cost, Budget.of(seconds)).items():
            name = self._problem.vehicles[family].name
            if low or high <= _WIDE_FACTOR * plan.fleet[name] + _WIDE_MARGIN:
                ranges[name] = low, high
        return replace(plan, fleet_ranges=ranges)

    def _prepare(self, plan: Plan) -> ProgramMaster | TableMaster:
        """Takes the plan's routes as starting points. Returns the master, which the first call builds."""
        p, problem, typical = self._parameters, self._problem, cost_scale(plan) or 1.0
        self._tours = tours_of(problem, plan)
        self._counts = np.array([count_types(day, t) for day, t in zip(problem.days, self._tours, strict=True)])
        for day, tours in zip(problem.days, self._tours, strict=True):
            self._audit.know(day, [tours])
        if self._master is not None:
            return self._master
        self._fleet = np.array(fleet_counts(problem, plan), dtype=np.float64)
        small = max(len(problem.days[d].stops) for d in self._days) <= p.few_routes_stops
        self._few = small and self._counts.sum(axis=1).mean() <= p.few_routes
        self._points = TrialPoints(FleetTerms.of(problem), typical / min(day.weight for day in problem.days), p.trial)
        cheap = [-cuts[0].slopes if cuts else self._points.guess for cuts in self._cheap_cuts or ()]
        self._prices = self._points.smoothed(cheap, self._fleet)
        if self._few and table_shapes(problem, p.master):
            self._master = TableMaster(problem, typical, p.master)
        else:
            whole = self._counts.size <= p.max_integer_counts or self._few
            self._master = ProgramMaster(problem, typical, whole=whole, parameters=p.master)
        for number, cuts in enumerate(self._cheap_cuts or ()):
            self._master.add(number, cuts)
        return self._master

    def _take_pass(self, effort: Effort) -> None:
        p = self._parameters
        self._passes += 1
        if self._few:
            self._cut_at_whole_counts(effort)
        elif self._one_day and (self._passes - 1) % p.one_day_cycle:
            self._cut_at_counts(effort)
        else:
            cycle = p.one_day_cycle if self._one_day else p.many_days_cycle
            self._level = min(len(p.resolutions) - 1, (self._passes - 1) // cycle)
            self.exhausted = self._passes > p.patience * len(p.resolutions)
            self._cut_at_multipliers(effort)

    def _cut_at_multipliers(self, effort: Effort) -> None:
        """Generates optimality cuts by turns at multipliers that pay for the trial fleet, and at that fleet."""
        p, points = self._parameters, self._points
        if self._one_day:
            chosen = {0: points.alone()}
        elif self._passes % 2 == 0 and effort.budget.remaining() >= p.fleet_reserve * self._pass_seconds:
            if self._solution is not None:
                self._fleet = self._fleet + p.fleet_step * (self._solution.fleet - self._fleet)
            chosen = dict.fromkeys(self._days, points.at_fleet(self._fleet))
        else:
            latest = [self._states[d].duals.vehicles if d in self._states else p for d, p in enumerate(self._prices)]
            paying = points.at_multipliers(latest, self._fleet)
            chosen = {d: paying[d] for d in self._days}
        self._ascend(effort, {d: self._task(d, point, p.resolutions[self._level]) for d, point in chosen.items()})

    def _cut_at_counts(self, effort: Effort) -> None:
        """Generates a cut for the only day at the master's vehicle counts, if they are new at this resolution."""
        counts = self._master_counts()[0]
        if not self._visits[key := (0, self._level, *counts.tolist())]:
            self._visits[key] += 1
            task = self._task_at_counts(0, counts, self._parameters.resolutions[self._level])
            self._ascend(effort, {0: task}, by_counts=True)

    def _cut_at_whole_counts(self, effort: Effort) -> None:
        """Generates each day's cut at the master's vehicle counts, at a finer resolution whenever they come again."""
        p, master, days, counts = self._parameters, self._master, self._problem.days, self._master_counts()
        keys = {d: (d, *counts[d].tolist()) for d in self._days}
        enough = min(p.visits_before_branching, len(p.count_resolutions))
        visited = all(self._visits[key] >= enough for key in keys.values())
        tabled = isinstance(master, TableMaster)
        if self._subproblems is None and tabled and visited and all(map(p.subproblems.suit, days, self._tours)):
            self._subproblems = ExactSubproblems(days, self._tours, self._audit, p.subproblems)
        if self._subproblems is not None and isinstance(master, TableMaster):
            self.exhausted = not self._subproblems.refine(master, counts, effort.budget, self._run.workers)
            return
        tasks = {}
        for d, key in keys.items():
            if (visits := self._visits[key]) < len(p.count_resolutions):
                point = (
                    counts[d]
                    if visits
                    else self._points.stabilised(counts[d], self._counts[d], first=d not in self._states)
                )
                tasks[d] = self._task_at_counts(d, point, p.count_resolutions[visits])
        self._visits.update(keys.values())
        self.exhausted = not tasks
        self._ascend(effort, tasks, by_counts=True)

    def _master_counts(self) -> Floats:
        return self._counts.astype(np.float64) if self._solution is None else self._solution.counts.round(6)

    def _task(self, day: int, point: TrialPoint, resolution: Resolution) -> DualAscent:
        state, fitted = self._states.get(day), resolution.on(self._problem.days[day], int(self._counts[day].sum()))
        tours = () if state else self._tours[day]
        return DualAscent(point, fitted, self._points.guess, state, tours, parameters=self._parameters.ascent)

    def _task_at_counts(self, day: int, counts: Floats, resolution: Resolution) -> DualAscent:
        """It ends early once these counts are proven no better than the plan's."""
        task = self._task(day, self._points.at_counts(counts), resolution)
        if task.state is None:
            return task
        # Too few vehicles drive multipliers up without end, so only the same counts go on from such a state.
        own = self._states.get((day, *counts.tolist()))
        enough = sum(tour.cost for tour in self._tours[day]) + self._points.saving(self._counts[day] - counts)
        return replace(task, state=own or task.state, cold=not own, enough=enough)

    def _ascend(self, effort: Effort, tasks: Mapping[int, DualAscent], *, by_counts: bool = False) -> None:
        """Runs each day's dual ascent, and gives the cuts to the master."""
        assert self._master is not None
        began = now()
        for job, answer in effort.run([Job(day=day, task=task) for day, task in tasks.items()], UNLIMITED):
            state, cuts = answer.value
            self._states.setdefault(job.day, state)
            self._states[(job.day, *tasks[job.day].point.counts.tolist()) if by_counts else job.day] = state
            self._master.add(job.day, cuts)
            self._audit.claim(self._problem.days[job.day], [Claim.cut(*cut) for cut in cuts])
        self._priced, self._pass_seconds = len(tasks), now() - began
