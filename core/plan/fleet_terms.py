"""A problem's fleet decision as figures by kind. `fleet_program` turns them into rows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.daily_rows import DailyRow, daily_rows
from fleetfit.core.plan.staffing import wages
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.kinds import FleetRow
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most

Fleet = tuple[int, ...]
"""The vehicles owned, by kind. In a problem with drivers, those employed follow, by base, once they are chosen."""

_PROHIBITIVE = 3
"""An artificial column costs this many times the dearest plan."""


class DayColumn(NamedTuple):
    """One way to serve a day: a column of [M].

    Attributes:
        counts: The vehicles of each kind that go out, owned or hired.
        cost: Distance, time and tolls on one such day.
        tours: The routes behind the figures.
        prices: The daily vehicle prices under which it was found. Empty: none.
    """

    counts: tuple[int, ...]
    cost: float
    tours: tuple[Tour, ...] = ()
    prices: tuple[float, ...] = ()


class FleetRange(NamedTuple):
    """The least and the most vehicles of each kind that may be owned. Infinity means no limit."""

    least: tuple[int, ...]
    most: tuple[float, ...]

    def holds(self, fleet: Sequence[int]) -> bool:
        """Whether every count of vehicles is within its bounds."""
        vehicles = fleet[: len(self.least)]
        return all(low <= n <= high for low, n, high in zip(self.least, vehicles, self.most, strict=True))


@dataclass(frozen=True, eq=False)
class FleetTerms:
    """A problem's fleet decision in linear terms. Tuples are by kind, but `weights` is by day.

    Attributes:
        fixed: b_t, what one vehicle costs over the horizon, with the sale that keeping it forgoes.
        markup: What a vehicle beyond `owned` costs on top of `fixed`.
        constant: Minus the yield of selling all of today's fleet.
        premium: What a hired vehicle-day costs over an owned one. It may be negative.
        hire_limit: The most hired on one day, which is 0 for a kind that cannot be hired.
        rows: Further rows on the fleet. Those with a finite `overrun` may be exceeded at that price.
        daily_rows: Rows on the vehicles that go out on each day. `max_hired` is one of them, and so is each base's
            row of crews.
        bases: The number of places where drivers are based, which is 0 without drivers.
        wage: What one employed driver costs over the horizon.
        agency: What one more driver costs for a day, or infinity.
    """

    weights: tuple[float, ...]
    fixed: tuple[float, ...]
    markup: tuple[float, ...]
    owned: tuple[int, ...]
    constant: float
    use: tuple[float, ...]
    premium: tuple[float, ...]
    hire_limit: tuple[float, ...]
    limits: FleetRange
    max_fleet: float
    max_hired: float
    rows: tuple[FleetRow, ...] = ()
    daily_rows: tuple[DailyRow, ...] = ()
    bases: int = 0
    wage: float = 0.0
    agency: float = math.inf
    max_drivers: float = math.inf

    @classmethod
    def of(cls, problem: Problem) -> "FleetTerms":
        """The terms of a problem."""
        kinds = problem.kinds
        hirable = [v.can_hire and problem.max_hired != 0 for v in kinds]
        return cls(
            weights=tuple(day.weight for day in problem.days),
            fixed=tuple(problem.horizon * v.fixed_cost + v.sale_value for v in kinds),
            markup=tuple(v.buying_price - v.sale_value for v in kinds),
            owned=tuple(v.owned for v in kinds),
            constant=-sum(v.sale_value * v.owned for v in kinds),
            use=tuple(v.use_cost for v in kinds),
            premium=tuple(
                (v.hire_cost or 0.0) - v.use_cost if can else 0.0 for v, can in zip(kinds, hirable, strict=True)
            ),
            hire_limit=tuple(at_most(v.max_hired) if can else 0 for v, can in zip(kinds, hirable, strict=True)),
            limits=FleetRange(tuple(v.min_owned for v in kinds), tuple(at_most(v.max_owned) for v in kinds)),
            max_fleet=at_most(problem.max_fleet),
            max_hired=at_most(problem.max_hired),
            rows=problem.fleet_rows,
            daily_rows=tuple(daily_rows(problem.days[0])),
            bases=problem.days[0].bases,
            wage=wages(problem, [1]),
            agency=problem.drivers.agency_price if problem.drivers else math.inf,
            max_drivers=at_most(problem.drivers.max) if problem.drivers else math.inf,
        )

    @property
    def hirable(self) -> list[int]:
        """The kinds that can be hired."""
        return [k for k, limit in enumerate(self.hire_limit) if limit]

    @property
    def hires_freely(self) -> bool:
        """Whether any number of every kind can be hired, so that any fleet can run any column."""
        lacks_drivers = self.agency == math.inf and self.crews[1].any()
        return not (self.hire_rows or lacks_drivers) and min(self.hire_limit) == math.inf

    @cached_property
    def hire_rows(self) -> list[DailyRow]:
        """The daily rows other than those of crews."""
        return [row for row in self.daily_rows if row.base is None]

    @cached_property
    def crews(self) -> Floats:
        """By [owned or hired, kind, base], the drivers that one vehicle takes."""
        crews = np.zeros((2, len(self.fixed), self.bases))
        for row in self.daily_rows:
            if row.base is not None:
                for side, weights in enumerate((row.owned, row.hired)):
                    crews[side, list(weights), row.base] = list(weights.values())
        return crews

    def vehicles(self, fleet: Sequence[int]) -> Fleet:
        """A fleet without its drivers."""
        return tuple(fleet[: len(self.fixed)])

    def drivers(self, fleet: Sequence[int]) -> Fleet:
        """A fleet's drivers by base. Empty if it has no counts of them."""
        return tuple(fleet[len(self.fixed) :])

    def drivers_needed(self, sent: Floats, hired: Floats) -> Floats:
        """By [column, base], for counts by [column, kind] of which `hired` is a part."""
        return (sent - hired) @ self.crews[0] + hired @ self.crews[1]

    def column_cost(self, day: int, column: DayColumn) -> float:
        """r_ij: the column's cost over the horizon if all of its vehicles are owned."""
        return self.weights[day] * (column.cost + sum(u * n for u, n in zip(self.use, column.counts, strict=True)))

    def cheapest_hires(self, sent: Floats, fleet: Sequence[int]) -> tuple[Floats, Floats]:
        """For counts by [column, kind]: the vehicles to hire under a fleet, and by column how many it still lacks.

        What the fleet lacks is hired. Then hires replace owned vehicles where that is cheaper, the largest saving
        first. Limits on hiring are nested or disjoint, so that greedy choice is optimal under them.
        """
        needed = np.maximum(sent - self.vehicles(fleet), 0)
        hired = np.minimum(needed, self.hire_limit)
        lacking = (needed - hired).sum(axis=1) + sum(np.maximum(-row.slack(sent, hired), 0) for row in self.hire_rows)
        for _, k in sorted((premium, k) for k, premium in enumerate(self.premium) if premium < 0):
            hired[:, k] += self._room_to_hire(sent, hired, k)
        return hired, lacking

    def dispatch_costs(self, sent: Floats, fleet: Sequence[int]) -> tuple[Floats, Floats]:
        """By column, what its vehicles and agency drivers cost on one day, and the vehicles and drivers that it lacks.

        Where drivers are short, vehicles that come with a crew replace owned ones, the cheapest for a driver first.
        That is optimal if all crews are of one size and hiring has no shared limit. Otherwise the cost may be too high.
        """
        hired, lacking = self.cheapest_hires(sent, fleet)
        agency: Floats | float = 0.0
        if employed := self.drivers(fleet):
            short = self.drivers_needed(sent, hired) - employed
            for k, base, crew in self._hired_crews:
                whole, rest = np.divmod(np.maximum(short[:, base], 0), crew)
                wanted = whole + (rest > self.premium[k] / self.agency)
                more = np.minimum(wanted, self._room_to_hire(sent, hired, k))
                hired[:, k] += more
                short[:, base] -= crew * more
            unstaffed = np.maximum(short, 0).sum(axis=1)
            if self.agency < math.inf:
                agency = self.agency * unstaffed
            else:
                lacking = lacking + unstaffed
        return (sent * self.use + hired * self.premium).sum(axis=1) + agency, lacking

    @cached_property
    def _hired_crews(self) -> list[tuple[int, int, float]]:
        """The kind, the base and the drivers that a hire brings, where they cost less than the agency's."""
        brought = self.crews[0] - self.crews[1]
        found = [(k, base, float(brought[k, base])) for k, base in np.argwhere(brought).tolist() if self.hire_limit[k]]
        found = [(k, base, crew) for k, base, crew in found if 0 <= self.premium[k] < crew * self.agency]
        return sorted(found, key=lambda each: self.premium[each[0]] / each[2])

    def _room_to_hire(self, sent: Floats, hired: Floats, k: int) -> Floats:
        """By column, how many more of a kind's vehicles may be hired in place of owned ones."""
        more = np.minimum(sent[:, k], self.hire_limit[k]) - hired[:, k]
        for row in self.hire_rows:
            if row.hiring(k) > 0:
                more = np.minimum(more, np.maximum(row.slack(sent, hired), 0) // row.hiring(k))
        return more

    def allows(self, fleet: Sequence[int]) -> bool:
        """Whether the fleet may be owned, and its drivers employed."""
        if drivers := self.drivers(fleet):
            return min(drivers) >= 0 and sum(drivers) <= self.max_drivers and self.allows(self.vehicles(fleet))
        broken = any(row.excess(fleet) for row in self.hard_rows)
        return self.limits.holds(fleet) and sum(fleet) <= self.max_fleet and not broken

    @property
    def hard_rows(self) -> list[FleetRow]:
        """The rows that may not be exceeded."""
        return [row for row in self.rows if row.overrun == math.inf]

    def may_idle(self, k: int) -> bool:
        """Whether a row can call for vehicles of a kind that no day needs."""
        return any(row.weights[k] < 0 for row in self.rows)

    def tightened(self, limits: FleetRange) -> FleetRange:
        """The range without the counts that `max_fleet` or a row rules out."""
        least = np.array(limits.least)
        most = np.minimum(limits.most, least + self.max_fleet - least.sum())
        for row in self.hard_rows:
            if (weights := np.array(row.weights)).min() >= 0:
                room = (row.most - weights @ least) / np.where(weights > 0, weights, 1.0)
                most = np.where(weights > 0, np.minimum(most, least + np.floor(room + 1e-6).clip(0)), most)
        return FleetRange(limits.least, tuple(n if n == math.inf else int(n) for n in most.tolist()))

    @property
    def dearest_driver(self) -> float:
        """The most that one driver costs over the horizon, employed or from the agency."""
        return max(self.wage, sum(self.weights) * self.agency if self.agency < math.inf else 0.0)

    def prohibitive(self, columns: Iterable[Sequence[DayColumn]]) -> float:
        """A cost for leaving a day unserved that is well above the cost of any plan made of each day's `columns`."""
        listed = [(day, column) for day, found in enumerate(columns) for column in found]
        counts = np.array([column.counts for _, column in listed]).reshape(-1, len(self.fixed))
        most = np.maximum(counts.max(axis=0, initial=1), self.limits.least)
        routing = sum(self.weights) * max((self.column_cost(i, c) / self.weights[i] for i, c in listed), default=0.0)
        vehicles = np.add(self.fixed, self.markup) + sum(self.weights) * np.abs(self.premium)
        vehicles += sum(row.overrun for row in self.rows if row.overrun < math.inf)
        vehicles += self.crews[0].sum(axis=1) * self.dearest_driver
        return _PROHIBITIVE * (routing + float(most @ vehicles)) or 1.0
