"""Local search over fleets, each priced with the columns that are known. It routes nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from fleetfit.core.plan.fleet_terms import Fleet, FleetRange
from fleetfit.decomposition.fleet.columns import ColumnPool


@dataclass(frozen=True)
class LocalSearch:
    """The neighbourhoods of a fleet, and descent through them. A move changes one of at most `most_kinds` kinds."""

    columns: ColumnPool
    most_kinds: int

    def descend(self, fleet: Fleet, limits: FleetRange | None = None) -> Fleet:
        """The fleet reached by adding, removing or swapping one vehicle for as long as that improves its rank."""
        rank, limits = self.columns.rank(fleet), limits or self.columns.terms.limits
        while True:
            for moves in (self.steps, self.swaps):
                ranked = [(self.columns.rank(other), other) for other in moves(fleet) if limits.holds(other)]
                if ranked and min(ranked)[0] < rank:
                    rank, fleet = min(ranked)
                    break
            else:
                return fleet

    def movable(self, fleet: Fleet) -> list[int]:
        """The kinds that a move may change: all, or among very many, those most owned and most used by columns."""
        if len(fleet) <= self.most_kinds:
            return list(range(len(fleet)))
        used, spare = self.columns.table()[:, 2:].sum(axis=0), np.subtract(fleet, self.columns.terms.limits.least)
        order = [k for k in np.lexsort((-used, spare <= 0)).tolist() if used[k] or spare[k] > 0]
        idle = [k for k in order if not used[k]][: self.most_kinds // 2]
        return sorted([*idle, *(k for k in order if used[k])][: self.most_kinds]) or [0]

    def steps(self, fleet: Fleet) -> Iterator[Fleet]:
        """The allowed fleets with one vehicle more or fewer."""
        moved = (shifted(fleet, (k, change)) for change in (1, -1) for k in self.movable(fleet))
        return filter(self.columns.terms.allows, moved)

    def swaps(self, fleet: Fleet) -> Iterator[Fleet]:
        """The allowed fleets in which one vehicle is of another kind."""
        moved = (shifted(fleet, (new, 1), (old, -1)) for new, old in permutations(self.movable(fleet), 2) if fleet[old])
        return filter(self.columns.terms.allows, moved)


def shifted(fleet: Sequence[int], *changes: tuple[int, int]) -> Fleet:
    """The fleet after each (kind, change in count)."""
    counts = list(fleet)
    for k, change in changes:
        counts[k] += change
    return tuple(counts)
