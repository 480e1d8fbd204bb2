"""The exact day solver: the pricing problem of a master over day columns, solved with a proof.

It minimises a day's routing cost plus the prices of the offers that it takes. A small day is enumerated once for all
prices (`day_columns`), and a larger one goes to branch, cut and price. With it, branch and price over days is exact.
A larger day with rules that only the enumeration knows goes to the default day solver, which proves nothing.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Parameters, Share
from fleetfit.core.plan.offers import Offer, offers_price, take_offers
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import Feature, day_features, refuse
from fleetfit.decomposition.exact.day_columns import DayColumns, EnumerationParameters, can_enumerate, enumerate_columns
from fleetfit.decomposition.exact.honoured import ENUMERATED, LABELLED
from fleetfit.decomposition.exact.parameters import SearchParameters, scaled
from fleetfit.decomposition.exact.pricing import pricers_of
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.search import BranchAndCut, day_scope
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.heuristics.common.offer_table import longest_shifts, windows_bind
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult


@dataclass(frozen=True, kw_only=True)
class DaySolverParameters(Parameters):
    """The numbers that steer the exact day solver.

    Attributes:
        heuristic_share: The share of the time for the heuristic that gives a search its incumbent.
        heuristic_iterations: Its iterations: a constant, and so many for each pair of stops.
        enumeration: Which days are enumerated.
        search: Those of branch, cut and price on the others.
    """

    heuristic_share: Share = 0.3
    heuristic_iterations: tuple[int, int] = (500, 50)
    enumeration: EnumerationParameters = EnumerationParameters()
    search: SearchParameters = SearchParameters()


def unsupported(day: Day) -> frozenset[Feature]:
    """The day's features for which branch, cut and price does not hold."""
    return day_features(day, beyond=LABELLED)


def refused(day: Day) -> frozenset[Feature]:
    """The day's features for which no proof holds, however small it is."""
    return day_features(day, beyond=ENUMERATED)


def labels_suit(day: Day, lengths: Iterable[int], parameters: SearchParameters) -> bool:
    """Whether pricing by labels holds, and is likely to finish, on a day whose good routes have so many stops."""
    if unsupported(day):
        return False
    timed = np.isfinite(longest_shifts(day)).any() and not windows_bind(day)
    return (
        len(day.stops) <= parameters.pricing.small_day or not timed or max(lengths, default=0) <= parameters.long_route
    )


def exact_day_solver(
    day: Day,
    offers: Sequence[Offer],
    start: Sequence[Tour],
    budget: Budget,
    pool: RoutePool,
    parameters: DaySolverParameters = DaySolverParameters(),
) -> DayResult:
    """The cheapest tours, `proven` unless the budget ends first. In a search, an iteration is one node."""
    refuse("the exact day solver", refused(day), ())
    small = can_enumerate([day], parameters.enumeration) and all(offer.price >= 0 for offer in offers)
    if small and (known := enumerate_columns(day, budget)) is not None:
        result = DayResult(_best_column(day, offers, known), proven=True)
    else:
        result = _searched(day, offers, start, budget, pool, parameters)
    pool.update(result.tours or ())
    return result


def _best_column(day: Day, offers: Sequence[Offer], known: DayColumns) -> tuple[Tour, ...] | None:
    cheapest = [min((o.price for o in offers if o.vehicle == k), default=0.0) for k in range(len(day.vehicles))]
    at_least = known.cost + known.counts @ np.array(cheapest, dtype=np.float64)
    best, best_cost = None, math.inf
    for column in np.argsort(at_least, kind="stable").tolist():
        if at_least[column] >= best_cost:
            break
        if (taken := take_offers(day, offers, known.counts[column].tolist())) is not None:
            cost = known.cost[column] + offers_price(offers, taken)
            if cost < best_cost:
                best, best_cost = column, cost
    return None if best is None else known.tours(best, day)


def _searched(
    day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool, p: DaySolverParameters
) -> DayResult:
    if not day.stops or len(day.stops) > p.search.max_stops or unsupported(day):
        return default_day_solver(day, offers, start, budget, pool)
    quick = replace(budget.share(p.heuristic_share), iterations=scaled(p.heuristic_iterations, len(day.stops) ** 2))
    tours = default_day_solver(day, offers, start, quick, pool).tours
    scope = day_scope(pricers_of(day, p.search.pricing), offers, tours, p.search)
    search = BranchAndCut(scope, Routes.of(0, tours or ()))
    search.run(budget)
    return DayResult(None if scope.best is None else tuple(scope.best.tours[0]), search.proven)
