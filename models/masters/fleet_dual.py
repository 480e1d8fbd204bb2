"""Bertoli, Kilby and Urli's [D], the dual of [LM]. It shares each vehicle's fixed cost out over the days.

p_i is the value of day i, and q_ti the price of a vehicle of type t on that day. Every row that extends [LM] adds
one variable here. Without them, the model is the paper's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange, FleetTerms
from fleetfit.core.problem.kinds import FleetRow
from fleetfit.models.solvers.highs import scale_for
from fleetfit.models.solvers.link import Link

_LEVELS = 8
"""So many of the dearest days have prices that do not depend on how ties are broken."""


def build_dual(
    terms: FleetTerms,
    options: Sequence[Sequence[DayColumn]],
    *,
    limits: FleetRange | None = None,
    unserved_cost: float | None = None,
) -> Any:
    """[D] over each day's `options`. The arguments are those of `build_master`."""
    least, most = limits or terms.limits
    model = pyo.ConcreteModel("D")
    model.days = pyo.Set(initialize=range(len(options)))
    model.types = pyo.Set(initialize=range(len(terms.fixed)))
    model.day_value = pyo.Var(model.days, bounds=(None, unserved_cost))
    model.price = pyo.Var(model.days, model.types, within=pyo.NonNegativeReals)

    def multipliers(*index: Any) -> Any:
        return pyo.Var(*index, within=pyo.NonNegativeReals)

    model.at_least = multipliers([t for t in model.types if least[t]])
    model.at_most = multipliers([t for t in model.types if most[t] < math.inf])
    model.fleet_limit = multipliers([0] if terms.max_fleet < math.inf else [])
    model.purchase = pyo.Var([t for t in model.types if terms.markup[t]], bounds=lambda _, t: (0, terms.markup[t]))
    model.type_hire_limit = multipliers(model.days, [t for t in terms.hirable if terms.hire_limit[t] < math.inf])
    model.day_hire_limit = multipliers(model.days if terms.hirable and terms.max_hired < math.inf else [])
    model.shared_hire_limit = multipliers(model.days, range(len(terms.hire_groups)))
    model.row_price = pyo.Var(range(len(terms.rows)), bounds=lambda _, r: (0, _dearest(terms.rows[r], unserved_cost)))
    model.rebate = multipliers(model.days, [t for t in terms.hirable if terms.premium[t] < 0])
    model.total = pyo.Objective(
        sense=pyo.maximize,
        expr=terms.constant
        + sum(model.day_value.values())
        + sum(least[t] * each for t, each in model.at_least.items())
        - sum(most[t] * each for t, each in model.at_most.items())
        - sum(terms.max_fleet * each for each in model.fleet_limit.values())
        - sum(terms.owned[t] * each for t, each in model.purchase.items())
        - sum(terms.hire_limit[t] * each for (_, t), each in model.type_hire_limit.items())
        - sum(terms.rows[r].most * each for r, each in model.row_price.items())
        - sum(terms.hire_groups[g][1] * each for (_, g), each in model.shared_hire_limit.items())
        - sum(terms.max_hired * each for each in model.day_hire_limit.values()),
    )
    _share_fixed_costs(model, terms)
    _cap_prices_by_hiring(model, terms)
    model.option_cost = pyo.ConstraintList()
    for day, found in enumerate(options):
        for option in found:
            _add_option(model, terms, day, option)
    return model


def _share_fixed_costs(model: Any, terms: FleetTerms) -> None:
    """sum_i q_ti <= b_t, the row of F_t."""

    def rule(model: Any, t: int) -> Any:
        limits = _at(model.at_most, t) + _at(model.fleet_limit, 0) + _at(model.purchase, t) - _at(model.at_least, t)
        limits += sum(row.weights[t] * model.row_price[r] for r, row in enumerate(terms.rows))
        return sum(model.price[i, t] for i in model.days) - limits <= terms.fixed[t]

    model.fixed_cost = pyo.Constraint(model.types, rule=rule)


def _cap_prices_by_hiring(model: Any, terms: FleetTerms) -> None:
    """q_ti <= the premium of hiring on day i, the row of h_it."""

    def rule(model: Any, i: int, t: int) -> Any:
        limits = _at(model.type_hire_limit, (i, t)) + _at(model.day_hire_limit, i) + _at(model.rebate, (i, t))
        limits += sum(model.shared_hire_limit[i, g] for g, (group, _) in enumerate(terms.hire_groups) if t in group)
        return model.price[i, t] - limits <= terms.weights[i] * terms.premium[t]

    if terms.hirable:
        model.hire_cost = pyo.Constraint(model.days, terms.hirable, rule=rule)


def _add_option(model: Any, terms: FleetTerms, i: int, option: DayColumn) -> Any:
    """p_i - sum_t F_ij^t q_ti <= r_ij, the row of d_ij."""
    vehicles = sum(n * (model.price[i, t] - _at(model.rebate, (i, t))) for t, n in enumerate(option.counts) if n)
    return model.option_cost.add(model.day_value[i] - vehicles <= terms.column_cost(i, option))


def _dearest(row: FleetRow, unserved_cost: float | None) -> float | None:
    """The most that a row's price can be. With `unserved_cost`, a hard row has an artificial column too."""
    if row.overrun < math.inf:
        return row.overrun
    return unserved_cost and 10 * unserved_cost / min((abs(a) for a in row.weights if a), default=1.0)


def _at(variables: Any, index: Any) -> Any:
    return variables[index] if index in variables else 0  # noqa: SIM401


