"""Shares one budget out over many calls of the day solver, and keeps the workers busy with them.

Effort is a fraction of the whole budget. A call of depth 0.1 is so long that one such call for every day would take
a tenth of the budget. An iteration budget counts the day solver's iterations for a day of average size.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from fleetfit.core.budget import Budget, now
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.runtime.jobs import Answer, Executor, Job

DEFAULT_ITERATIONS = 100_000
"""For each day, when a budget has neither a deadline nor iterations."""

CHECKING_SECONDS_PER_STOP = 2e-5
"""Kept back from the deadline to check and price the plan."""

ITERATIONS_PER_SECOND = 100_000
"""Only used to shape a run under an iteration budget like one under a deadline."""


class Effort:
    """The budget of one run.

    Attributes:
        ms_per_stop: The milliseconds of routing that the budget holds for each stop.
        probe: The depth of a call that compares vehicle mixes, as opposed to one that perfects routes.
        routing_seconds: The time spent inside jobs, summed over the workers.
        serial_seconds: The time during which no job was running.
    """

    def __init__(self, days: Sequence[Day], budget: Budget, executor: Executor) -> None:
        self.budget, self._executor = budget, executor
        stops = max(1, sum(len(day.stops) for day in days))
        sizes = [max(1, len(day.stops)) * math.sqrt(day.weight) for day in days]
        total = sum(sizes)
        self._shares = [size / total for size in sizes]
        self._started = now()
        self._seconds = max(budget.remaining() - CHECKING_SECONDS_PER_STOP * stops, 0.8 * budget.remaining(), 1e-9)
        self._iterations = budget.iterations
        if not budget.timed:
            self._seconds = math.inf
            self._iterations = DEFAULT_ITERATIONS if budget.iterations is None else budget.iterations
        self._counted = self._parallel_seconds = self.routing_seconds = 0.0
        self._calls = 0
        counted = math.inf if self._iterations is None else self._iterations * len(days) / ITERATIONS_PER_SECOND
        self.ms_per_stop = 1000 * min(self._seconds * executor.workers, counted) / stops
        self.probe = min(0.04, max(0.004, 0.07 / math.sqrt(self.ms_per_stop + 1e-9)))

    @property
    def width(self) -> int:
        """How many jobs make a full batch. Without a deadline it must not depend on the workers."""
        return self._executor.workers if self.budget.timed else 2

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
        return self.budget.within(max(0.05, fraction * self._seconds))

    def run(
        self, jobs: Sequence[Job], depth: float, until: float = 1.0, boosts: Mapping[int, float] | None = None
    ) -> Iterator[tuple[Job, Answer]]:
        """Runs jobs for different days, largest first, and yields each as it ends.

        Calls are cut short of `depth` if the batch would otherwise end after the fraction `until` of the budget.
        Jobs that have not started by then are left out. `boosts` multiplies the time of some days.
        """
        shares = {job.day: self._shares[job.day] * (boosts or {}).get(job.day, 1.0) for job in jobs}
        left, end = sum(shares.values()), self._started + until * self._seconds
        if not jobs or self.spent >= until:
            return
        if self._iterations is not None:
            depth = min(depth, (until - self._counted) / left)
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
                seconds = min(depth * share * self._seconds * workers, free * share / max(left, share), end - moment)
                ends.append(moment + seconds)
            left -= share
            iterations = None if self._iterations is None else depth * share * len(self._shares) * self._iterations
            return replace(job, seconds=seconds, iterations=None if iterations is None else max(1, round(iterations)))

        unproven = set()
        for job, answer in self._dispatch(map(timed, sorted(jobs, key=lambda job: -shares[job.day]))):
            if not answer.result.proven:
                unproven.add(job.day)
            yield job, answer
        self._counted += depth * sum(shares[day] for day in sorted(unproven))

    def rush(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Answer]]:
        """Runs jobs as briefly as can be, even after the deadline or a stop."""
        seconds = 1.0 if self.budget.timed else math.inf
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
            done = [(running.pop(each), each.result()) for each in wait(running, 0.05, FIRST_COMPLETED).done]
            self.routing_seconds += sum(answer.seconds for _, answer in done)
        self._parallel_seconds += now() - began
