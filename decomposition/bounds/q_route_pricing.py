"""The pricing problem of one kind: the least reduced cost of a q-route through each stop.

A trip's arcs use `sum step[a] <= 1` of the surrogate resource (`relaxed_day`). In U `units`, an arc takes

    t[a] = floor(U * step[a]),  but at least 1 between two stops,      and a q-route has  sum t[a] <= U + extra

Rounding down keeps every trip within U. The least of 1 makes the recurrence in `kernels.q_routes` acyclic, and `extra`
is the most that it can have added to one trip. So every trip is still a q-route.

Pricing on a few arcs finds columns, and pricing on all gives a bound. `price_all` gets the second from the first: once
every label that an absent arc could carry is dominated at its target, that arc would change no label.
"""

import math
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.decomposition.bounds.kernels.q_routes import (
    Arcs,
    Front,
    Labels,
    Meeting,
    Profiles,
    QRoutes,
    fill_buckets,
    join_labels,
    open_arcs,
)
from fleetfit.decomposition.bounds.kernels.two_cycles import Table, fill_table, join_tables
from fleetfit.decomposition.bounds.ng_sets import NgSets
from fleetfit.decomposition.bounds.relaxed_day import Legs, RelaxedDay
from fleetfit.decomposition.bounds.resolution import TWO_CYCLE_LABELS

_SLICE = 30_000_000
"""About the labels that one kernel call may compare."""
_SHRINK, _NEARLY_WHOLE, _OVER = 1 - 1e-12, 1e-9, 1e-6
"""Against floating-point error: uses shrink, one this near to a whole unit is that unit, and limits may be passed."""
_EXACT_UNITS = 1.5
"""So many times the units asked for are spent if loads then need no rounding."""
_BLOCKS = 48
"""Absent arcs are first tested on so many blocks of units."""


class Side(NamedTuple):
    """The arcs in one direction with their reduced costs, and the labels that they lead to."""

    arcs: Arcs
    labels: Labels | Table


