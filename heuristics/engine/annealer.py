"""Simulated annealing on one day, whichever kernels do the work.

A solution is accepted if its penalised cost is below the current one less T ln U, for a uniform U. At the share t of
a run, T = T0 (Tf / T0)^t, as in SISR (Christiaens and Vanden Berghe 2020), in units of a typical leg's cost. The
target number of infeasible routes, which steers the penalty weights, falls geometrically too.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from fleetfit.core.arrays import Ints
from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.tuning import Moves, Schedule

Listener = Callable[[tuple[Tour, ...]], None]

_FIRST_SPEED, _MOST_RISE = 20_000, 20
"""A low guess of the iterations a second, and the most by which one slice, perhaps mistimed, is taken to exceed it."""

_EARLY_WEIGHT, _LATE_WEIGHT = 0.5, 0.1
"""The weight of one slice in the mean speed: in the first `_FIRST_SPEED` iterations, and afterwards."""


class Annealer(ABC):
    """Anneals one day under given offers. Its runs share an archive of routes.

    Attributes:
        speed: Iterations a second, as last measured.
        size: About how many visits a solution has.
    """

    _control: Record
    _region: Ints

    def __init__(self, day: Day, offers: Sequence[Offer], listener: Listener, schedule: Schedule) -> None:
        """The listener is told a long run's best tours about once a second."""
        self.day, self.offers, self.size = day, offers, len(day.stops)
        self.schedule, self.iterations, self.speed = schedule, 0, float(_FIRST_SPEED)
        self._listener, self._told = listener, now()
        self._leg_cost, self._grace = 0.0, schedule.grace

    def run(
        self, start: Sequence[Tour], budget: Budget, initial: float, region: Sequence[int] = (), *, strict: bool = False
    ) -> tuple[Tour, ...] | None:
        """The best feasible tours of a run that cools from the temperature `initial`, with seeds in `region`.

        A `strict` run completes its start under the highest penalties, so that it is feasible if that is easy.
        """
        control, schedule, began, seconds = self._control, self.schedule, now(), budget.remaining()
        region = region or range(1, len(self.day.stops) + 1)
        self._region[: len(region)], control["region"] = region, len(region)
        control["best_cost"] = math.inf
        self._begin(start, strict)
        if not self._leg_cost:
            self._calibrate()
        excess = schedule.initial_infeasible * len(region) / len(self.day.stops) / schedule.final_infeasible
        length = self.size / max(1, self._routes_in_use()) / schedule.short_route
        length = min(schedule.longest_route, max(1.0, length)) if initial > schedule.warm_temperature else 1.0
        initial *= length**schedule.initial_exponent
        final = schedule.final_temperature * length**schedule.final_exponent
        fall, most, done = final / initial, budget.iterations or math.inf, 0
        while done < most and not budget.expired():
            progress = max((now() - began) / seconds, done / most)
            total = min(seconds * self.speed, most)
            duration = min(schedule.slice_seconds, 2 * seconds / schedule.slices, budget.remaining())
            count = self.speed * duration if budget.timed else schedule.slice_iterations
            count = max(1, int(min(count, max(total / schedule.slices, schedule.shortest_slice), most - done)))
            share = count / max(total, count)

            control["temperature"] = self._leg_cost * initial * fall**progress
            multiple = max(1.0, excess * self._routes_in_use())
            unsettled = max(0.0, 1 - (progress + share) / schedule.settled_at)
            control["target_infeasible"] = schedule.final_infeasible * multiple**unsettled
            self._slice(count, fall ** (share / count))
            done += count
            if self.iterations <= schedule.calibration:
                self._calibrate()
            if budget.timed and now() > max(began, self._told) + 1 and (tours := self._best_if_any()):
                self._listener(tours)
                self._told = now()
        deadline = began + schedule.grace_time * seconds
        while strict and control["best_cost"] == math.inf and self._grace > 0 and now() < deadline:
            self._grace -= schedule.grace_period
            self._scale_penalties(2.0)
            control["temperature"] = self._leg_cost * schedule.warm_temperature
            control["target_infeasible"] = schedule.final_infeasible / schedule.grace_strictness
            self._advance(schedule.grace_period, 1.0)
        return self._best_if_any()

    def biased_start(self, favourite: int, budget: Budget) -> tuple[Tour, ...]:
        """Rough tours that use the `favourite`-th largest kind wherever they can, to start a run in another mix."""
        with self._favouring(favourite):
            return self.run((), budget, self.schedule.initial_temperature) or ()

    def shorten(self) -> None:  # noqa: B027
        """Changes to settings for a search with few iterations a stop, if the engine has any."""

    @abstractmethod
    def take_archive(self, most: int) -> list[Tour]:
        """Empties the archive, and returns the `most` routes that came from the best solutions, the best last."""

    @abstractmethod
    def _favouring(self, favourite: int) -> AbstractContextManager[None]:
        """Makes all kinds but one dearer for a while."""

    @abstractmethod
    def _begin(self, start: Sequence[Tour], strict: bool) -> None:
        """Completes a start, and makes it the current solution."""

    @abstractmethod
    def _advance(self, count: int, cooling: float) -> None:
        """Runs the kernel."""

    @abstractmethod
    def _scale_penalties(self, factor: float) -> None:
        """Multiplies every route's penalties."""

    @abstractmethod
    def _routes_in_use(self) -> int:
        """How many routes the current solution has."""

    @abstractmethod
    def _costs(self) -> tuple[float, float]:
        """What the current solution pays for travel, and for its vehicles."""

    @abstractmethod
    def _best(self) -> tuple[Tour, ...]:
        """The current run's best feasible solution."""

    def _set_moves(self, moves: Moves) -> None:
        for name, value in vars(moves).items():
            self._control[name] = value

    def _best_if_any(self) -> tuple[Tour, ...] | None:
        return self._best() if self._control["best_cost"] < math.inf else None

    def _slice(self, count: int, cooling: float) -> None:
        """Runs the kernel, with a strict phase on a small day, and measures its speed."""
        schedule, began = self.schedule, now()
        strict = int(schedule.strict_share * count) if self.size <= schedule.few_visits else 0
        self._advance(count - strict, cooling)
        if strict:
            self._scale_penalties(schedule.strict_factor)
            self._advance(strict, cooling)
            self._scale_penalties(1 / schedule.strict_factor)
        self.iterations += count
        if (seconds := now() - began) > 0:
            weight = _EARLY_WEIGHT if self.iterations < _FIRST_SPEED else _LATE_WEIGHT
            self.speed += weight * (min(count / seconds, _MOST_RISE * self.speed) - self.speed)

    def _calibrate(self) -> None:
        """Measures the cost of a typical leg. Where travel is nearly free, a small part of the prices stands in."""
        travel, prices = self._costs()
        cost = max(travel, self.schedule.price_share * prices) or 1e-30  # a leg's cost of 0 means not yet measured
        self._leg_cost = cost / (self.size + self._routes_in_use())
        self._control["archive_margin"] = self._leg_cost * self.schedule.archive_margin
