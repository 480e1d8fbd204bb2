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
from functools import partial
from typing import Any

from fleetfit.core.plan import trace
from fleetfit.core.plan.fleet_terms import Fleet, FleetRange
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour, check_cover
from fleetfit.core.problem.features import refuse_drivers
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.exact.day_solver import exact_day_solver
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration
from fleetfit.decomposition.fleet.fleet_search import find_feasible_fleet, solve_integer_master
from fleetfit.decomposition.fleet.horizon import Horizon, open_horizon
from fleetfit.decomposition.fleet.parameters import FleetParameters
from fleetfit.decomposition.fleet.steering import Branch, BranchingRule, Callback, Steering, split_at, steering_of
from fleetfit.decomposition.methods.exact import is_small
from fleetfit.decomposition.methods.rmh import (
    can_still_prove,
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
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    printed: bool = False,
    parameters: FleetParameters = FleetParameters(),
    branching: BranchingRule | None = None,
    callback: Callback | None = None,
) -> Plan:
    """Plans a fleet by branch and price. The other arguments are those of `rmh`.

    The plan has a lower bound, and may be optimal, only if the day solver proves its answers. By default it is the
    exact one where all days are small enough for that, and otherwise the default heuristic.

    Args:
        branching: Chooses the count on which to split each node.
        callback: Is called after each round and each node.
    """
    refuse_drivers("bap", problem)
    solver = exact_day_solver if day_solver is None and is_small(problem) else day_solver
    with (
        steering_of(problem, run, branching, callback) as steering,
        open_horizon(problem, steering.run, solver, scheduler, checkpoint, resume, parameters) as horizon,
    ):
        steering.on_tours = partial(_add_column, horizon)
        if day_solver is None and solver is not None:
            horizon.effort.trial_length = parameters.stages.proving_length
        return _search(horizon, steering, printed)


def _search(horizon: Horizon, steering: Steering, printed: bool) -> Plan:
    """The stages of `bap`, in order."""
    effort, stages = horizon.effort, horizon.parameters.stages
    generation = ColumnGeneration(horizon, printed=printed, steering=steering)
    if printed:
        effort.trial_length = max(effort.trial_length, stages.printed_length / 2)
        route_with_free_vehicles(horizon, generation)
    else:
        initialise(horizon, generation)
    until = stages.tree_until if printed else stages.tree_share * stage_ends(horizon)[1]
    if horizon.router.proves:
        effort.trial_length, until = stages.proving_length, stages.tree_until
    tree = Tree(horizon, generation, steering)
    root = solve_root(horizon, generation)
    tree.start(root.bound, until)
    if not closes(tree.bound, horizon.best.cost):
        solve_integer_master(horizon, stages.master_share)
        find_feasible_fleet(horizon)
    firmness = None if printed else improve(horizon, tree.bound)
    if can_still_prove(horizon, tree.bound):
        effort.trial_length = stages.proving_length
        tree.reopen(stages.tree_until)
    return conclude(horizon, generation, root, tree.bound, firmness)


