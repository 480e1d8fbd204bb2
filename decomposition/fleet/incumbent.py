"""The best fleet of a run, its plan, and how it came about."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.fleet_terms import Fleet
from fleetfit.core.plan.offers import fleet_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.run import Monitor
from fleetfit.decomposition.fleet.allowed import fully_staffed, smallest_fleet
from fleetfit.decomposition.fleet.local_search import LocalSearch
from fleetfit.decomposition.runtime.effort import Effort


class Step(NamedTuple):
    """The best fleet and its cost, when a fraction of the budget was spent."""

    spent: float
    fleet: Fleet
    cost: float


class BestFleet:
    """The incumbent of the fleet master.

    Attributes:
        fleet: The best fleet so far. Until `cost` is finite, it is the one that lacks the fewest vehicles.
        trail: The fleet and its cost, each time that they were reported.
    """

    def __init__(self, search: LocalSearch, effort: Effort, monitor: Monitor) -> None:
        self._columns, self._search, self._effort, self._monitor = search.columns, search, effort, monitor
        self.fleet: Fleet = fully_staffed(self._columns.terms, smallest_fleet(self._columns.terms))
        self.trail: list[Step] = []

    @property
    def cost(self) -> float:
        """The cost of the best plan, or infinity."""
        return self._columns.cost(self.fleet)

    def refit(self, other: Sequence[int] | None = None) -> bool:
        """Descends from the present fleet, or from `other` if that is allowed and better. True if the fleet changed."""
        start = before = self.fleet
        if other is not None and self._columns.terms.allows(other):
            start = min(before, self._search.staffed(other), key=self._columns.rank)
        self.fleet = self._search.descend(start)
        self.report()
        return self.fleet != before

    def report(self) -> None:
        """Adds a step to the trail, and tells the monitor."""
        self.trail.append(Step(self._effort.spent, self.fleet, self.cost))
        self._monitor.report(cost=self.trail[-1].cost)

    def plan(self) -> Plan:
        """The checked plan. Days that the fleet cannot serve are listed as unserved."""
        problem = self._columns.problem
        offers = fleet_offers(problem.days[0], self.fleet)
        best = [self._columns.cheapest(day, offers) for day in range(len(problem.days))]
        tours = [column.tours if column is not None and cost < math.inf else None for column, cost in best]
        plan = assemble(problem, tours, self.fleet)
        self._monitor.report(cost=None if plan.unserved else plan.cost)
        return plan
