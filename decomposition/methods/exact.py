"""The method `exact`: the fastest way to a proof, and on a time-out the best plan with its proven bound."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.check import cost_scale, repriced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.features import PLAIN_FLEET, Feature, fleet_features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.core.threads import Threads
from fleetfit.core.travel.network import ArcNetwork
from fleetfit.decomposition.bounds.schedule import BoundSchedule, ScheduleParameters
from fleetfit.decomposition.exact import day_solver
from fleetfit.decomposition.exact.day_columns import EnumerationParameters, can_enumerate
from fleetfit.decomposition.exact.honoured import LABELLED
from fleetfit.decomposition.exact.parameters import SearchParameters
from fleetfit.decomposition.fleet.steering import BranchingRule, Callback, Steering, steering_of
from fleetfit.decomposition.methods.heuristic import heuristic_plan
from fleetfit.decomposition.methods.provers import Benders, Enumeration, Prover, Tree
from fleetfit.decomposition.methods.turns import TurnParameters, Turns

_CHEAPER = 1e-6
"""As a share of a cost, a saving that is worth a note."""

HONOURED = LABELLED | PLAIN_FLEET | {Feature.HIRE_LIMIT, Feature.TRADE, Feature.FLEET_ROWS}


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
        enumeration: Which days are enumerated.
        search: Those of branch, cut and price.
        turns: How search and bound share the time.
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
    enumeration: EnumerationParameters = EnumerationParameters()
    search: SearchParameters = SearchParameters()
    turns: TurnParameters = TurnParameters()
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
    """Whether branch, cut and price holds for every feature of the problem."""
    return not fleet_features(problem, beyond=HONOURED).union(*map(day_solver.unsupported, problem.days))


def _refused(problem: Problem) -> frozenset[Feature]:
    return fleet_features(problem, beyond=HONOURED).union(*map(day_solver.refused, problem.days))


def _enumerable(problem: Problem, p: ExactParameters) -> bool:
    return not _refused(problem) and can_enumerate(problem.days, p.enumeration)


def is_small(problem: Problem, p: ExactParameters = ExactParameters()) -> bool:
    """Whether a proof is likely within seconds."""
    stops = [len(day.stops) for day in problem.days]
    most = p.small_network_day if isinstance(problem.travel, ArcNetwork) else p.small_day
    few_stops = max(stops) <= most and sum(stops) <= p.small_total
    few_counts = len(stops) * len(problem.kinds) <= p.small_counts
    return (few_stops and supports(problem)) or (few_counts and _enumerable(problem, p))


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
    refuse("exact", _refused(problem))
    if parameters.schedule != ScheduleParameters():
        raise InputError(
            "parameters.schedule cannot be changed, as its bounds do not hold for all values; leave it out"
        )
    with steering_of(problem, run, branching, callback) as steering:
        p, run = parameters, steering.run
        schedule = BoundSchedule(problem, run, scheduler, parameters=p.schedule)
        turns = Turns(run, schedule, partial(_heuristic, problem, run, p), _usable(problem, run), gap, p.turns)
        if steering.steered or not enumerate_days(problem, run, turns, p):
            turns.search(p.first_plan_budget(problem, run.budget, p.heuristic_share))
            take_turns(problem, steering, schedule, turns, gap, p)
        else:
            turns.take_turns(())
        return turns.answer()


def bound_plan(problem: Problem, plan: Plan, run: Run, gap: float | None = None, scheduler: Any = None) -> Plan:
    """The same routes with the best bound that the budget allows, for any problem. A note tells of a cheaper plan."""
    p = ExactParameters()
    schedule = BoundSchedule(problem, run, scheduler, parameters=p.schedule)
    turns = Turns(run, schedule, None, plan, gap, p.turns)
    run.monitor.report("bounding", cost=plan.cost)
    if not enumerate_days(problem, run, turns, p):
        take_turns(problem, Steering(problem, run), schedule, turns, gap, p)
    best = turns.plan or plan
    run.monitor.audit.hold_bound(schedule.bound, best)
    if best.cost < plan.cost - _CHEAPER * cost_scale(plan):
        run.monitor.note(f"A cheaper plan exists: the search for a bound met one that costs {best.cost:,.2f}.")
    return schedule.bounded(plan)


def enumerate_days(problem: Problem, run: Run, turns: Turns, p: ExactParameters) -> bool:
    """Whether all days could be enumerated. No other prover can then add to the bound."""
    if not _enumerable(problem, p):
        return False
    turns.prove(enumeration := Enumeration(problem, run, p.enumeration_share), run.budget)
    return enumeration.complete


def take_turns(
    problem: Problem, steering: Steering, schedule: BoundSchedule, turns: Turns, gap: float | None, p: ExactParameters
) -> None:
    """Takes the cheap bound, and shares the rest of the budget between Benders, the tree and the search."""
    schedule.cheap(steering.run.budget)
    with _tree(problem, steering, gap, p) as tree:
        # On a large day labelling may stall, and then there is a route bound to fall back on.
        may_stall = max(len(day.stops) for day in problem.days) > p.search.pricing.small_day
        provers: list[Prover] = [Benders(schedule, gap), tree]
        turns.take_turns(provers if may_stall and turns.measured else provers[::-1])
    if steering.steered and not tree.started:
        steering.run.monitor.note(
            "No tree was searched, so neither a branching rule nor a callback was called. The cheap bound was enough, "
            "the time ran out, or the problem is beyond max_total_stops, search.max_stops or search.long_route."
        )


def by_search(problem: Problem, plan: Plan | None, run: Run, p: ExactParameters) -> tuple[Plan | None, float]:
    """The best plan after branch, cut and price alone, and a bound, which is infinite if there is no plan."""
    with _tree(problem, Steering(problem, run), None, p) as tree:
        return tree.take_turn(plan, run.budget, run.budget.remaining())


@contextmanager
def _tree(problem: Problem, steering: Steering, gap: float | None, p: ExactParameters) -> Iterator[Tree]:
    workers = steering.run.workers
    threaded = workers > 1 and max(len(day.stops) for day in problem.days) > p.threaded_stops
    with Threads(workers) if threaded else nullcontext() as threads:
        yield Tree(problem, steering, p.search, suits=partial(_tree_suits, problem, p=p), threads=threads, gap=gap)


def _tree_suits(problem: Problem, plan: Plan | None, p: ExactParameters) -> bool:
    """Whether one tree over all days holds for the problem, and its labelling is likely to finish."""
    stops = [len(day.stops) for day in problem.days]
    if max(stops) > p.search.max_stops or sum(stops) > p.max_total_stops or not supports(problem):
        return False
    lengths = [len(route.stops) for day in plan.days for route in day.routes] if plan else []
    return all(day_solver.labels_suit(day, lengths, p.search) for day in problem.days)


def _heuristic(problem: Problem, run: Run, p: ExactParameters, budget: Budget, start: Plan | None) -> Plan:
    """The heuristic's plan. It has the budget's time, or else iterations to suit the problem."""
    stops = max(len(day.stops) for day in problem.days)
    base, per_pair = p.heuristic_iterations
    iterations = None if budget.timed else base + stops * min(per_pair * stops, p.max_iterations_per_stop)
    return heuristic_plan(
        problem, replace(run, budget=replace(budget, iterations=iterations), start=start or run.start)
    )


def _usable(problem: Problem, run: Run) -> Plan | None:
    """The run's start if it is a plan for this very problem, without the claims that came with it."""
    if (start := run.start) is None:
        return None
    try:
        return repriced(problem, start)
    except InvalidPlanError as fault:
        run.monitor.note(f"The start is no plan of this problem, so at most its routes were used: {fault}.")
        return None
