"""Routes days on the workers of a Dask cluster. Any part of it may freeze, so no wait on it is without an end."""

import math
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from fleetfit.core.budget import POLL_SECONDS
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.problem.day import Day
from fleetfit.core.threads import in_background
from fleetfit.decomposition.runtime.jobs import Answer, Interim, Job, ThreadExecutor
from fleetfit.heuristics.common.protocol import DaySolver

try:
    import distributed
    from distributed.protocol.pickle import dumps

    from fleetfit.decomposition.runtime.plugins import DayStore, Janitor, check_in, work
except ImportError:
    raise InputError('a scheduler needs Dask; install it with: pip install "fleetfit[dask]"') from None

CONNECT_SECONDS = 10.0
CENSUS_SECONDS = 0.25
CHECK_IN_SECONDS = 1.0
PATIENCE_SECONDS = 1.5
"""How long a job that was asked to stop, or an answer from the cluster, is awaited."""

SILENCE_SECONDS = 4.0
"""A worker or a scheduler that is silent for this long is taken for frozen. Workers in a large cluster get longer."""
LARGE_CLUSTER, MOST_SILENCES = 25, 4.0
"""Dask spaces heartbeats out as a cluster grows: one silence is allowed for each so many workers, up to so many."""


class DaskExecutor:
    """Runs jobs on a cluster. Dask reruns the jobs of a lost worker. Those of a frozen one, or of none, run here."""

    def __init__(
        self, client: Any, store: DayStore, workers: int, interim: Interim | None = None, *, owned: bool, seconds: float
    ) -> None:
        self._client, self._owned, self._interim = client, owned, interim
        self._name, self._epoch = f"fleetfit-{uuid.uuid4().hex}", 0
        self._heard: dict[str, tuple[float, float]] = {}
        self._alive: dict[str, int] = {}
        self._frozen: set[str] = set()
        self._settled = -math.inf
        self._take_census(_answer(partial(client.scheduler_info, n_workers=-1), seconds)["workers"])
        with suppress(Exception):  # the scheduler need not have fleetfit
            _answer(partial(client.register_plugin, Janitor(client.id, self._name), name=self._name), seconds)
        with suppress(TimeoutError):  # the jobs of a worker that lacks the days come back here
            patience = PATIENCE_SECONDS if self._frozen else seconds
            _answer(partial(client.register_plugin, store, name=self._name), patience)
            self._heard.clear()  # a worker is silent while it imports fleetfit
            self._settled = time.monotonic()
        self._local = ThreadExecutor(store.days, store.solver, workers, interim)
        self._pending: dict[Future[Answer], tuple[Job, Any]] = {}
        self._closed = threading.Event()
        in_background(self._watch)
        in_background(self._check_in)

    @property
    def workers(self) -> int:
        """The threads of the cluster as it is now."""
        return sum(self._alive.values()) or self._local.workers

    def submit(self, job: Job) -> Future[Answer]:
        """Starts a job."""
        if not (alive := list(self._alive)):
            return self._local.submit(job)
        answer: Future[Answer] = Future()
        try:
            only = {"workers": alive} if self._frozen else {}
            remote = self._client.submit(work, self._name, dumps(job), self._epoch, pure=False, **only)
        except (OSError, RuntimeError):  # the scheduler is gone
            return self._local.submit(job)
        self._pending[answer] = job, remote
        remote.add_done_callback(lambda _: in_background(partial(self._collect, answer)))
        return answer

    def interrupt(self) -> None:
        """Asks the running jobs to return what they have."""
        self._local.interrupt()
        self._epoch += 1
        timer = threading.Timer(PATIENCE_SECONDS, self._take_back, (list(self._pending), True))
        timer.daemon = True
        timer.start()

    def close(self) -> None:
        """Ends the running jobs and takes the days off the workers. A client that was passed in stays open."""
        self._closed.set()
        self._pending.clear()
        self._local.close()
        steps = [self._client.unregister_worker_plugin, self._client.unregister_scheduler_plugin]
        calls = [in_background(partial(step, self._name)) for step in steps if self._client.status == "running"]
        wait(calls, CENSUS_SECONDS if self._frozen or not self._alive else PATIENCE_SECONDS)
        if self._owned:
            _hang_up(self._client)

    def _collect(self, answer: Future[Answer]) -> None:
        if (entry := self._pending.get(answer)) is None:
            return
        try:
            result = entry[1].result(timeout=CONNECT_SECONDS)
        except (distributed.KilledWorker, distributed.CancelledError, OSError):
            result = None
        except Exception as error:
            result = None
            if self._client.status == "running" and self._pending.pop(answer, None):
                answer.set_exception(error)
        if result is None:
            self._take_back([answer])
        elif self._pending.pop(answer, None):
            if self._interim is not None and result.result.tours is not None:
                self._interim(entry[0].day, result.result.tours)
            answer.set_result(result)

    def _take_back(self, answers: Sequence[Future[Answer]], hurried: bool = False) -> None:
        """Does jobs here that the cluster has not finished."""
        for answer in answers:
            if (entry := self._pending.pop(answer, None)) is not None:
                job = entry[0]
                if hurried:
                    job = replace(job, iterations=1, seconds=min(job.seconds, 0.0 if job.task else PATIENCE_SECONDS))
                with suppress(RuntimeError):  # the run has ended meanwhile
                    self._local.submit(job).add_done_callback(partial(_forward, answer))

    def _take_census(self, workers: dict[str, Any]) -> None:
        """Sorts the workers into alive and frozen. Heartbeats are on the scheduler's clock, so only changes count."""
        moment, silence = time.monotonic(), SILENCE_SECONDS * min(MOST_SILENCES, max(1.0, len(workers) / LARGE_CLUSTER))
        latest = max((worker["last_seen"] for worker in workers.values()), default=0.0)
        for address, worker in workers.items():
            if (beat := worker["last_seen"]) != self._heard.get(address, (None,))[0]:
                self._heard[address] = beat, max(self._settled, moment - (latest - beat))
        self._frozen = {address for address in workers if self._heard[address][1] < moment - silence}
        self._alive = {address: each["nthreads"] for address, each in workers.items() if address not in self._frozen}

    def _watch(self) -> None:
        """Follows which workers answer, so that the caller never waits for it."""
        asking = None
        while not self._closed.wait(CENSUS_SECONDS):
            had_workers, frozen = bool(self._alive), self._frozen
            asking = asking if asking and not asking.done() else in_background(self._ask)
            try:
                workers, held = asking.result(SILENCE_SECONDS if had_workers else CENSUS_SECONDS)
            except Exception:  # Dask reports a lost scheduler in many ways
                workers, held = {}, set()
            if self._closed.is_set():
                return
            self._take_census(workers)
            if had_workers and not self._alive:
                warnings.warn("the cluster has no workers left, so days are routed here", InputWarning, stacklevel=1)
            elif self._frozen - frozen:
                warnings.warn(
                    "a Dask worker does not answer, so the run goes on without it", InputWarning, stacklevel=1
                )
            pending = self._pending.copy()
            self._take_back([each for each, (_, remote) in pending.items() if not self._alive or remote.key in held])

    def _ask(self) -> tuple[dict[str, Any], set[Any]]:
        """The workers, and the jobs that wait for a frozen one or for one that has left."""
        identity = self._client.sync(self._client.scheduler.identity, n_workers=-1)["workers"]
        if not (frozen := list(self._frozen & set(identity))) and set(self._alive) <= set(identity):
            return identity, set()
        running = self._client.processing()
        elsewhere = {key for address, keys in running.items() if address not in frozen for key in keys}
        return identity, {remote.key for _, remote in self._pending.copy().values()} - elsewhere

    def _check_in(self) -> None:
        """Passes on stop requests at once, and fetches the best tours of long jobs for the checkpoint."""
        told, last = 0, -math.inf
        while not self._closed.wait(POLL_SECONDS):
            due = self._interim is not None and bool(self._pending) and time.monotonic() >= last + CHECK_IN_SECONDS
            if (alive := list(self._alive)) and (due or told < self._epoch):
                told, last = self._epoch, time.monotonic()
                for address in alive:
                    in_background(partial(self._check_in_with, address, told))

    def _check_in_with(self, address: str, epoch: int) -> None:
        for found in self._client.run(check_in, self._name, epoch, workers=[address], on_error="ignore").values():
            for day, tours in found.items():
                if self._interim is not None:
                    self._interim(day, tours)


