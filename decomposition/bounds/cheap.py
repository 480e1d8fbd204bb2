"""The cheap bound: a relaxation that assigns stops to kinds, and has no routes. It needs no compiled code.

On one day, let y[k, i] be the part of stop i that kind k serves. The stop pays `cost[k, i]`, its share of any trip that
serves it (see `shares`), and takes `fill[k, j, i]` of a vehicle in resource j: each load, pickups too, and shift time.
Every plan with n[k] vehicles out gives a y that costs no more than its routes and has

    sum_k y[k, i] + (the part by carrier) = 1,      sum_i fill[k, j, i] y[k, i] <= n[k]      multiplier w[k, j] >= 0

Dualising the second rows leaves a choice for each stop (`_Stops.assign`), and gives the optimality cut

    Q(n) >= sum_i min(carrier[i], min_k (cost[k, i] + sum_j w[k, j] fill[k, j, i])) - sum_k (sum_j w[k, j]) n[k]

The sum of the days' cuts, minimised over the `Supply` of vehicles, is a Lagrangian bound (Geoffrion 1974). w is
`duals`. It comes from column generation over whole assignments of a day. Any w is valid, so that can stop at any time.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_FLEET, PLAIN_ROUTING, Feature, features
from fleetfit.core.problem.problem import Problem
from fleetfit.core.validate import TOLERANCE
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.bounds.shares import ShareParameters, Shares, no_shares, travel_shares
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
        Feature.ROUTE_RULE,
        Feature.MIN_PAID,
        Feature.DRIVERS,
    }
)

_CUT_MARGIN, _BOUND_MARGIN = 1e-9, 1e-7
"""The shares that are taken off a cut and off the bound, against floating-point error."""
_MAX_PENALTY = 1e8
"""In HiGHS's units, the most that counts as the dearest column."""
_INSIDE = 1 - 1e-6
"""Draws multipliers back from the edge beyond which the Lagrangian is unbounded."""


@dataclass(frozen=True, kw_only=True)
class CheapParameters(Parameters):
    """The numbers that steer the assignment relaxation.

    Attributes:
        measuring: The share of the time after which the remaining days get no travel shares.
        rounds: The most rounds of column generation.
        kept_rounds: The last rounds whose cuts are returned, beside the strongest.
        gap: The relative gap at which column generation ends.
        smoothing: The weight of the best multipliers so far in the next ones (Wentges 1997).
        penalty: The cost of an artificial column, as a multiple of the dearest true one.
        max_integer_counts: With at most so many days times kinds, vehicles are then made whole.
        nodes: The nodes of that integer program.
        shares: Those of the travel shares.
    """

    measuring: Share = 0.6
    rounds: Count = 30
    kept_rounds: Count = 8
    gap: float = 1e-3
    smoothing: Share = 0.5
    penalty: Positive = 10
    max_integer_counts: int = 40
    nodes: Count = 50
    shares: ShareParameters = ShareParameters()


class _Stops(NamedTuple):
    """One day: `cost[kind, stop]`, infinite where barred, and the part `fill[kind, resource, stop]` of a vehicle."""

    cost: Floats
    fill: Floats
    carrier: Floats

    def assign(self, duals: Floats) -> tuple[float, Floats]:
        """The running cost, and the vehicles filled by [kind, resource], when each stop takes its cheapest kind."""
        kinds = np.vstack((self.cost + np.einsum("kr,krs->ks", duals, self.fill), self.carrier)).argmin(axis=0)
        taken = kinds == np.arange(len(self.cost))[:, None]
        cost = self.cost[taken].sum() + self.carrier[kinds == len(self.cost)].sum()
        return float(cost), np.einsum("ks,krs->kr", taken, self.fill)


def cheap_bound(problem: Problem, budget: Budget) -> float | None:
    """A lower bound on the cost of every plan. None if there was no time for one, or if there is no plan."""
    return cheap_cuts(problem, budget)[0]


