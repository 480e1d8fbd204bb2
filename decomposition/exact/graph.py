"""The graph on which one kind's routes on one day are priced: a shortest path problem with resource constraints.

Each limit is a resource with the extension `R' = max(R + use[way], lower[target]) <= upper[target]` (Irnich and
Desaulniers 2005): the loads, stops and distance, the clock, and the time not spent waiting. A way is removed only if no
valid route can take it.
"""

import math

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.plan.tour import CARRIER
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE
from fleetfit.decomposition.exact.kernels.arrays import Graph
from fleetfit.decomposition.exact.parameters import PricingParameters

_SLACK = 0.99 * TOLERANCE
"""Just within what the checker allows, so that it accepts every route that is found."""

_Resource = tuple[Floats, Floats, Floats]
"""Its use by way, and its least and greatest value by node."""


def loads_of(day: Day) -> tuple[Floats, Floats]:
    """[dimension, node] loads and [dimension, kind] capacities, with the quantity first. Stops can be one."""
    loads = np.vstack((day.nodes.demand, day.nodes.extra_demand.sum(axis=1).T))
    capacities = np.vstack((day.types.capacity, day.types.extra_capacity.T))
    if np.isinf(day.types.max_stops).all():
        return loads, capacities
    return np.vstack((loads, np.arange(loads.shape[1]) > 0)), np.vstack((capacities, day.types.max_stops))


def build_graph(day: Day, kind: int, parameters: PricingParameters) -> Graph:
    """The graph of a kind. It knows every rule but compartments."""
    if kind == CARRIER:
        return _carrier_graph(day)
    day = day.driven_by(kind)
    size, ways, types = len(day.stops) + 1, legs.ways(day), day.types
    pair = np.repeat(np.arange(size * size), np.diff(ways.first))
    origin, target = np.divmod(pair, size)
    minutes = types.pace[kind] * ways.minutes + day.nodes.service[target]
    cost = types.per_km[kind] * ways.km + types.per_minute[kind] * minutes + ways.toll[kind]
    loads, capacities = loads_of(day)
    limits = capacities[:, kind] + _SLACK
    usable = types.allowed[kind] & (loads <= limits[:, None]).all(axis=0)
    keep = np.isfinite(cost) & usable[origin] & usable[target]
    keep &= (loads[:, origin] + loads[:, target] <= limits[:, None]).all(axis=0)
    origin, target, minutes, cost = origin[keep], target[keep], minutes[keep], cost[keep]
    choice = (np.arange(len(pair)) - ways.first[pair])[keep]

    ordered, width = _load_resources(loads * usable, limits, usable, parameters)
    amounts = [(load[target], np.zeros(size), np.full(size, limit)) for load, limit in ordered]
    if types.max_km[kind] < math.inf:
        amounts.append((ways.km[keep], np.zeros(size), np.full(size, types.max_km[kind] + _SLACK)))
    times, waits = _time_resources(day, kind, origin, target, minutes)
    use, lower, upper = (np.column_stack(part) for part in zip(amounts[0], *times, *amounts[1:], strict=True))
    neighbours, bit = _ng_sets(day, usable, parameters.ng_size)
    rate = float(types.per_minute[kind])
    graph = Graph(pair, origin, target, choice, cost, use, lower, upper, width, neighbours, bit, waits, rate)
    return with_ways(graph, np.flatnonzero((np.maximum(lower[origin] + use, lower[target]) <= upper[target]).all(1)))


def _carrier_graph(day: Day) -> Graph:
    """Out to one stop at the carrier's price, and straight back."""
    size, stops = len(day.stops) + 1, np.flatnonzero(np.isfinite(day.nodes.carrier))
    origin, target = np.pad(stops, (len(stops), 0)), np.pad(stops, (0, len(stops)))
    cost, use = np.where(target > 0, day.nodes.carrier[target], 0.0), (target > 0)[:, None].astype(np.float64)
    limits = np.zeros((size, 1)), np.full((size, 1), 1 + _SLACK)
    memory = np.zeros((size, 0), dtype=np.int64), np.zeros((size, size), dtype=np.int64)
    graph = Graph(origin, origin, target, np.zeros_like(origin), cost, use, *limits, 1.0, *memory, False, 0.0)
    return with_ways(graph, np.arange(len(origin)))


def thinned(graph: Graph, nearest: int) -> Graph:
    """The graph with only the depot's ways and those to or from each stop's nearest."""
    size = len(graph.lower)
    cost = np.full((size, size), np.inf)
    np.minimum.at(cost, (graph.origin, graph.target), graph.cost)
    near = cost.argsort(axis=1, kind="stable").argsort(axis=1) < nearest
    near[0] = True
    return with_ways(graph, np.flatnonzero((near | near.T)[graph.origin, graph.target]))


