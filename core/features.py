"""Which features a problem uses, so that a method can refuse by name what it cannot honour."""

import math
from collections.abc import Collection
from enum import StrEnum

import numpy as np

from fleetfit.core.day import Day
from fleetfit.core.errors import UnsupportedError
from fleetfit.core.legs import matrices
from fleetfit.core.problem import Problem
from fleetfit.core.roads import Roads
from fleetfit.core.travel import DEPOT, TravelMatrix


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
    # Features of the fleet decision.
    MANY_DAYS = "more than one day"
    HIRING = "hiring"
    HIRE_LIMIT = "a limit on hired vehicles"
    MAX_FLEET = "max_fleet"
    MAX_OWNED = "max_owned"
    MIN_OWNED = "min_owned or a given fleet"
    TRADE = "sale values or purchase costs"
    DAY_WEIGHTS = "day weights"


def day_features(day: Day) -> frozenset[Feature]:
    """The routing features that one day uses."""
    kinds, nodes, types = day.vehicles, day.nodes, day.types
    asymmetric = missing = False
    if isinstance(day.travel, TravelMatrix | Roads):
        km, minutes = matrices(day)
        asymmetric = not (np.array_equal(km, km.T) and np.array_equal(minutes, minutes.T))
        missing = bool(np.isinf(km).any())
    used = {
        Feature.COMPATIBILITY: not types.allowed.all(),
        Feature.SHIFT_LIMITS: any(v.max_hours is not None for v in kinds),
        Feature.HOURLY_COST: any(v.cost_per_hour for v in kinds),
        Feature.TYPE_SPEEDS: (types.pace != 1).any(),
        Feature.ASYMMETRIC: asymmetric or day.end_depot != DEPOT,
        Feature.MISSING_LEGS: missing,
        Feature.ARCS: isinstance(day.travel, Roads),
        Feature.END_DEPOT: day.end_depot != DEPOT,
        Feature.EMPTY_VISITS: (nodes.demand[1:] == 0).any(),
        Feature.TIME_WINDOWS: nodes.earliest[1:].any() or min(nodes.latest.min(), types.closes.min()) < math.inf,
        Feature.DIMENSIONS: nodes.extra_demand.any(),
        Feature.COMPARTMENTS: any(v.compartments for v in kinds),
        Feature.SPLITS: day.split_deliveries,
        Feature.RELOADS: any(v.max_trips > 1 for v in kinds),
    }
    return frozenset(feature for feature, present in used.items() if present)


def features(problem: Problem) -> frozenset[Feature]:
    """All the features that a problem uses. A limit that no plan could reach does not count."""
    kinds, days = problem.vehicles, problem.days
    most_routes = math.inf if problem.split_deliveries else max(len(day.stops) for day in days)
    hiring = problem.max_hired != 0 and any(v.can_hire for v in kinds)
    used = {
        Feature.MANY_DAYS: len(days) > 1,
        Feature.HIRING: hiring,
        Feature.HIRE_LIMIT: (problem.max_hired is not None and any(v.can_hire for v in kinds))
        or any(v.max_hired is not None and v.hire_cost is not None for v in kinds),
        Feature.MAX_FLEET: problem.max_fleet is not None,
        Feature.MAX_OWNED: any(v.max_owned is not None and v.max_owned < most_routes for v in kinds),
        Feature.MIN_OWNED: any(v.min_owned for v in kinds),
        Feature.TRADE: any(v.sale_value or v.buying_price for v in kinds),
        Feature.DAY_WEIGHTS: any(day.weight != 1 for day in days),
    }
    return frozenset(feature for feature, present in used.items() if present).union(*map(day_features, days))


def refuse(method: str, used: Collection[Feature], supported: Collection[Feature]) -> None:
    """Raises UnsupportedError, naming each feature in `used` that is not `supported`."""
    if missing := [feature.value for feature in Feature if feature in used and feature not in supported]:
        raise UnsupportedError(f"{method} cannot honour {'; '.join(missing)}. Use the method auto, which can.")