def cheap_cuts(
    problem: Problem, budget: Budget, parameters: CheapParameters = CheapParameters()
) -> tuple[float | None, list[list[OptimalityCut]]]:
    """The bound, and each day's optimality cuts, with the strongest first."""
    nothing: tuple[None, list[list[OptimalityCut]]] = None, [[] for _ in problem.days]
    if features(problem, beyond=HONOURED):
        return nothing
    measuring = budget.share(parameters.measuring)
    days, pickups = [], any(day.has_pickups for day in problem.days)  # all days need the same resources
    for day in problem.days:
        if budget.expired():
            return nothing
        homes = set(day.types.home.tolist())
        if day.stops and not measuring.expired():
            by_home = {home: travel_shares(day.based(home), parameters.shares) for home in homes}
        else:
            by_home = dict.fromkeys(homes, no_shares(day))
        days.append(_stops(day, by_home, pickups))
    if any((np.isinf(day.cost).all(axis=0) & np.isinf(day.carrier)).any() for day in days):
        return nothing
    supply = fleet_supply(problem)
    duals = _first_multipliers(problem, days)
    typical = sum(day.assign(p)[0] + float(p.sum()) for day, p in zip(days, duals, strict=True))
    bound, cuts = _generate(supply, days, duals, scale_for(typical), budget, parameters)
    by_day = [
        [OptimalityCut((1 - _CUT_MARGIN) * value[d] / day.weight, -paid[d] / day.weight) for value, paid in cuts]
        for d, day in enumerate(problem.days)
    ]
    return bound - _BOUND_MARGIN * abs(bound) if math.isfinite(bound) else None, by_day


def _stops(day: Day, by_home: dict[int, tuple[Shares, Shares]], pickups: bool) -> _Stops:
    nodes, types, splits = day.nodes, day.types, day.split_deliveries
    trips = np.array([vehicle.max_trips for vehicle in day.vehicles])
    load = nodes.demand[1:] / (types.capacity[:, None] + TOLERANCE)
    extra = nodes.extra_demand[1:].sum(axis=1).T / (types.extra_capacity[:, :, None] + TOLERANCE)
    # Parts of a split stop can differ in density, so its other dimensions do not follow its quantity.
    loads = load[:, None] if splits else np.concatenate((load[:, None], extra), axis=1)
    if pickups:  # a visit collects in the share in which it delivers
        holds = np.column_stack((types.capacity, types.extra_capacity))[:, :, None] + TOLERANCE
        loads = np.concatenate((loads, np.vstack((nodes.pickup[1:], nodes.extra_pickup[1:].T)) / holds), axis=1)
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
    """The largest travel shares over all radial weights, and over all fractions f in `weights`."""
    candidates = np.concatenate([shares.radial * weight + shares.local for weight in weights])
    return np.asarray(candidates[(candidates * may).sum(axis=1).argmax()])


def _shift_fill(service: Floats, driving: Shares, shift: float, may: Floats, splits: bool) -> Floats:
    """Each stop's part of the time that is left of a shift after going as far out as the stop."""
    own, left = service + driving.local, shift - driving.radial
    parts = np.where(left > 0, own / np.maximum(left, TOLERANCE), 0.0)
    parts = np.where((own >= 0).all(axis=1, keepdims=True), parts if splits else np.minimum(parts, 1.0), 0.0)
    return np.asarray(parts[(parts * may).sum(axis=1).argmax()])


def _first_multipliers(problem: Problem, days: list[_Stops]) -> Floats:
    """[day, kind, resource]: what a vehicle costs if every day needs it, charged on the resource that fills most."""
    weights = np.array([day.weight for day in problem.days])
    daily = [
        min(v.use_cost + problem.horizon * v.fixed_cost / weights.sum(), v.hire_cost if v.hire_cost else math.inf)
        for v in problem.kinds
    ]
    filled = np.array([day.fill.sum(axis=2) for day in days])
    fullest = filled.argmax(axis=2)[..., None] == np.arange(filled.shape[2])
    return np.asarray(fullest * np.outer(weights, daily)[..., None])


