"""The two schedules of section 6: many insertions, or five short tabu searches and then a long one."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fleetfit.core.budget import Budget, now
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.roads import Roads
from fleetfit.heuristics.common.chance import random_state
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.heuristics.common.offer_table import place_start
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.papers.lai.instance import build_instance
from fleetfit.heuristics.papers.lai.kernels.insertion import insert_all
from fleetfit.heuristics.papers.lai.kernels.routes import COST, OVERLOAD, Solution, new_solution, new_workspace
from fleetfit.heuristics.papers.lai.kernels.tabu import GREATEST_WEIGHT, Rules, new_memory, search
from fleetfit.heuristics.papers.solver import OnBetter

Mix = tuple[int, ...]
"""The kind of each vehicle in use, sorted."""


@dataclass(frozen=True, kw_only=True)
class Pacing(Parameters):
    """How the search divides its work, where the paper is silent.

    Attributes:
        draws: A start is chosen among the best solutions of this many batches of insertions.
        trials_share: The share of a time limit after which the main search begins at the latest.
        insertion_share: The share of each trial's time for its insertions.
        pause_seconds: How long a kernel runs between looks at the clock.
        growth: The most by which the steps between two looks are multiplied from one look to the next.
        most_steps: The most steps between two looks.
    """

    draws: Count = 50
    trials_share: Share = 0.5
    insertion_share: Share = 0.5
    pause_seconds: Positive = 0.05
    growth: Positive = 4.0
    most_steps: Count = 1000


class MultigraphSearch(Incumbent):
    """Insertion and tabu search on one day under given offers. It keeps the best tours over all of its calls."""

    def __init__(
        self,
        day: Day,
        offers: Sequence[Offer],
        seed: int,
        pool: RoutePool | None = None,
        on_better: OnBetter = None,
        pacing: Pacing = Pacing(),
    ) -> None:
        super().__init__(day, offers, on_better)
        self._pool, self._pacing = pool, pacing
        self._instance = build_instance(day, offers)
        self._shape = len(self._instance.vehicles), len(day.stops)
        self._draft, self._current, self._best = (new_solution(*self._shape) for _ in range(3))
        self._best.parts[:1] = math.inf
        self._work = new_workspace(len(day.stops), random_state(seed))

    def insert(self, starts: int, budget: Budget, start: Sequence[Tour] = (), weight: float = GREATEST_WEIGHT) -> bool:
        """Builds `starts` solutions, and at least one, around `start`. False if none of them serves every stop.

        The one with the least z is the next to search from.
        """
        given: list[int] = []
        idle = self._instance.vehicles["offer"].tolist()
        placed = place_start(self.day, self.offers, start)
        for offer, tour in placed:
            vehicle = idle.index(offer)
            idle[vehicle] = -1
            given += (vehicle, *tour.nodes, 0)
        waiting = np.setdiff1d(np.arange(1, self._shape[1] + 1), [n for _, tour in placed for n in tour.nodes])
        if not len(waiting):
            self.consider(tuple(tour for _, tour in placed))
        self._work.weights[:] = weight
        self._current.parts[:1] = math.inf
        arrays = self._instance, self._draft, self._current, self._best, self._work, np.array(given, np.int64), waiting
        for count in _batches(budget, self._pacing):
            starts -= insert_all(*arrays, min(count, starts))
            self._collect()
            if starts <= 0:
                break
        return bool(self._current.size.any() and np.isfinite(self._current.parts).all())

    def insert_unlike(self, earlier: set[Mix], starts: int, budget: Budget, weight: float) -> bool:
        """`insert`, but a mix of vehicles that is not among the `earlier` ones comes first. It is added to them."""
        batch = max(1, starts // self._pacing.draws)
        chosen: tuple[tuple[bool, float], Mix, Solution] | None = None
        for _ in range(max(1, starts // batch)):
            if self.insert(batch, budget, weight=weight):
                built = self._current
                mix = tuple(sorted(self._instance.vehicles["kind"][built.size > 0].tolist()))
                rank = mix in earlier, float(built.parts[:, COST].sum() + weight * built.parts[:, OVERLOAD:].sum())
                if chosen is None or rank < chosen[0]:
                    chosen = rank, mix, copy.deepcopy(built)
            if budget.expired():
                break
        if chosen is not None:
            earlier.add(chosen[1])
            self._current = chosen[2]
        return chosen is not None

    def tabu(self, rules: Rules, iterations: int, budget: Budget) -> None:
        """A search from the current solution, with a fresh memory and both weights at 1."""
        memory = new_memory(*self._shape)
        self._work.weights[:] = 1.0
        for count in _batches(budget, self._pacing):
            if memory.iteration[0] >= iterations or budget.expired():
                break
            until = min(iterations, int(memory.iteration[0]) + count)
            search(self._instance, self._current, self._best, self._work, memory, rules, until)
            self._collect()

    def return_to_best(self) -> bool:
        """Makes the best solution, or the least infeasible, the one to search from. False if none was ever built."""
        self._current = copy.deepcopy(self._best)
        return bool(self._best.size.any())

    def _collect(self) -> None:
        work, best = self._work, self._best
        if self._pool is not None and self._pool.capacity:
            self._pool.update(self._tour(work.log, row, work.logged[row]) for row in range(work.rows[0]))
        work.rows[0] = 0
        if best.size.any() and not best.parts[:, OVERLOAD:].any():
            self.consider(tuple(self._tour(best, r, r) for r in np.flatnonzero(best.size).tolist()))

    def _tour(self, routes: Solution, row: int, vehicle: int) -> Tour:
        size, cost = routes.size[row], routes.parts[row, COST] - self._instance.vehicles[vehicle].price
        ways = routes.ways[row, : size + 1].tolist() if isinstance(self.day.travel, Roads) else ()
        nodes = routes.nodes[row, 1 : size + 1].tolist()
        return Tour(int(self._instance.vehicles[vehicle].kind), tuple(nodes), float(cost), tuple(ways))


def _batches(budget: Budget, pacing: Pacing) -> Iterator[int]:
    """How many steps to take before the next look at the budget. The steps themselves do not depend on it."""
    count = 1
    while True:
        began = now()
        yield count
        if budget.expired():
            return
        seconds = min(pacing.pause_seconds, budget.remaining())
        count = max(1, int(count * min(pacing.growth, seconds / max(now() - began, 1e-6))))
        count = min(count, pacing.most_steps)
