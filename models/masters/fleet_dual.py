"""Bertoli, Kilby and Urli's [D], the dual of [LM]. It shares each vehicle's fixed cost out over the days.

With p_i (`day_value`) the value of day i, and q_ik (`price`) the price of a vehicle of kind k on that day:

    maximise     sum_i p_i
    fixed_cost   sum_i q_ik <= b_k
    option_cost  p_i - sum_k F_ij^k q_ik <= r_ij

That is the paper's model. The rest follows from transposing `core.plan.fleet_program`: each of its rows and each
finite bound has a multiplier, and each of its variables has a row. By weak duality, any solution that holds for all
columns, not only those given, is a lower bound.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange, FleetTerms
from fleetfit.core.plan.linear_program import Key, Row
from fleetfit.models.masters.fleet_master import master_program
from fleetfit.models.parts.fleet_rows import families
from fleetfit.models.solvers.highs import scale_for
from fleetfit.models.solvers.link import Link

_MULTIPLIERS = {
    "cover": "price",
    "least_fleet": "at_least",
    "most_fleet": "at_most",
    "max_fleet": "fleet_limit",
    "purchases": "purchase",
    "most_hired": "type_hire_limit",
    "fleet_row": "row_price",
    "shared_hire_limit": "shared_hire_limit",
    "max_hired": "day_hire_limit",
    "hired_go_out": "rebate",
}
"""The names of the multipliers, by the family of their row. Any other family lends its own name."""

_ARTIFICIAL_ROW = 10
"""With artificial columns, exceeding a hard row by one vehicle costs as much as leaving so many days unserved."""


def build_dual(
    terms: FleetTerms,
    columns: Sequence[Sequence[DayColumn]],
    *,
    limits: FleetRange | None = None,
    unserved_cost: float | None = None,
) -> Any:
    """[D] over each day's `columns`. The arguments are those of `build_master`."""
    program, model = master_program(terms, limits), pyo.ConcreteModel("D")
    model.days = pyo.Set(initialize=range(len(columns)))
    model.types = pyo.Set(initialize=range(len(terms.fixed)))
    model.day_value = pyo.Var(model.days, bounds=(None, unserved_cost))
    for key, variable in program.variables.items():
        if variable.lower:
            program.rows[f"least_{key[0]}", *key[1:]] = Row({key: -1}, -variable.lower)
        if variable.upper < math.inf:
            program.rows[f"most_{key[0]}", *key[1:]] = Row({key: 1}, variable.upper)
    earnings, limits_cost = _add_multipliers(model, program.rows)
    model.total = pyo.Objective(sense=pyo.maximize, expr=terms.constant + sum(model.day_value.values()) - limits_cost)
    model.fixed_cost = pyo.Constraint(model.types, rule=lambda _, k: earnings["fleet", k] <= terms.fixed[k])
    if terms.hirable:
        model.hire_cost = pyo.Constraint(
            model.days,
            terms.hirable,
            rule=lambda _, i, k: earnings["hired", i, k] <= terms.weights[i] * terms.premium[k],
        )
    if terms.bases:
        model.driver_cost = pyo.Constraint(range(terms.bases), rule=lambda _, b: earnings["drivers", b] <= terms.wage)
        for (i, _), price in model.crews.items() if terms.agency < math.inf else ():
            price.setub(terms.weights[i] * terms.agency)
    # A, B and E each stand in one row, so their own rows are bounds on its multiplier.
    for k, purchase in model.purchase.items():
        purchase.setub(terms.markup[k])
    for row, price in zip(terms.rows, model.row_price.values(), strict=True):
        if row.overrun < math.inf:
            price.setub(row.overrun)
        elif unserved_cost is not None:
            price.setub(_ARTIFICIAL_ROW * unserved_cost / min((abs(a) for a in row.weights if a), default=1.0))
    model.sending = {key[1:]: earned for key, earned in earnings.items() if key[0] == "sent"}
    model.option_cost = pyo.ConstraintList()
    for day, found in enumerate(columns):
        for column in found:
            _add_column(model, terms, day, column)
    return model


