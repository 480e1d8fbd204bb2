"""The column pool of one day's dual ascent, and the sparse graph on which new q-routes are sought.

The pool only guides the multipliers. No bound depends on what it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.parameters import Count, Parameters, Share
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.legs import matrices
from fleetfit.decomposition.bounds.all_arcs import incidence
from fleetfit.decomposition.bounds.capacity_cuts import CapacityCuts
from fleetfit.decomposition.bounds.kernels.q_routes import clear_late, mark_ng_feasible
from fleetfit.decomposition.bounds.kernels.subgradient import Columns, Network
from fleetfit.decomposition.bounds.ng_sets import NgSets
from fleetfit.decomposition.bounds.q_route_pricing import QRoutePricer
from fleetfit.decomposition.bounds.relaxed_day import Legs, RelaxedDay
from fleetfit.heuristics.engine.neighbours import nearest

_FIRST_SCORE = 1e-3
"""Ranks a new column below those that a stop has just picked, and above those long unused."""
_LATE = 1
"""The units by which a column may be late, as its later part was labelled backwards and so rounded otherwise."""
_LEAST_SERVED = 0.05
"""A q-route that delivers next to nothing counts as serving so many stops."""


@dataclass(frozen=True, kw_only=True)
class PoolParameters(Parameters):
    """The numbers that steer the pool of q-routes.

    Attributes:
        columns: The columns kept for each stop.
        stored: The same between two jobs.
        decay: What is left of a column's score after a round.
        nearest: The arcs of each stop that are in use from the start.
        complete: With so few nodes, every arc is always in use.
        ng_columns: The best columns, for each stop, whose cycles go into the ng-sets.
        full: A column that takes more of the surrogate resource has no room for another stop.
        min_full_score: The share of all scores that a kind's full columns need to move its surrogate.
        split_coarsening: With split deliveries, columns are sought in units so many times as coarse as a proof's.
    """

    columns: Count = 8
    stored: Count = 4
    decay: Share = 0.7
    nearest: Count = 8
    complete: int = 16
    ng_columns: float = 0.5
    full: Share = 0.93
    min_full_score: Share = 0.01
    split_coarsening: Count = 6


class StoredPool(NamedTuple):
    """A pool between two jobs."""

    origin: Any
    target: Any
    routes: Columns
    ng_sets: tuple[Ints, Ints]


class ColumnPool:
    """Within a job, arcs are only added, and always in both directions, so a q-route's arcs keep their numbers.

    Attributes:
        excess: By kind, that of `QRoutePricer` for all arcs, once it is known.
    """

    def __init__(
        self, day: RelaxedDay, tours: Sequence[Tour], stored: StoredPool | None, parameters: PoolParameters
    ) -> None:
        self._day, self._parameters, self.complete = day, parameters, day.size <= parameters.complete
        self.origin, self.target = np.zeros((2, 0), dtype=np.int64)
        self._number = np.full((day.size, day.size), -1, dtype=np.int32)
        self._legs = [day.legs(k, self.origin, self.target) for k in range(day.kinds)]
        self._pricers: dict[int, QRoutePricer] = {}
        self.excess: dict[int, Floats] = {}
        self._keys = np.random.default_rng(0).integers(2**44, size=day.size)
        places = np.zeros(0, np.int32), np.zeros(0, np.float32), np.zeros(0)
        self.routes = Columns(np.zeros(0, np.int64), np.zeros(1, np.int64), *places, np.zeros(0))
        self.ng_sets = NgSets(*stored.ng_sets) if stored else NgSets.blank(matrices(day.day).km)
        if stored is not None:
            self._append(stored.origin.astype(np.int64), stored.target.astype(np.int64))
            self.routes = stored.routes._replace(score=stored.routes.score.copy())
        self.use(*self._first_arcs())
        if stored is not None:
            return
        for k in range(day.kinds):
            part = 1 / np.maximum(1.0, day.unloading(k).step)
            self.add(k, np.column_stack((np.arange(day.size), np.zeros(day.size, np.int64))), part[:, None])
        for tour in (tour for tour in tours if tour.vehicle != CARRIER):
            nodes, parts = np.append(tour.nodes, 0), np.append(day.parts(tour), 0.0)
            for trip in np.split(np.arange(len(nodes)), np.flatnonzero(nodes == 0)[:-1] + 1):
                self.add(tour.vehicle, nodes[trip][None], parts[trip][None])

    def add(self, k: int, paths: Any, parts: Any) -> None:
        """Adds q-routes of a kind, each given as stops with only zeros behind them. Repeats are passed over."""
        width = np.count_nonzero(paths.any(axis=0)) + 1
        paths, parts = paths[:, :width], parts[:, :width]
        paths, parts = paths[paths[:, 0] > 0], np.where(paths > 0, parts, 0)[paths[:, 0] > 0]
        # A hash of the stops and, to 1 in 64, of their parts.
        distinct = np.unique((self._keys[paths] * (1 + 64 * parts).astype(np.int64)).sum(axis=1), return_index=True)[1]
        paths, parts = paths[distinct], parts[distinct]
        before = np.roll(paths, 1, axis=1)
        real = (paths > 0) | (before > 0)
        origin, target = before[real], paths[real]
        if (new := self._number[origin, target] < 0).any():
            self.use(origin[new], target[new])
        known = self.routes
        self.routes = Columns(
            np.concatenate((known.kind, np.full(len(paths), k))),
            np.concatenate((known.first, known.first[-1] + real.sum(axis=1).cumsum())),
            np.concatenate((known.arcs, self._number[origin, target])),
            np.concatenate((known.parts, parts[real]), dtype=np.float32),
            np.concatenate((known.shares, self._shares(real.sum(axis=1), target, parts[real]))),
            np.concatenate((known.score, np.full(len(paths), _FIRST_SCORE))),
        )

    def prune(self) -> None:
        """Cuts the pool down to the q-routes that stops have picked most of late."""
        self.routes.score[:] *= self._parameters.decay
        most = self._parameters.columns * self._day.size
        if len(self.routes.kind) > most:
            self.routes = self._best(most)

    def grow_ng_sets(self, most: int) -> bool:
        """Grows the ng-sets by the cycles of the best columns, up to `most` stops a node. True if they grew."""
        best = np.argsort(-self.routes.score, kind="stable")[
            : int(self._parameters.ng_columns * self._day.size)
        ].tolist()
        stops, first = self.target[self.routes.arcs].tolist(), self.routes.first.tolist()
        wider = self.ng_sets.widened((stops[first[route] : first[route + 1] - 1] for route in best), most)
        if np.array_equal(wider.members, self.ng_sets.members):
            return False
        self.ng_sets, self._pricers = wider, {}
        return True

    def adapt_surrogate(self) -> bool:
        """Fits each kind's surrogate of resources to its best q-routes that use it up. True if one changed."""
        day, routes, changed = self._day, self.routes, False
        if day.resources <= 1:
            return False
        for k in range(day.kinds):
            legs, unloading = self._legs[k], day.unloading(k)
            full = (routes.kind == k) & (self._sums(legs.step, unloading.step) > self._parameters.full)
            weights = np.where(full, routes.score, 0.0)
            if weights.sum() > self._parameters.min_full_score * routes.score.sum():
                use = [self._sums(legs.use[:, r], unloading.use[:, r]) @ weights for r in range(day.resources)]
                if day.adapt_surrogate(k, np.array(use) / weights.sum()):
                    self._legs[k], changed = day.legs(k, self.origin, self.target), True
                    self._pricers.pop(k, None)
        return changed

    def purge(self, units: int) -> None:
        """Drops the columns that the ng-sets or so many units rule out, as they would hold the multipliers down."""
        routes, allowed = self.routes, np.empty(len(self.routes.kind), np.bool_)
        kept = self.ng_sets.kept(self.origin, self.target)
        mark_ng_feasible(routes.first, routes.arcs, kept, self.ng_sets.own[self.target], allowed)
        for k in np.unique(routes.kind).tolist():
            pricer = self.pricer(k, units)
            taken = self._sums(np.floor(self._legs[k].step * pricer.units), np.floor(pricer.need))
            allowed &= (routes.kind != k) | (taken <= pricer.rows)
            if self._day.timed and not self._day.splits:
                in_time, stops = allowed.copy(), self.target[routes.arcs]
                steps = (self._legs[k].step * pricer.units).astype(np.int64)[routes.arcs]
                opens, closes = pricer.windows
                clear_late(
                    routes.first, steps, opens[stops], np.where(stops, closes[stops] + _LATE, pricer.rows), in_time
                )
                allowed &= (routes.kind != k) | in_time
        self.routes = self._only(np.flatnonzero(allowed))

    def stored(self) -> StoredPool:
        """The best q-routes and their arcs, in little memory."""
        routes = self._best(self._parameters.stored * self._day.size)
        needed = np.zeros(len(self.origin), np.bool_)
        needed[routes.arcs] = True
        needed |= needed[self._number[self.target, self.origin]]
        routes = routes._replace(arcs=(needed.cumsum(dtype=np.int32) - 1)[routes.arcs])
        origin, target = (nodes[needed].astype(np.int32) for nodes in (self.origin, self.target))
        return StoredPool(origin, target, routes, (self.ng_sets.own, self.ng_sets.members))

    def pricer(self, k: int, units: int) -> QRoutePricer:
        """The arcs in use, ready for pricing."""
        if k not in self._pricers:
            arcs = self.origin, self.target, self._legs[k]
            coarser = self._parameters.split_coarsening if self._day.splits else 1
            self._pricers[k] = QRoutePricer(self._day, k, *arcs, units, self.ng_sets, self.excess.get(k), coarser)
        return self._pricers[k]

    def network(self, cuts: CapacityCuts) -> Network:
        """The arcs in use and the cuts, as the kernel takes them."""
        day, crossing = self._day, cuts.crossings(self.origin, self.target)
        crossed = crossing.tocsc()
        member_cut, member = np.divmod(np.flatnonzero(cuts.members), day.size)
        unloading = [day.unloading(k) for k in range(day.kinds)]
        return Network(
            self.origin,
            self.target,
            np.stack([legs.cost for legs in self._legs], axis=1),
            np.stack([legs.use for legs in self._legs], axis=1),
            np.stack([day.own_use(k) for k in range(day.kinds)], axis=1),
            crossed.indptr.astype(np.int64),
            crossed.indices.astype(np.int64),
            incidence(crossing),
            member_cut,
            member,
            cuts.needed / cuts.members.sum(axis=1),
            cuts.weights,
            cuts.needed,
            day.vehicle_costs,
            day.day.nodes.carrier,
            np.stack([each.cost for each in unloading], axis=1),
            np.stack([each.use for each in unloading], axis=1),
            day.splits,
        )

    def _sums(self, by_arc: Floats, by_node: Floats) -> Floats:
        """By q-route, a figure of its arcs, and one of its stops in the parts that it serves."""
        routes = self.routes
        each = by_arc[routes.arcs] + routes.parts * by_node[self.target[routes.arcs]]
        return np.asarray(np.add.reduceat(each, routes.first[:-1]))

    def _best(self, most: int) -> Columns:
        return self._only(np.sort(np.argsort(-self.routes.score, kind="stable")[:most]))

    def _only(self, kept: Ints) -> Columns:
        first, lengths = self.routes.first[kept], np.diff(self.routes.first)[kept]
        starts = np.concatenate(([0], lengths.cumsum()))
        places = np.repeat(first - starts[:-1], lengths) + np.arange(starts[-1])
        kind, _, arcs, parts, shares, score = self.routes
        return Columns(kind[kept], starts, arcs[places], parts[places], shares[places], score[kept])

    def _shares(self, lengths: Ints, stops: Any, parts: Any) -> Floats:
        """For each visit of q-routes with so many arcs, the share of the reduced cost that its stop bears."""
        route = np.repeat(np.arange(len(lengths)), lengths)
        if self._day.splits:
            visits = (parts > 0).astype(np.float64)
        else:
            cells = route * self._day.size + stops
            visits = np.bincount(cells)[cells] * (stops > 0)
        return np.asarray(visits / np.bincount(route, visits * parts).clip(_LEAST_SERVED)[route])

    def _first_arcs(self) -> tuple[Ints, Ints]:
        nodes = np.arange(self._day.size)
        count = self._parameters.nearest
        near = np.tile(nodes, (len(nodes), 1)) if self.complete else nearest(self._day.day)[:, 1 : count + 1]
        return np.concatenate((np.zeros_like(nodes), nodes.repeat(near.shape[1]))), np.concatenate(
            (nodes, near.ravel())
        )

    def use(self, origin: Ints, target: Ints) -> None:
        """Brings arcs into use."""
        size, origin, target = self._day.size, origin.astype(np.int64), target.astype(np.int64)
        origin, target = np.divmod(np.unique(np.concatenate((origin * size + target, target * size + origin))), size)
        new = (self._number[origin, target] < 0) & (origin != target)
        self._append(origin[new], target[new])

    def _append(self, origin: Ints, target: Ints) -> None:
        self._number[origin, target] = len(self.origin) + np.arange(len(origin))
        self.origin, self.target = np.concatenate((self.origin, origin)), np.concatenate((self.target, target))
        for k, known in enumerate(self._legs):
            self._legs[k] = Legs(*map(np.concatenate, zip(known, self._day.legs(k, origin, target), strict=True)))
        self._pricers.clear()
