"""The capacity and connectivity cuts of the Lagrangian bound.

    sum_k weights[k] * (entries of kind k into the set `members`) >= needed

Each is the inequality of `exact.kernels.rounded_capacity`, divided by its largest coefficient. It is taken for each
load, for service time against the shift, and for stops against `max_stops`. A dimension without a limit gives the
connectivity cut: the set is entered at least once. A stop that a carrier could take counts for nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.parameters import Count, Parameters, Positive
from fleetfit.core.problem.legs import matrices
from fleetfit.decomposition.bounds.kernels.subgradient import Network
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay
from fleetfit.decomposition.exact.kernels.capacity_separation import BANDS, Flow, Grown, grow


@dataclass(frozen=True, kw_only=True)
class SeparationParameters(Parameters):
    """The numbers that steer the search for capacity cuts.

    Attributes:
        min_flow: Arcs with less flow are left out of the search.
        min_violation: The least violation of a new cut, whose largest coefficient is 1.
        max_set: The most stops in a set that is grown along the flow.
        max_overlap: A set is passed over if its stops are in so many new sets of its size, on average.
    """

    min_flow: float = 1e-3
    min_violation: Positive = 0.05
    max_set: Count = 80
    max_overlap: Positive = 1.5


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


def violated_cuts(
    day: RelaxedDay, net: Network, flow: Floats, known: CapacityCuts, parameters: SeparationParameters
) -> CapacityCuts:
    """New cuts that `flow`, by [arc, kind], breaks. A stop that a carrier could take needs nothing."""
    used = np.flatnonzero(flow.sum(axis=1) > parameters.min_flow)
    ends = np.concatenate((net.origin[used], net.target[used]))
    order = np.argsort(ends, kind="stable")
    others = np.concatenate((net.target[used], net.origin[used]))[order]
    halves = Flow(np.searchsorted(ends[order], np.arange(day.size + 1)), others, np.tile(flow[used], (2, 1))[order] / 2)

    loads = np.column_stack((np.ones(day.size), day.loads, day.service, np.ones(day.size)))
    loads[np.isfinite(day.day.nodes.carrier)] = 0.0
    holds = np.column_stack((np.full(day.kinds, np.inf), day.holds, day.shift, day.day.types.max_stops))
    given = _outside_in(day)
    order = np.vstack((np.zeros((day.size, day.size), np.int64), given))
    shape, largest = (len(order), BANDS), min(day.size - 1, parameters.max_set)
    violation = np.full(shape, parameters.min_violation)
    found_cuts = np.zeros(shape, np.int64), violation, np.zeros(shape), np.zeros((*shape, day.kinds))
    grown, sums = Grown(order, *found_cuts, largest), np.empty((day.kinds + 1, loads.shape[1] + 1))
    grow(halves, loads, holds, np.ascontiguousarray(day.allowed), grown, np.empty(day.size), sums)

    seen = {members.tobytes() + weights.tobytes() for members, weights in zip(*known[:2], strict=True)}
    crowding, found = np.zeros((BANDS, day.size)), []
    for seed, band in zip(*np.unravel_index(np.argsort(-grown.violation, axis=None), shape), strict=True):
        if not (size := grown.size[seed, band]):
            break
        stops = grown.order[seed, :size]
        if crowding[band, stops].mean() < parameters.max_overlap or seed >= day.size:
            members = np.zeros(day.size, dtype=np.bool_)
            members[stops] = True
            if (key := members.tobytes() + grown.weights[seed, band].tobytes()) not in seen:
                seen.add(key)
                crowding[band, stops] += 1
                found.append((members, grown.weights[seed, band], grown.needed[seed, band]))
    return CapacityCuts(*map(np.array, zip(*found, strict=True))) if found else CapacityCuts.none(day.size, day.kinds)


def _outside_in(day: RelaxedDay) -> Ints:
    """Orders that no flow suggests: from the farthest stop inwards, over all stops and over those that bar a kind."""
    farthest = np.argsort(-matrices(day.day).km[0, 1:], kind="stable") + 1
    groups = [np.ones(day.size, np.bool_), *np.unique(~day.allowed, axis=0)]
    orders = [farthest[group[farthest]] for group in groups]
    return np.array([np.pad(order, (0, day.size - len(order))) for order in orders if len(order)])
