"""Best-first branch, cut and price (Fukasawa et al. 2006; for mixed fleets, Pessoa, Sadykov and Uchoa 2018).

The children of a node cover all of its solutions, so no solution costs less than

    min(the cutoff, the bounds of the open nodes, the bounds of the nodes that were given up)

which is `waiting_bound`. With a fixed fleet the days are independent. Each then gets its own search, and the node's
bound is `the cost of owning + sum_d weight[d] * (the bound of day d)` (`FixedFleet`).
"""

import heapq
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from fleetfit.core.budget import Budget, now
from fleetfit.core.plan import trace
from fleetfit.core.plan.offers import Offer, day_cost, fleet_offers
from fleetfit.core.plan.tour import Tour
from fleetfit.decomposition.exact import branching
from fleetfit.decomposition.exact.cuts import Cut, Entries
from fleetfit.decomposition.exact.enumeration import best_partition, close_by_enumeration
from fleetfit.decomposition.exact.parameters import SearchParameters, scaled
from fleetfit.decomposition.exact.pricing import Pricer
from fleetfit.decomposition.exact.relaxation import Relaxation
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Incumbent, Node, Scope
from fleetfit.decomposition.exact.supply import offer_supply
from fleetfit.decomposition.exact.users_rule import by_users_rule
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.heuristics.common.pool import RoutePool


