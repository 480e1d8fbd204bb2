"""Local search over fleets, each priced with the columns that are known. It routes nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from fleetfit.core.plan.fleet_terms import Fleet, FleetRange
from fleetfit.decomposition.fleet.allowed import fully_staffed
from fleetfit.decomposition.fleet.columns import ColumnPool


@dataclass(frozen=True)
class LocalSearch:
    """The neighbourhoods of a fleet, and descent through them. A move changes one of at most `most_kinds` kinds.

    With `drivers_only`, the vehicles stay as they are.
    """

    columns: ColumnPool
    most_kinds: int
    drivers_only: bool = False

    def descend(self, fleet: Fleet, limits: FleetRange | None = None) -> Fleet:
        """The fleet reached by adding, removing or swapping one vehicle or driver while that improves its rank."""
        fleet = self.staffed(fleet)
        rank, limits = self.columns.rank(fleet), limits or self.columns.terms.limits
        while True:
            for moves in (self.steps, self.swaps):
                ranked = [(self.columns.rank(other), other) for other in moves(fleet) if limits.holds(other)]
                if ranked and min(ranked)[0] < rank:
                    rank, fleet = min(ranked)
                    break
            else:
                return fleet

    def staffed(self, fleet: Sequence[int]) -> Fleet:
        """The fleet with drivers that suit the known columns, if it has no counts of them yet."""
        terms = self.columns.terms
        if not terms.bases or terms.drivers(fleet):
            return tuple(fleet)
        in_use = np.minimum(fleet, self.columns.table()[:, 2:].max(axis=0, initial=0)).astype(int).tolist()
        return replace(self, drivers_only=True).descend((*fleet, *terms.drivers(fully_staffed(terms, in_use))))

    def movable(self, fleet: Fleet) -> list[int]:
        """The kinds that a move may change: all, or among very many, those most owned and most used by columns."""
        if self.drivers_only:
            return []
        if len(fleet := self.columns.terms.vehicles(fleet)) <= self.most_kinds:
            return list(range(len(fleet)))
        used, spare = self.columns.table()[:, 2:].sum(axis=0), np.subtract(fleet, self.columns.terms.limits.least)
        order = [k for k in np.lexsort((-used, spare <= 0)).tolist() if used[k] or spare[k] > 0]
        idle = [k for k in order if not used[k]][: self.most_kinds // 2]
        return sorted([*idle, *(k for k in order if used[k])][: self.most_kinds]) or [0]

    def steps(self, fleet: Fleet) -> Iterator[Fleet]:
        """The allowed fleets with one vehicle or one driver more or fewer."""
        kinds = [*self.movable(fleet), *self._driver_places(fleet)]
        return (other for change in (1, -1) for k in kinds for other in self.changed(fleet, (k, change)))

    def swaps(self, fleet: Fleet) -> Iterator[Fleet]:
        """The allowed fleets in which one vehicle is of another kind, or one driver has another base."""
        pairs = [*permutations(self.movable(fleet), 2), *permutations(self._driver_places(fleet)[: self.most_kinds], 2)]
        return (other for new, old in pairs if fleet[old] for other in self.changed(fleet, (new, 1), (old, -1)))

    def changed(self, fleet: Fleet, *changes: tuple[int, int]) -> Iterator[Fleet]:
        """The fleet after each (place, change in count), and again with the vehicles' crews, where that is allowed."""
        terms = self.columns.terms
        if terms.allows(moved := shifted(fleet, *changes)):
            yield moved
        if terms.bases and (crews := np.subtract(terms.vehicles(moved), terms.vehicles(fleet)) @ terms.crews[0]).any():
            crewed = shifted(moved, *enumerate(crews.astype(int).tolist(), len(terms.fixed)))
            yield from filter(terms.allows, [crewed])

    def _driver_places(self, fleet: Fleet) -> list[int]:
        """The places in a fleet that count drivers, for the bases that have any or whose kinds some column uses."""
        terms = self.columns.terms
        if not terms.bases:
            return []
        used = (self.columns.table()[:, 2:].sum(axis=0) + terms.vehicles(fleet)) @ terms.crews[0] + terms.drivers(fleet)
        return [len(terms.fixed) + base for base in np.argsort(-used, kind="stable").tolist() if used[base]]


def shifted(fleet: Sequence[int], *changes: tuple[int, int]) -> Fleet:
    """The fleet after each (place, change in count)."""
    counts = list(fleet)
    for k, change in changes:
        counts[k] += change
    return tuple(counts)
