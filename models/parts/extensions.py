"""Detects whether a user has changed a model since it was built, and checks a start against the changed model."""

from typing import Any

from pyomo.core import Constraint, Expression, Objective, Param, Set, Suffix, Var, minimize, value

EXTENDED = "the extended model"
_INERT = (Expression, Objective, Param, Set, Suffix, Var)
"""Components that restrict nothing by being there."""
_OWN_CUTS = "connectivity"
_TOLERANCE = 1e-6


def remember(model: Any) -> Any:
    """Notes the model's present state as the one that was built, and returns it. A clone keeps the note."""
    model.as_built = (_parts(model), _ranges(model), model.total_cost.expr)
    return model


def is_extended(model: Any) -> bool:
    """Whether a row or a variable has been added, removed, changed or fixed. Without a note, that is assumed."""
    if not hasattr(model, "as_built"):
        return True
    parts, ranges, _ = model.as_built
    present = _parts(model)
    same = len(parts) == len(present) and all(then is now for then, now in zip(parts, present, strict=True))
    return not (same and ranges == _ranges(model))


def minimises_cost(model: Any) -> bool:
    """Whether the objective is still a plan's cost."""
    if hasattr(model, "as_built") and model.total_cost.expr is not model.as_built[2]:
        return False
    objectives = list(model.component_data_objects(Objective, active=True))
    return len(objectives) == 1 and objectives[0].expr is model.total_cost and objectives[0].sense == minimize


def first_breach(model: Any) -> str | None:
    """Why the variables' values are no solution of the model, or None if they are one."""

    def within(low: float | None, level: float, high: float | None) -> bool:
        return (low is None or level >= low - _TOLERANCE) and (high is None or level <= high + _TOLERANCE)

    for variable in model.component_data_objects(Var):
        if variable.value is not None and not within(variable.lb, variable.value, variable.ub):
            return f"it breaks the bounds of {variable.name}"
        if variable.value is not None and not variable.is_continuous() and round(variable.value) not in variable.domain:
            return f"it breaks the domain of {variable.name}"
    for row in model.component_data_objects(Constraint, active=True):
        if (level := value(row.body, exception=False)) is None:
            return f"it gives no value to a variable in {row.name}"
        if not within(row.lb, level, row.ub):
            return f"it breaks {row.name}"
    for part in model.component_objects(active=True):
        if part.ctype not in (*_INERT, Constraint):
            return f"it cannot be checked against {part.name}"
    return None


def _parts(model: Any) -> list[Any]:
    """Each active row's expression, and each component of any other kind that restricts the model."""
    parts: list[Any] = []
    for part in model.component_objects(active=True):
        if part.ctype is Constraint and part.local_name != _OWN_CUTS:
            parts += [row.expr for row in part.values() if row.active]
        elif part.ctype not in (*_INERT, Constraint):
            parts.append(part)
    return parts


def _ranges(model: Any) -> list[tuple[Any, ...]]:
    return [(*v.bounds, v.fixed, v.domain.name) for v in model.component_data_objects(Var)]
