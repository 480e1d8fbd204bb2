"""Between a plan and the variables of any model that describes one."""

from dataclasses import replace
from types import ModuleType
from typing import Any

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.plan.plan import Plan
from fleetfit.models.compact import plans as compact_plans
from fleetfit.models.masters import plans as column_plans
from fleetfit.models.parts.extensions import EXTENDED, is_extended


def set_start(model: Any, plan: Plan) -> None:
    """Gives every variable of a model its value in a plan. Fixed variables, and a user's own, keep theirs.

    Args:
        model: A model from `build_model` that describes a plan.
        plan: A plan for `model.problem`.

    Raises:
        InputError: The model is none from `build_model`, or a linear program.
        InvalidPlanError: The plan does not fit the problem, or needs a column that the model lacks.
    """
    if plan.unserved:
        raise InvalidPlanError(f"the plan leaves days unserved: {', '.join(plan.unserved)}")
    translator(model).set_start(model, plan)


def plan_from_model(model: Any) -> Plan:
    """The plan that a model's variables hold, checked and priced from its routes. It claims no bound.

    It keeps the model's fleet and hires, so that it honours any constraint that was added to them.

    Args:
        model: A solved model from `build_model`.

    Returns:
        The plan, with the status "feasible".

    Raises:
        InputError: The model is none from `build_model`, or a linear program.
        NoPlanError: The model holds no solution.
        InvalidPlanError: Its values are no valid plan.
    """
    return replace(translator(model).plan_from_model(model), relative_to=relative_to(model))


def relative_to(model: Any) -> str:
    """What a claim about the model refers to, or nothing if that is the problem from which it was built."""
    return EXTENDED if is_extended(model) else getattr(model, "relative_to", "")


def translator(model: Any) -> ModuleType:
    """The module with the model's `set_start` and `plan_from_model`. Raises InputError if it describes no plan."""
    if not hasattr(model, "problem"):
        raise InputError(f"expected a model from fleetfit.build_model, not {type(model).__name__}")
    if not hasattr(model, "total_cost"):
        raise InputError(f"{model.name} is a linear program and describes no plan; pass it to solve_relaxation")
    return column_plans if hasattr(model, "menu") else compact_plans
