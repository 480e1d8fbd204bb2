"""The loops of the edge program (`edge_program`): its primal-dual steps, and the reduced costs of all arcs.

The steps are those of the primal-dual hybrid gradient method with diagonal step lengths (Pock and Chambolle 2011), in
the reflected Halpern form of Lu and Yang (2024). With T for one plain step and z[0] for the start,

    z[t + 1] = (t + 1) / (t + 2) * (2 T(z[t]) - z[t]) + z[0] / (t + 2)

No bound rests on their convergence.
"""

import math
from typing import Any, NamedTuple

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import kernel, step

_BISECTIONS = 40
"""The halvings that find the shift of a projection."""


class Incidence(NamedTuple):
    """A matrix of zeros and ones: row r has its ones in the columns `index[first[r]:first[r + 1]]`."""

    first: Any
    index: Any


class Rows(NamedTuple):
    """The edge program on the edges in use. An edge from node 0 starts a trip, and one to node 0 ends it.

    Attributes:
        cost: [edge, kind]
        use: [edge, kind, resource]. The last resource is the trips.
        by_cut: The edges that cross each cut, and `by_edge` the cuts that each edge crosses.
        weights: [cut, kind]
        counts: By kind, the vehicles. Their multipliers add up to between `lowest` and `highest`.
    """

    origin: Ints
    target: Ints
    cost: Floats
    use: Floats
    by_cut: Incidence
    by_edge: Incidence
    weights: Floats
    needed: Floats
    carrier: Floats
    counts: Floats
    lowest: Floats
    highest: Floats


class Iterate(NamedTuple):
    """The flow by [edge, kind], and the multipliers of the rows. The same shapes hold step lengths.

    Attributes:
        balance: By kind, the multiplier of "as many trips end as start".
    """

    flow: Floats
    stops: Floats
    cuts: Floats
    resources: Floats
    balance: Floats


@step
def _primal_step(rows: Rows, now: Iterate, rates: Iterate, flow: Floats) -> None:
    """Moves the flow against its reduced costs, and projects it onto a total of at most 1 for each edge."""
    kinds, resources = now.resources.shape
    for edge in range(len(rows.origin)):
        origin, target = rows.origin[edge], rows.target[edge]
        ends, starts = (now.stops[origin] + now.stops[target]) / 2, (origin == 0) * 1.0 - (target == 0)
        for k in range(kinds):
            cost = rows.cost[edge, k] - ends + starts * now.balance[k]
            for resource in range(resources):
                cost += now.resources[k, resource] * rows.use[edge, k, resource]
            flow[edge, k] = cost
    for cut in range(len(now.cuts)):
        if now.cuts[cut]:
            for k in range(kinds):
                paid = now.cuts[cut] * rows.weights[cut, k] / 2
                for place in range(rows.by_cut.first[cut], rows.by_cut.first[cut + 1]):
                    flow[rows.by_cut.index[place], k] -= paid
    for edge in range(len(rows.origin)):
        total, used = 0.0, 0
        for k in range(kinds):
            flow[edge, k] = moved = max(0.0, now.flow[edge, k] - rates.flow[edge, k] * flow[edge, k])
            total, used = total + moved, used + (moved > 0)
        for _ in range(kinds):
            if total <= 1:
                break
            shift, total, used = (total - 1) / used, 0.0, 0
            for k in range(kinds):
                flow[edge, k] = moved = max(0.0, flow[edge, k] - shift)
                total, used = total + moved, used + (moved > 0)


@step
def _violations(rows: Rows, now: Iterate, new: Iterate) -> None:
    """Writes into the multipliers of `new` by how much the flow `2 new - now` breaks their rows."""
    kinds, resources = now.resources.shape
    for stop in range(len(now.stops)):
        new.stops[stop] = 1.0
    for cut in range(len(now.cuts)):
        new.cuts[cut] = rows.needed[cut]
    for k in range(kinds):
        new.balance[k] = 0.0
        for resource in range(resources):
            new.resources[k, resource] = -rows.counts[k]
    for edge in range(len(rows.origin)):
        for k in range(kinds):
            flow = 2 * new.flow[edge, k] - now.flow[edge, k]
            if flow:
                origin, target = rows.origin[edge], rows.target[edge]
                new.stops[origin] -= flow / 2
                new.stops[target] -= flow / 2
                new.balance[k] += flow * ((origin == 0) * 1.0 - (target == 0))
                for resource in range(resources):
                    new.resources[k, resource] += flow * rows.use[edge, k, resource]
                for place in range(rows.by_edge.first[edge], rows.by_edge.first[edge + 1]):
                    cut = rows.by_edge.index[place]
                    new.cuts[cut] -= flow * rows.weights[cut, k] / 2


