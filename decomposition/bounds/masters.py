"""Adds up what is proven about the days, under a shared fleet of whole vehicles."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.exact.supply import fleet_supply
from fleetfit.decomposition.fleet.capacity import daily_capacity, demand_groups
from fleetfit.models.solvers.highs import MipSettings, Program, scale_for

MOST_CELLS, MOST_CELLS_IN_ALL = 300_000, 12_000_000
_ROUNDING = 1e-8
"""The share of a plan's cost that is taken off each bound."""
_STEEPEST = 1e9
"""In HiGHS's units, a floor that falls more steeply than this is passed over."""

Ranges = dict[int, tuple[int, int]]
"""By the number of a vehicle type, the fewest and the most that a plan no dearer than a given cost can own."""


class MasterSolution(NamedTuple):
    """A proven bound, and the fleet and the vehicles out by [day, kind] that the floors so far make seem cheapest."""

    bound: float
    fleet: Floats
    counts: Floats


class ProgramMaster:
    """An integer program with a row for each floor. With `whole`, each day's vehicles are whole numbers too."""

    def __init__(self, problem: Problem, typical: float, *, whole: bool) -> None:
        self._supply, self._scale, self._margin = fleet_supply(problem), scale_for(typical), _ROUNDING * typical
        self._roles, self._whole = problem.roles, whole
        self._floors: list[tuple[int, OptimalityCut]] = []

    def add(self, day: int, floors: Sequence[OptimalityCut]) -> None:
        """Takes in what was proven about a day."""
        self._floors += [(day, floor) for floor in floors if -floor.slopes.min() * self._scale < _STEEPEST]

    def solve(self, budget: Budget) -> MasterSolution | None:
        """None if time runs out first."""
        supply, program = self._supply, self._program()
        if (outcome := program.relax(budget)).values is None:
            return None
        options = {"mip_heuristic_run_feasibility_jump": False}
        whole = program.solve(budget, MipSettings(gap=2e-4, max_nodes=300, options=options))
        # An early incumbent can own thousands of vehicles, and would send the days after counts that mean nothing.
        near = whole.values is not None and whole.objective - outcome.bound <= 0.25 * self._margin / _ROUNDING
        values = whole.values if whole.values is not None and near else outcome.values
        bound = max(outcome.bound, whole.bound if math.isfinite(whole.bound) else -math.inf)
        return MasterSolution(
            bound - self._margin, values[supply.fleet], values[: supply.counts].reshape(-1, supply.types)
        )

    def ranges(self, cost: float, budget: Budget) -> Ranges:
        """From the linear relaxation. A type is left out if it has no upper limit, or if time runs out."""
        supply, program, found = self._supply, self._program(), {}
        objective = np.concatenate((self._scale * supply.capped(self._scale), supply.weights))
        program.add_rows([-math.inf], self._scale * (cost - supply.offset + 100 * self._margin), objective[None])
        for family in sorted({role.family for role in self._roles}):
            columns = supply.fleet[[role.family == family for role in self._roles]]
            ends = []
            for sign in (1, -1):
                program.set_costs(
                    np.arange(len(objective)), sign * np.isin(np.arange(len(objective)), columns) / self._scale
                )
                values = program.relax(budget).values
                ends.append(math.inf if values is None else float(values[columns].sum()))
            if math.inf not in ends and ends[1] < supply.upper[columns].min() - 1e-4:
                found[family] = math.ceil(ends[0] - 1e-4), math.floor(ends[1] + 1e-4)
        return found

    def _program(self) -> Program:
        supply, scale = self._supply, self._scale
        integer = np.isin(np.arange(len(supply.cost)), supply.fleet) | self._whole
        program = supply.program(integer=integer, scale=scale)
        program.add_columns(supply.weights / scale, 0.0, math.inf)
        if self._floors:
            days = np.array([day for day, _ in self._floors])
            slopes = np.minimum(scale * np.array([floor.slopes for _, floor in self._floors]), _STEEPEST)
            columns = np.column_stack((days[:, None] * supply.types + np.arange(supply.types), len(supply.cost) + days))
            values = np.column_stack((-slopes, np.ones(len(days))))
            starts = np.arange(len(days) + 1) * (supply.types + 1)
            shape = len(days), len(supply.cost) + len(supply.days)
            matrix = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=shape)
            program.add_rows([scale * floor.constant for _, floor in self._floors], math.inf, matrix)
        return program


