"""Benders optimality cuts for one day, from a Lagrangian relaxation of set partitioning over q-routes.

With n[k] vehicles of kind k out, the day's trips x[r] and its stops by carrier z[i] cost Q(n) and satisfy

    sum_r a[i, r] x[r] + z[i] = 1             each stop i is served                 multiplier u[i] <= carrier[i]
    sum_r b[c, r] x[r] >= needed[c]           each capacity cut c                   multiplier v[c] >= 0
    sum_{r of k} use[j, r] x[r] <= n[k]       each resource j of `relaxed_day`      multiplier w[k, j] >= 0
    n[k] <= sum_{r of k} x[r] <= trips[k] n[k]

Dualise the first three. A trip of kind k then has the reduced cost `cost[r] - u a[:, r] - v b[:, r] + w[k] use[:, r]`,
which is a sum over its arcs, and a carrier's is not negative. Let m[k] be the least over all q-routes of the kind.
Every trip is a q-route that costs no more (`relaxed_day`, `q_route_pricing`), so by the last row

    Q(n) >= sum_i u[i] + sum_c v[c] needed[c] + sum_k (min(m[k], trips[k] m[k]) - sum_j w[k, j]) n[k]

`vehicle_costs` raises the slopes by what reloads, overtime and breaks cost.

This holds for every n and for any multipliers with those signs, so the ascent may stop at any time. `_Ascent._prove`
computes it: u is `feasible`, v is `duals.cuts`, w is `duals.resources` and m is `least`. All else only seeks good
multipliers, by subgradient steps over a pool of columns (`kernels.subgradient`). On all but small days, the first
multipliers and capacity cuts are those of `edge_program`, which also gives the first optimality cut.

The bound from q-routes is that of Christofides, Mingozzi and Toth (1981). Fukasawa et al. (2006) join it with capacity
cuts, and Baldacci and Mingozzi (2009) use such dual ascents for mixed fleets.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats
from fleetfit.core.budget import Budget, now
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.bounds.all_arcs import AllArcs, PricedCuts
from fleetfit.decomposition.bounds.capacity_cuts import CapacityCuts, SeparationParameters, Separator
from fleetfit.decomposition.bounds.column_pool import ColumnPool, PoolParameters, StoredPool
from fleetfit.decomposition.bounds.edge_program import ROUNDING, EdgeParameters, EdgeProgram, EdgeState
from fleetfit.decomposition.bounds.kernels.q_routes import QRoutes
from fleetfit.decomposition.bounds.kernels.subgradient import (
    Multipliers,
    TrialPoint,
    Work,
    reduce_arc_costs,
    take_steps,
)
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.bounds.q_route_pricing import CompletePricer
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay, SurrogateParameters
from fleetfit.decomposition.bounds.resolution import TWO_CYCLE_LABELS, Resolution

_TIMED_ROUNDS = 4
"""Under a deadline, the edge program may give so many times as many cuts as the resolution has rounds."""
_UNUSABLE = 1e3
"""A kind without any q-route cannot go out, so any slope is valid. It gets so many times the stops' multipliers."""


