"""The default day solver: ruin and recreate in one of two engines, whose routes set partitioning recombines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_ROUTING, Feature, day_features, refuse
from fleetfit.core.travel.direct import StraightLine
from fleetfit.decomposition.routing.parameters import RoutingParameters
from fleetfit.decomposition.routing.parts import improve_in_parts
from fleetfit.decomposition.routing.recombine import recombine
from fleetfit.decomposition.routing.under_rule import improve_under_rule
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult
from fleetfit.heuristics.engine.annealer import Annealer
from fleetfit.heuristics.engine.breeding import Breeding
from fleetfit.heuristics.engine.lean.build import suits
from fleetfit.heuristics.engine.lean.search import LeanSearch

HONOURED = PLAIN_ROUTING | {
    Feature.ARCS,
    Feature.MISSING_LEGS,
    Feature.TIME_WINDOWS,
    Feature.DIMENSIONS,
    Feature.COMPARTMENTS,
    Feature.SPLITS,
    Feature.RELOADS,
    Feature.DEPOTS,
    Feature.PICKUPS,
    Feature.RANGE,
    Feature.STOP_LIMIT,
    Feature.CARRIERS,
    Feature.OVERTIME,
    Feature.BREAKS,
    Feature.SEVERAL_WINDOWS,
    Feature.HIRE_RATES,
    Feature.SHARED_HIRE_LIMIT,
    Feature.ROUTE_RULE,
    Feature.MIN_PAID,
    Feature.DRIVERS,
}


@dataclass(frozen=True)
class DefaultDaySolver:
    """Routes a day with any features. An iteration is one ruin and recreate."""

    parameters: RoutingParameters = RoutingParameters()

    def __call__(
        self, day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
    ) -> DayResult:
        best = Incumbent(day, offers, pool.report)
        improve(best, start, budget, pool, self.parameters)
        return DayResult(best.tours, proven=not day.stops)


default_day_solver = DefaultDaySolver()


def slowness(days: Sequence[Day], parameters: RoutingParameters = RoutingParameters()) -> float:
    """About how many times as long as on plain days the solver needs before its routes stop improving."""
    return 1.0 if suits(max(days, key=lambda day: len(day.stops)), ()) else parameters.rich_slowness


@dataclass(frozen=True)
class Recombiner:
    """A day solver that only chooses among the given tours, by set partitioning."""

    tours: Sequence[Tour]
    free_mix: bool
    parameters: RoutingParameters

    def __call__(
        self, day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
    ) -> DayResult:
        return DayResult(recombine(day, offers, self.tours, start, budget, self.parameters, free_mix=self.free_mix))


def improve(
    best: Incumbent,
    start: Sequence[Tour],
    budget: Budget,
    pool: RoutePool,
    parameters: RoutingParameters = RoutingParameters(),
    *,
    rich: bool = False,
) -> None:
    """Searches for better tours than `best` holds, with the lean engine if the day suits it and `rich` is not set."""
    day, offers = best.day, best.offers
    refuse("the default day solver", day_features(day, beyond=HONOURED))
    best.consider(start if day.stops else ())
    if not day.stops:
        return
    if not budget.timed and budget.iterations is None:
        budget = replace(budget, iterations=parameters.iterations_per_stop * len(day.stops))
    if day.route_rule is not None:
        improve_under_rule(best, start, budget, pool, partial(improve, parameters=parameters, rich=rich), parameters)
        return
    vast = len(day.stops) > parameters.vast_stops and isinstance(day.travel, StraightLine)  # parts take coordinates
    if vast:
        improve_in_parts(best, budget, partial(improve, pool=RoutePool(capacity=0), parameters=parameters), parameters)
    if not (vast and best.tours) and (search := _engine(best, budget.seed, rich)) is not None:
        breeding = Breeding(
            search, best, budget, pool, lambda tours, part: recombine(day, offers, tours, best.tours, part, parameters)
        )
        breeding.improve(start)
    pool.update(best.tours or ())


def _engine(best: Incumbent, seed: int, rich: bool) -> Annealer | None:
    """None if some stop has no vehicle on offer."""
    day, offers = best.day, best.offers
    if not rich and suits(day, offers):
        served = day.types.allowed[[offer.vehicle for offer in offers if offer.count != 0]].any(axis=0).all()
        return LeanSearch(day, offers, seed, best.consider) if served else None
    from fleetfit.heuristics.engine.rich.search import RichSearch  # its kernels load only when a day needs them

    search = RichSearch(day, offers, seed, best.consider)
    return search if search.has_vehicles else None
