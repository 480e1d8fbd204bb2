"""The routing features for which each sort of proof holds."""

from fleetfit.core.problem.features import PLAIN_ROUTING, Feature

LABELLED = PLAIN_ROUTING | {
    Feature.ARCS,
    Feature.MISSING_LEGS,
    Feature.TIME_WINDOWS,
    Feature.DIMENSIONS,
    Feature.COMPARTMENTS,
    Feature.DEPOTS,
    Feature.RANGE,
    Feature.STOP_LIMIT,
    Feature.CARRIERS,
    Feature.HIRE_RATES,
    Feature.SHARED_HIRE_LIMIT,
    Feature.DRIVERS,
}
"""Those of pricing by labels, and so of branch, cut and price."""

ENUMERATED = LABELLED | {
    Feature.PICKUPS,
    Feature.OVERTIME,
    Feature.BREAKS,
    Feature.SEVERAL_WINDOWS,
    Feature.RELOADS,
    Feature.MIN_PAID,
}
"""Those of the enumeration of a small day.

A rule that only adds a nondecreasing function of a route's duration to its cost needs nothing but an entry here.
"""
