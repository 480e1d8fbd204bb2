"""Benders optimality cuts for one day, from a linear program over edges with capacity cuts.

It is the two-index formulation of Laporte, Nobert and Desrochers (1985), with a flow x[e, k] for each kind. Edges
between stops have no direction, and those at the depot have. With n[k] vehicles out and z[i] for a carrier,

    sum_k x[edges at i, k] / 2 + z[i] = 1                      each stop i           multiplier u[i] <= carrier[i]
    sum_k weights[c, k] x[edges across c, k] / 2 >= needed[c]  each capacity cut c   multiplier v[c] >= 0
    sum_e use[e, k, j] x[e, k] <= n[k]                         each resource j       multiplier w[k, j] >= 0
    x[edges from the depot, k] = x[edges to it, k]             each kind             multiplier b[k]

The resources are those of `relaxed_day`, and the trips. Dualise all four, and let r[e] be the least reduced cost of
edge e in any direction and for any kind. Where no delivery is split, a plan drives each edge at most once, and its
edges between stops form a forest. So for all n, and for any multipliers with those signs,

    Q(n) >= sum_i u[i] + sum_c v[c] needed[c] + (the least r of any forest) + sum_{e at the depot} min(0, r[e])
            - sum_k (sum_j w[k, j]) n[k]

`EdgeProgram._prove` computes that from all arcs. The rest only seeks good multipliers, by primal-dual steps on a few
edges a stop (`kernels.edges`). Unlike q-routes, the program takes no longer where routes are long. It sees little of
time windows, and lets a route change its kind on the way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.decomposition.bounds.all_arcs import AllArcs, PricedCuts, incidence
from fleetfit.decomposition.bounds.capacity_cuts import CapacityCuts, Separator
from fleetfit.decomposition.bounds.kernels.edges import (
    Iterate,
    Rows,
    cheapest_targets,
    span_stops,
    take_primal_dual_steps,
)
from fleetfit.decomposition.bounds.kernels.subgradient import Multipliers, TrialPoint
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay

ROUNDING = 4e-10
"""Each sum in a cut is lowered by this share of its terms, against floating-point error."""


@dataclass(frozen=True, kw_only=True)
class EdgeParameters(Parameters):
    """The numbers that steer the edge program. A round takes steps, and then separates cuts.

    Attributes:
        min_stops: A day of at most so many stops goes to the dual ascent at once.
        steps: The primal-dual steps of a round.
        price_every: The rounds between pricings of all arcs, each of which gives an optimality cut. It starts at 1,
            and grows by 1 after every `patience` cuts.
        neighbours: The cheapest edges of each stop that are in use, beside those with flow.
        depot_arcs: The share of the stops whose arc from the depot is in use, and the same for arcs to it.
        cut_weight: The weight of a cut's row in the step lengths, where a stop's row has 1.
        cut_gain: What that weight gains for each typical leg's cost in the cut's multiplier.
        max_cut_weight: The most that it grows to. The edges in use may be too few for a cut until the next pricing.
        resource_weight: The weight of a resource's row, once it is scaled to coefficients of about 1.
        idle_rounds: A cut is dropped after so many rounds without a multiplier.
        patience: The fewest optimality cuts by which its progress is judged.
        min_gain: It is solved once the last third of them differ by less, in typical legs' costs for each stop.
        min_pace: It is slow once the later half of its rounds has closed less than this share of the gap that is left.
    """

    min_stops: int = 90
    steps: Count = 50
    price_every: Count = 4
    neighbours: Count = 5
    depot_arcs: Share = 0.2
    cut_weight: Positive = 0.6
    cut_gain: float = 0.3
    max_cut_weight: Positive = 30.0
    resource_weight: Positive = 1.0
    idle_rounds: Count = 3
    patience: Count = 5
    min_gain: Share = 0.002
    min_pace: Share = 0.1


class EdgeState(NamedTuple):
    """What the program goes on from.

    Attributes:
        idle: By cut, the rounds since it had a multiplier.
        gaps: By how much each optimality cut so far fell short of `cost` at `counts`, which are a plan's.
    """

    origin: Ints
    target: Ints
    now: Iterate
    cuts: CapacityCuts
    idle: Ints
    gaps: tuple[float, ...]
    counts: Floats
    cost: float

    @classmethod
    def first(cls, day: RelaxedDay, vehicles: Floats, tours: Sequence[Tour]) -> "EdgeState":
        """No edges yet, and the `vehicles`' multipliers are paid for by the surrogate resource."""
        shares = np.column_stack((day.surrogate, 1 - day.surrogate.sum(axis=1))).clip(0)
        resources, none = vehicles.clip(0)[:, None] * shares, np.zeros(0, np.int64)
        now = Iterate(np.zeros((0, day.kinds)), np.zeros(day.size), np.zeros(0), resources, np.zeros(day.kinds))
        counts, cost = np.array(count_types(day.day, tours), np.float64), sum(tour.cost for tour in tours)
        return cls(none, none, now, CapacityCuts.none(day.size, day.kinds), none, (), counts, cost)


