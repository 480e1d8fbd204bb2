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
from fleetfit.decomposition.exact.cuts import Entries, SubsetRow, leg_flows
from fleetfit.decomposition.exact.kernels.arrays import WORD
from fleetfit.decomposition.exact.parameters import scaled
from fleetfit.decomposition.exact.relaxation import WHOLE, Relaxation
from fleetfit.decomposition.exact.scope import Node
from fleetfit.decomposition.exact.supply import Supply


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
    routes, values = relaxation.support()
    candidates, most = [], relaxation.scope.parameters.candidates
    for number, day in enumerate(supply.days):
        size, part = len(day.stops) + 1, routes.day == number
        flow = leg_flows(routes[part], values[part], size, supply.types).sum(axis=0)
        flow[0] = flow[:, 0] = 0.0
        both = np.triu(flow + flow.T).ravel()
        for place in fractional(both)[:most].tolist():
            members = np.isin(np.arange(size), divmod(place, size))
            row = Entries(number, members, np.ones(supply.types), branch=True)
            candidates.append((abs(both[place] % 1 - 0.5), [replace(row, upper=1.0), replace(row, lower=2.0)]))

    def score(sides: Sequence[Entries]) -> float:
        product = 1.0
        for side in sides:
            master.add_cuts([side])
            product *= _gain(relaxation)
            master.drop_cuts([side])
        return product

    nearest_half = [sides for _, sides in sorted(candidates, key=lambda pair: pair[0])[:most]]
    return [
        replace(child, cuts=[*child.cuts, side], branch=f"{_pair(supply, side)} {word}")
        for side, word in zip(max(nearest_half, key=score, default=[]), ("adjacent", "not adjacent"), strict=False)
    ]


def by_ryan_foster(relaxation: Relaxation) -> list[Node]:
    """Two stops of one day share a route or they do not (Ryan and Foster). No children if all pairs are settled.

    The pair that lies farthest out and is nearest to half shared is taken: such stops decide the shape of the routes.
    """
    (day,) = relaxation.scope.supply.days
    routes, values = relaxation.support()
    size = len(day.stops) + 1
    visits, out = routes.visits(size), np.nan_to_num(matrices(day).km[0], posinf=0.0)
    shared = np.einsum("r,rij->ij", values, (visits[:, :, None] + visits[:, None]) // 2)
    fraction = np.triu(np.minimum(shared, 1 - shared), 1)
    fraction[0] = 0.0
    least = relaxation.scope.parameters.min_fraction
    if fraction.max() < least:
        return []
    merit = np.where(fraction >= least, fraction * (1e-9 + np.minimum.outer(out, out)), 0.0)
    members = np.isin(np.arange(size), divmod(int(merit.argmax()), size))
    row, child = SubsetRow(0, members, np.ones(size, dtype=np.bool_), branch=True), child_of(relaxation)
    if sum(isinstance(cut, SubsetRow) for cut in child.cuts) >= WORD:
        return []
    sides = {"on different routes": replace(row, upper=0.0), "on one route": replace(row, primed=True)}
    pair = _pair(relaxation.scope.supply, row)
    return [replace(child, cuts=[*child.cuts, side], branch=f"{pair} {word}") for word, side in sides.items()]


def around_fleet(relaxation: Relaxation) -> tuple[Node, list[Node]]:
    """The node with its fleet fixed at the master's whole values, and nodes that cover every other fleet."""
    fixed, others = child_of(relaxation), []
    for column in relaxation.scope.supply.fleet.tolist():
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
    return f"{labels[supply.fleet.tolist().index(column)]} owned" if column in supply.fleet else "a sum of vehicles"


def _pair(supply: Supply, row: Entries | SubsetRow) -> str:
    return " and ".join(supply.days[row.day].stops[node - 1].customer for node in np.flatnonzero(row.members))


def _gain(relaxation: Relaxation) -> float:
    """How much the master's optimum has risen, up to the node's gap. It only guides the choice."""
    solution = relaxation.master.solve(relaxation.budget)
    rise = math.inf if solution is None else solution.objective - relaxation.solution.objective
    return max(min(rise / relaxation.gap, 1.0), relaxation.scope.parameters.min_score)