def _add_column(horizon: Horizon, day: int, tours: tuple[Tour, ...]) -> None:
    """Takes in a user's checked tours, if they serve the day."""
    check_cover(horizon.days[day], tours)
    if horizon.columns.add(day, tours):
        horizon.best.refit()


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

    def __init__(self, horizon: Horizon, generation: ColumnGeneration, steering: Steering) -> None:
        """From now on, the rounds of `generation` belong to the root."""
        self._horizon, self._generation, self._steering = horizon, generation, steering
        self._open: list[Node] = []
        self._unproven: list[Node] = []
        self._number = generation.node = horizon.monitor.next_node()

    @property
    def bound(self) -> float:
        """The proven bound on all plans. A node that was dropped on an estimate still counts with its own bound."""
        return min([self._horizon.best.cost, *(node.bound for node in (*self._open, *self._unproven))])

    def start(self, root_bound: float, until: float) -> None:
        """Explores the root and then other nodes, up to the fraction `until` of the budget."""
        self._horizon.monitor.report("branching on the fleet")
        self._visit(Node(self._horizon.limits, root_bound), until)
        self._search(until)

    def reopen(self, until: float) -> None:
        """Goes on with the open nodes, and takes up again those that were closed without a proof."""
        self._horizon.monitor.report("branching on the fleet")
        self._open, self._unproven = [*self._open, *self._unproven], []
        self._search(until)

    def _search(self, until: float) -> None:
        horizon = self._horizon
        while self._open and horizon.effort.spent < until:
            node = min(self._open, key=lambda node: (node.limits.holds(horizon.best.fleet), node.rank))
            self._open.remove(node)
            self._number = self._generation.node = horizon.monitor.next_node()
            self._visit(node, until)

    def _leave_unproven(self, node: Node, bound: float) -> None:
        """Closes a node with its gap open. If it is taken up again, the trace shows that as its only child."""
        self._unproven.append(Node(node.limits, bound, node.rank, "again", node.depth + 1, self._number))

    def _visit(self, node: Node, until: float) -> None:
        """Explores a node unless its bound or the budget rules that out, and puts it into the trace."""
        horizon, bound, proven = self._horizon, node.bound, True
        if closes(node.bound, horizon.best.cost):
            outcome = "cut off"
        elif horizon.effort.spent >= until:
            outcome = "out of time"
            self._leave_unproven(node, bound)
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
        self._steering.record(step)

    def _explore(self, node: Node, until: float) -> tuple[str, float]:
        """How the node ended, and its bound, which is an estimate unless the day solver proves its answers."""
        horizon, limits = self._horizon, node.limits
        if self._breaks_a_row(limits):
            return "infeasible", math.inf
        if not self._undecided(limits):
            settled = self._close_leaf(node, until)
            cost = horizon.columns.cost(limits.least)
            bound = node.bound if horizon.router.proves and not settled else cost
            return "fleet routed" if cost < math.inf else "no routes", bound
        found = self._generation.run(limits, horizon.effort.trial_length, until, horizon.best.cost)
        bound, relaxation = max(node.bound, found.bound), found.relaxation
        if relaxation is None:
            self._leave_unproven(node, bound)
            return "out of time", bound
        fleet = self._best_within(limits, tuple(round(n) for n in relaxation.fleet.tolist()))
        horizon.best.refit(fleet)
        if closes(bound, horizon.best.cost):
            return "cut off", bound
        if not horizon.router.proves and closes(relaxation.value, horizon.best.cost):
            self._leave_unproven(node, bound)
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

    def _close_leaf(self, node: Node, until: float) -> bool:
        """Routes each day with the node's only fleet, which makes the days independent. True if the cost is proven."""
        horizon, router, fleet = self._horizon, self._horizon.router, node.limits.least
        offers, length = horizon.under(fleet), horizon.effort.trial_length
        for days in (horizon.columns.unserved(fleet), offers):
            if not router.refutes(fleet):
                fresh = {day: offers[day] for day in days if router.is_due(day, offers[day], length)}
                router.route(fresh, length, until)
        horizon.best.refit(fleet)
        settled = router.refutes(fleet) or all(router.is_settled(day, each) for day, each in offers.items())
        if not settled:
            self._leave_unproven(node, node.bound)
        return settled

    def _children(self, limits: FleetRange, relaxation: Relaxation) -> Iterator[tuple[str, FleetRange]]:
        """F_k <= n and F_k >= n + 1, for the count that the user's rule chooses, or else the most fractional.

        An integer fleet does not end the branching, because a day may mix columns above and below it. Then k is
        the kind that a chosen column exceeds most.
        """

        def priority(k: int) -> tuple[float, float]:
            count = relaxation.fleet[k]
            excess = max((counts[k] - count for _, counts in relaxation.chosen), default=0.0)
            return round(abs(count - round(count)), WHOLE_DIGITS), excess

        (least, most), terms, roles = limits, self._horizon.terms, self._horizon.problem.roles
        kinds = sorted(self._undecided(limits), key=priority, reverse=True)
        candidates = [Branch("owned", (roles[k].label,), None, float(relaxation.fleet[k])) for k in kinds]
        place, value = self._steering.choose(candidates) or (0, candidates[0].value)
        k, name = kinds[place], roles[kinds[place]].label
        n = split_at(value, least[k], min(most[k], self._useful(k)))
        yield f"{name} <= {n}", FleetRange(least, (*most[:k], n, *most[k + 1 :]))
        yield f"{name} >= {n + 1}", terms.tightened(FleetRange((*least[:k], n + 1, *least[k + 1 :]), most))

    def _undecided(self, limits: FleetRange) -> list[int]:
        return [k for k, (low, high) in enumerate(zip(*limits, strict=True)) if low < min(high, self._useful(k))]

    def _useful(self, k: int) -> float:
        return math.inf if self._horizon.terms.may_idle(k) else self._horizon.most_routes

    def _best_within(self, limits: FleetRange, near: Fleet) -> Fleet:
        start = tuple(int(min(max(n, low), high)) for n, low, high in zip(near, *limits, strict=True))
        return self._horizon.local_search.descend(start if self._horizon.terms.allows(start) else limits.least, limits)
