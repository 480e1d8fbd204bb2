"""Solves a model with any solver that Pyomo knows."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import Var, value

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InputError, NoPlanError, UnsupportedError
from fleetfit.models.solvers.child import KilledError, run_child
from fleetfit.models.solvers.components import (
    objective_replaced,
    only_objective,
    require_honoured,
    require_plain_domains,
)
from fleetfit.models.solvers.outcome import Outcome, scale_for

_OPTIONS = {
    "cbc": ("sec", "ratio", "threads", "maxNodes"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "threads", "mip_limits_nodes"),
    "glpk": ("tmlim", "mipgap", None, None),
    "gurobi": ("TimeLimit", "MIPGap", "Threads", "NodeLimit"),
    "highs": ("time_limit", "mip_rel_gap", None, "mip_max_nodes"),
    "scip": ("limits/time", "limits/gap", None, "limits/totalnodes"),
}
"""What each family of solvers calls its time limit, its relative gap, its number of threads and its node limit."""

_TAKE_SOS = ("cbc", "cplex", "gurobi", "scip")
_SCIP_BOUND = re.compile(r"^Dual Bound\s*:\s*([-+]?\d[-+.e\d]*)", re.MULTILINE)
_NODES = re.compile(r"^(?:Enumerated nodes|Solving Nodes)\s*:\s*(\d+)", re.MULTILINE)
_CBC_START = {"MIPStart provided solution": True, "mipstart values could not be used": False}
"""What CBC's log says if it takes a start, and if it does not."""
_LOG_PRECISION = 1e-5
"""A bound that is read from a log may have been rounded up to six digits."""

_LEAST_TRUSTED = 10.0
"""A smaller objective, as the solver sees it, is too near its absolute tolerances to be proven."""


def find_solver(name: str) -> Any:
    """Pyomo's interface to a solver. Raises InputError if there is none, or the solver is not installed."""
    from pyomo.environ import SolverFactory  # registers every interface, which is slow

    log = logging.getLogger("pyomo.opt")
    was_disabled, log.disabled = log.disabled, True
    try:
        solver = SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    finally:
        log.disabled = was_disabled
    raise InputError(f"Pyomo finds no solver called {name!r}; install it and put it on the PATH, or use highs")


