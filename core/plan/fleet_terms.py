"""The figures that the fleet master [M] and its dual [D] share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.kinds import FleetRow
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most


class DayColumn(NamedTuple):
    """One way to serve a day: a column of [M].

    Attributes:
        counts: The vehicles of each type that go out, owned or hired.
        cost: Distance, time and tolls on one such day.
        tours: The routes behind the figures.
        prices: The daily vehicle prices under which it was found. Empty: none.
    """

    counts: tuple[int, ...]
    cost: float
    tours: tuple[Tour, ...] = ()
    prices: tuple[float, ...] = ()


class FleetRange(NamedTuple):
    """The least and the most vehicles of each type that may be owned. Infinity means no limit."""

    least: tuple[int, ...]
    most: tuple[float, ...]

    def holds(self, fleet: Sequence[int]) -> bool:
        """Whether every count is within its bounds."""
        return all(low <= n <= high for low, n, high in zip(self.least, fleet, self.most, strict=True))


@dataclass(frozen=True, eq=False)
class FleetTerms:
    """A problem's fleet decision in linear terms. Tuples are by type, but `weights` is by day.

    Attributes:
        fixed: b_t, what one vehicle costs over the horizon, with the sale that keeping it forgoes.
        markup: What a vehicle beyond `owned` costs on top of `fixed`.
        constant: Minus the yield of selling all of today's fleet.
        premium: What a hired vehicle-day costs over an owned one. It may be negative.
        hire_limit: The most hired on one day, which is 0 for a type that cannot be hired.
        rows: Further rows on the fleet. Those with a finite `overrun` may be exceeded at that price.
        hire_groups: Sets of types, each with the most that may be hired of them together on one day.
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
    hire_groups: tuple[tuple[tuple[int, ...], int], ...] = ()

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
            hire_groups=problem.days[0].hire_groups if any(hirable) else (),
        )

    @property
    def hirable(self) -> list[int]:
        """The types that can be hired."""
        return [t for t, limit in enumerate(self.hire_limit) if limit]

    @property
    def hires_freely(self) -> bool:
        """Whether any number of every type can be hired, so that any fleet can run any option."""
        return self.max_hired == min(self.hire_limit) == math.inf

    def column_cost(self, day: int, option: DayColumn) -> float:
        """r_ij: the option's cost over the horizon if all of its vehicles are owned."""
        return self.weights[day] * (option.cost + sum(u * n for u, n in zip(self.use, option.counts, strict=True)))

    def allows(self, fleet: Sequence[int]) -> bool:
        """Whether the fleet may be owned."""
        broken = any(row.excess(fleet) for row in self.hard_rows)
        return self.limits.holds(fleet) and sum(fleet) <= self.max_fleet and not broken

    @property
    def hard_rows(self) -> list[FleetRow]:
        """The rows that may not be exceeded."""
        return [row for row in self.rows if row.overrun == math.inf]

    def may_idle(self, t: int) -> bool:
        """Whether a row can call for vehicles of a type that no day needs."""
        return any(row.weights[t] < 0 for row in self.rows)

    def tightened(self, limits: FleetRange) -> FleetRange:
        """The range without the counts that `max_fleet` or a row rules out."""
        least = np.array(limits.least)
        most = np.minimum(limits.most, least + self.max_fleet - least.sum())
        for row in self.hard_rows:
            if (weights := np.array(row.weights)).min() >= 0:
                room = (row.most - weights @ least) / np.where(weights > 0, weights, 1.0)
                most = np.where(weights > 0, np.minimum(most, least + np.floor(room + 1e-6).clip(0)), most)
        return FleetRange(limits.least, tuple(n if n == math.inf else int(n) for n in most.tolist()))

    def prohibitive(self, options: Iterable[Sequence[DayColumn]]) -> float:
        """A cost for leaving a day unserved that is well above the cost of any plan made of `options`."""
        columns = [(day, option) for day, found in enumerate(options) for option in found]
        counts = np.array([option.counts for _, option in columns]).reshape(-1, len(self.fixed))
        most = np.maximum(counts.max(axis=0, initial=1), self.limits.least)
        routing = sum(self.weights) * max((self.column_cost(i, o) / self.weights[i] for i, o in columns), default=0.0)
        vehicles = np.add(self.fixed, self.markup) + sum(self.weights) * np.abs(self.premium)
        vehicles += sum(row.overrun for row in self.rows if row.overrun < math.inf)
        return 3 * (routing + float(most @ vehicles)) or 1.0
