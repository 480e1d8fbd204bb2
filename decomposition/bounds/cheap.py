"""A proven bound that is cheap to get, and needs no compiled code.

Routes are forgotten. Each stop is given to a vehicle type, pays its share of that type's travel, and fills part of a
vehicle in each load dimension and in time. A day needs as many vehicles as its stops fill, and the days share the
fleet. The linear program over these assignments is solved by column generation, and every round gives a Lagrangian
bound, so it can stop at any time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_FLEET, PLAIN_ROUTING, Feature, features
from fleetfit.core.problem.problem import Problem
from fleetfit.core.validate import TOLERANCE
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.bounds.shares import Shares, no_shares, travel_shares
from fleetfit.decomposition.exact.supply import Supply, fleet_supply
from fleetfit.models.solvers.highs import MipSettings, scale_for

HONOURED = (
    PLAIN_FLEET
    | PLAIN_ROUTING
    | {
        Feature.ARCS,
        Feature.MISSING_LEGS,
        Feature.TIME_WINDOWS,
        Feature.DIMENSIONS,
        Feature.COMPARTMENTS,
        Feature.SPLITS,
        Feature.RELOADS,
        Feature.HIRE_LIMIT,
        Feature.TRADE,
        Feature.DEPOTS,
        Feature.PICKUPS,
        Feature.RANGE,
        Feature.STOP_LIMIT,
        Feature.CARRIERS,
        Feature.OVERTIME,
        Feature.BREAKS,
        Feature.SEVERAL_WINDOWS,
        Feature.HIRE_RATES,
        Feature.SHARED_HIRE_LIMIT,
        Feature.FLEET_ROWS,
    }
)

_ROUNDS, _KEPT_ROUNDS = 30, 8
_CLOSE_ENOUGH = 1e-3


class _Stops(NamedTuple):
    """One day: `cost[type, stop]`, infinite where barred, and the part `fill[type, resource, stop]` of a vehicle."""

    cost: Floats
    fill: Floats
    carrier: Floats

    def assign(self, prices: Floats) -> tuple[float, Floats]:
        """The running cost, and the vehicles filled by [type, resource], when each stop takes its cheapest type."""
        kinds = np.vstack((self.cost + np.einsum("kr,krs->ks", prices, self.fill), self.carrier)).argmin(axis=0)
        taken = kinds == np.arange(len(self.cost))[:, None]
        cost = self.cost[taken].sum() + self.carrier[kinds == len(self.cost)].sum()
        return float(cost), np.einsum("ks,krs->kr", taken, self.fill)


def cheap_bound(problem: Problem, budget: Budget) -> float | None:
    """A lower bound on the cost of every plan. None if there was no time for one, or if there is no plan."""
    return cheap_floors(problem, budget)[0]


def cheap_floors(problem: Problem, budget: Budget) -> tuple[float | None, list[list[OptimalityCut]]]:
    """The bound, and what it proved about each day."""
    nothing: tuple[None, list[list[OptimalityCut]]] = None, [[] for _ in problem.days]
    if features(problem, beyond=HONOURED):
        return nothing
    measuring = budget.share(0.6)
    days = []
    for day in problem.days:
        if budget.expired():
            return nothing
        measure = travel_shares if day.stops and not measuring.expired() else no_shares
        days.append(_stops(day, {home: measure(day.based(home)) for home in set(day.types.home.tolist())}))
    if any((np.isinf(day.cost).all(axis=0) & np.isinf(day.carrier)).any() for day in days):
        return nothing
    supply = fleet_supply(problem)
    prices = _first_prices(problem, days)
    typical = sum(day.assign(p)[0] + float(p.sum()) for day, p in zip(days, prices, strict=True))
    bound, cuts = _generate(supply, days, prices, scale_for(typical), budget)
    floors = [
        [OptimalityCut((1 - 1e-9) * values[d] / day.weight, -charged[d] / day.weight) for values, charged in cuts]
        for d, day in enumerate(problem.days)
    ]
    return bound - 1e-7 * abs(bound) if math.isfinite(bound) else None, floors


def _stops(day: Day, by_home: dict[int, tuple[Shares, Shares]]) -> _Stops:
    nodes, types, splits = day.nodes, day.types, day.split_deliveries
    trips = np.array([vehicle.max_trips for vehicle in day.vehicles])
    load = nodes.demand[1:] / (types.capacity[:, None] + TOLERANCE)
    extra = nodes.extra_demand[1:].sum(axis=1).T / (types.extra_capacity[:, :, None] + TOLERANCE)
    # Parts of a split stop can differ in density, so its other dimensions do not follow its quantity.
    loads = load[:, None] if splits else np.concatenate((load[:, None], extra), axis=1)
    allowed = types.allowed[:, 1:] & (loads <= 1).all(axis=1)
    if splits:
        wanted = nodes.product_demand[1:] > 0
        allowed = types.access[:, 1:] & ((types.carries[:, None] & wanted).any(axis=2) | ~wanted.any(axis=1))
    shifts = np.minimum(types.max_minutes, types.closes - types.opens) + TOLERANCE
    cost, fill = np.full(load.shape, np.inf), np.zeros((len(load), loads.shape[1] + 1, load.shape[1]))
    for k in np.flatnonzero(allowed.any(axis=1)):
        weights, may, (km, minutes) = list(loads[k]), allowed[k], by_home[types.home[k]]
        driving = Shares(types.pace[k] * minutes.radial, types.pace[k] * minutes.local)
        if shifts[k] < math.inf:
            weights.append(_shift_fill(nodes.service[1:], driving, shifts[k], may, splits))
        busy = nodes.service[1:] + _best_share(driving, weights, may)
        cost[k, may] = (types.per_km[k] * _best_share(km, weights, may) + types.per_minute[k] * busy)[may]
        fill[k, :-1] = loads[k] * may / trips[k]
        if shifts[k] < math.inf:
            fill[k, -1] = max(weights[-1] * may, busy * may / max(shifts[k], TOLERANCE), key=np.sum)
    return _Stops(day.weight * cost, fill, day.weight * nodes.carrier[1:])


def _best_share(shares: Shares, weights: list[Floats], may: Floats) -> Floats:
    """The largest shares over all blends, and over all `weights`, each of which adds up to at most 1 on a trip."""
    options = np.concatenate([shares.radial * weight + shares.local for weight in weights])
    return np.asarray(options[(options * may).sum(axis=1).argmax()])


def _shift_fill(service: Floats, driving: Shares, shift: float, may: Floats, splits: bool) -> Floats:
    """Each stop's part of the time that is left of a shift after going as far out as the stop."""
    own, left = service + driving.local, shift - driving.radial
    parts = np.where(left > 0, own / np.maximum(left, TOLERANCE), 0.0)
    parts = np.where((own >= 0).all(axis=1, keepdims=True), parts if splits else np.minimum(parts, 1.0), 0.0)
    return np.asarray(parts[(parts * may).sum(axis=1).argmax()])


