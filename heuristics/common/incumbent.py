"""The best tours that a search of one day has met."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fleetfit.core.plan.offers import Offer, day_cost
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE

_ROUNDING = 1e-12
"""The share by which the same costs can differ when they are summed in another order."""


class Incumbent:
    """The cheapest tours so far that serve a day within given offers. The listener hears of each improvement."""

    def __init__(
        self, day: Day, offers: Sequence[Offer], listener: Callable[[tuple[Tour, ...]], None] | None = None
    ) -> None:
        self.day, self.offers, self._listener = day, offers, listener
        self.tours: tuple[Tour, ...] | None = None
        self.cost = math.inf

    def consider(self, tours: Sequence[Tour] | None) -> None:
        """Keeps `tours` if they serve the day more cheaply."""
        if tours is None:
            return
        cost = day_cost(self.day, self.offers, tours)
        if cost < self.cost and not math.isclose(cost, self.cost, rel_tol=_ROUNDING) and serves(self.day, tours):
            self.tours, self.cost = tuple(tours), cost
            if self._listener is not None:
                self._listener(self.tours)


def serves(day: Day, tours: Sequence[Tour]) -> bool:
    """Whether the tours deliver exactly what the day's stops ordered."""
    if not day.split_deliveries:
        return sorted(node for tour in tours for node in tour.nodes if node) == list(range(1, len(day.stops) + 1))
    given, calls = np.zeros_like(day.nodes.product_demand), np.zeros(len(day.stops) + 1)
    for tour in tours:
        np.add.at(given, list(tour.nodes), tour.amounts or day.nodes.product_demand[list(tour.nodes)])
        np.add.at(calls, list(tour.nodes), 1)
    once = all(calls[tour.nodes[0]] == 1 for tour in tours if tour.vehicle == CARRIER)
    return bool(
        once and calls[1:].all() and np.allclose(given, day.nodes.product_demand, rtol=1e-10, atol=TOLERANCE / 2)
    )
