"""Set partitioning over the routes of all days, which the fleet links: the master that `exact` solves.

`exact` holds it as arrays, for speed. On one day it is Subramanian et al.'s (1)-(3), with the vehicles' prices on
their counts rather than on the routes.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

from pyomo.core import (
    Binary,
    ConcreteModel,
    ConstraintList,
    Expression,
    NonNegativeIntegers,
    Objective,
    Set,
    Var,
)
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.validate import TOLERANCE
from fleetfit.models.compact.period_routing import hire_price
from fleetfit.models.masters.plans import Menu
from fleetfit.models.masters.set_partitioning import demands, shares
from fleetfit.models.parts.owned_fleet import add_fleet, kinds_by_label, owning_cost


def route_master_model(problem: Problem, tours: Sequence[Sequence[Tour]]) -> Any:
    """The model over each day's valid `tours`. `choose[day, j]` drives tour j of that day, or sends it by carrier."""
    model = ConcreteModel(name="set-partitioning")
    model.problem = problem
    by_day = list(zip(problem.days, tours, strict=True))
    model.menu = Menu("choose", {(day.name, j): (day, (t,)) for day, found in by_day for j, t in enumerate(found)})
    model.days = Set(initialize=[day.name for day in problem.days])
    model.choose = Var(list(model.menu.entries), within=NonNegativeIntegers if problem.split_deliveries else Binary)
    add_fleet(model, problem)
    _add_supply(model, problem)
    _serve_each_once(model, by_day)
    _count_routes(model, by_day)
    _require_enough_vehicles(model, problem)
    model.cuts = ConstraintList()
    dispatch = sum(
        day.weight
        * (v.use_cost * model.required[day.name, k] + (hire_price(v) - v.use_cost) * model.hired[day.name, k])
        for day in problem.days
        for k, v in kinds_by_label(problem).items()
    )
    driving = _weighted(model, {key: day.weight * tour.cost for key, (day, (tour,)) in model.menu.entries.items()})
    model.total_cost = Expression(expr=owning_cost(model, problem) + dispatch + driving)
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


def _add_supply(model: Any, problem: Problem) -> None:
    """`required` routes of a type go out on a day, and `hired` of them with a hired vehicle."""
    kinds, labels = kinds_by_label(problem), list(model.types)
    model.required = Var(model.days, model.types, within=NonNegativeIntegers)
    model.hired = Var(
        model.days,
        model.types,
        within=NonNegativeIntegers,
        bounds=lambda _, t, k: (0, kinds[k].max_hired if kinds[k].can_hire else 0),
    )

    @model.Constraint(model.days, model.types)
    def own_or_hire(m: Any, t: str, k: str) -> Any:
        """What the fleet lacks is hired."""
        return m.required[t, k] <= m.hired[t, k] + m.owned[k]

    @model.Constraint(model.days, model.types)
    def hire_for_use(m: Any, t: str, k: str) -> Any:
        """Every hired vehicle goes out."""
        return m.hired[t, k] <= m.required[t, k]

    groups: list[tuple[Sequence[int], int]] = [*problem.days[0].hire_groups]
    groups += [] if problem.max_hired is None else [(range(len(labels)), problem.max_hired)]

    @model.Constraint(model.days, range(len(groups)))
    def hire_limit(m: Any, t: str, g: int) -> Any:
        """A limit on hiring that several types, or several depots, share."""
        return sum(m.hired[t, labels[k]] for k in groups[g][0]) <= groups[g][1]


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
        return _weighted(m, covers[demand]), 1


def _count_routes(model: Any, by_day: Sequence[tuple[Day, Sequence[Tour]]]) -> None:
    driven: dict[tuple[str, str], dict[tuple[str, int], float]] = defaultdict(dict)
    for day, tours in by_day:
        for j, tour in enumerate(tours):
            if tour.vehicle != CARRIER:
                driven[day.name, day.roles[tour.vehicle].label][day.name, j] = 1

    @model.Constraint(model.days, model.types)
    def departures(m: Any, t: str, k: str) -> Any:
        """Each chosen route takes a vehicle of its type."""
        return m.required[t, k] - _weighted(m, driven[t, k]) == 0


def _require_enough_vehicles(model: Any, problem: Problem) -> None:
    """Two rows that no plan violates. They are about the stops that no carrier takes."""
    holds = {k: (v.capacity + TOLERANCE) * v.max_trips for k, v in kinds_by_label(problem).items()}
    own = {day.name: [s.quantity for s in day.stops if s.carrier_cost == math.inf] for day in problem.days}

    @model.Constraint([t for t in own if own[t]])
    def fewest_routes(m: Any, t: str) -> Any:
        """A day has at least the routes that the largest type would need."""
        return sum(m.required[t, k] for k in holds) >= max(1, math.ceil(sum(own[t]) / max(holds.values()) - 1e-9))

    @model.Constraint([t for t in own if sum(own[t])])
    def capacity_cover(m: Any, t: str) -> Any:
        """A day's vehicles hold its quantity."""
        return sum(min(1.0, max(1e-6, holds[k] / sum(own[t]))) * m.required[t, k] for k in holds) >= 1 - 1e-9


def _demand_name(day: Day, node: int, product: int) -> tuple[str, ...]:
    return day.name, day.stops[node - 1].customer, *([day.products[product]] if day.split_deliveries else [])


def _over_day(model: Any, name: str, weight: Any) -> Any:
    entries = model.menu.entries.items()
    return _weighted(model, {key: weight(day, tour) for key, (day, (tour,)) in entries if day.name == name})


def _weighted(model: Any, weights: Mapping[tuple[str, int], float]) -> Any:
    return LinearExpression([MonomialTermExpression((w, model.choose[key])) for key, w in weights.items() if w])
