"""Cases that mix the rules of a working day, and all of their valid routes, with reloads."""

import random
from contextlib import suppress
from itertools import pairwise, permutations, product

import numpy as np

from fleetfit import InvalidPlanError, make_tour
from fleetfit.core.problem import legs
from fleetfit.core.problem.features import Feature as F
from support.generated import compatible, generated

RICH = [F.PICKUPS, F.OVERTIME, F.BREAKS, F.SEVERAL_WINDOWS, F.RELOADS]
COMMON = [F.TIME_WINDOWS, F.HOURLY_COST, F.SHIFT_LIMITS, F.COMPARTMENTS, F.DIMENSIONS, F.RANGE, F.ARCS]
OTHERS = [
    *(F.COMPATIBILITY, F.TYPE_SPEEDS, F.ASYMMETRIC, F.MISSING_LEGS, F.END_DEPOT, F.EMPTY_VISITS, F.EMISSIONS),
    *(F.DEPOTS, F.STOP_LIMIT, F.CARRIERS, F.HIRE_RATES),
]


def rich_case(seed, stops, also=()):
    rng = random.Random(seed)
    while True:
        features = {*rng.sample(RICH, rng.randint(1, 4)), *rng.sample(COMMON, 3), rng.choice(OTHERS), *also}
        if compatible(features):
            return generated(features, seed, stops=stops)


def valid_tours(day, kind):
    """Each order of each set of whole stops, with a reload or none between any two, on each of the ways."""
    nodes = range(1, len(day.stops) + 1)
    counts = np.diff(legs.ways(day.driven_by(kind)).first).reshape(len(nodes) + 1, -1)
    for order in (order for size in nodes for order in permutations(nodes, size)):
        for gaps in product([(), (0,)], repeat=len(order) - 1):
            if gaps.count((0,)) >= day.vehicles[kind].max_trips:
                continue
            visits = (order[0], *(node for gap, stop in zip(gaps, order[1:], strict=True) for node in (*gap, stop)))
            for ways in product(*(range(counts[leg]) for leg in pairwise((0, *visits, 0)))):
                with suppress(InvalidPlanError):
                    yield make_tour(day, kind, visits, ways)