@dataclass(frozen=True, kw_only=True)
class AscentParameters(Parameters):
    """The numbers that steer the dual ascent. Step lengths are in units of a typical leg's cost.

    The progress of a call runs from 0 to 1, by its rounds or its time.

    Attributes:
        steps: The subgradient steps between two rounds of pricing.
        small_day: A day of at most so many nodes takes half as many.
        cold_step: The first step length. It falls geometrically.
        warm_step: The same when going on from a dual state.
        last_step: The last step length. The closing rounds take half of it.
        cut_rate: The step for cuts, as a multiple of a stop's.
        vehicle_rate: The same for vehicles and resources.
        new_cut_square: The mean square that a new cut's subgradient starts with.
        averaging: The weight of the newest fractional solution in their running mean.
        even_share: How much of a route's cost its stops share evenly at first, beside 1 by their resources.
        vehicle_share: How much of the vehicles' prices counts in a typical leg's cost.
        first_proof: The first round that prices all arcs.
        proof_every: The rounds from one such to the next.
        proof_reserve: The time kept for the closing rounds, in pricings of all arcs.
        closing_rounds: The last rounds, which mostly add columns, so that the last multipliers leave none to gain.
        closing_steps: The subgradient steps of each of those.
        quick_labels: The labels that suffice for finding columns, where a proof has more.
        quick_divisor: Finding columns has at least the labels of a proof divided by this.
        warm_up: The progress before which a first call changes neither cuts nor the relaxation.
        separate_every: The rounds between searches for capacity cuts.
        separate_until: The progress at which they end.
        tighten_every: The rounds between changes to the ng-sets and the surrogate.
        ng_until: The progress at which the ng-sets stop growing.
        surrogate_until: The progress at which the surrogate stops changing.
        edge_share: The share of the time for which the edge program goes on although it is slow.
        max_edge_share: The most that it gets, if the rest is enough for an ascent.
        edge_lead: Without windows, q-routes take so many times their least time to overtake the edge program.
        edge_step: The first step length after the edge program.
        first_pricings: The rounds that only add columns then. Over few columns, steps would lose what it has found.
        proof_share: The most of the time that pricing all arcs takes before the closing rounds.
        arc_margin: A proof starts to use the arcs that miss making a label by less than this.
        min_steps: Routes so many times longer than `Resolution.short_route` get so many times the rounds, with fewer
            steps in each, down to this. Their steps also start so many times shorter.
        max_loss: Those steps lengthen while pricing takes less than this off the bound, for each stop and unit of step.
        trust_rate: The factor by which they lengthen or shorten in a round.
        all_stops_every: The rounds between heuristic pricings in which every kind may visit every stop.
        kind_slack: In the others, a kind skips the stops whose q-routes cost this much more than another kind's.
        max_used: Once a proof uses this share of all arcs, testing the others takes longer than using them.
        edges: Those of the edge program.
        pool: Those of the column pool.
        surrogate: Those of the surrogate resource.
        separation: Those of the capacity cuts.
    """

    steps: Count = 35
    small_day: int = 80
    cold_step: Positive = 0.15
    warm_step: Positive = 0.05
    last_step: Positive = 0.006
    cut_rate: float = 0.6
    vehicle_rate: float = 4.0
    new_cut_square: float = 0.3
    averaging: Share = 0.03
    even_share: float = 0.3
    vehicle_share: float = 0.3
    first_proof: int = 3
    proof_every: Count = 8
    proof_reserve: float = 3.5
    closing_rounds: int = 4
    closing_steps: Count = 2
    quick_labels: Count = 24
    quick_divisor: Count = 8
    warm_up: Share = 0.15
    separate_every: Count = 3
    separate_until: Share = 0.85
    tighten_every: Count = 3
    ng_until: Share = 0.7
    surrogate_until: Share = 0.5
    edge_share: Share = 0.12
    max_edge_share: Share = 0.3
    edge_lead: Positive = 3.0
    edge_step: Positive = 0.03
    first_pricings: int = 2
    proof_share: Share = 0.25
    arc_margin: float = 0.1
    min_steps: Count = 10
    max_loss: Positive = 1.0
    trust_rate: Positive = 1.15
    all_stops_every: Count = 4
    kind_slack: float = 1.0
    max_used: Share = 0.3
    edges: EdgeParameters = EdgeParameters()
    pool: PoolParameters = PoolParameters()
    surrogate: SurrogateParameters = SurrogateParameters()
    separation: SeparationParameters = SeparationParameters()


class DualState(NamedTuple):
    """What a later ascent on the same day goes on from.

    Attributes:
        route_stops: The mean stops of the plan's routes.
        edges: The edge program, until an ascent has passed it.
    """

    duals: Multipliers
    cuts: CapacityCuts
    stored: StoredPool
    leg_cost: float
    surrogate: Floats
    route_stops: float
    edges: EdgeState | None


@dataclass(frozen=True)
class DualAscent:
    """The task of one job: a day's new dual state and its optimality cuts, in as many rounds as there is time for.

    Attributes:
        point: Where the cuts should be tight.
        resolution: How fine the relaxation is.
        guess: The vehicles' first multipliers, if there is no `state`.
        state: Where an earlier ascent ended.
        tours: The plan's tours, which give the first columns and multipliers if there is no `state`.
        enough: It ends early once the routes of `point.counts` are proven to cost so much.
        cold: It takes long steps even from a `state`.
    """

    point: TrialPoint
    resolution: Resolution
    guess: Floats
    state: DualState | None = None
    tours: tuple[Tour, ...] = ()
    enough: float = math.inf
    cold: bool = False
    parameters: AscentParameters = AscentParameters()

    def __call__(self, day: Day, budget: Budget) -> tuple[DualState, list[OptimalityCut]]:
        weights = self.state.surrogate if self.state else None
        return _Ascent(RelaxedDay(day, weights, self.parameters.surrogate), self).run(budget)


