"""The optimum of a model's linear relaxation, with its duals under the problem's own names."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any

from pyomo.core import Constraint, Var

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InputError, NoPlanError
from fleetfit.core.plan.tables import Table, frame
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.atomic import write_atomic
from fleetfit.modelling.changes import Changes, read_changes, unbounded_columns
from fleetfit.models.solvers.highs import scale_for
from fleetfit.models.solvers.link import Link
from fleetfit.running import seconds_allowed

ByDay = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, kw_only=True)
class Duals:
    """The optimum of a linear program over some columns. All money is over the horizon, with the days' weights.

    Attributes:
        objective: It is no lower bound on the problem until pricing has proved that no column is missing.
        fleet: The vehicles owned at this optimum, which may be fractions.
        prices: By day and kind, what one more vehicle sent out would cost beyond its use cost: q of [D], with
            the price of its crew where there are drivers.
        day_values: By day, what serving it costs at those prices: p of [D]. Empty for set partitioning.
        stop_values: By day and customer, what serving the stop costs. Only for set partitioning.
        multipliers: By name, the dual of every row, a user's own included, and the reduced cost of every variable.
            For "dual", the value of every variable.
        inferred: The rows over the columns themselves, each with what pricing reads it as going by: "types", "stops"
            or "arcs". Those rows are in neither `prices` nor `stop_values`.
    """

    objective: float
    fleet: Mapping[str, float]
    prices: ByDay
    day_values: Mapping[str, float] = field(default_factory=dict)
    stop_values: ByDay = field(default_factory=dict)
    multipliers: Mapping[str, float] = field(default_factory=dict, repr=False)
    inferred: Mapping[str, str] = field(default_factory=dict)
    _changes: Changes | None = field(default=None, repr=False, compare=False)
    _as_solved: object = field(default=None, repr=False, compare=False)

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each figure: its kind, its day, its name and its value."""
        return frame(self._table())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the rows of `to_frame` as CSV.

        Args:
            path: The file, which is replaced in one step.
        """
        from fleetfit.report.spreadsheets import csv_text

        write_atomic(path, csv_text(self._table()))

    def _table(self) -> Table:
        rows = [("objective", "", "", self.objective), *(("fleet", "", label, n) for label, n in self.fleet.items())]
        rows += [("day_value", day, "", value) for day, value in self.day_values.items()]
        for kind, by_day in (("price", self.prices), ("stop_value", self.stop_values)):
            rows += [(kind, day, name, value) for day, values in by_day.items() for name, value in values.items()]
        rows += [("multiplier", "", name, value) for name, value in self.multipliers.items()]
        return Table(("kind", "day", "name", "value"), rows)


def solve_relaxation(model: Any, *, time_limit: float | None = None) -> Duals:
    """Solves "linear-master" or "dual", or the relaxation of "master" or "set-partitioning", with any rows added.

    Args:
        model: From `build_model`. The solution is left in its variables.
        time_limit: In seconds. None: no limit.

    Returns:
        The optimum and its duals.

    Raises:
        InputError: The model is none of these four.
        NoPlanError: It has no optimum, or the time ran out.
    """
    if not hasattr(model, "menu"):
        raise InputError("expected the model master, linear-master, dual or set-partitioning from fleetfit.build_model")
    dual = model.name == "dual"
    scale = scale_for(_typical_cost(model))
    link = Link(model, scale=1.0 if dual else scale)  # the costs of [D] are in its bounds
    free = {id(variable) for variable in unbounded_columns(model)}
    if lifted := [variable for variable in link.variables if id(variable) in free]:
        lower = [-math.inf if variable.lb is None else variable.lb for variable in lifted]
        link.program.bound_columns([link.column(variable) for variable in lifted], lower, math.inf)
    budget = Budget.of(None if time_limit is None else seconds_allowed(time_limit, None))
    outcome = link.program.relax(budget, {"user_bound_scale": round(math.log2(scale))} if dual else None)
    if outcome.values is None or outcome.duals is None or outcome.reduced_costs is None:
        if outcome.status == "unknown" and budget.expired():
            raise NoPlanError(f"{model.name} was not solved in time; allow more")
        if hasattr(model, "unserved_cost"):
            raise NoPlanError(f"{model.name} has no optimum, even with artificial columns; check its rows and limits")
        raise NoPlanError(f"{model.name} has no optimum over these columns; add more, or build it with unserved_cost")
    link.load(outcome.values)
    row_duals = outcome.duals.tolist()
    rows = {row.name: row_duals[link.row(row)] for row in model.component_data_objects(Constraint, active=True)}
    if dual:
        duals = _of_dual(model, -outcome.objective, rows)
    else:
        reduced = {v.name: cost for v, cost in zip(link.variables, outcome.reduced_costs.tolist(), strict=True)}
        duals = _of_primal(model, outcome.objective, rows, reduced)
    changes = read_changes(model, lambda row: row_duals[link.row(row)])
    return replace(duals, inferred=changes.inferred, _changes=changes, _as_solved=deepcopy(_figures(duals)))


def changes_behind(duals: object, problem: Problem) -> Changes:
    """What pricing for `problem` must know of the master that gave some duals. A user's own figures have none."""
    changes = duals._changes if isinstance(duals, Duals) else None
    if changes is not None and (changes.problem is problem or changes.problem == problem):
        return changes
    nothing: dict[str, list[Any]] = {day.name: [] for day in problem.days}
    doubts = {} if changes is None else {"": "the duals are those of another problem"}
    return Changes(problem, nothing, nothing, doubts=doubts)


