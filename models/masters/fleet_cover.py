"""The cheapest fleet with enough capacity for every day: the fixed part of Bertoli et al.'s approximate bound.

It is `core.plan.fleet_program` with sum_k c_k n_ik >= TD_i, where c_k is `capacity[k]` and TD_i a demand of day i.
Every plan meets these rows. The use of a vehicle, and what hiring saves on that, are left to the routing part.
"""

from collections.abc import Sequence
from dataclasses import replace

import pyomo.core as pyo

from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_program import FleetProgram
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.plan.linear_program import Row
from fleetfit.models.parts.fleet_rows import add_rows, add_variables, families, linear
from fleetfit.models.solvers.highs import MipSettings
from fleetfit.models.solvers.link import Link

Demands = Sequence[tuple[Sequence[int], float]]
"""Sets of kinds, each with a quantity that these kinds must be able to carry on one day."""


def cheapest_covering_fleet(
    terms: FleetTerms, capacity: Sequence[float], demands: Sequence[Demands], max_nodes: int = 2000
) -> float:
    """A lower bound on the costs of owning and the premiums of hiring. Hired vehicles may be fractional."""
    terms = replace(terms, use=(0.0,) * len(capacity), premium=tuple(max(0.0, each) for each in terms.premium))
    program = FleetProgram(terms).add_owning().add_days()
    for i, groups in enumerate(demands):
        for g, (kinds, demand) in enumerate(groups):
            if kinds:
                program.rows["enough_capacity", i, g] = Row({("sent", i, k): capacity[k] for k in kinds}, least=demand)
    model = pyo.ConcreteModel("cover")
    variables = add_variables(model, program, families(program.variables), ["fleet"])
    add_rows(model, program.rows, lambda key: [(1, variables[key])])
    costs = linear((program.variables[key].cost, variable) for key, variable in variables.items())
    model.cost = pyo.Objective(expr=program.constant + costs)
    return Link(model).solve(Budget(), MipSettings(max_nodes=max_nodes)).bound
