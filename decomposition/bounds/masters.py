"""The Benders master: it adds up the days' optimality cuts under one shared fleet of whole vehicles.

With theta_d the cost of the routes of day d, and n_d its vehicle counts by kind, it is

    minimise    the objective of `core.plan.fleet_program` + sum_d w_d theta_d
    subject to  that program's rows,   theta_d >= 0,   theta_d >= constant + slopes @ n_d for each cut of day d.

Every plan is a solution of this at its own cost, so any bound on its optimum bounds the problem (Benders 1962).
`ProgramMaster` hands it to HiGHS. `TableMaster` solves it by trying every fleet, which also allows bounds on theta_d
that are not linear in n_d.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.fleet_program import owning_costs
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.exact.supply import fleet_supply
from fleetfit.decomposition.fleet.capacity import daily_capacity, demand_groups
from fleetfit.models.solvers.highs import MipSettings, Program, scale_for

_ROUNDING = 1e-8
"""The share of a plan's cost that is taken off each bound."""
_RANGE_ROUNDING = 1e-6
"""The share of a plan's cost by which a fleet must be dearer to be ruled out."""
_WHOLE = 1e-4
"""A count or a load that is this near to a limit is taken to meet it."""
_STEEPEST = 1e9
"""In HiGHS's units, a cut that falls more steeply than this is passed over."""
_UNROUTABLE = 100
"""Counts that have no routes cost this many plans rather than infinity, which keeps all sums finite."""

Ranges = dict[int, tuple[int, int]]
"""By the number of a vehicle type, the fewest and the most that a plan no dearer than a given cost can own."""


@dataclass(frozen=True, kw_only=True)
class MasterParameters(Parameters):
    """Which master is used, and how hard it is solved.

    Attributes:
        table_kinds: The most kinds for tables, `table_fleets` the most fleets, and `table_entries` fleets times days.
        gap: The relative gap at which the integer program stops, unless it has taken `max_nodes` first.
        near: An integer solution is used if it is within this share of a plan's cost of the relaxation. An early
            incumbent can own thousands of vehicles, and cuts at its counts would be of no use.
    """

    table_kinds: int = 8
    table_fleets: int = 300_000
    table_entries: int = 12_000_000
    gap: Share = 2e-4
    max_nodes: Count = 300
    near: Positive = 0.25


class MasterSolution(NamedTuple):
    """A proven bound, and the fleet and the counts by [day, kind] that are cheapest under the cuts so far."""

    bound: float
    fleet: Floats
    counts: Floats


