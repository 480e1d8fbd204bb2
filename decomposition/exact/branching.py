"""Branching: on the fleet, then on each day's vehicle counts, then on pairs of stops.

    a count n          n <= floor(its value)      or   n >= floor(its value) + 1
    two stops' route   they share one             or   they do not                 (Ryan and Foster 1981)
    two stops' order   the pair is entered once   or   at least twice

Every whole solution lies in one child of each rule. Counts and adjacent pairs are chosen by strong branching on the
restricted master, with the product of the two children's gains as the score (Achterberg 2007).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.problem.legs import matrices
from fleetfit.decomposition.exact.cuts import Cut, Entries, SubsetRow, leg_flows
from fleetfit.decomposition.exact.kernels.arrays import WORD
from fleetfit.decomposition.exact.parameters import scaled
from fleetfit.decomposition.exact.relaxation import WHOLE, Relaxation
from fleetfit.decomposition.exact.scope import Node
from fleetfit.decomposition.exact.supply import Supply

Sides = dict[str, Cut]
"""The two rows of a branch on a pair of stops, each under the words for it."""


def fractional(values: Floats) -> Ints:
    """The places of values that are not whole, the farthest from whole first."""
    distance = np.abs(values - values.round())
    return np.argsort(-distance, kind="stable")[: (distance > WHOLE).sum()]


def child_of(relaxation: Relaxation) -> Node:
    """A child with the node's bounds, and the cuts that bind."""
    node, rows = relaxation.node, relaxation.master.rows
    kept = scaled(relaxation.scope.parameters.columns.child_routes, rows.first_cut - rows.supply.counts)
    relaxation.solution = relaxation.master.keep_routes(relaxation.solution, kept)
    binding = rows.cut_duals(relaxation.solution.duals)
    cuts = [cut for cut in rows.cuts if cut in binding or cut.branch]
    return Node(node.bound, node.lower, node.upper, relaxation.master.routes, cuts, node.depth + 1, parent=node.number)


def narrowed(relaxation: Relaxation, node: Node, column: int, lower: float, upper: float) -> Node:
    """A node with new bounds on a column of the supply, and the bound that the last duals give it."""
    child = replace(node, lower=node.lower.copy(), upper=node.upper.copy())
    child.lower[column], child.upper[column] = lower, upper
    child.branch = f"{_name(relaxation.scope.supply, column)} from {lower:g} to {upper:g}"
    child.bound = max(child.bound, relaxation.bound_within(child.lower, child.upper))
    return child


def by_count(relaxation: Relaxation, columns: Sequence[int]) -> list[Node]:
    """The two children of the column whose rounding hurts the restricted master most."""
    child, node, master = child_of(relaxation), relaxation.node, relaxation.master

    def sides(column: int) -> list[tuple[float, float]]:
        below = max(math.floor(relaxation.solution.supply[column]), node.lower[column])
        return [(node.lower[column], below), (below + 1, node.upper[column])]

    def score(column: int) -> float:
        product = 1.0
        for side in sides(column):
            master.bound_supply(column, *side)
            product *= _gain(relaxation)
        master.bound_supply(column, node.lower[column], node.upper[column])
        return product

    best = max(columns[: relaxation.scope.parameters.candidates], key=score) if len(columns) > 1 else columns[0]
    return [narrowed(relaxation, child, best, *side) for side in sides(best)]


def by_adjacency(relaxation: Relaxation) -> list[Node]:
    """Two stops are entered once if they follow each other, and twice if not. No children if all pairs are settled."""
    child, master, supply = child_of(relaxation), relaxation.master, relaxation.scope.supply
    candidates, most = [], relaxation.scope.parameters.candidates
    for number in range(len(supply.days)):
        flow = adjacent_flow(relaxation, number)
        for place in fractional(flow.ravel())[:most].tolist():
            sides = adjacency_sides(supply, number, divmod(place, len(flow)))
            candidates.append((abs(flow.flat[place] % 1 - 0.5), sides))

    def score(sides: Sides) -> float:
        product = 1.0
        for side in sides.values():
            master.add_cuts([side])
            product *= _gain(relaxation)
            master.drop_cuts([side])
        return product

    nearest_half = [sides for _, sides in sorted(candidates, key=lambda pair: pair[0])[:most]]
    return with_sides(supply, child, max(nearest_half, key=score, default={}))


