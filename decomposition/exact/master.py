"""The restricted master of one node: set partitioning over all days' routes, linked through the supply of vehicles.

    minimise    the cost of the `Supply`  +  sum_r weight[day of r] * cost[r] * x[r]
    such that   sum_{r of day d and kind k} x[r] = n[d, k]      the counts, which are columns of the supply
                sum_r (visits of r to stop i) * x[r] = 1        each stop of each day
                the cuts and branches of `cuts`, the supply's own rows, and x >= 0

This is the formulation of Balinski and Quandt (1964), with a fleet. `RouteRows` holds the rows in this order, and x is
`Solution.routes`. Its optimum over only some routes is no bound: `relaxation` derives one from its duals.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.decomposition.exact.cuts import Cut, Entries, SubsetRow, coefficients
from fleetfit.decomposition.exact.pricing import PricingDuals
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.supply import DEAREST, Supply
from fleetfit.models.solvers.highs import Program

_BITS = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(np.float64)
"""[bit, byte]: whether the bit is set."""
_IMPROVING, _ZERO = -5e-7, 1e-6
"""In HiGHS's units, reduced costs just beyond its tolerance: those that count as negative, and as 0."""
_ROUNDING = 1e-13
"""The share of its terms by which a reduced cost may be off."""
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class RouteRows:
    """The rows in which routes appear: the counts by day and kind, then each day's stops, then the cuts."""

    def __init__(self, supply: Supply, cuts: Sequence[Cut] = ()) -> None:
        self.supply = supply
        self.cuts = list(cuts)
        self.first_stop = supply.counts + np.cumsum([0, *(len(day.stops) for day in supply.days)])
        self.first_cut = int(self.first_stop[-1])

    def program(self, lower: Floats, upper: Floats, *, integer: bool = False, scale: float = 1.0) -> Program:
        """The supply within these bounds, and below it these rows with no routes yet."""
        program = self.supply.program(integer=integer, scale=scale)
        program.bound_columns(np.arange(len(lower)), lower, upper)
        self.supply.add_count_rows(program)
        ones = np.ones(self.first_cut - self.supply.counts)
        program.add_rows([*ones, *(cut.lower for cut in self.cuts)], [*ones, *(cut.upper for cut in self.cuts)])
        return program

    def matrix(self, routes: Routes) -> sparse.csc_array:
        """The routes' columns, under the supply's own rows."""
        route, place = np.nonzero(routes.nodes)
        stop_rows = self.first_stop[routes.day[route]] + routes.nodes[route, place] - 1
        cuts = self.cut_matrix(self.cuts, routes)
        rows = np.concatenate((self.supply.column_of(routes.day, routes.kind), stop_rows, self.first_cut + cuts.row))
        columns = np.concatenate((np.arange(len(routes)), route, cuts.col))
        values = np.concatenate((np.ones(len(routes) + len(route)), cuts.data))
        above = len(self.supply.row_lower)
        shape = above + self.first_cut + len(self.cuts), len(routes)
        return sparse.csc_array((values, (above + rows, columns)), shape=shape)

    def cut_matrix(self, cuts: Sequence[Cut], routes: Routes) -> sparse.coo_array:
        """[cut, route]"""
        parts = [(np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))]
        days = np.array([cut.day for cut in cuts], dtype=np.int64)
        for day in np.intersect1d(days, routes.day):
            rows, columns = np.flatnonzero(days == day), np.flatnonzero(routes.day == day)
            block = coefficients([cuts[row] for row in rows.tolist()], routes[columns])
            row, column = np.nonzero(block)
            parts.append((block[row, column], rows[row], columns[column]))
        values, row, column = map(np.concatenate, zip(*parts, strict=True))
        return sparse.coo_array((values, (row, column)), shape=(len(cuts), len(routes)))

    def costs(self, routes: Routes) -> Floats:
        """What the routes add to the objective."""
        return np.asarray(self.supply.weights[routes.day] * routes.cost)

    def admissible(self, duals: Floats) -> Floats:
        """The duals with any wrong sign, from rounding, set to 0."""
        low = [0.0 if cut.upper == math.inf else -math.inf for cut in self.cuts]
        high = [0.0 if cut.lower == -math.inf else math.inf for cut in self.cuts]
        return np.concatenate((duals[: self.first_cut], np.clip(duals[self.first_cut :], low, high)))

    def cut_duals(self, duals: Floats) -> dict[Cut, float]:
        """The binding cuts, which have a dual other than 0, with that dual."""
        return {cut: dual for cut, dual in zip(self.cuts, duals[self.first_cut :].tolist(), strict=True) if dual}

    def dual_objective(self, duals: Floats) -> float:
        """Admissible duals times the right-hand sides."""
        cuts = sum(dual * (cut.lower if dual > 0 else cut.upper) for cut, dual in self.cut_duals(duals).items())
        return float(duals[self.supply.counts : self.first_cut].sum() + cuts)

    def pricing_duals(self, duals: Floats, day: int) -> list[PricingDuals]:
        """By kind, what admissible duals do to the routes of a day. A kind's threshold is the dual of its count."""
        kinds, size = self.supply.types, len(self.supply.days[day].stops) + 1
        gain = np.zeros((kinds, size, size))
        gain[:, :, 1:] = duals[self.first_stop[day] : self.first_stop[day + 1]]
        member, remembered, penalties = np.zeros(size, np.int64), np.zeros(size, np.int64), list[float]()
        primed = 0
        for cut, dual in self.cut_duals(duals).items():
            if cut.day != day:
                continue
            if isinstance(cut, SubsetRow):
                member[cut.members] |= 1 << len(penalties)
                remembered[cut.memory] |= 1 << len(penalties)
                primed |= cut.primed << len(penalties)
                penalties.append(-dual)
            else:
                gain += (dual * cut.weights)[:, None, None] * (~cut.members[:, None] & cut.members)
        by_byte = np.array(penalties + [0.0] * (-len(penalties) % 8)).reshape(-1, 8)
        penalty, weight = np.einsum("bi,iv->bv", by_byte, _BITS), float(self.supply.weights[day])
        shared = member, remembered, penalty, primed
        return [PricingDuals(weight, gain[k], duals[day * kinds + k], *shared) for k in range(kinds)]


