"""The default day solver: annealing runs whose routes are recombined by set partitioning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from fleetfit.core.budget import Budget
from fleetfit.core.day import Day
from fleetfit.core.offers import Offer, day_cost
from fleetfit.core.tour import Tour
from fleetfit.decomposition.recombine import recombine, serves
from fleetfit.heuristics.lean.build import suits
from fleetfit.heuristics.lean.search import Search
from fleetfit.heuristics.pool import RoutePool
from fleetfit.heuristics.protocol import DayResult

P = {"hot": 0.5, "cold": 0.02, "warm": 0.15, "unit": 4.0, "runs": 6, "sp": 0.15, "take": 600, "grow": 1.0}


class Incumbent:
    """The best tours so far under given offers."""

    def __init__(self, day: Day, offers: Sequence[Offer], listener: Callable[[tuple[Tour, ...]], None] | None) -> None:
        self.day, self.offers, self._listener = day, offers, listener
        self.tours: tuple[Tour, ...] | None = None
        self.cost = math.inf

    def consider(self, tours: Sequence[Tour] | None) -> None:
        """Keeps `tours` if they serve the day more cheaply."""
        if tours is None or (cost := day_cost(self.day, self.offers, tours)) >= self.cost - 1e-9:
            return
        if serves(self.day, tours):
            self.tours, self.cost = tuple(tours), cost
            if self._listener is not None:
                self._listener(self.tours)


def default_day_solver(
    day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
) -> DayResult:
    """Routes a day with any features. An iteration is one ruin and recreate."""
    best = Incumbent(day, offers, None)
    improve(best, start, budget, pool)
    return DayResult(best.tours, proven=not day.stops)


def improve(best: Incumbent, start: Sequence[Tour], budget: Budget, pool: RoutePool) -> None:
    """Searches for better tours than `best` holds, with the lean engine if the day suits it."""
    day, offers = best.day, best.offers
    best.consider(start if day.stops else ())
    if not day.stops:
        return
    if not budget.timed and budget.iterations is None:
        budget = replace(budget, iterations=1000 * len(day.stops))
    if not suits(day, offers):
        _improve_rich(best, start, budget, pool)
    elif day.types.allowed[[offer.vehicle for offer in offers if offer.count != 0]].any(axis=0).all():
        _improve_lean(best, start, budget, pool)
    pool.update(best.tours or ())


def _improve_rich(best: Incumbent, start: Sequence[Tour], budget: Budget, pool: RoutePool) -> None:
    from fleetfit.heuristics.rich.solver import rich_day_solver

    worth_it = budget.remaining() > 1.0 if budget.timed else (budget.iterations or 0) >= 50_000
    best.consider(rich_day_solver(best.day, best.offers, start, budget.share(0.9) if worth_it else budget, pool).tours)
    if worth_it:
        best.consider(recombine(best.day, best.offers, list(pool)[-5000:], best.tours, budget))


def _improve_lean(best: Incumbent, start: Sequence[Tour], budget: Budget, pool: RoutePool) -> None:
    day, offers = best.day, best.offers
    search = Search(day, offers, budget.seed, best.consider)
    unit = P["unit"] * len(day.stops) ** 2 + 500

    def left() -> float:
        if budget.expired():
            return 0.0
        return min(budget.remaining() * search.speed, (budget.iterations or math.inf) - search.iterations)

    def run(tours: Sequence[Tour], length: float, hot: float) -> None:
        part = replace(budget, iterations=max(1, int(min(length, left()))))
        if length >= left() / 1.3:
            part = replace(budget, iterations=budget.iterations and max(1, budget.iterations - search.iterations))
        best.consider(search.run(tours, part, hot, P["cold"]))
        pool.update(search.take_archive(int(P["take"])))

    run(start, 3000, P["warm"])
    if left() < 3 * unit:
        run(best.tours or start, math.inf, P["warm"] if start else P["hot"])
    while left() > 0:
        runs = min(P["runs"], max(2, left() // unit - 1))
        began = search.iterations
        for _ in range(int(runs)):
            if left() > 0:
                run((), unit, P["hot"])
        seconds = P["sp"] * (search.iterations - began) / search.speed
        if not budget.expired() and seconds > 0.05:
            best.consider(recombine(day, offers, list(pool)[-6000:], best.tours, budget.within(max(seconds, 0.3))))
        if left() > 0:
            run(best.tours or (), unit, P["warm"])
        unit *= P["grow"]
