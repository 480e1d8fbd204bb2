"""The genetic search that spends a day's budget or, if that is too short for a population, one annealing run.

It follows hybrid genetic search (Vidal et al. 2012): select two parents, cross them, educate the child and choose the
survivors. Education is annealing with seeds in the region that the crossover changed. Late in the search, set
partitioning over the routes met so far adds a member.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.offers import day_cost
from fleetfit.core.plan.tour import Tour
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.engine.annealer import Annealer
from fleetfit.heuristics.engine.population import Population
from fleetfit.heuristics.engine.tuning import Evolution

Recombine = Callable[[Sequence[Tour], Budget], tuple[Tour, ...] | None]
"""Set partitioning over some tours."""


class Breeding:
    """One call of the day solver, on either engine."""

    def __init__(
        self,
        search: Annealer,
        best: Incumbent,
        budget: Budget,
        pool: RoutePool,
        recombine: Recombine,
        parameters: Evolution = Evolution(),
    ) -> None:
        self._best, self._pool, self._recombine = best, pool, recombine
        self._search, self._stops, self._parameters = search, search.size, parameters
        enough = parameters.first_run + parameters.enough * self._stops**3
        iterations = enough if budget.iterations is None else min(enough, budget.iterations)
        self._budget = replace(budget, iterations=iterations)

    def improve(self, start: Sequence[Tour]) -> None:
        """Searches until the budget ends."""
        parameters = self._parameters
        expected = min(self._budget.remaining() * parameters.usual_speed, self._left_to_count())
        if expected < parameters.short_effort * self._stops:
            self._search.shorten()
        schedule = self._search.schedule
        warm, hot = schedule.warm_temperature, schedule.initial_temperature
        self._run(start, parameters.first_run, warm if start else hot * parameters.first_temperature)
        effort = self._left() / self._stops
        growth = min(parameters.most_growth, max(1.0, self._stops / schedule.small_day))
        size = int(min(parameters.most_members, effort / (parameters.member_effort * growth)))
        if size >= parameters.least_members:
            self._evolve(Population(self._best.day, size, self._budget.seed, parameters), warm=bool(start))
        elif self._left() > 0:
            needed = parameters.hot_effort_from_start if start else parameters.hot_effort
            self._run(self._best.tours or start, math.inf, max(warm, hot * min(1.0, effort / needed)))
        if self._pool.capacity:
            self._feed_pool()

    def _left(self) -> float:
        """About how many iterations remain."""
        return min(self._budget.remaining() * self._search.speed, self._left_to_count())

    def _left_to_count(self) -> int:
        return (self._budget.iterations or 0) - self._search.iterations

    def _part(self, length: float) -> Budget:
        """A budget for a run of `length` iterations, or for all that is left if that is hardly more."""
        is_last = self._parameters.last_run * length >= self._left()
        return replace(self._budget, iterations=max(1, self._left_to_count() if is_last else int(length)))

    def _run(
        self, start: Sequence[Tour], length: float, initial: float, region: Sequence[int] = ()
    ) -> tuple[Tour, ...] | None:
        found = self._search.run(start, self._part(length), initial, region, strict=self._best.tours is None)
        self._best.consider(found)
        return found

    def _evolve(self, population: Population, *, warm: bool) -> None:
        parameters, began, seconds, total = self._parameters, now(), self._budget.remaining(), self._left()
        partitions = list(parameters.partition_at) if total > parameters.partition_above else []
        built, length = 0, parameters.initial_share * total / population.size
        widest = parameters.min_distance * min(1.0, total / self._stops / parameters.distance_effort)
        while self._left() > 0:
            progress = max((now() - began) / seconds, self._search.iterations / (self._budget.iterations or 1))
            if len(population.members) < 2 or built < population.size:
                found = self._initial_member(built, length, warm=warm)
                built += 1
                if found is None:
                    length *= parameters.retry_factor
            elif partitions and progress > partitions[0]:
                del partitions[0]
                tours = [tour for member in population.members for tour in member.tours] + self._feed_pool()
                limit = max(parameters.partition_seconds, parameters.partition_share * seconds)
                found = self._recombine(tours, self._budget.within(limit))
                self._best.consider(found)
            else:
                child, region = population.breed()
                education = max(parameters.shortest_child, parameters.child_effort * len(region))
                found = self._run(child, education, self._search.schedule.warm_temperature, region)
            if found is not None:
                min_distance = widest * max(0.0, 1 - progress / parameters.diverse_until)
                population.add(found, day_cost(self._best.day, self._best.offers, found), min_distance)

    def _initial_member(self, number: int, length: float, *, warm: bool) -> tuple[Tour, ...] | None:
        """A member of the initial population. The first is the start, if any. Two in three others favour one kind."""
        schedule, share = self._search.schedule, self._parameters.biased_share
        if number == 0 and warm and self._best.tours is not None:
            self._run(self._best.tours, length, schedule.warm_temperature)
            return self._best.tours
        start: Sequence[Tour] = ()
        if number % 3:
            start = self._search.biased_start(number - 1 - number // 3, self._part(share * length))
        return self._run(start, length * (1 - share) if start else length, schedule.initial_temperature)

    def _feed_pool(self) -> list[Tour]:
        tours = self._search.take_archive(self._parameters.archived)
        self._pool.update(tours)
        return tours