class Solution(NamedTuple):
    """An optimum of the master. `shortfall` is the sum of its artificial variables."""

    objective: float
    supply: Floats
    shortfall: float
    routes: Floats
    duals: Floats
    reduced_costs: Floats


class Master:
    """The restricted master. Artificial columns at a `penalty` keep it feasible whenever its supply is."""

    def __init__(self, rows: RouteRows, lower: Floats, upper: Floats, scale: float, penalty: float) -> None:
        self.rows, self.routes, self._scale, self.penalty = rows, Routes.of(0, ()), scale, penalty
        self._program = rows.program(lower, upper, scale=scale)
        self._above = len(rows.supply.row_lower)
        days = len(rows.supply.days)
        self._artificial = len(lower) + np.arange(rows.first_cut + days)
        self._first_route = len(lower) + len(self._artificial)
        blocks = sparse.block_diag((sparse.eye(rows.first_cut), self._slack(rows.cuts)))
        matrix = sparse.vstack((sparse.csr_array((self._above, len(self._artificial))), blocks))
        self._program.add_columns(np.full(len(self._artificial), penalty), 0.0, math.inf, matrix)
        self._only_columns_added = False

    def solve(self, budget: Budget) -> Solution | None:
        """The optimum, or None if the supply is infeasible or the solver stops short."""
        strategy = _PRIMAL_SIMPLEX if self._only_columns_added else _DUAL_SIMPLEX
        outcome = self._program.relax(budget, {"presolve": "off", "simplex_strategy": strategy})
        if outcome.status == "unknown":
            outcome = self._program.relax(budget, {"solver": "ipm"})
        if outcome.values is None or outcome.duals is None or outcome.reduced_costs is None:
            return None
        self._only_columns_added = True
        return Solution(
            outcome.objective,
            outcome.values[: self._artificial[0]],
            float(outcome.values[self._artificial].sum()),
            outcome.values[self._first_route :],
            self.rows.admissible(outcome.duals[self._above :]),
            outcome.reduced_costs[self._first_route :],
        )

    def add_routes(self, routes: Routes, duals: Floats | None = None) -> int:
        """Adds the routes, or only those that would improve on `duals`. Returns how many."""
        if not len(routes):
            return 0
        matrix, costs = self.rows.matrix(routes), self.rows.costs(routes)
        if duals is not None:
            by_row = np.concatenate((np.zeros(self._above), duals))
            # Under huge duals, rounding alone would make a route that the master has look new, again and again.
            reduced = costs - matrix.T @ by_row + _ROUNDING * (abs(matrix).T @ np.abs(by_row))
            useful = np.flatnonzero(self._scale * reduced < _IMPROVING)
            routes, matrix, costs = routes[useful], matrix[:, useful], costs[useful]
        if len(routes):
            self._program.add_columns(np.minimum(costs, DEAREST / self._scale), 0.0, math.inf, matrix)
            self.routes = Routes.joined((self.routes, routes))
        return len(routes)

    def keep_routes(self, solution: Solution, count: int) -> Solution:
        """Drops all but about `count` routes, the dearest first. Returns the solution without them."""
        if len(self.routes) <= count:
            return solution
        keep = solution.reduced_costs <= max(_ZERO / self._scale, np.partition(solution.reduced_costs, count)[count])
        self._program.delete_columns(self._first_route + np.flatnonzero(~keep))
        self.routes = self.routes[keep]
        return solution._replace(routes=solution.routes[keep], reduced_costs=solution.reduced_costs[keep])

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        """Appends rows."""
        before = sparse.csr_array((len(cuts), self._first_route - len(self.rows.supply.days)))
        matrix = sparse.hstack((before, self._slack(cuts), self.rows.cut_matrix(cuts, self.routes)))
        self._program.add_rows([cut.lower for cut in cuts], [cut.upper for cut in cuts], matrix)
        self.rows.cuts += cuts
        self._only_columns_added = False

    def drop_cuts(self, cuts: Sequence[Cut]) -> None:
        """Removes rows."""
        gone = set(cuts)
        if places := [place for place, cut in enumerate(self.rows.cuts) if cut in gone]:
            self._program.delete_rows(self._above + self.rows.first_cut + np.array(places))
            self.rows.cuts = [cut for cut in self.rows.cuts if cut not in gone]

    def bound_supply(self, column: int, lower: float, upper: float) -> None:
        """Changes the bounds of a column of the supply."""
        self._program.bound_columns(column, lower, upper)
        self._only_columns_added = False

    def raise_penalty(self, factor: float) -> None:
        """Makes the artificial columns dearer."""
        self.penalty *= factor
        self._program.set_costs(self._artificial, self.penalty)

    def _slack(self, cuts: Sequence[Cut]) -> sparse.csr_array:
        """[cut, day]: one artificial column a day satisfies all of its lower bounds."""
        slack = np.zeros((len(cuts), len(self.rows.supply.days)))
        for row, cut in enumerate(cuts):
            slack[row, cut.day] = isinstance(cut, Entries) and cut.lower > 0
        return sparse.csr_array(slack)
