"""Bertoli, Kilby and Urli's branch and price: a tree over fleet counts, with column generation at each node."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fleetfit.core.plan import trace
from fleetfit.core.plan.fleet_terms import FleetRange
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration
from fleetfit.decomposition.fleet.columns import Fleet
from fleetfit.decomposition.fleet.fleet_search import find_feasible_fleet, solve_integer_master
from fleetfit.decomposition.fleet.horizon import Horizon, open_horizon
from fleetfit.decomposition.methods.rmh import (
    PRINTED_DEPTH,
    closes,
    conclude,
    improve,
    initialise,
    route_with_free_vehicles,
    solve_root,
    stage_ends,
)
from fleetfit.heuristics.common.protocol import DaySolver
from fleetfit.models.masters.fleet_dual import Relaxation

PROVING_DEPTH = 0.5
"""A day solver that proves its answers stops by itself, so its calls may be long."""

NODE_EFFORT = 1e-3
"""What a node without a proof counts for under an iteration budget, even if it calls no day solver."""


def bap(
    problem: Problem,
    run: Run,
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    printed: bool = False,
) -> Plan:
    """Plans a fleet by branch and price. The keyword arguments are those of `rmh`.

    The plan has a lower bound, and may be optimal, only if the day solver proves its answers. By default it is the
    exact one where all days are small enough for that, and otherwise the default heuristic.
    """
    exact = None if day_solver is not None else _exact_solver(problem)
    with open_horizon(problem, run, day_solver or exact, scheduler, checkpoint, resume) as horizon:
        generation, effort = ColumnGeneration(horizon, printed=printed), horizon.effort
        if exact is not None:
            effort.probe = PROVING_DEPTH
        if printed:
            effort.probe = max(effort.probe, PRINTED_DEPTH / 2)
        (route_with_free_vehicles if printed else initialise)(horizon, generation)
        choosing = 0.97 if printed else 0.8 * stage_ends(horizon)[1]
        if horizon.proves:
            effort.probe, choosing = PROVING_DEPTH, 0.97
        root = solve_root(horizon, generation)
        run.monitor.report("branching on the fleet")
        bound = Tree(horizon, generation, root.bound).search(choosing)
        if not closes(bound, horizon.cost):
            solve_integer_master(horizon)
            find_feasible_fleet(horizon)
        still_open = horizon.cost < math.inf and not closes(bound, horizon.cost)
        return conclude(horizon, generation, root, bound, improve(horizon) if still_open and not printed else None)


@dataclass(frozen=True)
class Node:
    """The fleets within `limits`.

    Attributes:
        bound: A proven bound on their plans, or minus infinity.
        rank: That of the best of them over the options known when the node was made: its integer objective.
    """

    limits: FleetRange
    bound: float
    rank: tuple[float, float] = (0.0, 0.0)
    branch: str = "root"
    depth: int = 0


class Tree:
    """The open nodes. Options, route pools and [D] are shared by all of them."""

    def __init__(self, horizon: Horizon, generation: ColumnGeneration, bound: float) -> None:
        self._horizon, self._generation = horizon, generation
        self._open = [Node(horizon.terms.tightened(horizon.terms.limits), bound)]
        self._closed_bound = math.inf

    @property
    def bound(self) -> float:
        """The proven bound on all plans. A node that was dropped on an estimate still counts with its own bound."""
        return min(self._closed_bound, self._horizon.cost, *(node.bound for node in self._open))

    def search(self, until: float) -> float:
        """Explores nodes up to the fraction `until` of the budget, and returns the proven bound."""
        horizon = self._horizon
        while self._open and horizon.effort.spent < until:
            node = min(self._open, key=lambda node: (node.limits.holds(horizon.fleet), node.rank))
            self._open.remove(node)
            outcome, bound = "cut off", node.bound
            if not closes(node.bound, horizon.cost):
                outcome, bound = self._explore(node, until)
                horizon.effort.charge(0.0 if horizon.proves else NODE_EFFORT)
            known = bound if math.isfinite(bound) else None
            horizon.monitor.record(
                trace.Node(branch=node.branch, depth=node.depth, bound=known, proven=horizon.proves, outcome=outcome)
            )
            horizon.monitor.report(bound=self.bound)
        return self.bound

    def _explore(self, node: Node, until: float) -> tuple[str, float]:
        """How the node ended, and its bound, which is an estimate unless the day solver proves its answers."""
        horizon, limits = self._horizon, node.limits
        if self._breaks_a_row(limits):
            return "infeasible", math.inf
        if not self._undecided(limits):
            self._close_leaf(node, until)
            cost = horizon.columns.cost(limits.least)
            return "fleet routed" if cost < math.inf else "no routes", node.bound if horizon.proves else cost
        found = self._generation.run(limits, horizon.effort.probe, until, horizon.cost)
        bound, relaxation = max(node.bound, found.bound), found.relaxation
        if relaxation is None:
            self._open.append(node)
            horizon.effort.charge(NODE_EFFORT)
            return "out of time", bound
        fleet = self._best_within(limits, tuple(round(n) for n in relaxation.fleet.tolist()))
        horizon.refit(fleet)
        if closes(bound, horizon.cost):
            return "cut off", bound
        if not horizon.proves and closes(relaxation.value, horizon.cost):
            self._closed_bound = min(self._closed_bound, bound)
            return "dropped on an estimate", relaxation.value
        for branch, child in self._children(limits, relaxation):
            rank = horizon.columns.rank(self._best_within(child, fleet))
            self._open.append(Node(child, bound, rank, branch, node.depth + 1))
        return "branched", bound if horizon.proves else relaxation.value

    def _breaks_a_row(self, limits: FleetRange) -> bool:
        """Whether every fleet in the range is over some limit. A count beyond any use stays at its least."""
        undecided = self._undecided(limits)
        for row in self._horizon.terms.hard_rows:
            kindest = [
                limits.most[t] if a < 0 and t in undecided else limits.least[t] for t, a in enumerate(row.weights)
            ]
            if math.inf not in kindest and row.excess([int(n) for n in kindest]):
                return True
        return False

    def _close_leaf(self, node: Node, until: float) -> None:
        """With the fleet decided the days are independent, so each is simply routed with it."""
        horizon, fleet = self._horizon, node.limits.least
        offers = horizon.under(fleet)

        def refuted() -> bool:
            return any(horizon.is_settled(day, offers[day]) for day in horizon.unserved(fleet))

        for days in (horizon.unserved(fleet), offers):
            if not refuted():
                fresh = {day: offers[day] for day in days if not horizon.depth_reached(day, offers[day])}
                horizon.route(fresh, horizon.effort.probe, until)
        horizon.refit(fleet)
        if not refuted() and not all(horizon.is_settled(day, each) for day, each in offers.items()):
            self._closed_bound = min(self._closed_bound, node.bound)

    def _children(self, limits: FleetRange, relaxation: Relaxation) -> Iterator[tuple[str, FleetRange]]:
        """F_t <= n and F_t >= n + 1, for the most fractional count.

        An integer fleet does not end the branching, because a day may mix options above and below it. Then t is
        the type that a chosen option exceeds most.
        """

        def claim(t: int) -> tuple[float, float]:
            count = relaxation.fleet[t]
            excess = max((counts[t] - count for _, counts in relaxation.chosen), default=0.0)
            return round(abs(count - round(count)), 6), excess

        t = max(self._undecided(limits), key=claim)
        least, most = limits
        n = int(max(least[t], min(math.floor(relaxation.fleet[t] + 1e-6), most[t] - 1, self._useful(t) - 1)))
        terms, name = self._horizon.terms, self._horizon.problem.roles[t].label
        yield f"{name} <= {n}", FleetRange(least, (*most[:t], n, *most[t + 1 :]))
        yield f"{name} >= {n + 1}", terms.tightened(FleetRange((*least[:t], n + 1, *least[t + 1 :]), most))

    def _undecided(self, limits: FleetRange) -> list[int]:
        return [t for t, (low, high) in enumerate(zip(*limits, strict=True)) if low < min(high, self._useful(t))]

    def _useful(self, t: int) -> float:
        return math.inf if self._horizon.terms.may_idle(t) else self._horizon.most_routes

    def _best_within(self, limits: FleetRange, near: Fleet) -> Fleet:
        start = tuple(int(min(max(n, low), high)) for n, low, high in zip(near, *limits, strict=True))
        return self._horizon.columns.descend(start if self._horizon.terms.allows(start) else limits.least, limits)


def _exact_solver(problem: Problem) -> DaySolver | None:
    from fleetfit.decomposition.exact.day_solver import exact_day_solver
    from fleetfit.decomposition.methods.exact import is_small, supports

    return exact_day_solver if supports(problem) and is_small(problem) else None
