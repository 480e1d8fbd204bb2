"""Artificial columns, which keep the relaxation of a route master feasible while it lacks routes.

Their upper bound is 0, so that no solver makes a plan of them. Only `solve_relaxation` lifts it.
"""

from typing import Any

from pyomo.core import Expression, VarList

_IN_USE = 1e-6


def allow_artificial(model: Any, cost: float | None) -> Any:
    """Lets the model have artificial columns at a cost each, unless that is None. Returns their objective term."""
    if cost is None:
        return 0
    model.unserved, model.unserved_cost = VarList(bounds=(0, 0), initialize=0), cost
    model.unserved_total = Expression(expr=0)
    return model.unserved_total


def artificial(model: Any, coefficient: float) -> list[tuple[float, Any]]:
    """The term of a new artificial column in one row, or no term if the model takes none."""
    if not hasattr(model, "unserved_cost"):
        return []
    column = model.unserved.add()
    model.unserved_total.expr += model.unserved_cost * column
    return [(coefficient, column)]


def artificial_columns(model: Any) -> list[Any]:
    """All of the model's."""
    return list(model.unserved.values()) if hasattr(model, "unserved_cost") else []


def uses_artificial(model: Any) -> bool:
    """Whether the solution in the model's variables needs any."""
    return any((column.value or 0.0) > _IN_USE for column in artificial_columns(model))
