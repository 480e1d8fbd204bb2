"""Closes a node by route enumeration (Baldacci, Christofides and Mingozzi 2008).

Let L be the Lagrangian bound of `relaxation` with at least one route of day d and kind k. A solution that uses such a
route r costs at least `L + (reduced cost of r) - least[d, k]`. So one below the cutoff uses only routes with

    reduced cost of r  <  least[d, k] + cutoff - L

If these are few, set partitioning over the cheapest for each set of stops solves the node. L is `in_use`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.decomposition.exact.cuts import Cut, SubsetRow
from fleetfit.decomposition.exact.master import RouteRows
from fleetfit.decomposition.exact.pricing import MOST_ENUMERATED_STOPS
from fleetfit.decomposition.exact.relaxation import Relaxation
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Node, Scope
from fleetfit.decomposition.exact.supply import DEAREST
from fleetfit.decomposition.routing.parameters import BARE_SEARCH
from fleetfit.models.solvers.highs import MipSettings

_QUICK_MIP = BARE_SEARCH | {"presolve": "off"}


def close_by_enumeration(relaxation: Relaxation, *, last_resort: bool = False) -> None:
    """Raises the node's bound to the cutoff if the routes within its gap are few, and their best mix is found."""
    scope, node, certificate = relaxation.scope, relaxation.node, relaxation.certificate
    p, gap = scope.parameters, scope.cutoff - certificate.bound
    if max(len(day.stops) for day in scope.supply.days) > MOST_ENUMERATED_STOPS or not math.isfinite(gap):
        return
    if gap >= scope.enumeration_gap and not last_resort:
        return
    if (routes := _routes_within(relaxation, p.last_enumerated if last_resort else p.max_enumerated)) is not None:
        cuts = [cut for cut in certificate.rows.cut_duals(certificate.duals) if not cut.branch]
        nodes = None if last_resort else p.enumeration_nodes
        node.bound = max(node.bound, best_partition(scope, node, routes, cuts, relaxation.budget, nodes))
    if not scope.closes(node.bound):
        scope.enumeration_gap = min(scope.enumeration_gap, p.enumeration_retry * gap)


def best_partition(
    scope: Scope, node: Node, routes: Routes, cuts: Sequence[Cut], budget: Budget, max_nodes: int | None
) -> float:
    """Seeks the best solution made of `routes`. Returns a bound on such solutions."""
    strongest = [replace(c, memory=np.ones_like(c.memory)) if isinstance(c, SubsetRow) else c for c in cuts]
    rows = RouteRows(scope.supply, strongest)
    program = rows.program(node.lower, node.upper, integer=True, scale=scope.scale)
    if len(routes):
        costs = np.minimum(rows.costs(routes), DEAREST / scope.scale)
        program.add_columns(costs, 0.0, 1.0, rows.matrix(routes), integer=True)
    outcome = program.solve(budget, MipSettings(cutoff=scope.cutoff, max_nodes=max_nodes, options=_QUICK_MIP))
    if outcome.values is not None:
        scope.consider_routes(outcome.values[: len(node.lower)], routes[outcome.values[len(node.lower) :] > 0.5])
    return outcome.bound


def _routes_within(relaxation: Relaxation, most: int) -> Routes | None:
    """The routes whose reduced cost exceeds their kind's least by less than the gap left with that kind in use."""
    scope, node, budget = relaxation.scope, relaxation.node, relaxation.budget
    rows, duals, least, bound = relaxation.certificate
    by_day = [rows.pricing_duals(duals, day) for day in range(len(scope.supply.days))]
    work, parts = scope.parameters.work_per_route * most, []
    for day, kind in relaxation.pairs:
        column, in_use = day * scope.supply.types + kind, bound
        if relaxation.solution.supply[column] < 1:
            lower = node.lower.copy()
            lower[column] = max(1, lower[column])
            in_use = max(bound, relaxation.bound_within(lower, node.upper))
        if in_use >= scope.cutoff:
            continue
        wanted = by_day[day][kind]._replace(threshold=least[column] + scope.cutoff - in_use)
        if (routes := scope.pricers[day][kind].within(wanted, most, work, budget)) is None:
            return None
        routes.day[:] = day
        parts.append(routes)
        most -= len(routes)
    return Routes.joined(parts)
