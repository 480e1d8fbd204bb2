"""The route bound of one day: prices on its stops and cuts, raised by subgradient steps and proven by walks.

Whatever the prices, a day's routes cost at least the prices' worth plus, for each trip, the least reduced cost of any
walk of its kind. That is an inequality in the numbers of vehicles, so it needs no guess of how many go out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.bounds.kernels.climb import Goal, Prices, Work, climb, price_arcs
from fleetfit.decomposition.bounds.levels import Level
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay
from fleetfit.decomposition.bounds.set_cuts import SetCuts, violated_cuts
from fleetfit.decomposition.bounds.walk_pool import Stored, WalkPool
from fleetfit.decomposition.bounds.walk_pricing import Grid


@dataclass(frozen=True)
class Tuning:
    """Step lengths are in units of a typical leg's cost. They fall from `bold`, or `warm` on a later call, to `shy`.

    Attributes:
        steps: Subgradient steps between two rounds of pricing.
        cut_rate: The step for cuts, and `vehicle_rate` that for vehicles and resources, as multiples of a stop's.
        cut_every: Rounds between searches for cuts, from the share `first_cuts` of a call on.
        full_every: Rounds between pricings on all arcs.
        pool: Walks kept for each stop. Their heat falls by `cooling` each round.
        repairs: Closing rounds that only add walks, so that the last prices leave none to gain.
        remember_every: Rounds between changes to the memory and the blend, up to the share `last_memory` of a call.
        remembered: The hottest walks whose cycles go into the memory, for each stop.
        reblending: The step for a resource's weight in the blend, as a multiple of what walks overdraw.
        quick_width: Labels for finding walks, where a proof has more. It is at least 1 in `narrower` of those.
        even: How much of a route's cost its stops share evenly at first, beside 1 by their resources.
    """

    steps: int = 35
    bold: float = 0.15
    warm: float = 0.05
    shy: float = 0.006
    cut_rate: float = 0.6
    vehicle_rate: float = 4.0
    cut_every: int = 3
    full_every: int = 8
    pool: int = 12
    repairs: int = 4
    even: float = 0.3
    cooling: float = 0.7
    first_cuts: float = 0.15
    remember_every: int = 3
    quick_width: int = 24
    narrower: int = 8
    reblending: float = 0.25
    last_memory: float = 0.7
    remembered: float = 0.5


TUNING = Tuning()


class Standing(NamedTuple):
    """Where a day's ascent stands."""

    prices: Prices
    cuts: SetCuts
    walks: Stored
    leg_cost: float
    blends: Floats


@dataclass(frozen=True)
class Ascend:
    """The task of one job. It takes its level's rounds of pricing, or as many of them as there is time for.

    The first call of a day starts from the plan's `tours`, with vehicles at the prices `guess`. A `bold` call takes
    long steps from its standing too. It ends early once the routes of `goal.counts` are proven to cost `enough`.
    """

    goal: Goal
    level: Level
    guess: Floats
    standing: Standing | None = None
    tours: tuple[Tour, ...] = ()
    enough: float = math.inf
    bold: bool = False

    def __call__(self, day: Day, budget: Budget) -> tuple[Standing, list[OptimalityCut]]:
        return _Ascent(RelaxedDay(day, self.standing and self.standing.blends), self).run(budget)