def _answer(call: Callable[[], Any], seconds: float) -> Any:
    """What a call to the cluster returns. Raises TimeoutError, and leaves the call behind, after `seconds`."""
    future, end = in_background(call), time.monotonic() + seconds
    while not future.done() and time.monotonic() < end:
        wait([future], POLL_SECONDS)
    return future.result(0)


def _hang_up(client: Any) -> None:
    with suppress(Exception):
        _answer(partial(client.close, timeout=PATIENCE_SECONDS), PATIENCE_SECONDS)
    client.status = "closed"  # or it would try again when it is collected, and print a traceback


def _forward(target: Future[Answer], source: Future[Answer]) -> None:
    if source.cancelled():
        target.cancel()
    elif (error := source.exception()) is not None:
        target.set_exception(error)
    else:
        target.set_result(source.result())


def connect(
    scheduler: Any,
    days: Sequence[Day],
    solver: DaySolver,
    workers: int,
    interim: Interim | None = None,
    *,
    again: bool = False,
) -> DaskExecutor:
    """An executor on a scheduler's address or on a client. `workers` local threads stand in for a lost cluster."""
    owned, seconds = isinstance(scheduler, str), SILENCE_SECONDS / 2 if again else CONNECT_SECONDS
    if not owned and not isinstance(scheduler, distributed.Client):
        raise InputError(f"scheduler is a {type(scheduler).__name__}; give an address or a distributed.Client")
    if owned and not scheduler.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    try:
        dial = partial(distributed.Client, scheduler, timeout=seconds, set_as_default=False)
        client = _answer(dial, seconds + 1) if owned else scheduler  # its own timeout misses a frozen scheduler
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {scheduler}; check the address, and that it runs") from None
    try:
        _answer(partial(client.wait_for_workers, 1, timeout=seconds), seconds)
        return DaskExecutor(client, DayStore(days, solver), workers, interim, owned=owned, seconds=seconds)
    except Exception as error:
        if owned:
            _hang_up(client)
        if isinstance(error, TimeoutError):
            raise InputError("the Dask scheduler has no workers; start some with `dask worker`") from None
        raise InputError(
            f"the days and the day solver could not be sent to the Dask workers ({error}); "
            "install the same fleetfit on each, and use a day solver that can be pickled"
        ) from None
