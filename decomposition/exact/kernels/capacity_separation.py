"""Separates rounded capacity inequalities by greedy growth (Augerat et al. 1998; Lysgaard, Letchford and Eglese 2004).

A set starts from a stop, and takes in the stop with the most flow to it again and again. A stop with a flow of 1 to
the set adds load and no entry, so the set is only tested once there is no such stop. That is the shrinking of the
literature, and a connected component is met as a set whose neighbours have run out. Each test tries every dimension,
with the set's own load and the capacity of each kind that enters as the divisor. `rounded_capacity` states the
inequality. It holds for any set, so the growth only decides which ones are found.

This serves the Lagrangian bound, whose flows are sparse and whose days are large. `exact.cuts` grows its sets by the
same rule on dense flows, and keeps every set instead of the best few.
"""

import math
from typing import NamedTuple

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.decomposition.exact.kernels.rounded_capacity import coefficient, right_hand_side
from fleetfit.heuristics.common.jit import inlined, kernel, step

_WHOLE_FLOW = 0.97
"""So much flow counts as 1, as the flows are not exact."""
_NO_ENTRIES = 1e-3
"""A kind with fewer entries does not give a divisor."""


class Flow(NamedTuple):
    """Half of the flow between node i and `other[first[i]:first[i + 1]]`, in both directions, by kind."""

    first: Ints
    other: Ints
    half: Floats


class Sizes(NamedTuple):
    """`loads` is by [node, dimension], `holds` by [kind, dimension] and `allowed` by [kind, node].

    A dimension of which every vehicle holds any amount gives the cuts that only ask for one entry. A kind holds no more
    of a set than it is `allowed` to serve.
    """

    loads: Floats
    holds: Floats
    allowed: Flags


class Seeds(NamedTuple):
    """By row: the stops that a set starts with, in order and with a 0 behind them, and the size that it may grow to.

    Attributes:
        order: The growth writes the further stops behind the first.
        bonus: [row of it, node]: what a stop counts for beside its flow. The seeds take these rows by turns.
    """

    order: Ints
    largest: Ints
    bonus: Floats


class Grown(NamedTuple):
    """By [seed, band of sizes]: the most violated cut. `band` gives the band of each size."""

    band: Ints
    size: Ints
    violation: Floats
    needed: Floats
    weights: Floats


class Growth(NamedTuple):
    """One set as it grows. It is all zeros at first.

    Attributes:
        linked: By node, half of its flow to the set, or minus infinity for a member.
        frontier: The stops outside that have flow to the set.
        entering: By kind.
        total: The load by dimension, and `theirs` by [kind, dimension] what each kind may serve of it.
    """

    linked: Floats
    frontier: Ints
    entering: Floats
    total: Floats
    theirs: Floats


@inlined
def _take_in(flow: Flow, sizes: Sizes, growth: Growth, node: int, waiting: int) -> int:
    """Adds a stop to the set. Returns the new length of the frontier."""
    growth.linked[node] = -math.inf
    for arc in range(flow.first[node], flow.first[node + 1]):
        other = flow.other[arc]
        if other and growth.linked[other] == 0:
            growth.frontier[waiting], waiting = other, waiting + 1
        sign = -1.0 if growth.linked[other] < 0 else 1.0
        for k in range(len(growth.entering)):
            growth.entering[k] += sign * flow.half[arc, k]
            growth.linked[other] += flow.half[arc, k]
    for d in range(len(growth.total)):
        growth.total[d] += sizes.loads[node, d]
        for k in range(len(growth.entering)):
            if sizes.allowed[k, node]:
                growth.theirs[k, d] += sizes.loads[node, d]
    return waiting


@step
def _test(sizes: Sizes, growth: Growth, grown: Grown, seed: int, size: int) -> None:
    """Keeps the set's most violated inequality, if that is the best so far in its band."""
    (kinds, dimensions), band = sizes.holds.shape, grown.band[size]
    for d in range(dimensions):
        total = growth.total[d]
        for by in range(kinds + 1):
            divisor = sizes.holds[by, d] if by < kinds else total
            if divisor <= 0 or (by < kinds and (divisor >= total or growth.entering[by] < _NO_ENTRIES)):
                continue
            needed = right_hand_side(total, divisor)
            short, largest = needed, 1.0
            for k in range(kinds):
                if short <= grown.violation[seed, band]:
                    break
                weight = coefficient(min(sizes.holds[k, d], growth.theirs[k, d]), total, divisor, needed)
                short, largest = short - weight * growth.entering[k], max(largest, weight)
            if short / largest > grown.violation[seed, band]:
                grown.violation[seed, band], grown.size[seed, band] = short / largest, size
                grown.needed[seed, band] = needed / largest
                for k in range(kinds):
                    held = min(sizes.holds[k, d], growth.theirs[k, d])
                    grown.weights[seed, band, k] = coefficient(held, total, divisor, needed) / largest


@kernel
def grow(flow: Flow, sizes: Sizes, seeds: Seeds, growth: Growth, grown: Grown) -> None:
    """Grows a set from each seed, and writes the most violated cuts into `grown`."""
    linked, frontier = growth.linked, growth.frontier
    for seed in range(len(seeds.order)):
        linked[:], growth.entering[:], growth.total[:], growth.theirs[:] = 0.0, 0.0, 0.0, 0.0
        order, bonus, waiting = seeds.order[seed], seeds.bonus[seed % len(seeds.bonus)], 0
        for size in range(1, seeds.largest[seed] + 1):
            waiting = _take_in(flow, sizes, growth, order[size - 1], waiting)
            if not order[size]:
                most, kept = -math.inf, 0
                for node in frontier[:waiting]:
                    if linked[node] > 0:
                        frontier[kept], kept = node, kept + 1
                        if linked[node] + bonus[node] > most:
                            most, order[size] = linked[node] + bonus[node], node
                waiting = kept
            if not order[size] or 2 * linked[order[size]] < _WHOLE_FLOW or size == seeds.largest[seed]:
                _test(sizes, growth, grown, seed, size)
            if not order[size]:
                break


@kernel
def choose_sets(order: Ints, grown: Grown, ranked: Ints, overlap: float, crowding: Floats, members: Flags) -> None:
    """Writes the stops of each `ranked` set, whose number is `seed * bands + band`, into its row of `members`.

    A row stays empty if the set's stops are in `overlap` earlier sets of its band, on average. `crowding` counts those.
    """
    for row in range(len(ranked)):
        seed, band = divmod(ranked[row], len(crowding))
        stops, shared = order[seed, : grown.size[seed, band]], 0.0
        for stop in stops:
            shared += crowding[band, stop]
        if shared < overlap * len(stops):
            for stop in stops:
                members[row, stop] = True
                crowding[band, stop] += 1