def _first_prices(problem: Problem, days: list[_Stops]) -> Floats:
    """[day, type, resource]: what a vehicle costs if every day needs it, charged on the resource that fills most."""
    weights = np.array([day.weight for day in problem.days])
    daily = [
        min(v.use_cost + problem.horizon * v.fixed_cost / weights.sum(), v.hire_cost if v.hire_cost else math.inf)
        for v in problem.kinds
    ]
    filled = np.array([day.fill.sum(axis=2) for day in days])
    fullest = filled.argmax(axis=2)[..., None] == np.arange(filled.shape[2])
    return np.asarray(fullest * np.outer(weights, daily)[..., None])


def _generate(
    supply: Supply, days: list[_Stops], prices: Floats, scale: float, budget: Budget
) -> tuple[float, list[tuple[Floats, Floats]]]:
    """The best Lagrangian bound met in column generation, then rounded by asking for whole vehicles.

    It also returns, for some rounds, by day, the least running cost plus vehicles, and the prices of those vehicles.
    """
    master, counts, resources = supply.program(scale=scale), np.arange(supply.counts), prices.shape[2]
    vehicles = sparse.kron(sparse.eye(supply.counts, len(supply.cost)), np.ones((resources, 1)))
    master.add_rows(np.zeros(prices.size), math.inf, vehicles)
    master.add_rows(np.ones(len(days)), 1.0)
    above, dear = len(supply.row_lower), min(np.abs(supply.cost).max() + max(map(_dearest, days)), 1e8 / scale) or 1.0
    master.add_columns(
        np.full(prices.size, 10 * dear), 0.0, math.inf, sparse.eye(above + prices.size).tocsc()[:, above:]
    )
    lagrangian, best, centre, strongest = supply.program(scale=scale), -math.inf, prices, 0
    cuts: list[tuple[Floats, Floats]] = []
    for _ in range(_ROUNDS):
        costs, fills = map(np.array, zip(*(day.assign(p) for day, p in zip(days, prices, strict=True)), strict=True))
        cuts.append((costs + (prices * fills).sum(axis=(1, 2)), prices.sum(axis=2)))
        lagrangian.set_costs(counts, supply.capped(scale)[counts] - cuts[-1][1].ravel())
        if (bound := float(cuts[-1][0].sum()) + lagrangian.relax(budget).bound) > best:
            best, centre, strongest = bound, prices, len(cuts) - 1
        by_day = sparse.block_diag([-fill.reshape(-1, 1) for fill in fills])
        columns = sparse.vstack((sparse.csr_array((above, len(days))), by_day, sparse.eye(len(days))))
        master.add_columns(costs, 0.0, math.inf, columns)
        outcome = master.relax(budget)
        if outcome.duals is None or outcome.objective - best <= _CLOSE_ENOUGH * abs(outcome.objective):
            break
        latest = np.maximum(outcome.duals[above : above + prices.size], 0.0).reshape(prices.shape)
        prices = (centre + latest) / 2 if best > -math.inf else latest * (1 - 1e-6)
    if supply.counts <= 40:
        best = max(best, _with_whole_vehicles(supply, cuts, scale, budget))
    return best, [cuts[strongest], *cuts[-_KEPT_ROUNDS:]]


def _with_whole_vehicles(supply: Supply, cuts: list[tuple[Floats, Floats]], scale: float, budget: Budget) -> float:
    """Each round showed that a day's running cost, plus its vehicles at that round's prices, is at least a value."""
    program, days = supply.program(integer=True, scale=scale), len(supply.days)
    program.add_columns(np.ones(days) / scale, 0.0, math.inf)
    between = sparse.csr_array((days, len(supply.cost) - supply.counts))
    for values, prices in cuts:
        charged = sparse.block_diag([row[None] for row in prices])
        program.add_rows(scale * values, math.inf, sparse.hstack((scale * charged, between, sparse.eye(days))))
    return program.solve(budget, MipSettings(max_nodes=50, options={"mip_heuristic_run_feasibility_jump": False})).bound


def _dearest(day: _Stops) -> float:
    return float(np.where(np.isfinite(day.cost), np.abs(day.cost), 0.0).max(axis=0).sum())