def is_as_solved(duals: Duals) -> bool:
    """Whether the duals are still the optimum's. Others, such as smoothed ones, do not add up to its objective."""
    return duals._as_solved == _figures(duals)


def _figures(duals: Duals) -> object:
    return duals.objective, duals.prices, duals.day_values, duals.stop_values


def _of_primal(model: Any, objective: float, rows: Mapping[str, float], reduced: Mapping[str, float]) -> Duals:
    problem = model.problem
    days, labels = [day.name for day in problem.days], [role.label for role in problem.roles]

    def worth(name: str, *index: Any) -> float:
        part: Any = getattr(model, name, ())
        return rows.get(part[index].name, 0.0) if index in part else 0.0

    shared: dict[str, Any] = {
        "objective": objective,
        "fleet": {label: owned.value or 0.0 for label, owned in model.owned.items()},
        "multipliers": {**rows, **reduced},
    }
    if model.name != "set-partitioning":

        def price(i: int, k: int) -> float:
            crew = problem.kinds[k].crew * worth("crews", i, problem.roles[k].home)
            return worth("hired_go_out", i, k) - worth("cover", i, k) - crew

        prices = {day: {label: price(i, k) for k, label in enumerate(labels)} for i, day in enumerate(days)}
        values = {day: rows.get(f"one_option[{i}]", 0.0) for i, day in enumerate(days)}
        return Duals(prices=prices, day_values=values, **shared)
    stops: dict[str, dict[str, float]] = {day: defaultdict(float) for day in days}
    for index in getattr(model, "served_once", ()):
        stops[index[0]][index[1]] += worth("served_once", *index)
    prices = {
        day.name: {
            label: worth("departures", day.name, label) - day.weight * kind.use_cost
            for label, kind in zip(labels, problem.kinds, strict=True)
        }
        for day in problem.days
    }
    return Duals(prices=prices, stop_values={day: dict(values) for day, values in stops.items()}, **shared)


def _of_dual(model: Any, objective: float, rows: Mapping[str, float]) -> Duals:
    days, labels = [day.name for day in model.problem.days], [role.label for role in model.problem.roles]

    def price(i: int, k: int) -> float:
        rebate = model.rebate[i, k].value if (i, k) in model.rebate else 0.0
        driver = model.crews[i, model.problem.roles[k].home].value if model.problem.drivers else 0.0
        return float((model.price[i, k].value or 0.0) - (rebate or 0.0) + model.problem.kinds[k].crew * (driver or 0.0))

    return Duals(
        objective=objective,
        fleet={label: 0.0 - rows.get(model.fixed_cost[k].name, 0.0) for k, label in enumerate(labels)},
        prices={day: {label: price(i, k) for k, label in enumerate(labels)} for i, day in enumerate(days)},
        day_values={day: model.day_value[i].value for i, day in enumerate(days)},
        multipliers={v.name: v.value or 0.0 for v in model.component_data_objects(Var)},
    )


def _typical_cost(model: Any) -> float:
    """About what a plan costs, within a factor that does not matter to a solver."""
    problem = model.problem
    driving = [day.weight * sum(tour.cost for tour in tours) for day, tours in model.menu.entries.values()]
    vehicles = [problem.horizon * (v.fixed_cost + v.use_cost or v.hire_cost or 0.0) for v in problem.kinds]
    return float(len(problem.days) * median(driving or [0.0]) + min(filter(None, vehicles), default=0.0))
