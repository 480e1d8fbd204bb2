"""The method `exact`: the fastest way to a proof, and on a time-out the best plan with its proven bound."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, InputError, InvalidPlanError, NoPlanError
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.check import cost_scale, priced
from fleetfit.core.plan.fleets import fleet_counts
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import count_types
from fleetfit.core.problem.features import PLAIN_FLEET, Feature, fleet_features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.core.threads import Threads
from fleetfit.core.travel.network import ArcNetwork
from fleetfit.decomposition.bounds.schedule import BoundSchedule, ScheduleParameters
from fleetfit.decomposition.exact import day_solver
from fleetfit.decomposition.exact.column_master import choose_columns
from fleetfit.decomposition.exact.day_columns import EnumerationParameters, can_enumerate, enumerate_columns
from fleetfit.decomposition.exact.parameters import SearchParameters
from fleetfit.decomposition.exact.pricing import pricers_of
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Incumbent, Scope
from fleetfit.decomposition.exact.search import BranchAndCut
from fleetfit.decomposition.exact.supply import fleet_supply
from fleetfit.decomposition.exact.tracer import Tracer
from fleetfit.decomposition.fleet.steering import BranchingRule, Callback, Steering, steering_of
from fleetfit.decomposition.methods.heuristic import heuristic_plan

_CHEAPER, _AGREE, _MET = 1e-6, 1e-6, 1e-9
"""As shares of a cost: a saving worth a note, how far checker and master may differ, and a gap that is only noise."""

HONOURED = day_solver.HONOURED | PLAIN_FLEET | {Feature.HIRE_LIMIT, Feature.TRADE, Feature.FLEET_ROWS}


@dataclass(frozen=True, kw_only=True)
class ExactParameters(Parameters):
    """The numbers that steer `exact`. In `solve`, a part may be a dictionary of the fields that differ.

    Attributes:
        small_day: A problem is small with at most so many stops a day.
        small_network_day: The same on a network of arcs.
        small_total: And with at most so many in all.
        small_counts: It is also small if its days can be enumerated, with at most so many days times kinds.
        max_total_stops: Over more stops than this, one linear program for all days is slower than bounding each day.
        threaded_stops: Pricing uses threads if a day has more stops than this.
        enumeration_share: The share of the time for enumerating the days.
        heuristic_share: The most of the time for the first plan, where they are not enumerated.
        heuristic_seconds: The time for that plan, beside that for its size.
        seconds_per_pair: The time for each pair of stops of a day.
        heuristic_iterations: Without a deadline: a constant, and so many for each pair of stops.
        max_iterations_per_stop: The most of those for each stop.
        fallback_share: The share of the time for a Lagrangian bound before the search, in case labelling stalls.
        enumeration: Which days are enumerated.
        search: Those of branch, cut and price.
        schedule: Those of the bound schedule. `solve` refuses any but the default.

    Raises:
        InputError: A value is outside its range.
    """

    small_day: int = 22
    small_network_day: int = 18
    small_total: int = 45
    small_counts: int = 400
    max_total_stops: int = 600
    threaded_stops: int = 30
    enumeration_share: Share = 0.8
    heuristic_share: Share = 0.25
    heuristic_seconds: Positive = 0.1
    seconds_per_pair: float = 0.002
    heuristic_iterations: tuple[int, int] = (1000, 100)
    max_iterations_per_stop: Count = 2000
    fallback_share: Share = 0.08
    enumeration: EnumerationParameters = EnumerationParameters()
    search: SearchParameters = SearchParameters()
    schedule: ScheduleParameters = ScheduleParameters()

    def first_plan_budget(self, problem: Problem, budget: Budget, share: float) -> Budget:
        """Sets time aside for the heuristic before a proof.

        Args:
            problem: What is planned.
            budget: The whole budget.
            share: The most of it to take.

        Returns:
            The heuristic's budget.
        """
        seconds = self.heuristic_seconds + sum(self.seconds_per_pair * len(day.stops) ** 2 for day in problem.days)
        return budget.share(share).within(seconds)


def supports(problem: Problem) -> bool:
    """Whether the proofs hold for every feature of the problem."""
    return not _unsupported(problem)


def _unsupported(problem: Problem) -> frozenset[Feature]:
    return fleet_features(problem, beyond=HONOURED).union(*map(day_solver.unsupported, problem.days))


def is_small(problem: Problem, p: ExactParameters = ExactParameters()) -> bool:
    """Whether a proof is likely within seconds."""
    stops = [len(day.stops) for day in problem.days]
    most = p.small_network_day if isinstance(problem.travel, ArcNetwork) else p.small_day
    few_stops = max(stops) <= most and sum(stops) <= p.small_total
    few_counts = len(stops) * len(problem.kinds) <= p.small_counts
    return supports(problem) and (few_stops or (few_counts and can_enumerate(problem.days, p.enumeration)))


def exact(
    problem: Problem,
    run: Run,
    *,
    gap: float | None = None,
    scheduler: Any = None,
    parameters: ExactParameters = ExactParameters(),
    branching: BranchingRule | None = None,
    callback: Callback | None = None,
) -> Plan:
    """An optimal plan or, when the budget ends first, the best plan found and a proven bound.

    An iteration is one node of the search. Raises InfeasibleError if it proves that there is no plan.

    Args:
        gap: Stop once the plan is proven to within so many percent.
        scheduler: A Dask scheduler whose workers bound the days of a large problem.
        parameters: What steers the search.
        branching: Chooses how to split each node. With it or a `callback`, small days go to the tree too.
        callback: Is called after each round and each node of the tree.
    """
    gap = None if gap is None else validate.amount("exact", "gap", gap)
    refuse("exact", _unsupported(problem))
    if parameters.schedule != ScheduleParameters():
        raise InputError(
            "parameters.schedule cannot be changed, as its bounds do not hold for all values; leave it out"
        )
    with steering_of(problem, run, branching, callback) as steering:
        p, run = parameters, steering.run
        plan, schedule = _usable(problem, run), BoundSchedule(problem, run, scheduler, parameters=p.schedule)
        if not steering.steered and can_enumerate(problem.days, p.enumeration):
            part = replace(run, budget=replace(run.budget.share(p.enumeration_share), iterations=None))
        else:
            first = replace(run, budget=p.first_plan_budget(problem, run.budget, p.heuristic_share))
            plan, part = _improved(problem, plan, first, p), run
        plan = _bounded(problem, plan, part, schedule, gap, p, steering)
        if run.budget.timed and not run.budget.expired() and not (plan and schedule.reached(plan, gap)):
            plan = _improved(problem, plan, run, p)  # the bound can go no further
        return _answer(plan, schedule, run)


def prove(
    problem: Problem,
    plan: Plan | None,
    run: Run,
    schedule: BoundSchedule | None = None,
    gap: float | None = None,
    p: ExactParameters = ExactParameters(),
) -> Plan:
    """`plan`, or a better one, with the best bound that the budget allows."""
    refuse("exact", _unsupported(problem))
    schedule = schedule or BoundSchedule(problem, run, parameters=p.schedule)
    return _answer(_bounded(problem, plan, run, schedule, gap, p), schedule, run)


def bound_plan(problem: Problem, plan: Plan, run: Run, gap: float | None = None, scheduler: Any = None) -> Plan:
    """The same routes with the best bound that the budget allows, for any problem. A note tells of a cheaper plan."""
    p = ExactParameters()
    schedule, best = BoundSchedule(problem, run, scheduler, parameters=p.schedule), plan
    run.monitor.report("bounding", cost=plan.cost)
    if supports(problem) and (can_enumerate(problem.days, p.enumeration) or _search_suits(problem, plan, p)):
        best = _bounded(problem, plan, run, schedule, gap, p) or plan
    else:
        schedule.improve(plan, run.budget, gap)
    run.monitor.audit.hold_bound(schedule.bound, best)
    if best.cost < plan.cost - _CHEAPER * cost_scale(plan):
        run.monitor.note(f"A cheaper plan exists: the search for a bound met one that costs {best.cost:,.2f}.")
    return schedule.bounded(plan)


def by_search(
    problem: Problem,
    plan: Plan | None,
    run: Run,
    p: ExactParameters,
    gap: float | None = None,
    steering: Steering | None = None,
) -> tuple[Plan | None, float]:
    """The best plan after branch, cut and price from `plan`, and a bound, which is infinite if there is no plan."""
    pricers = [pricers_of(day, p.search.pricing) for day in problem.days]
    threaded = run.workers > 1 and max(len(day.stops) for day in problem.days) > p.threaded_stops
    with Threads(run.workers) if threaded else nullcontext() as threads:
        supply = fleet_supply(problem, totals=len(problem.days) == 1, carriers=True)
        scope = Scope(supply, pricers, p.search, threads)
        tours = [] if plan is None else tours_of(problem, plan)
        if plan is not None:
            scope.consider(Incumbent(plan.cost, tours, fleet_counts(problem, plan)))
        start = scope.best
        search = BranchAndCut(scope, Routes.joined(Routes.of(number, part) for number, part in enumerate(tours)))
        tracer = Tracer(steering or Steering(problem, run))
        tracer.steering.on_tours = lambda number, added: tracer.keep(problem.days[number], added)
        scope.monitor, scope.tracer = run.monitor, tracer
        scope.on_bound = lambda bound: run.monitor.report(
            bound=min(bound, search.waiting_bound) if scope.best is not None else None
        )
        run.monitor.report("proving")
        search.run(run.budget, (gap or 0.0) / 100)
    if scope.best is None:
        return None, math.inf if search.proven else search.waiting_bound
    if scope.best is not start:
        plan = _cheaper(plan, _plan_of(problem, scope.best))
    return plan, search.waiting_bound


def _bounded(
    problem: Problem,
    plan: Plan | None,
    run: Run,
    schedule: BoundSchedule,
    gap: float | None,
    p: ExactParameters,
    steering: Steering | None = None,
) -> Plan | None:
    """The best plan. Its bound is left with the schedule."""
    steered = steering is not None and steering.steered
    if not steered and can_enumerate(problem.days, p.enumeration):
        found, bound = _by_enumeration(problem, run)
        plan = _take(_cheaper(plan, found), bound, schedule)
        if bound > -math.inf:
            return plan
    schedule.cheap(run.budget)
    if _search_suits(problem, plan, p) and not run.budget.expired() and not (plan and schedule.reached(plan, gap)):
        may_stall = max(len(day.stops) for day in problem.days) > p.search.pricing.small_day
        if may_stall and plan is not None and run.budget.timed:
            schedule.improve(plan, replace(run.budget.share(p.fallback_share), iterations=1), gap)
        plan = _take(*by_search(problem, plan, run, p, gap, steering), schedule)
    elif steered:
        run.monitor.note(
            "No tree was searched, so neither a branching rule nor a callback was called. The cheap bound was enough, "
            "the time ran out, or the problem is beyond max_total_stops, search.max_stops or search.long_route."
        )
    if plan is not None and (run.budget.timed or not _search_suits(problem, plan, p)):
        schedule.improve(plan, run.budget, gap)
    return plan


def _take(plan: Plan | None, bound: float, schedule: BoundSchedule) -> Plan | None:
    if plan is None and bound == math.inf:
        raise InfeasibleError("no plan exists: no routes serve every stop with the vehicles that may be used")
    schedule.raise_to(bound)
    return plan


def _answer(plan: Plan | None, schedule: BoundSchedule, run: Run) -> Plan:
    if plan is None:
        raise NoPlanError("no plan was found, and none was ruled out; allow more time")
    plan = schedule.bounded(plan)
    run.monitor.report(cost=plan.cost, bound=plan.lower_bound)
    return plan


def _by_enumeration(problem: Problem, run: Run) -> tuple[Plan | None, float]:
    run.monitor.report("enumerating each day")
    with Threads(run.workers) as threads:
        found = list(threads.map(lambda day: enumerate_columns(day, run.budget), problem.days))
    complete = [day for day in found if day is not None]
    if len(complete) < len(found):
        return None, -math.inf
    run.monitor.report("choosing the fleet")
    best, bound = choose_columns(fleet_supply(problem), complete, run.budget, run.workers)
    if best is None:
        return None, bound
    plan = _plan_of(problem, best)
    proven = bound >= best.cost - _MET * cost_scale(plan) and math.isclose(plan.cost, best.cost, rel_tol=_AGREE)
    return plan, plan.cost if proven else bound


def _plan_of(problem: Problem, found: Incumbent) -> Plan:
    """A solution's plan, without vehicles that never go out and that are owned only because they cost nothing."""
    needed = map(max, zip(*(count_types(d, t) for d, t in zip(problem.days, found.tours, strict=True)), strict=True))
    fleet = [
        min(owned, max(most, v.min_owned, v.owned))
        for v, owned, most in zip(problem.kinds, found.fleet, needed, strict=True)
    ]
    return assemble(problem, found.tours, found.fleet if problem.fleet_rows else fleet)


