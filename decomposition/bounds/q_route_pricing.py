"""The pricing problem of one kind: the least reduced cost of a q-route through each stop.

A trip's arcs use `sum step[a] <= 1` of the surrogate resource (`relaxed_day`). In U `units`, an arc takes

    t[a] = floor(U * step[a]),  but at least 1 between two stops,      and a q-route has  sum t[a] <= U + extra

Rounding down keeps every trip within U. The least of 1 makes the recurrence in `kernels.q_routes` acyclic, and `extra`
is the most arcs of one trip that it can have raised. So every trip is still a q-route. Pricing on a few arcs finds
columns, and pricing on all gives a bound.
"""

import math
from typing import Any

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.decomposition.bounds.kernels.q_routes import (
    Arcs,
    Front,
    Labels,
    Meeting,
    QRoutes,
    fill_buckets,
    join_labels,
)
from fleetfit.decomposition.bounds.ng_sets import NgSets
from fleetfit.decomposition.bounds.relaxed_day import Legs, RelaxedDay

_SLICE = 30_000_000
"""About the labels that one kernel call may compare."""
_SHRINK, _NEARLY_WHOLE, _OVER = 1 - 1e-12, 1e-9, 1e-6
"""Against floating-point error: uses shrink, one this near to a whole unit is that unit, and limits may be passed."""
_EXACT_UNITS = 1.5
"""So many times the units asked for are spent if loads then need no rounding."""


class QRoutePricer:
    """One kind's arcs, forwards and backwards, with the resource in whole units.

    Where deliveries are split, each arc comes twice: after the whole delivery at its origin, and after none.
    """

    def __init__(
        self, day: RelaxedDay, k: int, origin: Ints, target: Ints, legs: Legs, units: int, ng_sets: NgSets
    ) -> None:
        usable, units = np.flatnonzero(np.isfinite(legs.cost)), _fitting(day, k, units)
        origin, target, step = origin[usable], target[usable], legs.step[usable] * units
        between, kept = (origin > 0) & (target > 0), ng_sets.kept(origin, target)
        extra = min(max(day.most_stops[k] - 1, 0), len(np.unique(target[between & (_down(step) == 0)])))
        self.units, self.rows, self._size, self._own = units, units + extra + 1, day.size, ng_sets.own
        self._longest = self.rows // max(1, int(_down(step[between]).min(initial=units))) + 3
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
        filled = []
        for order, arcs in self._sides:
            cost = reduced[order] - np.where(arcs.idle, 0.0, gains[arcs.origin]) if gains.any() else reduced[order]
            arcs, labels, front = arcs._replace(cost=cost), self._labels(max_labels), self._front(max_labels, proves)
            rows = max(1, _SLICE // max(1, len(order) * max_labels**2 // 4))
            for start in range(0, self.rows, rows):
                if start and budget.expired():
                    return None
                fill_buckets(arcs, labels, front, start, min(start + rows, self.rows))
            filled.append(labels)
        shape = self._size, self._longest
        found = QRoutes(np.full(self._size, math.inf), np.zeros(shape, np.int32), np.zeros(shape, np.float32))
        join_labels(filled[0], filled[-1], Meeting(self._own, self.need, gains), found, np.empty(self.rows))
        return found

    def _labels(self, max_labels: int) -> Labels:
        buckets = self.rows * self._size
        dtypes = np.float64, np.int64, np.int32, np.int32, np.int32
        fields: list[Any] = [np.empty(buckets * max_labels + 1, dtype) for dtype in dtypes]
        labels = Labels(np.empty(buckets + 1, np.int32), np.empty(buckets), *fields)
        for field in (labels.first, *fields):
            field[0] = 0
        return labels

    def _front(self, max_labels: int, merges: bool) -> Front:
        shape = self._size, max_labels + 1
        memory, back, parent, fresh = np.empty((4, *shape), np.int64)
        held, ceiling = np.zeros(self._size, np.int64), np.full(self._size, math.inf)
        return Front(held, ceiling, np.empty(shape), memory, back, parent, fresh, merges)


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
