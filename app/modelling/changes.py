"""What a user's changes to a master mean for pricing.

With y_r the dual of row r, a column that the model lacks has the reduced cost c - sum_r y_r a_r. Pricing knows c and
a_r for the objective and the rows as they were built, and for those of `route_sum`. A row without columns, such as one
over the fleet, has a_r = 0. Any other row's a_r is inferred (`inference`), and so is a change in c. Whatever stays
unknown is a *doubt*: pricing goes on without it, and proves nothing.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo.core import Constraint, Var
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.modelling.inference import Reading, read_over_days, read_over_routes
from fleetfit.models.masters.artificial import artificial_columns
from fleetfit.models.masters.route_weights import RouteWeights
from fleetfit.models.solvers.components import only_objective

OBJECTIVE = "the objective"

_COLUMN_ROWS = ("served_once", "departures")
"""The rows of the route master that hold its columns. Its pricing rests on no other."""

_SAME_COST = 1e-12
_ADVICE = "write it with fleetfit.route_sum, or over the fleet"


class Charge(NamedTuple):
    """What one row adds to the reduced costs of one day's routes."""

    row: str
    day: str
    weights: RouteWeights


@dataclass
class Changes:
    """All that pricing needs to know of a solved master, beyond the duals of its own rows.

    Attributes:
        columns: By day, the tours of each of its columns.
        excluded: By day, those of the columns that the user holds at 0.
        charges: Those of the user's rows.
        inferred: What each inferred row was read as going by.
        doubts: Why nothing can be proven, by the name of the row or the variable that is the cause.
    """

    problem: Problem
    columns: Mapping[str, list[Sequence[Tour]]]
    excluded: Mapping[str, list[Sequence[Tour]]]
    charges: list[Charge] = field(default_factory=list)
    inferred: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)


class _Built(NamedTuple):
    """A master as it was built. Pyomo replaces an expression that is changed, so identity shows any change."""

    rows: dict[tuple[str, Any], Any]
    """The expressions, by the name of their family and their index."""
    ranges: dict[tuple[str, Any], tuple[float, float]]
    sense: Any
    objective: Any
    total_cost: Any


def note_as_built(model: Any) -> None:
    """Records a new master's rows, objective and variables other than its columns. A clone keeps the record."""
    rows = {(part.name, at): row.expr for part in model.component_objects(Constraint) for at, row in part.items()}
    others = [part for part in model.component_objects(Var) if part.name != model.menu.variable]
    ranges = {(part.name, at): _range(variable) for part in others for at, variable in part.items()}
    objective = only_objective(model)
    model.for_pricing = _Built(rows, ranges, objective.sense, objective.expr, _total_cost(model))


def unbounded_columns(model: Any) -> list[Any]:
    """The variables that a relaxation leaves without an upper bound.

    These are the artificial columns, and the others if the rows imply their bound. With that bound, a column at 1 could
    have a negative reduced cost, and the rows' duals would not be feasible.
    """
    if model.name == "dual":
        return []
    partition = model.name != "set-partitioning" or not model.problem.split_deliveries
    implied = partition and not any(family in ("served_once", "one_option") for family, _ in _altered(model))
    columns = model.component(model.menu.variable).values() if implied else ()
    return [*artificial_columns(model), *(column for column in columns if _range(column)[1] >= 1)]


def read_changes(model: Any, dual_of: Callable[[Any], float]) -> Changes:
    """The changes to a solved master. `dual_of` gives the dual of an active row."""
    problem = model.problem
    changes = Changes(problem, {day.name: [] for day in problem.days}, {day.name: [] for day in problem.days})
    for day, tours in model.menu.entries.values():
        changes.columns[day.name].append(tours)
    changes.doubts.update(_loosened(model))
    if only_objective(model).sense != model.for_pricing.sense or (model.name == "dual" and _new_objective(model)):
        changes.doubts[OBJECTIVE] = "the objective is no longer the one that was built"
    elif model.name != "dual":  # a further row of [D] leaves its solution feasible, which is all that a bound needs
        _Reader(model, changes).read(dual_of)
    return changes