class BranchAndCut:
    """Proves that nothing is cheaper than the scope's cutoff, which falls with each solution found."""

    def __init__(self, scope: Scope, routes: Routes, cuts: Sequence[Cut] = (), place: Node | None = None) -> None:
        """The root of a search within another takes its depth, its parent and its decision from `place`."""
        self.scope = scope
        self._open: list[tuple[float, int, Node | FixedFleet]] = []
        self._order = count()
        self._given_up = math.inf
        root = Node(-math.inf, scope.supply.lower, scope.supply.upper, routes, cuts)
        self._push(
            root if place is None else replace(root, depth=place.depth, branch=place.branch, parent=place.parent)
        )

    @property
    def waiting_bound(self) -> float:
        """The bound on all but the node being worked on."""
        bound = min(self._given_up, self._open[0][0] if self._open else math.inf)
        return self.scope.cutoff if self.scope.closes(bound) else bound

    @property
    def active(self) -> bool:
        """Whether a step could still achieve something."""
        return bool(self._open) and not self.scope.closes(self._open[0][0])

    @property
    def proven(self) -> bool:
        """Whether nothing is cheaper than the cutoff."""
        return self.scope.closes(self.waiting_bound)

    def run(self, budget: Budget, gap: float = 0.0, pause: float = math.inf) -> None:
        """Takes steps until the search or the budget ends, or the bound is within the share `gap` of the best cost.

        An iteration is one node. The budget's end gives up the node in hand, but at the time `pause` that is finished
        first, so that a later call can go on.
        """
        for _ in count() if budget.iterations is None else range(budget.iterations):
            best = self.scope.best
            if not self.active or budget.expired() or (best and self.waiting_bound > best.cost - gap * abs(best.cost)):
                return
            self.step(budget)
            if pause < math.inf and now() >= pause:
                return

    def step(self, budget: Budget) -> None:
        """Works on the node with the lowest bound, and tells of the new bound and of the node."""
        ended = self.advance(budget)
        if self.scope.on_bound is not None:
            self.scope.on_bound(self.waiting_bound)
        if ended is not None and self.scope.tracer is not None:
            self.scope.tracer.steering.record(ended)

    def advance(self, budget: Budget) -> trace.Node | None:
        """Works on the node with the lowest bound. Returns it as the trace has it, if the search is traced."""
        part, tracer = heapq.heappop(self._open)[2], self.scope.tracer
        children: Sequence[Node | FixedFleet] = ()
        if isinstance(part, Node):
            part.number = 0 if tracer is None else tracer.steering.run.monitor.next_node()
            children = self._divide(part, budget)
        elif part.step(budget):
            children = [part]
        outcome = "branched" if children else "closed" if self.scope.closes(part.bound) else "given up"
        if outcome == "given up":
            self._given_up = min(self._given_up, part.bound)
        for child in children:
            self._push(child)
        if isinstance(part, FixedFleet):
            return part.ended
        if tracer is None:
            return None
        bound = tracer.whole(part.bound)
        return trace.Node(
            number=part.number,
            parent=part.parent,
            branch=part.branch,
            depth=part.depth,
            bound=bound if math.isfinite(bound) else None,
            proven=True,
            outcome="infeasible" if part.bound == math.inf else outcome,
        )

    def _push(self, part: "Node | FixedFleet") -> None:
        if not self.scope.closes(part.bound):
            heapq.heappush(self._open, (part.bound, -next(self._order), part))

    def _divide(self, node: Node, budget: Budget) -> "Sequence[Node | FixedFleet]":
        """Raises a node's bound and returns its children: none if it is closed, or if nothing more can be done."""
        scope, supply = self.scope, self.scope.supply
        if scope.supply_bound(np.zeros(supply.counts), node.lower, node.upper, budget) == math.inf:
            node.bound = math.inf
            return []
        relaxation = Relaxation(scope, node, budget)
        if not self._tighten(relaxation):
            return []
        if children := by_users_rule(relaxation):
            return children
        values = relaxation.solution.supply
        if len(supply.days) > 1:
            if len(columns := branching.fractional(values[supply.shared])):
                return branching.by_count(relaxation, supply.shared[columns].tolist())
            fixed, others = branching.around_fleet(relaxation)
            return [*others, FixedFleet(relaxation, fixed)]
        if (column := relaxation.costly_kind()) is not None:
            return branching.by_count(relaxation, [column])
        if len(columns := branching.fractional(values)):
            return branching.by_count(relaxation, columns.tolist())
        small = len(supply.days[0].stops) <= scope.parameters.pricing.small_day
        if small and (children := branching.by_ryan_foster(relaxation)):
            return children
        if children := branching.by_adjacency(relaxation):
            return children
        close_by_enumeration(relaxation, last_resort=True)
        return []

    def _tighten(self, relaxation: Relaxation) -> bool:
        """Adds cuts while they pay. True if the node is still open and has a solution to branch on."""
        scope, node, supply = self.scope, relaxation.node, self.scope.supply
        p, slow_rounds, before = scope.parameters.cuts, 0, -math.inf
        for round_number in count():
            if not relaxation.converge():
                return False
            self._take_if_whole(relaxation)
            if not scope.closes(node.bound) and len(supply.days) == 1:
                close_by_enumeration(relaxation)
            if scope.closes(node.bound):
                return False
            counts = relaxation.solution.supply[supply.shared if len(supply.days) > 1 else slice(supply.counts)]
            settled = not len(branching.fractional(counts))
            objective = relaxation.solution.objective
            gap = min(scope.cutoff - objective, p.gap_cap * abs(objective))
            if objective - before < (p.min_gain if settled else p.fractional_min_gain) * gap:
                slow_rounds += 1
            before = objective
            if slow_rounds >= (p.slow_rounds if settled else 1) or round_number >= p.rounds:
                break
            if relaxation.costly_kind() is not None:
                break
            # Branching on a fractional count gains more than cuts that slow pricing, above all with parallel arcs.
            fractional_work = 0.0 if relaxation.multigraph else p.fractional_work
            if not relaxation.add_cuts((1.0 if settled else fractional_work) * scope.parameters.cuts.max_work):
                break
        return True

    def _take_if_whole(self, relaxation: Relaxation) -> None:
        routes, values = relaxation.support()
        if len(branching.fractional(values)):
            return
        if len(branching.fractional(relaxation.solution.supply)):
            max_nodes = self.scope.parameters.rounding_nodes
            best_partition(self.scope, relaxation.node, routes, (), relaxation.budget, max_nodes)
        else:
            self.scope.consider_routes(relaxation.solution.supply, routes)


def day_scope(
    pricers: Sequence[Pricer],
    offers: Sequence[Offer],
    tours: Sequence[Tour] | None,
    parameters: SearchParameters,
    threads: Executor | None = None,
) -> Scope:
    """The scope of the pricers' day under given offers. `tours` are its incumbent, if the offers cover them."""
    scope = Scope(offer_supply(pricers[0].day, offers), [pricers], parameters, threads)
    if tours is not None and (cost := day_cost(pricers[0].day, offers, tours)) < math.inf:
        scope.consider(Incumbent(cost, [tours], ()))
    return scope


