"""The Lagrangian bound of one node, by column generation and rounds of cuts.

Dualise the rows of `master` for stops and cuts, with any duals y of the right signs and right-hand sides b. Let
least[d, k] be a lower bound on the reduced cost of every route of day d and kind k, from exact pricing. Then every
solution in the node costs at least

    y b  +  min over the supply, within the node's bounds, of  (its cost + sum_{d, k} least[d, k] * n[d, k])

The first term is `RouteRows.dual_objective`, and the second `Scope.supply_bound`. This is the Lagrangian bound of
column generation (Lübbecke and Desrosiers 2005). Every bound of the search has this form, so none depends on the master
having converged.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.travel.roads import Roads
from fleetfit.decomposition.exact.cuts import Cut, SubsetRow, capacity_cuts, subset_row_cuts
from fleetfit.decomposition.exact.kernels.arrays import WORD
from fleetfit.decomposition.exact.master import Master, RouteRows, Solution
from fleetfit.decomposition.exact.parameters import scaled
from fleetfit.decomposition.exact.pricing import Priced, PricingLevel
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.scope import Node, Scope

WHOLE, _ZERO = 1e-5, 1e-6
"""Within the solver's noise, a value counts as whole, and as 0."""


class Certificate(NamedTuple):
    """Duals of `rows`, the least reduced cost by day and kind under them, and the bound that follows."""

    rows: RouteRows
    duals: Floats
    least: Floats
    bound: float