def solve_with(
    name: str,
    model: Any,
    budget: Budget,
    *,
    threads: int,
    warm: bool,
    scale: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Outcome:
    """Solves, and loads the best solution into the model. An iteration is one node of the solver's tree.

    The solver sees the objective times `scale`, which by default suits the start. One that runs as a program of its
    own is interrupted when the budget ends. For one that runs as a library, it is up to it to keep to its limits.
    `options` are the solver's own. They take the place of those that the budget would set.
    """
    solver = find_solver(name)
    require_honoured(model, name, sos=any(family in name for family in _TAKE_SOS))
    require_plain_domains((v for v in model.component_data_objects(Var) if not v.fixed), name)
    objective = only_objective(model)
    if scale is None:
        scale = scale_for(_number(value(objective, exception=False), 0.0)) if warm else 1.0
    arguments = _arguments(name, solver, budget, threads, warm)
    known = _options_of(name)
    gap_is_zero = known is not None and known[1] not in (options or {})
    if options:
        arguments["options"] = {**arguments.get("options", {}), **options}
    if budget.expired():
        return Outcome("unknown")
    lines: list[str] = []
    with objective_replaced(model, scale * objective.expr):
        outcome = _solve(name, solver, model, budget, arguments, lines)
    outcome = _with_log(outcome, "".join(lines), warm=warm, passed="warmstart" in arguments)
    if outcome.status == "infeasible" and warm:
        return replace(outcome, status="unknown", bound=-math.inf)
    if outcome.status in ("infeasible", "unbounded"):
        return outcome
    bound = outcome.bound / scale if objective.is_minimizing() else -math.inf
    if outcome.status == "unknown":
        return replace(outcome, bound=bound)
    found = _number(value(objective, exception=False), math.inf)
    if 0 < abs(found) * scale < _LEAST_TRUSTED and not options:
        again = solve_with(name, model, budget, threads=threads, warm=True, scale=scale_for(found))
        again = again if math.isfinite(again.objective) else Outcome("feasible", found)
        return replace(again, start_accepted=outcome.start_accepted)
    if outcome.status == "optimal" and gap_is_zero:
        return replace(outcome, objective=found, bound=found)
    return replace(outcome, status="feasible", objective=found, bound=min(bound, found))


def limits_effort(name: str, option: str) -> bool:
    """Whether an option of this solver only limits its effort, so that its bound still holds."""
    known = _options_of(name)
    return known is not None and option != known[1] and option in known


def _options_of(name: str) -> tuple[str, str, str | None, str | None] | None:
    return next((options for family, options in _OPTIONS.items() if family in name), None)


def _with_log(outcome: Outcome, log: str, *, warm: bool, passed: bool) -> Outcome:
    """The outcome with what the solver's log says of its nodes, and of a start if that could be `passed` to it."""
    accepted = next((taken for words, taken in _CBC_START.items() if words in log), None) if passed else False
    nodes = _NODES.findall(log)
    return replace(outcome, nodes=int(nodes[-1]) if nodes else None, start_accepted=accepted if warm else None)


def _arguments(name: str, solver: Any, budget: Budget, threads: int, warm: bool) -> dict[str, Any]:
    seconds = max(1, math.ceil(budget.remaining())) if budget.timed else None
    known = _options_of(name)
    if budget.iterations is not None and not (known and known[-1]):
        raise UnsupportedError(f"the solver {name} has no known limit on nodes; give a time limit and no iterations")
    arguments: dict[str, Any] = {"load_solutions": False}
    if known:
        pairs = zip(known, (seconds, 0, threads, budget.iterations), strict=True)
        arguments["options"] = {option: level for option, level in pairs if option and level is not None}
        if known is _OPTIONS["cbc"]:
            arguments["options"]["timeMode"] = "elapsed"
    elif seconds is not None:
        arguments["timelimit"] = seconds
    if warm and getattr(solver, "warm_start_capable", lambda: False)():
        arguments["warmstart"] = True
    return arguments


def _solve(name: str, solver: Any, model: Any, budget: Budget, arguments: dict[str, Any], lines: list[str]) -> Outcome:
    """The status, and the bound in the solver's units. A solution goes into the model, and the log into `lines`."""
    from pyomo.common.errors import ApplicationError
    from pyomo.common.tempfiles import TempfileManager
    from pyomo.opt import SolutionStatus, SolverStatus, TerminationCondition
    from pyomo.opt.solver import SystemCallSolver

    if isinstance(solver, SystemCallSolver):
        solver._execute_command = lambda command: run_child(command, budget, lines)
    outer = TempfileManager.push()
    try:
        results = solver.solve(model, **arguments)
    except (KilledError, ApplicationError, OSError, ValueError, RuntimeError) as error:
        if budget.expired():
            return Outcome("unknown")
        raise NoPlanError(f"the solver {name} failed: {error}") from None
    finally:
        while TempfileManager.pop() is not outer:  # Pyomo leaves its files behind after a failure
            continue
    ending = results.solver.termination_condition
    ended = Outcome("unknown", ending=str(ending))
    if ending == TerminationCondition.infeasible:  # CBC says this too when it is cut short in its preprocessing
        return ended if budget.expired() else replace(ended, status="infeasible", bound=math.inf)
    if ending == TerminationCondition.unbounded:
        return replace(ended, status="unbounded")
    logged = _SCIP_BOUND.findall("".join(lines))
    bound = _number(float(logged[-1]) if logged else results.problem.lower_bound, -math.inf)
    bound = bound - _LOG_PRECISION * abs(bound) if abs(bound) < 1e19 else -math.inf
    empty = not len(results.solution) or not (results.solution(0).variable or ending == TerminationCondition.optimal)
    if empty or ending == TerminationCondition.intermediateNonInteger or (logged and "(0 solutions)" in "".join(lines)):
        return replace(ended, bound=bound)
    results.solver.status = SolverStatus.ok  # Pyomo would warn of a solution that was found before a limit
    results.solution(0).status = SolutionStatus.feasible
    model.solutions.load_from(results)
    proven = ending == TerminationCondition.optimal and not budget.expired()
    return replace(ended, status="optimal" if proven else "feasible", bound=bound)


def _number(figure: Any, default: float) -> float:
    return float(figure) if isinstance(figure, int | float) and math.isfinite(figure) else default
