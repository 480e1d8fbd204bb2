"""The route pool of one day."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day


def work_of(tour: Tour) -> Hashable:
    """A tour's kind and its deliveries, in any order."""
    if tour.amounts:
        return tour.vehicle, *sorted(zip(tour.nodes, tour.amounts, strict=True))
    return tour.vehicle, *sorted(tour.nodes)


def identity_of(day: Day, tour: Tour) -> Hashable:
    """What tells a tour from every other of its day. First ways and whole orders count the same if they are stated."""
    whole = not tour.amounts or day.nodes.product_demand[list(tour.nodes)].tolist() == list(map(list, tour.amounts))
    return tour.vehicle, tour.nodes, tour.ways if any(tour.ways) else (), () if whole else tour.amounts


class RoutePool:
    """One day's valid tours, of which only the cheapest is kept for each kind and set of deliveries.

    It has a length, and iterates over its tours from the one that was added least recently. That one leaves when the
    pool is full.

    Args:
        tours: The tours to begin with.
        capacity: The most tours that it keeps.
        listener: Called with the tours of each `report`.

    Attributes:
        capacity: The most tours that it keeps. With 0, a day solver need not collect any.
    """

    def __init__(
        self,
        tours: Iterable[Tour] = (),
        *,
        capacity: int = 20_000,
        listener: Callable[[Sequence[Tour]], None] | None = None,
    ) -> None:
        self.capacity = capacity
        self._listener = listener
        self._tours: dict[Hashable, Tour] = {}
        self.update(tours)

    def __len__(self) -> int:
        return len(self._tours)

    def __iter__(self) -> Iterator[Tour]:
        return iter(list(self._tours.values()))

    def add(self, tour: Tour) -> None:
        """Keeps `tour`, unless a cheaper one does the same work.

        Args:
            tour: A valid tour of the pool's day, such as one from `make_tour`. It is not checked here.
        """
        known = self._tours.pop(key := work_of(tour), None)
        self._tours[key] = tour if known is None or tour.cost < known.cost else known
        if len(self._tours) > self.capacity:
            del self._tours[next(iter(self._tours))]

    def update(self, tours: Iterable[Tour]) -> None:
        """Adds each of `tours`.

        Args:
            tours: Valid tours of the pool's day.
        """
        for tour in tours:
            self.add(tour)

    def report(self, tours: Sequence[Tour]) -> None:
        """Hands on a search's best tours for the whole day, so that a checkpoint has them before the search ends.

        Args:
            tours: Tours that serve the whole day. They go to the listener, if there is one, and not into the pool.
        """
        if self._listener is not None:
            self._listener(tours)
