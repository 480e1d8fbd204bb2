"""The cheapest fleet with enough capacity for every day: the fixed part of Bertoli et al.'s approximate bound."""

import math
from collections.abc import Sequence

import pyomo.core as pyo

from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.models.solvers.highs import MipSettings
from fleetfit.models.solvers.link import Link


def cheapest_covering_fleet(
    terms: FleetTerms, capacity: Sequence[float], demands: Sequence[Sequence[tuple[Sequence[int], float]]]
) -> float:
    """A lower bound on the costs of owning and the premiums of hiring.

    `demands[i]` lists sets of types, each with a quantity that these types must be able to carry on day i:
    sum_t c_t (F_t + h_it) >= TD_i. Hired vehicles may be fractional.
    """
    least, most = terms.limits
    model = pyo.ConcreteModel("cover")
    types, days = range(len(capacity)), range(len(demands))
    model.fleet = pyo.Var(types, within=pyo.NonNegativeIntegers, bounds=lambda _, t: (least[t], most[t]))
    model.bought = pyo.Var(types, within=pyo.NonNegativeReals)
    model.hired = pyo.Var(days, types, bounds=lambda _, i, t: (0, terms.hire_limit[t]))
    model.cost = pyo.Objective(
        expr=terms.constant
        + sum(terms.fixed[t] * model.fleet[t] + terms.markup[t] * model.bought[t] for t in types)
        + sum(terms.weights[i] * max(0.0, terms.premium[t]) * model.hired[i, t] for i in days for t in types)
    )
    model.purchases = pyo.Constraint(types, rule=lambda m, t: m.fleet[t] - m.bought[t] <= terms.owned[t])
    if terms.max_fleet < math.inf:
        model.max_fleet = pyo.Constraint(expr=sum(model.fleet.values()) <= terms.max_fleet)
    if terms.max_hired < math.inf:
        model.max_hired = pyo.Constraint(days, rule=lambda m, i: sum(m.hired[i, :]) <= terms.max_hired)
    model.enough_capacity = pyo.ConstraintList()
    for i in days:
        for kinds, demand in demands[i]:
            if kinds:
                model.enough_capacity.add(
                    sum(capacity[t] * (model.fleet[t] + model.hired[i, t]) for t in kinds) >= demand
                )
    return Link(model).solve(Budget(), MipSettings(max_nodes=2000)).bound
