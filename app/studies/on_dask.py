"""Runs trials on the workers of a Dask cluster, each trial as one Dask task."""

import math
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from fleetfit.core.budget import POLL_SECONDS
from fleetfit.core.errors import InputError
from fleetfit.core.problem.problem import Problem
from fleetfit.core.threads import in_background
from fleetfit.decomposition.runtime.cluster import CONNECT_SECONDS, SILENCE_SECONDS, distributed
from fleetfit.studies.packing import pack, run_packed
from fleetfit.studies.tasks import Task
from fleetfit.studies.trial import Trial

_stops: dict[str, threading.Event] = {}
"""On a worker, the stop request of each comparison, by its token."""

_LOST = "the Dask scheduler no longer answers; with an output folder, resume continues from the finished trials"


def on_cluster(
    tasks: Mapping[int, Task], problems: Mapping[str, Problem], stop: threading.Event, cluster: Any
) -> Generator[tuple[int, Trial | None], None, None]:
    """Yields each task's position and trial as it ends. Dask itself reruns the tasks of a worker that it loses."""
    packed, packed_problems = pack(tasks, problems)
    token, deadline = uuid.uuid4().hex, math.inf
    with _connected(cluster) as client:
        held = {name: client.submit(bytes, data, pure=False) for name, data in packed_problems.items()}
        pending = {
            position: client.submit(_work, packed[position], held[task.blank.problem], token, pure=False)
            for position, task in tasks.items()
        }
        ask_to_stop = partial(client.run, _ask_to_stop, token, on_error="ignore")
        try:
            while pending and time.monotonic() < deadline:
                if stop.is_set() and deadline == math.inf:
                    in_background(ask_to_stop)
                    deadline = time.monotonic() + SILENCE_SECONDS
                for position in [position for position, future in pending.items() if future.done()]:
                    yield position, _collected(pending.pop(position), tasks[position])
                if pending and client.status != "running":
                    raise InputError(_LOST)
                time.sleep(POLL_SECONDS)
        finally:
            if pending and client.status == "running":
                cancel = partial(client.cancel, list(pending.values()))
                wait([in_background(cancel), in_background(ask_to_stop)], SILENCE_SECONDS)


def _collected(future: Any, task: Task) -> Trial | None:
    try:
        trial: Trial | None = future.result()
    except distributed.KilledWorker:
        return task.failed("every Dask worker that ran it died")
    except (distributed.CancelledError, OSError):
        raise InputError(_LOST) from None
    return trial


@contextmanager
def _connected(cluster: Any) -> Iterator[Any]:
    """A client of a cluster that has a worker. One that was passed in stays open."""
    owned = isinstance(cluster, str)
    if not (cluster.strip() if owned else isinstance(cluster, distributed.Client)):
        raise InputError(f"cluster is {cluster!r}; give a Dask scheduler's address or a distributed.Client")
    client = cluster
    if owned:
        dial = partial(distributed.Client, cluster, timeout=CONNECT_SECONDS, set_as_default=False)
        client = _awaited(dial, f"no Dask scheduler answers at {cluster}; check the address, and that it runs")
    try:
        any_worker = partial(client.wait_for_workers, 1, timeout=CONNECT_SECONDS)
        _awaited(any_worker, "the Dask scheduler has no workers; start some with `dask worker`")
        yield client
    finally:
        if owned:
            with suppress(Exception):  # Dask reports a lost scheduler in many ways
                in_background(partial(client.close, timeout=SILENCE_SECONDS)).result(SILENCE_SECONDS)


def _awaited(call: Callable[[], Any], fault: str) -> Any:
    """Dask's own timeouts miss a frozen scheduler."""
    try:
        return in_background(call).result(CONNECT_SECONDS + 1)
    except (OSError, ValueError, RuntimeError):
        raise InputError(fault) from None


def _work(task: bytes, problem: bytes, token: str) -> Trial | None:
    return run_packed(task, problem, _stops.setdefault(token, threading.Event()))


def _ask_to_stop(token: str) -> None:
    _stops.setdefault(token, threading.Event()).set()
