"""Problem P of Loxton and Lin as an integer program."""

import math
from typing import Any

from pyomo.core import ConcreteModel, Constraint, NonNegativeIntegers, NonNegativeReals, RangeSet, Set, Var

from fleetfit.heuristics.papers.sizing import Requirements


def problem_p_model(requirements: Requirements) -> Any:
    """The Pyomo model of Loxton and Lin's Problem P.

    `hired` takes the place of the minimum and maximum in (1). It is whole at a vertex whenever `owned` is.

    Args:
        requirements: The vehicles needed in each period, and their costs.

    Returns:
        The model. `owned[type]` is p, and `hired[type, period]` counts periods from 1.
    """
    r = requirements
    row = {name: k for k, name in enumerate(r.types)}
    fixed, use, most = r.fixed_cost.tolist(), r.use_cost.tolist(), r.max_owned.tolist()
    hire = [None if cost == math.inf else cost for cost in r.hire_cost.tolist()]
    needed = {(k, t): n for k, needs in zip(r.types, r.needed.tolist(), strict=True) for t, n in enumerate(needs, 1)}

    model = ConcreteModel("problem-p")
    model.types = Set(initialize=r.types)
    model.periods = RangeSet(r.periods)
    model.owned = Var(
        model.types, within=NonNegativeIntegers, bounds=lambda _, k: (int(r.min_owned[row[k]]), most[row[k]])
    )
    model.hired = Var(
        model.types,
        model.periods,
        within=NonNegativeReals,
        bounds=lambda _, k, t: (0, 0 if hire[row[k]] is None else needed[k, t]),
    )

    @model.Constraint(model.types, model.periods)
    def own_or_hire(m: Any, k: str, t: int) -> Any:
        """What the fleet lacks is hired."""
        return m.owned[k] + m.hired[k, t] >= needed[k, t]

    @model.Constraint()
    def fleet_size(m: Any) -> Any:
        """At most p_max vehicles are owned."""
        return Constraint.Skip if r.max_fleet is None else sum(m.owned.values()) <= r.max_fleet

    @model.Expression(model.types)
    def type_cost(m: Any, k: str) -> Any:
        """(1): the fixed, variable and hiring costs of one type."""
        hired = sum(m.hired[k, t] for t in m.periods)
        used = sum(needed[k, t] for t in m.periods) - hired
        return r.periods * fixed[row[k]] * m.owned[k] + use[row[k]] * used + (hire[row[k]] or 0.0) * hired

    @model.Objective()
    def cost(m: Any) -> Any:
        """The sum of (1) over the types."""
        return sum(m.type_cost.values())

    return model
