"""A problem as the arrays of the cross-entropy kernels."""

import math
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.errors import UnsupportedError
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.roads import Roads
from fleetfit.heuristics.papers.cross_entropy.kernels.arrays import Kinds, Network
from fleetfit.heuristics.papers.sizing.batch import UNLIMITED
from fleetfit.heuristics.papers.sizing.kernels.curves import Rates

MOST_PAIRS = 20_000_000


class Instance(NamedTuple):
    """What stays the same through a search.

    Attributes:
        rates: The inner problem's costs. A kind that cannot be hired has `penalty` as its hire cost.
        penalty: The price of a stranded customer or of a vehicle that cannot be had. Samples with either are ranked,
            but never returned.
    """

    problem: Problem
    network: Network
    kinds: Kinds
    rates: Rates
    can_hire: Flags
    penalty: float


def instance_of(problem: Problem) -> Instance:
    """Raises UnsupportedError if the probability matrices would not fit in memory."""
    days, kinds = problem.days, problem.kinds
    layered = isinstance(days[0].travel, Roads)
    sizes = np.array([len(day.stops) + 1 for day in days])
    pairs = int((sizes**2).sum())
    if pairs * (len(kinds) if layered else 1) > MOST_PAIRS:
        raise UnsupportedError(f"cross-entropy cannot hold {pairs:,} pairs of stops in memory. Use the method auto.")
    km, minutes, toll = map(np.hstack, zip(*map(_travel, days), strict=True))
    obtainable = np.array([v.can_hire or v.max_owned != 0 for v in kinds])
    network = Network(
        first=np.r_[0, sizes.cumsum()],
        square=np.r_[0, (sizes**2).cumsum()],
        weight=np.array([day.weight for day in days]),
        demand=np.hstack([day.nodes.demand for day in days]),
        service=np.hstack([day.nodes.service for day in days]),
        allowed=np.hstack([day.types.allowed for day in days]) & obtainable[:, None],
        km=km,
        minutes=minutes,
        toll=toll,
    )
    figures = days[0].types
    daily = np.array([v.fixed_cost + v.use_cost for v in kinds])
    can_hire = np.array([v.can_hire for v in kinds])
    hire = np.where(can_hire, [v.hire_cost or 0.0 for v in kinds], daily)
    layer = np.arange(len(kinds)) if layered else np.zeros(len(kinds), np.int64)
    rank = daily + hire
    table = Kinds(figures.capacity, figures.max_minutes, figures.pace, figures.per_km, figures.per_minute, layer, rank)
    fixed = problem.horizon * np.array([v.fixed_cost for v in kinds])
    penalty = _penalty(network, table, fixed)
    rates = Rates(
        fixed=fixed,
        use=np.array([v.use_cost for v in kinds]),
        hire=np.where(can_hire, hire, penalty),
        least=np.array([v.min_owned for v in kinds]),
        most=np.array([UNLIMITED if v.max_owned is None else v.max_owned for v in kinds]),
    )
    return Instance(problem, network, table, rates, can_hire, penalty)


def uniform_probabilities(network: Network) -> Floats:
    """Step 2 of Algorithm 3.5: every arc into a customer is equally likely."""
    exists = np.isfinite(network.km.min(axis=0))
    tables = []
    for day, nodes in enumerate(np.diff(network.first).tolist()):
        entering = exists[network.square[day] : network.square[day + 1]].reshape(nodes, nodes).T.astype(np.float64)
        np.fill_diagonal(entering, 0.0)
        entering[0] = 0.0
        tables.append((entering / np.maximum(1.0, entering.sum(axis=1, keepdims=True))).ravel())
    return np.hstack(tables)


def cheapest_ways(day: Day) -> Ints:
    """[kind, pair]: the number in `legs.ways(day)` of the kind's cheapest way, or -1 if none is open to it."""
    ways, types = legs.ways(day), day.types
    counts = np.diff(ways.first)
    pair = np.repeat(np.arange(len(counts)), counts)
    chosen = np.full((len(day.vehicles), len(counts)), -1)
    for k, row in enumerate(chosen):
        cost = types.per_km[k] * ways.km + types.per_minute[k] * types.pace[k] * ways.minutes + ways.toll[k]
        best = np.lexsort((cost, pair))[ways.first[:-1][counts > 0]]
        row[counts > 0] = np.where(np.isfinite(cost[best]), best, -1)
    return chosen


def _travel(day: Day) -> tuple[Floats, Floats, Floats]:
    """Distances, times and tolls as [layer, pair]."""
    if not isinstance(day.travel, Roads):
        km, minutes = legs.matrices(day)
        return km.reshape(1, -1), minutes.reshape(1, -1), np.zeros((1, km.size))
    ways, chosen = legs.ways(day), cheapest_ways(day)
    tolls = np.column_stack([ways.toll, np.zeros(len(chosen))])
    km, minutes = (np.append(figure, math.inf)[chosen] for figure in (ways.km, ways.minutes))
    return km, minutes, np.take_along_axis(tolls, chosen, axis=1)


def _penalty(network: Network, kinds: Kinds, fixed: Floats) -> float:
    """Well above the cost of a vehicle and a round trip for one customer, on a day of any weight."""
    real = np.isfinite(network.km)
    tables = network.km, network.minutes, network.toll
    km, minutes, toll = (np.max(table, where=real, initial=0.0) for table in tables)
    trip = 2 * (kinds.per_km * km + kinds.per_minute * (kinds.pace * minutes + network.service.max()) + toll)
    lightest, heaviest = min(1.0, network.weight.min()), max(1.0, network.weight.max())
    return float(1 + 10 * (fixed / lightest + heaviest * (kinds.rank + trip)).max())
