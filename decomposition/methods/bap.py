"""Bertoli, Kilby and Urli's branch and price: a tree over fleet counts, with column generation at each node.

A node is a range of fleets, least_k <= F_k <= most_k (`Node.limits`). Its bound is the greater of its parent's and the
Lagrangian bound L of `fleet/column_generation.py` within that range. The leaves cover all fleets, so

    bound = min(the best plan's cost, the bounds of the open nodes, the bounds of nodes closed without a proof)

holds for every plan. L counts only where each day's pricing is proven. Source: Bertoli, Kilby and Urli.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fleetfit.core.plan import trace
from fleetfit.core.plan.fleet_terms import Fleet, FleetRange
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.exact.day_solver import exact_day_solver
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration
from fleetfit.decomposition.fleet.fleet_search import find_feasible_fleet, solve_integer_master
from fleetfit.decomposition.fleet.horizon import Horizon, open_horizon
from fleetfit.decomposition.fleet.parameters import FleetParameters
from fleetfit.decomposition.methods.exact import is_small
from fleetfit.decomposition.methods.rmh import (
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

WHOLE_DIGITS = 6
"""A count in the optimum of [LM] that is whole to so many decimals is whole within the solver's tolerance."""


def bap(
    problem: Problem,
    run: Run,
    parameters: FleetParameters = FleetParameters(),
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
    exact = exact_day_solver if day_solver is None and is_small(problem) else None
    with open_horizon(problem, run, day_solver or exact, scheduler, checkpoint, resume, parameters) as horizon:
        generation, effort, stages = ColumnGeneration(horizon, printed=printed), horizon.effort, parameters.stages
        if exact is not None:
            effort.trial_length = stages.proving_length
        if printed:
            effort.trial_length = max(effort.trial_length, stages.printed_length / 2)
            route_with_free_vehicles(horizon, generation)
        else:
            initialise(horizon, generation)
        until = stages.tree_until if printed else stages.tree_share * stage_ends(horizon)[1]
        if horizon.router.proves:
            effort.trial_length, until = stages.proving_length, stages.tree_until
        tree = Tree(horizon, generation)
        root = solve_root(horizon, generation)
        run.monitor.report("branching on the fleet")
        bound = tree.search(root.bound, until)
        if not closes(bound, horizon.best.cost):
            solve_integer_master(horizon, stages.master_share)
            find_feasible_fleet(horizon)
        return conclude(horizon, generation, root, bound, None if printed else improve(horizon, bound))


@dataclass(frozen=True)
class Node:
    """The fleets within `limits`.

    Attributes:
        bound: A proven bound on their plans, or minus infinity.
        rank: That of the best of them over the columns known when the node was made: its integer objective.
        parent: The number of its parent in the trace.
    """

    limits: FleetRange
    bound: float
    rank: tuple[float, float] = (0.0, 0.0)
    branch: str = "root"
    depth: int = 0
    parent: int | None = None


class Tree:
    """The open nodes. Columns, route pools and [D] are shared by all of them."""

    def __init__(self, horizon: Horizon, generation: ColumnGeneration) -> None:
        """From now on, the rounds of `generation` belong to the root."""
        self._horizon, self._generation = horizon, generation
        self._open: list[Node] = []
        self._closed_bound = math.inf
        self._number = generation.node = horizon.monitor.next_node()

    @property
    def bound(self) -> float:
        """The proven bound on all plans. A node that was dropped on an estimate still counts with its own bound."""
        return min(self._closed_bound, self._horizon.best.cost, *(node.bound for node in self._open))

    def search(self, root_bound: float, until: float) -> float:
        """Explores nodes up to the fraction `until` of the budget, and returns the proven bound."""
        horizon = self._horizon
        self._visit(Node(horizon.limits, root_bound), until)
        while self._open and horizon.effort.spent < until:
            node = min(self._open, key=lambda node: (node.limits.holds(horizon.best.fleet), node.rank))
            self._open.remove(node)
            self._number = self._generation.node = horizon.monitor.next_node()
            self._visit(node, until)
        return self.bound

    def _visit(self, node: Node, until: float) -> None:
        """Explores a node unless its bound or the budget rules that out, and puts it into the trace."""
        horizon, bound, proven = self._horizon, node.bound, True
        if closes(node.bound, horizon.best.cost):
            outcome = "cut off"
        elif horizon.effort.spent >= until:
            outcome = "out of time"
            self._closed_bound = min(self._closed_bound, bound)
        else:
            outcome, bound = self._explore(node, until)
            proven = horizon.router.proves
            horizon.effort.charge(0.0 if proven else horizon.parameters.stages.node_effort)
        horizon.monitor.report(bound=self.bound)
        step = trace.Node(
            number=self._number,
            parent=node.parent,
            branch=node.branch,
            depth=node.depth,
            bound=bound if math.isfinite(bound) else None,
            proven=proven,
            outcome=outcome,
        )
        horizon.monitor.record(step)

    def _explore(self, node: Node, until: float) -> tuple[str, float]:
        """How the node ended, and its bound, which is an estimate unless the day solver proves its answers."""
        horizon, limits = self._horizon, node.limits
        if self._breaks_a_row(limits):
            return "infeasible", math.inf
        if not self._undecided(limits):
            self._close_leaf(node, until)
            cost = horizon.columns.cost(limits.least)
            return "fleet routed" if cost < math.inf else "no routes", node.bound if horizon.router.proves else cost
        found = self._generation.run(limits, horizon.effort.trial_length, until, horizon.best.cost)
        bound, relaxation = max(node.bound, found.bound), found.relaxation
        if relaxation is None:
            self._closed_bound = min(self._closed_bound, bound)
            return "out of time", bound
        fleet = self._best_within(limits, tuple(round(n) for n in relaxation.fleet.tolist()))
        horizon.best.refit(fleet)
        if closes(bound, horizon.best.cost):
            return "cut off", bound
        if not horizon.router.proves and closes(relaxation.value, horizon.best.cost):
            self._closed_bound = min(self._closed_bound, bound)
            return "dropped on an estimate", relaxation.value
        for branch, child in self._children(limits, relaxation):
            rank = horizon.columns.rank(self._best_within(child, fleet))
            self._open.append(Node(child, bound, rank, branch, node.depth + 1, self._number))
        return "branched", bound if horizon.router.proves else relaxation.value

    def _breaks_a_row(self, limits: FleetRange) -> bool:
        """Whether every fleet in the range is over some limit. A count beyond any use stays at its least."""
        undecided = self._undecided(limits)
        for row in self._horizon.terms.hard_rows:
            best_case = [
                limits.most[k] if a < 0 and k in undecided else limits.least[k] for k, a in enumerate(row.weights)
            ]
            if math.inf not in best_case and row.excess([int(n) for n in best_case]):
                return True
        return False

    def _close_leaf(self, node: Node, until: float) -> None:
        """Routes each day with the node's only fleet. With the fleet decided, the days are independent."""
        horizon, router, fleet = self._horizon, self._horizon.router, node.limits.least
        offers = horizon.under(fleet)
        for days in (horizon.columns.unserved(fleet), offers):
            if not router.refutes(fleet):
                fresh = {day: offers[day] for day in days if not router.longest_call(day, offers[day])}
                router.route(fresh, horizon.effort.trial_length, until)
        horizon.best.refit(fleet)
        if not router.refutes(fleet) and not all(router.is_settled(day, each) for day, each in offers.items()):
            self._closed_bound = min(self._closed_bound, node.bound)

    def _children(self, limits: FleetRange, relaxation: Relaxation) -> Iterator[tuple[str, FleetRange]]:
        """F_k <= n and F_k >= n + 1, for the most fractional count.

        An integer fleet does not end the branching, because a day may mix columns above and below it. Then k is
        the kind that a chosen column exceeds most.
        """

        def priority(k: int) -> tuple[float, float]:
            count = relaxation.fleet[k]
            excess = max((counts[k] - count for _, counts in relaxation.chosen), default=0.0)
            return round(abs(count - round(count)), WHOLE_DIGITS), excess

        k = max(self._undecided(limits), key=priority)
        least, most = limits
        rounded_down = math.floor(relaxation.fleet[k] + 10**-WHOLE_DIGITS)
        n = int(max(least[k], min(rounded_down, most[k] - 1, self._useful(k) - 1)))
        terms, name = self._horizon.terms, self._horizon.problem.roles[k].label
        yield f"{name} <= {n}", FleetRange(least, (*most[:k], n, *most[k + 1 :]))
        yield f"{name} >= {n + 1}", terms.tightened(FleetRange((*least[:k], n + 1, *least[k + 1 :]), most))

    def _undecided(self, limits: FleetRange) -> list[int]:
        return [k for k, (low, high) in enumerate(zip(*limits, strict=True)) if low < min(high, self._useful(k))]

    def _useful(self, k: int) -> float:
        return math.inf if self._horizon.terms.may_idle(k) else self._horizon.most_routes

    def _best_within(self, limits: FleetRange, near: Fleet) -> Fleet:
        start = tuple(int(min(max(n, low), high)) for n, low, high in zip(near, *limits, strict=True))
        return self._horizon.local_search.descend(start if self._horizon.terms.allows(start) else limits.least, limits)
