"""The column pool: the ways found so far to serve each day, and what any fleet would cost with them.

Column j of day i sends out F_ijk vehicles of kind k (`counts`), and its routes cost c_ij (`cost`). With the fleet F
fixed, the master [M] of Bertoli, Kilby and Urli falls apart by day:

    cost(F) = fleet_cost(F) + sum_i w_i min_j (c_ij + sum_k (use_k F_ijk + premium_k H_ijk))

Here w_i is `terms.weights`, and H_ijk (`hired`) is the cheapest hire that makes up what F lacks. A column that the
limits on hiring cannot make up is left out. Each term is the cost of real routes, so cost(F) is an upper bound.
With drivers, F also counts those employed at each base, and each term includes the agency's drivers.
"""

import math
import sys
from collections.abc import Iterable, Sequence

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.fleet_terms import DayColumn, Fleet, FleetTerms
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.core.plan.offers import Offer, day_cost
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most
from fleetfit.heuristics.common.pool import RoutePool

ROUNDING = 1e-11
"""Costs that differ by less than this share are the same sum in another order."""


class ColumnPool:
    """Each day's columns and single routes. Of the columns with the same vehicle counts, only the cheapest is kept.

    Attributes:
        routes: By day, the pool of single routes. It is offered those of every column.
        added: How many columns were new or replaced a dearer one.
        changed: The days on which that happened, since the set was last cleared.
    """

    def __init__(self, problem: Problem, route_capacities: Sequence[int] | None = None) -> None:
        """`route_capacities` limits each day's route pool. By default, none is limited."""
        self.problem, self.terms = problem, FleetTerms.of(problem)
        self.routes = [RoutePool(capacity=most) for most in route_capacities or [sys.maxsize] * len(problem.days)]
        self.added = 0
        self.changed: set[int] = set()
        idle = DayColumn((0,) * len(problem.kinds), 0)
        self._days: list[dict[Fleet, DayColumn]] = [{} if day.stops else {idle.counts: idle} for day in problem.days]
        self._table: Floats | None = None

    def __len__(self) -> int:
        return sum(map(len, self._days))

    def of(self, day: int) -> list[DayColumn]:
        """One day's columns, oldest first."""
        return list(self._days[day].values())

    def all(self) -> list[list[DayColumn]]:
        """Every day's columns."""
        return [list(found.values()) for found in self._days]

    def add(self, day: int, tours: Sequence[Tour], prices: Sequence[float] = ()) -> bool:
        """Keeps tours that serve the whole day. True if they are a new column or replace a dearer one."""
        self.routes[day].update(tours)
        counts, cost = count_types(self.problem.days[day], tours), sum(tour.cost for tour in tours)
        known = self._days[day].get(counts)
        if known is not None and not cheaper(cost, known.cost):
            return False
        self._days[day][counts] = DayColumn(counts, cost, tuple(tours), tuple(prices))
        self._table = None
        self.added += 1
        self.changed.add(day)
        return True

    def cheapest(self, day: int, offers: Sequence[Offer]) -> tuple[DayColumn | None, float]:
        """The best column under the offers and its cost. If none fits, the nearest one and infinity."""
        offered = [0.0] * len(self.terms.fixed)
        for offer in offers:
            offered[offer.vehicle] += at_most(offer.count)

        def rank(column: DayColumn) -> tuple[float, float, float]:
            excess = sum(max(0.0, n - most) for n, most in zip(column.counts, offered, strict=True))
            cost = math.inf if excess else day_cost(self.problem.days[day], offers, column.tours)
            return cost, excess + sum(column.counts) * (cost == math.inf and self.terms.bases > 0), column.cost

        ranked = [(rank(column), column) for column in self._days[day].values()]
        (cost, *_), best = min(ranked, key=lambda pair: pair[0], default=((math.inf,), None))
        return best, cost

    def cost_under(self, day: int, offers: Sequence[Offer]) -> float:
        """The cost of the day's best column under the offers, or infinity."""
        return self.cheapest(day, offers)[1]

    def cheapest_of(self, days: Iterable[int], offers: Sequence[Offer]) -> list[DayColumn]:
        """The `cheapest` column of each of the days that has any."""
        return [column for day in days if (column := self.cheapest(day, offers)[0]) is not None]

    def day_costs(self, fleet: Sequence[int]) -> Floats:
        """Each day's cost over the horizon under a fleet, which is infinite where no column fits."""
        return self._evaluate(fleet)[0]

    def unserved(self, fleet: Sequence[int]) -> list[int]:
        """The days that no column serves with this fleet."""
        return np.flatnonzero(np.isinf(self.day_costs(fleet))).tolist()

    def cost(self, fleet: Sequence[int]) -> float:
        """The cost of the best plan with this fleet, which is infinite if it may not be owned."""
        if not self.terms.allows(fleet):
            return math.inf
        return fleet_cost(self.problem, fleet) + float(self.day_costs(fleet).sum())

    def rank(self, fleet: Sequence[int]) -> tuple[float, float]:
        """Orders fleets by the vehicles missing over all days, and then by the cost of the days that they serve."""
        costs, missing = self._evaluate(fleet)
        total = fleet_cost(self.problem, fleet) + float(costs[np.isfinite(costs)].sum())
        return float(missing[np.isfinite(missing)].sum()), float(f"{total:.11g}")  # so that rounding breaks no tie

    def table(self) -> Floats:
        """A row for each column: its day, its cost and its counts."""
        if self._table is None:
            rows = [(day, c.cost, *c.counts) for day, found in enumerate(self._days) for c in found.values()]
            self._table = np.array(rows, dtype=np.float64).reshape(-1, 2 + len(self.terms.fixed))
        return self._table

    def _evaluate(self, fleet: Sequence[int]) -> tuple[Floats, Floats]:
        """By day, the cheapest column's cost and the fewest vehicles and drivers that any column lacks."""
        terms, table = self.terms, self.table()
        days, counts = table[:, 0].astype(np.int64), table[:, 2:]
        dispatch, lacking = terms.dispatch_costs(counts, fleet)
        each = table[:, 1] + dispatch
        costs, missing = np.full((2, len(self._days)), math.inf)
        np.minimum.at(costs, days, np.where(lacking > 0, math.inf, each))
        np.minimum.at(missing, days, lacking)
        return costs * terms.weights, missing


def cheaper(cost: float, than: float) -> bool:
    """Whether a cost is lower by more than rounding."""
    return cost < than and not math.isclose(cost, than, rel_tol=ROUNDING)
