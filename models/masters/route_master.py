"""Set partitioning over the routes of all days, which the fleet links: the master that `exact` solves.

With x_dj (`choose`) for route j of day d, of cost c_dj and kind k(j), which serves the share a_ij of demand i:

    minimise        the objective of `core.plan.fleet_program` + sum_dj w_d c_dj x_dj
    served_once     sum_j a_ij x_dj = 1
    departures      n_dk = sum of x_dj over the routes with k(j) = k

with that program's rows on n (`required`). `exact` holds it as arrays, for speed. On one day it is Subramanian et
al.'s (1)-(3), with the vehicles' prices on their counts rather than on the routes.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from pyomo.core import Binary, ConcreteModel, ConstraintList, Expression, NonNegativeIntegers, Objective, Set, Var

from fleetfit.core.plan.fleet_program import FleetProgram, capacity_rows
from fleetfit.core.plan.linear_program import Variable
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.models.masters.artificial import allow_artificial, artificial
from fleetfit.models.masters.plans import Menu
from fleetfit.models.masters.set_partitioning import demands, shares
from fleetfit.models.parts.fleet_rows import (
    LABELLED,
    Terms,
    add_labelled_rows,
    add_variables,
    driver_families,
    labelled_cost,
    labelled_program,
    linear,
)


def route_master_model(problem: Problem, tours: Sequence[Sequence[Tour]], unserved_cost: float | None = None) -> Any:
    """The model over each day's valid `tours`. `choose[day, j]` drives tour j of that day, or sends it by carrier.

    With `unserved_cost`, the relaxation may leave a stop unserved, or count a vehicle that has no route, at that cost.
    """
    model = ConcreteModel(name="set-partitioning")
    model.problem = problem
    by_day = list(zip(problem.days, tours, strict=True))
    model.menu = Menu("choose", {(day.name, j): (day, (t,)) for day, found in by_day for j, t in enumerate(found)})
    model.days = Set(initialize=[day.name for day in problem.days])
    model.choose = Var(list(model.menu.entries), within=NonNegativeIntegers if problem.split_deliveries else Binary)
    program = _add_supply(model, problem)
    penalty = allow_artificial(model, unserved_cost)
    _serve_each_once(model, by_day)
    _count_routes(model, by_day)
    model.cuts = ConstraintList()
    driving = _weighted(model, {key: day.weight * tour.cost for key, (day, (tour,)) in model.menu.entries.items()})
    model.total_cost = Expression(expr=labelled_cost(model, program) + driving + penalty)
    model.cost = Objective(expr=model.total_cost)
    return model


def add_capacity_cut(
    model: Any, day: str, customers: Collection[str], weights: Mapping[str, float], at_least: float
) -> Any:
    """The routes enter a set of customers at least so often, where an entry counts for the weight of its type."""

    def entries(today: Day, tour: Tour) -> float:
        inside = [False, *(node > 0 and today.stops[node - 1].customer in customers for node in tour.nodes)]
        weight = at_least if tour.vehicle == CARRIER else weights[today.roles[tour.vehicle].label]
        return weight * sum(now and not before for before, now in pairwise(inside))

    return model.cuts.add((at_least, _over_day(model, day, entries), None))


def add_subset_row(model: Any, day: str, customers: Collection[str], memory: Collection[str] | None = None) -> Any:
    """At most one route visits two of three customers. With `memory`, only if it stays among those between the two."""

    def pairs(today: Day, tour: Tour) -> float:
        count, waiting = 0, False
        for customer in (today.stops[node - 1].customer for node in tour.nodes if node):
            if customer in customers:
                count, waiting = count + waiting, not waiting
            elif memory is not None and customer not in memory:
                waiting = False
        return count

    return model.cuts.add((None, _over_day(model, day, pairs), 1))


def _add_supply(model: Any, problem: Problem) -> FleetProgram:
    """Owning and hiring. Every kind has `hired`, and `hire_limit[day, g]` numbers its limits, `max_hired` last."""
    program, labels = labelled_program(problem), [role.label for role in problem.roles]
    limits = sorted(program.terms.hire_rows, key=lambda row: row.family == "max_hired")
    numbered = tuple(row._replace(family="hire_limit", position=(g,)) for g, row in enumerate(limits))
    crews = tuple(row for row in program.terms.daily_rows if row.base is not None)
    program.terms = replace(program.terms, daily_rows=numbered + crews)
    program.variables |= {("hired", day, k): Variable(upper=0) for day in model.days for k in labels}
    program.add_owning().add_days(list(model.days))
    for day in problem.days:
        program.rows |= capacity_rows(day, day.name, labels)
    model.types = Set(initialize=labels)
    wanted = ("fleet", "bought", "beyond", "sent", "hired", *driver_families(program.terms))
    add_variables(model, program, wanted, ("fleet", "sent", "hired", "drivers"), LABELLED)
    add_labelled_rows(model, program.rows)
    return program


def _serve_each_once(model: Any, by_day: Sequence[tuple[Day, Sequence[Tour]]]) -> None:
    covers: dict[tuple[str, ...], dict[tuple[str, int], float]] = {}
    for day, tours in by_day:
        rows = {demand: covers.setdefault(_demand_name(day, *demand), {}) for demand in demands(day)}
        for j, tour in enumerate(tours):
            for demand, share in shares(day, tour).items():
                rows[demand][day.name, j] = share

    @model.Constraint(list(covers))
    def served_once(m: Any, *demand: str) -> Any:
        """The chosen routes serve each stop once or, with split deliveries, each order in full."""
        return _weighted(m, covers[demand], artificial(m, 1)), 1


def _count_routes(model: Any, by_day: Sequence[tuple[Day, Sequence[Tour]]]) -> None:
    driven: dict[tuple[str, str], dict[tuple[str, int], float]] = defaultdict(dict)
    for day, tours in by_day:
        for j, tour in enumerate(tours):
            if tour.vehicle != CARRIER:
                driven[day.name, day.roles[tour.vehicle].label][day.name, j] = 1

    @model.Constraint(model.days, model.types)
    def departures(m: Any, t: str, k: str) -> Any:
        """Each chosen route takes a vehicle of its type."""
        return m.required[t, k] - _weighted(m, driven[t, k], artificial(m, 1)) == 0


def _demand_name(day: Day, node: int, product: int) -> tuple[str, ...]:
    return day.name, day.stops[node - 1].customer, *([day.products[product]] if day.split_deliveries else [])


def _over_day(model: Any, name: str, weight: Any) -> Any:
    entries = model.menu.entries.items()
    return _weighted(model, {key: weight(day, tour) for key, (day, (tour,)) in entries if day.name == name})


def _weighted(model: Any, weights: Mapping[tuple[str, int], float], further: Terms = ()) -> Any:
    return linear([*((w, model.choose[key]) for key, w in weights.items() if w), *further])