class _Ascent:
    def __init__(self, day: RelaxedDay, task: DualAscent) -> None:
        self.day, self.task, self.point, self.parameters = day, task, task.point, task.parameters
        before, self.resolution = task.state, task.resolution
        self._separator = Separator(day, task.parameters.separation)
        self.pool = ColumnPool(day, task.tours, before.stored if before else None, task.parameters.pool)
        if before:
            self.cuts, self.leg_cost, self.edges = before.cuts, before.leg_cost, before.edges
            self.duals, self.route_stops = Multipliers(*(part.copy() for part in before.duals)), before.route_stops
        else:
            self.cuts, self.duals = CapacityCuts.none(day.size, day.kinds), self._first_multipliers()
            self.leg_cost = self._typical_leg_cost()
            self.route_stops = float(np.mean([len(t.nodes) for t in task.tours if t.vehicle != CARRIER] or [1]))
            self.edges = None if day.splits else EdgeState.first(day, self.duals.vehicles, task.tours)
        self.flow, self.sent = np.zeros((0, day.kinds)), np.zeros(day.kinds)
        self._arcs = AllArcs(day)
        self._through = np.zeros((day.kinds, day.size))  # the least reduced cost of a q-route, when last priced

    def run(self, budget: Budget) -> tuple[DualState, list[OptimalityCut]]:
        p, task = self.parameters, self.task
        first_step, by_edges = p.warm_step if task.state and not task.cold else p.cold_step, []
        if self.day.size - 1 > p.edges.min_stops and (by_edges := self._solve_edges(budget)):
            first_step = p.edge_step
        proven = []
        if not budget.expired() and not any(cut.at(self.point.counts) >= task.enough for cut in by_edges):
            proven = self._solve_q_routes(first_step, budget, from_edges=bool(by_edges))
        best = max(by_edges + proven, key=lambda cut: cut.at(self.point.counts), default=None)
        if best is not None and not (by_edges and best is by_edges[0]):
            self.edges = None
        if best is None:
            by_edges = self._solve_edges(budget)
        stored, surrogate = self.pool.stored(), self.day.surrogate
        state = DualState(self.duals, self.cuts, stored, self.leg_cost, surrogate, self.route_stops, self.edges)
        # Worth keeping are the last cut, and the best for the vehicles that seem to go out.
        return state, by_edges + sorted(proven[:-1], key=lambda cut: cut.at(self.sent))[-1:] + proven[-1:]

    def _solve_edges(self, budget: Budget) -> list[OptimalityCut]:
        """Runs the edge program for as long as it pays, and takes over its multipliers. It gives a cut in any time."""
        if self.edges is None:
            return []
        p = self.parameters
        least, most = budget.share(p.edge_share), budget.share(p.max_edge_share)
        program = EdgeProgram(self._arcs, self._separator, self.point, self.edges, self.leg_cost, p.edges)
        for _ in range(self.resolution.rounds * (_TIMED_ROUNDS if budget.timed else 1)):
            program.advance(budget)
            left = budget.remaining() / (1.0 if self.day.timed else p.edge_lead)
            could_ascend = self.resolution.affordable_units(self.day, left) >= self.resolution.units
            yields = most.expired() or (program.slow and least.expired())
            if budget.expired() or program.solved or (yields and could_ascend):
                break
        self.edges, (self.duals, self.cuts) = program.state, program.multipliers()
        self.pool.use(program.origin, program.target)
        return [program.best] if program.best and math.isfinite(program.best.constant) else []

    def _prepare(self, budget: Budget) -> None:
        """Chooses the resolution, and sets up the steps."""
        self.resolution = self.resolution.refined(self.day, self.route_stops, budget.remaining())
        self.duals.vehicles[:] = self.duals.vehicles.clip(self.point.lowest, self.point.highest)
        self.moments = tuple(Multipliers(*(np.full_like(p, first) for p in self.duals)) for first in (0.0, 0.0, 1.0))
        self.feasible = self.duals.stops.copy()
        self._rebuild()
        self.pool.purge(self.resolution.units)

    def _solve_q_routes(self, first_step: float, budget: Budget, *, from_edges: bool) -> list[OptimalityCut]:
        """Takes steps, prices and separates by turns. Returns every optimality cut on the way."""
        p, began, seconds = self.parameters, now(), budget.remaining()
        steps, rounds = p.steps if self.day.size > p.small_day else p.steps // 2, self.resolution.rounds
        longer = max(1.0, self.route_stops / self.resolution.short_route) if self.day.size > p.small_day else 1.0
        fewer = max(1.0, min(longer, steps / p.min_steps))
        steps, rounds = round(steps / fewer), round(rounds * fewer)
        trust, last_step = 1 / longer, p.last_step / math.sqrt(longer)
        self._prepare(budget)
        for _ in range(p.first_pricings if from_edges else 0):
            self._price_sparse(budget)
            self._ascend(last_step, p.closing_steps)
        proven: list[OptimalityCut] = []
        proof_seconds, done, progress, proved_at = 0.0, 0, 0.0, began
        while progress < 1 and not budget.expired():
            rate = first_step * (p.last_step / first_step) ** progress
            self._ascend(trust * rate, steps)
            done += 1
            warm = from_edges or self.task.state is not None or p.warm_up < progress
            if warm and (done - 1) % p.tighten_every == 0 and progress < p.ng_until:
                self._tighten(progress)
            affordable = not budget.timed or p.proof_share * (now() - proved_at) >= proof_seconds
            if (affordable and (done - p.first_proof) % p.proof_every == 0) or self.pool.complete:
                proved_at = now()
                proven += self._prove(budget)
                if proven and proven[-1].at(self.point.counts) >= self.task.enough:
                    return proven
                proof_seconds = now() - proved_at
            else:
                self._price_sparse(budget, all_stops=done % p.all_stops_every == 0)
            # A long q-route repeats a cycle many times, so a long step that makes one negative costs much.
            steady = self._loss() < p.max_loss * rate * self.leg_cost * self.day.size
            trust = min(1.0, trust * p.trust_rate) if steady else max(1 / longer, trust / p.trust_rate)
            if warm and done % round(fewer * p.separate_every) == 0 and progress < p.separate_until:
                self._separate()
            usable_seconds = max(seconds - p.proof_reserve * proof_seconds, 1e-9)
            progress = max(done / rounds, (now() - began) / usable_seconds)
        for closing in range(p.closing_rounds + 2):  # after one that settles the multipliers, and before the last proof
            if budget.expired():
                break
            self._ascend(last_step / 2, p.closing_steps if closing else steps)
            if closing in (1, p.closing_rounds + 1) or self.pool.complete:
                proven += self._prove(budget)
            else:
                self._price_sparse(budget)
        return proven

    def _typical_leg_cost(self) -> float:
        """The scale on which multipliers move: a stop's part of the plan's driving and, less so, of its vehicles."""
        day, tours = self.day, self.task.tours
        driven = [tour for tour in tours if tour.vehicle != CARRIER]
        service = sum(day.day.types.per_minute[t.vehicle] * day.service[list(t.nodes)].sum() for t in driven)
        vehicles = self.parameters.vehicle_share * sum(self.duals.vehicles[t.vehicle] for t in driven)
        return float(abs(sum(tour.cost for tour in tours) - service + vehicles) / (day.size - 1)) or 1e-12

    def _first_multipliers(self) -> Multipliers:
        """Each stop starts at its part of the plan's route that serves it."""
        day, vehicles = self.day, np.clip(self.task.guess, self.point.lowest, self.point.highest)
        stops, steps = np.zeros(day.size), [day.own_step(k) for k in range(day.kinds)]
        for tour in self.task.tours:
            nodes, parts = np.array(tour.nodes), day.parts(tour)
            nodes, own = nodes[nodes > 0], (steps[tour.vehicle][nodes] * parts)[nodes > 0]
            shares = self.parameters.even_share / len(nodes) + own / (own.sum() or 1.0)
            cost = tour.cost + (0 if tour.vehicle == CARRIER else vehicles[tour.vehicle])
            np.add.at(stops, nodes, cost * shares / shares.sum())
        return Multipliers(stops, np.zeros(0), np.zeros((day.kinds, day.resources)), vehicles)

    def _rebuild(self) -> None:
        """After a change of the arcs in use, or of the cuts."""
        self.net = self.pool.network(self.cuts)
        self.flow = np.vstack((self.flow, np.zeros((len(self.net.origin) - len(self.flow), self.day.kinds))))

    def _ascend(self, rate: float, steps: int) -> None:
        p, size, routes, step = self.parameters, self.day.size, self.pool.routes, rate * self.leg_cost
        scratch = np.empty_like(self.flow), np.zeros((size, self.day.kinds)), np.zeros_like(self.flow), np.empty(size)
        picks = np.empty(size, np.int64), np.empty(size), np.zeros(len(routes.kind))
        work = Work(*scratch, *picks, self.flow, self.sent, self.feasible)
        rates = step, p.cut_rate * step, p.vehicle_rate * step, p.averaging
        take_steps(self.net, routes, self.duals, self.point, work, self.moments, rates, steps)  # type: ignore[arg-type]
        self.pool.prune()

    def _reduced(self) -> tuple[Floats, Floats]:
        """The reduced costs of the arcs in use, and the gains of split deliveries. Both have a column for each kind."""
        reduced, gains = np.empty_like(self.flow), np.zeros((self.day.size, self.day.kinds))
        reduce_arc_costs(self.net, self.duals, self.feasible, reduced, gains)
        return reduced, gains

    def _collect(self, k: int, found: QRoutes, visited: Flags) -> None:
        """Adds a kind's best q-route through each of the `visited` stops to the pool."""
        trip = self.day.vehicle_costs.trip_duals(self.duals.vehicles, self.duals.resources)
        self.pool.add(k, found.paths, found.parts)
        self._through[k, visited] = found.costs[visited] + trip[k]

    def _loss(self) -> float:
        """About what the last pricing has taken off the bound."""
        return float(-self._through[:, 1:].min(axis=1).clip(max=0) @ self.sent)

    def _price_sparse(self, budget: Budget, *, all_stops: bool = True) -> None:
        """Heuristic pricing, on the arcs in use. Unless on `all_stops`, each kind keeps to those that suit it."""
        (reduced, gains), p, labels = self._reduced(), self.parameters, self.resolution.labels
        labels = min(labels, max(p.quick_labels, labels // p.quick_divisor))
        slack = p.kind_slack * self.leg_cost * max(1.0, self.route_stops / self.resolution.short_route)
        suited = all_stops | (self._through <= self._through.min(axis=0).clip(0) + slack)
        for k in np.flatnonzero(suited[:, 1:].any(axis=1)).tolist():
            pricer = self.pool.pricer(k, self.resolution.units).among(suited[k])
            if found := pricer.price(reduced[:, k], gains[:, k].copy(), labels, budget, proves=False):
                self._collect(k, found, suited[k])

    def _prove(self, budget: Budget) -> list[OptimalityCut]:
        """The optimality cut from exact pricing on all arcs, or none if time runs out. New arcs come into use."""
        day, duals, stops, gains = self.day, self.duals, self.feasible, self._reduced()[1]
        least, cuts = np.zeros(day.kinds), PricedCuts.of(self.cuts, duals.cuts)
        ends = np.zeros(day.size) if day.splits else stops / 2
        for k in range(day.kinds):
            legs, reduced = self._arcs.legs(k), np.full((day.size, day.size), math.inf)
            self._arcs.lower(reduced, legs, k, (ends, ends), cuts, duals.resources[k])
            used = np.full((day.size, day.size), self.pool.complete)
            used[self.pool.origin, self.pool.target] = True
            pricer = CompletePricer(day, k, legs, self.resolution.units, used, self.parameters.max_used)
            labels, near = self.resolution.labels, self.parameters.arc_margin * self.leg_cost
            found = pricer.price(reduced, gains[:, k].copy(), self.pool.ng_sets, labels, budget, near)
            if found is None:
                return []
            self._collect(k, found, np.ones(day.size, np.bool_))
            least[k], self.pool.excess[k] = found.costs.min(), pricer.excess
        if len(self.pool.origin) > len(self.net.origin):
            self._rebuild()
        constant = stops.sum() + duals.cuts @ self.cuts.needed
        margin = ROUNDING * (np.abs(stops).sum() + duals.cuts @ self.cuts.needed + duals.resources.sum())
        least = np.where(np.isfinite(least), least - margin, _UNUSABLE * np.abs(stops).sum())
        slopes = day.vehicle_costs.slopes(least, duals.resources)
        return [OptimalityCut(float(constant - margin), slopes)] if math.isfinite(constant) else []

    def _tighten(self, progress: float) -> None:
        """Tightens the relaxation: grows the ng-sets, and adapts the surrogate."""
        labels = self.resolution.labels
        grown = labels > TWO_CYCLE_LABELS and self.pool.grow_ng_sets(labels + TWO_CYCLE_LABELS)
        adapted = progress < self.parameters.surrogate_until and self.pool.adapt_surrogate()
        if adapted:
            self._arcs.forget()
            self.pool.excess.clear()
        if grown or adapted:
            self.pool.purge(self.resolution.units)

    def _separate(self) -> None:
        """Drops the capacity cuts without a multiplier, and adds violated ones."""
        kept = (self.duals.cuts > 0) | (self.moments[1].cuts > 0)
        old = self.cuts.only(kept)
        new = self._separator.violated(self.net.origin, self.net.target, self.flow, old)
        self.cuts = old.joined(new)
        firsts = 0.0, 0.0, 0.0, self.parameters.new_cut_square
        self.duals, *moments = (
            each._replace(cuts=np.concatenate((each.cuts[kept], np.full(len(new.needed), first))))
            for each, first in zip((self.duals, *self.moments), firsts, strict=True)
        )
        self.moments = tuple(moments)
        self._rebuild()