class _Ascent:
    def __init__(self, day: RelaxedDay, task: Ascend) -> None:
        self.day, self.task, self.goal = day, task, task.goal
        before, self.level = task.standing, task.level
        self.pool = WalkPool(day, task.tours, before and before.walks)
        self.cuts = before.cuts if before else SetCuts.none(day.size, day.kinds)
        self.leg_cost = before.leg_cost if before else self.pool.leg_cost(task.tours, self._first_vehicle_prices())
        self.prices = Prices(*(p.copy() for p in before.prices)) if before else self._first_prices()
        self.prices.vehicles[:] = self.prices.vehicles.clip(self.goal.lowest, self.goal.highest)
        self.moments = tuple(Prices(*(np.full_like(p, fill) for p in self.prices)) for fill in (0.0, 0.0, 1.0))
        self.flow, self.sent = np.zeros((0, day.kinds)), np.zeros(day.kinds)
        self.settled = self.prices.stops.copy()
        self._full: dict[int, tuple[Grid, Floats, Floats]] = {}
        self._rebuild()
        self.pool.purge(self.level.units)

    def run(self, budget: Budget) -> tuple[Standing, list[OptimalityCut]]:
        tuning, began, seconds = TUNING, now(), budget.remaining()
        top = tuning.warm if self.task.standing and not self.task.bold else tuning.bold
        steps = tuning.steps if self.day.size > 80 else tuning.steps // 2
        floors: list[OptimalityCut] = []
        proving, done, progress = 0.0, 0, 0.0
        while progress < 1 and not budget.expired():
            rate = top * (tuning.shy / top) ** progress
            self._climb(rate, steps)
            done += 1
            settled = self.task.standing or tuning.first_cuts < progress
            if settled and done % tuning.remember_every == 1 and progress < tuning.last_memory:
                self._tighten(progress)
            if done % tuning.full_every == 3 or self.pool.complete:
                clock = now()
                floors += self._price_all(budget)
                if floors and self._value(floors[-1]) >= self.task.enough:
                    return self._result(floors)
                proving = now() - clock if done < 4 else min(proving, now() - clock)
            else:
                self._price_some(budget)
            if settled and done % tuning.cut_every == 0 and progress < 0.85:
                self._separate()
            progress = max(done / self.level.rounds, (now() - began) / max(seconds - 3.5 * proving, 1e-9))
        for repair in range(tuning.repairs + 2):
            if budget.expired():
                break
            self._climb(tuning.shy / 2, 2 if repair else steps)
            if repair in (1, tuning.repairs + 1) or self.pool.complete:
                floors += self._price_all(budget)
            else:
                self._price_some(budget)
        return self._result(floors)

    def _value(self, floor: OptimalityCut) -> float:
        return float(floor.constant + floor.slopes @ self.goal.counts)

    def _result(self, floors: list[OptimalityCut]) -> tuple[Standing, list[OptimalityCut]]:
        """The standing, and the floors worth keeping: the last, and the best for the vehicles that seem to go out."""
        standing = Standing(self.prices, self.cuts, self.pool.stored(4 * self.day.size), self.leg_cost, self.day.blends)
        best = sorted(floors[:-1], key=lambda floor: floor.constant + floor.slopes @ self.sent)[-1:]
        return standing, best + floors[-1:]

    def _first_vehicle_prices(self) -> Floats:
        goal = self.goal
        return np.asarray(np.clip(self.task.guess, goal.lowest, goal.highest))

    def _first_prices(self) -> Prices:
        """Each stop starts at its part of the plan's route that serves it."""
        day, vehicles = self.day, self._first_vehicle_prices()
        stops, steps = np.zeros(day.size), [day.own_step(k) for k in range(day.kinds)]
        for tour in self.task.tours:
            nodes, parts = np.array(tour.nodes), day.parts(tour)
            nodes, own = nodes[nodes > 0], (steps[tour.vehicle][nodes] * parts)[nodes > 0]
            fill = TUNING.even / len(nodes) + own / (own.sum() or 1.0)
            cost = tour.cost + (0 if tour.vehicle == CARRIER else vehicles[tour.vehicle])
            np.add.at(stops, nodes, cost * fill / fill.sum())
        return Prices(stops, np.zeros(0), np.zeros((day.kinds, day.resources)), vehicles)

    def _rebuild(self) -> None:
        """After a change of the arcs in use, or of the cuts."""
        self.net = self.pool.network(self.cuts)
        self.flow = np.vstack((self.flow, np.zeros((len(self.net.origin) - len(self.flow), self.day.kinds))))

    def _climb(self, rate: float, steps: int) -> None:
        size, walks, step = self.day.size, self.pool.walks, rate * self.leg_cost
        scratch = np.empty_like(self.flow), np.zeros((size, self.day.kinds)), np.zeros_like(self.flow), np.empty(size)
        work = Work(*scratch, np.empty(size, np.int64), self.flow, self.sent, self.settled)
        rates = step, TUNING.cut_rate * step, TUNING.vehicle_rate * step, 0.03
        climb(self.net, walks, self.prices, self.goal, work, self.moments, rates, steps)  # type: ignore[arg-type]
        self.pool.keep(TUNING.pool * size, TUNING.cooling)

    def _trip_prices(self) -> Floats:
        return np.asarray((self.prices.vehicles - self.prices.resources.sum(axis=1)) / self.day.trips)

    def _reduced(self) -> tuple[Floats, Floats]:
        """The reduced costs of the arcs in use, and the gains of split deliveries. Both have a column for each kind."""
        reduced, gains = np.empty_like(self.flow), np.zeros((self.day.size, self.day.kinds))
        price_arcs(self.net, self.prices, self.settled, reduced, gains)
        return reduced, gains

    def _take(
        self, k: int, grid: Grid, reduced: Floats, gains: Floats, budget: Budget, *, proves: bool
    ) -> float | None:
        """Adds the walks that gain to the pool. Returns the least reduced cost, without the price of a trip."""
        width = (
            self.level.width
            if proves
            else min(self.level.width, max(TUNING.quick_width, self.level.width // TUNING.narrower))
        )
        if (found := grid.walks(reduced, gains[:, k].copy(), width, budget, proves=proves)) is None:
            return None
        gaining = found.costs + self._trip_prices()[k] < 0
        self.pool.add(k, found.paths[gaining], found.parts[gaining])
        return float(found.costs.min())

    def _price_some(self, budget: Budget) -> None:
        reduced, gains = self._reduced()
        for k in range(self.day.kinds):
            self._take(k, self.pool.grid(k, self.level.units), reduced[:, k], gains, budget, proves=False)

    def _price_all(self, budget: Budget) -> list[OptimalityCut]:
        """Prices every arc, and takes those into use that the best walks drive. Returns what that proves."""
        day, prices, stops, gains = self.day, self.prices, self.settled, self._reduced()[1]
        least, arcs = np.zeros(day.kinds), len(self.net.origin)
        priced = np.flatnonzero(prices.cuts)
        members = self.cuts.members[priced].astype(np.float64)
        for k in range(day.kinds):
            grid, cost, use = self._all_arcs(k)
            paid = prices.cuts[priced] * self.cuts.weights[priced, k]
            ends = (stops * (not day.splits) + paid @ members) / 2
            reduced = cost + use @ prices.resources[k] - (ends[:, None] + ends - (members.T * paid) @ members).ravel()
            if budget.expired() or (cheapest := self._take(k, grid, reduced, gains, budget, proves=True)) is None:
                return []
            least[k] = cheapest
        if len(self.pool.origin) > arcs:
            self._rebuild()
        worth = stops.sum() + prices.cuts @ self.cuts.needed
        doubt = 1e-12 * (np.abs(stops).sum() + prices.cuts @ self.cuts.needed + prices.resources.sum()) * 400
        least = np.where(np.isfinite(least), least - doubt, 1e3 * np.abs(stops).sum())
        slopes = np.minimum(least, least * day.trips) - prices.resources.sum(axis=1)
        return [OptimalityCut(float(worth - doubt), slopes)] if math.isfinite(worth) else []

    def _all_arcs(self, k: int) -> tuple[Grid, Floats, Floats]:
        if k in self._full:
            return self._full[k]
        origin, target = np.divmod(np.arange(self.day.size**2), self.day.size)
        legs = self.day.legs(k, origin, target)
        found = Grid(self.day, k, origin, target, legs, self.level.units, self.pool.memory), legs.cost, legs.use
        if self.day.kinds * len(origin) < 4e6:
            self._full[k] = found
        return found

    def _tighten(self, progress: float) -> None:
        wider = self.level.width > 2 and self.pool.remember(
            int(TUNING.remembered * self.day.size), self.level.width + 2
        )
        if (progress < 0.5 and self.pool.reblend(TUNING.reblending)) or wider:
            self._full.clear()
            self.pool.purge(self.level.units)

    def _separate(self) -> None:
        """Drops the cuts without a price, and adds violated ones."""
        kept = (self.prices.cuts > 0) | (self.moments[1].cuts > 0)
        self.cuts = self.cuts.joined(kept, violated_cuts(self.day, self.net, self.flow, self.cuts.only(kept)))
        new = len(self.cuts.needed) - int(kept.sum())
        self.prices, *moments = (
            each._replace(cuts=np.concatenate((each.cuts[kept], np.full(new, fill))))
            for each, fill in zip((self.prices, *self.moments), (0.0, 0.0, 0.0, 0.3), strict=True)
        )
        self.moments = tuple(moments)
        self._rebuild()
