"""Offers a user's branching rule the ways to split a node of branch, cut and price, and makes the children.

Over several days, those are the counts of the fleet. On one day, they are also the counts sent out and the pairs of
stops. A count is offered until it is fixed, and a pair only while it is fractional, so every path of the tree ends.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.decomposition.exact import branching
from fleetfit.decomposition.exact.relaxation import WHOLE, Relaxation
from fleetfit.decomposition.exact.scope import Node
from fleetfit.decomposition.fleet.steering import Branch, Quantity, split_at

Candidate = tuple[Branch, Callable[[float], list[Node]]]
"""A way to split a node, and what makes its children from the value chosen."""


def by_users_rule(relaxation: Relaxation) -> list[Node]:
    """The two children that the rule chooses. No children without a rule, or if it leaves the choice to the search."""
    if (tracer := relaxation.scope.tracer) is None or not tracer.steering.branches:
        return []
    candidates = sorted([*_counts(relaxation), *_pairs(relaxation)], key=lambda each: -each[0].fraction)
    if (choice := tracer.steering.choose([branch for branch, _ in candidates])) is None:
        return []
    place, value = choice
    return candidates[place][1](value)


def _counts(relaxation: Relaxation) -> Iterator[Candidate]:
    supply, node, values = relaxation.scope.supply, relaxation.node, relaxation.solution.supply.tolist()
    day = supply.days[0]
    labels = [*(role.label for role in day.roles), "carrier"]
    counts = {column: Branch("owned", (labels[k],), None, values[column]) for k, column in enumerate(supply.fleet)}
    if len(supply.days) == 1:
        counts |= {k: Branch("sent", (labels[k],), day.name, values[k]) for k in range(supply.types)}

    def children(column: int, value: float) -> list[Node]:
        child, least, most = branching.child_of(relaxation), node.lower[column], node.upper[column]
        n = split_at(value, least, most)
        return [branching.narrowed(relaxation, child, column, *side) for side in ((least, n), (n + 1, most))]

    for column, branch in counts.items():
        if node.upper[column] - node.lower[column] >= 1:
            yield branch, partial(children, column)


def _pairs(relaxation: Relaxation) -> Iterator[Candidate]:
    supply = relaxation.scope.supply
    if len(supply.days) > 1:
        return
    day = supply.days[0]

    def children(on: str, pair: tuple[int, int], _value: float) -> list[Node]:
        sides = (
            branching.adjacency_sides(supply, 0, pair) if on == "adjacent" else branching.sharing_sides(supply, pair)
        )
        return branching.with_sides(supply, branching.child_of(relaxation), sides)

    flows: dict[Quantity, Floats] = {"adjacent": branching.adjacent_flow(relaxation, 0)}
    if branching.has_room_for_subset_row(relaxation.master.rows.cuts):
        flows["together"] = branching.shared_flow(relaxation)
    for on, flow in flows.items():
        for i, j in np.argwhere((flow > WHOLE) & (flow < 1 - WHOLE)).tolist():
            names = day.stops[i - 1].customer, day.stops[j - 1].customer
            yield Branch(on, names, day.name, float(flow[i, j])), partial(children, on, (i, j))
