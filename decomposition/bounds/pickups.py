"""What pickups imply for the order of a trip's stops, where no delivery is split.

After stop i, what it sends back and what the next stop j gets are both on board, and must fit. Where pickups come last,
no stop that gets something follows one that sends something. A trip then has two phases, so one resource can hold both
loads to their limits: the deliveries use up its first part, and the pickups start from the end of that part.
"""

from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE

_SLACK = 2 * TOLERANCE


class Pickups(NamedTuple):
    """The loads are by [node, dimension], and the capacities by [kind, dimension]."""

    delivered: Floats
    collected: Floats
    capacity: Floats
    last: bool

    @classmethod
    def of(cls, day: Day) -> "Pickups | None":
        """None if they rule out no arc."""
        if day.split_deliveries or not day.has_pickups:
            return None
        nodes, types = day.nodes, day.types
        delivered = np.column_stack((nodes.demand, nodes.extra_demand.sum(axis=1)))
        collected = np.column_stack((nodes.pickup, nodes.extra_pickup))
        capacity = np.column_stack((types.capacity, types.extra_capacity)) + _SLACK
        may_overflow = (delivered.max(axis=0) + collected.max(axis=0) > capacity).any()
        return cls(delivered, collected, capacity, day.pickups_last) if day.pickups_last or may_overflow else None

    def allow(self, k: int, origin: Ints, target: Ints) -> Flags:
        """By arc, whether a trip of kind k may drive it."""
        fits = (self.collected[origin] + self.delivered[target] <= self.capacity[k]).all(axis=-1)
        if self.last:
            fits &= ~(self.collected[origin].any(axis=-1) & self.delivered[target].any(axis=-1))
        return np.asarray(fits)

    def ranges(self, for_deliveries: float, for_pickups: float, own: Floats) -> tuple[Floats, Floats]:
        """By node, the least and the most of a surrogate resource that is used up in the middle of its service.

        Deliveries and pickups have the given weights in it, and a stop by itself uses `own`.
        """
        opens, closes = np.zeros(len(own)), np.ones(len(own))
        if self.last:
            gets, sends = self.delivered.any(axis=1), self.collected.any(axis=1)
            opens = np.where(sends & ~gets, for_deliveries + own / 2, opens)
            closes = np.where(gets & ~sends, 1 - for_pickups - own / 2, closes)
        return opens.clip(0, 1), closes.clip(0, 1)
