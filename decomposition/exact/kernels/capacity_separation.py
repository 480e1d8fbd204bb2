"""Separates rounded capacity inequalities by greedy growth (Augerat et al. 1998).

A set starts from each stop, and takes in the stop with the most flow to it again and again. Every set on the way is
tested in each dimension, with each kind's capacity and the set's own load as the divisor. `rounded_capacity` states
the inequality. It holds for any set, so the growth only decides which ones are found.

This serves the Lagrangian bound, whose flows are sparse and whose days are large. `exact.cuts` grows its sets by the
same rule on dense flows, and keeps every set instead of the best few.
"""

import math
from typing import NamedTuple

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.decomposition.exact.kernels.rounded_capacity import coefficient, right_hand_side
from fleetfit.heuristics.common.jit import kernel


class Flow(NamedTuple):
    """Half of the flow between node i and `other[first[i]:first[i + 1]]`, in both directions, by kind."""

    first: Ints
    other: Ints
    half: Floats


class Grown(NamedTuple):
    """By row: the order in which stops are added, and the most violated cut in each band of sizes.

    Row i of the first rows grows from stop i, to at most `largest` stops. Later rows come with their order, then a 0.
    """

    order: Ints
    size: Ints
    violation: Floats
    needed: Floats
    weights: Floats
    largest: int


_SMALL, _MEDIUM, BANDS = 6, 20, 3
"""Each seed yields its best small, medium and large set, so that large sets do not crowd out the others."""


@kernel
def grow(flow: Flow, loads: Floats, holds: Floats, allowed: Flags, grown: Grown, scratch: Floats, sums: Floats) -> None:
    """`loads` is by [node, dimension] and `holds` by [kind, dimension].

    A dimension of which every vehicle holds any amount gives the cuts that only ask for one entry. A kind holds no more
    of a set than it is `allowed` to serve.
    """
    kinds, dimensions = holds.shape
    entering, total, theirs = sums[:kinds, dimensions], sums[kinds], sums[:kinds]
    for seed in range(1, len(grown.order)):
        given = seed >= len(loads)
        scratch[:], sums[:], node = 0.0, 0.0, grown.order[seed, 0] if given else seed
        scratch[0] = -math.inf  # by node, its flow to the set, or this for the depot and the members
        for size in range(1, len(loads) if given else grown.largest + 1):
            grown.order[seed, size - 1], scratch[node] = node, -math.inf
            for arc in range(flow.first[node], flow.first[node + 1]):
                other = flow.other[arc]
                for k in range(kinds):
                    entering[k] += -flow.half[arc, k] if other and scratch[other] < 0 else flow.half[arc, k]
                    scratch[other] += flow.half[arc, k]
            band = 0 if size <= _SMALL else 1 if size <= _MEDIUM else 2
            for d in range(dimensions):
                total[d] += loads[node, d]
                for k in range(kinds):
                    if allowed[k, node]:
                        theirs[k, d] += loads[node, d]
                for by in range(kinds + 1):
                    divisor = holds[by, d] if by < kinds else total[d]
                    if divisor <= 0 or (by < kinds and divisor >= total[d]):
                        continue
                    needed = right_hand_side(total[d], divisor)
                    if not needed:
                        continue
                    short, largest = needed, 1.0
                    for k in range(kinds):
                        weight = coefficient(min(holds[k, d], theirs[k, d]), total[d], divisor, needed)
                        short, largest = short - weight * entering[k], max(largest, weight)
                    if short / largest > grown.violation[seed, band]:
                        grown.violation[seed, band], grown.size[seed, band] = short / largest, size
                        grown.needed[seed, band] = needed / largest
                        for k in range(kinds):
                            held = min(holds[k, d], theirs[k, d])
                            grown.weights[seed, band, k] = coefficient(held, total[d], divisor, needed) / largest
            node = grown.order[seed, size] if given else scratch.argmax()
            if not node:
                break
