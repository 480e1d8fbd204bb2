"""One call of a day solver as a job, and the threads that run jobs in this process."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.threads import Threads
from fleetfit.decomposition.runtime.receipt import checked_call
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DayResult, DaySolver

Interim = Callable[[int, Sequence[Tour]], None]
"""Hears, on any thread, of a day's number and the best tours that a job has found for it so far."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """One call of the day solver. It names its day by number, and its time runs from when it starts.

    Attributes:
        pool_size: How many of the tours met on the way to send back.
        solver: Takes the place of the executor's day solver, for this job alone.
        task: Is called with the day and the budget in place of any day solver. It must be picklable.
    """

    day: int
    offers: Sequence[Offer] = ()
    start: Sequence[Tour] = ()
    seconds: float = math.inf
    iterations: int | None = None
    seed: int = 0
    pool_size: int = 0
    solver: DaySolver | None = None
    task: Callable[[Day, Budget], Any] | None = None


@dataclass(frozen=True)
class Answer:
    """A job's result and the tours that it met. `value` is what its task returned."""

    result: DayResult
    pool: Sequence[Tour]
    value: Any = None


class Executor(Protocol):
    """Runs jobs, `workers` at a time."""

    @property
    def workers(self) -> int:
        """How many jobs can run at once."""

    def submit(self, job: Job) -> Future[Answer]:
        """Starts a job."""

    def interrupt(self) -> None:
        """Asks the running jobs to return what they have. Later jobs run as usual."""

    def close(self) -> None:
        """Ends the running jobs and frees the workers."""


def run_job(
    days: Sequence[Day], solver: DaySolver, job: Job, stop: threading.Event, interim: Interim | None = None
) -> Answer:
    """Does a job on the calling thread."""
    day = days[job.day]
    budget = Budget(deadline=now() + job.seconds, iterations=job.iterations, seed=job.seed, stop=stop)
    if job.task is not None:
        return Answer(DayResult(None), (), job.task(day, budget))
    pool = RoutePool(capacity=job.pool_size, listener=None if interim is None else partial(interim, job.day))
    result = checked_call(job.solver or solver, day, job.offers, job.start, budget, pool)
    if result.tours is not None:
        pool.report(result.tours)
    return Answer(result, tuple(pool))


class ThreadExecutor:
    """Runs jobs on threads of this process."""

    def __init__(self, days: Sequence[Day], solver: DaySolver, workers: int, interim: Interim | None = None) -> None:
        self.workers = workers
        self._days, self._solver, self._interim = days, solver, interim
        self._threads = Threads(workers)
        self._stop = threading.Event()

    def submit(self, job: Job) -> Future[Answer]:
        """Starts a job."""
        return self._threads.submit(run_job, self._days, self._solver, job, self._stop, self._interim)

    def interrupt(self) -> None:
        """Asks the running jobs to return what they have."""
        self._stop.set()
        self._stop = threading.Event()

    def close(self) -> None:
        """Ends the running jobs and the threads."""
        self._stop.set()
        self._threads.shutdown(cancel_futures=True)