def _generate(
    supply: Supply, days: list[_Stops], duals: Floats, scale: float, budget: Budget, parameters: CheapParameters
) -> tuple[float, list[tuple[Floats, Floats]]]:
    """The best Lagrangian bound met in column generation, then rounded by asking for whole vehicles.

    It also returns the cuts of some rounds, by day: their constants, and the multipliers of the vehicles.
    """
    master, counts, resources = supply.program(scale=scale), np.arange(supply.counts), duals.shape[2]
    vehicles = sparse.kron(sparse.eye(supply.counts, len(supply.cost)), np.ones((resources, 1)))
    master.add_rows(np.zeros(duals.size), math.inf, vehicles)
    master.add_rows(np.ones(len(days)), 1.0)
    above = len(supply.row_lower)
    dearest = min(np.abs(supply.cost).max() + max(map(_dearest, days)), _MAX_PENALTY / scale) or 1.0
    artificial = sparse.eye(above + duals.size).tocsc()[:, above:]
    master.add_columns(np.full(duals.size, parameters.penalty * dearest), 0.0, math.inf, artificial)
    lagrangian, best, centre, strongest = supply.program(scale=scale), -math.inf, duals, 0
    cuts: list[tuple[Floats, Floats]] = []
    for _ in range(parameters.rounds):
        costs, fills = map(np.array, zip(*(day.assign(p) for day, p in zip(days, duals, strict=True)), strict=True))
        cuts.append((costs + (duals * fills).sum(axis=(1, 2)), duals.sum(axis=2)))
        lagrangian.set_costs(counts, supply.capped(scale)[counts] - cuts[-1][1].ravel())
        bound = float(cuts[-1][0].sum()) + lagrangian.relax(budget).bound
        if bound > best:
            best, centre, strongest = bound, duals, len(cuts) - 1
        by_day = sparse.block_diag([-fill.reshape(-1, 1) for fill in fills])
        columns = sparse.vstack((sparse.csr_array((above, len(days))), by_day, sparse.eye(len(days))))
        master.add_columns(costs, 0.0, math.inf, columns)
        outcome = master.relax(budget)
        if outcome.duals is None or outcome.objective - best <= parameters.gap * abs(outcome.objective):
            break
        latest = np.maximum(outcome.duals[above : above + duals.size], 0.0).reshape(duals.shape)
        smoothed = parameters.smoothing * centre + (1 - parameters.smoothing) * latest
        duals = smoothed if best > -math.inf else latest * _INSIDE
    if supply.counts <= parameters.max_integer_counts:
        best = max(best, _with_whole_vehicles(supply, cuts, scale, budget, parameters.nodes))
    return best, [cuts[strongest], *cuts[-parameters.kept_rounds :]]


def _with_whole_vehicles(
    supply: Supply, cuts: list[tuple[Floats, Floats]], scale: float, budget: Budget, nodes: int
) -> float:
    """The bound of the Benders master over the cuts of all rounds, with whole vehicles."""
    program, days = supply.program(integer=True, scale=scale), len(supply.days)
    program.add_columns(np.ones(days) / scale, 0.0, math.inf)
    between = sparse.csr_array((days, len(supply.cost) - supply.counts))
    for values, duals in cuts:
        charged = sparse.block_diag([row[None] for row in duals])
        program.add_rows(scale * values, math.inf, sparse.hstack((scale * charged, between, sparse.eye(days))))
    settings = MipSettings(max_nodes=nodes, options={"mip_heuristic_run_feasibility_jump": False})
    return program.solve(budget, settings).bound


def _dearest(day: _Stops) -> float:
    return float(np.where(np.isfinite(day.cost), np.abs(day.cost), 0.0).max(axis=0).sum())
