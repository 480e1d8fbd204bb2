"""The capacity and connectivity cuts of the Lagrangian bound.

    sum_k weights[k] * (entries of kind k into the set `members`) >= needed

Each is the inequality of `exact.kernels.rounded_capacity`, divided by its largest coefficient. It is taken for each
load, for service time against the shift, and for stops against `max_stops`. A dimension without a limit gives the
connectivity cut: the set is entered at least once. A stop that a carrier could take counts for nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.parameters import Count, Parameters, Positive
from fleetfit.core.problem.legs import matrices
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay
from fleetfit.decomposition.exact.kernels.capacity_separation import (
    Flow,
    Grown,
    Growth,
    Seeds,
    Sizes,
    choose_sets,
    grow,
)


@dataclass(frozen=True, kw_only=True)
class SeparationParameters(Parameters):
    """The numbers that steer the search for capacity cuts.

    Attributes:
        min_flow: Arcs with less flow are left out of the search.
        min_violation: The least violation of a new cut, whose largest coefficient is 1.
        seeds: The most stops from which sets grow in one search.
        max_set: The most stops in most of those sets.
        large_every: One seed in so many grows without that limit.
        regrown: The most known sets that grow further in one search.
        bands: Each seed yields its best set up to each of these sizes, and beyond, so that none crowd out the others.
        max_overlap: A set is passed over if its stops are in so many new sets of its band, on average.
        noise: The most that chance adds to a stop's flow when the next stop is chosen.
    """

    min_flow: float = 5e-3
    min_violation: Positive = 0.05
    seeds: Count = 60
    max_set: Count = 120
    large_every: Count = 8
    regrown: int = 15
    bands: tuple[int, ...] = (6, 20, 60, 180)
    max_overlap: Positive = 1.5
    noise: float = 0.1


class CapacityCuts(NamedTuple):
    """Cut c: the entries into `members[c]`, each counted with `weights[c]` of its kind, are at least `needed[c]`."""

    members: Flags
    weights: Floats
    needed: Floats

    @classmethod
    def none(cls, nodes: int, kinds: int) -> "CapacityCuts":
        """No cuts."""
        return cls(np.zeros((0, nodes), dtype=np.bool_), np.zeros((0, kinds)), np.zeros(0))

    def only(self, kept: Flags) -> "CapacityCuts":
        """Some of the cuts."""
        return CapacityCuts(self.members[kept], self.weights[kept], self.needed[kept])

    def joined(self, more: "CapacityCuts") -> "CapacityCuts":
        """These cuts, and then more."""
        return CapacityCuts._make(map(np.concatenate, zip(self, more, strict=True)))

    def sets(self) -> sparse.csr_array:
        """`members` as a sparse matrix."""
        cut, node = np.divmod(np.flatnonzero(self.members), self.members.shape[1])
        first = np.searchsorted(cut, np.arange(len(self.needed) + 1))
        return sparse.csr_array((np.ones(len(node)), node, first), shape=self.members.shape)

    def crossings(self, origin: Ints, target: Ints) -> sparse.csr_array:
        """[cut, arc]: 1 where the set holds just one end of the arc."""
        ends, signs = np.column_stack((origin, target)).ravel(), np.tile([1.0, -1.0], len(origin))
        shape = self.members.shape[1], len(origin)
        crossed = self.sets() @ sparse.csc_array((signs, ends, np.arange(0, len(ends) + 1, 2)), shape=shape)
        crossed.eliminate_zeros()
        crossed.data[:] = 1.0
        return crossed


class Separator:
    """The search for one day's violated cuts. A stop that a carrier could take needs nothing."""

    def __init__(self, day: RelaxedDay, parameters: SeparationParameters) -> None:
        self._day, self._parameters, self._rng = day, parameters, np.random.default_rng(0)
        loads = np.column_stack((np.ones(day.size), day.loads, day.service, np.ones(day.size)))
        loads[np.isfinite(day.day.nodes.carrier)] = loads[0] = 0.0
        holds = np.column_stack((np.full(day.kinds, np.inf), day.holds, day.shift, day.day.types.max_stops))
        binding = (loads.sum(axis=0) > holds.min(axis=0)) | (np.arange(holds.shape[1]) == 0)
        # Kinds that hold the same are one class, which may serve what any of them may.
        traits = np.hstack((holds, day.day.types.allowed))
        _, first, classes = np.unique(traits, return_index=True, return_inverse=True, axis=0)
        self._classes = classes.reshape(-1)
        self._in_class = self._classes[:, None] == np.arange(len(first))
        sizes = loads[:, binding], holds[first][:, binding], self._in_class.T @ day.allowed
        self._sizes = Sizes(*map(np.ascontiguousarray, sizes))
        self._fills = (loads / holds.max(axis=0)).max(axis=1)
        self._given = _outside_in(day)

    def violated(self, origin: Ints, target: Ints, flow: Floats, known: CapacityCuts) -> CapacityCuts:
        """New cuts that `flow`, by [arc, kind], breaks."""
        p, size, kinds = self._parameters, self._day.size, len(self._sizes.holds)
        seeds, dimensions = self._seeds(known), self._sizes.loads.shape[1]
        shape = len(seeds.order), len(p.bands) + 1
        bands, violation = np.searchsorted(p.bands, np.arange(size)), np.full(shape, p.min_violation)
        grown = Grown(bands, np.zeros(shape, np.int64), violation, np.zeros(shape), np.zeros((*shape, kinds)))
        sums = np.empty(kinds), np.empty(dimensions), np.empty((kinds, dimensions))
        growth = Growth(np.empty(size), np.empty(size, np.int64), *sums)
        grow(self._halves(origin, target, flow @ self._in_class), self._sizes, seeds, growth, grown)

        ranked = np.argsort(-violation, axis=None, kind="stable")[: np.count_nonzero(grown.size)]
        members = np.zeros((len(ranked), size), np.bool_)
        choose_sets(seeds.order, grown, ranked, p.max_overlap, np.zeros((shape[1], size)), members)
        weights = np.ascontiguousarray(grown.weights.reshape(-1, kinds)[ranked][:, self._classes])
        found = CapacityCuts(members, weights, grown.needed.ravel()[ranked])
        found, seen = found.only(np.asarray(members.any(axis=1))), set(_keys(known))
        new = np.zeros(len(found.needed), np.bool_)
        for number, key in enumerate(_keys(found)):
            new[number] = key not in seen
            seen.add(key)
        return found.only(new)

    def _halves(self, origin: Ints, target: Ints, flow: Floats) -> Flow:
        used = np.flatnonzero(flow.sum(axis=1) > self._parameters.min_flow)
        ends = np.concatenate((origin[used], target[used]))
        order = np.argsort(ends, kind="stable")
        first, others = np.searchsorted(ends[order], np.arange(self._day.size + 1)), (target[used], origin[used])
        return Flow(first, np.concatenate(others)[order], np.tile(flow[used], (2, 1))[order] / 2)

    def _seeds(self, known: CapacityCuts) -> Seeds:
        """Single stops and known sets, both by chance, and the given orders."""
        p, size, rng = self._parameters, self._day.size, self._rng
        stops = rng.permutation(size - 1)[: p.seeds] + 1
        sets = [np.flatnonzero(known.members[cut]) for cut in rng.permutation(len(known.needed))[: p.regrown]]
        order = np.zeros((len(stops) + len(sets) + len(self._given), size), np.int64)
        order[: len(stops), 0] = stops
        for row, start in zip(order[len(stops) :], sets + self._given, strict=True):
            row[: len(start)] = start
        largest = np.where(np.arange(len(stops)) % p.large_every, p.max_set, size)
        largest = np.array([*largest, *(len(each) + p.max_set for each in sets), *map(len, self._given)])
        # By flow alone, by the slack of the inequality without its rounding, and by chance.
        bonus = np.stack((np.zeros(size), self._fills / 2, p.noise / 2 * rng.random(size)))
        return Seeds(order, largest.clip(max=size - 1), bonus)


def _keys(cuts: CapacityCuts) -> list[bytes]:
    numbers = np.ascontiguousarray(np.column_stack((cuts.weights, cuts.needed)))
    rows = np.column_stack((np.packbits(cuts.members, axis=1), numbers.view(np.uint8)))
    return [row.tobytes() for row in rows]


def _outside_in(day: RelaxedDay) -> list[Ints]:
    """Orders that no flow suggests: from the farthest stop inwards, over all stops and over those that bar a kind."""
    farthest = np.argsort(-matrices(day.day).km[0, 1:], kind="stable") + 1
    groups = {group.tobytes(): group for group in (np.ones(day.size, np.bool_), *~day.allowed)}
    return [farthest[group[farthest]] for group in groups.values() if group[1:].any()]
