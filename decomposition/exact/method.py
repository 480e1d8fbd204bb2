"""The method `exact`: the fastest way to a proof, and on a time-out the best plan with its proven bound."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

from fleetfit.core.assemble import assemble, tours_of
from fleetfit.core.check import check, priced, with_bound
from fleetfit.core.errors import InfeasibleError, InvalidPlanError, NoPlanError
from fleetfit.core.features import refuse
from fleetfit.core.plan import Plan
from fleetfit.core.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds import cheap_bound
from fleetfit.decomposition.exact import options
from fleetfit.decomposition.exact.day_solver import MOST_STOPS, unsupported
from fleetfit.decomposition.exact.option_master import choose_options
from fleetfit.decomposition.exact.pricing import Pricer
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Found, Limits, Scope
from fleetfit.decomposition.exact.search import Search
from fleetfit.decomposition.exact.supply import fleet_supply
from fleetfit.decomposition.incumbent import heuristic_plan

MOST_STOPS_IN_ALL = 4000
"""Over more stops than this, column generation would not reach a bound, and only the cheap one is sought."""

_OPTION_WORK = 4e9


def supports(problem: Problem) -> bool:
    """Whether the proofs hold for every feature of the problem."""
    return not unsupported(problem.days[0])


def is_small(problem: Problem) -> bool:
    """Whether a proof is likely within seconds."""
    stops = [len(day.stops) for day in problem.days]
    few = max(stops) <= 22 and sum(stops) <= 45
    return supports(problem) and (few or (_options_fit(problem) and len(stops) * len(problem.vehicles) <= 400))


def exact(problem: Problem, run: Run) -> Plan:
    """An optimal plan or, when the budget ends first, the best plan found and a proven bound.

    An iteration is one node of the search. Raises InfeasibleError if it proves that there is no plan.
    """
    refuse("exact", unsupported(problem.days[0]), ())
    plan = _usable(problem, run.start)
    if not _options_fit(problem):
        plan = _cheaper(plan, _incumbent(problem, run))
    return prove(problem, plan, run)


def prove(problem: Problem, plan: Plan | None, run: Run) -> Plan:
    """`plan`, or a better one, with the best bound that the budget allows."""
    refuse("exact", unsupported(problem.days[0]), ())
    bound = -math.inf
    if _options_fit(problem):
        found, bound = _by_options(problem, run if plan else replace(run, budget=run.budget.share(0.85)))
        plan = _cheaper(plan, found)
        if plan is None and bound < math.inf:
            plan = _incumbent(problem, run)
    if bound == -math.inf or (plan is not None and with_bound(plan, bound).status != "optimal"):
        run.monitor.report("bounding")
        if (cheap := cheap_bound(problem, run.budget.share(0.1) if _searchable(problem) else run.budget)) is not None:
            bound = max(bound, cheap)
            run.monitor.report(bound=min(bound, math.inf if plan is None else plan.cost))
        if _searchable(problem) and not run.budget.expired():
            plan, searched = by_search(problem, plan, run, Limits())
            bound = max(bound, searched)
    if plan is None:
        if bound == math.inf:
            raise InfeasibleError("no plan exists: no routes serve every stop with the vehicles that may be used")
        raise NoPlanError("no plan was found, and none was ruled out; allow more time")
    plan = with_bound(plan, bound)
    run.monitor.report(cost=plan.cost, bound=plan.lower_bound)
    return plan


def by_search(problem: Problem, plan: Plan | None, run: Run, limits: Limits) -> tuple[Plan | None, float]:
    """The best plan after branch, cut and price from `plan`, and a bound, which is infinite if there is no plan."""
    pricers = [[Pricer(day, k, limits.memory) for k in range(len(day.vehicles))] for day in problem.days]
    threaded = run.workers > 1 and max(len(day.stops) for day in problem.days) > 30
    with ThreadPoolExecutor(run.workers) if threaded else nullcontext() as threads:
        scope = Scope(fleet_supply(problem, totals=len(problem.days) == 1), pricers, limits, threads)
        tours = [] if plan is None else tours_of(problem, plan)
        if plan is not None:
            scope.consider(Found(plan.cost, tours, [plan.fleet[v.name] for v in problem.vehicles]))
        start = scope.best
        search = Search(scope, Routes.joined(Routes.of(number, part) for number, part in enumerate(tours)))
        scope.on_found = lambda found: run.monitor.report(cost=found.cost)
        scope.on_bound = lambda bound: run.monitor.report(
            bound=min(bound, search.waiting_bound) if scope.best is not None else None
        )
        run.monitor.report("proving")
        search.run(run.budget)
    if scope.best is None:
        return None, math.inf if search.proven else search.waiting_bound
    if scope.best is not start:
        plan = _cheaper(plan, assemble(problem, scope.best.tours, scope.best.fleet))
    return plan, search.waiting_bound


def _by_options(problem: Problem, run: Run) -> tuple[Plan | None, float]:
    run.monitor.report("enumerating each day")
    with ThreadPoolExecutor(run.workers) as threads:
        found = list(threads.map(lambda day: options.day_options(day, run.budget), problem.days))
    if len(complete := [day for day in found if day is not None]) < len(found):
        return None, -math.inf
    run.monitor.report("choosing the fleet")
    best, bound = choose_options(fleet_supply(problem), complete, run.budget, run.workers)
    if best is None:
        return None, bound
    plan = assemble(problem, best.tours, best.fleet)
    return plan, plan.cost if bound >= best.cost - 1e-6 and math.isclose(plan.cost, best.cost, rel_tol=1e-6) else bound


def _incumbent(problem: Problem, run: Run) -> Plan | None:
    """A heuristic plan, from a share of the budget that grows with the problem."""
    stops = [len(day.stops) for day in problem.days]
    budget = run.budget
    if budget.timed:
        seconds = 0.1 + sum(0.002 * n**2 for n in stops)
        budget = budget.share(0.25).within(seconds) if _searchable(problem) else budget.share(0.9)
    if budget.iterations is None and not budget.timed:
        budget = replace(budget, iterations=100 * max(stops) ** 2 + 1000)
    try:
        return heuristic_plan(problem, replace(run, budget=budget))
    except InfeasibleError:
        raise
    except NoPlanError:
        return None


def _usable(problem: Problem, start: Plan | None) -> Plan | None:
    """A start that is a plan for this very problem, without the claims that came with it."""
    if start is None:
        return None
    try:
        plan = priced(problem, Plan(fleet=start.fleet, days=start.days, cost=0.0))
        check(problem, plan)
    except InvalidPlanError:
        return None
    return plan


def _cheaper(first: Plan | None, second: Plan | None) -> Plan | None:
    return min((plan for plan in (first, second) if plan is not None), key=lambda plan: plan.cost, default=None)


def _options_fit(problem: Problem) -> bool:
    work = [options.work(day) for day in problem.days]
    return max(work) <= options.MOST_WORK and sum(work) <= _OPTION_WORK


def _searchable(problem: Problem) -> bool:
    stops = [len(day.stops) for day in problem.days]
    return max(stops) <= MOST_STOPS and sum(stops) <= MOST_STOPS_IN_ALL
