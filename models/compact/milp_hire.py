"""MILP (16)-(18) of Mardaneh, Lin and Loxton: own or hire, with a variable for each day's hires."""

from typing import Any

from pyomo.core import NonNegativeIntegers, Var

from fleetfit.core.budget import Budget
from fleetfit.core.problem.problem import Problem
from fleetfit.models.compact.period_routing import hire_price, period_model
from fleetfit.models.compact.rows import limit_each_day, set_objective


def milp_hire_model(problem: Problem, *, tighten: bool = True, budget: Budget | None = None) -> Any:
    """The Pyomo model that minimises (16) subject to (1)-(14), (17) and (18). `hired` is h.

    `tighten=False` gives the printed rows. Building stops with NoPlanError when `budget` expires.
    """
    model = period_model("milp-hire", problem, tighten=tighten, budget=budget)
    model.hired = Var(model.days, model.types, within=NonNegativeIntegers)
    limit_each_day(model)

    @model.Constraint(model.days, model.types)
    def hire_for_use(m: Any, t: str, k: str) -> Any:
        """(17): every hired vehicle goes out."""
        return m.hired[t, k] <= m.required[t, k]

    @model.Constraint(model.days, model.types)
    def own_or_hire(m: Any, t: str, k: str) -> Any:
        """(18): what the fleet lacks is hired."""
        return m.required[t, k] <= m.hired[t, k] + m.owned[k]

    dispatch = sum(
        day.weight * (v.use_cost * model.required[t, k] + (hire_price(v) - v.use_cost) * model.hired[t, k])
        for t, day in model.network.days.items()
        for k, v in model.network.vehicles.items()
    )
    set_objective(model, dispatch)
    return model