class _Reader:
    """Turns the bounds on the columns, the objective and the added rows into charges and doubts."""

    def __init__(self, model: Any, changes: Changes) -> None:
        self._model, self._changes = model, changes
        chosen = model.component(model.menu.variable)
        self._columns = [(chosen[at], day, tours) for at, (day, tours) in model.menu.entries.items()]

    def read(self, dual_of: Callable[[Any], float]) -> None:
        model, changes = self._model, self._changes
        for column, day, tours in self._columns:
            least, most = _range(column)
            if least != 0:
                changes.doubts[column.name] = f"{column.name} is held away from 0, which is a row on one column"
            elif most == 0:
                changes.excluded[day.name].append(tours)
        if _new_objective(model):
            self._read_objective()
        # A changed row on the fleet is read like an added one. One that pricing rests on is a doubt already.
        rewritten = {key for key in _altered(model) if not _rests_on(model, key[0])}
        known = {id(_member(model, *key)) for key in model.for_pricing.rows.keys() - rewritten}
        own = {id(_member(model, *key)) for key in model.for_pricing.ranges}
        for number, (expression, day_name, weights) in getattr(model, "sum_weights", {}).items():
            own.add(id(_member(model, "route_sums", number)))
            if _holds(row := _member(model, "route_sum_rows", number), expression):
                known.add(id(row))
                changes.charges.append(Charge(row.name, day_name, weights.times(dual_of(row))))
        columns = {id(column) for column, _, _ in self._columns}
        for row in model.component_data_objects(Constraint, active=True):
            if id(row) in known:
                continue
            coefficients, dual = _coefficients(row.body), dual_of(row)
            if not columns.isdisjoint(coefficients):
                self._infer(row.name, f"the row {row.name}", coefficients, dual)
            elif dual and (own.isdisjoint(coefficients) or not columns.isdisjoint(_mentioned(row.body))):
                # It may be a sum over columns that gives 0 to all those at hand, and is met by its other terms.
                changes.doubts[row.name] = f"the row {row.name} does not show what it gives a new column; {_ADVICE}"

    def _read_objective(self) -> None:
        """What the columns cost beyond their own cost is read like a row whose dual is -1."""
        built = self._model.for_pricing
        now = _coefficients(only_objective(self._model).expr)
        then = _coefficients(built.objective if built.total_cost is None else built.total_cost)
        shown = {day.name for column, day, _ in self._columns if id(column) in then}
        if any(day.stops and day.name not in shown for day in self._changes.problem.days):
            self._changes.doubts[OBJECTIVE] = "the objective has been changed, and too few columns show how"
        costs = ((id(column), now.get(id(column), 0.0), then.get(id(column), 0.0)) for column, _, _ in self._columns)
        if added := {key: new - old for key, new, old in costs if not math.isclose(new, old, rel_tol=_SAME_COST)}:
            self._infer(OBJECTIVE, "what the objective adds to the columns' costs", added, -1.0)

    def _infer(self, name: str, subject: str, coefficients: Mapping[int, float], dual: float) -> None:
        changes = self._changes
        observed: dict[Day, list[tuple[Sequence[Tour], float]]] = {day: [] for day in changes.problem.days}
        for column, day, tours in self._columns:
            if not column.fixed:  # Pyomo takes a fixed variable for a constant
                observed[day].append((tours, coefficients.get(id(column), 0.0)))
        reading: Reading | None
        if self._model.name == "set-partitioning":
            reading, able = read_over_routes(observed, dual=dual), "arcs, stops or types"
        else:
            reading, able = read_over_days(observed), "types"
        if reading is None:
            changes.doubts[name] = f"{subject} does not go by {able}, so it is not priced"
            return
        changes.inferred[name] = reading.by
        if dual:
            changes.charges += [Charge(name, day, weights.times(-dual)) for day, weights in reading.weights.items()]
        if not reading.settled and (dual or reading.by != "types"):
            guess = f"{subject} seems to go by {reading.by}, but the model's columns do not settle that"
            changes.doubts[name] = f"{guess}; {_ADVICE}"


def _loosened(model: Any) -> Iterator[tuple[str, str]]:
    """The changes to what pricing rests on. That of a day keeps to the problem's own limits on vehicles too."""
    for family, at in _altered(model):
        if _rests_on(model, family):
            name = family if (row := _member(model, family, at)) is None else row.name
            yield name, f"the row {name} has been changed or removed; leave it, and add one of your own"
    for key, (least, most) in () if model.name == "set-partitioning" else model.for_pricing.ranges.items():
        if (variable := _member(model, *key)) is not None:
            low, high = _range(variable)
            if low < least or high > most:
                yield variable.name, f"the bounds of {variable.name} have been widened; change the problem instead"


def _rests_on(model: Any, family: str) -> bool:
    return model.name != "set-partitioning" or family in _COLUMN_ROWS


def _altered(model: Any) -> list[tuple[str, Any]]:
    """The family and index of each built row that has been changed or removed."""
    return [key for key, expression in model.for_pricing.rows.items() if not _holds(_member(model, *key), expression)]


def _member(model: Any, family: str, at: Any) -> Any:
    part = model.component(family)
    return part[at] if part is not None and at in part else None


def _holds(row: Any, expression: Any) -> bool:
    return bool(row is not None and row.active and row.expr is expression)


def _new_objective(model: Any) -> bool:
    built = model.for_pricing
    return only_objective(model).expr is not built.objective or _total_cost(model) is not built.total_cost


def _total_cost(model: Any) -> Any:
    return model.total_cost.expr if hasattr(model, "total_cost") else None


def _coefficients(expression: Any) -> dict[int, float]:
    """Those that are not 0, by the identity of their variable."""
    terms = generate_standard_repn(expression, quadratic=False)
    return {id(variable): float(a) for variable, a in zip(terms.linear_vars, terms.linear_coefs, strict=True) if a}


def _mentioned(expression: Any) -> Iterator[int]:
    return map(id, identify_variables(expression, include_fixed=True))


def _range(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        return variable.value, variable.value
    low, high = variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high