@step
def _project(values: Floats, rates: Floats, lowest: float, highest: float) -> None:
    """The nearest values from 0 whose sum is in the range. Each moves in proportion to its step length."""
    total, reach = 0.0, 0.0
    for j in range(len(values)):
        total, reach = total + max(0.0, values[j]), max(reach, (abs(values[j]) + abs(lowest)) / rates[j])
    wanted = min(max(total, lowest), highest)
    low, high = (0.0, 0.0) if wanted == total else (-reach, reach)
    for _ in range(_BISECTIONS if low < high else 0):
        shift, total = (low + high) / 2, 0.0
        for j in range(len(values)):
            total += max(0.0, values[j] + shift * rates[j])
        low, high = (shift, high) if total <= wanted else (low, shift)
    for j in range(len(values)):
        values[j] = max(0.0, values[j] + low * rates[j])


@step
def _dual_step(rows: Rows, now: Iterate, rates: Iterate, new: Iterate) -> None:
    _violations(rows, now, new)
    for stop in range(1, len(now.stops)):
        new.stops[stop] = min(rows.carrier[stop], now.stops[stop] + rates.stops[stop] * new.stops[stop])
    new.stops[0] = 0.0
    for cut in range(len(now.cuts)):
        new.cuts[cut] = max(0.0, now.cuts[cut] + rates.cuts[cut] * new.cuts[cut])
    for k in range(len(now.balance)):
        new.balance[k] = now.balance[k] + rates.balance[k] * new.balance[k]
        for j in range(now.resources.shape[1]):
            new.resources[k, j] = now.resources[k, j] + rates.resources[k, j] * new.resources[k, j]
        _project(new.resources[k], rates.resources[k], rows.lowest[k], rows.highest[k])


@step
def _blend(now: Floats, new: Floats, start: Floats, weight: float) -> None:
    for i in range(len(now)):
        now[i] = weight * (2 * new[i] - now[i]) + (1 - weight) * start[i]


@kernel
def take_primal_dual_steps(rows: Rows, start: Iterate, rates: Iterate, now: Iterate, new: Iterate, steps: int) -> None:
    """Takes steps from `start`, of which `now` is a copy. The result is `new`."""
    for done in range(steps):
        _primal_step(rows, now, rates, new.flow)
        _dual_step(rows, now, rates, new)
        weight = (done + 1) / (done + 2)
        _blend(now.flow.reshape(-1), new.flow.reshape(-1), start.flow.reshape(-1), weight)
        _blend(now.resources.reshape(-1), new.resources.reshape(-1), start.resources.reshape(-1), weight)
        _blend(now.stops, new.stops, start.stops, weight)
        _blend(now.cuts, new.cuts, start.cuts, weight)
        _blend(now.balance, new.balance, start.balance, weight)


class Prices(NamedTuple):
    """What the arcs of one kind earn and pay.

    Attributes:
        leaving: By node, what an arc from it earns, and `reaching` what an arc to it earns.
        shared: By cut, what an arc pays if both of its ends are inside. `members` lists the stops of each cut, and
            `cuts` the cuts of each node.
        resources: By resource, what its use costs.
    """

    leaving: Floats
    reaching: Floats
    shared: Floats
    members: Incidence
    cuts: Incidence
    resources: Floats


@kernel
def lower_to_reduced_costs(cost: Floats, use: Floats, prices: Prices, row: Floats, least: Floats) -> None:
    """Lowers `least` to each arc's reduced cost. `use` is by [resource, origin, target], and `row` is scratch."""
    size = len(row)
    for origin in range(size):
        for target in range(size):
            row[target] = cost[origin, target] - prices.leaving[origin] - prices.reaching[target]
        for resource in range(len(use)):
            price = prices.resources[resource]
            if price:
                for target in range(size):
                    row[target] += price * use[resource, origin, target]
        for place in range(prices.cuts.first[origin], prices.cuts.first[origin + 1]):
            cut = prices.cuts.index[place]
            shared = prices.shared[cut]
            for member in prices.members.index[prices.members.first[cut] : prices.members.first[cut + 1]]:
                row[member] += shared
        for target in range(size):
            least[origin, target] = min(least[origin, target], row[target])


@kernel
def cheapest_targets(reduced: Floats, targets: Ints, costs: Floats) -> None:
    """Writes each node's cheapest arcs to stops into `targets` and `costs`, in order. One that is lacking costs inf."""
    last = targets.shape[1] - 1
    for origin in range(len(reduced)):
        costs[origin], targets[origin], dearest = math.inf, 0, math.inf
        for target in range(1, len(reduced)):
            cost = reduced[origin, target]
            if cost < dearest:
                place = last
                while place and costs[origin, place - 1] > cost:
                    costs[origin, place], targets[origin, place] = costs[origin, place - 1], targets[origin, place - 1]
                    place -= 1
                costs[origin, place], targets[origin, place] = cost, target
                dearest = costs[origin, last]


@kernel
def span_stops(reduced: Floats, parent: Ints, link: Floats) -> None:
    """Writes each stop's `parent` in a cheap spanning tree, by Prim's method. A root has 0. `link` is scratch."""
    parent[:], link[:], node = 0, math.inf, 1
    while node:
        link[node], nearest, least = -math.inf, 0, math.inf
        for other in range(1, len(link)):
            if reduced[node, other] < link[other]:
                link[other], parent[other] = reduced[node, other], node
            if -math.inf < link[other] <= least:
                nearest, least = other, link[other]
        node = nearest