class ProgramMaster:
    """An integer program with a row for each cut. With `whole`, each day's counts are whole numbers too.

    `typical` is about what a plan costs.
    """

    def __init__(
        self, problem: Problem, typical: float, *, whole: bool, parameters: MasterParameters = MasterParameters()
    ) -> None:
        self._supply, self._typical, self._scale = fleet_supply(problem), typical, scale_for(typical)
        self._roles, self._whole, self._parameters = problem.roles, whole, parameters
        self._cuts: list[tuple[int, OptimalityCut]] = []

    def add(self, day: int, cuts: Sequence[OptimalityCut]) -> None:
        """Takes in a day's cuts."""
        self._cuts += [(day, cut) for cut in cuts if -cut.slopes.min() * self._scale < _STEEPEST]

    def solve(self, budget: Budget) -> MasterSolution | None:
        """None if time runs out first."""
        supply, program, parameters = self._supply, self._program(), self._parameters
        relaxed = program.relax(budget)
        if (values := relaxed.values) is None:
            return None
        options = {"mip_heuristic_run_feasibility_jump": False}
        whole = program.solve(budget, MipSettings(gap=parameters.gap, max_nodes=parameters.max_nodes, options=options))
        if whole.values is not None and whole.objective - relaxed.bound <= parameters.near * self._typical:
            values = whole.values
        bound = max(relaxed.bound, whole.bound) if math.isfinite(whole.bound) else relaxed.bound
        counts = values[: supply.counts].reshape(-1, supply.types)
        return MasterSolution(bound - _ROUNDING * self._typical, values[supply.fleet], counts)

    def ranges(self, cost: float, budget: Budget) -> Ranges:
        """Minimises and maximises each type's count over the linear relaxation, with its objective held to `cost`.

        A type is left out if it has no upper limit, or if time runs out.
        """
        supply, program, found = self._supply, self._program(), {}
        objective = np.concatenate((self._scale * supply.capped(self._scale), supply.weights))
        most = self._scale * (cost - supply.offset + _RANGE_ROUNDING * self._typical)
        program.add_rows([-math.inf], most, objective[None])
        everything = np.arange(len(objective))
        for family in sorted({role.family for role in self._roles}):
            columns = supply.fleet[[role.family == family for role in self._roles]]
            ends = []
            for sign in (1, -1):
                # A vehicle counts as much as a plan, or HiGHS's tolerance on reduced costs would let it stop short.
                program.set_costs(everything, sign * np.isin(everything, columns) * self._typical)
                values = program.relax(budget).values
                ends.append(math.inf if values is None else float(values[columns].sum()))
            if math.inf not in ends and ends[1] < supply.upper[columns].min() - _WHOLE:
                found[family] = math.ceil(ends[0] - _WHOLE), math.floor(ends[1] + _WHOLE)
        return found

    def _program(self) -> Program:
        """The supply's columns, and then theta_d times the scale."""
        supply, scale = self._supply, self._scale
        integer = np.isin(np.arange(len(supply.cost)), supply.fleet) | self._whole
        program = supply.program(integer=integer, scale=scale)
        program.add_columns(supply.weights / scale, 0.0, math.inf)
        if self._cuts:
            days = np.array([day for day, _ in self._cuts])
            slopes = np.minimum(scale * np.array([cut.slopes for _, cut in self._cuts]), _STEEPEST)
            columns = np.column_stack((days[:, None] * supply.types + np.arange(supply.types), len(supply.cost) + days))
            values = np.column_stack((-slopes, np.ones(len(days))))
            starts = np.arange(len(days) + 1) * (supply.types + 1)
            shape = len(days), len(supply.cost) + len(supply.days)
            matrix = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=shape)
            program.add_rows([scale * cut.constant for _, cut in self._cuts], math.inf, matrix)
        return program