def _on_own_day(cut: Cut, scope: Scope) -> Cut:
    """The cut in the scope of its day alone. A day without carriers has no kind for them, though other days do."""
    if isinstance(cut, Entries):
        return replace(cut, day=0, weights=cut.weights[: scope.supply.types])
    return replace(cut, day=0)


class FixedFleet:
    """The days of one fleet. Their bounds add up, so their searches do not multiply.

    In the trace, each day's root is a child of the node in which the fleet was fixed.

    Attributes:
        ended: The node of a day that the last step worked on, as the trace has it.
    """

    def __init__(self, relaxation: Relaxation, node: Node) -> None:
        self.scope, self._node, self.bound = relaxation.scope, node, node.bound
        supply = self.scope.supply
        self._fleet, self._shared = (node.lower[each].astype(int).tolist() for each in (supply.fleet, supply.shared))
        self._owning = supply.owning_cost(self._shared)
        self._days: list[BranchAndCut] = []
        self.ended: trace.Node | None = None

    def step(self, budget: Budget) -> bool:
        """Starts the next day's search, or else advances the one with the widest gap. False if none can go on."""
        weights, self.ended = self.scope.supply.weights.tolist(), None
        if len(self._days) < len(weights):
            self._days.append(self._start(len(self._days), budget))
            chosen = len(self._days) - 1
        else:
            gaps = {d: weights[d] * (s.scope.cutoff - s.waiting_bound) for d, s in enumerate(self._days) if s.active}
            if not gaps:
                return False
            chosen = max(gaps, key=gaps.__getitem__)
        self.ended = self._days[chosen].advance(budget)
        if self.ended is not None and self.ended.bound is not None:  # the fleet's own bound holds there too
            self.ended = replace(self.ended, bound=max(self.ended.bound, self.bound))
        if self._days[chosen].proven and self._days[chosen].scope.best is None:
            self.bound = math.inf
        elif len(self._days) == len(weights):
            self._collect(weights)
        return True

    def _start(self, number: int, budget: Budget) -> BranchAndCut:
        day, node, best = self.scope.supply.days[number], self._node, self.scope.best
        offers, p = fleet_offers(day, self._shared), self.scope.parameters
        quick = replace(budget, iterations=scaled(p.heuristic_iterations, len(day.stops) ** 2)).reseeded(number)
        tours = default_day_solver(day, offers, best.tours[number] if best else (), quick, RoutePool()).tours
        scope = day_scope(self.scope.pricers[number], offers, tours, p, self.scope.threads)
        routes = Routes.joined((node.routes[node.routes.day == number], Routes.of(0, tours or ())))
        routes.day[:] = 0
        cuts = [_on_own_day(cut, scope) for cut in node.cuts if cut.day == number]
        if self.scope.tracer is not None:
            scope.tracer = replace(self.scope.tracer, whole=partial(self._whole, number), fleet=self._fleet)
        owned = ", ".join(f"{n} {role.label}" for n, role in zip(self._fleet, day.roles, strict=True) if n)
        return BranchAndCut(scope, routes, cuts, replace(node, branch=f"day {day.name} with {owned or 'none'} owned"))

    def _whole(self, number: int, cost: float) -> float:
        """The least that a plan with this fleet costs if one of its days costs so much. No day costs less than 0."""
        costs = [cost if d == number else search.waiting_bound for d, search in enumerate(self._days)]
        return self._owning + float(np.maximum(costs, 0.0) @ self.scope.supply.weights[: len(costs)])

    def _collect(self, weights: Sequence[float]) -> None:
        """Passes the days' solutions and bounds up, and what is left of the cutoff down."""
        found = [search.scope.best for search in self._days if search.scope.best]
        if len(found) == len(weights):
            cost = self._owning + sum(weight * best.cost for weight, best in zip(weights, found, strict=True))
            self.scope.consider(Incumbent(cost, [best.tours[0] for best in found], self._fleet))
        bounds = [search.waiting_bound for search in self._days]
        total = self._owning + sum(weight * bound for weight, bound in zip(weights, bounds, strict=True))
        self.bound = max(self.bound, total)
        if math.isfinite(total) and not self.scope.closes(total):
            for search, weight, bound in zip(self._days, weights, bounds, strict=True):
                search.scope.cutoff = min(search.scope.cutoff, bound + (self.scope.cutoff - total) / weight)
