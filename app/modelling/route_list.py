"""One day's single routes, numbered as the route master numbers them."""

import sys
from collections.abc import Hashable, Iterable, Iterator

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.plan.tour import CARRIER, Tour, carrier_tour, from_route, to_route
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.pool import RoutePool, identity_of


class RouteList(RoutePool):
    """A pool that only grows, so that a route keeps its index. It checks and prices every tour that is added.

    It keeps each order of the same stops, because a row or a branch on arcs can make the dearer one the better.
    """

    def __init__(self, day: Day) -> None:
        self._day = day
        self._listed: list[Tour] = []
        self._known: set[Hashable] = set()
        super().__init__(capacity=sys.maxsize)

    def __len__(self) -> int:
        return len(self._listed)

    def __iter__(self) -> Iterator[Tour]:
        return iter(list(self._listed))

    def __getitem__(self, index: int) -> Tour:
        return self._listed[index]

    def add(self, tour: Tour | Iterable[Tour]) -> None:
        """Appends a tour, or several, unless it is there. Raises InvalidPlanError if one breaks a rule."""
        tours = list(tour) if isinstance(tour, Iterable) and not isinstance(tour, Tour) else [tour]
        if wrong := [each for each in tours if not isinstance(each, Tour)]:
            raise InputError(f"expected a Tour, not {type(wrong[0]).__name__}; make one with fleetfit.make_tour")
        self.keep([repriced(self._day, each) for each in tours])

    def keep(self, tours: Iterable[Tour]) -> None:
        """`add` for tours that were made for this very day, and so need no check."""
        for tour in tours:
            if (key := identity_of(self._day, tour)) not in self._known:
                self._known.add(key)
                self._listed.append(tour)


def repriced(day: Day, tour: Tour) -> Tour:
    """A user's tour as the checker prices it. Raises InvalidPlanError if it breaks a rule."""
    if not (CARRIER <= tour.vehicle < len(day.vehicles) and all(0 <= node <= len(day.stops) for node in tour.nodes)):
        raise InvalidPlanError(f"day {day.name}: {tour} has a vehicle type or a node that the day lacks")
    return carrier_tour(day, *tour.nodes) if tour.vehicle == CARRIER else from_route(day, to_route(day, tour))
