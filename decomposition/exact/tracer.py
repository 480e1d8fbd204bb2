"""Links branch, cut and price to its run: steps go to the trace and the callback, and a user's routes come back."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan import trace
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.exact.master import RouteRows, Solution
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.fleet.steering import MasterView, Steering


@dataclass(frozen=True)
class Tracer:
    """The link of one search. The search of a day under a fixed fleet has a copy, with its own `whole` and `fleet`.

    Attributes:
        whole: Turns a cost in the search's own terms into that of a whole plan. A day's search adds the cost of its
            fleet, and the bounds of the other days.
        fleet: The fixed fleet by kind, or None if the master chooses it.
        waiting: By day, the user's tours that no master has taken yet.
    """

    steering: Steering
    whole: Callable[[float], float] = float
    fleet: Sequence[int] | None = None
    waiting: dict[Day, list[Tour]] = field(default_factory=lambda: defaultdict(list))

    def keep(self, day: Day, tours: Sequence[Tour]) -> None:
        """Keeps a user's checked tours for the next master that has their day."""
        for tour in tours:
            if len(set(tour.nodes)) < len(tour.nodes):
                raise InvalidPlanError(f"day {day.name}: {tour} visits a stop twice")
        self.waiting[day] += tours

    def take(self, days: Sequence[Day]) -> Routes:
        """The waiting routes of a master's days."""
        return Routes.joined(Routes.of(n, self.waiting.pop(day)) for n, day in enumerate(days) if day in self.waiting)

    def round(self, node: int, rows: RouteRows, solution: Solution, bound: float, added: int) -> None:
        """Records a round. Its bound is minus infinity unless pricing was exact."""
        if self.steering.steered:
            self.steering.master = self._view(rows, solution)
        known = self.whole(bound) if math.isfinite(bound) else None
        step = trace.Round(
            objective=self.whole(solution.objective),
            bound=known,
            proven=known is not None,
            columns_added=added,
            days_priced=len(rows.supply.days),
            node=node,
        )
        self.steering.record(step)

    def _view(self, rows: RouteRows, solution: Solution) -> MasterView:
        supply, duals = rows.supply, solution.duals
        owned = solution.supply[supply.fleet].tolist() if self.fleet is None else self.fleet
        offers: dict[str, list[Offer]] = {}
        stop_duals: dict[str, Floats] = {}
        for number, (day, weight) in enumerate(zip(supply.days, supply.weights.tolist(), strict=True)):
            prices = -duals[number * supply.types :][: len(day.vehicles)] / weight
            offers[day.name] = [Offer(kind, None, price) for kind, price in enumerate(prices.tolist())]
            stop_duals[day.name] = np.append(0.0, duals[rows.first_stop[number] : rows.first_stop[number + 1]] / weight)
        fleet = {role.label: float(n) for role, n in zip(supply.days[0].roles, owned, strict=True)}
        return MasterView(fleet, offers, stop_duals)
