"""Bertoli, Kilby and Urli's fleet master [M] and its linear relaxation [LM].

Day i takes one option j, which sends out F_ij^t vehicles of type t at the cost r_ij. The fleet F_t must cover every
day. Without hiring, limits or an existing fleet, the model has the paper's (1)-(5) and nothing else.
"""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange, FleetTerms
from fleetfit.models.solvers.highs import MipSettings, scale_for
from fleetfit.models.solvers.link import Link


def build_master(
    terms: FleetTerms,
    options: Sequence[Sequence[DayColumn]],
    *,
    relaxed: bool = False,
    limits: FleetRange | None = None,
    unserved_cost: float | None = None,
) -> Any:
    """[M] over each day's `options`, or [LM] if `relaxed`.

    With `unserved_cost`, each day also has an artificial column at that cost, so that the model is always feasible.
    """
    least, most = limits or terms.limits
    model = pyo.ConcreteModel("LM" if relaxed else "M")
    model.days = pyo.Set(initialize=range(len(options)))
    model.types = pyo.Set(initialize=range(len(terms.fixed)))
    model.options = pyo.Set(dimen=2, initialize=[(i, j) for i in model.days for j in range(len(options[i]))])
    model.fleet = pyo.Var(  # (4)
        model.types,
        within=pyo.NonNegativeReals if relaxed else pyo.NonNegativeIntegers,
        bounds=lambda _, t: (least[t], _finite(most[t])),
    )
    model.chosen = pyo.Var(model.options, within=pyo.NonNegativeReals if relaxed else pyo.Binary)  # (5)
    model.hired = pyo.Var(model.days, terms.hirable, bounds=lambda _, i, t: (0, _finite(terms.hire_limit[t])))
    model.bought = pyo.Var([t for t in model.types if terms.markup[t]], within=pyo.NonNegativeReals)
    model.beyond = pyo.Var([r for r, row in enumerate(terms.rows) if row.overrun < math.inf], bounds=(0, None))
    model.unserved = pyo.Var([] if unserved_cost is None else model.days, within=pyo.NonNegativeReals)
    _minimise_cost(model, terms, options, unserved_cost or 0.0)
    _choose_one_option(model, options)
    _cover_each_day(model, terms, options)
    _limit_hiring(model, terms, options)
    _limit_fleet(model, terms)
    add_fleet_rows(model, terms)
    return model


def solve_master(
    terms: FleetTerms,
    options: Sequence[Sequence[DayColumn]],
    budget: Budget,
    *,
    limits: FleetRange | None = None,
    cutoff: float = math.inf,
) -> tuple[int, ...] | None:
    """The fleet of the best solution of [M] found that is cheaper than `cutoff`, or None."""
    if not all(options) or budget.expired():
        return None
    model = build_master(terms, options, limits=limits)
    link = Link(model, scale=scale_for(cutoff if cutoff < math.inf else terms.prohibitive(options)))
    outcome = link.solve(budget, MipSettings(cutoff=cutoff, max_nodes=500))
    return None if outcome.values is None else tuple(round(model.fleet[t].value) for t in model.types)


def _minimise_cost(model: Any, terms: FleetTerms, options: Sequence[Sequence[DayColumn]], unserved_cost: float) -> None:
    """(1): sum_t b_t F_t + sum_ij r_ij d_ij, plus the premiums of hiring and the markups of buying."""
    model.cost = pyo.Objective(
        expr=terms.constant
        + sum(terms.fixed[t] * model.fleet[t] for t in model.types)
        + sum(terms.column_cost(i, options[i][j]) * model.chosen[i, j] for i, j in model.options)
        + sum(terms.weights[i] * terms.premium[t] * hired for (i, t), hired in model.hired.items())
        + sum(terms.markup[t] * bought for t, bought in model.bought.items())
        + sum(terms.rows[r].overrun * beyond for r, beyond in model.beyond.items())
        + sum(unserved_cost * unserved for unserved in model.unserved.values())
    )


def _choose_one_option(model: Any, options: Sequence[Sequence[DayColumn]]) -> None:
    """(2): sum_j d_ij = 1."""

    def rule(model: Any, i: int) -> Any:
        artificial = model.unserved[i] if len(model.unserved) else 0
        return sum(model.chosen[i, j] for j in range(len(options[i]))) + artificial == 1

    model.one_option = pyo.Constraint(model.days, rule=rule)


def _cover_each_day(model: Any, terms: FleetTerms, options: Sequence[Sequence[DayColumn]]) -> None:
    """(3): sum_j F_ij^t d_ij <= F_t + h_it, where h_it vehicles are hired."""

    def rule(model: Any, i: int, t: int) -> Any:
        return _sent(model, options, i, t) <= model.fleet[t] + (model.hired[i, t] if terms.hire_limit[t] else 0)

    model.cover = pyo.Constraint(model.days, model.types, rule=rule)


def _limit_hiring(model: Any, terms: FleetTerms, options: Sequence[Sequence[DayColumn]]) -> None:
    """sum_t h_it <= max_hired. Where hiring is cheaper than using an owned vehicle, h_it <= sum_j F_ij^t d_ij."""
    if terms.hirable and terms.max_hired < math.inf:
        model.max_hired = pyo.Constraint(
            model.days, rule=lambda m, i: sum(m.hired[i, t] for t in terms.hirable) <= terms.max_hired
        )
    if terms.hire_groups:
        groups = terms.hire_groups
        model.shared_hire_limit = pyo.Constraint(
            model.days,
            range(len(groups)),
            rule=lambda m, i, g: sum(m.hired[i, t] for t in groups[g][0]) <= groups[g][1],
        )
    if cheap := [t for t in terms.hirable if terms.premium[t] < 0]:
        model.hired_go_out = pyo.Constraint(
            model.days, cheap, rule=lambda m, i, t: m.hired[i, t] <= _sent(m, options, i, t)
        )


def _limit_fleet(model: Any, terms: FleetTerms) -> None:
    """sum_t F_t <= max_fleet, and what is beyond today's fleet is bought."""
    if terms.max_fleet < math.inf:
        model.max_fleet = pyo.Constraint(expr=sum(model.fleet.values()) <= terms.max_fleet)
    if len(model.bought):
        model.purchases = pyo.Constraint(
            list(model.bought), rule=lambda m, t: m.fleet[t] - m.bought[t] <= terms.owned[t]
        )


def add_fleet_rows(model: Any, terms: FleetTerms) -> None:
    """sum_t a_rt F_t <= c_r + e_r, where the excess e_r exists only for a row that may be exceeded at a price."""

    def rule(model: Any, r: int) -> Any:
        row = terms.rows[r]
        beyond = model.beyond[r] if row.overrun < math.inf else 0
        if not any(row.weights):
            return pyo.Constraint.Skip if row.most >= 0 else model.fleet[0] <= -1
        return sum(a * model.fleet[t] for t, a in enumerate(row.weights) if a) - beyond <= row.most

    if terms.rows:
        model.fleet_row = pyo.Constraint(range(len(terms.rows)), rule=rule)


def _sent(model: Any, options: Sequence[Sequence[DayColumn]], i: int, t: int) -> Any:
    return sum(option.counts[t] * model.chosen[i, j] for j, option in enumerate(options[i]) if option.counts[t])


def _finite(limit: float) -> float | None:
    return None if limit == math.inf else limit
