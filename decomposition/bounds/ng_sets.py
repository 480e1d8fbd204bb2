"""The ng-sets of q-routes (Baldacci, Mingozzi and Roberti 2011), grown where cycles occur (Roberti and Mingozzi 2014).

A route that moves to node j remembers `(M & N[j]) | {j}`, where M is what it remembered before, and it may not move to
a stop in M. So a cycle on stop i is ruled out just when i is in N[j] for every j on the cycle. An elementary route has
no cycle, so any sets are valid. N[j] is `members[j]`, and a stop's bit in a memory is `own[stop]`.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats, Ints

MAX_SIZE = 30
"""The room for stops in one ng-set, beside the node itself."""
_BITS = 63


class NgSets:
    """`members[node]` lists the node itself and then the stops of its ng-set, filled up with 0.

    Stops that are far apart share a bit, so an ng-set never holds two stops that have the same.
    """

    def __init__(self, own: Ints, members: Ints) -> None:
        self.own, self.members = own, members

    @classmethod
    def blank(cls, km: Floats) -> "NgSets":
        """Nothing is remembered. Each stop gets the bit whose nearest holder is farthest from it."""
        nearest, bits = np.full((_BITS, len(km)), np.inf), np.zeros(len(km), np.int64)
        for stop in range(1, len(km)):
            bits[stop] = bit = nearest[:, stop].argmax()
            np.minimum(nearest[bit], np.minimum(km[stop], 1e300), out=nearest[bit])
        members = np.zeros((len(km), MAX_SIZE + 1), np.int64)
        members[:, 0] = np.arange(len(km))
        return cls(np.where(members[:, 0] > 0, 1 << bits, 0), members)

    @property
    def is_blank(self) -> bool:
        """Whether no node remembers any stop."""
        return not self.members[:, 1].any()

    def kept(self, origin: Ints, target: Ints) -> Ints:
        """By arc, the bits of the stops in the ng-sets of both of its ends."""
        return np.zeros(len(origin), np.int64) if self.is_blank else self._shared[origin, target]

    @cached_property
    def _shared(self) -> Ints:
        nodes, places = np.nonzero(self.members)
        size, stops = len(self.own), self.members[nodes, places]
        knows = sparse.csr_array((np.ones(len(nodes), np.int64), (nodes, stops)), shape=(size, size))
        return np.asarray((knows @ (knows * self.own).T).toarray())

    def widened(self, routes: Iterable[Sequence[int]], most: int) -> "NgSets":
        """Sets that rule out the cycles of these routes, the first ones first, within `most` stops a node."""
        most = min(most, MAX_SIZE)
        own, members = self.own.tolist(), [[stop for stop in row if stop] for row in self.members.tolist()]
        for stop, between in (cycle for route in routes for cycle in _cycles(route)):
            lacking = [members[node] for node in set(between) if stop not in members[node]]
            if all(len(row) <= most and own[stop] not in [own[other] for other in row] for row in lacking):
                for row in lacking:
                    row.append(stop)
        return NgSets(self.own, np.array([row + [0] * (MAX_SIZE + 1 - len(row)) for row in members], np.int64))


def _cycles(route: Sequence[int]) -> list[tuple[int, Sequence[int]]]:
    """Each stop that comes again, and the stops in between. The shortest cycles come first."""
    last: dict[int, int] = {}
    cycles = []
    for place, stop in enumerate(route):
        if stop in last:
            cycles.append((stop, route[last[stop] + 1 : place]))
        last[stop] = place
    return sorted(cycles, key=lambda cycle: len(cycle[1]))
