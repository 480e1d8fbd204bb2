"""Checks and prices anew what a user's day solver hands over, before it can reach a checkpoint or a proof."""

import math
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InputWarning, InvalidPlanError
from fleetfit.core.plan.offers import Offer, day_cost, rosters
from fleetfit.core.plan.tour import CARRIER, Tour, check_cover, make_tour
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult, DaySolver

SAME_COST = 1e-7
"""A solver may add up a cost in another order than the checker, which changes it by less than this share."""


def is_built_in(solver: DaySolver) -> bool:
    """Whether the solver is fleetfit's own. Its answers are checked only as part of the finished plan."""
    return str(getattr(solver, "__module__", "")).startswith("fleetfit.")


def checked_call(
    solver: DaySolver, day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
) -> DayResult:
    """The solver's answer, checked unless it is built in.

    An invalid answer raises InvalidPlanError. A proof that the answer or the start contradicts is dropped.
    """
    if is_built_in(solver):
        return solver(day, offers, start, budget, pool)
    given = list(pool)
    own = RoutePool(given, capacity=pool.capacity, listener=lambda tours: pool.report(_solution(day, tours)))
    result: Any = solver(day, offers, start, budget, own)
    if not hasattr(result, "tours") or not hasattr(result, "proven"):
        raise InvalidPlanError(f"day {day.name}: the day solver gave a {type(result).__name__}, not a DayResult")
    stated = None if result.tours is None else _listed(day, result.tours)
    tours = None if stated is None else _solution(day, stated)
    known = set(map(id, given))
    pool.update(_valid(day, [tour for tour in own if id(tour) not in known]))
    cost = math.inf if tours is None else day_cost(day, offers, tours)
    doubt = None
    if tours is not None and cost == math.inf:
        doubt = "its tours need more vehicles than were offered"
    elif not all(_same(a.cost, b.cost) for a, b in zip(stated or (), tours or (), strict=True)):
        doubt = "it misstates what its tours cost"
    elif serves(day, start) and (before := day_cost(day, offers, start)) < cost and not _same(before, cost):
        doubt = "the tours that it started from are better"
    elif rosters(offers):
        doubt = "only fleetfit's own day solvers are trusted with drivers"
    if result.proven and doubt:
        warnings.warn(f"the day solver's proof is ignored: {doubt}", InputWarning, stacklevel=1)
    return DayResult(tours, bool(result.proven) and not doubt)


def _same(stated: Any, cost: float) -> bool:
    return isinstance(stated, int | float) and math.isclose(stated, cost, rel_tol=SAME_COST)


def _listed(day: Day, tours: Any) -> list[Tour]:
    listed = list(tours) if isinstance(tours, Iterable) else [tours]
    if not all(isinstance(tour, Tour) for tour in listed):
        raise InvalidPlanError(f"day {day.name}: the day solver's tours are not a sequence of Tour; use make_tour")
    return listed


def _solution(day: Day, tours: Any) -> tuple[Tour, ...]:
    try:
        priced = tuple(checked_tour(day, tour) for tour in _listed(day, tours))
        check_cover(day, priced)
    except InvalidPlanError as fault:
        raise InvalidPlanError(f"the day solver gave an invalid answer: {fault}") from None
    return priced


def _valid(day: Day, tours: Sequence[Tour]) -> list[Tour]:
    valid = []
    for tour in tours:
        with suppress(InvalidPlanError):
            valid.append(checked_tour(day, tour))
    if len(valid) < len(tours):
        warnings.warn("the day solver put invalid tours into the pool; they are left out", InputWarning, stacklevel=1)
    return valid


def checked_tour(day: Day, tour: Tour) -> Tour:
    """The tour as the checker prices it. Its numbers are checked first, as a negative index would not fail."""
    try:
        if not _within([tour.vehicle], CARRIER, len(day.vehicles)) or not _within(tour.nodes, 0, len(day.stops) + 1):
            raise ValueError
        return make_tour(day, tour.vehicle, tour.nodes, tour.ways, tour.amounts)
    except (ValueError, TypeError, LookupError):
        raise InvalidPlanError(
            f"day {day.name}: {tour} names a vehicle, stop, way or amount that is not there"
        ) from None


def _within(numbers: Iterable[Any], first: int, end: int) -> bool:
    return all(isinstance(number, Integral) and first <= int(number) < end for number in numbers)
