"""The complete graph of a day, by kind, and its reduced costs. Every proof rests on these, as it must see every arc."""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.decomposition.bounds.capacity_cuts import CapacityCuts
from fleetfit.decomposition.bounds.kernels.edges import Incidence, Prices, lower_to_reduced_costs
from fleetfit.decomposition.bounds.relaxed_day import Legs, RelaxedDay

_MAX_CACHED_ARCS = 1e7
"""Over all kinds. The complete graphs of a larger day are built again for each pricing."""
_BLOCK_ARCS = 40_000
"""The arcs that are worked out at a time, so that the working copies stay in the processor's cache."""


class PricedCuts(NamedTuple):
    """The capacity cuts with a multiplier. `paid` is by [cut, kind]: what one entry earns."""

    paid: Floats
    by_node: Floats
    members: Incidence
    cuts: Incidence

    @classmethod
    def of(cls, cuts: CapacityCuts, multipliers: Floats) -> "PricedCuts":
        """Leaves out the cuts without one."""
        priced = cuts.only(multipliers > 0)
        paid, sets = multipliers[multipliers > 0, None] * priced.weights, priced.sets()
        return cls(paid, sets.T @ paid, incidence(sets), incidence(sets.tocsc()))


def incidence(matrix: Any) -> Incidence:
    """The rows of a compressed sparse matrix, as kernels take them. Unsigned numbers index faster."""
    return Incidence(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))


class AllArcs:
    """The arcs between all nodes."""

    def __init__(self, day: RelaxedDay) -> None:
        self.day = day
        self._legs: dict[int, Legs] = {}

    def legs(self, k: int) -> Legs:
        """A kind's arcs by [origin, target]. Here `use` is by [resource, origin, target]."""
        if k in self._legs:
            return self._legs[k]
        day, size, nodes = self.day, self.day.size, np.arange(self.day.size)
        legs = Legs(np.empty((size, size)), np.empty((day.resources, size, size)), np.empty((size, size)))
        for rows in np.array_split(nodes, math.ceil(size**2 / _BLOCK_ARCS)):
            block = day.legs(k, rows[:, None], nodes[None])
            legs.cost[rows], legs.use[:, rows], legs.step[rows] = block.cost, np.moveaxis(block.use, -1, 0), block.step
        if day.kinds * size**2 < _MAX_CACHED_ARCS:
            self._legs[k] = legs
        return legs

    def forget(self) -> None:
        """After a change of the surrogate resource."""
        self._legs.clear()

    def lower(
        self, least: Floats, legs: Legs, k: int, ends: tuple[Floats, Floats], cuts: PricedCuts, resources: Floats
    ) -> None:
        """Lowers `least` to the reduced costs of a kind's arcs.

        An arc earns `ends[0]` of its origin and `ends[1]` of its target, and half of each cut that holds just one of
        them. It pays for its use of the `resources`.
        """
        half, shared = cuts.by_node[:, k] / 2, np.ascontiguousarray(cuts.paid[:, k])
        prices = Prices(ends[0] + half, ends[1] + half, shared, cuts.members, cuts.cuts, resources)
        lower_to_reduced_costs(legs.cost, legs.use, prices, np.empty(len(least)), least)
