"""The base class through which the papers' one-day heuristics follow the day-solver protocol."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import Feature, day_features, refuse
from fleetfit.heuristics.common.offer_table import honoured
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult

Tours = tuple[Tour, ...]
OnBetter = Callable[[Tours], None] | None


class PaperSolver:
    """A heuristic with a `name`, the routing `features` that it honours, and its own `_search`."""

    name: ClassVar[str]
    features: ClassVar[frozenset[Feature]]

    def __call__(
        self, day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
    ) -> DayResult:
        return DayResult(self.route(day, offers, start, budget, pool=pool, on_better=pool.report))

    def check_fit(self, day: Day) -> None:
        """Raises UnsupportedError for a feature of the day that it does not honour."""
        refuse(self.name, day_features(day), honoured(day, self.features))

    def route(
        self,
        day: Day,
        offers: Sequence[Offer],
        start: Sequence[Tour],
        budget: Budget,
        *,
        pool: RoutePool | None = None,
        on_better: OnBetter = None,
    ) -> Tours | None:
        """The best tours found, or None. `on_better` hears of each improvement."""
        self.check_fit(day)
        if not day.stops or not offers:
            return None if day.stops else ()
        return self._search(day, offers, start, budget, pool, on_better)

    def _search(
        self,
        day: Day,
        offers: Sequence[Offer],
        start: Sequence[Tour],
        budget: Budget,
        pool: RoutePool | None,
        on_better: OnBetter,
    ) -> Tours | None:
        raise NotImplementedError