def _add_multipliers(model: Any, rows: dict[Key, Row]) -> tuple[dict[Key, Any], Any]:
    """Declares y >= 0 for the rows A x <= b. Returns -A^T y by primal variable, and b^T y."""
    earnings: dict[Key, Any] = defaultdict(int)
    limits_cost = []
    for family, found in families(rows, _MULTIPLIERS).items():
        multipliers = pyo.Var([index or 0 for index in found], within=pyo.NonNegativeReals)
        model.add_component(_MULTIPLIERS.get(family, family), multipliers)
        for row, y in zip(found.values(), multipliers.values(), strict=True):
            if row.most:
                limits_cost.append(row.most * y)
            for key, weight in row.terms.items():
                earnings[key] -= weight * y
    return earnings, sum(limits_cost)


def _add_column(model: Any, terms: FleetTerms, i: int, column: DayColumn) -> Any:
    """The row of d_ij. `sending[i, k]` is -q_ik, with the multipliers of any further rows on n_ik."""
    vehicles = sum(n * model.sending[i, k] for k, n in enumerate(column.counts) if n)
    return model.option_cost.add(model.day_value[i] + vehicles <= terms.column_cost(i, column))


@dataclass(frozen=True)
class Relaxation:
    """An optimum of [D], with the optimum of [LM] that its own duals give.

    Attributes:
        prices: q_ik by [day, kind], over the horizon.
        fleet: F_k.
        chosen: The day and the counts of each column with d_ij > 0.
        row_prices: The price of each of the further rows on the fleet.
        driver_prices: The price of a driver by [day, base], over the horizon. None without drivers.
    """

    value: float
    prices: Floats
    fleet: Floats
    chosen: list[tuple[int, tuple[int, ...]]]
    row_prices: tuple[float, ...] = ()
    driver_prices: Floats | None = None


