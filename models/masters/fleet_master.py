"""Bertoli, Kilby and Urli's fleet master [M] and its linear relaxation [LM].

Day i takes one column j (d_ij, `chosen`), which sends out F_ij^k vehicles of kind k at the cost r_ij. The fleet F_k
(`fleet`), at b_k a vehicle, must cover every day:

    (1)             minimise sum_k b_k F_k + sum_ij r_ij d_ij
    (2) one_option  sum_j d_ij = 1
    (3) cover       sum_j F_ij^k d_ij <= F_k
    (4), (5)        F_k is whole, and d_ij is 0 or 1

Hiring, limits, trade and drivers are the further variables and rows of `core.plan.fleet_program`, with
n_ik = sum_j F_ij^k d_ij. Without them, the model has the paper's (1)-(5) and nothing else. It holds only the columns
given, so its optimum is no bound until pricing has proved that none is missing.
"""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_program import FleetProgram
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange, FleetTerms
from fleetfit.core.plan.linear_program import Key
from fleetfit.models.parts.fleet_rows import Terms, add_rows, add_variables, driver_families
from fleetfit.models.solvers.highs import MipSettings, scale_for
from fleetfit.models.solvers.link import Link

_FIRST_ROWS = ("cover", "max_hired", "shared_hire_limit", "hired_go_out", "max_fleet")
"""The paper's row comes first, then the other daily rows, and then those on the fleet."""


def master_program(terms: FleetTerms, limits: FleetRange | None) -> FleetProgram:
    """The rules of owning and hiring, without the rows that an optimum meets anyway."""
    program = FleetProgram(terms).add_owning(limits).add_days()
    program.rows = {key: row for key, row in program.rows.items() if not row.implied}
    return program


def build_master(
    terms: FleetTerms,
    columns: Sequence[Sequence[DayColumn]],
    *,
    relaxed: bool = False,
    limits: FleetRange | None = None,
    unserved_cost: float | None = None,
) -> Any:
    """[M] over each day's `columns`, or [LM] if `relaxed`.

    With `unserved_cost`, each day also has an artificial column at that cost, so that the model is always feasible.
    """
    program, model = master_program(terms, limits), pyo.ConcreteModel("LM" if relaxed else "M")
    model.days = pyo.Set(initialize=range(len(columns)))
    model.types = pyo.Set(initialize=range(len(terms.fixed)))
    model.options = pyo.Set(dimen=2, initialize=[(i, j) for i in model.days for j in range(len(columns[i]))])
    fleet = add_variables(model, program, ["fleet"], [] if relaxed else ["fleet"])
    model.chosen = pyo.Var(model.options, within=pyo.NonNegativeReals if relaxed else pyo.Binary)
    whole = [] if relaxed else ["drivers", *(["hired"] if (terms.crews > 1).any() else [])]
    further = add_variables(model, program, ["hired", "bought", "beyond", *driver_families(terms)], whole)
    model.unserved = pyo.Var([] if unserved_cost is None else model.days, within=pyo.NonNegativeReals)
    model.cost = pyo.Objective(
        expr=program.constant
        + sum(program.variables[key].cost * variable for key, variable in fleet.items())
        + sum(terms.column_cost(i, columns[i][j]) * model.chosen[i, j] for i, j in model.options)
        + sum(program.variables[key].cost * variable for key, variable in further.items())
        + sum(unserved_cost * unserved for unserved in model.unserved.values())
    )

    @model.Constraint(model.days)
    def one_option(m: Any, i: int) -> Any:
        artificial = m.unserved[i] if len(m.unserved) else 0
        return sum(m.chosen[i, j] for j in range(len(columns[i]))) + artificial == 1

    def expand(key: Key) -> Terms:
        if key[0] != "sent":
            return [(1, model.component(key[0])[key[1:]])]
        _, i, k = key
        return [(column.counts[k], model.chosen[i, j]) for j, column in enumerate(columns[i]) if column.counts[k]]

    add_rows(model, program.rows, expand, {family: family for family in _FIRST_ROWS})
    return model


def solve_master(
    terms: FleetTerms,
    columns: Sequence[Sequence[DayColumn]],
    budget: Budget,
    *,
    cutoff: float = math.inf,
    limits: FleetRange | None = None,
    max_nodes: int = 500,
) -> tuple[int, ...] | None:
    """The fleet, with its drivers, of the best solution of [M] found that is cheaper than `cutoff`, or None."""
    if not all(columns) or budget.expired():
        return None
    model = build_master(terms, columns, limits=limits)
    link = Link(model, scale=scale_for(cutoff if cutoff < math.inf else terms.prohibitive(columns)))
    outcome = link.solve(budget, MipSettings(cutoff=cutoff, max_nodes=max_nodes))
    counts = [*model.fleet.values(), *(model.drivers.values() if terms.bases else ())]
    return None if outcome.values is None else tuple(round(count.value) for count in counts)