def mirrored(graph: Graph) -> tuple[Graph, Ints]:
    """The graph driven backwards, and the original number of each way.

    A path's load includes its last stop. Its other resources say how much is needed from there to the end.
    """
    weight = np.zeros(len(graph.lower))
    weight[graph.target] = graph.use[:, 0]
    use, end = graph.use.copy(), graph.upper[0]
    use[:, 0] = weight[graph.origin]
    flipped = graph._replace(
        origin=graph.target, target=graph.origin, use=use, lower=end - graph.upper, upper=end - graph.lower
    )
    reachable = np.flatnonzero((graph.origin == 0) | (use[:, 0] > 0))
    order = reachable[np.argsort(graph.target[reachable], kind="stable")]
    return with_ways(flipped, order), order


def with_ways(graph: Graph, ways: Ints) -> Graph:
    """The graph with only these ways, which are in the order of their origins."""
    first = np.searchsorted(graph.origin[ways], np.arange(len(graph.lower) + 1))
    chosen = {name: getattr(graph, name)[ways] for name in ("origin", "target", "choice", "cost", "use")}
    return graph._replace(first=first, **chosen)


def _load_resources(
    loads: Floats, limits: Floats, usable: Flags, parameters: PricingParameters
) -> tuple[list[tuple[Floats, float]], float]:
    """The loads that can run out, with their limits, and the width of a bucket of the first.

    The first must grow at every stop, or an ng-route could circle for ever. If the tightest load does not, a copy
    with its light stops made heavier, and its limit raised by as much, goes before it.
    """
    stops = usable & (np.arange(len(usable)) > 0)
    tightness = loads.sum(axis=1) / limits
    found = [(loads[d], float(limits[d])) for d in np.argsort(-tightness, kind="stable") if tightness[d] > 1]
    if not found:
        return [(stops.astype(np.float64), stops.sum() + _SLACK)], 1.0
    load, limit = found[0]
    if load[stops].min() < limit / parameters.max_load_buckets:
        padded = np.maximum(load, limit / (2 * stops.sum())) * stops
        load, limit = padded, limit + float((padded - load).sum()) * (1 + 1e-12)
        found.insert(0, (load, limit))
    if (load == load.round()).all():
        unit = np.gcd.reduce(load.astype(np.int64))
        if limit <= (parameters.max_load_buckets + 1) * unit:
            return found, float(unit)
    buckets = parameters.small_load_buckets if len(load) < parameters.small_graph else parameters.load_buckets
    return found, min(0.999 * float(load[stops].min()), limit / buckets)  # just below, so every stop leaves its bucket


def _time_resources(day: Day, kind: int, origin: Ints, target: Ints, minutes: Floats) -> tuple[list[_Resource], bool]:
    """The clock at the end of service and the time not spent waiting, where they matter; and whether waiting does."""
    nodes, types = day.nodes, day.types
    opens, closes, shift = types.opens[kind], types.closes[kind], types.max_minutes[kind]
    windows = (nodes.earliest[1:] > opens).any() or (nodes.latest[1:] < closes).any()
    if not windows and min(shift, closes) == math.inf:
        return [], False
    home = np.full(len(nodes.demand), np.inf)
    home[0] = 0.0
    for _ in home:
        before = home.copy()
        np.minimum.at(home, origin, minutes + home[target])
        if (home == before).all():
            break
    closes = min(closes, max(opens, nodes.earliest.max()) + len(home) * minutes.max(initial=0.0) + 1)
    busy = (minutes, np.zeros(len(home)), min(shift, closes - opens) - home + _SLACK)
    if not windows:
        return [busy], False
    latest = np.minimum(nodes.latest + nodes.service, closes - home) + _SLACK
    clock = (minutes, np.maximum(nodes.earliest + nodes.service, opens), latest)
    waits = bool(types.per_minute[kind] > 0 or shift < closes - opens)
    return ([clock, busy] if waits else [clock]), waits


def _ng_sets(day: Day, usable: Flags, ng_size: int) -> tuple[Ints, Ints]:
    km = legs.matrices(day).km
    apart = np.minimum(np.minimum(km, km.T), 1e300)
    apart[:, ~usable] = apart[:, 0] = np.inf
    np.fill_diagonal(apart, np.inf)
    count = max(0, min(ng_size, int(usable.sum()) - 2))
    neighbours = np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :count])
    bit = np.zeros(apart.shape, dtype=np.int64)
    np.put_along_axis(bit, neighbours, 1 << np.arange(count), axis=1)
    return neighbours, bit
