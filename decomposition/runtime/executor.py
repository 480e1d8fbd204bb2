"""The seam through which days are routed in parallel: on threads here, or on a Dask cluster."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.runtime.jobs import Executor, Interim, ThreadExecutor
from fleetfit.heuristics.common.protocol import DaySolver

_reached: ContextVar[list[bool] | None] = ContextVar("reached", default=None)


@contextmanager
def one_run() -> Iterator[list[bool]]:
    """Ties the stages of a run together. Yields whether each so far has reached the cluster."""
    if (attempts := _reached.get()) is None:
        attempts = []
    token = _reached.set(attempts)
    try:
        yield attempts
    finally:
        _reached.reset(token)


@contextmanager
def open_executor(
    days: Sequence[Day], solver: DaySolver, workers: int, scheduler: Any = None, interim: Interim | None = None
) -> Iterator[Executor]:
    """Local threads, or the cluster behind `scheduler`: a Dask scheduler's address or a `distributed.Client`.

    A cluster that cannot be reached is an error only in a run's first stage. Later there is a plan to lose.
    """
    executor: Executor | None = None
    with one_run() as attempts:
        if scheduler is not None and all(attempts):
            from fleetfit.decomposition.runtime.cluster import connect

            try:
                executor = connect(scheduler, days, solver, workers, interim, again=bool(attempts))
            except InputError:
                if not attempts:
                    raise
                warnings.warn("the cluster no longer answers, so days are routed here", InputWarning, stacklevel=1)
            attempts.append(executor is not None)
        executor = executor or ThreadExecutor(days, solver, workers, interim)
        try:
            yield executor
        finally:
            executor.close()
