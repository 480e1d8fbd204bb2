"""Runs trials side by side in processes of this machine.

Threads would share the interpreter's lock and distort each other's times. In a `ProcessPoolExecutor`, one trial that
crashes or runs out of memory would end all the others.
"""

import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from fleetfit.core.budget import POLL_SECONDS
from fleetfit.core.errors import InputError
from fleetfit.core.problem.problem import Problem
from fleetfit.studies.packing import pack, run_packed
from fleetfit.studies.tasks import Task
from fleetfit.studies.trial import Trial

_SPAWN = multiprocessing.get_context("spawn")
"""A fork would copy the locks of the caller's threads."""

_NO_START = (
    "a process for the trials could not start; in a script, call compare under `if __name__ == '__main__':`, "
    "because each process imports the script"
)


class _Answer(NamedTuple):
    """What a task came to in another process: its trial, and the warnings for the caller to see."""

    trial: Trial | None
    warned: Sequence[tuple[str, type[Warning]]] = ()

    def received(self) -> Trial | None:
        """The trial, once its warnings have been raised here."""
        for message, category in self.warned:
            warnings.warn(message, category, stacklevel=1)
        return self.trial


class _Worker:
    """A process that runs one task at a time. `position` is that task's, or None until the process has started."""

    def __init__(self, stopping: Any) -> None:
        self.position: int | None = None
        self.connection, theirs = _SPAWN.Pipe()
        self._process = _SPAWN.Process(target=_serve, args=(theirs, stopping))
        self._process.start()
        theirs.close()

    def end(self) -> int | None:
        """Ends the process, and returns its exit code."""
        self._process.kill()
        self._process.join()
        self.connection.close()
        return self._process.exitcode


def in_processes(
    tasks: Mapping[int, Task], problems: Mapping[str, Problem], stop: threading.Event, jobs: int
) -> Generator[tuple[int, Trial | None], None, None]:
    """Yields each task's position and trial as it ends. After `stop`, the running tasks hand in what they have."""
    packed, packed_problems = pack(tasks, problems)
    waiting, stopping = deque(tasks), _SPAWN.RawValue("b", 0)
    workers: list[_Worker] = []
    try:
        while True:
            stopping.value = stop.is_set()
            if stopping.value:
                waiting.clear()
            while len(workers) < jobs and len(waiting) > sum(worker.position is None for worker in workers):
                workers.append(_Worker(stopping))
            if not waiting and all(worker.position is None for worker in workers):
                return
            ready = wait([worker.connection for worker in workers], POLL_SECONDS)
            for worker in [worker for worker in workers if worker.connection in ready]:
                try:
                    answer = worker.connection.recv()
                except (EOFError, OSError):
                    workers.remove(worker)
                    reason = f"its process ended with the exit code {worker.end()}"
                    if worker.position is not None and not stop.is_set():
                        yield worker.position, tasks[worker.position].failed(reason)
                    elif not stop.is_set():
                        raise InputError(_NO_START) from None
                    continue
                if isinstance(answer, Exception):
                    raise answer
                if worker.position is not None:
                    yield worker.position, answer.received()
                if waiting and not stop.is_set():
                    worker.position = position = waiting.popleft()
                    with suppress(OSError):  # the next wait shows that the process has ended
                        worker.connection.send((packed[position], packed_problems[tasks[position].blank.problem]))
                else:
                    workers.remove(worker)
                    worker.end()
    finally:
        for worker in workers:
            worker.end()


def _serve(connection: Connection, stopping: Any) -> None:
    """The life of a worker: it says that it has started, and then answers each task."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C here too, but the caller decides
    stop = threading.Event()
    threading.Thread(target=_follow_caller, args=(stopping, stop), daemon=True).start()
    with suppress(EOFError, OSError):
        connection.send(None)
        while True:
            task, problem = connection.recv()
            connection.send(_answer(task, problem, stop))


def _answer(task: bytes, problem: bytes, stop: threading.Event) -> _Answer | Exception:
    with warnings.catch_warnings(record=True) as caught:
        try:
            return _Answer(run_packed(task, problem, stop), [(str(each.message), each.category) for each in caught])
        except Exception as error:
            error.add_note(f"In the trial's process:\n{traceback.format_exc()}")
            return error


def _follow_caller(stopping: Any, stop: threading.Event) -> None:
    """Passes on a stop, and ends this process if the caller's is killed."""
    caller = multiprocessing.parent_process()
    assert caller is not None
    while caller.is_alive():
        if stopping.value:
            stop.set()
        caller.join(POLL_SECONDS)
    os._exit(1)
