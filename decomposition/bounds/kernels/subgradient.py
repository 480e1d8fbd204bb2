"""Subgradient ascent on the multipliers of `dual_ascent`, over a pool of q-routes.

Column r visits stop i a[i, r] times, and the stop bears the share s[i, r] = a[i, r] / sum_j a[j, r]^2 of its reduced
cost. Without cycles that is 1 / (its stops). With them, the stops that it repeats bear nearly all, so one cycle does
not pull down every stop that can reach it. Each stop picks the column that gives it least, and takes that on:

    u'[i] = u[i] + min(carrier[i] - u[i],  min over columns r through i of  s[i, r] * (reduced cost of r))

Under u' no column of the pool has a negative reduced cost. The picked columns, each taken s[i, r] times, form a
fractional solution, and what it lacks in each row is the subgradient (after Baldacci, Christofides and Mingozzi 2008).
A step divides the running mean of the subgradient by its root mean square, as in Adam (Kingma and Ba 2015).

u is `Multipliers.stops`, and u' is `Work.feasible`. Nothing here proves anything, since the pool is only some of the
q-routes: `dual_ascent` prices all of them at u' afterwards.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.decomposition.bounds.kernels.edges import Incidence
from fleetfit.decomposition.bounds.vehicle_costs import VehicleCosts
from fleetfit.heuristics.common.jit import inlined, kernel, step

_MOMENTUM, _SQUARE_DECAY = 0.7, 0.97
"""The decay of the running means of a subgradient and of its square. They span about 3 and 30 steps."""
_DAMPING = 0.01
"""Added to the mean square, so that a row which is nearly satisfied takes a short step."""
_ROUNDING = 1e-9
"""A trip's multiplier below this share of its vehicle's counts as 0."""


class Network(NamedTuple):
    """The arcs in use. Arc a crosses the boundaries of the cuts `crossed[first[a]:first[a + 1]]`.

    Attributes:
        cost: [arc, kind]
        use: [arc, kind, resource]: the part of a vehicle's day that it takes.
        own_use: [node, kind, resource]: the same for a stop alone, without travel.
        crossing: By cut, the arcs that cross it.
        relief: By cut, the entries that it asks for each of its stops. `member` and `member_cut` list those stops.
        weights: [cut, kind]
        vehicle: What a vehicle costs beside its arcs.
        carrier: By stop, what a carrier charges.
        unloading_cost: [node, kind], and `unloading_use` by resource too: a whole delivery, if the day `splits` them.
    """

    origin: Ints
    target: Ints
    cost: Floats
    use: Floats
    own_use: Floats
    first: Ints
    crossed: Ints
    crossing: Incidence
    member_cut: Ints
    member: Ints
    relief: Floats
    weights: Floats
    needed: Floats
    vehicle: VehicleCosts
    carrier: Floats
    unloading_cost: Floats
    unloading_use: Floats
    splits: bool


class Columns(NamedTuple):
    """Q-route r drives the arcs `arcs[first[r]:first[r + 1]]`. It serves `parts` of the stops at their ends.

    Those stops bear `shares` of its reduced cost. Its `score` rises whenever a stop picks it.
    """

    kind: Ints
    first: Ints
    arcs: Any
    parts: Any
    shares: Floats
    score: Floats


class Multipliers(NamedTuple):
    """The Lagrangian multipliers. The same shapes hold subgradients and their running means.

    Attributes:
        stops: u, by node.
        cuts: v, by capacity cut.
        resources: w, by [kind, resource].
        vehicles: p, by kind: the price of a vehicle. `VehicleCosts.trip_duals` is what a trip pays of it.
    """

    stops: Floats
    cuts: Floats
    resources: Floats
    vehicles: Floats


class TrialPoint(NamedTuple):
    """Where a cut should be tight. By kind: the vehicle counts, and the range of their multipliers."""

    counts: Floats
    lowest: Floats
    highest: Floats


class Work(NamedTuple):
    """Scratch space and results. `flow` and `sent` are running means of the fractional solutions."""

    reduced: Floats
    gains: Floats
    load: Floats
    share: Floats
    pick: Ints
    borne: Floats
    """By stop, its share of the column that it picks."""
    taken: Floats
    """By column, how much of it the stops have picked."""
    flow: Floats
    sent: Floats
    feasible: Floats
    """The stops' multipliers at which no column of the pool has a negative reduced cost."""


@kernel
def reduce_arc_costs(net: Network, duals: Multipliers, stops: Floats, reduced: Floats, gains: Floats) -> None:
    """Each arc's reduced cost by kind. An arc bears half of each of its ends, and half of a crossing.

    If deliveries are split, arcs do not bear their ends, and `gains` gets what a whole delivery earns by [node, kind].
    """
    _reduce_arc_costs(net, duals, stops, reduced, gains)