class PersistentDual:
    """[D] kept in HiGHS from one solve to the next. A new column is a new row, and a cheaper one moves a bound."""

    def __init__(self, terms: FleetTerms, unserved_cost: float, typical: float | None = None) -> None:
        """`typical` is about what a plan costs."""
        self._terms, self._scale = terms, scale_for(typical or unserved_cost)
        kinds = len(terms.fixed)
        placeholder = FleetRange((1,) * kinds, (1,) * kinds)  # creates the multipliers, whose costs `solve` sets
        self._model = build_dual(terms, [()] * len(terms.weights), limits=placeholder, unserved_cost=unserved_cost)
        self._link = Link(self._model, scale=self._scale)
        self._rows: dict[tuple[int, tuple[int, ...]], tuple[int, float]] = {}
        self._price_columns = [self._link.column(price) for price in self._model.price.values()]

    def solve(self, columns: Sequence[Sequence[DayColumn]], limits: FleetRange, budget: Budget) -> Relaxation | None:
        """The optimum over the columns that a fleet within `limits` could run, or None if time runs out."""
        self._load(columns, limits)
        self._bound_fleet(limits)
        self._limits = limits
        outcome = self._link.program.relax(budget)
        if outcome.values is None or outcome.duals is None:
            return None
        value, prices = -outcome.objective, outcome.values[self._price_columns].reshape(len(columns), -1)
        fleet = -outcome.duals[[self._link.row(row) for row in self._model.fixed_cost.values()]]
        chosen = [key for key, (row, _) in self._rows.items() if outcome.duals[row] < -1e-7]
        rows = tuple(max(0.0, outcome.values[self._link.column(each)]) for each in self._model.row_price.values())
        drivers = None
        if self._terms.bases:
            drivers = outcome.values[[self._link.column(each) for each in self._model.crews.values()]]
            drivers = np.where(drivers > 1e-9 * abs(value), drivers, 0.0).reshape(len(columns), -1)
        return Relaxation(value, np.where(prices > 1e-9 * abs(value), prices, 0.0), fleet, chosen, rows, drivers)

    def levelled(self, optimum: Relaxation, fleet: Sequence[int], budget: Budget, days: int = 8) -> Floats:
        """The optimal prices that lexicographically minimise the days' charges for `fleet`, the largest first.

        So the dearest day pays as little as it can, then the next, for so many `days`. Days that tie pay the same.
        This changes the program's objective, so `solve` cannot be called afterwards.
        """
        model, link, prices = self._model, self._link, optimum.prices
        fleet = self._terms.vehicles(fleet)
        model.level, model.levelling = pyo.Var(within=pyo.NonNegativeReals), pyo.ConstraintList()
        charges = [sum(n * model.price[i, k] for k, n in enumerate(fleet)) / self._terms.weights[i] for i in model.days]
        rows = {i: model.levelling.add(self._scale * (charge - model.level) <= 0) for i, charge in enumerate(charges)}
        total = model.total.expr  # it still holds the placeholder's limits
        total += sum((least - 1) * model.at_least[k] for k, least in enumerate(self._limits.least))
        total -= sum((most - 1) * model.at_most[k] for k, most in enumerate(self._limits.most) if most < math.inf)
        optimal = model.levelling.add(self._scale * total >= self._scale * optimum.value - 1e-6)
        link.add_constraints([*rows.values(), optimal])
        link.program.set_costs(np.arange(len(link.variables)), [each is model.level for each in link.variables])
        while len(charges) - len(rows) < days and rows and any(fleet):
            outcome = link.program.relax(budget)
            if outcome.values is None or outcome.duals is None:
                break
            prices, level = outcome.values[self._price_columns].reshape(prices.shape), outcome.objective
            duals = {i: abs(outcome.duals[link.row(row)]) * self._scale for i, row in rows.items()}
            if not (tight := [i for i in rows if duals[i] > 1e-9]):
                break
            link.program.bound_rows([link.row(rows.pop(i)) for i in tight], -math.inf, math.inf)
            link.add_constraints(model.levelling.add(self._scale * (charges[i] - level) <= 1e-7) for i in tight)
        return np.where(prices > 1e-9 * abs(optimum.value), prices, 0.0)

    def _load(self, columns: Sequence[Sequence[DayColumn]], limits: FleetRange) -> None:
        terms, link = self._terms, self._link
        keyed = {(day, column.counts): column for day, found in enumerate(columns) for column in found}
        added = {key: _add_column(self._model, terms, key[0], c) for key, c in keyed.items() if key not in self._rows}
        link.add_constraints(added.values())
        self._rows.update({key: (link.row(row), row.ub) for key, row in added.items()})
        counts = np.array([counts for _, counts in keyed]).reshape(len(keyed), len(terms.fixed))
        hired = np.maximum(counts - np.array(limits.most), 0)
        usable = (hired <= terms.hire_limit).all(axis=1) & (hired.sum(axis=1) <= terms.max_hired)
        for (key, column), within in zip(keyed.items(), usable.tolist(), strict=True):
            row, loaded = self._rows[key]
            if (cost := terms.column_cost(key[0], column) if within else math.inf) != loaded:
                link.program.bound_rows(row, -math.inf, cost)
                self._rows[key] = row, cost

    def _bound_fleet(self, limits: FleetRange) -> None:
        link, most = self._link, np.array(limits.most, dtype=np.float64)
        above = [link.column(each) for each in self._model.at_most.values()]
        link.program.set_costs([link.column(each) for each in self._model.at_least.values()], np.negative(limits.least))
        link.program.set_costs(above, np.where(np.isinf(most), 0.0, most))
        link.program.bound_columns(above, 0.0, np.where(np.isinf(most), 0.0, math.inf))
