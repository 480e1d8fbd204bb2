"""A day and its offers, as a multigraph and a list of vehicles."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.offers import Offer
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.legs import ways
from fleetfit.heuristics.common.offer_table import offer_table
from fleetfit.heuristics.papers.lai.kernels.arcs import Network
from fleetfit.heuristics.papers.lai.kernels.routes import Instance


@lru_cache(maxsize=4)
def build_network(day: Day) -> tuple[Network, Floats]:
    """The network, and for each kind a duration that no real route exceeds.

    A leg that a kind cannot drive becomes a dear way that takes longer than that, so it counts as overtime.
    """
    found, types, size = ways(day), day.types, len(day.stops) + 1
    counts = np.diff(found.first)
    gaps = found.first[:-1][counts == 0]
    first = np.append(0, np.maximum(counts, 1).cumsum())
    pair = np.repeat(np.arange(size * size), np.diff(first))
    km, minutes = np.insert(found.km, gaps, 0.0), np.insert(found.minutes, gaps, 0.0)
    time = types.pace[:, None] * minutes + day.nodes.service[pair % size]
    cost = np.insert(found.toll, gaps, np.inf, axis=1)
    cost += types.per_km[:, None] * km + types.per_minute[:, None] * time
    cost[:, 0] = time[:, 0] = 0.0
    closed = np.isinf(cost)
    longest = size * time.max(axis=1) + 1.0
    time = np.where(closed, 2 * longest[:, None], time)
    cost = np.where(closed, 2 * cost.max(where=~closed, initial=0.0) + 1.0, cost)
    if len(pair) == size * size:
        least_cost, slow_time, least_time = cost, time, time
    else:
        least_cost, least_time = (np.minimum.reduceat(figure, first[:-1], axis=1) for figure in (cost, time))
        slow_time = np.minimum.reduceat(np.where(cost == least_cost[:, pair], time, np.inf), first[:-1], axis=1)
    square = (np.ascontiguousarray(figure).reshape(-1, size, size) for figure in (least_cost, slow_time, least_time))
    return Network(first, np.ascontiguousarray(cost), np.ascontiguousarray(time), *square), longest


def build_instance(day: Day, offers: Sequence[Offer]) -> Instance:
    """An offer without a limit gets as many vehicles as there are stops."""
    (network, longest), (table, group_limit) = build_network(day), offer_table(day, offers)
    table["max_minutes"] = np.minimum(table["max_minutes"], longest[table["kind"]])
    vehicles = np.repeat(table, np.minimum(table["most"], group_limit[table["group"]]))
    return Instance(network, day.nodes.demand, day.types.allowed, vehicles, group_limit)
