"""`solve`: the one way in to every method."""

import threading
from typing import Any

from fleetfit.core.budget import now
from fleetfit.core.check import check, priced
from fleetfit.core.feasibility import require_feasible
from fleetfit.core.plan import Plan
from fleetfit.core.problem import Problem
from fleetfit.methods import checked_options, load_method
from fleetfit.running import Listener, finished, require_problem, running


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    start: Plan | None = None,
    progress: bool | Listener = False,
    stop: threading.Event | None = None,
    **options: Any,
) -> Plan:
    """Chooses a fleet and routes every day. The plan has passed `check`. Ctrl-C returns the best plan so far.

    Args:
        time_limit: Wall-clock seconds, not counting compilation. The default is 60, or none with `iterations`.
        iterations: A limit on the method's main loop. Without `time_limit`, the same seed repeats exactly.
        workers: How many cores to use. The default is all.
        start: A plan to start from. It may come from a similar problem.
        progress: True shows progress on standard error. A function is called with each `Progress`, from any thread.
        stop: Setting this event from another thread ends the search with its best plan.
        options: The method's own options, such as `day_solver`. One that it does not take is refused.

    Raises:
        InputError: A setting is wrong, or (UnsupportedError) the method cannot honour a feature of the problem.
        NoPlanError: No plan was found, or (InfeasibleError) none exists.
    """
    require_problem(problem)
    function = load_method(method)
    options = checked_options(method, function, options)
    with running(time_limit, iterations, workers, seed, start, progress, stop) as run:
        began = now()
        require_feasible(problem)
        plan = verified(problem, function(problem, run, **options))
        return finished(plan, run, method, now() - began)


def verified(problem: Problem, plan: Plan) -> Plan:
    """A method's plan, checked again: no method is trusted, and a day solver may be the user's own."""
    check(problem, plan)
    return plan if plan.costs is not None else priced(problem, plan)
