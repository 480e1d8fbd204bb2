"""MILP (24)-(26) of Mardaneh, Lin and Loxton: own or hire, through the distance between fleet and need."""

from typing import Any

from pyomo.core import NonNegativeIntegers, NonNegativeReals, Var

from fleetfit.core.budget import Budget
from fleetfit.core.problem.problem import Problem
from fleetfit.models.compact.period_routing import hire_price, period_model
from fleetfit.models.compact.rows import limit_each_day, set_objective


def milp_abs_model(problem: Problem, *, tighten: bool = True, budget: Budget | None = None) -> Any:
    """The Pyomo model that minimises (24) subject to (1)-(14), (25) and (26). `idle` is delta+ and `hired` delta-.

    `tighten=False` gives the printed rows. Building stops with NoPlanError when `budget` expires.
    """
    model = period_model("milp-abs", problem, tighten=tighten, budget=budget)
    days, vehicles = model.network.days, model.network.vehicles
    cheap = [k for k, vehicle in vehicles.items() if hire_price(vehicle) < vehicle.use_cost]
    model.idle = Var(model.days, model.types, within=NonNegativeReals)
    model.hired = Var(
        model.days, model.types, within=lambda _, t, k: NonNegativeIntegers if k in cheap else NonNegativeReals
    )
    limit_each_day(model)

    @model.Constraint(model.days, model.types)
    def deviation(m: Any, t: str, k: str) -> Any:
        """(25): the fleet less the need is what stands idle less what is hired."""
        return m.owned[k] - m.required[t, k] == m.idle[t, k] - m.hired[t, k]

    @model.Constraint(model.days, cheap)
    def hire_for_use(m: Any, t: str, k: str) -> Any:
        """Every hired vehicle goes out. Without this, (24) is unbounded where hiring is cheaper than use."""
        return m.hired[t, k] <= m.required[t, k]

    def dispatch(t: str, k: str) -> Any:
        beta, gamma = vehicles[k].use_cost, hire_price(vehicles[k])
        distance = model.idle[t, k] + model.hired[t, k]
        return (gamma - beta) / 2 * (distance - model.owned[k]) + (beta + gamma) / 2 * model.required[t, k]

    set_objective(model, sum(day.weight * dispatch(t, k) for t, day in days.items() for k in vehicles))
    return model
