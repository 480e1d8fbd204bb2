"""Set partitioning over one day's tours: Subramanian et al. (1)-(4), which is also Bertoli et al.'s [Mi].

With x_j (`choose`) for tour j of cost c_j, which serves the share a_ij of demand i, and t_o (`take`) for offer o:

    minimise        sum_j c_j x_j + sum_o price_o t_o
    served_once     sum_j a_ij x_j = 1
    vehicles_taken  sum of x_j over the tours of kind k = sum of t_o over its offers
    day_limits      the day's `offer_rows` on t
    crews           sum_o crew_o t_o <= free_b + a_b for each roster b, where a_b (`further`) is at the roster's price

The papers put a vehicle's price into each route's cost. Here it sits on t. That is the same model when a kind has one
offer, covers own and hired tiers, and lets HiGHS branch on vehicle counts.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer, offer_rows, roster_rows, take_offers
from fleetfit.core.plan.tour import CARRIER, Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.models.parts.fleet_rows import linear
from fleetfit.models.solvers.highs import MipSettings, Outcome, scale_for
from fleetfit.models.solvers.link import Link

_ROUTES_IN_A_PLAN = 100
"""For scaling only, a day is taken to cost this many of its dearest routes."""


def demands(day: Day) -> list[tuple[int, int]]:
    """What must be covered exactly once: (node, 0) for each stop or, with splits, (node, product) for each order."""
    if not day.split_deliveries:
        return [(node, 0) for node in range(1, len(day.stops) + 1)]
    return [(node, day.products.index(p)) for node, stop in enumerate(day.stops, 1) for p in stop.quantities]


def shares(day: Day, tour: Tour) -> dict[tuple[int, int], float]:
    """The share of each demand that a tour covers. An ng-route covers a stop as often as it visits it."""
    if not day.split_deliveries:
        return {(node, 0): float(tour.nodes.count(node)) for node in tour.nodes if node}
    covered: dict[tuple[int, int], float] = defaultdict(float)
    for position, node in enumerate(tour.nodes):
        if node == 0:  # a reload
            continue
        for name, ordered in day.stops[node - 1].quantities.items():
            product = day.products.index(name)
            if ordered and tour.amounts:
                covered[node, product] += tour.amounts[position][product] / ordered
            elif tour.vehicle == CARRIER or day.types.carries[tour.vehicle, product]:
                covered[node, product] += 1.0
    return {demand: share for demand, share in covered.items() if share}


def build_set_partitioning(day: Day, offers: Sequence[Offer], tours: Sequence[Tour]) -> Any:
    """The model: `choose[j]` picks tour j, and `take[o]` counts the vehicles taken from offer o."""
    model = pyo.ConcreteModel(name="set_partitioning")
    copies = pyo.NonNegativeIntegers if day.split_deliveries else pyo.Binary
    model.choose = pyo.Var(range(len(tours)), domain=copies)
    model.take = pyo.Var(range(len(offers)), domain=pyo.NonNegativeIntegers, bounds=lambda _, o: (0, offers[o].count))
    _minimise_cost(model, offers, tours)
    _serve_each_once(model, day, tours)
    _count_vehicles(model, day, offers, tours)
    _count_drivers(model, offers)
    return model


def _minimise_cost(model: Any, offers: Sequence[Offer], tours: Sequence[Tour]) -> None:
    """(1): the cost of the chosen tours, and the prices of their vehicles."""
    driving = [(tour.cost, model.choose[j]) for j, tour in enumerate(tours)]
    vehicles = [(offer.price, model.take[o]) for o, offer in enumerate(offers)]
    model.cost = pyo.Objective(expr=linear(driving + vehicles))


def _serve_each_once(model: Any, day: Day, tours: Sequence[Tour]) -> None:
    """(2): the chosen tours cover each demand exactly once."""
    terms: dict[tuple[int, int], list[Any]] = {demand: [] for demand in demands(day)}
    for variable, tour in zip(model.choose.values(), tours, strict=True):
        for demand, share in shares(day, tour).items():
            terms[demand].append(variable if share == 1 else MonomialTermExpression((share, variable)))
    model.served_once = pyo.Constraint(list(terms), rule=lambda _, *demand: (LinearExpression(terms[demand]), 1))


def _count_vehicles(model: Any, day: Day, offers: Sequence[Offer], tours: Sequence[Tour]) -> None:
    """(3): each tour takes a vehicle of its type from an offer, within the day's limits on own and hired vehicles."""
    terms: list[list[Any]] = [[] for _ in day.vehicles]
    for variable, tour in zip(model.choose.values(), tours, strict=True):
        if tour.vehicle != CARRIER:
            terms[tour.vehicle].append(variable)
    for o, offer in enumerate(offers):
        terms[offer.vehicle].append(MonomialTermExpression((-1, model.take[o])))
    model.vehicles_taken = pyo.Constraint(range(len(terms)), rule=lambda _, k: (LinearExpression(terms[k]), 0))
    model.day_limits = pyo.ConstraintList()
    for weights, most in offer_rows(day, offers):
        model.day_limits.add((None, linear((weight, model.take[o]) for o, weight in weights.items()), most))


