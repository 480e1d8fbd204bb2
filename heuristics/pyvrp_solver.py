"""PyVRP as a day solver. It shows how a solver of one's own plugs in, and it is the benchmarks' peer.

PyVRP counts in integers. Loads and times are rounded against the vehicle, so what it finds feasible is feasible.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.budget import Budget, now
from fleetfit.core.errors import InvalidPlanError, UnsupportedError
from fleetfit.core.plan.offers import Offer, day_cost, take_offers
from fleetfit.core.plan.tour import Tour, count_types, make_tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_ROUTING, Feature, day_features, refuse
from fleetfit.core.problem.legs import matrices
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult

try:
    import pyvrp
except ImportError:
    raise UnsupportedError("the day solver pyvrp needs PyVRP; install the extra fleetfit[pyvrp]") from None

_SUPPORTED = PLAIN_ROUTING | {Feature.TIME_WINDOWS, Feature.DIMENSIONS, Feature.RELOADS}
_FOREVER = 2**50
_REPORT_SECONDS = 1.0


class _Units(NamedTuple):
    """PyVRP's units to one of ours."""

    cost: float
    km: float
    minute: float
    load: float


def pyvrp_day_solver(
    day: Day,
    offers: Sequence[Offer],
    start: Sequence[Tour],
    budget: Budget,
    pool: RoutePool,
    *,
    on_better: Callable[[float], None] | None = None,
) -> DayResult:
    """Routes a day with PyVRP's default search. `on_better` hears of each better cost, as PyVRP rounds it."""
    capped = {Feature.MAX_FLEET: day.max_fleet, Feature.HIRE_LIMIT: day.max_hired}
    refuse("PyVRP", [feature for feature, limit in capped.items() if limit is not None], ())
    refuse("PyVRP", day_features(day), _SUPPORTED)
    offers = [offer for offer in offers if offer.count != 0]
    if not day.stops or not offers:
        return DayResult(None if day.stops else (), proven=True)
    data = _problem_data(day, offers)
    initial = _solution(data, day, offers, start)
    stop = _Stop(budget, _units(day, offers).cost, on_better)
    # Only this warning, as the filters are shared by all threads. The checker judges what PyVRP returns.
    warnings.filterwarnings("ignore", category=pyvrp.exceptions.PenaltyBoundWarning)
    params = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=_Reporter(day, offers, pool)))
    result = pyvrp.solve(data, stop, budget.seed % 2**31, collect_stats=False, params=params, initial_solution=initial)
    found = [tuple(start)] if initial is not None else []
    if result.is_feasible():
        with suppress(InvalidPlanError):
            found.append(tuple(_tour(day, offers, route) for route in result.best.routes()))
    best = min(found, key=lambda tours: day_cost(day, offers, tours), default=None)
    pool.update(best or ())
    return DayResult(best)


class _Reporter(pyvrp.IteratedLocalSearchCallbacks):  # type: ignore[misc, unused-ignore]
    """Reports the best solution, but not so often that pricing it slows the search."""

    def __init__(self, day: Day, offers: Sequence[Offer], pool: RoutePool) -> None:
        self.day, self.offers, self.pool = day, offers, pool
        self.reported: Any = None
        self.due = -math.inf

    def on_iteration(self, current: Any, candidate: Any, best: Any, cost_evaluator: Any) -> None:
        if best is not self.reported and best.is_feasible() and now() >= self.due:
            routes, self.reported, self.due = best.routes(), best, now() + _REPORT_SECONDS
            with suppress(InvalidPlanError):
                self.pool.report([_tour(self.day, self.offers, route) for route in routes])


class _Stop:
    def __init__(self, budget: Budget, unit: float, on_better: Callable[[float], None] | None) -> None:
        self.budget, self.unit, self.on_better = budget, unit, on_better
        self.best = float(2**62)
        self.left = budget.iterations or (math.inf if budget.timed else 1000)

    def __call__(self, best_cost: float) -> bool:
        if best_cost < self.best and self.on_better is not None:
            self.best = best_cost
            self.on_better(best_cost / self.unit)
        self.left -= 1
        return self.left < 0 or self.budget.expired()


def _units(day: Day, offers: Sequence[Offer]) -> _Units:
    """Powers of ten that keep four digits of a leg, and put the natural penalties well inside PyVRP's range."""

    def power(value: float) -> float:
        return 10.0 ** math.ceil(math.log10(value))

    km, minutes = (max(float(matrix[0].max()), 1e-6) for matrix in matrices(day))
    types = day.types
    route = max(offer.price for offer in offers) + 2 * (km * types.per_km.max() + minutes * types.per_minute.max())
    per_km = power(1e4 / km)
    cost = per_km * power(100 / (types.per_km.max() or max(route, 1e-6) / km))
    load = max(1000.0, power(cost * max(route, 1e-6) / types.capacity.max() / 1000))
    return _Units(cost, per_km, power(1e4 / minutes), load)