class QRoutePricer:
    """One kind's arcs, forwards and backwards, with the resource in whole units.

    Where deliveries are split, each arc comes twice: after the whole delivery at its origin, and after none.
    """

    def __init__(
        self,
        day: RelaxedDay,
        k: int,
        origin: Ints,
        target: Ints,
        legs: Legs,
        units: int,
        ng_sets: NgSets,
        excess: Floats | None = None,
        coarser: int = 1,
    ) -> None:
        """`excess` is by node: the most that any arc to it gains by taking 1 unit. By default, any of these arcs.

        With units that are so many times `coarser`, it quickly finds about the same q-routes, but proves nothing.
        """
        usable, units = np.flatnonzero(np.isfinite(legs.cost)), max(1, _fitting(day, k, units) // coarser)
        origin, target, step = origin[usable], target[usable], legs.step[usable] * units
        between, kept = (origin > 0) & (target > 0), ng_sets.kept(origin, target)
        excess, raised = np.zeros(day.size) if excess is None else excess.copy(), between & (step < 1)
        np.maximum.at(excess, target[raised], 1 - step[raised])
        extra = math.ceil(np.sort(excess)[::-1][: max(day.most_stops[k] - 1, 0)].sum() - _NEARLY_WHOLE)
        self._relaxes = coarser == 1
        if not self._relaxes:
            extra //= 2 * coarser  # less than in proportion, as coarse units lose more in rounding down
        self.units, self.rows, self._size, self._own = units, units + extra + 1, day.size, ng_sets.own
        self._longest = self.rows // max(1, int(_down(step[between]).min(initial=units))) + 3
        self._blank, self._splits = ng_sets.is_blank, day.splits
        self.need = day.unloading(k).step * units * _SHRINK
        opens, closes = day.ranges(k)
        self._sides = []
        for tails, heads, first, last in ((origin, target, opens, closes), (target, origin, 1 - closes, 1 - opens)):
            loaded = np.flatnonzero(step + self.need[tails] <= units + _OVER)
            arcs = np.concatenate((loaded, np.flatnonzero(tails))) if day.splits else loaded
            order = np.argsort(heads[arcs], kind="stable")
            arcs, idle = arcs[order], order >= len(loaded)
            taken = np.maximum(_down(step[arcs] + np.where(idle, 0.0, self.need[tails[arcs]])), between[arcs])
            starts = np.searchsorted(heads[arcs], np.arange(day.size + 1))
            earliest = np.floor(first * units * _SHRINK).astype(np.int64)
            latest = np.floor(last * units + _OVER).astype(np.int64) + extra
            froms = tails[arcs].astype(np.int32)
            offsets = froms - taken * np.int32(day.size)
            side = Arcs(starts, froms, offsets, kept[arcs], idle, np.empty(0), earliest, latest, self._own)
            self._sides.append((usable[arcs], side))
            if day.symmetric:
                break

    def price(self, reduced: Floats, gains: Floats, max_labels: int, budget: Budget, *, proves: bool) -> QRoutes | None:
        """The best q-route through each stop, under the `reduced` costs of the arcs. None if time runs out.

        `gains` is by node, for a whole delivery that the arcs do not bear. A node keeps `max_labels` labels at a time.
        """
        forward = self.fill(0, reduced, gains, max_labels, budget, proves=proves)
        return forward and self.finish(forward, reduced, gains, max_labels, budget, proves=proves)

    @property
    def windows(self) -> tuple[Ints, Ints]:
        """By node, the fewest and the most units that a q-route has used there."""
        return self._sides[0][1].opens, self._sides[0][1].closes

    def among(self, stops: Flags) -> "QRoutePricer":
        """The same for q-routes that visit only these stops."""
        fewer = copy(self)
        fewer._sides = [(order, arcs._replace(closes=np.where(stops, arcs.closes, -1))) for order, arcs in self._sides]
        return fewer

    def fill(
        self, side: int, reduced: Floats, gains: Floats, max_labels: int, budget: Budget, *, proves: bool
    ) -> Side | None:
        """The labels of side 0, which is forwards, or of side 1. None if time runs out."""
        assert self._relaxes or not proves
        order, arcs = self._sides[side]
        cost = reduced[order] - np.where(arcs.idle, 0.0, gains[arcs.origin]) if gains.any() else reduced[order]
        arcs, rows = arcs._replace(cost=cost), max(1, _SLICE // max(1, len(order) * max_labels**2 // 4))
        forgets = not self._splits and (self._blank or max_labels <= TWO_CYCLE_LABELS)
        labels = self._table() if forgets else self._labels(max_labels)
        front = self._front(max_labels, proves)
        for start in range(0, self.rows, rows):
            if start and budget.expired():
                return None
            if isinstance(labels, Table):
                fill_table(arcs, labels, start, min(start + rows, self.rows))
            else:
                fill_buckets(arcs, labels, front, start, min(start + rows, self.rows))
        return Side(arcs, labels)

    def finish(
        self, forward: Side, reduced: Floats, gains: Floats, max_labels: int, budget: Budget, *, proves: bool
    ) -> QRoutes | None:
        """Joins the forward labels with backward ones. None if time runs out."""
        symmetric = len(self._sides) == 1
        backward = forward if symmetric else self.fill(1, reduced, gains, max_labels, budget, proves=proves)
        if backward is None:
            return None
        shape = self._size, self._longest
        found = QRoutes(np.full(self._size, math.inf), np.zeros(shape, np.int32), np.zeros(shape, np.float32))
        if isinstance(forward.labels, Labels) and isinstance(backward.labels, Labels):
            join_labels(
                forward.labels, backward.labels, Meeting(self._own, self.need, gains), found, np.empty(self.rows)
            )
        elif isinstance(forward.labels, Table) and isinstance(backward.labels, Table):
            join_tables(
                forward.arcs, forward.labels, backward.arcs, backward.labels, found, np.empty(self._size, np.int64)
            )
            found.parts[:] = 1.0
        return found

    def open_arcs(self, forward: Side, reduced: Floats, taken: Any, used: Flags, margin: float) -> None:
        """Marks as `used` each absent arc within `margin` of making a forward label. The arrays are by [node, node]."""
        (arcs, labels), units, nodes = forward, np.arange(self.rows), np.arange(self._size)
        if isinstance(labels, Table):
            cheapest, ceiling = labels.costs.reshape(-1, 2)[self._size :].T
        else:
            cheapest, ceiling = np.minimum.accumulate(labels.cheapest.reshape(self.rows, -1)), labels.ceiling
        cheapest, ceiling = (each.reshape(self.rows, -1).T.copy() for each in (cheapest, ceiling))
        # A label that arrives early waits, and one that arrives late is lost.
        np.minimum(ceiling, ceiling[nodes, arcs.opens.clip(max=self.rows - 1), None], out=ceiling)
        ceiling[units > arcs.closes[:, None]] = -math.inf
        ceiling += margin
        block = math.ceil(self.rows / _BLOCKS)
        starts = units[::block]
        coarse = Profiles(np.minimum.reduceat(cheapest, starts, axis=1), np.maximum.reduceat(ceiling, starts, axis=1))
        open_arcs(reduced, taken, Profiles(cheapest, ceiling), coarse, block, used)

    def _table(self) -> Table:
        buckets = (self.rows + 1) * self._size
        return Table(np.empty(2 * buckets), np.empty(buckets, np.int32))

    def _labels(self, max_labels: int) -> Labels:
        buckets = self.rows * self._size
        dtypes = np.float64, np.int64, np.int32, np.int32, np.int32
        fields: list[Any] = [np.empty(buckets * max_labels + 1, dtype) for dtype in dtypes]
        labels = Labels(np.empty(buckets + 1, np.int32), np.empty(buckets), np.zeros(buckets), *fields)
        for field in (labels.first, *fields):
            field[0] = 0
        return labels

    def _front(self, max_labels: int, merges: bool) -> Front:
        shape = self._size, max_labels + 1
        memory, back, parent, fresh = np.empty((4, *shape), np.int64)
        held, ceiling = np.zeros(self._size, np.int64), np.full(self._size, math.inf)
        return Front(held, ceiling, np.empty(shape), memory, back, parent, fresh, merges)


class CompletePricer:
    """Prices one kind's q-routes over all arcs, with the work of those that matter.

    Attributes:
        used: [origin, target]: the arcs that pricing starts with. It adds those that it turns out to need.
        excess: As in `QRoutePricer`, for all arcs.
    """

    def __init__(self, day: RelaxedDay, k: int, legs: Legs, units: int, used: Flags, max_used: float) -> None:
        """Once the share `max_used` of all arcs is in use, it uses all."""
        self._max_used = max_used
        self._day, self._k, self._legs, self._units, self.used = day, k, legs, units, used
        step = legs.step * _fitting(day, k, units)
        self._taken = np.maximum(_down(step), 1)
        self.excess = np.append(0.0, 1 - step[1:, 1:].min(axis=0, initial=1.0, where=np.isfinite(legs.cost[1:, 1:])))
        used[0] = used[:, 0] = True

    def price(
        self, reduced: Floats, gains: Floats, ng_sets: NgSets, max_labels: int, budget: Budget, margin: float = 0.0
    ) -> QRoutes | None:
        """As `QRoutePricer.price`, for `reduced` by [origin, target]. No trip costs less than the least of its costs.

        The first test of the absent arcs also takes those that miss by less than `margin`, which often saves a pass.
        """
        day, used, (cost, _, step) = self._day, self.used, self._legs
        while not budget.expired():
            if day.splits or used.mean() > self._max_used:
                used[:] = True
            arcs = np.flatnonzero(used)
            legs, costs = Legs(cost.ravel()[arcs], np.empty(0), step.ravel()[arcs]), reduced.ravel()[arcs]
            pricer = QRoutePricer(day, self._k, *np.divmod(arcs, day.size), legs, self._units, ng_sets, self.excess)
            if (forward := pricer.fill(0, costs, gains, max_labels, budget, proves=True)) is None:
                break
            if len(arcs) < used.size:
                pricer.open_arcs(forward, reduced, self._taken, used, margin)
                margin = 0.0
            if np.count_nonzero(used) == len(arcs):
                return pricer.finish(forward, costs, gains, max_labels, budget, proves=True)
        return None


def _down(units: Floats) -> Any:
    return np.floor(units * _SHRINK + _NEARLY_WHOLE).astype(np.int32)


def _fitting(day: RelaxedDay, k: int, units: int) -> int:
    """Whole loads of a small vehicle need no rounding: twice the capacity then holds the arcs' half loads exactly."""
    plain = day.resources == day.loads.shape[1] == 1 and not day.timed and not day.splits
    if plain and (day.loads == day.loads.round()).all():
        divisor = max(1, int(np.gcd.reduce(day.loads[:, 0].astype(np.int64))))
        exact = 2 * day.holds[k, 0] / divisor
        if exact <= _EXACT_UNITS * units:
            return math.ceil(exact)
    return units
