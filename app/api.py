"""`solve`, the one way in to every method, and `solve_model` for a Pyomo model that the user has extended."""

import threading
from pkgutil import resolve_name
from typing import Any

from fleetfit.analysis.evaluation import against_today
from fleetfit.core.errors import InputError
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.feasibility import require_feasible
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Listener, Log, SolverLog
from fleetfit.methods import checked_options, load_method
from fleetfit.running import finished, require_problem, running, searched, verified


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
    log: Log = False,
    solver_log: SolverLog = False,
    **options: Any,
) -> Plan:
    """Chooses a fleet and routes every day. The plan has passed `check`. Ctrl-C returns the best plan so far.

    If vehicles are owned today and they can serve every day, `estimates["existing_fleet_cost"]` is their cost.

    Args:
        problem: What to plan.
        method: The name of a method. "auto" chooses one for the problem.
        time_limit: Wall-clock seconds, not counting compilation. The default is 60, or none with `iterations`.
        iterations: A limit on the method's main loop. Without `time_limit`, the same seed repeats exactly.
        workers: How many cores to use. The default is all.
        seed: The random seed.
        start: A plan to start from. It may come from a similar problem.
        progress: True shows progress on standard error. A function is called with each `Progress`, from any thread.
        stop: Setting this event from another thread ends the search with its best plan.
        log: True prints each round of column generation and each node. A function is called with each of them.
        solver_log: True prints the solver's own log. A function is called with each piece of its text.
        **options: The method's own options, such as `day_solver`. One that it does not take is refused.

    Returns:
        The best plan found, with any proven bound.

    Raises:
        InputError: A setting or an option is wrong.
        UnsupportedError: The method cannot honour a feature of the problem, or the problem is too large for it.
        NoPlanError: No plan was found.
        InfeasibleError: No plan exists.
        InvalidPlanError: A day solver of the caller's own gave tours that break a rule.
        KeyboardInterrupt: Ctrl-C came before there was a plan, or came twice.
    """
    require_problem(problem)
    function = load_method(method)
    options = checked_options(method, function, options)
    with running(time_limit, iterations, workers, seed, start, progress, stop, log, solver_log) as run:
        plan = searched(function, problem, run, options)
        if any(vehicle.owned for vehicle in problem.vehicles):
            plan = against_today(problem, plan, run, adopt=method == "auto")
        return finished(problem, plan, run, method, options)


def solve_model(
    model: Any,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    start: Plan | None = None,
    progress: bool | Listener = False,
    stop: threading.Event | None = None,
    log: Log = False,
    solver_log: SolverLog = False,
    **options: Any,
) -> Plan:
    """Solves a model from `build_model`, with whatever was added to it.

    Args:
        model: The Pyomo model.
        time_limit: As in `solve`.
        iterations: As in `solve`.
        workers: As in `solve`.
        seed: As in `solve`.
        start: As in `solve`. It is completed for new variables, and repaired if a new row rules it out.
        progress: As in `solve`.
        stop: As in `solve`.
        log: As in `solve`.
        solver_log: As in `solve`.
        **options: `solver`, the name of any solver that Pyomo knows; `solver_options`, a dictionary that is passed on
            to it; and `warm_start`, True or False.

    Returns:
        The checked plan. Its status and bound refer to the model as it stands, and `solver` has the solver's own
        account, under any objective.

    Raises:
        InputError: The model is not from `build_model`, or a setting is wrong.
        NoPlanError: No plan was found, or (InfeasibleError) the model has none.
    """
    if not isinstance(getattr(model, "problem", None), Problem):
        raise InputError(f"expected a model from fleetfit.build_model, not {type(model).__name__}")
    function = resolve_name("fleetfit.decomposition.methods.compact:solve_model")
    if isinstance(options.get("warm_start"), str):
        raise InputError("warm_start is True or False here; to start from a method's plan, pass that plan as start")
    options = checked_options("solve_model", function, options)
    with running(time_limit, iterations, workers, seed, start, progress, stop, log, solver_log) as run:
        require_feasible(model.problem)
        plan = verified(model.problem, function(model, run, **options))
        return finished(model.problem, plan, run, model.name, options)