def _up(values: Any) -> Any:
    return np.ceil(np.minimum(values, _FOREVER) - 1e-6).astype(np.int64)


def _down(values: Any) -> Any:
    return np.floor(np.minimum(values, _FOREVER) + 1e-6).astype(np.int64)


def _loads(day: Day, units: _Units) -> tuple[Any, Any]:
    """Loads by node and capacities by kind. Each set of forbidden stops is a dimension in which a kind has no room."""
    types, nodes = day.types, day.nodes
    bans = np.unique(~types.allowed, axis=0)
    bans = bans[bans.any(axis=1)]
    size = float(max(nodes.demand.mean(), 1.0))
    loads = np.column_stack([nodes.demand, nodes.extra_demand.sum(axis=1), size * bans.T])
    room = np.where([[np.array_equal(ban, ~row) for ban in bans] for row in types.allowed], 0.0, math.inf)
    capacities = np.column_stack([types.capacity, types.extra_capacity, room])
    return _up(loads * units.load), _down(capacities * units.load)


def _problem_data(day: Day, offers: Sequence[Offer]) -> Any:
    """Depot 0 starts and ends routes. Depot 1 + k is where kind k reloads."""
    units, nodes, types = _units(day, offers), day.nodes, day.types
    km, minutes = matrices(day)
    loads, capacities = _loads(day, units)
    paces = sorted(set(types.pace))
    timed = not day_features(day).isdisjoint({Feature.TIME_WINDOWS, Feature.SHIFT_LIMITS, Feature.HOURLY_COST})
    minute = units.minute if timed else 0.0
    forever = np.iinfo(np.int64).max

    def limit(value: float) -> int:
        return int(_down(value * minute)) if timed and value < math.inf else forever

    clients = [
        pyvrp.Client(
            node,
            delivery=loads[node].tolist(),
            service_duration=int(_up(nodes.service[node] * minute)),
            tw_early=min(int(_up(nodes.earliest[node] * minute)), limit(nodes.latest[node])),
            tw_late=limit(nodes.latest[node]),
        )
        for node in range(1, len(km))
    ]
    reloads = [v.reload_minutes for v in day.vehicles] if any(v.max_trips > 1 for v in day.vehicles) else []
    depots = [pyvrp.Depot(0, service_duration=int(_up(stay * minute))) for stay in (0.0, *reloads)]
    vehicles = [
        pyvrp.VehicleType(
            min(len(clients), offer.count or len(clients)),
            capacities[k].tolist(),
            fixed_cost=round(offer.price * units.cost),
            tw_early=int(_up(types.opens[k] * minute)),
            tw_late=limit(types.closes[k]),
            shift_duration=limit(types.max_minutes[k]),
            unit_distance_cost=round(types.per_km[k] * units.cost / units.km),
            unit_duration_cost=round(types.per_minute[k] * units.cost / units.minute),
            profile=paces.index(types.pace[k]),
            reload_depots=[1 + k] if day.vehicles[k].max_trips > 1 else [],
            max_reloads=day.vehicles[k].max_trips - 1,
        )
        for k, offer in ((offer.vehicle, offer) for offer in offers)
    ]
    distances: list[Any] = [np.rint(km * units.km).astype(np.int64)] * len(paces)
    durations = [_up(minutes * pace * minute) for pace in paces]
    return pyvrp.ProblemData([pyvrp.Location(0, 0)] * len(km), clients, depots, vehicles, distances, durations)


def _solution(data: Any, day: Day, offers: Sequence[Offer], tours: Sequence[Tour]) -> Any:
    """The start in PyVRP's terms, if it serves the whole day within the offers."""
    taken = take_offers(day, offers, count_types(day, tours))
    if taken is None or sorted(n for tour in tours for n in tour.nodes if n) != list(range(1, len(day.stops) + 1)):
        return None
    routes = []
    for tour in tours:
        o = next(o for o, offer in enumerate(offers) if offer.vehicle == tour.vehicle and taken[o])
        taken[o] -= 1
        activities = [pyvrp.Activity(f"C{node - 1}" if node else f"D{1 + tour.vehicle}") for node in tour.nodes]
        routes.append(pyvrp.Route(data, activities, o))
    return pyvrp.Solution(data, routes)


def _tour(day: Day, offers: Sequence[Offer], route: Any) -> Tour:
    nodes = [0]
    for activity in route:
        if activity.is_client() or nodes[-1]:
            nodes.append(activity.idx + 1 if activity.is_client() else 0)
    return make_tour(day, offers[route.vehicle_type()].vehicle, nodes[1:-1])