def by_ryan_foster(relaxation: Relaxation) -> list[Node]:
    """Two stops of one day share a route or they do not (Ryan and Foster). No children if all pairs are settled.

    The pair that lies farthest out and is nearest to half shared is taken: such stops decide the shape of the routes.
    """
    supply, shared = relaxation.scope.supply, shared_flow(relaxation)
    out = np.nan_to_num(matrices(supply.days[0]).km[0], posinf=0.0)
    fraction, least = np.minimum(shared, 1 - shared), relaxation.scope.parameters.min_fraction
    if fraction.max() < max(least, WHOLE):
        return []
    merit = np.where(fraction >= max(least, WHOLE), fraction * (1e-9 + np.minimum.outer(out, out)), 0.0)
    child = child_of(relaxation)
    if not has_room_for_subset_row(child.cuts):
        return []
    return with_sides(supply, child, sharing_sides(supply, divmod(int(merit.argmax()), len(out))))


def adjacent_flow(relaxation: Relaxation, number: int) -> Floats:
    """[i, j] for the stops i < j of a day: how much the master drives between them, in either direction."""
    (routes, values), supply = relaxation.support(), relaxation.scope.supply
    part = routes.day == number
    flow = leg_flows(routes[part], values[part], len(supply.days[number].stops) + 1, supply.types).sum(axis=0)
    flow[0] = flow[:, 0] = 0.0
    return np.triu(flow + flow.T)


def shared_flow(relaxation: Relaxation) -> Floats:
    """[i, j] for the stops i < j of the only day: how much of the master's routes visit both."""
    (day,), (routes, values) = relaxation.scope.supply.days, relaxation.support()
    visits = routes.visits(len(day.stops) + 1)
    shared = np.triu(np.einsum("r,rij->ij", values, (visits[:, :, None] + visits[:, None]) // 2), 1)
    shared[0] = 0.0
    return shared


def adjacency_sides(supply: Supply, number: int, pair: tuple[int, int]) -> Sides:
    """The rows for which two stops of a day follow each other, and do not."""
    members = np.isin(np.arange(len(supply.days[number].stops) + 1), pair)
    row = Entries(number, members, np.ones(supply.types), branch=True)
    return {"adjacent": replace(row, upper=1.0), "not adjacent": replace(row, lower=2.0)}


def sharing_sides(supply: Supply, pair: tuple[int, int]) -> Sides:
    """The rows for which two stops of the only day are on different routes, and on one."""
    size = len(supply.days[0].stops) + 1
    row = SubsetRow(0, np.isin(np.arange(size), pair), np.ones(size, dtype=np.bool_), branch=True)
    return {"on different routes": replace(row, upper=0.0), "on one route": replace(row, primed=True)}


def has_room_for_subset_row(cuts: Sequence[Cut]) -> bool:
    """Whether a label, which has one bit for each subset row of its day, has a bit left."""
    return sum(isinstance(cut, SubsetRow) for cut in cuts) < WORD


def with_sides(supply: Supply, child: Node, sides: Sides) -> list[Node]:
    """A copy of the child for each side, with that row."""
    return [replace(child, cuts=[*child.cuts, row], branch=f"{_pair(supply, row)} {way}") for way, row in sides.items()]


def around_fleet(relaxation: Relaxation) -> tuple[Node, list[Node]]:
    """The node with its fleet fixed at the master's whole values, and nodes that cover every other fleet."""
    fixed, others = child_of(relaxation), []
    for column in relaxation.scope.supply.shared.tolist():
        value = round(relaxation.solution.supply[column])
        for lower, upper in ((fixed.lower[column], value - 1), (value + 1, fixed.upper[column])):
            if lower <= upper:
                others.append(narrowed(relaxation, fixed, column, lower, upper))
        fixed = narrowed(relaxation, fixed, column, value, value)
    return fixed, others


def _name(supply: Supply, column: int) -> str:
    labels = [*(role.label for role in supply.days[0].roles), "carrier"]
    if column < supply.counts:
        return f"{labels[column % supply.types]} out on {supply.days[column // supply.types].name}"
    if column in supply.shared[len(supply.fleet) :]:
        return "drivers"
    return f"{labels[supply.fleet.tolist().index(column)]} owned" if column in supply.fleet else "a sum of vehicles"


def _pair(supply: Supply, row: Cut) -> str:
    return " and ".join(supply.days[row.day].stops[node - 1].customer for node in np.flatnonzero(row.members))


def _gain(relaxation: Relaxation) -> float:
    """How much the master's optimum has risen, up to the node's gap. It only guides the choice."""
    solution = relaxation.master.solve(relaxation.budget)
    rise = math.inf if solution is None else solution.objective - relaxation.solution.objective
    return max(min(rise / relaxation.gap, 1.0), relaxation.scope.parameters.min_score)
