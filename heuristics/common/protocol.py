"""The day-solver protocol: the one seam through which decomposition sees routing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.pool import RoutePool


@dataclass(frozen=True)
class DayResult:
    """A day solver's answer.

    Attributes:
        tours: Valid tours that serve the whole day within the offers, or None if none were found.
        proven: No cheaper tours exist under these offers or, if `tours` is None, none exist at all.
    """

    tours: tuple[Tour, ...] | None
    proven: bool = False


class DaySolver(Protocol):
    """Routes one day. It may be called from several threads at once, and is pickled to reach a Dask worker."""

    def __call__(
        self, day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
    ) -> DayResult:
        """Minimises the tours' costs plus the prices of the offers that they take.

        Args:
            day: The day to route.
            offers: The vehicles that may be used: for each a kind, a count and a price.
            start: Valid tours to begin from. It may be empty, miss stops, or need more vehicles than are offered.
            budget: When to stop, and the seed.
            pool: Takes good tours met on the way. Each better solution may go to `pool.report`.

        Returns:
            The best tours found, if any, and whether that answer is proven.

        Raises:
            UnsupportedError: The day has a feature that the solver cannot honour.
        """
        ...