class EdgeProgram:
    """One day's program at one trial point. `leg_cost` is the scale on which its multipliers move.

    Attributes:
        best: The optimality cut that is highest at the trial point, if there is one yet.
    """

    def __init__(
        self,
        arcs: AllArcs,
        separator: Separator,
        point: TrialPoint,
        state: EdgeState,
        leg_cost: float,
        parameters: EdgeParameters,
    ) -> None:
        self._day, self._arcs, self._separator, self._point = arcs.day, arcs, separator, point
        self._leg_cost, self._parameters, self._first = leg_cost, parameters, state
        self.origin, self.target, self._now, self.cuts, self._idle, self._gaps = state[:6]
        self.best: OptimalityCut | None = None
        reduced = self._reduced()
        if not state.gaps:  # each stop starts at its two cheapest arcs
            costs = _cheapest(reduced, 2)[1]
            stops = np.where(np.isfinite(costs), costs, 0.0).mean(axis=1).clip(max=self._day.day.nodes.carrier)
            stops[0] = 0.0
            self._now = self._now._replace(stops=stops)
            reduced -= (stops[:, None] + stops) / 2
        self._choose_edges(reduced)

    @property
    def state(self) -> EdgeState:
        """Where it stands."""
        return EdgeState(self.origin, self.target, self._now, self.cuts, self._idle, self._gaps, *self._first[6:])

    @property
    def solved(self) -> bool:
        """Whether its cuts have stopped changing."""
        p, gaps = self._parameters, self._gaps
        latest = gaps[-max(p.patience, len(gaps) // 3) :]
        return len(gaps) >= p.patience and max(latest) - min(latest) <= p.min_gain * self._leg_cost * self._day.size

    @property
    def slow(self) -> bool:
        """Whether it has little left to gain, beside the gap that it leaves."""
        p, gaps = self._parameters, self._gaps
        return len(gaps) >= p.patience and gaps[len(gaps) // 2 - 1] - min(gaps) <= p.min_pace * abs(min(gaps))

    def advance(self, budget: Budget) -> None:
        """Takes a few rounds, and at least one. Then it prices all arcs, which gives an optimality cut."""
        p = self._parameters
        for _ in range(min(p.price_every, 1 + len(self._gaps) // p.patience)):
            self._separate()
            self._solve()
            if budget.expired():
                break
        reduced = self._reduced()
        cut, counts = self._prove(reduced), self._point.counts
        self._gaps += (self._first.cost - cut.at(self._first.counts),)
        if self.best is None or cut.at(counts) > self.best.at(counts):
            self.best, self._kept = cut, (self._now, self.cuts, reduced)
        self._choose_edges(reduced)

    def multipliers(self) -> tuple[Multipliers, CapacityCuts]:
        """Those of the best cut for the dual ascent, and their capacity cuts.

        A q-route drives an edge between stops no more often than it visits either end. So each end takes on half of an
        edge's negative reduced cost, and then no q-route has one.
        """
        now, cuts, reduced = self._kept
        gains = np.minimum(np.minimum(reduced, reduced.T)[1:, 1:], 0.0).sum(axis=1) / 2
        gains += np.minimum(reduced[0, 1:], 0.0) + np.minimum(reduced[1:, 0], 0.0)
        stops, priced = now.stops + np.append(0.0, gains), now.cuts > 0
        duals = Multipliers(stops, now.cuts[priced], now.resources[:, :-1].copy(), now.resources.sum(axis=1))
        return duals, cuts.only(priced)

    def _reduced(self) -> Floats:
        """[origin, target]: the least reduced cost of the arc for any kind."""
        day, now = self._day, self._now
        least, cuts = np.full((day.size, day.size), math.inf), PricedCuts.of(self.cuts, now.cuts)
        for k in range(day.kinds):
            leaving, reaching, trip = now.stops / 2, now.stops / 2, now.resources[k, -1] / day.trips[k]
            leaving[0], reaching[0] = -trip / 2 - now.balance[k], -trip / 2 + now.balance[k]
            self._arcs.lower(least, self._arcs.legs(k), k, (leaving, reaching), cuts, now.resources[k, :-1])
        return least

    def _prove(self, reduced: Floats) -> OptimalityCut:
        now, size = self._now, self._day.size
        origin, target = np.divmod(np.flatnonzero(reduced < 0), size)
        gains, between = reduced[origin, target], (origin > 0) & (target > 0)
        graph = sparse.csr_array((gains[between], (origin[between], target[between])), shape=(size, size))
        edges = minimum_spanning_tree(graph).sum() + gains[~between].sum()
        paid = now.cuts @ self.cuts.needed
        margin = ROUNDING * (np.abs(now.stops).sum() + paid - edges + now.resources.sum() + np.abs(now.balance).sum())
        return OptimalityCut(float(now.stops.sum() + paid + edges - margin), -now.resources.sum(axis=1))

    def _choose_edges(self, reduced: Floats) -> None:
        """Keeps the edges with flow, and takes a spanning tree and the cheapest at each stop and at the depot."""
        day, p, size, flow = self._day, self._parameters, self._day.size, self._now.flow
        targets, costs = _cheapest(reduced, p.neighbours)
        origin, place = np.nonzero(np.isfinite(costs[1:]))
        parent = np.empty(size, np.int64)
        span_stops(reduced, parent, np.empty(size))  # or the cuts around clusters would find no edge to pay for
        children = np.flatnonzero(parent)
        origin, target = np.append(origin + 1, children), np.append(targets[origin + 1, place], parent[children])
        used = flow.any(axis=1)
        kept = self.origin[used] * size + self.target[used]
        keys = [kept, np.minimum(origin, target) * size + np.maximum(origin, target)]
        for costs, stride in ((reduced[0], 1), (reduced[:, 0], size)):
            stops = np.argsort(costs, kind="stable")[: max(p.neighbours + int(p.depot_arcs * size), (costs < 0).sum())]
            keys.append(stops[np.isfinite(costs[stops])] * stride)
        edges = np.unique(np.concatenate(keys))
        self.origin, self.target = origin, target = np.divmod(edges, size)
        self._now = self._now._replace(flow=np.zeros((len(edges), day.kinds)))
        self._now.flow[np.searchsorted(edges, kept)] = flow[used]

        back = (origin > 0) & (target > 0) & (reduced[target, origin] < reduced[origin, target])
        origin, target = np.where(back, target, origin), np.where(back, origin, target)
        legs = [day.legs(k, origin, target) for k in range(day.kinds)]
        trips = ((origin == 0) | (target == 0))[:, None] / (2 * day.trips)
        self._cost = np.stack([each.cost for each in legs], axis=1)
        self._use = np.dstack((np.stack([each.use for each in legs], axis=1), trips))

    def _solve(self) -> None:
        day, now, crossed = self._day, self._now, self.cuts.crossings(self.origin, self.target)
        cuts = incidence(crossed), incidence(crossed.tocsc()), self.cuts.weights, self.cuts.needed
        rows = Rows(self.origin, self.target, self._cost, self._use, *cuts, day.day.nodes.carrier, *self._point)
        moving, new = (Iterate(*(part.copy() for part in now)) for _ in range(2))
        take_primal_dual_steps(rows, now, self._step_lengths(crossed), moving, new, self._parameters.steps)
        self._now = new

    def _step_lengths(self, crossed: sparse.csr_array) -> Iterate:
        """Each row has a weight. Its step is that over its sum, and a column's is 1 over its weighted sum."""
        p, day, scale = self._parameters, self._day, self._leg_cost
        usable, flowing = np.isfinite(self._cost), self._now.flow > 0
        live = np.where(flowing.any(axis=1, keepdims=True), flowing, usable)
        part = live / live.sum(axis=1, keepdims=True).clip(1)  # the kinds that move on an edge share its step
        at_depot, use = (self.origin == 0) | (self.target == 0), self._use * usable[..., None]
        degrees = np.bincount(np.concatenate((self.origin, self.target)), minlength=day.size).clip(1) / 2
        cut_weights = (p.cut_weight + p.cut_gain * self._now.cuts / self._leg_cost).clip(max=p.max_cut_weight)
        across = ((crossed @ part) * self.cuts.weights).sum(axis=1) / 2
        used = np.einsum("ekj,ek->kj", use, part)
        typical = np.einsum("ekj,ekj->kj", use, use) / use.sum(axis=0).clip(1e-300)
        resource_weights = p.resource_weight / np.where(typical > 0, typical, 1.0)
        columns = 1 + crossed.T @ (cut_weights[:, None] * self.cuts.weights) / 2
        columns += np.einsum("ekj,kj->ek", use, resource_weights) + p.cut_weight * at_depot[:, None]
        flow = part.max(axis=1, keepdims=True).clip(1 / day.kinds) / (scale * columns.max(axis=1, keepdims=True))
        return Iterate(
            flow.repeat(day.kinds, axis=1),
            scale / degrees,
            scale * cut_weights / across.clip(0.5),
            scale * resource_weights / used.clip(1),
            scale * p.cut_weight / part[at_depot].sum(axis=0).clip(1),
        )

    def _separate(self) -> None:
        """Drops the cuts that have long had no multiplier, and adds violated ones."""
        if not (now := self._now).flow.any():
            return
        idle = np.where(now.cuts > 0, 0, self._idle + 1)
        kept = idle < self._parameters.idle_rounds
        old = self.cuts.only(kept)
        new = self._separator.violated(self.origin, self.target, now.flow, old)
        self.cuts, self._idle = old.joined(new), np.pad(idle[kept], (0, len(new.needed)))
        self._now = now._replace(cuts=np.pad(now.cuts[kept], (0, len(new.needed))))


def _cheapest(reduced: Floats, count: int) -> tuple[Ints, Floats]:
    """By node, the targets and the reduced costs of its cheapest arcs to stops."""
    targets, costs = np.empty((len(reduced), count), np.int64), np.empty((len(reduced), count))
    cheapest_targets(reduced, targets, costs)
    return targets, costs
