"""Plans a one-day problem with a day solver, one search on each core."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from fleetfit.core.audit import Claim
from fleetfit.core.budget import POLL_SECONDS, Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.assemble import resources
from fleetfit.core.plan.check import with_bound
from fleetfit.core.plan.offers import day_cost
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.features import Feature, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.core.threads import Threads
from fleetfit.decomposition.methods.day_alone import DayAlone, beyond_offers
from fleetfit.decomposition.methods.rmh import rmh
from fleetfit.decomposition.routing.day_solver import DefaultDaySolver
from fleetfit.decomposition.routing.parameters import RoutingParameters
from fleetfit.decomposition.routing.recombine import recombine
from fleetfit.decomposition.runtime.checkpoint import open_checkpoint
from fleetfit.decomposition.runtime.receipt import checked_call, is_built_in
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult, DaySolver
from fleetfit.heuristics.common.starts import start_tours

SAME_COST = 1e-9
"""A proof holds for the best tours if their costs differ by less than this share, which is rounding."""


@dataclass(frozen=True, kw_only=True)
class OneDayParameters(Parameters):
    """The searches of one day.

    Attributes:
        search_share: The share of the time for several searches, before their routes are recombined.
        recombined_tours: So many of each search's newest routes are recombined.
        saved_tours: So many of the first search's go into a checkpoint.
        first_call_seconds: A user's day solver need not report on the way, so a call this short comes first, to give
            the checkpoint a plan...
        long_run_seconds: ...in a run that is longer than this.
        routing: For the default day solver, and for recombining.
    """

    search_share: Share = 0.95
    recombined_tours: Count = 4000
    saved_tours: Count = 2000
    first_call_seconds: Positive = 2.0
    long_run_seconds: float = 6.0
    routing: RoutingParameters = RoutingParameters()


def solve_one_day(
    problem: Problem,
    run: Run,
    parameters: OneDayParameters = OneDayParameters(),
    *,
    day_solver: DaySolver | None = None,
    checkpoint: Path | None = None,
    resume: bool = False,
) -> Plan:
    """The best plan of independent searches, whose routes are then recombined.

    Without a deadline there is one search, so that the result does not depend on the number of cores.
    """
    refuse("a one-day method", [Feature.MANY_DAYS] if len(problem.days) > 1 else [], ())
    if beyond_offers(problem):
        return rmh(problem, run, day_solver=day_solver, checkpoint=checkpoint, resume=resume)
    alone = DayAlone(problem)
    day, offers, start = alone.day, alone.offers, start_tours(problem, run)
    searches = run.workers if run.budget.timed else 1
    store, saved = open_checkpoint(checkpoint, problem, resume)
    best, lock = Incumbent(day, offers), threading.Lock()
    solver = day_solver or DefaultDaySolver(parameters.routing)
    may_not_report = store is not None and not is_built_in(solver)

    def consider(tours: Sequence[Tour] | None) -> None:
        """Takes in a search's best tours, and saves the checkpoint when it is due or there are none."""
        with lock:
            before = best.tours
            best.consider(tours)
            if best.tours is not None:
                run.monitor.report("routing", cost=alone.cost(best.tours))
                if store is not None and (tours is None or store.due()):
                    store.record(0, [best.tours], list(pools[0])[-parameters.saved_tours :])
                    store.save(alone.fleet(best.tours))
                elif store is not None and best.tours is not before:
                    store.interim(0, best.tours)

    def search(number: int, budget: Budget) -> DayResult:
        begin = start
        budget = budget.share(parameters.search_share) if searches > 1 else budget
        if may_not_report and parameters.long_run_seconds < budget.remaining() < math.inf:
            short = budget.within(parameters.first_call_seconds)
            first = checked_call(solver, day, offers, start, short, pools[number])
            consider(first.tours)
            if first.proven:
                return first
            begin = first.tours or start
        result = checked_call(solver, day, offers, begin, budget, pools[number])
        consider(result.tours)
        return result

    def plan() -> Plan | None:
        return None if best.tours is None else alone.plan(best.tours)

    pools = [RoutePool(listener=consider) for _ in range(searches)]
    run.monitor.fall_back_on(problem, plan)
    if saved is not None:
        pools[0].update(saved.tours[0])
    for tours in [start, *(saved.solutions[0] if saved else ())]:
        consider(tours)
    start = best.tours or start
    with nullcontext() if store is None else store.kept_fresh():
        results = _in_parallel(search, searches, run.budget)
    claims = [math.inf if r.tours is None else day_cost(day, offers, r.tours) for r in results if r.proven]
    run.monitor.audit.claim(day, [Claim.under(day, offers, claim) for claim in claims])
    proven = any(math.isclose(claim, best.cost, rel_tol=SAME_COST) for claim in claims)
    if searches > 1 and not proven:
        newest = [tour for pool in pools for tour in list(pool)[-parameters.recombined_tours :]]
        consider(recombine(day, offers, newest, best.tours, run.budget, parameters.routing))
    run.monitor.audit.know(day, [tours for tours in (best.tours, *(r.tours for r in results)) if tours is not None])
    if (found := plan()) is None:
        lacking = resources(problem)
        if proven:
            raise InfeasibleError(f"day {day.name} cannot be served by the {lacking} that may be owned or hired")
        raise NoPlanError(f"no routes were found that serve day {day.name}; allow more time, or more {lacking}")
    consider(None)
    return with_bound(found, found.cost) if proven else found


def _in_parallel(search: Callable[[int, Budget], DayResult], searches: int, budget: Budget) -> list[DayResult]:
    """The result of each search. An error in one stops the others."""
    shared = replace(budget, stop=threading.Event())
    if budget.stop.is_set():
        shared.stop.set()
    with Threads(searches) as threads:
        try:
            futures = [threads.submit(search, number, shared.reseeded(number)) for number in range(searches)]
            while (state := wait(futures, POLL_SECONDS)).not_done:
                if budget.stop.is_set() or any(future.exception() for future in state.done):
                    break
        finally:
            shared.stop.set()
    return [future.result() for future in futures]
