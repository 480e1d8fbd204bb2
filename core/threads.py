"""Threads whose waits are short, because on Windows Ctrl-C is not seen until a wait ends."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from fleetfit.core.budget import POLL_SECONDS

Result = TypeVar("Result")


class Threads(ThreadPoolExecutor):
    """A pool that polls in `map` and when it is shut down. A thread that cannot start is a MemoryError."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers, thread_name_prefix="fleetfit")
        self._unfinished: set[Future[Any]] = set()

    def submit(self, function: Callable[..., Result], /, *arguments: Any, **named: Any) -> Future[Result]:
        """Starts a call."""
        try:
            future = super().submit(function, *arguments, **named)
        except RuntimeError as error:
            raise (MemoryError(str(error)) if "start new thread" in str(error) else error) from None
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def map(self, function: Callable[..., Result], *items: Iterable[Any], **_: Any) -> Iterator[Result]:  # type: ignore[override]
        """Starts a call for each item, and yields the results in order."""
        futures = [self.submit(function, *each) for each in zip(*items, strict=False)]
        return _in_order(futures[::-1])

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Takes no more calls, and waits for those that are running."""
        super().shutdown(wait=False, cancel_futures=cancel_futures)
        if wait:
            for future in self._unfinished.copy():
                _await(future)
        super().shutdown(wait=wait)


def in_background(function: Callable[[], Result]) -> Future[Result]:
    """Starts a call that may never return, on a thread that does not hold up the end of the process."""
    future: Future[Result] = Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=call, name="fleetfit-background", daemon=True).start()
    except RuntimeError as error:
        raise MemoryError(str(error)) from None
    return future


def _await(future: Future[Any]) -> None:
    while not future.done():
        wait([future], POLL_SECONDS)


def _in_order(stack: list[Future[Result]]) -> Iterator[Result]:
    try:
        while stack:
            _await(stack[-1])
            yield stack.pop().result()
    finally:
        for future in stack:
            future.cancel()