def _improved(problem: Problem, plan: Plan | None, run: Run, p: ExactParameters) -> Plan | None:
    """`plan` or the heuristic's, which has the budget's time or else iterations to suit the problem."""
    stops = max(len(day.stops) for day in problem.days)
    base, per_pair = p.heuristic_iterations
    iterations = None if run.budget.timed else base + stops * min(per_pair * stops, p.max_iterations_per_stop)
    try:
        search = replace(run, budget=replace(run.budget, iterations=iterations), start=plan or run.start)
        return _cheaper(plan, heuristic_plan(problem, search))
    except InfeasibleError:
        raise
    except NoPlanError:
        return plan


def _usable(problem: Problem, run: Run) -> Plan | None:
    """The run's start if it is a plan for this very problem, without the claims that came with it."""
    if (start := run.start) is None:
        return None
    try:
        return priced(problem, Plan(fleet=start.fleet, bases=start.bases, days=start.days, cost=0.0))
    except InvalidPlanError as fault:
        run.monitor.note(f"The start is no plan of this problem, so at most its routes were used: {fault}.")
        return None


def _cheaper(first: Plan | None, second: Plan | None) -> Plan | None:
    return min((plan for plan in (first, second) if plan is not None), key=lambda plan: plan.cost, default=None)


def _search_suits(problem: Problem, plan: Plan | None, p: ExactParameters) -> bool:
    """Whether one search over all days is the quickest way to a high bound."""
    stops = [len(day.stops) for day in problem.days]
    if max(stops) > p.search.max_stops or sum(stops) > p.max_total_stops:
        return False
    lengths = [len(route.stops) for day in plan.days for route in day.routes] if plan else []
    return all(day_solver.labels_suit(day, lengths, p.search) for day in problem.days)