@step
def _reduce_arc_costs(net: Network, duals: Multipliers, stops: Floats, reduced: Floats, gains: Floats) -> None:
    if net.splits:
        for stop in range(1, len(stops)):
            for k in range(reduced.shape[1]):
                gains[stop, k] = stops[stop] - net.unloading_cost[stop, k]
                for resource in range(net.use.shape[2]):
                    gains[stop, k] -= duals.resources[k, resource] * net.unloading_use[stop, k, resource]
    for arc in range(len(net.origin)):
        ends = 0.0 if net.splits else (stops[net.origin[arc]] + stops[net.target[arc]]) / 2
        for k in range(reduced.shape[1]):
            cost = net.cost[arc, k] - ends
            for resource in range(net.use.shape[2]):
                cost += duals.resources[k, resource] * net.use[arc, k, resource]
            reduced[arc, k] = cost
    for cut in range(len(net.needed)):
        if duals.cuts[cut]:
            for k in range(reduced.shape[1]):
                paid = duals.cuts[cut] * net.weights[cut, k] / 2
                for arc in net.crossing.index[net.crossing.first[cut] : net.crossing.first[cut + 1]]:
                    reduced[arc, k] -= paid


@inlined
def _corner(net: Network, duals: Multipliers, k: int, resource: int) -> tuple[float, float]:
    """What a vehicle's limit is worth at its multiplier, and the part of it that the vehicle then uses."""
    worth, part = -math.inf, 1.0
    for corner in range(net.vehicle.corners.shape[2]):
        used = net.vehicle.corners[k, resource, corner]
        gain = duals.resources[k, resource] * used - net.vehicle.extra[k, resource, corner]
        if gain > worth:
            worth, part = gain, used
    return worth, part


@inlined
def _spare(net: Network, duals: Multipliers, k: int) -> float:
    """What is left of a vehicle's multiplier once its limits are paid for."""
    spare = duals.vehicles[k]
    for resource in range(duals.resources.shape[1]):
        if not net.vehicle.by_trip[resource]:
            spare -= _corner(net, duals, k, resource)[0]
    return spare


@inlined
def _trip_dual(net: Network, duals: Multipliers, k: int) -> float:
    spare, trips = _spare(net, duals, k), net.vehicle.trips[k]
    dual = min(spare, (spare + (trips - 1) * net.vehicle.reload[k]) / trips)
    for resource in range(duals.resources.shape[1]):
        if net.vehicle.by_trip[resource]:
            dual -= duals.resources[k, resource] / trips
    return dual


@step
def _pick(net: Network, pool: Columns, duals: Multipliers, work: Work) -> None:
    """Gives each stop its best q-route, and the share of that q-route's reduced cost that falls on one stop."""
    for stop in range(1, len(work.share)):
        work.share[stop], work.pick[stop] = net.carrier[stop] - duals.stops[stop], -1
    known, trip_dual = -1, 0.0
    for route in range(len(pool.kind)):
        k, first, last = pool.kind[route], pool.first[route], pool.first[route + 1]
        if k != known:
            known, trip_dual = k, _trip_dual(net, duals, k)
        cost = trip_dual
        arcs, shares = pool.arcs[first:last], pool.shares[first:last]
        for arc in arcs:
            cost += work.reduced[np.uint64(arc), k]
        if net.splits:
            for place in range(first, last - 1):
                cost -= pool.parts[place] * work.gains[net.target[pool.arcs[place]], k]
        for place in range(len(arcs) - 1):
            node = np.uint64(net.target[np.uint64(arcs[place])])
            if cost * shares[place] < work.share[node] and shares[place] > 0:
                work.share[node], work.pick[node], work.borne[node] = cost * shares[place], route, shares[place]


@step
def _subgradient(
    net: Network, pool: Columns, duals: Multipliers, point: TrialPoint, work: Work, grad: Multipliers, fade: float
) -> None:
    """Writes each row's violation by the picked columns into `grad`. The running means take them in by `fade`."""
    kinds = len(point.counts)
    for stop in range(1, len(work.share)):
        work.feasible[stop] = duals.stops[stop] + (work.share[stop] if work.share[stop] < math.inf else 0.0)
        grad.stops[stop] = work.pick[stop] >= 0
        if work.pick[stop] >= 0:
            work.taken[work.pick[stop]] += work.borne[stop]
            pool.score[work.pick[stop]] += 1
    for route in work.pick[1:]:
        if route >= 0 and work.taken[route]:
            k, load, work.taken[route] = pool.kind[route], work.taken[route], 0.0
            grad.vehicles[k] += load
            for place in range(pool.first[route], pool.first[route + 1]):
                stop, part = net.target[pool.arcs[place]], load * pool.parts[place]
                work.load[pool.arcs[place], k] += load
                grad.stops[stop] -= part
                if net.splits:
                    for resource in range(net.use.shape[2]):
                        grad.resources[k, resource] += part * net.unloading_use[stop, k, resource]
    for cut in range(len(net.needed)):
        grad.cuts[cut] = net.needed[cut]
    for arc in range(len(net.origin)):
        for k in range(kinds):
            load, work.load[arc, k] = work.load[arc, k], 0.0
            work.flow[arc, k] += fade * (load - work.flow[arc, k])
            if load:
                for resource in range(net.use.shape[2]):
                    grad.resources[k, resource] += load * net.use[arc, k, resource]
                for place in range(net.first[arc], net.first[arc + 1]):
                    grad.cuts[net.crossed[place]] -= load * net.weights[net.crossed[place], k] / 2
    for place in range(len(net.member)):
        grad.cuts[net.member_cut[place]] -= net.relief[net.member_cut[place]] * grad.stops[net.member[place]]
    for k in range(kinds):
        trips, spare = grad.vehicles[k], _spare(net, duals, k)
        full_days = trips / net.vehicle.trips[k]
        sent = trips if spare < net.vehicle.reload[k] else full_days  # another vehicle is then cheaper than a reload
        for resource in range(net.use.shape[2]):
            for stop in range(1, len(work.pick)):
                if work.pick[stop] >= 0 and pool.kind[work.pick[stop]] == k:
                    grad.resources[k, resource] += net.own_use[stop, k, resource] * grad.stops[stop]
            # With nothing to spare a limit, and not the trips, sets the count.
            _, part = _corner(net, duals, k, resource)
            if spare <= _ROUNDING * duals.vehicles[k] and part > 0 and not net.vehicle.by_trip[resource]:
                sent = max(sent, grad.resources[k, resource] / part)
        for resource in range(net.use.shape[2]):
            _, part = _corner(net, duals, k, resource)
            grad.resources[k, resource] -= full_days if net.vehicle.by_trip[resource] else sent * part
        grad.vehicles[k] = sent - point.counts[k]
        work.sent[k] += fade * (sent - work.sent[k])


