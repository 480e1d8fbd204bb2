"""Makes a plan into a solution of a model that a user has extended, so that a solver can start from it.

Small programs over the model are tried in turn, each with less of the plan fixed:

    complete    the plan is fixed, and the user's own variables are free
    refit       only its routes are fixed, so the fleet and the hires are free too
    nearest     nothing is fixed, and as much as possible of its routes is kept; the result is then refitted
"""

import math
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Var

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InvalidPlanError, UnsupportedError
from fleetfit.core.plan.check import cost_scale
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.solver_report import StartUse
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.model_search import ModelParameters, TimedLink
from fleetfit.heuristics.common.starts import note_unused
from fleetfit.models.compact.network import OutOfTimeError
from fleetfit.models.parts.extensions import first_breach, minimises_cost
from fleetfit.models.parts.scaling import scaled_cost
from fleetfit.models.plans import translator
from fleetfit.models.solvers.highs import MipSettings
from fleetfit.models.solvers.link import Link


class Start(NamedTuple):
    """The plan that the model's variables hold, and how it came from the one that was given."""

    plan: Plan
    use: StartUse


def load_start(model: Any, run: Run, plan: Plan | None, parameters: ModelParameters) -> Start | None:
    """Leaves the plan, or one near it, in the model's variables. If there is none, a note gives the reason."""
    if plan is None:
        return None
    try:
        own = _set_start(model, plan)
        whole = all(variable.value is not None for variable in own)
        breach = first_breach(model) if whole else None  # a row without a value need not be the one at fault
        reason = breach or "the model rules it out"
        use: StartUse | None = "as given"
        if breach or not whole:
            use = _mend(model, own, cost_scale(plan), run.budget.share(parameters.repair_share), parameters)
        if use is None:
            note_unused(run, f"{reason}, and no repair was found")
            return None
        loaded = translator(model).plan_from_model(model)
    except InvalidPlanError as fault:
        note_unused(run, fault)
        return None
    if use == "repaired" or loaded.fleet != plan.fleet:  # a fixed variable may have overruled the plan
        run.monitor.note(f"The start was repaired, as {reason}.")
        return Start(loaded, "repaired")
    return Start(loaded, use)


def _set_start(model: Any, plan: Plan) -> list[Any]:
    """Loads the plan. Returns the free variables that it says nothing of, which keep their values."""
    before = [(variable, variable.value) for variable in model.component_data_objects(Var) if not variable.fixed]
    for variable, _ in before:
        variable.set_value(None)
    try:
        translator(model).set_start(model, plan)
    finally:
        own = [(variable, value) for variable, value in before if variable.value is None]
        for variable, value in own:
            variable.set_value(value, skip_validation=True)
    return [variable for variable, _ in own]


def _mend(model: Any, own: list[Any], size: float, budget: Budget, parameters: ModelParameters) -> StartUse | None:
    """Leaves a solution in the model, and says what that took. None if none was found."""
    try:
        with scaled_cost(model, size) if minimises_cost(model) else nullcontext():
            link = TimedLink(model, budget, threads=1)
    except (OutOfTimeError, UnsupportedError):  # another solver may take a model that HiGHS does not
        return None
    settings, free = MipSettings(max_nodes=parameters.repair_nodes), set(map(id, own))
    rewards = _rewards(model)
    routes = [variable for variable in link.variables if id(variable) in rewards]
    if _solve_with_fixed(link, (v for v in link.variables if id(v) not in free), budget, settings):
        return "completed"
    if _solve_with_fixed(link, routes, budget, settings):
        return "repaired"
    if budget.expired():
        return None
    columns = np.arange(len(link.variables))
    link.program.set_costs(columns, [-rewards.get(id(variable), 0.0) for variable in link.variables])
    if not _solve_with_fixed(link, (), budget, settings):
        return None
    if not budget.expired():
        link.program.set_costs(columns, link.costs)
        _solve_with_fixed(link, routes, budget, settings)
    return "repaired"


def _rewards(model: Any) -> dict[int, float]:
    """For each variable that chooses a move or a column, by its id: how much of the start it keeps.

    A move keeps its leg even if another type drives it, which lets a route change its vehicle as a whole.
    """
    if hasattr(model, "menu"):
        return {id(pick): float(pick.value or 0) for pick in model.component(model.menu.variable).values()}
    legs = {move[:3] for move, drive in model.drive.items() if drive.value}
    return {id(drive): float(drive.value or 0) + (move[:3] in legs) for move, drive in model.drive.items()}


def _solve_with_fixed(link: Link, variables: Iterable[Any], budget: Budget, settings: MipSettings) -> bool:
    """Whether a solution was found in which these variables keep their values. It is then in the model."""
    fixed = list(variables)
    columns = [link.column(variable) for variable in fixed]
    lower = np.array([-math.inf if variable.lb is None else variable.lb for variable in fixed])
    upper = np.array([math.inf if variable.ub is None else variable.ub for variable in fixed])
    values = np.array([round(v.value) if v.is_integer() else v.value for v in fixed], dtype=np.float64)
    if budget.expired() or (values < lower).any() or (values > upper).any():
        return False
    link.program.bound_columns(columns, values, values)
    found = link.solve(budget, settings).values is not None
    if budget.expired():  # HiGHS may still be winding down, and any change to the program would wait for it
        return found
    link.program.bound_columns(columns, lower, upper)
    return found
