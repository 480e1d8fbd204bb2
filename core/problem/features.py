"""Which features a problem uses, so that a method can refuse by name what it cannot honour.

Each method, engine and bound lists the features that it honours, so a new one is refused until someone adds it.
"""

import math
from collections.abc import Callable, Collection
from enum import StrEnum

import numpy as np

from fleetfit.core.errors import UnsupportedError
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.legs import matrices
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.core.travel.roads import Roads


class Feature(StrEnum):
    """Anything beyond one day of mixed vehicles with capacities, and fixed and distance costs."""

    # Features of routing one day.
    COMPATIBILITY = "products or customers that only some types may serve"
    SHIFT_LIMITS = "shift limits"
    HOURLY_COST = "costs per hour"
    TYPE_SPEEDS = "speeds by vehicle type"
    ASYMMETRIC = "asymmetric travel"
    MISSING_LEGS = "places with no direct way between them"
    ARCS = "an arc table"
    END_DEPOT = "a separate end depot"
    EMPTY_VISITS = "visits with no quantity"
    TIME_WINDOWS = "time windows"
    DIMENSIONS = "several load dimensions"
    COMPARTMENTS = "compartments"
    SPLITS = "split deliveries"
    RELOADS = "reloads"
    DEPOTS = "several depots"
    PICKUPS = "pickups"
    RANGE = "max_km"
    STOP_LIMIT = "max_stops"
    CARRIERS = "carriers"
    OVERTIME = "overtime"
    BREAKS = "breaks"
    SEVERAL_WINDOWS = "several time windows for one stop"
    HIRE_RATES = "hire rates per km or hour"
    EMISSIONS = "a price on emissions"
    SHARED_HIRE_LIMIT = "a max_hired that several depots share"
    ROUTE_RULE = "a route_rule"
    MIN_PAID = "min_paid_hours"
    DRIVERS = "drivers"
    # Features of the fleet decision.
    MANY_DAYS = "more than one day"
    HIRING = "hiring"
    HIRE_LIMIT = "a limit on hired vehicles"
    MAX_FLEET = "max_fleet"
    MAX_OWNED = "max_owned"
    MIN_OWNED = "min_owned or a given fleet"
    TRADE = "sale values or purchase costs"
    DAY_WEIGHTS = "day weights"
    FLEET_ROWS = "fleet limits, or limits and purchases that several depots share"


PLAIN_ROUTING = frozenset(
    {
        Feature.COMPATIBILITY,
        Feature.SHIFT_LIMITS,
        Feature.HOURLY_COST,
        Feature.TYPE_SPEEDS,
        Feature.ASYMMETRIC,
        Feature.END_DEPOT,
        Feature.EMPTY_VISITS,
        Feature.EMISSIONS,
    }
)
"""What any search honours that works from a day's matrices and its arrays by kind."""

PLAIN_FLEET = frozenset(
    {Feature.MANY_DAYS, Feature.HIRING, Feature.MAX_FLEET, Feature.MAX_OWNED, Feature.MIN_OWNED, Feature.DAY_WEIGHTS}
)
"""The fleet decision without limits on hiring, and without buying or selling."""


def _asymmetric(day: Day) -> bool:
    if day.end_depot != day.start_depot:
        return True
    return isinstance(day.travel, TravelMatrix | Roads) and not all(np.array_equal(m, m.T) for m in matrices(day))


def _has_windows(day: Day) -> bool:
    return bool(day.nodes.earliest[1:].any() or min(day.nodes.latest.min(), day.types.closes.min()) < math.inf)


def _limits_hiring(problem: Problem) -> bool:
    in_all = problem.max_hired is not None and any(v.can_hire for v in problem.vehicles)
    return in_all or any(v.max_hired is not None and v.hire_cost is not None for v in problem.vehicles)


def _limits_owning(problem: Problem) -> bool:
    """A limit that no plan could reach does not count."""
    most_routes = math.inf if problem.split_deliveries else max(len(day.stops) for day in problem.days)
    return any(v.max_owned is not None and v.max_owned < most_routes for v in problem.vehicles)