@step
def _adam_step(values: Floats, grad: Floats, mean: Floats, square: Floats, rate: float, least: float) -> None:
    """A step of about `rate` for each multiplier whose subgradient keeps its sign. It clears `grad`."""
    for i in range(len(values)):
        mean[i] += (1 - _MOMENTUM) * (grad[i] - mean[i])
        square[i] += (1 - _SQUARE_DECAY) * (grad[i] ** 2 - square[i])
        values[i] = max(least, values[i] + rate * mean[i] / math.sqrt(square[i] + _DAMPING))
        grad[i] = 0.0


@step
def _change_variables(net: Network, pool: Columns, duals: Multipliers, work: Work, sign: float) -> None:
    """Adds to each u[i] what its kind charges for its resources, less what its cuts pay. A `sign` of -1 undoes that.

    These multipliers can only move together, which single steps would take long to find.
    """
    for stop in range(1, len(work.pick)):
        if work.pick[stop] >= 0:
            k = pool.kind[work.pick[stop]]
            for resource in range(net.use.shape[2]):
                duals.stops[stop] += sign * duals.resources[k, resource] * net.own_use[stop, k, resource]
    for place in range(len(net.member)):
        cut = net.member_cut[place]
        duals.stops[net.member[place]] -= sign * duals.cuts[cut] * net.relief[cut]


@kernel
def take_steps(
    net: Network,
    pool: Columns,
    duals: Multipliers,
    point: TrialPoint,
    work: Work,
    moments: tuple[Multipliers, Multipliers, Multipliers],
    rates: tuple[float, float, float, float],
    steps: int,
) -> None:
    """Takes steps. `rates` are the step lengths for stops, cuts and vehicles, and the weight of the newest flow."""
    grad, mean, square = moments
    stop_rate, cut_rate, vehicle_rate, fade = rates
    for done in range(steps):
        _reduce_arc_costs(net, duals, duals.stops, work.reduced, work.gains)
        _pick(net, pool, duals, work)
        _subgradient(net, pool, duals, point, work, grad, fade)
        if done + 1 == steps:
            break
        drift = 0.0
        for stop in range(1, len(work.share)):
            drift += (work.feasible[stop] - duals.stops[stop]) / (len(work.share) - 1)
        for stop in range(1, len(work.share)):
            duals.stops[stop] += drift
        _adam_step(duals.stops[1:], grad.stops[1:], mean.stops[1:], square.stops[1:], stop_rate, -math.inf)
        _adam_step(duals.vehicles, grad.vehicles, mean.vehicles, square.vehicles, vehicle_rate, -math.inf)
        _change_variables(net, pool, duals, work, -1.0)
        _adam_step(duals.cuts, grad.cuts, mean.cuts, square.cuts, cut_rate, 0.0)
        for k in range(len(point.counts)):
            duals.vehicles[k] = min(max(duals.vehicles[k], point.lowest[k]), point.highest[k])
            _adam_step(duals.resources[k], grad.resources[k], mean.resources[k], square.resources[k], vehicle_rate, 0.0)
            spare = _spare(net, duals, k)
            if spare < 0:  # the limits together may be worth no more than the vehicle
                shrink = max(0.0, duals.vehicles[k]) / (duals.vehicles[k] - spare)
                for resource in range(net.use.shape[2]):
                    if not net.vehicle.by_trip[resource]:
                        duals.resources[k, resource] *= shrink if shrink >= 0 else 0.0
        _change_variables(net, pool, duals, work, 1.0)
    for k in range(len(point.counts)):
        grad.vehicles[k] = 0.0
        for resource in range(net.use.shape[2]):
            grad.resources[k, resource] = 0.0