def _count_drivers(model: Any, offers: Sequence[Offer]) -> None:
    """Each roster's drivers beyond the free ones are paid for, where there are any to be had."""
    if not (rows := list(roster_rows(offers))):
        return
    model.further = pyo.Var(range(len(rows)), domain=pyo.NonNegativeReals)
    model.crews = pyo.ConstraintList()
    for further, (crews, roster) in zip(model.further.values(), rows, strict=True):
        model.crews.add(linear((crew, model.take[o]) for o, crew in crews.items()) - further <= roster.free)
        if roster.price == math.inf:
            further.setub(0)
        else:
            model.cost.set_value(model.cost.expr + roster.price * further)


class SetPartitioning:
    """The model loaded into HiGHS. Its objective is what `day_cost` gives for the chosen tours."""

    def __init__(self, day: Day, offers: Sequence[Offer], tours: Iterable[Tour]) -> None:
        self.day, self.offers, self.tours = day, offers, list(tours)
        self.model = build_set_partitioning(day, offers, self.tours)
        typical = max((tour.cost for tour in self.tours), default=0.0) + min((o.price for o in offers), default=0.0)
        self.link = Link(self.model, scale=scale_for(_ROUTES_IN_A_PLAN * typical))
        self._columns = np.array([self.link.column(variable) for variable in self.model.choose.values()], np.int64)

    def fix_fleet(self, counts: Sequence[int]) -> None:
        """(4): exactly `counts[k]` tours use type k. Call it once."""
        self.model.fleet_fixed = pyo.ConstraintList()
        for k, count in enumerate(counts):
            taken = [self.model.take[o] for o, offer in enumerate(self.offers) if offer.vehicle == k]
            self.model.fleet_fixed.add((LinearExpression(taken), count))
        self.link.add_constraints(self.model.fleet_fixed.values())

    def reduced_costs(self, budget: Budget) -> tuple[float, Floats] | None:
        """The value of the linear relaxation and each tour's reduced cost, or None if it was not solved."""
        outcome = self.link.program.relax(budget, {"presolve": "off"})
        return None if outcome.reduced_costs is None else (outcome.objective, outcome.reduced_costs[self._columns])

    def tours_in(self, values: Floats) -> tuple[Tour, ...]:
        """The tours that a solution chooses."""
        copies = np.rint(values[self._columns]).astype(np.int64)
        return tuple(self.tours[j] for j in np.flatnonzero(copies) for _ in range(copies[j]))

    def solve(
        self, budget: Budget, settings: MipSettings | None = None, start: Sequence[Tour] = ()
    ) -> tuple[tuple[Tour, ...] | None, Outcome]:
        """The best tours found, or None. `start` is used if the model has a tour for the work of each of its tours."""
        outcome = self.link.solve(budget, settings, warm=bool(start) and self._set_start(start))
        return (None if outcome.values is None else self.tours_in(outcome.values)), outcome

    def _set_start(self, start: Sequence[Tour]) -> bool:
        def work(tour: Tour) -> tuple[int, frozenset[Any]]:
            return tour.vehicle, frozenset(shares(self.day, tour).items() if tour.amounts else tour.nodes)

        index = {work(tour): j for j, tour in sorted(enumerate(self.tours), key=lambda item: -item[1].cost)}
        taken = take_offers(self.day, self.offers, count_types(self.day, start))
        if taken is None or any(work(tour) not in index for tour in start):
            return False
        for variable in self.model.choose.values():
            variable.set_value(0, skip_validation=True)
        for tour in start:
            self.model.choose[index[work(tour)]].value += 1
        for o, count in enumerate(taken):
            self.model.take[o].value = count
        for number, (crews, roster) in enumerate(roster_rows(self.offers)):
            self.model.further[number].value = max(0, sum(crew * taken[o] for o, crew in crews.items()) - roster.free)
        return True