class TableMaster:
    """A table of theta_d for each day, with an entry for each vector of counts. It needs `table_shapes`.

    Hiring is then unlimited or impossible, so a fleet F pays sum_k (use_k n_k + premium_k max(0, n_k - F_k)) for the
    counts n. That is separable, so the least over n is taken one kind at a time.
    """

    def __init__(self, problem: Problem, typical: float, parameters: MasterParameters = MasterParameters()) -> None:
        self._terms, self._roles, self._typical = FleetTerms.of(problem), problem.roles, typical
        terms, shapes = self._terms, table_shapes(problem, parameters) or []
        # Where hiring is the cheaper, every vehicle that goes out is hired.
        self._premium = np.where(terms.hire_limit, np.maximum(terms.premium, 0), math.inf)
        self._use = np.add(terms.use, np.minimum(terms.premium, 0))
        self._tables = [np.zeros(shape) for shape in shapes]
        for number, (day, table) in enumerate(zip(problem.days, self._tables, strict=True)):
            room = [size * n for size, n in zip(daily_capacity(day) + _WHOLE, _axes(table.shape), strict=True)]
            for kinds, demand in demand_groups(day):
                table += np.where(sum(room[k] for k in kinds) < demand, self._unroutable(number), 0.0)
        self._by_fleets: list[Floats | None] = [None] * len(shapes)
        self._totals = self._owning = owning_costs(terms, _axes(_fleet_shape(terms, shapes)))

    def add(self, day: int, cuts: Sequence[OptimalityCut]) -> None:
        """Takes in a day's cuts."""
        table, self._by_fleets[day] = self._tables[day], None
        for cut in cuts:
            linear = sum(slope * n for slope, n in zip(cut.slopes.tolist(), _axes(table.shape), strict=True))
            np.maximum(table, cut.constant + linear, out=table)

    def add_count_bound(self, day: int, counts: Sequence[int], least: float) -> None:
        """With at most `counts` vehicles, the day's routes cost at least `least`."""
        part, self._by_fleets[day] = self._tables[day][tuple(slice(n + 1) for n in counts)], None
        np.maximum(part, min(least, self._unroutable(day)), out=part)

    def solve(self, budget: Budget) -> MasterSolution | None:
        """Tries every fleet."""
        totals = self._owning.copy()
        for day, weight in enumerate(self._terms.weights):
            totals += weight * self._by_fleet(day)
        self._totals, fleet = totals, np.unravel_index(totals.argmin(), totals.shape)
        counts = []
        for table in self._tables:
            paid = table.copy()
            for k, n in enumerate(_axes(table.shape)):
                hired = np.maximum(n - fleet[k], 0)
                paid += self._use[k] * n + np.where(hired > 0, self._premium[k], 0.0) * hired
            counts.append(np.unravel_index(paid.argmin(), paid.shape))
        bound = float(totals[fleet]) - _ROUNDING * self._typical
        return MasterSolution(bound, np.array(fleet, np.float64), np.array(counts, np.float64))

    def ranges(self, cost: float, budget: Budget) -> Ranges:
        """From the last `solve`. A type is left out if even the most that any day could use are not ruled out."""
        fleets, found = np.argwhere(self._totals <= cost + _RANGE_ROUNDING * self._typical), {}
        if not len(fleets):
            return {}
        for family in sorted({role.family for role in self._roles}):
            kinds = [k for k, role in enumerate(self._roles) if role.family == family and not role.hired_only]
            open_ended = [k for k in kinds if self._totals.shape[k] - 1 < self._terms.limits.most[k]]
            if all(fleets[:, k].max() < self._totals.shape[k] - 1 for k in open_ended):
                found[family] = int(fleets[:, kinds].sum(axis=1).min()), int(fleets[:, kinds].sum(axis=1).max())
        return found

    def _unroutable(self, day: int) -> float:
        return _UNROUTABLE * self._typical / self._terms.weights[day]

    def _by_fleet(self, day: int) -> Floats:
        """The day's least cost with each fleet, one kind at a time: fewer may go out, and more may be hired."""
        if (known := self._by_fleets[day]) is None:
            known = self._tables[day]
            for k, n in enumerate(_axes(known.shape)):
                known = known + self._use[k] * n
                within = np.minimum.accumulate(known, axis=k)
                if self._premium[k] < math.inf:
                    dearer = np.flip(np.minimum.accumulate(np.flip(known + self._premium[k] * n, k), axis=k), k)
                    # The last term keeps the subtraction from rounding up.
                    within = np.minimum(within, (dearer - self._premium[k] * n) - 1e-15 * np.abs(dearer))
                known = within
            room = [(0, full - size) for full, size in zip(self._owning.shape, known.shape, strict=True)]
            self._by_fleets[day] = known = np.pad(known, room, mode="edge")
        return known


def table_shapes(problem: Problem, parameters: MasterParameters = MasterParameters()) -> list[tuple[int, ...]] | None:
    """By day, one more than the most vehicles of each kind that could go out. None if tables cannot serve."""
    terms, kinds = FleetTerms.of(problem), range(len(problem.kinds))
    limited = terms.daily_rows or any(0 < limit < math.inf for limit in terms.hire_limit)
    if problem.split_deliveries or limited or len(kinds) > parameters.table_kinds or any(map(terms.may_idle, kinds)):
        return None
    most = np.where(terms.hire_limit, math.inf, np.minimum(terms.limits.most, terms.max_fleet))
    shapes = [tuple(int(n) + 1 for n in np.minimum(day.types.allowed[:, 1:].sum(axis=1), most)) for day in problem.days]
    fleets = math.prod(_fleet_shape(terms, shapes))
    return shapes if fleets <= parameters.table_fleets and fleets * len(shapes) <= parameters.table_entries else None


def _fleet_shape(terms: FleetTerms, shapes: Sequence[Sequence[int]]) -> list[int]:
    return [max(least + 1, *sizes) for least, *sizes in zip(terms.limits.least, *shapes, strict=True)]


def _axes(shape: Sequence[int]) -> list[Floats]:
    """For each kind, its counts along its own axis."""
    return list(np.ix_(*(np.arange(size, dtype=np.float64) for size in shape)))
