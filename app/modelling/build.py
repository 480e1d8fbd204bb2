"""Every formulation by name, and the short search that finds columns for those that need them."""

import inspect
import threading
from collections.abc import Callable
from typing import Any

from pyomo.core import Expression, NonNegativeIntegers, Reference

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.plan.fleet_terms import DayColumn, FleetTerms
from fleetfit.core.problem.feasibility import require_feasible
from fleetfit.core.problem.features import fleet_features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.fleet.horizon import HONOURED, open_horizon
from fleetfit.decomposition.methods import compact
from fleetfit.decomposition.methods.rmh import rmh, search
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.methods import checked_options, require_known
from fleetfit.modelling.changes import note_as_built
from fleetfit.modelling.columns import Columns, column_of
from fleetfit.models.masters.fleet_dual import build_dual
from fleetfit.models.masters.fleet_master import build_master
from fleetfit.models.masters.plans import Menu
from fleetfit.models.masters.route_master import route_master_model
from fleetfit.models.masters.set_partitioning import demands, shares
from fleetfit.models.parts.extensions import remember
from fleetfit.running import require_problem, running

SHORT_SEARCH = 2000
"""The day solver's iterations on an average day, where no effort is given."""


def build_model(problem: Problem, formulation: str = "milp-hire", **options: Any) -> Any:
    """A Pyomo model of the problem.

    Args:
        problem: The problem.
        formulation: "milp-hire", "milp-abs" and "multigraph-mip" are compact: they hold every plan. "master",
            "linear-master", "dual" and "set-partitioning" hold only some columns.
        **options: A compact model takes its builder's switches, such as `tighten`. The others take `columns`, which is
            anything that `Columns.add` takes, or else use those of `find_columns(problem)`. All but "master" also
            take `unserved_cost`, the cost of the artificial columns that keep a relaxation feasible.

    Returns:
        A `ConcreteModel`, for `solve_model` or `solve_relaxation`.

    Raises:
        InputError: The formulation or an option is unknown, or the columns leave a day or a stop unserved.
        UnsupportedError: The formulation cannot honour a feature of the problem.
    """
    require_problem(problem)
    require_known("formulation", formulation, [*compact.BUILDERS, *RESTRICTED])
    builder = compact.BUILDERS.get(formulation) or RESTRICTED[formulation]
    taken = [name for name in inspect.signature(builder).parameters if name != "problem"]
    if refused := [name for name in options if name not in taken]:
        raise InputError(f"{formulation} does not take the option {refused[0]}; its options are {', '.join(taken)}")
    if formulation in compact.BUILDERS:
        return compact.build_model(problem, formulation, **options)
    refuse(formulation, fleet_features(problem, beyond=HONOURED))
    validate.optional_amount(formulation, "unserved_cost", options.get("unserved_cost"))
    given = options.pop("columns", None)
    if not (isinstance(given, Columns) and given.problem is problem):
        given = find_columns(problem) if given is None else Columns(problem, given)
    model = builder(problem, given, **options)
    model.name, model.problem = formulation, problem
    note_as_built(model)
    return remember(model) if hasattr(model, "total_cost") else model


def find_columns(
    problem: Problem,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    day_solver: Any = None,
    stop: threading.Event | None = None,
) -> Columns:
    """The columns and routes that `rmh` meets.

    Args:
        problem: The problem.
        time_limit: In seconds.
        iterations: The day solver's iterations on an average day: 2,000 if neither limit is given.
        workers: How many days are routed at once, as for `solve`.
        seed: Under an iteration budget alone, the same seed gives the same columns.
        day_solver: A name or a function, as for `solve`.
        stop: Setting this event ends the search early.

    Returns:
        At least one column for each day, with the days' route pools.

    Raises:
        InputError: A setting is not valid.
        NoPlanError: No plan was found. It is an InfeasibleError if there is none.
    """
    require_problem(problem)
    day_solver = checked_options("find_columns", rmh, {"day_solver": day_solver})["day_solver"]
    iterations = SHORT_SEARCH if time_limit is None and iterations is None else iterations
    columns = Columns(problem)
    with running(time_limit, iterations, workers, seed, None, False, stop) as run:
        require_feasible(problem)
        with open_horizon(problem, run, day_solver) as horizon:
            if len(problem.days) == 1:
                horizon.columns.routes[0] = RoutePool()
            search(horizon)
            for number, day in enumerate(problem.days):
                columns.routes[day.name].keep(horizon.columns.routes[number])
                for column in horizon.columns.of(number):
                    columns.keep(column_of(day, column.tours))
    return columns


def _master(problem: Problem, columns: Columns) -> Any:
    model = _with_names(build_master(FleetTerms.of(problem), _by_day(columns)), columns)
    for hired in model.hired.values():
        hired.domain = NonNegativeIntegers
    model.total_cost = Expression(expr=model.cost.expr)
    model.cost.set_value(model.total_cost)
    return model


def _linear_master(problem: Problem, columns: Columns, unserved_cost: float | None = None) -> Any:
    found = _by_day(columns, unserved_cost)
    return _with_names(build_master(FleetTerms.of(problem), found, relaxed=True, unserved_cost=unserved_cost), columns)


def _dual(problem: Problem, columns: Columns, unserved_cost: float | None = None) -> Any:
    model = build_dual(FleetTerms.of(problem), _by_day(columns, unserved_cost), unserved_cost=unserved_cost)
    entries = [(day, tuple(column.tours)) for day in problem.days for column in columns.of(day)]
    model.menu = Menu("option_cost", dict(enumerate(entries, 1)))
    return model


def _set_partitioning(problem: Problem, columns: Columns, unserved_cost: float | None = None) -> Any:
    tours = [list(columns.routes[day.name]) for day in problem.days]
    for day, found in zip(problem.days, tours, strict=True):
        unserved = set(demands(day)).difference(*(shares(day, tour) for tour in found))
        if unserved and unserved_cost is None:
            customer = day.stops[min(unserved)[0] - 1].customer
            raise InputError(f"day {day.name}: no route serves {customer!r}; add one to the columns")
    return route_master_model(problem, tours, unserved_cost)


RESTRICTED: dict[str, Callable[..., Any]] = {
    "master": _master,
    "linear-master": _linear_master,
    "dual": _dual,
    "set-partitioning": _set_partitioning,
}


def _by_day(columns: Columns, unserved_cost: float | None = None) -> list[list[DayColumn]]:
    for day in columns.problem.days:
        if unserved_cost is None and not columns.of(day):
            raise InputError(f"day {day.name} has no column; add one, such as from fleetfit.price_day")
    return [[DayColumn(tuple(c.vehicles.values()), c.cost) for c in columns.of(day)] for day in columns.problem.days]


def _with_names(model: Any, columns: Columns) -> Any:
    """The master, with the fleet under the kinds' names as in the other models, and the routes of each column."""
    problem = columns.problem
    model.owned = Reference({role.label: model.fleet[k] for k, role in enumerate(problem.roles)})
    entries = {
        (i, j): (day, tuple(c.tours)) for i, day in enumerate(problem.days) for j, c in enumerate(columns.of(day))
    }
    model.menu = Menu("chosen", entries)
    return model