DAY_TESTS: dict[Feature, Callable[[Day], object]] = {
    Feature.COMPATIBILITY: lambda day: not day.types.allowed.all(),
    Feature.SHIFT_LIMITS: lambda day: any(v.max_hours is not None for v in day.vehicles),
    Feature.HOURLY_COST: lambda day: any(v.cost_per_hour for v in day.vehicles),
    Feature.TYPE_SPEEDS: lambda day: (day.types.pace != 1).any(),
    Feature.ASYMMETRIC: _asymmetric,
    Feature.MISSING_LEGS: lambda day: isinstance(day.travel, TravelMatrix | Roads) and np.isinf(matrices(day).km).any(),
    Feature.ARCS: lambda day: isinstance(day.travel, Roads),
    Feature.END_DEPOT: lambda day: day.end_depot != day.start_depot,
    Feature.EMPTY_VISITS: lambda day: (day.nodes.demand[1:] == 0).any(),
    Feature.TIME_WINDOWS: _has_windows,
    Feature.DIMENSIONS: lambda day: day.nodes.extra_demand.any(),
    Feature.COMPARTMENTS: lambda day: any(v.compartments for v in day.vehicles),
    Feature.SPLITS: lambda day: day.split_deliveries,
    Feature.RELOADS: lambda day: any(v.max_trips > 1 for v in day.vehicles),
    Feature.DEPOTS: lambda day: len(day.depots) > 1,
    Feature.PICKUPS: lambda day: day.has_pickups,
    Feature.RANGE: lambda day: np.isfinite(day.types.max_km).any(),
    Feature.STOP_LIMIT: lambda day: np.isfinite(day.types.max_stops).any(),
    Feature.CARRIERS: lambda day: np.isfinite(day.nodes.carrier).any(),
    Feature.OVERTIME: lambda day: day.types.overtime_per_minute.any(),
    Feature.BREAKS: lambda day: day.break_after < math.inf,
    Feature.SEVERAL_WINDOWS: lambda day: any(stop.windows for stop in day.stops),
    Feature.HIRE_RATES: lambda day: any(role.hired_only for role in day.roles),
    Feature.EMISSIONS: lambda day: day.co2_price > 0 and any(v.co2_per_km for v in day.vehicles),
    Feature.SHARED_HIRE_LIMIT: lambda day: day.hire_groups,
    Feature.ROUTE_RULE: lambda day: day.route_rule is not None,
    Feature.MIN_PAID: lambda day: any(v.min_paid_hours and v.cost_per_hour for v in day.vehicles),
    Feature.DRIVERS: lambda day: day.drivers is not None,
}
"""Whether a day uses each routing feature."""

FLEET_TESTS: dict[Feature, Callable[[Problem], object]] = {
    Feature.MANY_DAYS: lambda problem: len(problem.days) > 1,
    Feature.HIRING: lambda problem: problem.max_hired != 0 and any(v.can_hire for v in problem.vehicles),
    Feature.HIRE_LIMIT: _limits_hiring,
    Feature.MAX_FLEET: lambda problem: problem.max_fleet is not None,
    Feature.MAX_OWNED: _limits_owning,
    Feature.MIN_OWNED: lambda problem: any(v.min_owned for v in problem.vehicles),
    Feature.TRADE: lambda problem: any(v.sale_value or v.buying_price for v in problem.vehicles),
    Feature.DAY_WEIGHTS: lambda problem: any(day.weight != 1 for day in problem.days),
    Feature.FLEET_ROWS: lambda problem: problem.fleet_rows,
}
"""Whether a problem uses each feature of the fleet decision."""


def day_features(day: Day, *, beyond: Collection[Feature] = ()) -> frozenset[Feature]:
    """The routing features that one day uses. Those in `beyond` are left out, and no time is spent on them."""
    return frozenset(feature for feature, uses in DAY_TESTS.items() if feature not in beyond and uses(day))


def fleet_features(problem: Problem, *, beyond: Collection[Feature] = ()) -> frozenset[Feature]:
    """The features of the fleet decision that a problem uses, other than those in `beyond`."""
    return frozenset(feature for feature, uses in FLEET_TESTS.items() if feature not in beyond and uses(problem))


def features(problem: Problem, *, beyond: Collection[Feature] = ()) -> frozenset[Feature]:
    """All the features that a problem uses, other than those in `beyond`."""
    return fleet_features(problem, beyond=beyond).union(*(day_features(day, beyond=beyond) for day in problem.days))


def refuse_drivers(method: str, problem: Problem) -> None:
    """For a method that leaves each day to a day solver, but takes the days to be linked by vehicles alone."""
    refuse(method, [] if problem.drivers is None else [Feature.DRIVERS])


def refuse(method: str, used: Collection[Feature], honoured: Collection[Feature] = ()) -> None:
    """Raises UnsupportedError, naming each feature in `used` that is not `honoured`."""
    if missing := [feature for feature in (*DAY_TESTS, *FLEET_TESTS) if feature in used and feature not in honoured]:
        raise UnsupportedError(f"{method} cannot honour {'; '.join(missing)}. Use the method auto, which can.")
