"""The options found so far for each day, and what any fleet would cost with them."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange, FleetTerms
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.core.plan.offers import Offer, day_cost
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most

Fleet = tuple[int, ...]

MOST_TYPES_IN_PLAY = 24
"""Moves between fleets grow with the square of the types, so among more than these only some are moved."""


class ColumnPool:
    """Each day's options. Of those with the same vehicle counts, only the cheapest is kept."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.terms = FleetTerms.of(problem)
        self._days: list[dict[Fleet, DayColumn]] = [{} for _ in problem.days]
        self._table: Floats | None = None
        self.added = 0

    def __len__(self) -> int:
        return sum(map(len, self._days))

    def of(self, day: int) -> list[DayColumn]:
        """One day's options, oldest first."""
        return list(self._days[day].values())

    def all(self) -> list[list[DayColumn]]:
        """Every day's options."""
        return [list(found.values()) for found in self._days]

    def add(self, day: int, tours: Sequence[Tour], prices: Sequence[float] = ()) -> bool:
        """Keeps tours that serve the whole day. True if they are a new option or replace a dearer one."""
        counts, cost = count_types(self.problem.days[day], tours), sum(tour.cost for tour in tours)
        known = self._days[day].get(counts)
        if known is not None and not cheaper(cost, known.cost):
            return False
        self._days[day][counts] = DayColumn(counts, cost, tuple(tours), tuple(prices))
        self._table, self.added = None, self.added + 1
        return True

    def cheapest(self, day: int, offers: Sequence[Offer]) -> tuple[DayColumn | None, float]:
        """The best option under the offers and its cost. If none fits, the nearest one and infinity."""
        offered = [0.0] * len(self.terms.fixed)
        for offer in offers:
            offered[offer.vehicle] += at_most(offer.count)

        def rank(option: DayColumn) -> tuple[float, float, float]:
            excess = sum(max(0.0, n - most) for n, most in zip(option.counts, offered, strict=True))
            return math.inf if excess else day_cost(self.problem.days[day], offers, option.tours), excess, option.cost

        ranked = [(rank(option), option) for option in self._days[day].values()]
        (cost, *_), best = min(ranked, key=lambda pair: pair[0], default=((math.inf,), None))
        return best, cost

    def day_costs(self, fleet: Sequence[int]) -> Floats:
        """Each day's cost over the horizon under a fleet, which is infinite where no option fits."""
        return self._evaluate(fleet)[0]

    def cost(self, fleet: Sequence[int]) -> float:
        """The cost of the best plan with this fleet, which is infinite if it may not be owned."""
        if not self.terms.allows(fleet):
            return math.inf
        return fleet_cost(self.problem, fleet) + float(self.day_costs(fleet).sum())

    def rank(self, fleet: Sequence[int]) -> tuple[float, float]:
        """Orders fleets by the vehicles missing over all days, and then by the cost of the days that they serve."""
        costs, missing = self._evaluate(fleet)
        total = fleet_cost(self.problem, fleet) + float(costs[np.isfinite(costs)].sum())
        return float(missing[np.isfinite(missing)].sum()), float(f"{total:.11g}")

    def descend(self, fleet: Fleet, limits: FleetRange | None = None) -> Fleet:
        """The fleet reached by adding, removing or swapping one vehicle for as long as that improves its rank."""
        rank = self.rank(fleet)
        while True:
            for moves in (self.steps, self.swaps):
                within = filter((limits or self.terms.limits).holds, moves(fleet))
                best = min(((self.rank(other), other) for other in within), default=(rank, fleet))
                if best[0] < rank:
                    rank, fleet = best
                    break
            else:
                return fleet

    def in_play(self, fleet: Fleet) -> list[int]:
        """The types that a move may change: all, or among very many, those most owned and most used by options."""
        if len(fleet) <= MOST_TYPES_IN_PLAY:
            return list(range(len(fleet)))
        used, spare = self._options()[:, 2:].sum(axis=0), np.subtract(fleet, self.terms.limits.least)
        order = [t for t in np.lexsort((-used, spare <= 0)).tolist() if used[t] or spare[t] > 0]
        idle = [t for t in order if not used[t]][: MOST_TYPES_IN_PLAY // 2]
        return sorted([*idle, *(t for t in order if used[t])][:MOST_TYPES_IN_PLAY]) or [0]

    def steps(self, fleet: Fleet) -> Iterator[Fleet]:
        """The allowed fleets with one vehicle more or fewer."""
        moved = (shifted(fleet, (t, change)) for change in (1, -1) for t in self.in_play(fleet))
        return filter(self.terms.allows, moved)

    def swaps(self, fleet: Fleet) -> Iterator[Fleet]:
        """The allowed fleets in which one vehicle has another type."""
        moved = (shifted(fleet, (new, 1), (old, -1)) for new, old in permutations(self.in_play(fleet), 2) if fleet[old])
        return filter(self.terms.allows, moved)

    def _options(self) -> Floats:
        """A row for each option: its day, its cost and its counts."""
        if self._table is None:
            rows = [(day, o.cost, *o.counts) for day, found in enumerate(self._days) for o in found.values()]
            self._table = np.array(rows, dtype=np.float64).reshape(-1, 2 + len(self.terms.fixed))
        return self._table

    def _evaluate(self, fleet: Sequence[int]) -> tuple[Floats, Floats]:
        """By day, the cheapest option's cost and the fewest vehicles that any option lacks."""
        terms, table = self.terms, self._options()
        days, counts = table[:, 0].astype(np.int64), table[:, 2:]
        hired, lacking = terms.cheapest_hires(counts, fleet)
        each = table[:, 1] + (counts * terms.use + hired * terms.premium).sum(axis=1)
        costs, missing = np.full((2, len(self._days)), math.inf)
        np.minimum.at(costs, days, np.where(lacking > 0, math.inf, each))
        np.minimum.at(missing, days, lacking)
        return costs * terms.weights, missing


def cheaper(cost: float, than: float) -> bool:
    """Whether a cost is lower by more than rounding."""
    return cost < than and not math.isclose(cost, than, rel_tol=1e-11)


def shifted(fleet: Sequence[int], *changes: tuple[int, int]) -> Fleet:
    """The fleet after each (type, change in count)."""
    counts = list(fleet)
    for kind, change in changes:
        counts[kind] += change
    return tuple(counts)
