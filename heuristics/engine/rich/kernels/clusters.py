"""A ruin that takes a whole cluster of customers back from carriers.

A vehicle, a further trip or a long detour may pay only for many customers together. Greedy insertion never begins such
a thing, as the first customer would bear all of its cost. So the first customer of the cluster is denied its carrier,
and the others join it where they then cost less than theirs. Where that takes several such outlays, as for a vehicle
that pays only with a second trip, the whole cluster must be denied its carriers.
"""

import math

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.rich.kernels.links import enqueue, enqueue_route
from fleetfit.heuristics.engine.rich.kernels.mix import any_route
from fleetfit.heuristics.engine.rich.kernels.state import ANY_KIND, CARRIED, NONE, SLACK, Solution, Tables


@inlined
def _may_join(day: Tables, sol: Solution, node: int, k: int) -> bool:
    carried = sol.visits[day.nodes[node].first_visit].route == CARRIED
    return bool(carried and day.access[k, node] and not sol.queue[node].waiting)


@step
def _nearest_carried(day: Tables, sol: Solution, seed: int, k: int) -> int:
    """The customer nearest to the seed that may join a cluster for kind k, or -1."""
    nearest, least = NONE, math.inf
    for node in range(1, len(day.nodes)):
        if day.km[seed * day.width + node] < least and _may_join(day, sol, node, k):
            nearest, least = node, day.km[seed * day.width + node]
    return nearest


@step
def enqueue_cluster(day: Tables, sol: Solution, seed: int) -> None:
    """Queues the carriers' customers nearest to the seed, about as many as fill a vehicle of a random kind."""
    state = sol.state
    k = below(state, len(day.kinds))
    trips = min(day.kinds[k].max_trips, len(day.nodes))
    if uniform(state) < state.whole_cluster_rate:
        room, state.markup = day.limit[k, 0] * (1 + below(state, trips)), state.prohibitive_markup
    else:
        room = day.limit[k, 0] * trips * (1 + state.cluster_surplus * uniform(state))
    most = state.cluster_size / (1 - uniform(state))
    rank = 0
    while room > 0 and state.queued < most:
        node = day.near[seed, rank] if rank < day.near.shape[1] else _nearest_carried(day, sol, seed, k)
        if node == NONE:
            break
        if _may_join(day, sol, node, k):
            room -= day.nodes[node].bulk
            if room > -SLACK or not state.queued:
                enqueue(sol, node)
        rank += 1
    if not state.queued:
        return
    state.forced_kind = k if uniform(state) < state.cluster_route_rate else ANY_KIND
    if uniform(state) < state.cluster_exchange_rate:
        r = any_route(sol, NONE)
        if r >= 0:
            enqueue_route(sol, r)
