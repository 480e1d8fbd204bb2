"""How far anyone's plan is from optimal."""

import math
import threading
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.plan.check import check, priced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Listener, Log
from fleetfit.running import finished, require_problem, running


def gap(
    problem: Problem,
    plan: Plan,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: bool | Listener = False,
    stop: threading.Event | None = None,
    log: Log = False,
    gap: float | None = None,
    scheduler: Any = None,
) -> Plan:
    """Proves how far from optimal a given plan can be.

    Args:
        problem: The plan's problem.
        plan: Anyone's plan. Its own bound and status are not trusted. Its cost may be NaN, for "not stated".
        time_limit: As in `solve`.
        iterations: A limit on the passes over the days.
        workers: As in `solve`.
        seed: As in `solve`.
        progress: As in `solve`.
        stop: As in `solve`.
        log: As in `solve`.
        gap: Stops once the gap is at most so many percent.
        scheduler: A Dask scheduler's address or a `distributed.Client`, whose workers bound the days.

    Returns:
        The same fleet and routes, checked and priced, with the best lower bound that the time allows.

    Raises:
        InputError: `plan` is no plan, or a setting is wrong.
        InvalidPlanError: The plan breaks a rule, or misstates its cost.
    """
    require_problem(problem)
    if not isinstance(plan, Plan):
        raise InputError(f"plan is a {type(plan).__name__}; give a Plan, such as fleetfit.read_plan(path)")
    gap = None if gap is None else validate.amount("gap", "gap", gap)
    bare = Plan(fleet=plan.fleet, bases=plan.bases, days=plan.days, unserved=plan.unserved, cost=plan.cost)
    bare = replace(bare, drivers=plan.drivers, driver_bases=plan.driver_bases)
    true = priced(problem, bare)
    check(problem, true if math.isnan(plan.cost) else bare)
    with running(time_limit, iterations, workers, seed, None, progress, stop, log) as run:
        bounded = resolve_name("fleetfit.decomposition.methods.exact:bound_plan")(problem, true, run, gap, scheduler)
        plan = finished(problem, bounded, run, "gap", {"gap": gap})
        return replace(plan, history=[replace(step, cost=plan.cost) for step in plan.history])
