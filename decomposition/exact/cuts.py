"""The cuts of branch, cut and price, which are rows over the routes x[r] of one day, and their separation.

    Entries      sum_r weights[kind of r] * (entries of r into `members`) * x[r] >= lower
    SubsetRow    sum_r floor((visits of r to three `members`) / 2) * x[r] <= 1

The first is the inequality of `kernels.rounded_capacity`. The second (Jepsen et al. 2008) holds because three stops
that are served once each make at most one pair. It has a limited memory (Pecin et al. 2017): a route forgets an odd
visit when it leaves `memory`, which only lowers its coefficient. Branching uses both forms with other limits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Flags, Floats
from fleetfit.core.plan.tour import CARRIER
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE
from fleetfit.decomposition.exact.graph import loads_of
from fleetfit.decomposition.exact.kernels.rounded_capacity import round_sets
from fleetfit.decomposition.exact.parameters import CutParameters
from fleetfit.decomposition.exact.routes import Routes

_ZERO = 1e-6
"""A smaller flow is the solver's noise."""


@dataclass(frozen=True, eq=False)
class Entries:
    """Bounds how often routes enter a set of stops, each time counted with the weight of the route's kind.

    A capacity cut holds for every plan. A `branch` holds only in its part of the search.
    """

    day: int
    members: Flags
    weights: Floats
    lower: float = -math.inf
    upper: float = math.inf
    branch: bool = False


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """Bounds how often routes make a pair of visits to some stops, staying in `memory` between the two.

    As a cut: at most one route visits two of three stops. A `primed` row counts each route's first visit as a pair.
    """

    day: int
    members: Flags
    memory: Flags
    lower: float = -math.inf
    upper: float = 1.0
    branch: bool = False
    primed: bool = False


Cut = Entries | SubsetRow


def coefficients(cuts: Sequence[Cut], routes: Routes) -> Floats:
    """[cut, route] for cuts and routes of the same day."""
    result = np.zeros((len(cuts), len(routes)))
    if entries := {row: cut for row, cut in enumerate(cuts) if isinstance(cut, Entries)}:
        inside = np.array([cut.members for cut in entries.values()]).T[routes.nodes.T]
        entered = (inside[:-1] & ~inside[1:]).sum(axis=0, dtype=np.int16).T  # a route leaves as often as it enters
        result[list(entries)] = entered * np.array([cut.weights for cut in entries.values()])[:, routes.kind]
    if subsets := {row: cut for row, cut in enumerate(cuts) if isinstance(cut, SubsetRow)}:
        members, memory = (np.array([getattr(cut, f) for cut in subsets.values()]).T for f in ("members", "memory"))
        odd = np.tile([cut.primed for cut in subsets.values()], (len(routes), 1))
        pairs = np.zeros(odd.shape, dtype=np.int16)
        for nodes in routes.nodes.T[:-1]:
            pairs += odd & members[nodes]
            odd = (odd & memory[nodes]) ^ members[nodes]
        result[list(subsets)] = pairs.T
    return result


def leg_flows(routes: Routes, values: Floats, size: int, kinds: int) -> Floats:
    """[kind, from, to]: how much each leg is driven."""
    flow = np.zeros((kinds, size, size))
    previous = np.roll(routes.nodes, 1, axis=1)
    np.add.at(flow, (routes.kind[:, None], previous, routes.nodes), values[:, None])
    flow[:, 0, 0] = 0.0
    return flow