@dataclass(frozen=True)
class Relaxation:
    """An optimum of [D], with the optimum of [LM] that its own duals give.

    Attributes:
        prices: q_ti by [day, type], over the horizon.
        fleet: F_t.
        chosen: The day and the counts of each option with d_ij > 0.
        row_prices: The price of each of the further rows on the fleet.
    """

    value: float
    prices: Floats
    fleet: Floats
    chosen: list[tuple[int, tuple[int, ...]]]
    row_prices: tuple[float, ...] = ()


class PersistentDual:
    """[D] kept in HiGHS from one solve to the next. A new option is a new row, and a cheaper one moves a bound."""

    def __init__(self, terms: FleetTerms, unserved_cost: float, typical: float | None = None) -> None:
        """`typical` is about what a plan costs."""
        self._terms, self._scale = terms, scale_for(typical or unserved_cost)
        types = len(terms.fixed)
        placeholder = FleetRange((1,) * types, (1,) * types)  # creates the multipliers, whose costs `solve` sets
        self._model = build_dual(terms, [()] * len(terms.weights), limits=placeholder, unserved_cost=unserved_cost)
        self._link = Link(self._model, scale=self._scale)
        self._rows: dict[tuple[int, tuple[int, ...]], tuple[int, float]] = {}
        self._price_columns = [self._link.column(price) for price in self._model.price.values()]

    def solve(self, options: Sequence[Sequence[DayColumn]], limits: FleetRange, budget: Budget) -> Relaxation | None:
        """The optimum over the options that a fleet within `limits` could run, or None if time runs out."""
        self._load(options, limits)
        self._bound_fleet(limits)
        self._limits = limits
        outcome = self._link.program.relax(budget)
        if outcome.values is None or outcome.duals is None:
            return None
        prices = outcome.values[self._price_columns].reshape(len(options), -1)
        fleet = -outcome.duals[[self._link.row(row) for row in self._model.fixed_cost.values()]]
        chosen = [key for key, (row, _) in self._rows.items() if outcome.duals[row] < -1e-7]
        rows = tuple(max(0.0, outcome.values[self._link.column(each)]) for each in self._model.row_price.values())
        return Relaxation(
            -outcome.objective, np.where(prices > 1e-9 * abs(outcome.objective), prices, 0.0), fleet, chosen, rows
        )

    def levelled(self, optimum: Relaxation, fleet: Sequence[int], budget: Budget) -> Floats:
        """Of all optimal prices, those that share the cost of `fleet` most evenly. Nothing can be solved after this.

        The dearest day pays as little as it can, then the next, and so on. Days that tie so pay the same.
        """
        model, link, prices = self._model, self._link, optimum.prices
        model.level, model.levelling = pyo.Var(within=pyo.NonNegativeReals), pyo.ConstraintList()
        charges = [sum(n * model.price[i, t] for t, n in enumerate(fleet)) / self._terms.weights[i] for i in model.days]
        rows = {i: model.levelling.add(self._scale * (charge - model.level) <= 0) for i, charge in enumerate(charges)}
        total = model.total.expr  # it still holds the placeholder's limits
        total += sum((least - 1) * model.at_least[t] for t, least in enumerate(self._limits.least))
        total -= sum((most - 1) * model.at_most[t] for t, most in enumerate(self._limits.most) if most < math.inf)
        optimal = model.levelling.add(self._scale * total >= self._scale * optimum.value - 1e-6)
        link.add_constraints([*rows.values(), optimal])
        link.program.set_costs(np.arange(len(link.variables)), [each is model.level for each in link.variables])
        while len(charges) - len(rows) < _LEVELS and rows and any(fleet):
            outcome = link.program.relax(budget)
            if outcome.values is None or outcome.duals is None:
                break
            prices, level = outcome.values[self._price_columns].reshape(prices.shape), outcome.objective
            strain = {i: abs(outcome.duals[link.row(row)]) * self._scale for i, row in rows.items()}
            if not (tight := [i for i in rows if strain[i] > 1e-9]):
                break
            link.program.bound_rows([link.row(rows.pop(i)) for i in tight], -math.inf, math.inf)
            link.add_constraints(model.levelling.add(self._scale * (charges[i] - level) <= 1e-7) for i in tight)
        return np.where(prices > 1e-9 * abs(optimum.value), prices, 0.0)

    def _load(self, options: Sequence[Sequence[DayColumn]], limits: FleetRange) -> None:
        terms, link = self._terms, self._link
        columns = {(day, option.counts): option for day, found in enumerate(options) for option in found}
        added = {key: _add_option(self._model, terms, key[0], o) for key, o in columns.items() if key not in self._rows}
        link.add_constraints(added.values())
        self._rows.update({key: (link.row(row), row.ub) for key, row in added.items()})
        counts = np.array([counts for _, counts in columns]).reshape(len(columns), len(terms.fixed))
        hired = np.maximum(counts - np.array(limits.most), 0)
        usable = (hired <= terms.hire_limit).all(axis=1) & (hired.sum(axis=1) <= terms.max_hired)
        for (key, option), within in zip(columns.items(), usable.tolist(), strict=True):
            row, loaded = self._rows[key]
            if (cost := terms.column_cost(key[0], option) if within else math.inf) != loaded:
                link.program.bound_rows(row, -math.inf, cost)
                self._rows[key] = row, cost

    def _bound_fleet(self, limits: FleetRange) -> None:
        link, most = self._link, np.array(limits.most, dtype=np.float64)
        above = [link.column(each) for each in self._model.at_most.values()]
        link.program.set_costs([link.column(each) for each in self._model.at_least.values()], np.negative(limits.least))
        link.program.set_costs(above, np.where(np.isinf(most), 0.0, most))
        link.program.bound_columns(above, 0.0, np.where(np.isinf(most), 0.0, math.inf))