class Relaxation:
    """Raises `node.bound`. `solution` is the master's optimum once `converge` has returned True."""

    solution: Solution
    certificate: Certificate

    def __init__(self, scope: Scope, node: Node, budget: Budget) -> None:
        self.scope, self.node, self.budget = scope, node, budget
        supply = scope.supply
        self.master = Master(RouteRows(supply, node.cuts), node.lower, node.upper, scope.scale, scope.penalty)
        self.master.add_routes(node.routes[node.upper[supply.column_of(node.routes.day, node.routes.kind)] > 0])
        available = np.flatnonzero(node.upper[: supply.counts] > 0)
        self.pairs = [divmod(column, supply.types) for column in available.tolist()]
        self._round_bound = -math.inf
        self._work = np.zeros(len(supply.days))
        self._kind_work = np.zeros(supply.counts)
        self._stops = sum(len(day.stops) for day in supply.days)
        self.multigraph = isinstance(supply.days[0].travel, Roads)
        slow = self.multigraph or max(len(day.stops) for day in supply.days) > scope.parameters.pricing.small_day
        self._levels = [PricingLevel.HEURISTIC, PricingLevel.SPARSE] if slow else [PricingLevel.HEURISTIC]

    @property
    def gap(self) -> float:
        """How far the node's bound is below the cutoff."""
        return self.scope.cutoff - self.node.bound

    def support(self) -> tuple[Routes, Floats]:
        """The routes in use, and their values."""
        used = self.solution.routes > _ZERO
        return self.master.routes[used], self.solution.routes[used]

    def bound_within(self, lower: Floats, upper: Floats) -> float:
        """The Lagrangian bound at the certificate's duals, within narrower bounds on the supply."""
        rows, duals, least, _ = self.certificate
        return rows.dual_objective(duals) + self.scope.supply_bound(least, lower, upper, self.budget)

    def converge(self) -> bool:
        """Generates routes until none improves. False if the node is closed, or if time or effort ran out."""
        centre: Floats | None = None
        p, smoothed = self.scope.parameters.columns, 0
        while (solution := self._solve()) is not None:
            if len(self.master.routes) > scaled(p.max_routes, self._stops):
                solution = self.master.keep_routes(solution, scaled(p.kept_routes, self._stops))
            self.solution, duals, self._round_bound = solution, solution.duals, -math.inf
            trials = [(level, duals) for level in self._levels]
            if centre is not None:
                smoothed += 1
                bound_is_due = smoothed % p.bound_every == 0 and not self.node.depth
                level = PricingLevel.EXACT if bound_is_due else PricingLevel.HEURISTIC
                trials.insert(0, (level, p.smoothing * centre + (1 - p.smoothing) * duals))
            for level, centre in trials:  # the duals that give routes stay as the centre
                if added := self.master.add_routes(self._price(centre, level)[0], duals):
                    self._record(added)
                    break
            else:
                routes, finished = self._price(duals, PricingLevel.EXACT)
                closed, solved = self.scope.closes(self.node.bound), finished and solution.shortfall < _ZERO
                added = 0 if closed or (solved and self._tailing_off()) else self.master.add_routes(routes, duals)
                self._record(added)
                if not added:
                    if closed or solved:
                        return not closed
                    if not self._recover(finished):
                        return False
                    centre = None
            if self.scope.closes(self.node.bound):
                return False
        return False

    def add_cuts(self, most_work: float) -> bool:
        """Replaces the cuts without a dual by violated ones. False if none is found.

        Subset-row cuts slow pricing, so only days whose pricing took less than `most_work` get them.
        """
        routes, values = self.support()
        p, kinds = self.scope.parameters.cuts, self.scope.supply.types
        rows, new = self.master.rows, list[Cut]()
        idle = {cut for cut in rows.cuts if not cut.branch}.difference(rows.cut_duals(self.solution.duals))
        for number, day in enumerate(self.scope.supply.days):
            part = routes.day == number
            if not part.any() or self.budget.expired():
                continue
            most = p.per_round + len(day.stops) // p.stops_per_cut
            found = capacity_cuts(number, day, routes[part], values[part], most, kinds, p)
            new += found
            room = WORD - sum(isinstance(c, SubsetRow) and c.day == number and c not in idle for c in rows.cuts)
            if len(found) < most and self._work[number] < most_work:
                new += subset_row_cuts(number, day, routes[part], values[part], min(room, most), p)
        if new:
            self.master.drop_cuts(list(idle))
            self.master.add_cuts(new)
        return bool(new)

    def costly_kind(self) -> int | None:
        """On a single day, a kind that is hardly used but takes most of pricing's work, which is much.

        Branching on its count pays twice: one child need not price it, and the other's bound jumps.
        """
        p, kind = self.scope.parameters, int(self._kind_work.argmax())
        heavy = self._kind_work[kind] > max(p.costly_share * self._kind_work.sum(), p.cuts.max_work)
        return kind if heavy and len(self._work) == 1 and self.solution.supply[kind] < p.costly_use else None

    def _solve(self) -> Solution | None:
        """The master's optimum, with any routes that a user has added since the last."""
        if (tracer := self.scope.tracer) is not None:
            self.master.add_routes(tracer.take(self.scope.supply.days))
        return self.master.solve(self.budget)

    def _record(self, added: int) -> None:
        """Puts the round that has just ended into the trace."""
        if (tracer := self.scope.tracer) is not None:
            tracer.round(self.node.number, self.master.rows, self.solution, self._round_bound, added)

    def _tailing_off(self) -> bool:
        """Whether more routes could neither close the node nor raise its bound by much."""
        p, objective, values = self.scope.parameters.columns, self.solution.objective, self.solution.routes
        if self.scope.closes(objective) or np.allclose(values, values.round(), atol=WHOLE):
            return False
        return objective - self.certificate.bound < min(p.tail_of_gap * self.gap, p.tail_of_cost * abs(objective))

    def _recover(self, finished: bool) -> bool:
        """Makes artificial columns dearer or, if pricing was given up, drops the cuts that slow it."""
        p = self.scope.parameters
        if finished:
            self.master.raise_penalty(p.columns.penalty_growth)
            return self.master.penalty < p.columns.max_penalty_growth * self.scope.penalty
        slow = [cut for cut in self.master.rows.cuts if isinstance(cut, SubsetRow) and not cut.branch]
        self.master.drop_cuts(slow)
        self.scope.parameters = replace(p, cuts=replace(p.cuts, max_work=p.cuts.max_work / p.cuts.work_backoff))
        return bool(slow)

    def _price(self, duals: Floats, level: PricingLevel) -> tuple[Routes, bool]:
        """Routes of negative reduced cost, and whether every labelling finished. Exact pricing raises the bound."""
        scope, rows, node = self.scope, self.master.rows, self.node
        by_day = [rows.pricing_duals(duals, day) for day in range(len(scope.supply.days))]

        def price(pair: tuple[int, int]) -> Priced:
            pricer = scope.pricers[pair[0]][pair[1]]
            count = scope.parameters.columns.new_routes + len(pricer.day.stops) // max(2, scope.supply.types)
            return pricer.price(by_day[pair[0]][pair[1]], level, count, scope.parameters.max_work, self.budget)

        results = list(map(price, self.pairs) if scope.threads is None else scope.threads.map(price, self.pairs))
        least, work = np.zeros(scope.supply.counts), np.zeros(len(by_day))
        for (day, kind), result in zip(self.pairs, results, strict=True):
            result.routes.day[:] = day
            least[day * scope.supply.types + kind] = result.least
            work[day] += result.work
            self._kind_work[day * scope.supply.types + kind] += result.work
        if level == PricingLevel.EXACT:
            bound = rows.dual_objective(duals) + scope.supply_bound(least, node.lower, node.upper, self.budget)
            self.certificate, self._work = Certificate(RouteRows(rows.supply, rows.cuts), duals, least, bound), work
            self._round_bound = max(self._round_bound, bound)
            if bound > node.bound and math.isfinite(bound):
                node.bound = bound
                if scope.on_bound is not None:
                    scope.on_bound(bound)
        return Routes.joined(result.routes for result in results), all(result.finished for result in results)
