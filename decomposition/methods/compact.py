"""The methods that solve one compact model, from a heuristic's plan."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from fleetfit.core.errors import InfeasibleError, InvalidPlanError, NoPlanError
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.check import with_bound
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Monitor, Run
from fleetfit.decomposition.methods.model_search import ModelParameters, search_model
from fleetfit.decomposition.methods.model_start import load_start
from fleetfit.heuristics.common.starts import whole_start
from fleetfit.models.compact import multigraph_mip as multigraph
from fleetfit.models.compact import rows as compact_rows
from fleetfit.models.compact.milp_abs import milp_abs_model
from fleetfit.models.compact.milp_hire import milp_hire_model
from fleetfit.models.compact.network import OutOfTimeError
from fleetfit.models.compact.plans import plan_from_model, set_start
from fleetfit.models.parts.extensions import remember
from fleetfit.models.plans import relative_to, translator
from fleetfit.models.solvers.options import Solver
from fleetfit.models.solvers.other_solvers import find_solver

BUILDERS: dict[str, Callable[..., Any]] = {
    "milp-hire": milp_hire_model,
    "milp-abs": milp_abs_model,
    "multigraph-mip": multigraph.multigraph_model,
}


def milp_hire(
    problem: Problem, run: Run, *, tighten: bool = True, warm_start: bool = True, solver: str = "highs"
) -> Plan:
    """Solves MILP (16)-(18) of Mardaneh, Lin and Loxton.

    Args:
        tighten: False solves the printed form.
        warm_start: Whether a heuristic supplies a start when `run` has none that fits.
        solver: Any solver that Pyomo knows.
    """
    compact_rows.check_fit("milp-hire", problem, compact_rows.SUPPORTED)
    return _solve("milp-hire", problem, run, warm_start, solver, tighten=tighten)


def milp_abs(
    problem: Problem, run: Run, *, tighten: bool = True, warm_start: bool = True, solver: str = "highs"
) -> Plan:
    """Solves MILP (24)-(26) of Mardaneh, Lin and Loxton. The options are those of `milp_hire`."""
    compact_rows.check_fit("milp-abs", problem, compact_rows.SUPPORTED)
    return _solve("milp-abs", problem, run, warm_start, solver, tighten=tighten)


def multigraph_mip(
    problem: Problem,
    run: Run,
    *,
    tighten: bool = True,
    warm_start: bool = True,
    solver: str = "highs",
    valid_inequalities: bool = True,
    flow_per_type: bool = False,
) -> Plan:
    """Solves the MIP of Lai and Demirag. The options are those of `milp_hire` and `multigraph_model`."""
    compact_rows.check_fit("multigraph-mip", problem, multigraph.SUPPORTED)
    options = {"tighten": tighten, "valid_inequalities": valid_inequalities, "flow_per_type": flow_per_type}
    return _solve("multigraph-mip", problem, run, warm_start, solver, **options)


def build_model(problem: Problem, formulation: str = "milp-hire", **options: bool) -> Any:
    """The Pyomo model "milp-hire", "milp-abs" or "multigraph-mip" of a problem, with its builder's options."""
    model = remember(BUILDERS[formulation](problem, **options))
    model.relative_to = "" if model.problem is problem else "the problem without max_owned"
    return model


def solve_model(
    model: Any,
    run: Run,
    parameters: ModelParameters = ModelParameters(),
    *,
    warm_start: bool = True,
    solver: str = "highs",
    solver_options: Mapping[str, Any] | None = None,
) -> Plan:
    """Solves a model from `build_model`, with whatever was added to it.

    A start is completed or repaired to satisfy the additions. For a compact model, one is found as for `milp_hire`,
    and the plan's status and bound refer to the model as it stands, as `relative_to` says. A model over columns gives
    no bound, and neither does another objective.
    """
    read, scope, restricted = translator(model).plan_from_model, relative_to(model), hasattr(model, "menu")
    chosen = Solver(solver, {} if solver_options is None else solver_options)
    if solver != "highs":
        find_solver(solver)
    start = load_start(model, run, whole_start(model.problem, run), parameters)
    if start is None and warm_start and not restricted:
        # A plan of the plain problem may break the additions, so its cost stays out of the run's history.
        quiet = replace(run, monitor=Monitor())
        start = load_start(model, quiet, _heuristic_start(model.problem, quiet, parameters), parameters)
    try:
        plan, bound = search_model(model, run, chosen, None if start is None else start.plan, read, parameters)
    except InfeasibleError:
        if scope:
            raise InfeasibleError(f"no plan exists for {scope}; the problem itself may still have one") from None
        raise
    if start is not None and plan.solver is not None:
        plan = replace(plan, solver=replace(plan.solver, start=start.use))
    if not restricted:
        return replace(with_bound(plan, bound), relative_to=scope)
    count = len(model.menu.entries)
    run.monitor.note(f"The plan is made of the {count:,} columns of {model.name}. Others may give a cheaper one.")
    estimates = {"restricted_bound": bound} if math.isfinite(bound) else {}
    return replace(plan, relative_to=scope, estimates=estimates)


def _solve(formulation: str, problem: Problem, run: Run, warm_start: bool, solver: str, **options: bool) -> Plan:
    parameters = ModelParameters()
    if solver != "highs":
        find_solver(solver)
    start = whole_start(problem, run) or (_heuristic_start(problem, run, parameters) if warm_start else None)
    run.monitor.report("building the model", cost=None if start is None else start.cost)
    try:
        model = BUILDERS[formulation](problem, budget=run.budget, **options)
    except OutOfTimeError:
        if start is None:
            raise
        return start
    if start is not None:
        set_start(model, start)
    plan = with_bound(*search_model(model, run, Solver(solver), start, _with_best_fleet, parameters))
    run.monitor.report(cost=plan.cost, bound=plan.lower_bound)
    return replace(plan, method=model.name)


def _with_best_fleet(model: Any) -> Plan:
    """An unfinished search may own or hire more than its routes need."""
    plan = plan_from_model(model)
    try:
        return min(assemble(model.problem, tours_of(model.problem, plan)), plan, key=lambda each: each.cost)
    except InvalidPlanError:
        return plan


def _heuristic_start(problem: Problem, run: Run, parameters: ModelParameters) -> Plan | None:
    from fleetfit.decomposition.methods.heuristic import heuristic_plan  # loads the compiled kernels

    seconds = parameters.start_seconds + parameters.start_seconds_per_stop * sum(len(d.stops) for d in problem.days)
    budget = replace(run.budget, iterations=None).share(parameters.start_share).within(seconds)
    if not budget.timed:
        budget = replace(budget, iterations=parameters.start_iterations)
    try:
        return heuristic_plan(problem, replace(run, budget=budget, start=None))
    except InfeasibleError:
        raise
    except (NoPlanError, InvalidPlanError) as failure:
        run.monitor.note(f"The heuristic found no start: {failure}.")
        return None