def capacity_cuts(
    number: int, day: Day, routes: Routes, values: Floats, most: int, kinds: int, parameters: CutParameters
) -> list[Cut]:
    """Violated rounded capacity inequalities, for sets grown greedily from every stop.

    Each kind's capacity is tried as the divisor. What a carrier could take is not counted.
    """
    driven = routes.kind != CARRIER
    flow = leg_flows(routes[driven], values[driven], len(day.stops) + 1, len(day.vehicles))
    sets, entering = _grown_sets(flow)
    found: list[tuple[float, Entries]] = []
    needed, weights = np.empty(len(sets)), np.empty(entering.shape)
    for whole_load, capacities in zip(*loads_of(day), strict=True):
        load = np.where(np.isinf(day.nodes.carrier), whole_load, 0.0)
        totals = (sets * load).sum(axis=1)
        for divisor in np.unique(capacities[(capacities > 0) & (capacities < load.sum())]) + TOLERANCE:
            round_sets(totals, capacities + TOLERANCE, divisor, needed, weights)
            short = (needed - (weights * entering).sum(axis=1)) / np.maximum(weights.max(axis=1), 1.0)
            for row in np.argsort(-short, kind="stable")[: parameters.capacity_candidates * most]:
                if short[row] > parameters.min_violation:
                    by_kind = np.pad(weights[row], (0, kinds - len(day.vehicles)))
                    found.append((short[row], Entries(number, sets[row], by_kind, float(needed[row]))))
    chosen: list[Cut] = []
    for _, cut in sorted(found, key=lambda pair: -pair[0]):
        if len(chosen) < most and not any(_alike(cut.members, c.members, parameters.min_difference) for c in chosen):
            chosen.append(cut)
    return chosen


def subset_row_cuts(
    number: int, day: Day, routes: Routes, values: Floats, most: int, parameters: CutParameters
) -> list[Cut]:
    """Violated subset-row cuts, each with the least memory that keeps it violated, spread over the stops."""
    size = len(day.stops) + 1
    visits = np.minimum(routes.visits(size), 1.0)
    together = (sparse.csr_array(visits.T * values) @ visits).reshape(size, size)
    first, second = np.nonzero(np.triu((together > _ZERO) & (together < 1 - _ZERO), 1))
    if not len(first):
        return []
    all_three = sparse.csr_array((visits[:, first] * visits[:, second]).T * values) @ visits
    excess = together[first, second, None] + together[first] + together[second] - 2 * all_three - 1
    excess[np.arange(size) <= second[:, None]] = 0.0
    pairs, thirds = np.nonzero(excess > parameters.min_violation)
    cuts: list[Cut] = []
    uses = np.zeros(size, dtype=np.int64)
    least_uses, factor = parameters.triples_per_stop
    for place in np.argsort(-excess[pairs, thirds], kind="stable")[: parameters.triple_candidates * most]:
        triple = [first[pairs[place]], second[pairs[place]], thirds[place]]
        if len(cuts) < most and uses[triple].max() < max(least_uses, factor * most // size):
            uses[triple] += 1
            members = np.isin(np.arange(size), triple)
            cuts.append(SubsetRow(number, members, _memory(members, routes)))
    return cuts


def _memory(members: Flags, routes: Routes) -> Flags:
    """The members, and the stops that a route passes between the two visits of a pair."""
    hits = members[routes.nodes]
    seen = hits.cumsum(axis=1)
    memory = members.copy()
    memory[routes.nodes[(seen % 2 == 1) & (seen < seen[:, -1:])]] = True
    return memory


def _grown_sets(flow: Floats) -> tuple[Flags, Floats]:
    """The distinct sets met in adding the best connected stop again and again, and [set, kind] their entries."""
    size = flow.shape[1]
    both_ways = (flow + flow.transpose(0, 2, 1)).transpose(1, 2, 0)
    into = flow.sum(axis=1).T
    seeds = np.arange(size - 1)
    members, joined = np.zeros((size - 1, size), dtype=np.bool_), np.zeros((size - 1, *into.shape))
    entering, added = np.zeros((size - 1, len(flow))), seeds + 1
    found = {}
    for _ in seeds:
        members[seeds, added] = True
        entering = entering + into[added] - joined[seeds, added]
        joined += both_ways[added]
        found.update({row.tobytes(): entries for row, entries in zip(members, entering, strict=True)})
        added = 1 + np.where(members, -1.0, joined.sum(axis=2))[:, 1:].argmax(axis=1)
    return np.frombuffer(b"".join(found), dtype=np.bool_).reshape(-1, size), np.array(list(found.values()))


def _alike(a: Flags, b: Flags, share: float) -> bool:
    return bool((a ^ b).sum() <= share * min((a & b).sum(), (~a & ~b).sum()))
