"""The owned fleet, as the compact models and the route master state it. Kinds go by their labels."""

import math
from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, NonNegativeReals, Set, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType

ROW_SIZE = 1000.0
"""A fleet row is scaled to this largest weight, so that a solver's tolerance means the same in any unit."""


def kinds_by_label(problem: Problem) -> dict[str, VehicleType]:
    """The kinds in their order. A label is the type's name, unless the type has several kinds."""
    return {role.label: kind for role, kind in zip(problem.roles, problem.kinds, strict=True)}


def add_fleet(model: Any, problem: Problem) -> None:
    """`owned` is v, with Mardaneh's (9) and (12). `fleet_size` is their (1). `bought` is what today's fleet lacks."""
    kinds = kinds_by_label(problem)
    model.types = Set(initialize=list(kinds))
    model.owned = Var(
        model.types, within=NonNegativeIntegers, bounds=lambda _, k: (kinds[k].min_owned, kinds[k].max_owned)
    )
    if problem.max_fleet is not None:
        model.fleet_size = Constraint(expr=sum(model.owned.values()) <= problem.max_fleet)
    dearer = [k for k, kind in kinds.items() if kind.buying_price > kind.sale_value]
    model.bought = Var(dearer, within=NonNegativeReals)
    model.purchases = Constraint(dearer, rule=lambda m, k: m.bought[k] >= m.owned[k] - kinds[k].owned)
    if problem.fleet_rows:
        _add_fleet_rows(model, problem)


def owning_cost(model: Any, problem: Problem) -> Any:
    """Fixed costs over the horizon, plus purchases, less sales."""
    kinds = kinds_by_label(problem)
    keeping = sum(
        problem.horizon * kind.fixed_cost * model.owned[k] + kind.sale_value * (model.owned[k] - kind.owned)
        for k, kind in kinds.items()
    )
    buying = sum((kinds[k].buying_price - kinds[k].sale_value) * n for k, n in model.bought.items())
    return keeping + buying + sum(problem.fleet_rows[r].overrun * n for r, n in getattr(model, "beyond", {}).items())


def _add_fleet_rows(model: Any, problem: Problem) -> None:
    rows = problem.fleet_rows
    model.beyond = Var([r for r, row in enumerate(rows) if row.overrun < math.inf], within=NonNegativeReals)

    @model.Constraint(range(len(rows)))
    def fleet_limit(m: Any, r: int) -> Any:
        """Row r of `problem.fleet_rows`: the weighted fleet is within the limit, or pays for what is `beyond`."""
        scale = ROW_SIZE / (max(map(abs, rows[r].weights)) or 1.0)
        terms = [
            *zip(rows[r].weights, m.owned.values(), strict=True),
            *([(-1, m.beyond[r])] if r in m.beyond else []),
        ]
        return None, LinearExpression([MonomialTermExpression((scale * w, n)) for w, n in terms]), scale * rows[r].most
