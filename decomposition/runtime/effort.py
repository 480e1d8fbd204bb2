"""Shares one budget out over many calls of the day solver, and keeps the workers busy with them.

Effort is a fraction of the whole budget. The *length* of a call is the fraction that one such call for every day would
take: at length 0.1, routing all days once takes a tenth of the budget. A day's part of that is in proportion to its
stops and the square root of its weight. An iteration budget counts the day solver's iterations for an average day.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace

from fleetfit.core.budget import POLL_SECONDS, Budget, now
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.runtime.jobs import Answer, Executor, Job

UNLIMITED = 1e3
"""A length that no budget holds, so that the calls take all the time up to `until`."""
NO_TIME = 1e-9
"""Stands in for a time of 0 in a divisor."""


@dataclass(frozen=True, kw_only=True)
class EffortParameters(Parameters):
    """How a budget turns into calls.

    Attributes:
        default_iterations: For each day, when a budget has neither a deadline nor iterations.
        iterations_per_second: Only used to shape a run under an iteration budget like one under a deadline.
        checking_seconds_per_stop: Kept back from the deadline to check and price the plan...
        least_search: ...but this share of the time goes to the search in any case.
        trial_scale: The length of a trial call is this over the square root of the milliseconds a stop...
        shortest_trial: ...but at least this...
        longest_trial: ...and at most this.
        rough_share: The length of a day's first, rough call, as a share of a trial call's.
        useful_ms_per_stop: A shorter call hardly mends first routes, so a thin budget goes into fewer calls.
        untimed_width: The jobs in a full batch when there is no deadline.
        least_slice_seconds: The least time for a master, however short the run.
        rush_seconds: The most time for a call after the deadline.
    """

    default_iterations: Count = 100_000
    iterations_per_second: Positive = 100_000
    checking_seconds_per_stop: float = 2e-5
    least_search: Share = 0.8
    trial_scale: Positive = 0.07
    shortest_trial: Positive = 0.004
    longest_trial: Positive = 0.04
    rough_share: Positive = 0.5
    useful_ms_per_stop: float = 0.15
    untimed_width: Count = 2
    least_slice_seconds: float = 0.05
    rush_seconds: Positive = 1.0


class Effort:
    """The budget of one run.

    Attributes:
        ms_per_stop: The milliseconds of routing that the budget holds for each stop.
        trial_length: The length of a call that compares vehicle mixes, as opposed to one that perfects routes.
    """

    def __init__(
        self, days: Sequence[Day], budget: Budget, executor: Executor, parameters: EffortParameters = EffortParameters()
    ) -> None:
        self.budget, self._executor, self._parameters = budget, executor, parameters
        stops = max(1, sum(len(day.stops) for day in days))
        sizes = [max(1, len(day.stops)) * math.sqrt(day.weight) for day in days]
        total = sum(sizes)
        self._shares = [size / total for size in sizes]
        self._started, left, checking = now(), budget.remaining(), parameters.checking_seconds_per_stop * stops
        self._seconds = max(left - checking, parameters.least_search * left, NO_TIME)
        self._iterations = budget.iterations
        if not budget.timed:
            self._seconds = math.inf
            self._iterations = parameters.default_iterations if budget.iterations is None else budget.iterations
        self._counted = self._parallel_seconds = 0.0
        self._calls = 0
        rate = parameters.iterations_per_second
        counted = math.inf if self._iterations is None else self._iterations * len(days) / rate
        self.ms_per_stop = 1000 * min(self._seconds * executor.workers, counted) / stops
        trial = parameters.trial_scale / math.sqrt(self.ms_per_stop + NO_TIME)
        self.trial_length = min(parameters.longest_trial, max(parameters.shortest_trial, trial))

    @property
    def rough_length(self) -> float:
        """The length of a call that only has to give a day some routes."""
        return self._parameters.rough_share * self.trial_length

    @property
    def width(self) -> int:
        """How many jobs make a full batch. Without a deadline it must not depend on the workers."""
        return self._executor.workers if self.budget.timed else self._parameters.untimed_width

    @property
    def spent(self) -> float:
        """The fraction of the budget that is gone."""
        if self.budget.stop.is_set():
            return 1.0
        return max((now() - self._started) / self._seconds, 0.0 if self._iterations is None else self._counted)

    @property
    def serial_seconds(self) -> float:
        """The time so far during which no job was running."""
        return now() - self._started - self._parallel_seconds

    def charge(self, fraction: float) -> None:
        """Counts work other than the day solver's against an iteration budget."""
        self._counted += fraction

    def slice(self, fraction: float) -> Budget:
        """A budget for work on the calling thread, of at most this fraction of the whole time."""
        return self.budget.within(max(self._parameters.least_slice_seconds, fraction * self._seconds))

    def run(
        self, jobs: Sequence[Job], length: float, until: float = 1.0, boosts: Mapping[int, float] | None = None
    ) -> Iterator[tuple[Job, Answer]]:
        """Runs jobs for different days, largest first, and yields each as it ends.

        Calls are cut short of `length` if the batch would otherwise end after the fraction `until` of the budget.
        Jobs that have not started by then are left out. `boosts` multiplies the time of some days.
        """
        shares = {job.day: self._shares[job.day] * (boosts or {}).get(job.day, 1.0) for job in jobs}
        left, end = sum(shares.values()), self._started + until * self._seconds
        if not jobs or self.spent >= until:
            return
        if self._iterations is not None:
            length = min(length, (until - self._counted) / left)
        ends: list[float] = []

        def timed(job: Job) -> Job | None:
            nonlocal left
            share, moment, workers = shares[job.day], now(), self._executor.workers
            if self.budget.stop.is_set() or moment >= end:
                return None
            seconds = math.inf
            if self.budget.timed:
                ends[:] = [each for each in ends if each > moment][1 - workers :] if workers > 1 else []
                free = (end - moment) * workers - sum(each - moment for each in ends)
                seconds = min(length * share * self._seconds * workers, free * share / max(left, share), end - moment)
                ends.append(moment + seconds)
            left -= share
            iterations = None if self._iterations is None else length * share * len(self._shares) * self._iterations
            return replace(job, seconds=seconds, iterations=None if iterations is None else max(1, round(iterations)))

        unproven = set()
        for job, answer in self._dispatch(map(timed, sorted(jobs, key=lambda job: -shares[job.day]))):
            if not answer.result.proven:
                unproven.add(job.day)
            yield job, answer
        self._counted += length * sum(shares[day] for day in sorted(unproven))

    def rush(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Answer]]:
        """Runs jobs as briefly as can be, even after the deadline or a stop."""
        seconds = self._parameters.rush_seconds if self.budget.timed else math.inf
        return self._dispatch((replace(job, seconds=seconds, iterations=1) for job in jobs), interruptible=False)

    def _dispatch(self, jobs: Iterator[Job | None], *, interruptible: bool = True) -> Iterator[tuple[Job, Answer]]:
        running: dict[Future[Answer], Job] = {}
        done: list[tuple[Job, Answer]] = []
        began = now()
        while True:
            while len(running) < self._executor.workers and (job := next(jobs, None)) is not None:
                self._calls += 1
                running[self._executor.submit(replace(job, seed=self.budget.reseeded(self._calls).seed))] = job
            yield from done  # only now, so that the workers are busy while the caller handles the answers
            if not running:
                break
            if interruptible and self.budget.expired():
                self._executor.interrupt()
                interruptible = False
            done = [(running.pop(call), call.result()) for call in wait(running, POLL_SECONDS, FIRST_COMPLETED).done]
        self._parallel_seconds += now() - began