class TableMaster:
    """A table for each day, with a cell for each count of vehicles by kind. It also takes bounds on single cells."""

    def __init__(self, problem: Problem, typical: float) -> None:
        self._terms, self._roles, self._margin = FleetTerms.of(problem), problem.roles, _ROUNDING * typical
        terms, shapes = self._terms, table_shapes(problem) or []
        self._premium = np.where(terms.hire_limit, np.maximum(terms.premium, 0), math.inf)
        self._use = np.add(terms.use, np.minimum(terms.premium, 0))
        self._tables = [np.zeros(shape) for shape in shapes]
        for day, table in zip(problem.days, self._tables, strict=True):
            room = [size * n for size, n in zip(daily_capacity(day) + 1e-4, _axes(table.shape), strict=True)]
            for kinds, demand in demand_groups(day):
                table += np.where(sum(room[k] for k in kinds) < demand, self._hopeless(day.weight), 0.0)
        self._axes = _axes(_fleet_shape(terms, shapes))
        self._under: list[Floats | None] = [None] * len(shapes)
        self._owning: Floats = np.full(
            np.broadcast_shapes(*(axis.shape for axis in self._axes)), terms.constant, dtype=np.float64
        )
        for t, n in enumerate(self._axes):
            self._owning += terms.fixed[t] * n + terms.markup[t] * np.maximum(n - terms.owned[t], 0)
            self._owning += np.where((n < terms.limits.least[t]) | (n > terms.limits.most[t]), math.inf, 0.0)
        self._owning[sum(self._axes) > terms.max_fleet] = math.inf
        for row in terms.rows:
            over = _dot(row.weights, self._axes) - row.most
            beyond = over > 1e-9 * (abs(row.most) + max(row.weights))
            self._owning[beyond] += row.overrun * over[beyond]
        self._totals = self._owning

    def add(self, day: int, floors: Sequence[OptimalityCut]) -> None:
        """Takes in what was proven about a day."""
        table, self._under[day] = self._tables[day], None
        for floor in floors:
            level = floor.constant + _dot(floor.slopes.tolist(), _axes(table.shape))
            np.maximum(table, level, out=table)

    def add_count_bound(self, day: int, counts: Sequence[int], least: float) -> None:
        """With at most `counts` vehicles, the day's routes cost at least `least`."""
        part, self._under[day] = self._tables[day][tuple(slice(n + 1) for n in counts)], None
        np.maximum(part, min(least, self._hopeless(self._terms.weights[day])), out=part)

    def solve(self, budget: Budget) -> MasterSolution | None:
        """Tries every fleet."""
        totals = self._owning.copy()
        for day, weight in enumerate(self._terms.weights):
            totals += weight * self._by_fleet(day)
        self._totals, fleet = totals, np.unravel_index(totals.argmin(), totals.shape)
        counts = []
        for table in self._tables:
            paid = table.copy()
            for t, n in enumerate(_axes(table.shape)):
                paid += self._paid(t, n, int(fleet[t]))
            counts.append(np.unravel_index(paid.argmin(), paid.shape))
        return MasterSolution(
            float(totals[fleet]) - self._margin, np.array(fleet, np.float64), np.array(counts, np.float64)
        )

    def ranges(self, cost: float, budget: Budget) -> Ranges:
        """From the last `solve`. A type is left out if even the most that any day could use are not ruled out."""
        fleets, found = np.argwhere(self._totals <= cost + 100 * self._margin), {}
        for family in sorted({role.family for role in self._roles}) if len(fleets) else ():
            kinds = [k for k, role in enumerate(self._roles) if role.family == family and not role.hired_only]
            open_ended = [k for k in kinds if self._totals.shape[k] - 1 < self._terms.limits.most[k]]
            if all(fleets[:, k].max() < self._totals.shape[k] - 1 for k in open_ended):
                found[family] = int(fleets[:, kinds].sum(axis=1).min()), int(fleets[:, kinds].sum(axis=1).max())
        return found

    def _hopeless(self, weight: float) -> float:
        """Stands for a cell that has no routes: a hundred plans, which keeps all sums finite."""
        return 100 * self._margin / _ROUNDING / weight

    def _paid(self, t: int, count: Floats, owned: int) -> Floats:
        hired = np.maximum(count - owned, 0)
        return self._use[t] * count + np.where(hired > 0, self._premium[t], 0.0) * hired

    def _by_fleet(self, day: int) -> Floats:
        """The day's least cost with each fleet, one kind at a time: fewer may go out, and more may be hired."""
        if (known := self._under[day]) is None:
            known = self._tables[day]
            for t, n in enumerate(_axes(known.shape)):
                known = known + self._use[t] * n
                within = np.minimum.accumulate(known, axis=t)
                if self._premium[t] < math.inf:
                    dearer = np.flip(np.minimum.accumulate(np.flip(known + self._premium[t] * n, t), axis=t), t)
                    within = np.minimum(within, (dearer - self._premium[t] * n) - 1e-15 * np.abs(dearer))
                known = within
            room = [(0, full - size) for full, size in zip(self._owning.shape, known.shape, strict=True)]
            self._under[day] = known = np.pad(known, room, mode="edge")
        return known


def table_shapes(problem: Problem) -> list[tuple[int, ...]] | None:
    """By day, one more than the most vehicles of each kind that could go out. None if tables cannot serve."""
    terms = FleetTerms.of(problem)
    limited = terms.max_hired < math.inf or any(0 < limit < math.inf for limit in terms.hire_limit)
    if problem.split_deliveries or limited or len(terms.fixed) > 8 or any(map(terms.may_idle, range(len(terms.fixed)))):
        return None
    most = np.where(terms.hire_limit, math.inf, np.minimum(terms.limits.most, terms.max_fleet))
    shapes = [tuple(int(n) + 1 for n in np.minimum(day.types.allowed[:, 1:].sum(axis=1), most)) for day in problem.days]
    cells = math.prod(_fleet_shape(terms, shapes))
    return shapes if cells <= MOST_CELLS and cells * len(shapes) <= MOST_CELLS_IN_ALL else None


def _fleet_shape(terms: FleetTerms, shapes: Sequence[Sequence[int]]) -> list[int]:
    return [max(least + 1, *sizes) for least, *sizes in zip(terms.limits.least, *shapes, strict=True)]


def _axes(shape: Sequence[int]) -> list[Floats]:
    return list(np.ix_(*(np.arange(size, dtype=np.float64) for size in shape)))


def _dot(weights: Sequence[float], axes: Sequence[Floats]) -> Floats:
    return np.asarray(sum(weight * n for weight, n in zip(weights, axes, strict=True)))
